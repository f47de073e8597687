//! An operator whose products run side by side.

use std::fmt::{self, Debug};
use std::marker::PhantomData;

use super::affine::Affine;
use super::rows::Processes;
use super::{Direction, LinearOperator, Storage, check_block};
use crate::error::{ProductError, Result};
use crate::kernel::jobs;
use crate::scalar::Scalar;

/// A, with the columns of each block shared among the threads of the caller's rayon pool.
///
/// Each thread calls A's own block product on its share, so A must be `Sync`. The results are those
/// of A alone. It pays where a product takes 0.1 ms or more, and uses one core by itself.
///
/// ```
/// use plusrank::operator::Parallel;
/// use plusrank::{Options, Structure};
///
/// // Moves each entry down by one, and drops the last.
/// let n = 1000;
/// let a = Parallel::from_fn(
///     n,
///     |x: &[f64], y: &mut [f64]| (0..n).for_each(|i| y[i] = if i > 0 { x[i - 1] } else { 0.0 }),
///     |x: &[f64], y: &mut [f64]| (0..n).for_each(|i| y[i] = if i + 1 < n { x[i + 1] } else { 0.0 }),
/// );
/// assert_eq!(plusrank::split(&a, Structure::Unitary, &Options::default())?.rank(), 1);
/// # Ok::<(), plusrank::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Parallel<A> {
    a: A,
}

impl<A: LinearOperator + Sync> Parallel<A> {
    /// Wraps `a`. The closures of [`from_fn`](super::from_fn) take turns, and gain nothing from it.
    pub fn new(a: A) -> Self {
        Self { a }
    }

    fn apply(
        &self,
        direction: Direction,
        x: &[&[A::Scalar]],
        y: &mut [&mut [A::Scalar]],
    ) -> Result<(), ProductError> {
        // Divided rows need their exchanges in one order on every process.
        if self.a.processes().is_some() {
            return direction.apply(&self.a, x, y);
        }
        check_block(self.dim(), x, y)?;
        let width = jobs::share(x.len());
        let shares = x.chunks(width).zip(y.chunks_mut(width)).collect();
        jobs::map(shares, |(x, y)| direction.apply(&self.a, x, y)).into_iter().collect()
    }
}

impl Parallel<()> {
    /// As [`from_fn`](super::from_fn), for closures that several threads may be in at once.
    pub fn from_fn<T: Scalar>(
        n: usize,
        product: impl Fn(&[T], &mut [T]) + Sync,
        adjoint: impl Fn(&[T], &mut [T]) + Sync,
    ) -> Parallel<impl LinearOperator<Scalar = T> + Sync + Debug> {
        Parallel::new(Shared { n, product, adjoint, scalar: PhantomData })
    }
}

impl<A: LinearOperator + Sync> LinearOperator for Parallel<A> {
    type Scalar = A::Scalar;

    fn dim(&self) -> usize {
        self.a.dim()
    }

    fn matvec(&self, x: &[A::Scalar], y: &mut [A::Scalar]) -> Result<(), ProductError> {
        self.a.matvec(x, y)
    }

    fn adjoint_matvec(&self, x: &[A::Scalar], y: &mut [A::Scalar]) -> Result<(), ProductError> {
        self.a.adjoint_matvec(x, y)
    }

    fn matmat(&self, x: &[&[A::Scalar]], y: &mut [&mut [A::Scalar]]) -> Result<(), ProductError> {
        self.apply(Direction::Forward, x, y)
    }

    fn adjoint_matmat(
        &self,
        x: &[&[A::Scalar]],
        y: &mut [&mut [A::Scalar]],
    ) -> Result<(), ProductError> {
        self.apply(Direction::Adjoint, x, y)
    }

    fn check(&self) -> Result<()> {
        self.a.check()
    }

    fn storage(&self) -> Storage<'_, A::Scalar> {
        self.a.storage()
    }

    fn affine(&self) -> Affine<'_, A::Scalar> {
        self.a.affine()
    }

    fn processes(&self) -> Option<&dyn Processes> {
        self.a.processes()
    }
}

struct Shared<T, F, G> {
    n: usize,
    product: F,
    adjoint: G,
    scalar: PhantomData<T>,
}

impl<T, F, G> Debug for Shared<T, F, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Closures").field("n", &self.n).finish_non_exhaustive()
    }
}

impl<T: Scalar, F: Fn(&[T], &mut [T]), G: Fn(&[T], &mut [T])> LinearOperator for Shared<T, F, G> {
    type Scalar = T;

    fn dim(&self) -> usize {
        self.n
    }

    fn matvec(&self, x: &[T], y: &mut [T]) -> Result<(), ProductError> {
        check_block(self.n, &[x], &[y])?;
        (self.product)(x, y);
        Ok(())
    }

    fn adjoint_matvec(&self, x: &[T], y: &mut [T]) -> Result<(), ProductError> {
        check_block(self.n, &[x], &[y])?;
        (self.adjoint)(x, y);
        Ok(())
    }
}
