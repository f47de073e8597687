//! Which method runs.

use super::analysis::{Analysis, Stored, with_question};
use super::reduce::Plan;
use super::result::Split;
use super::{contest, floor};
use crate::error::{Error, Result, StopReason, Stopped};
use crate::krylov::{DEFAULT_MAX_RANK, Run};
use crate::operator::entries::Entries;
use crate::pattern::{MAX_ORDER, Window, is_promising};
use crate::scalar::Scalar;
use crate::structure::{Method, Structure};

/// Up to this order, a Krylov search takes about as many products as the whole matrix does.
const DENSE_UP_TO: usize = 48;

/// The split of least rank among `structures`, by the method that the options name or imply.
pub(super) fn least<T: Scalar>(run: &mut Run<'_, T>, structures: &[Structure]) -> Result<Split<T>> {
    let entries = run.operator.entries().filter(|entries| entries.lines() <= MAX_ORDER);
    match (run.options.method, entries) {
        (Method::Dense, _) => contest::dense(run, structures),
        (Method::Krylov, _) => contest::krylov(run, structures),
        (Method::Sparse, _) => by_pattern(run, &likeliest_first(run, structures)?),
        (Method::Auto, Some(entries)) => either_way(run, entries, structures),
        (Method::Auto, None) => by_products(run, structures),
    }
}

fn by_products<T: Scalar>(run: &mut Run<'_, T>, structures: &[Structure]) -> Result<Split<T>> {
    if run.rows.global <= DENSE_UP_TO && !run.rows.is_divided() {
        contest::dense(run, structures)
    } else {
        contest::krylov(run, structures)
    }
}

/// Starts with the way that a sample of the entries favours, and takes the other if that runs out of room.
fn either_way<T: Scalar>(
    run: &mut Run<'_, T>,
    a: &dyn Entries<T>,
    structures: &[Structure],
) -> Result<Split<T>> {
    let order = likeliest_first(run, structures)?;
    if a.lines() > DENSE_UP_TO
        && !with_question(run, order[0], |question| is_promising(a, question))?
    {
        return match by_products(run, structures) {
            Err(Error::Stopped(stopped)) if is_out_of_room(run, &stopped) => {
                by_pattern(run, &order).map_err(|error| {
                    if is_out_of_memory(&error) { Error::Stopped(stopped) } else { error }
                })
            }
            other => other,
        };
    }
    if let Some(limit) = run.options.max_rank.filter(|_| a.lines() > DENSE_UP_TO)
        && let Some(stopped) =
            floor::stop_above(run, a, structures, limit, StopReason::RankLimit(limit))?
    {
        return Err(stopped.into());
    }
    match by_pattern(run, &order) {
        Err(Error::Stopped(stopped)) if matches!(stopped.reason, StopReason::MemoryLimit(_)) => {
            match floor::stop_above(run, a, structures, krylov_reach(run), stopped.reason)? {
                Some(stopped) => Err(stopped.into()),
                None => by_products(run, structures),
            }
        }
        other => other,
    }
}

/// Whether the Krylov method stopped at a limit that the sparse method may not meet.
fn is_out_of_room<T: Scalar>(run: &Run<'_, T>, stopped: &Stopped) -> bool {
    match stopped.reason {
        StopReason::RankLimit(_) => run.options.max_rank.is_none(),
        reason => matches!(reason, StopReason::MemoryLimit(_)),
    }
}

fn is_out_of_memory(error: &Error) -> bool {
    matches!(error, Error::Stopped(stopped) if matches!(stopped.reason, StopReason::MemoryLimit(_)))
}

/// The highest rank that the Krylov method may and can hold.
fn krylov_reach<T: Scalar>(run: &Run<'_, T>) -> usize {
    let columns = run.budget.limit() / (3 * run.rows.global.max(1) * size_of::<T>());
    run.options.max_rank.unwrap_or(DEFAULT_MAX_RANK).min(columns)
}

