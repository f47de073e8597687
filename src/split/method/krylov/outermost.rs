//! The outermost deviations at both ends, by thick restarts, when there are too many to find all.

use super::convergence::{Ends, Iteration};
use super::process::{self, Process, Purpose};
use crate::error::Result;
use crate::kernel::memory::Claim;
use crate::kernel::small;
use crate::run::{Run, norm_after_steps};
use crate::scalar::Scalar;
use crate::split::deviations::DeviationsInBasis;
use crate::split::deviations::dense::DenseDeviations;
use crate::structure::Inertia;
use crate::structure::{Method, Structure};

/// After this many restarts the basis may double.
const PATIENCE: usize = 12;
/// It doubles at least once, and up to this many columns; or without end up to this order.
const GROWS_TO: (usize, usize) = (256, 1024);

/// A search for the `k + 1` outermost deviations of each sign, in a basis of bounded size.
pub(crate) struct Outermost<'a, T: Scalar> {
    structure: Structure,
    k: usize,
    width: usize,
    process: Box<dyn Process<'a, T> + 'a>,
    ends: Ends,
    steps: usize,
    restarts: usize,
    /// The basis is this many times its first capacity.
    stretch: usize,
    /// The size of the basis when the Ritz values were last examined.
    examined: usize,
    /// The step at which the values had first converged roughly.
    rough_since: Option<usize>,
    claim: Claim,
}

/// The Ritz vectors that a restart keeps at each end. Those beyond the wanted ones widen the gap.
fn kept(k: usize, width: usize) -> usize {
    k.saturating_add(1 + (k / 2).max(6).max(width))
}

/// The size of the basis at which it restarts.
fn capacity(k: usize, width: usize) -> usize {
    kept(k, width).saturating_add(k.max(12).max(2 * width)).saturating_mul(2)
}

/// Narrow blocks converge in the fewest products, and two columns already show a multiplicity.
fn first_width(k: usize) -> usize {
    if k < 8 { 2 } else { 4 }
}

impl<'a, T: Scalar> Outermost<'a, T> {
    pub(crate) fn new(run: &Run<'a, T>, structure: Structure, k: usize) -> Self {
        Self::with_width(run, structure, k, run.options.block_width.unwrap_or(first_width(k)))
    }

    fn with_width(run: &Run<'a, T>, structure: Structure, k: usize, width: usize) -> Self {
        let (process, claim) = (
            process::start(run.rows, &run.budget, structure, Purpose::Outermost),
            run.budget.claim(),
        );
        Self {
            structure,
            k,
            width,
            process,
            ends: Ends::new(k),
            steps: 0,
            restarts: 0,
            stretch: 1,
            examined: 0,
            rough_since: None,
            claim,
        }
    }

    /// The size of the basis at which a search for rank `k` first restarts.
    pub(crate) fn first_capacity(k: usize) -> usize {
        capacity(k, first_width(k))
    }

    /// Iterates until the wanted Ritz pairs have converged, and returns all Ritz pairs and the
    /// residual norm of each.
    pub(crate) fn converge(
        &mut self,
        run: &mut Run<'a, T>,
    ) -> Result<(DenseDeviations<T::Wide>, Vec<f64>)> {
        loop {
            let (residual, size, n) = (self.expand(run)?, self.process.done(), run.rows.global);
            let full = size + self.width > self.stretch * capacity(self.k, self.width) && size < n;
            // Examining costs about as much as orthogonalizing this many vectors.
            let due = size > self.k && (size - self.examined) * n >= 16 * size * size;
            if !(full || due || residual <= run.tolerance(self.structure)) {
                continue;
            }
            let (ritz, residuals) = self.examine(run)?;
            let tolerance = run.tolerance(self.structure);
            if residual == 0.0 || self.has_converged(run) {
                if size == n
                    || self.width > self.k
                    || !self.ends.may_hide_copies(self.width, tolerance)
                {
                    return Ok((ritz, residuals));
                }
                // Fresh vectors added now would pass for converged, so a wider block starts anew.
                *self =
                    Self::with_width(run, self.structure, self.k, (4 * self.width).min(self.k + 1));
            } else if full {
                self.restart(ritz, n);
            }
            self.examined = self.process.done();
        }
    }

