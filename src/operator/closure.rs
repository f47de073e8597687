//! Operators from a pair of closures.

use std::cell::RefCell;
use std::convert::Infallible;
use std::marker::PhantomData;

use super::{LinearOperator, check_block};
use crate::error::ProductError;
use crate::scalar::Scalar;

/// An operator of order `n` from closures that set `y = A x` and `y = A* x`.
///
/// ```
/// use plusrank::{Options, Structure};
///
/// // Reverses a vector and doubles one entry: unitary plus rank 1.
/// let n = 1000;
/// let a = plusrank::from_fn(
///     n,
///     |x: &[f64], y: &mut [f64]| (0..n).for_each(|i| y[i] = x[n - 1 - i] * if i == 0 { 2.0 } else { 1.0 }),
///     |x: &[f64], y: &mut [f64]| (0..n).for_each(|i| y[n - 1 - i] = x[i] * if i == 0 { 2.0 } else { 1.0 }),
/// );
/// assert_eq!(plusrank::split(&a, Structure::Unitary, &Options::default())?.rank(), 1);
/// # Ok::<(), plusrank::Error>(())
/// ```
pub fn from_fn<T: Scalar>(
    n: usize,
    mut product: impl FnMut(&[T], &mut [T]),
    mut adjoint: impl FnMut(&[T], &mut [T]),
) -> impl LinearOperator<Scalar = T> {
    try_from_fn::<T, Infallible>(
        n,
        move |x, y| {
            product(x, y);
            Ok(())
        },
        move |x, y| {
            adjoint(x, y);
            Ok(())
        },
    )
}

/// As [`from_fn`], for products that can fail.
///
/// ```
/// use plusrank::{Error, Options, Structure};
///
/// let offline = |_: &[f64], _: &mut [f64]| Err(std::io::Error::other("the solver is offline"));
/// let a = plusrank::try_from_fn(100, offline, offline);
/// match plusrank::split(&a, Structure::Hermitian, &Options::default()) {
///     Err(Error::Product(cause)) => assert!(cause.is::<std::io::Error>()),
///     other => panic!("{other:?}"),
/// }
/// ```
pub fn try_from_fn<T: Scalar, E: Into<ProductError>>(
    n: usize,
    product: impl FnMut(&[T], &mut [T]) -> Result<(), E>,
    adjoint: impl FnMut(&[T], &mut [T]) -> Result<(), E>,
) -> impl LinearOperator<Scalar = T> {
    Closures {
        n,
        product: RefCell::new(product),
        adjoint: RefCell::new(adjoint),
        scalar: PhantomData,
    }
}

struct Closures<T, F, G> {
    n: usize,
    product: RefCell<F>,
    adjoint: RefCell<G>,
    scalar: PhantomData<T>,
}

impl<T: Scalar, E: Into<ProductError>, F, G> LinearOperator for Closures<T, F, G>
where
    F: FnMut(&[T], &mut [T]) -> Result<(), E>,
    G: FnMut(&[T], &mut [T]) -> Result<(), E>,
{
    type Scalar = T;

    fn dim(&self) -> usize {
        self.n
    }

    fn matvec(&self, x: &[T], y: &mut [T]) -> Result<(), ProductError> {
        check_block(self.n, &[x], &[y])?;
        (self.product.try_borrow_mut()?)(x, y).map_err(Into::into)
    }

    fn adjoint_matvec(&self, x: &[T], y: &mut [T]) -> Result<(), ProductError> {
        check_block(self.n, &[x], &[y])?;
        (self.adjoint.try_borrow_mut()?)(x, y).map_err(Into::into)
    }
}
