//! Linear operators: the trait, closures, and adaptors that build one operator from others.
//!
//! sprs matrices (CSR and CSC, owned or views, any index type) and nalgebra matrices with
//! contiguous columns are operators as they are, and so is a reference, `Box`, `Rc` or `Arc` of any operator.
//!
//! ```
//! use plusrank::nalgebra::DMatrix;
//! use plusrank::operator::{Adjoint, Product, Shifted};
//! use plusrank::LinearOperator;
//!
//! let a = DMatrix::from_row_slice(2, 2, &[1.0, 2.0, 0.0, 3.0]);
//! let gram_minus_one = Shifted::new(Product::new(Adjoint::new(&a), &a), 1.0);
//! assert_eq!(gram_minus_one.to_matrix()?, a.transpose() * &a - DMatrix::identity(2, 2));
//! # Ok::<(), plusrank::Error>(())
//! ```

mod adaptors;
mod affine;
mod closure;
#[cfg(feature = "mpi")]
#[doc(hidden)]
pub mod distributed;
mod factor;
pub(crate) mod form;
#[doc(hidden)]
pub mod interop;
mod low_rank;
pub(crate) mod matrices;
mod parallel;
pub(crate) mod rows;
mod storage;
pub(crate) mod stored;

use nalgebra::DMatrix;

pub use adaptors::{Adjoint, Product, Scaled, Shifted, Sum};
pub(crate) use affine::{Affine, AffineMap};
pub use closure::{from_fn, try_from_fn};
pub use factor::{Factor, FactorView};
pub use low_rank::LowRankUpdate;
pub use parallel::Parallel;
pub(crate) use storage::Storage;

use crate::compiled::Compiled;
use crate::error::{Error, ProductError, Result};
use crate::kernel::memory;
use crate::scalar::Scalar;
use rows::{Processes, Rows};

/// A square matrix A, known through `x ↦ Ax` and `x ↦ A*x`.
///
/// Only [`dim`](Self::dim) and the two products are required. They are called from one thread, so
/// an operator need not be `Sync`. [`Parallel`] calls one that is from several. A product must
/// overwrite all of `y`, and its error comes back whole as [`Error::Product`].
///
/// ```
/// use plusrank::{LinearOperator, Options, ProductError, Structure};
///
/// /// Moves each entry down by one, and drops the last.
/// struct Delay(usize);
///
/// impl LinearOperator for Delay {
///     type Scalar = f64;
///     fn dim(&self) -> usize {
///         self.0
///     }
///     fn matvec(&self, x: &[f64], y: &mut [f64]) -> Result<(), ProductError> {
///         y[0] = 0.0;
///         y[1..].copy_from_slice(&x[..self.0 - 1]);
///         Ok(())
///     }
///     fn adjoint_matvec(&self, x: &[f64], y: &mut [f64]) -> Result<(), ProductError> {
///         y[self.0 - 1] = 0.0;
///         y[..self.0 - 1].copy_from_slice(&x[1..]);
///         Ok(())
///     }
/// }
///
/// let found = plusrank::split(&Delay(1000), Structure::Unitary, &Options::default())?;
/// assert_eq!((found.k_plus(), found.k_minus()), (0, 1));
/// # Ok::<(), plusrank::Error>(())
/// ```
pub trait LinearOperator {
    /// The type of the entries.
    type Scalar: Scalar;

    /// The length of the vectors.
    fn dim(&self) -> usize;

    /// Sets `y = A x`.
    fn matvec(&self, x: &[Self::Scalar], y: &mut [Self::Scalar]) -> Result<(), ProductError>;

    /// Sets `y = A* x`, where `A*` is the conjugate transpose.
    fn adjoint_matvec(
        &self,
        x: &[Self::Scalar],
        y: &mut [Self::Scalar],
    ) -> Result<(), ProductError>;

    /// Sets `y[j] = A x[j]` for each column of a block. Override it if that is faster than one by one.
    fn matmat(
        &self,
        x: &[&[Self::Scalar]],
        y: &mut [&mut [Self::Scalar]],
    ) -> Result<(), ProductError> {
        check_block(self.dim(), x, y)?;
        x.iter().zip(y).try_for_each(|(x, y)| self.matvec(x, y))
    }

    /// Sets `y[j] = A* x[j]` for each column of a block.
    fn adjoint_matmat(
        &self,
        x: &[&[Self::Scalar]],
        y: &mut [&mut [Self::Scalar]],
    ) -> Result<(), ProductError> {
        check_block(self.dim(), x, y)?;
        x.iter().zip(y).try_for_each(|(x, y)| self.adjoint_matvec(x, y))
    }

    /// Fails if the operator is not square or its parts do not fit. Every entry point calls it first.
    fn check(&self) -> Result<()> {
        Ok(())
    }

    /// The operator as a dense matrix. Unless its entries are stored, this takes n products.
    ///
    /// Fails if the matrix would pass the default memory limit.
    fn to_matrix(&self) -> Result<DMatrix<Self::Scalar>> {
        self.check()?;
        let n = self.dim();
        Rows::of(n, self.processes()).expect_undivided("a dense matrix")?;
        Self::Scalar::compiled_fill(&self, memory::matrix_within_limit(n, n)?)
    }