    /// Whether the values have converged, or roughly so where full accuracy has proved slow: it got as
    /// many steps again, or half of all products. A small problem is soon solved whole instead.
    fn has_converged(&mut self, run: &Run<'a, T>) -> bool {
        let tolerance = run.tolerance(self.structure);
        if !self.ends.have_converged(tolerance, true) {
            return false;
        }
        let since = *self.rough_since.get_or_insert(self.steps);
        let is_slow = run.rows.global > GROWS_TO.0 && self.steps >= 2 * since;
        is_slow
            || run.products >= run.max_products / 2
            || self.ends.have_converged(tolerance, false)
    }

    /// Takes a step, and returns the norm of the new off-diagonal block.
    fn expand(&mut self, run: &mut Run<'a, T>) -> Result<f64> {
        run.observe(self.structure, Method::Krylov, self.process.done())?;
        if self.steps == 0 {
            self.process.basis().append_random(&mut run.random, self.width)?;
        }
        self.steps += 1;
        let size = self.process.basis().len();
        self.claim.raise(process::projected_bytes::<T>(size))?;
        // Nothing is dropped: a residual at the level of rounding may be a faint deviation's.
        Ok(if size == 0 { 0.0 } else { small::norm(&self.process.expand(run, 0.0)?.residual()) })
    }

    fn examine(&mut self, run: &mut Run<'a, T>) -> Result<(DenseDeviations<T::Wide>, Vec<f64>)> {
        run.settle_scale(self.structure)?;
        let (ritz, structure) = (self.ritz(run)?, self.structure);
        let residuals: Vec<f64> = self
            .process
            .residuals(&ritz)
            .column_iter()
            .map(|column| small::norm(&column))
            .collect();
        let (tolerance, rounding) =
            (run.tolerance(structure), 32.0 * T::EPSILON * run.scale(structure));
        let iteration = Iteration {
            structure,
            n: run.rows.global,
            width: self.width,
            steps: self.steps,
            tolerance,
            rounding,
        };
        self.ends.update(&ritz.values, &residuals, &iteration);
        Ok((ritz, residuals))
    }

    /// Keeps the outer Ritz vectors, or lets the basis grow if restarts have proved slow.
    fn restart(&mut self, mut ritz: DenseDeviations<T::Wide>, n: usize) {
        let may_grow = self.stretch == 1 || 2 * ritz.values.len() <= GROWS_TO.0 || n <= GROWS_TO.1;
        self.restarts += 1;
        if may_grow && self.restarts.is_multiple_of(PATIENCE) {
            self.stretch *= 2;
        } else {
            let kept = self.stretch * kept(self.k, self.width);
            ritz.keep(Inertia { plus: kept, minus: kept });
            self.process.restart(&ritz);
        }
    }

    /// The Ritz pairs as they stand. By interlacing, each value lies inside the deviation it tends to.
    pub(crate) fn ritz(&self, run: &mut Run<'a, T>) -> Result<DenseDeviations<T::Wide>> {
        let ritz = process::decomposition(self.process.projected(), run, self.structure, true)?;
        if self.structure == Structure::Unitary {
            // A restart keeps the largest Ritz value, but not the polynomials behind it.
            let steps = if self.restarts == 0 { self.steps.saturating_sub(1) } else { 0 };
            run.cap_norm(norm_after_steps(run.norm(), steps, run.rows.global));
        }
        Ok(ritz)
    }

    pub(crate) fn finish(
        self,
        run: &Run<T>,
        decomposition: DenseDeviations<T::Wide>,
    ) -> DeviationsInBasis<T> {
        let (bases, size) = (self.process.into_bases(), run.scale(self.structure));
        DeviationsInBasis { decomposition, bases, unexplained: 0.0, size, history: Vec::new() }
    }
}
