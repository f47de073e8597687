//! Which eigenvalues are wanted.

use num_complex::Complex64 as C64;

/// Which eigenvalues [`eigs`](crate::eigs()) finds. They come most wanted first.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Wanted {
    /// Nearest this target.
    Near(C64),
    /// Of largest modulus.
    Largest,
    /// Of largest real part.
    Rightmost,
    /// Of least real part.
    Leftmost,
    /// Of largest imaginary part.
    Highest,
    /// Of least imaginary part.
    Lowest,
}

impl Wanted {
    /// Least for the most wanted value.
    pub(super) fn key(self, value: C64) -> f64 {
        match self {
            _ if !value.is_finite() => f64::INFINITY,
            Self::Near(target) => (value - target).norm(),
            Self::Largest => -value.norm(),
            Self::Rightmost => -value.re,
            Self::Leftmost => value.re,
            Self::Highest => -value.im,
            Self::Lowest => value.im,
        }
    }

    pub(super) fn target(self) -> Option<C64> {
        if let Self::Near(target) = self { Some(target) } else { None }
    }
}
