//! Operators from a pair of closures.

use std::convert::Infallible;
use std::fmt::{self, Debug};
use std::marker::PhantomData;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};

use super::{LinearOperator, check_block};
use crate::error::ProductError;
use crate::scalar::Scalar;

/// An operator of order `n` from closures that set `y = A x` and `y = A* x`.
///
/// It is `Send` and `Sync` if the closures are `Send`. Clones share the closures, and threads take
/// turns at each, since they may be `FnMut`. For products that run side by side, or that wait on a
/// thread pool whose other tasks use the operator, implement [`LinearOperator`].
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
) -> impl LinearOperator<Scalar = T> + Clone + Debug {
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
) -> impl LinearOperator<Scalar = T> + Clone + Debug {
    let shared = Arc::new((Exclusive::new(product), Exclusive::new(adjoint)));
    Closures { n, shared, scalar: PhantomData }
}

/// A closure that one thread at a time may call.
struct Exclusive<F> {
    closure: Mutex<F>,
    caller: Mutex<Option<ThreadId>>,
}

/// Clears the caller when a call ends, also by a panic.
struct Call<'a>(&'a Mutex<Option<ThreadId>>);

impl Drop for Call<'_> {
    fn drop(&mut self) {
        *lock(self.0) = None;
    }
}

fn lock<V>(mutex: &Mutex<V>) -> MutexGuard<'_, V> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<F> Exclusive<F> {
    fn new(closure: F) -> Self {
        Self { closure: Mutex::new(closure), caller: Mutex::new(None) }
    }

    fn call<T, E: Into<ProductError>>(&self, x: &[T], y: &mut [T]) -> Result<(), ProductError>
    where
        F: FnMut(&[T], &mut [T]) -> Result<(), E>,
    {
        let this_thread = Some(thread::current().id());
        if *lock(&self.caller) == this_thread {
            return Err("the closure was called from within itself".into());
        }
        let (mut closure, _call) = (lock(&self.closure), Call(&self.caller));
        *lock(&self.caller) = this_thread;
        closure(x, y).map_err(Into::into)
    }
}

struct Closures<T, F, G> {
    n: usize,
    shared: Arc<(Exclusive<F>, Exclusive<G>)>,
    scalar: PhantomData<T>,
}

impl<T, F, G> Clone for Closures<T, F, G> {
    fn clone(&self) -> Self {
        Self { shared: self.shared.clone(), ..*self }
    }
}

impl<T, F, G> Debug for Closures<T, F, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Closures").field("n", &self.n).finish_non_exhaustive()
    }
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
        self.shared.0.call(x, y)
    }

    fn adjoint_matvec(&self, x: &[T], y: &mut [T]) -> Result<(), ProductError> {
        check_block(self.n, &[x], &[y])?;
        self.shared.1.call(x, y)
    }
}
