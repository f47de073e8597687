//! The main entry points.

mod analysis;
mod choice;
mod contest;
mod count;
pub(crate) mod dense;
pub(crate) mod factor;
mod floor;
mod piece;
mod reduce;
mod result;

pub use count::{Counts, count};
pub use result::{Report, Split};

use crate::error::Result;
use crate::krylov::Run;
use crate::operator::LinearOperator;
use crate::options::Options;
use crate::structure::Structure;

/// Finds G and B of least rank such that `A − GB*` has the given structure.
///
/// The rank is `max(k₊, k₋)`, the larger count of deviations beyond the tolerance on either side.
/// Sparse factors can have more columns: always by [`Method::Sparse`](crate::Method::Sparse) if no
/// cover attains that rank, and by default only if that rank would pass the memory limit.
/// A real operator gives real factors, in real arithmetic.
///
/// ```
/// use plusrank::{Options, Structure, gallery};
///
/// let a = gallery::Random::new(0).colleague::<f64>(3, 200)?;
/// let found = plusrank::split(&a, Structure::Hermitian, &Options::default())?;
/// assert_eq!(found.rank(), 6);
/// assert!(found.report().error_bound < 1e-10);
/// # Ok::<(), plusrank::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::Stopped`](crate::Error::Stopped) at a limit or a cancel, with lower bounds on the
/// counts. Any other error names a fault in the operator or the options.
pub fn split<A: LinearOperator + ?Sized>(
    a: &A,
    structure: Structure,
    options: &Options,
) -> Result<Split<A::Scalar>> {
    least(&a, &[structure], options)
}

/// As [`split`], for whichever structure gives the least rank.
///
/// Where a least rank would pass the memory limit, the rank of the sparse factors counts instead.
/// Equal ranks go to a structure whose pattern gives them directly, and otherwise to Hermitian,
/// then skew-Hermitian, then unitary. A stop carries the counts of the
/// structure with the lowest bound on its rank, so that bound holds for all three.
///
/// ```
/// use plusrank::{Options, Structure, gallery};
///
/// let a = gallery::Random::new(0).companion::<f64>(1, 500)?;
/// let found = plusrank::detect(&a, &Options::default())?;
/// assert_eq!((found.structure(), found.rank()), (Structure::Unitary, 1));
/// # Ok::<(), plusrank::Error>(())
/// ```
pub fn detect<A: LinearOperator + ?Sized>(a: &A, options: &Options) -> Result<Split<A::Scalar>> {
    least(&a, &Structure::ALL, options)
}

fn least<T: crate::Scalar>(
    a: &dyn LinearOperator<Scalar = T>,
    structures: &[Structure],
    options: &Options,
) -> Result<Split<T>> {
    let mut run = Run::new(a, options)?;
    choice::least(&mut run, structures).map_err(|error| run.explain(error))
}
