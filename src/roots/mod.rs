//! The Ehrlich–Aberth iteration on any [`Evaluator`], and the evaluators of scalar polynomials.
//!
//! `aberth` moves the approximations, `clusters` counts the roots where they crowd, and `iteration`
//! is the loop over both. None of them knows what is evaluated.

mod aberth;
pub(crate) mod approximation;
mod basis;
mod chebyshev;
pub(crate) mod clusters;
pub(crate) mod conjugates;
mod evaluator;
mod field;
mod iteration;
pub(crate) mod monomial;
pub(crate) mod polygon;
mod precision;
mod result;
mod rings;
mod series;
mod solve;

use num_complex::Complex64;

pub(crate) use aberth::{Watch, converge};
pub(crate) use approximation::Approximation;
pub use basis::Basis;
pub(crate) use evaluator::{Evaluator, Sample};
pub(crate) use iteration::{PATIENCE, find};
pub use result::Roots;
pub(crate) use solve::{AMPLE, PER_ROOT, within};

use crate::error::Result;
use crate::options::Options;
use crate::scalar::Scalar;

/// Up to this degree the last steps are compensated, and all work stays on the calling thread.
const SHARP_DEGREE: usize = 100;

/// Finds all roots of `Σ cₖ φₖ(x)` from its coefficients, lowest degree first.
///
/// Each root is exact for coefficients that differ from these by a few roundings, each relative to
/// itself. Up to degree 100 the last steps have up to three times the working precision, and no thread is woken.
/// Zeros at the high end lower the degree. The arithmetic is in double precision for every scalar type.
///
/// Of the `options`, the memory limit and the observer apply. [`Progress::eigenvalues`](crate::Progress)
/// counts the roots that have converged.
///
/// ```
/// use plusrank::{Basis, Options, roots};
///
/// let found = roots(&[6.0, -5.0, 1.0], Basis::Monomial, &Options::default())?;
/// assert_eq!(found.values(), [2.0.into(), 3.0.into()]);
/// assert!(found.errors().iter().all(|&error| error < 1e-15));
/// # Ok::<(), plusrank::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::InvalidArgument`](crate::Error::InvalidArgument) if a coefficient is not finite, if all are
/// zero, or if no scaling brings them within range. [`Error::Stopped`](crate::Error::Stopped) at the
/// memory limit or a cancel.
pub fn roots<T: Scalar>(coefficients: &[T], basis: Basis, options: &Options) -> Result<Roots> {
    solve::one(&widened(coefficients), basis, options)
}

/// As [`roots`], for many polynomials at once, which are shared among the threads.
///
/// ```
/// use plusrank::{Basis, Options, roots_of_each};
///
/// let rows = [-1.0, 0.0, 1.0, /**/ -4.0, 0.0, 1.0];
/// let found = roots_of_each(rows.chunks(3), Basis::Monomial, &Options::default())?;
/// assert_eq!(found[1].values(), [(-2.0).into(), 2.0.into()]);
/// # Ok::<(), plusrank::Error>(())
/// ```
///
/// # Errors
///
/// Those of [`roots`], for the first polynomial at fault.
pub fn roots_of_each<T: Scalar>(
    polynomials: impl IntoIterator<Item = impl AsRef<[T]>>,
    basis: Basis,
    options: &Options,
) -> Result<Vec<Roots>> {
    let polynomials: Vec<_> = polynomials.into_iter().map(|c| widened(c.as_ref())).collect();
    solve::each(&polynomials, basis, options)
}

fn widened<T: Scalar>(coefficients: &[T]) -> Vec<Complex64> {
    coefficients.iter().map(|c| c.cast()).collect()
}
