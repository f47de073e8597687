//! Whether a matrix has a structure at all, when it may be noisy or badly scaled.

mod candidate;
mod defect;
mod gap;
mod lines;
mod locate;
mod loud;
mod reading;
mod result;
mod scan;

pub use result::{Dropped, Location, Mismatch, RankBounds, Reading, Survey};

use crate::compiled::Compiled;
use crate::error::{Error, Result, StopReason, Stopped};
use crate::kernel::sparse::Compressed;
use crate::operator::Operator;
use crate::operator::{LinearOperator, stored};
use crate::options::Options;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::split::contest::Rules;
use crate::split::method::sparse;
use crate::split::noise::MANY;
use crate::split::pattern::{Occupied, without_adaptors};
use crate::structure::Inertia;
use crate::structure::{Method, Structure};
use candidate::Candidate;
use locate::Breaks;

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
/// 1e-5 of the rows and columns where it sits (1e-4 in single precision), or 1e-2 if it is spread as
/// noise is. It says what that drops, and where the structure breaks. The work is near linear in the
/// input.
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
/// [`Error::Stopped`] at a cancel, or if the product or memory limit rules
/// out a structure that could be the verdict. Any other error names a fault in the input.
pub fn survey<A: LinearOperator + ?Sized>(a: &A, options: &Options) -> Result<Survey> {
    A::Scalar::compiled_survey(&a, options)
}

pub(crate) fn find_verdict<T: Scalar>(a: Operator<T>, options: &Options) -> Result<Survey> {
    let mut run = Run::new(a, options)?;
    let method = if options.method == Method::Krylov { Method::Krylov } else { Method::Auto };
    without_adaptors(&mut run, method, |run| on_occupied_lines(run, method))
        .map_err(|error| run.explain(error))
}

/// Leaves out the empty lines if they are nearly all. Each adds one to the rank from unitary.
fn on_occupied_lines<T: Scalar>(run: &mut Run<'_, T>, method: Method) -> Result<Survey> {
    let on_all_lines = |run: &mut Run<'_, T>| {
        sparse::with_entries(run, method, |run, entries| compare(run, entries, method))
    };
    let Some(occupied) = Occupied::of(run, method)? else { return on_all_lines(run) };
    let mut survey = run.on(&occupied.matrix, run.options, None, on_all_lines)?;
    let [.., unitary] = &mut survey.structures;
    unitary.rank_at_least += occupied.left_out();
    unitary.rank_at_most += occupied.left_out();
    let Location { indices, entries } = &mut survey.location;
    indices.retain(|&index| index < occupied.indices.len());
    let places = entries.iter_mut().flat_map(|entry| [&mut entry.row, &mut entry.column]);
    indices.iter_mut().chain(places).for_each(|index| *index = occupied.indices[*index]);
    Ok(survey)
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
    let max_rank = run.options.max_rank.unwrap_or(usize::MAX);
    let rules = Rules {
        method,
        max_rank,
        max_krylov_rank: most,
        max_cost: COST_PER_ENTRY * stored + FREE_COST,
    };
    take_turns(run, &mut candidates, rules)?;
    let verdict = settle(run, &mut candidates, rules)?;
    let low = verdict.map_or(most.min(n / 3) + 1, |verdict| verdict.rank);
    let could_win = candidates.iter().filter(|candidate| candidate.credible_at_least() < low);
    if let Some(reason) = could_win.filter_map(Candidate::limit_met).next() {
        // The tolerances differ, so no one pair of counts holds for all.
        return Err(Stopped::with(reason, Inertia::default()).into());
    }
    let structures = [0, 1, 2].map(|place| candidates[place].bounds());
    let (from_entries, location) = (sizes.is_some(), Location::default());
    let mut survey =
        Survey { verdict, structures, from_entries, products: 0, dropped: None, location };
    let best = Structure::ALL.iter().position(|&it| it == survey.best().structure).unwrap_or(0);
    explain(run, &mut survey, &candidates[best], sizes.as_deref(), entries.is_some())?;
    Ok(Survey { products: run.products, ..survey })
}

