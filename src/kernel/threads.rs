//! Dividing rows among the threads of the caller's rayon pool.
//!
//! The division depends only on sizes and the thread count, so results repeat bit for bit.

use std::mem::take;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

/// Multiply-adds, or as many words moved, that are not worth waking a thread for.
const GRAIN: usize = 1 << 17;

/// How many pieces to cut `work` into. More than one a thread, since cores are seldom equally free.
pub(super) fn pieces(work: usize) -> usize {
    match rayon::current_num_threads() {
        1 => 1,
        // A multiple of the thread count leaves none idle at the end.
        threads if work / GRAIN >= threads => (work / GRAIN / threads).min(4) * threads,
        _ => (work / GRAIN).max(1),
    }
}

/// Lowers a count of `pieces` toward `most`, to a multiple of the thread count.
pub(super) fn at_most(pieces: usize, most: usize) -> usize {
    let threads = rayon::current_num_threads();
    pieces.min((most / threads).max(1) * threads)
}

/// Calls `work` on each number under `count`, on the pool. rayon's iterators are slow to compile,
/// so all parallel work goes through this one instance and [`join`].
#[inline(never)]
fn for_each(count: usize, work: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().with_max_len(1).for_each(work);
}

#[inline(never)]
fn join(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
    rayon::join(first, second);
}

/// Maps `items` in order, on the pool if `parallel`.
pub(super) fn map<I: Send, O: Send>(
    items: Vec<I>,
    parallel: bool,
    work: impl Fn(I) -> O + Sync + Send,
) -> Vec<O> {
    let slots: Vec<_> = items.into_iter().map(|item| Mutex::new((Some(item), None))).collect();
    let fill: &(dyn Fn(usize) + Sync) = &|at| {
        let mut slot = slots[at].lock().unwrap_or_else(PoisonError::into_inner);
        slot.1 = slot.0.take().map(&work);
    };
    if parallel && slots.len() > 1 {
        for_each(slots.len(), fill);
    } else {
        (0..slots.len()).for_each(fill);
    }
    slots.into_iter().filter_map(|slot| slot.into_inner().ok()?.1).collect()
}

/// Maps `items` on the pool, and merges the results along a fixed tree, on the threads that made them.
pub(super) fn reduce<I: Send, O: Send>(
    mut items: Vec<I>,
    work: &(dyn Fn(I) -> O + Sync),
    merge: fn(O, O) -> O,
) -> Option<O> {
    if items.len() <= 1 {
        return items.pop().map(work);
    }
    let (mut later, mut halves) = (items.split_off(items.len() / 2), (None, None));
    join(&mut || halves.0 = reduce(take(&mut items), work, merge), &mut || {
        halves.1 = reduce(take(&mut later), work, merge)
    });
    Some(merge(halves.0?, halves.1?))
}

/// Cuts a block of `rows` rows into bands of `height`, each with its first row.
pub(super) fn bands<'a, T>(
    block: &'a mut [&mut [T]],
    rows: usize,
    height: usize,
) -> Vec<(usize, Vec<&'a mut [T]>)> {
    let height = height.max(1);
    let mut bands: Vec<_> =
        (0..rows).step_by(height).map(|first| (first, Vec::with_capacity(block.len()))).collect();
    for column in block {
        bands.iter_mut().zip(column.chunks_mut(height)).for_each(|(band, part)| band.1.push(part));
    }
    bands
}

/// Calls `work(column, first row, part)` on parts that cover a block.
pub(crate) fn for_parts<T: Send>(
    block: &mut [&mut [T]],
    work: impl Fn(usize, usize, &mut [T]) + Sync,
) {
    let rows = block.first().map_or(0, |column| column.len());
    let height = rows.div_ceil(pieces(2 * rows * block.len()));
    map(bands(block, rows, height), true, |(first, band)| {
        band.into_iter().enumerate().for_each(|(column, part)| work(column, first, part));
    });
}
