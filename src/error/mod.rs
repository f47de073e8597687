//! Why a call gave no result.

mod incomplete;
mod obstacle;
pub(crate) mod read;
mod stop;

pub use incomplete::{Eigenpairs, Incomplete, Shortfall};
pub use obstacle::Obstacle;
pub use stop::{Gap, StopReason, Stopped};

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
    /// A pencil or a matrix polynomial is singular for every z, to working precision.
    #[error(
        "the matrix is singular for every z, so it has no eigenvalues to find; \
         is an equation or an unknown missing from all coefficients?"
    )]
    SingularEverywhere,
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
    /// [`eigs`](crate::eigs()) found fewer eigenpairs than were asked for. They are inside.
    #[error("{0}")]
    Incomplete(Box<Incomplete>),
    /// A decomposition or an iteration did not converge.
    #[error("{what} did not converge")]
    #[non_exhaustive]
    NoConvergence {
        /// The computation.
        what: &'static str,
    },
    /// The structured eigensolver can't be used, and the dense one is too large or was not allowed.
    #[error("{}", obstacle::explain(.obstacle, .dense_bytes))]
    #[non_exhaustive]
    NoEigensolver {
        /// Why the structured solver can't be used.
        obstacle: Obstacle,
        /// The memory that the dense solver would take, if it was allowed.
        dense_bytes: Option<usize>,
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
    Read(#[from] read::ReadError),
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