/// Looks for each structure's reading, in rounds that end with the `last` rules.
fn take_turns<T: Scalar>(
    run: &mut Run<'_, T>,
    candidates: &mut [Candidate<T>],
    last: Rules,
) -> Result<()> {
    let (mut order, most) = ([0, 1, 2], last.max_krylov_rank);
    for limit in ROUNDS.into_iter().filter(|&limit| limit < most).chain([most]) {
        order.sort_by_key(|&place| candidates[place].credible_at_least());
        for place in order {
            let rules = Rules {
                max_rank: verdict(candidates, run.rows.global).map_or(last.max_rank, |it| it.rank),
                max_krylov_rank: limit,
                max_cost: last.max_cost - if limit == most { 0.0 } else { FREE_COST },
                ..last
            };
            candidates[place].examine(run, rules, limit == most)?;
        }
    }
    Ok(())
}

/// The verdict. Loud noise may hide a lower rank, and a rank with no gap is better than none.
fn settle<T: Scalar>(
    run: &mut Run<'_, T>,
    candidates: &mut [Candidate<T>],
    rules: Rules,
) -> Result<Option<Reading>> {
    let n = run.rows.global;
    let up_to = |rank: usize| Rules { max_rank: rules.max_rank.min(rank), ..rules };
    for place in 0..candidates.len() {
        let leader = verdict(candidates, n);
        if leader.is_none_or(|it| it.rank > 0) {
            // The searches so far have shown if the rank is above half of their limit.
            let most = leader.map_or(n / 3, |it| it.rank - 1).min(rules.max_krylov_rank / 2);
            candidates[place].allow_loud_noise(run, up_to(most))?;
        }
    }
    if verdict(candidates, n).is_none() {
        candidates.iter_mut().try_for_each(|it| it.allow_no_gap(run, up_to(n / 3)))?;
    }
    if verdict(candidates, n).is_some() {
        let (norm, unlimited) = (
            stored::norm_bound(run.operator).unwrap_or(run.norm()),
            Rules { max_cost: f64::INFINITY, ..rules },
        );
        candidates.iter_mut().try_for_each(|it| it.confirm(run, unlimited, norm))?;
    } else if run.options.max_rank.is_none() {
        candidates.iter_mut().try_for_each(|it| it.count_by_pattern(run, rules))?;
    }
    Ok(verdict(candidates, n))
}

/// Adds what the verdict drops, and where the `best` structure breaks.
fn explain<T: Scalar>(
    run: &mut Run<'_, T>,
    survey: &mut Survey,
    best: &Candidate<T>,
    sizes: Option<&[f64]>,
    is_sparse: bool,
) -> Result<()> {
    let RankBounds { structure, rank_at_most, .. } = *survey.best();
    let rounding = Options::default().relative_tolerance::<T>() * best.size();
    let dropping = best.plateau().filter(|it| survey.verdict.is_some() && it.seen_below > rounding);
    let is_nowhere = rank_at_most == 0 && dropping.is_none();
    let breaks = match sizes.filter(|_| structure != Structure::Unitary) {
        _ if is_nowhere || run.rows.is_divided() => Ok(Breaks::default()),
        Some(sizes) => Breaks::of_entries(run, structure, sizes),
        None if (1..run.rows.global).contains(&rank_at_most) => Breaks::of_products(run, structure),
        None => Ok(Breaks::default()),
    };
    // The verdict stands without them.
    let breaks = match breaks {
        Err(Error::Stopped(stopped)) if stopped.reason != StopReason::Cancelled => {
            Breaks::default()
        }
        breaks => breaks?,
    };
    let faint = breaks.faint;
    survey.dropped = dropping.map(|plateau| {
        // A dense term of low rank has faint entries too, and keeps them.
        let are_few = (1..=MANY).contains(&faint.count) && (is_sparse || plateau.rank == 0);
        let are_all = are_few && plateau.seen_below <= 2.0 * faint.count as f64 * faint.largest;
        Dropped { norm: plateau.below, entries: are_all.then_some((faint.count, faint.fraction)) }
    });
    let is_noisy = survey.dropped.is_some_and(|it| it.entries.is_none());
    survey.location =
        breaks.above(if is_noisy { dropping.map_or(0.0, |it| it.below) } else { 0.0 });
    Ok(())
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
