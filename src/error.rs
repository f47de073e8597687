//! Why a call gave no result.

use std::fmt;

use crate::inertia::Inertia;

/// The error of a user's product. It comes back whole in [`Error::Product`].
pub type ProductError = Box<dyn std::error::Error + Send + Sync>;

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call gave no result.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The matrix is not square.
    #[error("the matrix is {rows} x {columns}, but it must be square")]
    #[non_exhaustive]
    NotSquare {
        /// Its rows.
        rows: usize,
        /// Its columns.
        columns: usize,
    },
    /// Two sizes that must agree do not.
    #[error("{what} is {found}, but it must be {expected}")]
    #[non_exhaustive]
    DimensionMismatch {
        /// The size at fault.
        what: &'static str,
        /// What it must be.
        expected: usize,
        /// What it is.
        found: usize,
    },
    /// A stored entry is NaN or infinite.
    #[error("the entry in row {row}, column {column} (counted from 0) is not finite")]
    #[non_exhaustive]
    NonFiniteEntry {
        /// Its row, from 0.
        row: usize,
        /// Its column, from 0.
        column: usize,
    },
    /// A product returned NaN or infinity.
    #[error(
        "a product with the operator returned a value that is not finite; \
         if its norm is near overflow, scale it down"
    )]
    NonFiniteProduct,
    /// The user's product failed with this error.
    #[error("a product with the operator failed: {0}")]
    Product(#[source] ProductError),
    /// The two products are not adjoint to each other.
    #[error(
        "the adjoint product does not match the product: <y, Ax> and <A*y, x> differ by \
         {mismatch:.1e} ||A||; is it a transpose without the conjugate?"
    )]
    #[non_exhaustive]
    WrongAdjoint {
        /// The difference for unit vectors, relative to the estimate of `‖A‖₂`.
        mismatch: f64,
    },
    /// The matrix has an eigenvalue at the pole of a Cayley transform, or rounding errors could put
    /// one there.
    #[error(
        "the matrix has an eigenvalue at the pole {pole:.3} of the Cayley transform, to working \
         precision (condition number {condition:.1e}); move the pole, by a rotation for the \
         inverse transform and by another scale for the forward one"
    )]
    #[non_exhaustive]
    AtPole {
        /// The pole p.
        pole: num_complex::Complex64,
        /// `(‖A‖₁ + |p|) ‖(A − pI)⁻¹‖₁`, which may be infinite.
        condition: f64,
    },
    /// An option or an argument makes no sense.
    #[error("invalid {name}: {reason}")]
    #[non_exhaustive]
    InvalidArgument {
        /// The option or argument.
        name: &'static str,
        /// What is wrong with it.
        reason: String,
    },
    /// A limit or the observer ended the run. What it had learnt is inside.
    #[error("{0}")]
    Stopped(Box<Stopped>),
    /// A decomposition or an iteration did not converge.
    #[error("{what} did not converge")]
    #[non_exhaustive]
    NoConvergence {
        /// The computation.
        what: &'static str,
    },
    /// `A − zI` is singular, or too nearly so for a solve.
    #[error(
        "A - zI is singular, or nearly so: its smallest singular value is at most \
         {distance:.1e} of its norm; move the shift off the eigenvalue"
    )]
    #[non_exhaustive]
    Singular {
        /// A bound on its smallest singular value, relative to the estimate of `‖A‖₂ + |z|`.
        distance: f64,
    },
    /// The shifted structured part `H − zI` is singular or nearly so, though `A − zI` may not be.
    #[error(
        "the shifted structured part H - zI is singular, or nearly so: its smallest singular \
         value is at most {distance:.1e} of its norm; move the shift"
    )]
    #[non_exhaustive]
    SingularStructuredPart {
        /// A bound on its smallest singular value, relative to the estimate of `‖A‖₂ + |z|`.
        distance: f64,
    },
    /// A solve did not reach its tolerance.
    #[error("a solve did not converge, at a relative residual of {residual:.1e}: {cause}")]
    #[non_exhaustive]
    SolveNotConverged {
        /// What ended it.
        cause: &'static str,
        /// The relative residual at the end.
        residual: f64,
    },
    /// A file could not be read.
    #[error(transparent)]
    Read(#[from] crate::files::ReadError),
}

