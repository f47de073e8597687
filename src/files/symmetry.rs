//! How one triangle of a matrix gives the other.

use super::ReadErrorKind;
use crate::scalar::Scalar;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Symmetry {
    General,
    Symmetric,
    Skew,
    Hermitian,
}

impl Symmetry {
    /// The entry (j, i), given the entry (i, j).
    pub(crate) fn mirror<T: Scalar>(self, value: T) -> T {
        match self {
            Self::General | Self::Symmetric => value,
            Self::Skew => -value,
            Self::Hermitian => value.conjugate(),
        }
    }

    /// Fails unless `value` can stand on the diagonal. An imaginary part at rounding level can.
    pub(crate) fn check_diagonal(self, (re, im): (f64, f64)) -> Result<(), ReadErrorKind> {
        let reason = match self {
            Self::Skew if re != 0.0 || im != 0.0 => "a skew-symmetric matrix must be zero",
            Self::Hermitian if im.abs() > 4.0 * f64::EPSILON * re.abs() => {
                "a Hermitian matrix must be real"
            }
            _ => return Ok(()),
        };
        Err(ReadErrorKind::Entry(format!("the diagonal of {reason}")))
    }
}