/// The lines in a first window: enough to see a rank in proportion to n, at a small part of a pass.
fn first_window<T>(a: &dyn Entries<T>) -> usize {
    (a.lines() / 512).max(64)
}

/// The structures by the rank that they show in one window.
fn likeliest_first<T: Scalar>(
    run: &Run<'_, T>,
    structures: &[Structure],
) -> Result<Vec<Structure>> {
    let Some(a) = run.operator.entries().filter(|_| structures.len() > 1) else {
        return Ok(structures.to_vec());
    };
    let window = Window::of(a, first_window(a));
    let seen = |&structure: &Structure| {
        Ok((with_question(run, structure, |question| window.rank(question))?, structure))
    };
    let mut ranks = structures.iter().map(seen).collect::<Result<Vec<_>>>()?;
    ranks.sort_by_key(|&(rank, _)| rank);
    Ok(ranks.into_iter().map(|(_, structure)| structure).collect())
}

/// Whether a window of at most a quarter of the lines proves a structure's rank to be above `rank`.
fn exceeds<T: Scalar>(run: &Run<'_, T>, structure: Structure, rank: usize) -> Result<bool> {
    let Some(a) = run.operator.entries() else { return Ok(false) };
    let mut size = first_window(a);
    while size <= a.lines() / 4 {
        match with_question(run, structure, |question| Window::of(a, size).rank(question))? {
            0 => break,
            seen if seen > rank => return Ok(true),
            seen => size = (2 * (rank + 1)).saturating_mul(size) / seen,
        }
    }
    Ok(false)
}

/// Counts for each structure that could still win, and forms factors for the best alone.
fn by_pattern<T: Scalar>(run: &mut Run<'_, T>, structures: &[Structure]) -> Result<Split<T>> {
    let is_auto = run.options.method == Method::Auto;
    // Equal ranks go to a cover's own factors, and then by the fixed order of the structures.
    let merit = |(analysis, plan): &(Analysis<T>, Plan)| {
        let place =
            Structure::ALL.iter().position(|&structure| structure == analysis.cover.structure);
        (plan.rank, plan.rank < analysis.cover.lines.len(), place)
    };
    let mut best: Option<(Analysis<T>, Plan)> = None;
    for analysis in covers(run, structures)? {
        if let Some((_, plan)) = &best
            && is_beaten(run, &analysis, plan.rank)?
        {
            continue;
        }
        let analysis = analysis.counted(run, is_auto).map_err(|error| match error {
            // The counts of one structure say nothing of the others.
            Error::Stopped(stopped) if structures.len() > 1 => stopped.reason.into(),
            other => other,
        })?;
        let plan = if is_auto { analysis.least(run) } else { analysis.plain() };
        best = best.into_iter().chain([(analysis, plan)]).min_by_key(merit);
    }
    let (analysis, plan) = best.ok_or_else(|| Error::invalid("structure", "none was named"))?;
    analysis.split(run, plan)
}

/// The covers of the structures that no window rules out, the smallest first.
fn covers<T: Scalar>(run: &mut Run<'_, T>, structures: &[Structure]) -> Result<Vec<Analysis<T>>> {
    let (stored, mut covers) = (Stored::of(run)?, Vec::<Analysis<T>>::new());
    for &structure in structures {
        if covers.is_empty() || !exceeds(run, structure, covers[0].cover.lines.len())? {
            covers.push(Analysis::new(run, &stored, structure)?);
            covers.sort_by_key(|analysis| analysis.cover.lines.len());
        }
    }
    Ok(covers)
}

/// Whether the factors that would come of this cover surely have more than `rank` columns.
fn is_beaten<T: Scalar>(run: &Run<'_, T>, analysis: &Analysis<T>, rank: usize) -> Result<bool> {
    if run.options.method == Method::Sparse {
        return Ok(analysis.cover.lines.len() > rank);
    }
    let (floor, sure_beyond) = analysis.floor(run);
    exceeds(run, analysis.cover.structure, if floor > rank { rank.min(sure_beyond) } else { rank })
}
