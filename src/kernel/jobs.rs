//! Independent jobs on the caller's thread pool.

/// Applies `work` to every job, and returns the results in order. One job stays on this thread.
pub(crate) fn map<J: Send, R: Send>(jobs: Vec<J>, work: impl Fn(J) -> R + Sync + Send) -> Vec<R> {
    super::threads::map(jobs, true, work)
}

/// How many of `count` equal items make one thread's share.
pub(crate) fn share(count: usize) -> usize {
    count.div_ceil(rayon::current_num_threads()).max(1)
}

/// Sets `to[k] = rule(from[k])`.
#[inline]
pub(crate) fn convert<A: Copy + Sync, B: Send>(
    from: &[A],
    to: &mut [B],
    rule: impl Fn(A) -> B + Sync,
) {
    const SHARE: usize = 1 << 18;
    let share = |(from, to): (&[A], &mut [B])| {
        to.iter_mut().zip(from).for_each(|(to, &from)| *to = rule(from))
    };
    if from.len() <= SHARE {
        share((from, to));
    } else {
        map(from.chunks(SHARE).zip(to.chunks_mut(SHARE)).collect(), share);
    }
}
