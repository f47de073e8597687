//! Runs of lines in which each has the pattern of the one before, moved on by one.
//!
//! Bands and stencils are mostly such runs. Their entries lie on diagonals, and a diagonal times a
//! vector needs no indices and vectorizes.

use std::ops::Range;

use sprs::SpIndex;

use super::{Indices, Lines};
use crate::kernel::panel::{self, Scratch};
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
    #[inline(always)]
    fn run_from(&self, first: usize, most: usize) -> usize {
        let (count, all) = (self.line(first).len(), &self.indices[self.span(first..first + most)]);
        if !(1..=MOST_DIAGONALS).contains(&count) {
            return 0;
        }
        let most = 1 + steps_of(&all[..all.len().min(most * count)], count, 1) / count;
        match self.starts {
            Indices::Narrow(starts) => steps_of(&starts[first..=first + most], 1, count),
            Indices::Wide(starts) => steps_of(&starts[first..=first + most], 1, count),
        }
    }

    /// The gather of a run, into y from its row `at`.
    pub(super) fn gather_run(&self, run: &Range<usize>, x: &[&[T]], y: &mut [&mut [T]], at: usize) {
        let (first, mut diagonal) = (self.line(run.start), Scratch::new());
        let diagonal = diagonal.take::<T>(run.len());
        for d in 0..first.len() {
            self.copy_diagonal(run, d, diagonal);
            let index = self.indices[first.start + d].index();
            panel::entrywise(diagonal, (x, index), (y, at), d > 0);
        }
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
        let (line, end, mut diagonal) = (self.line(run.start), first + y[0].len(), Scratch::new());
        for d in (0..line.len()).rev() {
            let index = self.indices[line.start + d].index();
            let (from, to) = (index.max(first), end.min(index + run.len()));
            if from < to {
                let lines = run.start + from - index..run.start + to - index;
                let diagonal = diagonal.take::<T>(lines.len());
                self.copy_diagonal(&lines, d, diagonal);
                let (x, at) = ((x, lines.start), from - first);
                panel::entrywise(diagonal, x, (y, at), true);
                added(y, at..to - first);
            }
        }
    }

    /// Entry number `d` of each line of a run.
    #[inline(always)]
    fn copy_diagonal(&self, run: &Range<usize>, d: usize, diagonal: &mut [T]) {
        let lines = self.values[self.span(run.clone())].chunks_exact(self.line(run.start).len());
        for (entry, line) in diagonal.iter_mut().zip(lines) {
            *entry = if self.conjugate { line[d].conjugate() } else { line[d] };
        }
    }
}

/// For how many of its first places a sequence grows by `step` over this `distance`.
#[inline(always)]
fn steps_of<I: SpIndex>(sequence: &[I], distance: usize, step: usize) -> usize {
    /// Places that are compared at once.
    const CHUNK: usize = 64;
    let (step, mut agreed) = (I::from_usize(step), 0);
    for (before, after) in sequence.chunks(CHUNK).zip(sequence[distance..].chunks(CHUNK)) {
        let off = || before.iter().zip(after).map(|(&a, &b)| (a + step) ^ b);
        if before[0] + step != after[0] || !off().fold(I::zero(), |any, off| any | off).is_zero() {
            return agreed + off().take_while(|off| off.is_zero()).count();
        }
        agreed += after.len();
    }
    agreed
}
