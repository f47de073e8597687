//! A few eigenpairs, and an answer that lacks some of them.

use std::fmt;

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::{Error, StopReason};

/// Solutions of `Ax = λMx`, the most wanted first.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Eigenpairs {
    /// Each λ. A repeated one stands as often as it is repeated.
    pub values: Vec<Complex64>,
    /// A column of length 1 for each value, with its largest entry on the positive real axis.
    pub vectors: DMatrix<Complex64>,
    /// Each `‖Ax − λMx‖₂`, recomputed by products with A and M.
    pub residuals: Vec<f64>,
    /// Vectors sent through A, or through the inverse where there is one.
    pub products: usize,
}

/// What [`eigs`](crate::eigs()) found, where that is not all that was asked for.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Incomplete {
    /// The pairs that meet the tolerance. A missing one may be more wanted than some of them.
    pub found: Eigenpairs,
    /// How many more were asked for.
    pub missing: usize,
    /// Why.
    pub cause: Shortfall,
}

/// Why some eigenpairs are missing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Shortfall {
    /// A limit or the observer ended the run.
    Stopped(StopReason),
    /// The other eigenvalues are infinite, or too far from the target to be told from that.
    Infinite,
    /// Rounding errors keep their residuals above the tolerance.
    Inaccurate,
}

impl From<Incomplete> for Error {
    fn from(incomplete: Incomplete) -> Self {
        Self::Incomplete(Box::new(incomplete))
    }
}

impl fmt::Display for Eigenpairs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (count, worst) =
            (self.values.len(), self.residuals.iter().copied().fold(0.0, f64::max));
        let plural = if count == 1 { "" } else { "s" };
        write!(
            f,
            "{count} eigenvalue{plural} with residuals up to {worst:.1e}, from {} products",
            self.products
        )
    }
}

impl fmt::Display for Incomplete {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (missing, found) = (self.missing, self.found.values.len());
        write!(f, "{missing} of the {} eigenvalues are missing: ", missing + found)?;
        match self.cause {
            Shortfall::Stopped(reason) if found == 0 => write!(f, "{reason}"),
            Shortfall::Stopped(reason) => {
                write!(f, "{reason}, and they may be more wanted than some that were found")
            }
            Shortfall::Infinite => {
                write!(f, "the mass matrix makes them infinite, or too far away to tell")
            }
            Shortfall::Inaccurate => {
                write!(f, "rounding errors keep their residuals above the tolerance")
            }
        }
    }
}