    /// The entries, if they are stored.
    #[doc(hidden)]
    fn storage(&self) -> Storage<'_, Self::Scalar> {
        Storage::Products
    }

    /// The entries behind adjoints, shifts and multiples, if they are stored.
    #[doc(hidden)]
    fn affine(&self) -> Affine<'_, Self::Scalar> {
        Affine::of(self.storage())
    }

    /// The processes among which the rows are divided, if they are.
    #[doc(hidden)]
    fn processes(&self) -> Option<&dyn Processes> {
        None
    }
}

/// An operator of any type.
pub(crate) type Operator<'a, T> = &'a dyn LinearOperator<Scalar = T>;

/// Fails unless `x` and `y` have equally many columns, all of length `n`.
pub(crate) fn check_block<T>(n: usize, x: &[&[T]], y: &[&mut [T]]) -> Result<()> {
    Error::expect_size("the number of output columns", x.len(), y.len())?;
    let mut lengths = x.iter().map(|x| x.len()).chain(y.iter().map(|y| y.len()));
    lengths.try_for_each(|len| Error::expect_size("the length of a vector", n, len))
}

/// Which of the two products.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    Forward,
    Adjoint,
}

impl Direction {
    pub(crate) fn reversed(self) -> Self {
        if self == Self::Forward { Self::Adjoint } else { Self::Forward }
    }

    pub(crate) fn apply<A: LinearOperator + ?Sized>(
        self,
        a: &A,
        x: &[&[A::Scalar]],
        y: &mut [&mut [A::Scalar]],
    ) -> Result<(), ProductError> {
        if self == Self::Forward { a.matmat(x, y) } else { a.adjoint_matmat(x, y) }
    }

    /// `value` as this direction sees it: conjugated for the adjoint.
    pub(crate) fn of<T: Scalar>(self, value: T) -> T {
        if self == Self::Forward { value } else { value.conjugate() }
    }
}

/// Writes the four products of a [`LinearOperator`] from one body for blocks in either direction.
macro_rules! products {
    (|$this:ident, $direction:ident, $x:ident, $y:ident| $body:expr) => {
        fn matvec(
            &self,
            x: &[Self::Scalar],
            y: &mut [Self::Scalar],
        ) -> Result<(), $crate::error::ProductError> {
            self.matmat(&[x], &mut [y])
        }
        fn adjoint_matvec(
            &self,
            x: &[Self::Scalar],
            y: &mut [Self::Scalar],
        ) -> Result<(), $crate::error::ProductError> {
            self.adjoint_matmat(&[x], &mut [y])
        }
        $crate::operator::products!(matmat, Forward, |$this, $direction, $x, $y| $body);
        $crate::operator::products!(adjoint_matmat, Adjoint, |$this, $direction, $x, $y| $body);
    };
    ($name:ident, $which:ident, |$this:ident, $direction:ident, $x:ident, $y:ident| $body:expr) => {
        fn $name(
            &self,
            $x: &[&[Self::Scalar]],
            $y: &mut [&mut [Self::Scalar]],
        ) -> Result<(), $crate::error::ProductError> {
            let ($this, $direction) = (self, $crate::operator::Direction::$which);
            self.check()?;
            $crate::operator::check_block($crate::operator::LinearOperator::dim(self), $x, $y)?;
            $body
        }
    };
}
pub(crate) use products;

macro_rules! pointers {
    ($($pointer:ty),*) => {$(
        impl<A: LinearOperator + ?Sized> LinearOperator for $pointer {
            type Scalar = A::Scalar;
            fn dim(&self) -> usize {
                (**self).dim()
            }
            fn matvec(&self, x: &[A::Scalar], y: &mut [A::Scalar]) -> Result<(), ProductError> {
                (**self).matvec(x, y)
            }
            fn adjoint_matvec(&self, x: &[A::Scalar], y: &mut [A::Scalar]) -> Result<(), ProductError> {
                (**self).adjoint_matvec(x, y)
            }
            fn matmat(&self, x: &[&[A::Scalar]], y: &mut [&mut [A::Scalar]]) -> Result<(), ProductError> {
                (**self).matmat(x, y)
            }
            fn adjoint_matmat(&self, x: &[&[A::Scalar]], y: &mut [&mut [A::Scalar]]) -> Result<(), ProductError> {
                (**self).adjoint_matmat(x, y)
            }
            fn check(&self) -> Result<()> {
                (**self).check()
            }
            fn to_matrix(&self) -> Result<DMatrix<A::Scalar>> {
                (**self).to_matrix()
            }
            fn storage(&self) -> Storage<'_, A::Scalar> {
                (**self).storage()
            }
            fn affine(&self) -> Affine<'_, A::Scalar> {
                (**self).affine()
            }
            fn processes(&self) -> Option<&dyn Processes> {
                (**self).processes()
            }
        }
    )*};
}
pointers!(&A, Box<A>, std::rc::Rc<A>, std::sync::Arc<A>);