impl Error {
    /// The innermost error of this crate: that of an operator such as an
    /// [`Inverse`](crate::solve::Inverse) if its product failed, and otherwise this one.
    pub fn root(&self) -> &Self {
        match self {
            Self::Product(cause) => cause.downcast_ref().map_or(self, Self::root),
            _ => self,
        }
    }

    pub(crate) fn invalid(name: &'static str, reason: impl Into<String>) -> Self {
        Self::InvalidArgument { name, reason: reason.into() }
    }

    /// This error as that of a product, for an operator whose products are built on others.
    pub(crate) fn into_product_error(self) -> ProductError {
        if let Self::Product(cause) = self { cause } else { self.into() }
    }

    /// Fails unless the size called `what` is as expected.
    pub(crate) fn expect_size(what: &'static str, expected: usize, found: usize) -> Result<()> {
        if expected == found {
            Ok(())
        } else {
            Err(Self::DimensionMismatch { what, expected, found })
        }
    }

    /// Fails unless a matrix of this shape is square.
    pub(crate) fn expect_square((rows, columns): (usize, usize)) -> Result<()> {
        if rows == columns { Ok(()) } else { Err(Self::NotSquare { rows, columns }) }
    }
}

/// What ended a run early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum StopReason {
    /// The least rank is above this limit.
    RankLimit(usize),
    /// Going on would pass this many products.
    ProductLimit(usize),
    /// Going on would pass this many bytes, or the allocator refused them.
    MemoryLimit(usize),
    /// The observer asked to stop.
    Cancelled,
}

/// A looser tolerance that falls in a wide gap of the deviations, and the rank it gives.
///
/// Entries saved with few digits carry noise of full rank, which shows as such a gap.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Gap {
    /// The relative tolerance, as [`Options::tolerance`](crate::Options::tolerance) takes it.
    pub tolerance: f64,
    /// The rank at that tolerance, by the deviations found.
    pub rank: usize,
}

/// A run that ended early, and what it had learnt by then.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Stopped {
    /// What ended it.
    pub reason: StopReason,
    /// At least this many deviations lie above the tolerance.
    pub k_plus: usize,
    /// At least this many deviations lie below its negative.
    pub k_minus: usize,
    /// Vectors sent through A plus vectors sent through A*.
    pub products: usize,
    /// A tolerance that would give a lower rank, if the deviations found show one.
    pub gap: Option<Gap>,
    /// From [`nearest`](crate::nearest()): the 2-norm distance lies between these two. The upper one
    /// fails with probability at most 1e-6, and is infinite if the run ended too early to find one.
    pub distance: Option<(f64, f64)>,
}

impl Stopped {
    /// A stop with nothing learnt.
    pub(crate) fn new(reason: StopReason) -> Self {
        Self::with(reason, Inertia::default())
    }

    /// A stop with these lower bounds.
    pub(crate) fn with(reason: StopReason, Inertia { plus, minus }: Inertia) -> Self {
        Self { reason, k_plus: plus, k_minus: minus, products: 0, gap: None, distance: None }
    }
}

impl From<Stopped> for Error {
    fn from(stopped: Stopped) -> Self {
        Self::Stopped(Box::new(stopped))
    }
}

impl From<StopReason> for Error {
    fn from(reason: StopReason) -> Self {
        Stopped::new(reason).into()
    }
}

impl fmt::Display for StopReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::RankLimit(rank) => write!(f, "stopped at the rank limit of {rank}"),
            Self::ProductLimit(count) => write!(f, "stopped at the limit of {count} products"),
            Self::MemoryLimit(bytes) => {
                write!(f, "stopped at the memory limit of {:.1} MiB", bytes as f64 / 1048576.0)
            }
            Self::Cancelled => write!(f, "cancelled by the observer"),
        }
    }
}

impl fmt::Display for Gap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "the deviations show a gap: a tolerance of {:.0e} gives rank {}",
            self.tolerance, self.rank
        )
    }
}

impl fmt::Display for Stopped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.reason)?;
        let (plus, minus) = (self.k_plus, self.k_minus);
        if let Some((lower, upper)) = self.distance {
            return write!(f, ": the distance is between {lower:.9e} and {upper:.9e}");
        }
        if plus + minus > 0 {
            write!(f, ": the rank is at least {} (k+ >= {plus}, k- >= {minus})", plus.max(minus))?;
        }
        self.gap.map_or(Ok(()), |gap| write!(f, "; {gap}"))
    }
}
