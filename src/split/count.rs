//! `k₊` and `k₋` of a sparse matrix, with no factors.

use std::fmt;

use crate::compiled::Compiled;
use crate::error::Result;
use crate::operator::LinearOperator;
use crate::operator::Operator;
use crate::options::Options;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::split::contest::{self, Answer, Rules};
use crate::split::method::sparse;
use crate::split::pattern::without_adaptors;
use crate::structure::Inertia;
use crate::structure::{Method, Structure};

/// How many deviations lie beyond the tolerance on each side.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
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

impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { k_plus, k_minus, tolerance, .. } = self;
        write!(f, "{k_plus} deviations above and {k_minus} below a tolerance of {tolerance:.1e}")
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
    A::Scalar::compiled_count(&a, structure, options)
}

pub(crate) fn counts<T: Scalar>(
    a: Operator<T>,
    structure: Structure,
    options: &Options,
) -> Result<Counts> {
    let mut run = Run::new(a, options)?;
    let rules = Rules { method: Method::Sparse, max_rank: usize::MAX, ..Rules::of(options) };
    let counted = without_adaptors(&mut run, rules.method, |run| count_by(run, structure, rules));
    counted.map(|(counts, _)| counts).map_err(|error| run.explain(error))
}

/// The counts, and the method that found them.
pub(super) fn count_by<T: Scalar>(
    run: &mut Run<'_, T>,
    structure: Structure,
    rules: Rules,
) -> Result<(Counts, Method)> {
    let winner = sparse::with_entries(run, rules.method, |run, entries| {
        Ok(contest::find_least_rank(run, entries, &[structure], rules)??)
    })?;
    let Inertia { plus: k_plus, minus: k_minus } = winner.answer.counts(run, structure);
    let (method, scale, tolerance) = match winner.answer {
        Answer::Cover(analysis, _) => (Method::Sparse, analysis.scale, analysis.tolerance),
        Answer::Deviations(method, _) => (method, run.scale(structure), run.tolerance(structure)),
    };
    Ok((Counts { k_plus, k_minus, scale, tolerance }, method))
}
