//! `k₊` and `k₋` of a sparse matrix, with no factors.

use super::analysis::{Analysis, Stored};
use crate::error::Result;
use crate::krylov::Run;
use crate::operator::LinearOperator;
use crate::options::Options;
use crate::scalar::Scalar;
use crate::structure::Structure;

/// How many deviations lie beyond the tolerance on each side.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Counts {
    /// The deviations above the tolerance.
    pub k_plus: usize,
    /// The deviations below its negative.
    pub k_minus: usize,
    /// `‖A‖₂`, or `max(1, ‖A‖₂)` for the unitary structure, estimated within a factor of 2.
    pub scale: f64,
    /// The absolute threshold: the relative tolerance times the scale.
    pub tolerance: f64,
}

impl Counts {
    /// The least rank of any split: `max(k₊, k₋)`.
    pub fn least_rank(&self) -> usize {
        self.k_plus.max(self.k_minus)
    }
}

/// Counts the deviations of a sparse matrix, however many there are, by the signs of pivots.
///
/// The counts are exact for a matrix that differs from A by rounding errors and at most a quarter of
/// the tolerance. The options' method and rank limit play no part.
///
/// ```
/// use plusrank::{Options, Structure, gallery};
///
/// let coefficients = gallery::Random::new(0).coefficients::<f64>(10_000)?;
/// let a = gallery::pentadiagonal_fiedler(&coefficients)?;
/// let counts = plusrank::count(&a, Structure::Unitary, &Options::default())?;
/// assert_eq!(counts.least_rank(), 5000);
/// # Ok::<(), plusrank::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::Stopped`](crate::Error::Stopped) if the elimination would pass the memory limit, and
/// [`Error::InvalidArgument`](crate::Error::InvalidArgument) for an operator with no stored entries.
pub fn count<A: LinearOperator + ?Sized>(
    a: &A,
    structure: Structure,
    options: &Options,
) -> Result<Counts> {
    counts(&a, structure, options)
}

fn counts<T: Scalar>(
    a: &dyn LinearOperator<Scalar = T>,
    structure: Structure,
    options: &Options,
) -> Result<Counts> {
    let mut run = Run::new(a, options)?;
    let analysis = Stored::of(&mut run).and_then(|stored| Analysis::new(&run, &stored, structure));
    let analysis = analysis.and_then(|analysis| analysis.counted(&mut run, false));
    let analysis = analysis.map_err(|error| run.explain(error))?;
    let [k_plus, k_minus] = analysis.counts();
    Ok(Counts { k_plus, k_minus, scale: analysis.scale, tolerance: analysis.tolerance })
}
