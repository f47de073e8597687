//! Bounds on the deviations that a basis has not caught, by the power method from a random block.
//!
//! Let P project on the complement of the basis, let `λ` be the norm of `PDP`, and `u` its vector.
//! Then `‖(PD)^q X‖_F ≥ λ^q ‖w*X‖` for the unit vector w along `Du`, which does not depend on X. So
//! `λ ≤ (‖(PD)^q X‖_F / δ)^(1/q)` for every q at once, unless `‖w*X‖ < δ`. This is the argument of
//! Dixon and of Kuczyński and Woźniakowski. One step suffices where rounding is all that is left.

use std::f64::consts::{PI, SQRT_2};

use super::process::Process;
use crate::error::Result;
use crate::kernel::tall;
use crate::run::Run;
use crate::run::basis::Gram;
use crate::scalar::Scalar;

/// The probability that any bound of one call is wrong.
pub(super) const FAILURE: f64 = 1e-6;
/// The narrowest probe. With fewer columns δ is tiny, and the bound needs more steps.
pub(super) const LEAST_WIDTH: usize = 4;
/// A probe that has neither found nor excluded a deviation after this many steps gives its bound as
/// it is. For n = 1e9 that is then within a factor of 1.6 of the tolerance.
pub(super) const MOST_STEPS: usize = 32;
/// One whose lower bound is still heading for the tolerance may take this many.
const MOST_RISING_STEPS: usize = 256;

/// The iteration `X ← PDX`.
pub(super) struct Probe<T: Scalar> {
    width: usize,
    log_delta: f64,
    pub(super) steps: usize,
    /// The logarithm of `‖(PD)^q X‖_F`.
    log_norm: f64,
    /// The Frobenius norm of the block that the last step multiplied.
    input: f64,
    /// The lower bounds of the step before the last, and of the last.
    lower: [f64; 2],
    /// The latest `DX` or `PDX`, in the first spare columns of the basis.
    block: Option<Gram<T>>,
}

/// The δ for which `‖w*X‖ < δ` has at most this probability, where `w*X` has `dimension` real parts.
///
/// The entries of X are uniform in a cube. By Ball's theorem on sections of the cube, the density
/// of any orthogonal projection of them is at most `(√2/side)^dimension`.
pub(super) fn log_delta(dimension: usize, side: f64, probability: f64) -> f64 {
    let first = if dimension.is_multiple_of(2) { 1.0f64 } else { 2.0 };
    let log_ball = first.ln()
        + (2..=dimension).rev().step_by(2).map(|d| (2.0 * PI / d as f64).ln()).sum::<f64>();
    (side / SQRT_2).ln() + (probability.ln() - log_ball) / dimension as f64
}

impl<T: Scalar> Probe<T> {
    /// Draws X. The bounds are wrong with at most this `probability`.
    pub(super) fn new<'a>(
        process: &mut dyn Process<'a, T>,
        run: &mut Run<'_, T>,
        width: usize,
        probability: f64,
    ) -> Result<Self> {
        let columns = process.probe_columns(width);
        run.random.fill(&mut process.basis().spare(columns.end)?.1[columns]);
        let log_delta = log_delta(T::PARTS * width, run.random.side, probability);
        // The mean square of ‖X‖_F. It serves lower bounds, which only steer the search.
        let input = (width as f64).sqrt();
        Ok(Self {
            width,
            log_delta,
            steps: 0,
            log_norm: input.ln(),
            input,
            lower: [0.0; 2],
            block: None,
        })
    }

    /// Multiplies by D, and returns a lower bound on the deviation left, which rounding may hide.
    pub(super) fn multiply<'a>(
        &mut self,
        process: &mut dyn Process<'a, T>,
        run: &mut Run<'_, T>,
    ) -> Result<f64> {
        if let Some(last) = &self.block {
            let (columns, factor) = (process.probe_columns(self.width), last.unit / last.norm());
            let (_, mut spare) = process.basis().spare(columns.end)?;
            let (result, next) = spare.split_at_mut(columns.start);
            tall::zip(next, &tall::shared(result), |_, x| x.times(factor));
            self.input = 1.0;
        }
        let block = self.block.insert(process.deflated(run, self.width)?);
        Ok(process.deviation(run, block.surely_outside() / self.input).0)
    }

    /// Completes the step by projecting, and returns a lower and an upper bound on the deviation left.
    pub(super) fn project<'a>(
        &mut self,
        process: &mut dyn Process<'a, T>,
        run: &Run<'_, T>,
    ) -> Result<(f64, f64)> {
        let Some(block) = &mut self.block else { return Ok((0.0, f64::INFINITY)) };
        let unit = block.unit;
        *block = process.basis().project(block, 1.0 / unit)?;
        block.unit *= unit;
        let growth = block.norm() / self.input;
        self.steps += 1;
        self.log_norm += growth.ln();
        let upper = ((self.log_norm - self.log_delta) / self.steps as f64).exp();
        self.lower = [self.lower[1], process.deviation(run, growth).0];
        Ok((self.lower[1], process.deviation(run, upper).1))
    }

    /// Whether more steps are unlikely to show a deviation beyond the tolerance.
    ///
    /// At the edge of a dense spectrum the lower bound lags by `c/q`, which is q times its last rise.
    /// A deviation that stands apart, and has begun to lead, is approached faster.
    pub(super) fn is_exhausted(&self, tolerance: f64) -> bool {
        let [before, last] = self.lower;
        let limit = last + self.steps as f64 * (last - before);
        self.steps >= if limit > tolerance { MOST_RISING_STEPS } else { MOST_STEPS }
    }

    /// Measures a projected block against the basis again, as absorbing it requires.
    pub(super) fn remeasure(&mut self, process: &mut dyn Process<'_, T>) -> Result<()> {
        let unit = self.block.as_ref().map_or(1.0, |block| block.unit);
        self.block.insert(process.basis().measure(self.width, 0)?).unit *= unit;
        Ok(())
    }

    /// Appends the latest block to the basis, less the directions that D shrank to `noise`, and
    /// returns how many it added.
    pub(super) fn absorb<'a>(self, process: &mut dyn Process<'a, T>, noise: f64) -> Result<usize> {
        let Some(block) = self.block else { return Ok(0) };
        let floor =
            (noise * self.input).min(block.surely_outside() / 2.0) / (self.width as f64).sqrt();
        Ok(process.basis().absorb(block, floor)?.added)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::random;

    /// The diagonal of a square is the direction in which a cube's projection is densest at 0.
    #[test]
    fn delta_is_missed_no_more_often_than_promised() {
        let (trials, probability) = (200_000, 0.01);
        let mut entries = vec![0.0; 4 * trials];
        random::fill::<f64>(&mut [&mut entries], 1, 0, 0, 0.3);
        let delta = log_delta(2, 0.3, probability).exp();
        let misses =
            entries.chunks(4).filter(|x| (x[0] + x[1]).hypot(x[2] + x[3]) / SQRT_2 < delta).count();
        let rate = misses as f64 / trials as f64;
        assert!(0.8 * probability < rate && rate <= probability, "{rate}");
    }
}
