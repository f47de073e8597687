//! The outermost deviations at both ends, by thick restarts, when there are too many to find all.

use super::process::{self, Process};
use super::run::Run;
use crate::deviations::Found;
use crate::error::Result;
use crate::kernel::memory::Claim;
use crate::kernel::small;
use crate::scalar::Scalar;
use crate::spectrum::Spectrum;
use crate::structure::{Method, Structure};

/// Converged values within this many tolerances may be copies of one deviation.
const CLUSTER: f64 = 1e3;
/// Deviation number `k + 1` on one side need not converge if it is this many of its residuals under
/// that of the other side, since only the larger is the distance. Nor need a value
/// that is as clearly of the wrong sign.
const CLEARLY: f64 = 100.0;

/// A search for the `k + 1` outermost deviations of each sign, in a basis of bounded size.
pub(crate) struct Outermost<'a, T: Scalar> {
    structure: Structure,
    k: usize,
    process: Box<dyn Process<'a, T> + 'a>,
    width: usize,
    /// The size of the basis when the Ritz values were last examined.
    examined: usize,
    claim: Claim,
}

/// The Ritz values of one sign from the outside in, made positive, and their residual norms.
struct Side(Vec<(f64, f64)>);

impl Side {
    /// Value number `i` from 0 and its residual, or that of an earlier one which counts as zero.
    fn get(&self, i: usize, tolerance: f64) -> Option<(f64, f64)> {
        let zero = self.0.iter().position(|&(value, _)| value <= tolerance);
        self.0.get(zero.map_or(i, |zero| zero.min(i))).copied()
    }

    fn has_converged(&self, i: usize, tolerance: f64) -> bool {
        self.get(i, tolerance).is_some_and(|(value, residual)| {
            residual <= tolerance || value + CLEARLY * residual <= 0.0
        })
    }

    /// Whether a deviation among the first `k` shows as many copies as a block of this `width` can
    /// find. Further copies would then push the later ones aside.
    fn may_hide_copies(&self, k: usize, width: usize, tolerance: f64) -> bool {
        let values: Vec<f64> = self.0.iter().map(|&(value, _)| value).collect();
        (0..k.min(values.len())).any(|first| {
            let value = values[first];
            let copies = values[first..]
                .iter()
                .take_while(|&&other| value - other <= CLUSTER * tolerance)
                .count();
            let reaches_the_last = values.get(k).is_some_and(|last| value - last <= tolerance);
            value > tolerance && copies >= width && !reaches_the_last
        })
    }
}

impl<'a, T: Scalar> Outermost<'a, T> {
    pub(crate) fn new(run: &Run<'a, T>, structure: Structure, k: usize) -> Self {
        let width = run.options.block_width.unwrap_or(Self::first_width(k));
        Self {
            structure,
            k,
            process: process::start(run, structure),
            width,
            examined: 0,
            claim: run.budget.claim(),
        }
    }

    /// Narrow blocks converge in the fewest products, and two columns already show a multiplicity.
    fn first_width(k: usize) -> usize {
        if k < 8 { 2 } else { 4 }
    }

    /// The size of the basis at which the search for rank `k` restarts, with its first block width.
    pub(crate) fn first_capacity(k: usize) -> usize {
        Self::capacity(k, Self::first_width(k))
    }

    fn capacity(k: usize, width: usize) -> usize {
        2 * Self::kept(k, width) + (2 * k).max(24).max(4 * width)
    }

    /// The Ritz vectors that a restart keeps at each end. Those beyond the wanted ones widen the gap.
    fn kept(k: usize, width: usize) -> usize {
        k + 1 + (k / 2).max(6).max(width)
    }

    /// Iterates until the wanted Ritz pairs have residuals under the tolerance, and returns all
    /// Ritz pairs and the residual norm of each.
    pub(crate) fn converge(
        &mut self,
        run: &mut Run<'a, T>,
    ) -> Result<(Spectrum<T::Wide>, Vec<f64>)> {
        loop {
            run.observe(self.structure, Method::Krylov, self.process.done())?;
            if self.process.done() == 0 {
                self.process.basis().append_random(run, self.width)?;
            }
            let size = self.process.basis().len();
            self.claim.raise(process::projected_bytes::<T>(size))?;
            let floor = run.rounding_floor(self.structure);
            let invariant = size == 0 || self.process.expand(run, floor)?.added == 0;
            let full = size + self.width > Self::capacity(self.k, self.width);
            // Examining costs about as much as orthogonalizing this many vectors.
            let due = size > self.k && (size - self.examined) * run.rows.global >= 16 * size * size;
            if !(invariant || full || due) {
                continue;
            }
            run.settle_scale(self.structure)?;
            let mut ritz = self.ritz(run)?;
            let residuals: Vec<f64> = self
                .process
                .residuals(&ritz)
                .column_iter()
                .map(|column| small::norm(&column))
                .collect();
            let (sides, tolerance) =
                (sides(&ritz.values, &residuals), run.tolerance(self.structure));
            if invariant || self.has_converged(&sides, tolerance) {
                let whole = size == run.rows.global;
                if whole
                    || self.width > self.k
                    || !sides.iter().any(|side| side.may_hide_copies(self.k, self.width, tolerance))
                {
                    return Ok((ritz, residuals));
                }
                // Fresh vectors added now would pass for converged, so a wider block starts anew.
                self.width = (4 * self.width).min(self.k + 1);
                self.process = process::start(run, self.structure);
            } else if full {
                let kept = Self::kept(self.k, self.width);
                ritz.keep((kept, kept));
                self.process.restart(&ritz);
            }
            self.examined = self.process.done();
        }
    }

    fn has_converged(&self, sides: &[Side; 2], tolerance: f64) -> bool {
        let (k, [above, below]) = (self.k, sides);
        let is_clearly_less =
            |side: &Side, other: &Side| match (side.get(k, tolerance), other.get(k, tolerance)) {
                (Some((value, residual)), Some((distance, _))) => {
                    value + CLEARLY * residual <= distance
                }
                _ => false,
            };
        let settles = |side: &Side, other: &Side| {
            side.has_converged(k, tolerance)
                && (other.has_converged(k, tolerance) || is_clearly_less(other, side))
        };
        sides.iter().all(|side| (0..k).all(|i| side.has_converged(i, tolerance)))
            && (settles(above, below) || settles(below, above))
    }

    /// The Ritz pairs as they stand. By interlacing, each value lies inside the deviation it tends to.
    pub(crate) fn ritz(&self, run: &mut Run<'a, T>) -> Result<Spectrum<T::Wide>> {
        process::spectrum(&*self.process, run, self.structure, true)
    }

    pub(crate) fn finish(self, spectrum: Spectrum<T::Wide>) -> Found<T> {
        Found { spectrum, bases: self.process.into_bases(), unexplained: 0.0, history: Vec::new() }
    }
}

fn sides(values: &[f64], residuals: &[f64]) -> [Side; 2] {
    let pairs = || values.iter().copied().zip(residuals.iter().copied());
    [
        Side(pairs().collect()),
        Side(pairs().rev().map(|(value, residual)| (-value, residual)).collect()),
    ]
}
