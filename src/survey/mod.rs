//! Whether a matrix has a structure at all, when it may be noisy or badly scaled.

mod candidate;
mod defect;
mod gap;
mod result;
mod scan;

pub use result::{RankBounds, Reading, Survey};

use crate::compiled::Compiled;
use crate::error::{Result, Stopped};
use crate::kernel::sparse::Compressed;
use crate::operator::Operator;
use crate::operator::{LinearOperator, stored};
use crate::options::Options;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::split::contest::Rules;
use crate::split::method::sparse;
use crate::structure::Inertia;
use crate::structure::{Method, Structure};
use candidate::Candidate;

/// The structures take turns at these ranks first, so that none is searched far beyond the winner.
const ROUNDS: [usize; 2] = [16, 64];
/// What an elimination or a decomposition may cost for each stored entry,
const COST_PER_ENTRY: f64 = 1e4;
/// and beyond that in the last round, where it is about half a second.
const FREE_COST: f64 = 1e10;

/// Finds out whether A is Hermitian, skew-Hermitian or unitary plus a low rank, apart from noise.
///
/// [`split`](crate::split()) gives the least rank at a tolerance relative to `‖A‖`. A survey finds
/// the tolerance too: one in a gap of the deviations, under which all is rounding or noise, at most
/// 1e-5 of the rows and columns where it sits (1e-4 in single precision). The work is near linear
/// in the input.
///
/// The options' rank limit, 256 by default, is how far it searches. A higher rank is found only if
/// the pattern shows it cheaply, and only without a limit. Their tolerance plays no part, and
/// [`Method::Krylov`] makes it use products alone.
///
/// ```
/// use plusrank::{Options, Structure, gallery, num_complex::Complex64};
///
/// // A grid that absorbs on 20 nodes, with one node held by a penalty.
/// let mut a = gallery::helmholtz::<Complex64>(20)?;
/// a[[210, 210]] += 1e30;
/// assert_eq!(plusrank::detect(&a, &Options::default())?.rank(), 0);
///
/// let verdict = plusrank::survey(&a, &Options::default())?.verdict.expect("it has a low rank");
/// assert_eq!((verdict.structure, verdict.rank), (Structure::Hermitian, 20));
/// assert_eq!(verdict.split(&a, &Options::default())?.rank(), 20);
/// # Ok::<(), plusrank::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::Stopped`](crate::Error::Stopped) at a cancel, or if the product or memory limit rules
/// out a structure that could be the verdict. Any other error names a fault in the input.
pub fn survey<A: LinearOperator + ?Sized>(a: &A, options: &Options) -> Result<Survey> {
    A::Scalar::compiled_survey(&a, options)
}

pub(crate) fn find_verdict<T: Scalar>(a: Operator<T>, options: &Options) -> Result<Survey> {
    let mut run = Run::new(a, options)?;
    let method = if options.method == Method::Krylov { Method::Krylov } else { Method::Auto };
    let outcome =
        sparse::with_entries(&mut run, method, |run, entries| compare(run, entries, method));
    outcome.map_err(|error| run.explain(error))
}

fn search_limit<T: Scalar>(run: &Run<'_, T>) -> usize {
    run.options.max_rank.unwrap_or(Survey::DEFAULT_RANK)
}

fn compare<T: Scalar>(
    run: &mut Run<'_, T>,
    entries: Option<&Compressed<T>>,
    method: Method,
) -> Result<Survey> {
    let (n, mut claim) = (run.rows.global, run.budget.claim());
    let has_entries = method == Method::Auto && run.operator.storage().is_stored();
    claim.resize(if has_entries { 2 * n * size_of::<f64>() } else { 0 })?;
    let sizes = if has_entries { stored::line_sizes(run.operator)? } else { None };
    if sizes.is_none() {
        run.settle_norm()?;
    }
    let most = search_limit(run);
    let mut candidates = Vec::new();
    for structure in Structure::ALL {
        candidates.push(Candidate::new(run, entries, sizes.as_deref(), structure, most)?);
    }
    let stored = entries.map_or(0, |entries| entries.values().len() + n) as f64;
    let mut order = [0, 1, 2];
    for limit in ROUNDS.into_iter().filter(|&limit| limit < most).chain([most]) {
        order.sort_by_key(|&place| candidates[place].credible_at_least());
        for place in order {
            let to_beat =
                verdict(&candidates, n).map(|verdict| verdict.rank).or(run.options.max_rank);
            let rules = Rules {
                method,
                max_rank: to_beat.unwrap_or(usize::MAX),
                max_krylov_rank: limit,
                max_cost: COST_PER_ENTRY * stored + if limit == most { FREE_COST } else { 0.0 },
            };
            candidates[place].examine(run, rules, limit == most)?;
        }
    }
    let verdict = verdict(&candidates, n);
    let low = verdict.map_or(most.min(n / 3) + 1, |verdict| verdict.rank);
    let could_win = candidates.iter().filter(|candidate| candidate.credible_at_least() < low);
    if let Some(reason) = could_win.filter_map(Candidate::limit_met).next() {
        // The tolerances differ, so no one pair of counts holds for all.
        return Err(Stopped::with(reason, Inertia::default()).into());
    }
    let structures = [0, 1, 2].map(|place| candidates[place].bounds());
    Ok(Survey { verdict, structures, from_entries: sizes.is_some(), products: run.products })
}

/// The reading of least rank, and then of least noise, if its rank is low. Every matrix is Hermitian
/// plus rank n, and most are plus about n/2.
fn verdict<T: Scalar>(candidates: &[Candidate<T>], n: usize) -> Option<Reading> {
    let readings =
        candidates.iter().filter_map(Candidate::reading).filter(|(it, _)| it.rank <= n / 3);
    readings
        .min_by(|a, b| a.0.rank.cmp(&b.0.rank).then(a.1.total_cmp(&b.1)))
        .map(|(reading, _)| reading)
}
