//! The eigenvalues, and how they were found.

use std::fmt;

use num_complex::Complex64;

use super::approximation::Approximation;
use crate::error::Obstacle;
use crate::options::Eigensolver;
use crate::structure::Structure;

#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) enum Route {
    /// With the structure and the rank.
    Structured(Structure, usize),
    /// With no obstacle if the caller asked for it.
    Dense(Option<Obstacle>),
}

/// All eigenvalues of a matrix, each with an estimate of its error.
///
/// A reducible matrix is solved block by block, and the largest block's solver is reported.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Eigenvalues {
    values: Vec<Complex64>,
    errors: Vec<f64>,
    route: Route,
}

impl Eigenvalues {
    pub(super) fn new(estimates: Vec<Approximation>, route: Route) -> Self {
        let (values, errors) = crate::roots::approximation::sorted(estimates);
        Self { values, errors, route }
    }

    /// The n eigenvalues, by ascending real and then imaginary part. Those of a real matrix are real
    /// or come in exact conjugate pairs.
    pub fn values(&self) -> &[Complex64] {
        &self.values
    }

    /// For each value, an estimate of its distance to the true eigenvalue.
    ///
    /// It is a condition number times a backward error, and seldom under the distance. It is no bound.
    pub fn errors(&self) -> &[f64] {
        &self.errors
    }

    /// The values and their errors, with no copy.
    pub fn into_parts(self) -> (Vec<Complex64>, Vec<f64>) {
        (self.values, self.errors)
    }

    /// The solver that ran. Never [`Eigensolver::Auto`].
    pub fn solver(&self) -> Eigensolver {
        match self.route {
            Route::Structured(..) => Eigensolver::Structured,
            Route::Dense(_) => Eigensolver::Dense,
        }
    }

    /// The structure and the rank of the split, if the structured solver ran.
    pub fn split(&self) -> Option<(Structure, usize)> {
        if let Route::Structured(structure, rank) = self.route {
            Some((structure, rank))
        } else {
            None
        }
    }

    /// Why the dense solver ran, unless you asked for it.
    pub fn obstacle(&self) -> Option<Obstacle> {
        if let Route::Dense(obstacle) = self.route { obstacle } else { None }
    }
}

impl fmt::Display for Eigenvalues {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (n, worst) = (self.values.len(), self.errors.iter().copied().fold(0.0, f64::max));
        let plural = if n == 1 { "" } else { "s" };
        write!(
            f,
            "{n} eigenvalue{plural} with estimated errors up to {worst:.1e}, by the {} solver",
            self.solver()
        )?;
        match self.route {
            Route::Structured(structure, rank) => write!(f, " ({structure} plus rank {rank})"),
            Route::Dense(Some(obstacle)) => write!(f, " ({obstacle})"),
            Route::Dense(None) => Ok(()),
        }
    }
}
