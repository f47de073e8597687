//! The eigenvalues, and how they were found.

use std::fmt;

use num_complex::Complex64;

use crate::error::Obstacle;
use crate::options::Eigensolver;
use crate::roots::approximation::{Approximation, sorted};
use crate::structure::Structure;

#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Route {
    /// With the structure and the rank.
    Structured(Structure, usize),
    /// With no obstacle if the caller asked for it.
    Dense(Option<Obstacle>),
    /// By a structured form that implies no split.
    Unsplit,
}

#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Name {
    Polynomial,
    MatrixPolynomial,
    Cover,
    Split,
    Band,
    Hessenberg,
    Dense,
    Modes,
}

impl Name {
    fn text(self) -> &'static str {
        match self {
            Self::Polynomial => "polynomial",
            Self::MatrixPolynomial => "matrix-polynomial",
            Self::Cover => "cover",
            Self::Split => "split",
            Self::Band => "band",
            Self::Hessenberg => "hessenberg",
            Self::Dense => "dense",
            Self::Modes => "modes",
        }
    }
}

/// The attempts on one block, and what the last of them says of the matrix.
#[derive(Clone)]
pub(crate) struct History {
    attempts: Vec<(Name, Option<Obstacle>)>,
    pub(crate) route: Route,
}

impl History {
    /// As it stays where every block is one entry.
    pub(crate) fn new() -> Self {
        Self { attempts: Vec::new(), route: Route::Dense(Some(Obstacle::Small)) }
    }

    pub(crate) fn add(&mut self, name: Name, obstacle: Obstacle) {
        self.attempts.push((name, Some(obstacle)));
    }

    pub(crate) fn ending(mut self, name: Name, route: Route) -> Self {
        self.attempts.push((name, None));
        Self { route, ..self }
    }

    /// What ended the last attempt, if there was one.
    pub(crate) fn last_obstacle(&self) -> Option<Obstacle> {
        self.attempts.last().and_then(|attempt| attempt.1)
    }

    /// Only a small matrix has no attempt before the dense solver.
    pub(crate) fn obstacle(&self) -> Obstacle {
        self.last_obstacle().unwrap_or(Obstacle::Small)
    }
}

/// All eigenvalues of a matrix, or the finite ones of a matrix polynomial, each with an estimate of its error.
///
/// A reducible matrix is solved block by block, and the largest block's solver is reported.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Eigenvalues {
    values: Vec<Complex64>,
    errors: Vec<f64>,
    route: Route,
    #[cfg_attr(feature = "serde", serde(default))]
    attempts: Vec<(Name, Option<Obstacle>)>,
    #[cfg_attr(feature = "serde", serde(default))]
    infinite: usize,
}

impl Eigenvalues {
    pub(crate) fn new(estimates: Vec<Approximation>, History { attempts, route }: History) -> Self {
        let (values, errors) = sorted(estimates);
        Self { values, errors, route, attempts, infinite: 0 }
    }

    pub(crate) fn with_infinite(self, infinite: usize) -> Self {
        Self { infinite, ..self }
    }

    /// The eigenvalues, by ascending real and then imaginary part. Those of a real matrix are real
    /// or come in exact conjugate pairs.
    pub fn values(&self) -> &[Complex64] {
        &self.values
    }

    /// For each value, an estimate of its distance to the true eigenvalue.
    ///
    /// At a simple eigenvalue it is a condition number times a backward error. In a cluster it covers
    /// a disc that holds as many eigenvalues as values.
    pub fn errors(&self) -> &[f64] {
        &self.errors
    }

    /// How many eigenvalues of a pencil or a matrix polynomial are infinite. They are not among the values.
    pub fn infinite(&self) -> usize {
        self.infinite
    }

    /// The values and their errors, with no copy.
    pub fn into_parts(self) -> (Vec<Complex64>, Vec<f64>) {
        (self.values, self.errors)
    }

    /// The solver that ran. Never [`Eigensolver::Auto`].
    pub fn solver(&self) -> Eigensolver {
        match self.route {
            Route::Structured(..) | Route::Unsplit => Eigensolver::Structured,
            Route::Dense(_) => Eigensolver::Dense,
        }
    }

    /// The forms that were tried, in order, each with its name and what ended it. The last gave the
    /// values, and has no obstacle. A triangular matrix needs none.
    ///
    /// The names are `polynomial`, `matrix-polynomial`, `cover`, `split`, `band`, `hessenberg`, `modes` and
    /// `dense`.
    pub fn attempts(&self) -> impl Iterator<Item = (&'static str, Option<Obstacle>)> {
        self.attempts.iter().map(|&(name, obstacle)| (name.text(), obstacle))
    }

    /// The structure and the rank of a split of `A − βI`, if the structured solver used or saw one.
    /// β is 0 unless most of the diagonal has a part that the structure does not allow.
    pub fn split(&self) -> Option<(Structure, usize)> {
        if let Route::Structured(structure, rank) = self.route {
            Some((structure, rank))
        } else {
            None
        }
    }

    /// Why the dense solver ran, unless you asked for it, or it was the first choice for a matrix polynomial.
    pub fn obstacle(&self) -> Option<Obstacle> {
        if let Route::Dense(obstacle) = self.route { obstacle } else { None }
    }
}

impl fmt::Display for Eigenvalues {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (n, worst) = (self.values.len(), self.errors.iter().copied().fold(0.0, f64::max));
        let plural = if n == 1 { "" } else { "s" };
        write!(f, "{n} eigenvalue{plural} with estimated errors up to {worst:.1e}")?;
        if self.infinite > 0 {
            write!(f, ", and {} infinite", self.infinite)?;
        }
        write!(f, ", by the {} solver", self.solver())?;
        match self.route {
            Route::Structured(structure, rank) => write!(f, " ({structure} plus rank {rank})"),
            Route::Dense(Some(obstacle)) => write!(f, " ({obstacle})"),
            Route::Dense(None) => Ok(()),
            Route::Unsplit => {
                self.attempts().last().map_or(Ok(()), |it| write!(f, " ({} form)", it.0))
            }
        }
    }
}
