//! The accuracy that the dense solver would reach, which a form with normwise errors must match.
//!
//! The norms of a split's S, G and B can be far above that of the balanced matrix.

use num_complex::Complex64 as C64;

use super::balance::Balance;
use super::forms::low_rank::factors::ROUNDINGS;
use super::matrix::Matrix;
use crate::operator::Direction;
use crate::roots::Approximation;
use crate::run::{Run, power_method};

/// The most that a backward error may be, in units of `ε‖A‖`.
const BACKWARD: f64 = 300.0;
/// The most that an error estimate may be, beside the least that the first-order bound of the balanced
/// matrix could be. That least is seldom reached, and the estimates are some ten times the errors.
const FORWARD: f64 = 500.0;
/// Balancing gains its whole spread only for vectors on its extreme rows. This much is not counted.
const MILD: f64 = 4.0;
/// The QR algorithm often keeps small eigenvalues accurate beside a few huge entries, such as a
/// penalty. So the norm counts only up to this multiple of a typical row.
const DOMINANT: f64 = 1e6;

pub(super) struct DenseAccuracy<'a> {
    balance: &'a Balance,
    epsilon: f64,
    /// Lower bounds on the 2-norms of A and of the balanced matrix.
    norms: [f64; 2],
}

impl<'a> DenseAccuracy<'a> {
    pub(super) fn new(
        a: &Matrix,
        balance: &'a Balance,
        estimates: &[Approximation],
        run: &Run<'_, C64>,
    ) -> Self {
        // A tolerance that the caller set is the accuracy that they want.
        let absolute =
            run.options.absolute_tolerance.map(|absolute| absolute / balance.norm_before);
        let epsilon = a.epsilon.max(run.options.tolerance.or(absolute).unwrap_or(0.0) / ROUNDINGS);
        let radius = estimates
            .iter()
            .map(|estimate| estimate.value.norm() - estimate.error)
            .fold(0.0, f64::max);
        let mut accuracy = Self {
            balance,
            epsilon,
            norms: [balance.norm_before.max(radius), balance.norm.max(radius)],
        };
        if !estimates.iter().all(|estimate| accuracy.admits(estimate)) {
            let sharper =
                [norm(a, &|_, _, entry| entry), norm(a, &|i, j, entry| balance.entry(i, j, entry))];
            accuracy.norms = [0, 1].map(|which| accuracy.norms[which].max(sharper[which]));
        }
        accuracy
    }

    pub(super) fn admits(&self, &Approximation { value, error, backward }: &Approximation) -> bool {
        let norm = self.norms[1].min(DOMINANT * self.balance.typical).max(value.l1_norm() / 2.0);
        let balanced_condition =
            (error / backward * (MILD / self.balance.spread).min(1.0)).max(1.0);
        error < f64::MAX
            && backward <= BACKWARD * self.epsilon * self.norms[0]
            && error <= FORWARD * self.epsilon * norm * balanced_condition
    }
}

/// A lower bound on the 2-norm of what `rule` makes of A, by power iteration.
fn norm(a: &Matrix, rule: &dyn Fn(usize, usize, C64) -> C64) -> f64 {
    const PRODUCTS: usize = 4;
    power_method::<C64>(a.order(), PRODUCTS, 0, |direction, x, y| {
        a.iter().for_each(|(i, j, entry)| match (direction, rule(i, j, entry)) {
            (Direction::Forward, entry) => y[i] += entry * x[j],
            (Direction::Adjoint, entry) => y[j] += entry.conj() * x[i],
        });
    })
}
