//! Plane rotations.

use nalgebra::DMatrix;

use crate::scalar::Scalar;

/// The unitary `[c̄ s̄; −s c]`.
#[derive(Clone, Copy)]
pub(crate) struct Rotation<W>(pub(crate) W, pub(crate) W);

impl<W: Scalar> Rotation<W> {
    /// The one that takes `(a, b)` to a multiple of `(1, 0)`, unless that is so already.
    pub(crate) fn zeroing(a: W, b: W) -> Option<Self> {
        let norm = match a.squared() + b.squared() {
            square @ 1e-280..1e280 => square.sqrt(),
            _ => a.magnitude().hypot(b.magnitude()),
        };
        (!b.is_zero() && norm >= f64::MIN_POSITIVE)
            .then(|| Self(a.times(1.0 / norm), b.times(1.0 / norm)))
    }

    #[inline]
    pub(crate) fn turn(self, x: W, y: W) -> (W, W) {
        let Self(c, s) = self;
        (c.conjugate() * x + s.conjugate() * y, c * y - s * x)
    }

    /// Multiplies rows k and k + 1 from the left, from the `first` column on.
    pub(super) fn rows(self, matrix: &mut DMatrix<W>, k: usize, first: usize) {
        let m = matrix.nrows();
        for column in matrix.as_mut_slice()[first * m..].chunks_exact_mut(m) {
            (column[k], column[k + 1]) = self.turn(column[k], column[k + 1]);
        }
    }

    /// Multiplies columns k and k + 1 by the adjoint from the right, in the rows before `end`.
    pub(super) fn columns(self, matrix: &mut DMatrix<W>, k: usize, end: usize) {
        let (Self(c, s), m) = (self, matrix.nrows());
        let (left, right) = matrix.as_mut_slice()[k * m..].split_at_mut(m);
        for (x, y) in left[..end.min(m)].iter_mut().zip(right) {
            (*x, *y) = (*x * c + *y * s, *y * c.conjugate() - *x * s.conjugate());
        }
    }
}
