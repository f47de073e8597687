//! Runs of lines in which each has the pattern of the one before, moved on by one.
//!
//! Bands and stencils are mostly such runs. Their entries lie on diagonals, and a diagonal times a
//! vector needs no indices and vectorizes.

use std::ops::Range;

use sprs::SpIndex;

use super::Lines;
use crate::kernel::simd;
use crate::scalar::Scalar;

/// A shorter run does not repay the copy of its values.
const SHORTEST: usize = 16;
/// A run is cut here, so that a diagonal and its two vectors stay in the L1 cache.
const LONGEST: usize = 512;
/// Lines with more entries vectorize well enough along themselves.
const MOST_DIAGONALS: usize = 32;

/// Consecutive lines, and whether they are a run.
pub(super) struct Stretch {
    pub(super) lines: Range<usize>,
    pub(super) is_run: bool,
}

impl<T: Scalar, I: SpIndex> Lines<'_, T, I> {
    /// Cuts these lines into runs and the stretches between.
    pub(super) fn stretches(&self, mut lines: Range<usize>) -> Vec<Stretch> {
        let mut stretches: Vec<Stretch> = Vec::new();
        // After each failure the search skips further, so an irregular matrix pays little.
        let mut skip = 1;
        while !lines.is_empty() {
            let run = self.run_from(lines.start, lines.len().min(LONGEST));
            let is_run = run >= SHORTEST;
            let end = lines.end.min(lines.start + if is_run { run } else { run.max(skip) });
            skip = if is_run { 1 } else { SHORTEST.min(skip + 1) };
            match stretches.last_mut() {
                Some(last) if !last.is_run && !is_run => last.lines.end = end,
                _ => stretches.push(Stretch { lines: lines.start..end, is_run }),
            }
            lines.start = end;
        }
        stretches
    }

    /// The length of the run that starts at this line, up to `most`.
    fn run_from(&self, first: usize, most: usize) -> usize {
        /// Indices that are compared at once.
        const CHUNK: usize = 32;
        let (span, all) = (self.line(first), &self.indices[self.span(first..first + most)]);
        if !(1..=MOST_DIAGONALS).contains(&span.len()) {
            return 0;
        }
        let (all, follows) =
            (&all[..all.len().min(most * span.len())], |(a, b): (&I, &I)| *a + I::one() == *b);
        let mut agreed = 0;
        for (before, after) in all.chunks(CHUNK).zip(all[span.len()..].chunks(CHUNK)) {
            let pairs = || before.iter().zip(after);
            if !pairs().fold(true, |so_far, pair| so_far & follows(pair)) {
                agreed += pairs().take_while(|&pair| follows(pair)).count();
                break;
            }
            agreed += after.len();
        }
        let origin = self.starts.at(first);
        let is_even = |&count: &usize| self.starts.at(first + count) == origin + count * span.len();
        (1..=1 + agreed / span.len()).take_while(is_even).count()
    }

    /// Calls `work(first index, values)` on the diagonals of a run, upwards or downwards.
    #[inline(always)]
    fn diagonals(&self, run: &Range<usize>, downwards: bool, mut work: impl FnMut(usize, &[T])) {
        let (first, values) = (self.line(run.start), &self.values[self.span(run.clone())]);
        let (mut diagonal, count) = ([T::default(); LONGEST], first.len());
        for d in (0..count).map(|d| if downwards { count - 1 - d } else { d }) {
            for (entry, line) in diagonal.iter_mut().zip(values.chunks_exact(count)) {
                *entry = if self.conjugate { line[d].conjugate() } else { line[d] };
            }
            work(self.indices[first.start + d].index(), &diagonal[..run.len()]);
        }
    }

    /// The gather of a run, into y from its row `at`.
    pub(super) fn gather_run(&self, run: &Range<usize>, x: &[&[T]], y: &mut [&mut [T]], at: usize) {
        simd::arch().dispatch(
            #[inline(always)]
            || {
                y.iter_mut().for_each(|y| y[at..at + run.len()].fill(T::default()));
                self.diagonals(
                    run,
                    false,
                    #[inline(always)]
                    |index, diagonal| {
                        for (y, x) in y.iter_mut().zip(x) {
                            add_products(&mut y[at..], diagonal, &x[index..]);
                        }
                    },
                );
            },
        );
    }

    /// The scatter of a run, into the band y that starts at row `first`. Each row gets its terms in
    /// the order of the lines. Calls `added(y, rows)` after each diagonal.
    pub(super) fn scatter_run(
        &self,
        run: &Range<usize>,
        x: &[&[T]],
        (first, y): (usize, &mut [&mut [T]]),
        mut added: impl FnMut(&mut [&mut [T]], Range<usize>),
    ) {
        let end = first + y[0].len();
        simd::arch().dispatch(
            #[inline(always)]
            || {
                self.diagonals(
                    run,
                    true,
                    #[inline(always)]
                    |index, diagonal| {
                        let (from, to) = (index.max(first), end.min(index + run.len()));
                        if from < to {
                            for (y, x) in y.iter_mut().zip(x) {
                                let (y, x) = (
                                    &mut y[from - first..to - first],
                                    &x[run.start + from - index..],
                                );
                                add_products(y, &diagonal[from - index..], x);
                            }
                            added(y, from - first..to - first);
                        }
                    },
                );
            },
        );
    }
}

#[inline(always)]
fn add_products<T: Scalar>(y: &mut [T], a: &[T], x: &[T]) {
    for ((y, &a), &x) in y.iter_mut().zip(a).zip(x) {
        *y += a * x;
    }
}
