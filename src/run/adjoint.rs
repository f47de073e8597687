//! The check that a user's two products are adjoint to each other.

use super::Run;
use crate::error::{Error, Result};
use crate::kernel::small::Small;
use crate::kernel::tall;
use crate::operator::Direction;
use crate::run::basis::Basis;
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;

/// Random vectors in a check. One wrong entry shows in a pair only if both are sizeable there, and
/// among these twelve pairs some are.
pub(crate) const ADJOINT_WIDTH: usize = 4;
/// The rounding errors of a right operator's products, and of the inner products, in units of ε.
const ROUNDINGS: f64 = 256.0;

impl<T: Scalar> Run<'_, T> {
    /// Compares `X*(AX)` with `(A*X)* X` for the first columns of a random X, once in a run.
    pub(super) fn check_adjoint(
        &mut self,
        x: &[&[T]],
        forward: &[&[T]],
        adjoint: &[&[T]],
    ) -> Result<()> {
        const W: usize = ADJOINT_WIDTH;
        if self.adjoint_checked || x.len() < W {
            return self.test_adjoint();
        }
        let sums = self.inner(&x[..W], &[&forward[..W], &adjoint[..W]].concat());
        self.expect_adjoint(sums.columns(0, W) - sums.columns(W, W).adjoint())
    }

    /// As [`check_adjoint`](Self::check_adjoint), with products of its own.
    pub(crate) fn test_adjoint(&mut self) -> Result<()> {
        if self.adjoint_checked {
            return Ok(());
        }
        let mut work = Basis::new(self.rows, &self.budget);
        let (_, mut spare) = work.spare(3 * ADJOINT_WIDTH)?;
        let (x, products) = spare.split_at_mut(ADJOINT_WIDTH);
        let (forward, adjoint) = products.split_at_mut(ADJOINT_WIDTH);
        self.random.fill(x);
        let x = tall::shared(x);
        self.multiply(Direction::Forward, &x, forward)?;
        self.multiply(Direction::Adjoint, &x, adjoint)?;
        self.check_adjoint(&x, &tall::shared(forward), &tall::shared(adjoint))
    }

    /// Fails unless `differences` is noise. Its entries are `⟨yᵢ, Axⱼ⟩ − ⟨A*yᵢ, xⱼ⟩` for random unit
    /// vectors, where `yᵢ` does not depend on `xⱼ` unless `i = j`.
    pub(crate) fn expect_adjoint(&mut self, differences: Small<T>) -> Result<()> {
        if std::mem::replace(&mut self.adjoint_checked, true) {
            return Ok(());
        }
        if !differences.iter().all(nalgebra::ComplexField::is_finite) {
            return Err(Error::NonFiniteProduct);
        }
        if self.mismatch(&differences).is_some() {
            // Rounding is relative to the norm, of which the first products may have shown little.
            self.settle_norm()?;
        }
        self.mismatch(&differences).map_or(Ok(()), |mismatch| Err(Error::WrongAdjoint { mismatch }))
    }

    /// The largest difference that is no noise, relative to the norm.
    fn mismatch(&self, differences: &Small<T>) -> Option<f64> {
        // Numbers near underflow have fewer digits.
        let norm = self.norm().max(if T::IS_DOUBLE { 1e-290 } else { 1e-30 });
        let rounding = ROUNDINGS * T::EPSILON * norm;
        // A product may err by the tolerance. An independent vector sees 1/√n of any error.
        let error = rounding.max(2.0 * self.options.threshold::<T>(norm));
        let independent = error / (self.rows.global as f64).sqrt();
        let sizes = differences.iter().enumerate().filter_map(|(at, difference)| {
            let (i, j) = differences.vector_to_matrix_index(at);
            let noise = if i == j { independent.max(rounding) } else { independent };
            Some(difference.magnitude()).filter(|&size| size > noise)
        });
        sizes.reduce(f64::max).map(|size| size / norm.max(size))
    }
}
