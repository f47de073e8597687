//! The threads that faer's products may run on.
//!
//! Each thread's first product maps a packing buffer of twice all last-level caches, and aborts if
//! that is refused. Under a limit on the address space, the buffers are mapped here after a look at
//! the room. If the pool's would take more than half of it, the calling thread works alone.

use std::cell::Cell;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};

use super::{system, threads};
use crate::error::{Result, StopReason};

/// Products of lower order use no buffer.
const PACKED_ORDER: usize = 16;
/// A decomposition of lower order is faster on one thread.
const PARALLEL_ORDER: usize = 256;
/// The cache is taken to be this large where the system does not say.
const ASSUMED_CACHE: usize = 64 << 20;
/// Room for the small allocations that no limit counts.
const MARGIN: usize = 8 << 20;

thread_local! {
    /// Once this thread has its buffer: whether all of its pool have theirs.
    static POOL_IS_READY: Cell<Option<bool>> = const { Cell::new(None) };
}

fn map_buffer(pool_is_ready: bool) {
    let (x, mut y) = (Mat::<f64>::zeros(64, 64), Mat::<f64>::zeros(64, 64));
    matmul(y.as_mut(), Accum::Replace, x.as_ref(), x.as_ref(), 1.0, Par::Seq);
    POOL_IS_READY.set(Some(pool_is_ready));
}

/// Whether the whole pool may multiply. Fails if not even this thread may.
pub(super) fn prepare() -> Result<bool> {
    if let Some(is_ready) = POOL_IS_READY.get() {
        return Ok(is_ready);
    }
    if system::address_room().is_none() {
        return Ok(true);
    }
    // A thread's first allocation maps an arena, which must be on the books first.
    rayon::broadcast(|_| drop(std::hint::black_box(Box::new(0))));
    let room = system::address_room().unwrap_or(usize::MAX);
    let buffer = 2 * system::cache_bytes().unwrap_or(ASSUMED_CACHE);
    if room < buffer + MARGIN {
        return Err(StopReason::MemoryLimit(room).into());
    }
    // A thread that waits within a product can take up another, which maps a buffer for its time.
    let is_ready = room / 2 >= (2 * rayon::current_num_threads() + 1) * buffer;
    if is_ready {
        rayon::broadcast(|_| map_buffer(true));
    }
    map_buffer(is_ready);
    Ok(is_ready)
}

/// How faer is to work on matrices of this order. It never reads faer's global setting.
pub(crate) fn parallelism(order: usize) -> Result<Par> {
    let is_parallel = order >= PACKED_ORDER && prepare()? && order >= PARALLEL_ORDER;
    Ok(if is_parallel && rayon::current_num_threads() > 1 { Par::rayon(0) } else { Par::Seq })
}

/// As [`jobs::map`](super::jobs::map), for jobs that call faer.
pub(crate) fn map<J: Send, R: Send>(jobs: Vec<J>, work: impl Fn(J) -> R + Sync + Send) -> Vec<R> {
    let is_parallel = jobs.len() > 1 && prepare().unwrap_or(false);
    threads::map(jobs, is_parallel, work)
}

/// Runs two such jobs on matrices of this order, side by side if that pays.
pub(crate) fn join<A: Send, B: Send>(
    order: usize,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    match parallelism(order) {
        Ok(Par::Rayon(_)) => rayon::join(first, second),
        _ => (first(), second()),
    }
}
