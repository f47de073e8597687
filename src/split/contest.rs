//! The structure of least rank among several, by the Krylov or the dense method.

use super::dense;
use super::factor::{factor, rank};
use super::result::Split;
use crate::deviations::Found;
use crate::error::{Error, Result, StopReason, Stopped};
use crate::krylov::{DEFAULT_MAX_RANK, Run, Search};
use crate::scalar::Scalar;
use crate::structure::{Method, Structure};

/// The best structure so far. Among equal ranks, the one that is first in the list wins.
struct Leader<T: Scalar> {
    place: usize,
    rank: usize,
    found: Found<T>,
}

/// The highest rank with which the structure in this `place` can still win, if any.
fn to_beat<T: Scalar>(leader: &Option<Leader<T>>, place: usize) -> Option<usize> {
    leader.as_ref().map_or(Some(usize::MAX), |leader| {
        leader.rank.checked_sub(usize::from(place > leader.place))
    })
}

fn challenge<T: Scalar>(
    leader: &mut Option<Leader<T>>,
    place: usize,
    rank: usize,
    found: Found<T>,
) {
    if to_beat(leader, place).is_some_and(|most| rank <= most) {
        *leader = Some(Leader { place, rank, found });
    }
}

/// Decomposes for each structure in turn.
pub(super) fn dense<T: Scalar>(run: &mut Run<'_, T>, structures: &[Structure]) -> Result<Split<T>> {
    let mut leader = None;
    for (place, &structure) in structures.iter().enumerate() {
        if to_beat(&leader, place).is_some() {
            let found = dense::deviations(run, structure)?;
            challenge(&mut leader, place, rank(run, structure, &found), found);
        }
    }
    let Leader { place, found, .. } =
        leader.ok_or_else(|| Error::invalid("structure", "none was named"))?;
    factor(run, structures[place], Method::Dense, found, run.options.max_rank.unwrap_or(usize::MAX))
}

/// Advances the searches in turn, the smallest first. Once one is over, the others go on only until
/// their Ritz values show that they can't beat it, so none grows much beyond the winner.
pub(super) fn krylov<T: Scalar>(
    run: &mut Run<'_, T>,
    structures: &[Structure],
) -> Result<Split<T>> {
    let max_rank = run.options.max_rank.unwrap_or(DEFAULT_MAX_RANK);
    let mut searches: Vec<_> =
        structures.iter().map(|&structure| Search::new(run, structure)).enumerate().collect();
    let (mut leader, mut stops): (_, Vec<Stopped>) = (None, Vec::new());
    while let Some(turn) = (0..searches.len()).min_by_key(|&turn| searches[turn].1.size()) {
        let (place, mut search) = searches.remove(turn);
        let Some(most) = to_beat(&leader, place) else { continue };
        match search.advance(run, most.min(max_rank)) {
            Ok(()) if search.is_over() => {
                let found = search.finish(run)?;
                challenge(&mut leader, place, rank(run, structures[place], &found), found);
            }
            Ok(()) => searches.insert(turn, (place, search)),
            Err(Error::Stopped(stopped)) if matches!(stopped.reason, StopReason::RankLimit(_)) => {
                stops.push(*stopped)
            }
            // No structure can be named the least while one is undecided.
            Err(Error::Stopped(stopped)) => {
                let reason = stopped.reason;
                stops.push(*stopped);
                for (_, search) in &searches {
                    stops.push(search.stopped(run, reason)?);
                }
                stops.extend(leader.map(|leader| {
                    run.stopped(structures[leader.place], &leader.found.spectrum.values, reason)
                }));
                return Err(least(stops, reason));
            }
            Err(other) => return Err(other),
        }
    }
    match leader {
        Some(Leader { place, found, .. }) => {
            factor(run, structures[place], Method::Krylov, found, max_rank)
        }
        None => Err(least(stops, StopReason::RankLimit(max_rank))),
    }
}

/// The stop with the lowest bound on the rank, which then holds for every structure.
fn least(stops: Vec<Stopped>, reason: StopReason) -> Error {
    let gap = stops.iter().filter_map(|stopped| stopped.gap).min_by_key(|gap| gap.rank);
    let least = stops.into_iter().min_by_key(|stopped| stopped.k_plus.max(stopped.k_minus));
    Stopped { reason, gap, ..least.unwrap_or(Stopped::new(reason)) }.into()
}
