//! The bases in which a polynomial can be given.

use std::fmt;
use std::str::FromStr;

use crate::error::Error;

/// The polynomials that the coefficients multiply, normalized as in `numpy.polynomial`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum Basis {
    /// The powers `xᵏ`.
    #[default]
    Monomial,
    /// Chebyshev polynomials of the first kind, `Tₖ(cos θ) = cos kθ`.
    Chebyshev,
    /// Legendre polynomials, with `Pₖ(1) = 1`.
    Legendre,
    /// The physicists' Hermite polynomials, `Hₖ(x) = 2ᵏxᵏ + …`.
    Hermite,
    /// Laguerre polynomials, with `Lₖ(0) = 1`.
    Laguerre,
}

impl Basis {
    const ALL: [Self; 5] =
        [Self::Monomial, Self::Chebyshev, Self::Legendre, Self::Hermite, Self::Laguerre];

    /// The name that the program and [`FromStr`] use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Monomial => "monomial",
            Self::Chebyshev => "chebyshev",
            Self::Legendre => "legendre",
            Self::Hermite => "hermite",
            Self::Laguerre => "laguerre",
        }
    }

    /// The whole numbers `[a, center, back, divisor]` in
    /// `divisor · φₖ₊₁ = a (x − center) φₖ − back · φₖ₋₁`.
    pub(super) fn recurrence(self, k: usize) -> [f64; 4] {
        let k = k as f64;
        match self {
            Self::Monomial => [1.0, 0.0, 0.0, 1.0],
            Self::Chebyshev => [if k > 0.0 { 2.0 } else { 1.0 }, 0.0, 1.0, 1.0],
            Self::Legendre => [2.0 * k + 1.0, 0.0, k, k + 1.0],
            Self::Hermite => [2.0, 0.0, 2.0 * k, 1.0],
            Self::Laguerre => [-1.0, 2.0 * k + 1.0, k, k + 1.0],
        }
    }
}

impl fmt::Display for Basis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Basis {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self, Error> {
        Self::ALL.into_iter().find(|it| it.name().eq_ignore_ascii_case(text)).ok_or_else(|| {
            let names = Self::ALL.map(Self::name).join(", ");
            Error::invalid("basis", format!("`{text}` is none of {names}"))
        })
    }
}
