//! The eigenvalues, and how they were found.

use std::fmt;
use std::str::FromStr;

use num_complex::Complex64;

use super::estimate::Estimate;
use crate::error::Error;
use crate::structure::Structure;

/// How [`eigenvalues`](crate::eigenvalues) works.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Eigensolver {
    /// The structured solver where it is faster and as accurate, and otherwise the dense one.
    #[default]
    Auto,
    /// Iterates on a split. If you ask for it, its values come back even where the dense solver's
    /// would be better, and their errors show that.
    Structured,
    /// The QR algorithm on the balanced matrix, in O(n³) time and O(n²) memory.
    Dense,
}

/// Why the structured solver gave no eigenvalues.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Obstacle {
    /// The matrix, or each block of its triangular form, is too small to gain from a split.
    Small,
    /// No split has at most this rank, above which the dense solver is faster.
    RankAbove(usize),
    /// The structured part is unitary, but no permutation with phases.
    GeneralUnitary,
    /// Balancing could give better values, or a blurred cluster could hide the loss of a sharp one.
    Accuracy,
    /// The iteration did not find every eigenvalue.
    NoConvergence,
}

#[derive(Clone, Copy, Debug)]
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
pub struct Eigenvalues {
    values: Vec<Complex64>,
    errors: Vec<f64>,
    route: Route,
}

impl Eigenvalues {
    pub(super) fn new(mut estimates: Vec<Estimate>, route: Route) -> Self {
        // Adding zero makes the two zeros equal.
        estimates.iter_mut().for_each(|estimate| estimate.value += Complex64::ZERO);
        estimates.sort_by(|a, b| {
            a.value.re.total_cmp(&b.value.re).then(a.value.im.total_cmp(&b.value.im))
        });
        let (values, errors) =
            estimates.iter().map(|estimate| (estimate.value, estimate.error)).unzip();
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

impl Eigensolver {
    /// The name that the program and [`FromStr`] use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Structured => "structured",
            Self::Dense => "dense",
        }
    }
}

impl FromStr for Eigensolver {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self, Error> {
        let mut all = [Self::Auto, Self::Structured, Self::Dense].into_iter();
        all.find(|solver| solver.name().eq_ignore_ascii_case(text)).ok_or_else(|| {
            Error::invalid("solver", format!("`{text}` is none of auto, structured, dense"))
        })
    }
}

impl fmt::Display for Eigensolver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Small => write!(f, "no irreducible block is large enough to gain from a split"),
            Self::RankAbove(rank) => write!(f, "no split has a rank of {rank} or less"),
            Self::GeneralUnitary => write!(f, "the unitary part is not a permutation"),
            Self::Accuracy => write!(f, "a split could lose accuracy that the dense solver keeps"),
            Self::NoConvergence => write!(f, "the iteration on the split did not converge"),
        }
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

/// The message of [`Error::NoEigensolver`].
pub(crate) fn explain(obstacle: &Obstacle, dense_bytes: &Option<usize>) -> String {
    match dense_bytes {
        None => format!("the structured solver can't go on: {obstacle}; allow the dense solver"),
        Some(bytes) => format!(
            "{obstacle}, and the dense solver needs {:.1} MiB, which would pass the memory limit{}",
            *bytes as f64 / 1048576.0,
            if *obstacle == Obstacle::Accuracy {
                "; ask for the structured solver to get rougher values"
            } else {
                ""
            }
        ),
    }
}
