//! The structures that a matrix can be near, and the methods that find out.

mod inertia;

use std::fmt;

pub(crate) use inertia::Inertia;

/// What `A − GB*` is to be.
///
/// Each structure has its *deviations*, real numbers that are all zero exactly when A has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum Structure {
    /// `H* = H`. The deviations are the eigenvalues of `(A − A*)/2i`.
    Hermitian,
    /// `K* = −K`. The deviations are the eigenvalues of `(A + A*)/2`.
    SkewHermitian,
    /// `Q*Q = I`. The deviations are `σᵢ(A) − 1`.
    Unitary,
}

impl Structure {
    /// Every structure, in the order that settles a tie in rank.
    pub const ALL: [Self; 3] = [Self::Hermitian, Self::SkewHermitian, Self::Unitary];

    /// The name that the program and [`FromStr`](std::str::FromStr) use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Hermitian => "hermitian",
            Self::SkewHermitian => "skew-hermitian",
            Self::Unitary => "unitary",
        }
    }

    /// The sign in `(A ± A*)/2`, the part of A that a Hermitian or skew-Hermitian matrix lacks.
    pub(crate) fn adjoint_sign(self) -> f64 {
        if self == Self::Hermitian { -1.0 } else { 1.0 }
    }

    /// What tolerances are relative to, given `‖A‖₂`.
    pub(crate) fn scale(self, norm: f64) -> f64 {
        if self == Self::Unitary { norm.max(1.0) } else { norm }
    }
}

/// How the deviations are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum Method {
    /// The fastest method that is right for the operator.
    #[default]
    Auto,
    /// Block Lanczos or Golub–Kahan. Touches A only through its two products.
    Krylov,
    /// A full eigenvalue or singular value decomposition.
    Dense,
    /// Exact sparse factors from a cover of the pattern, which can have more columns than the least
    /// rank. It needs stored entries.
    Sparse,
}

impl Method {
    pub(crate) const ALL: [Self; 4] = [Self::Auto, Self::Krylov, Self::Dense, Self::Sparse];

    /// The name that the program and [`FromStr`](std::str::FromStr) use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Krylov => "krylov",
            Self::Dense => "dense",
            Self::Sparse => "sparse",
        }
    }
}

impl fmt::Display for Structure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
