//! Lower bounds for a stop that comes before the counts are known.

use super::analysis::with_question;
use crate::error::{Result, StopReason, Stopped};
use crate::krylov::Run;
use crate::operator::entries::Entries;
use crate::pattern::Window;
use crate::scalar::Scalar;
use crate::structure::Structure;

/// Lines in a window for each unit of rank to be shown. Two lines show one unit at best.
const LINES_PER_RANK: usize = 4;

/// A stop for this `reason`, if a window shows every structure's rank to be above `rank`.
pub(super) fn stop_above<T: Scalar>(
    run: &mut Run<'_, T>,
    a: &dyn Entries<T>,
    structures: &[Structure],
    rank: usize,
    reason: StopReason,
) -> Result<Option<Stopped>> {
    // Only the final scale gives true bounds, but it costs products, so look once without it.
    if counts_above(run, a, structures, rank)?.is_none() {
        return Ok(None);
    }
    run.settle_norm()?;
    let counts = counts_above(run, a, structures, rank)?;
    Ok(counts.map(|[k_plus, k_minus]| Stopped { k_plus, k_minus, ..Stopped::new(reason) }))
}

/// The counts of the structure that shows the lowest rank, if that is above `rank`.
fn counts_above<T: Scalar>(
    run: &Run<'_, T>,
    a: &dyn Entries<T>,
    structures: &[Structure],
    rank: usize,
) -> Result<Option<[usize; 2]>> {
    if rank >= a.lines() {
        return Ok(None);
    }
    let mut seen = Vec::new();
    for &structure in structures {
        let window = Window::apart(a, structure, LINES_PER_RANK * (rank + 1));
        match with_question(run, structure, |question| window.counts(question))? {
            [plus, minus] if plus.max(minus) <= rank => return Ok(None),
            counts => seen.push(counts),
        }
    }
    Ok(seen.into_iter().min_by_key(|&[plus, minus]| plus.max(minus)))
}
