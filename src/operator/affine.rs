//! An operator as `αM + βI` or `αM* + βI`, for a stored M. This is how adaptors keep its entries.

use super::{Direction, Storage};
use crate::kernel::tall;
use crate::scalar::Scalar;

/// Only this crate's own operators give one with entries.
#[derive(Debug)]
pub struct Affine<'a, T: Scalar> {
    /// The entries of M.
    pub(crate) storage: Storage<'a, T>,
    pub(crate) map: AffineMap<T>,
}

/// What is done to M.
#[derive(Clone, Copy, Debug)]
pub(crate) struct AffineMap<T> {
    /// Whether M or M* is meant.
    pub(crate) direction: Direction,
    pub(crate) alpha: T,
    pub(crate) beta: T,
}

impl<'a, T: Scalar> Affine<'a, T> {
    pub(super) fn of(storage: Storage<'a, T>) -> Self {
        Self {
            storage,
            map: AffineMap { direction: Direction::Forward, alpha: T::one(), beta: T::zero() },
        }
    }

    pub(super) fn adjoint(self) -> Self {
        Self { map: self.map.seen_by(Direction::Adjoint), ..self }
    }

    /// This times `alpha`, plus `beta` times the identity.
    pub(super) fn then(self, alpha: T, beta: T) -> Self {
        let (alpha, beta) = (alpha * self.map.alpha, alpha * self.map.beta + beta);
        Self { map: AffineMap { alpha, beta, ..self.map }, ..self }
    }
}

impl<T: Scalar> AffineMap<T> {
    /// The map of the operator that a product in this direction applies.
    pub(crate) fn seen_by(self, product: Direction) -> Self {
        let direction =
            if product == Direction::Adjoint { self.direction.reversed() } else { self.direction };
        Self { direction, alpha: product.of(self.alpha), beta: product.of(self.beta) }
    }

    /// Turns `y = Mx` or `y = M*x` into the whole product.
    pub(crate) fn finish(self, x: &[&[T]], y: &mut [&mut [T]]) {
        let Self { alpha, beta, .. } = self;
        if alpha != T::one() || beta != T::zero() {
            tall::zip(y, x, |y, x| alpha * y + beta * x);
        }
    }
}
