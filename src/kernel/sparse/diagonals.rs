//! Runs of lines in which each has the pattern of the one before, moved on by one.
//!
//! Bands and stencils are mostly such runs. Their entries lie on diagonals, and a diagonal times a
//! vector needs no indices and vectorizes.

use std::ops::Range;

use sprs::SpIndex;

use super::{Indices, Lines};
use crate::kernel::micro::{CONSTANT_BYTES, Diagonals};
use crate::kernel::panel::{self, Scratch};
use crate::scalar::Scalar;

/// A shorter run does not repay the copy of its values.
const SHORTEST: usize = 16;
/// A run is cut here, so that a diagonal and its two vectors stay in the L1 cache.
const LONGEST: usize = 512;
/// Lines with more entries vectorize well enough along themselves.
const MOST_DIAGONALS: usize = 32;

/// The diagonals of a run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Run {
    Varying,
    /// Every line has the values of the first, so the others need not be read.
    Constant,
}

/// Consecutive lines, and the run that they are, if any.
#[derive(Debug)]
pub(super) struct Stretch {
    pub(super) lines: Range<usize>,
    pub(super) run: Option<Run>,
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
                Some(last) if last.run.is_none() && !is_run => last.lines.end = end,
                _ => stretches.push(Stretch {
                    lines: lines.start..end,
                    run: is_run.then(|| self.kind_of_run(lines.start..end)),
                }),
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

    fn kind_of_run(&self, lines: Range<usize>) -> Run {
        let line = self.line(lines.start).len() * size_of::<T>();
        let bytes: &[u8] = bytemuck::cast_slice(&self.values[self.span(lines)]);
        if bytes[line..] == bytes[..bytes.len() - line] { Run::Constant } else { Run::Varying }
    }

    /// The gather of some `lines` of a run, into y from its row `at`.
    pub(super) fn gather_run(
        &self,
        run: Run,
        lines: &Range<usize>,
        x: &[&[T]],
        y: &mut [&mut [T]],
        at: usize,
    ) {
        let (indices, mut offsets) = (&self.indices[self.line(lines.start)], [0; MOST_DIAGONALS]);
        offsets.iter_mut().zip(indices).for_each(|(offset, index)| *offset = index.index());
        let mut scratch = Scratch::new();
        let diagonals = self.diagonals(run, lines, 0, &offsets[..indices.len()], &mut scratch);
        panel::stencil(diagonals, x, (y, at), false);
    }

    /// The scatter of a run, into the band y that starts at row `first`. Each row gets its terms in
    /// the order of the lines. Calls `added(y, rows)` after each diagonal.
    pub(super) fn scatter_run(
        &self,
        run: Run,
        lines: &Range<usize>,
        x: &[&[T]],
        (first, y): (usize, &mut [&mut [T]]),
        mut added: impl FnMut(&mut [&mut [T]], Range<usize>),
    ) {
        let (line, end, mut scratch) = (self.line(lines.start), first + y[0].len(), Scratch::new());
        for d in (0..line.len()).rev() {
            let index = self.indices[line.start + d].index();
            let (from, to) = (index.max(first), end.min(index + lines.len()));
            if from < to {
                let lines = lines.start + from - index..lines.start + to - index;
                let offset = [lines.start];
                let diagonal = self.diagonals(run, &lines, d, &offset, &mut scratch);
                panel::stencil(diagonal, x, (y, from - first), true);
                added(y, from - first..to - first);
            }
        }
    }

    /// Copies diagonals of a run, one for each offset, from number `first` on.
    #[inline(always)]
    fn diagonals<'s>(
        &self,
        run: Run,
        lines: &Range<usize>,
        first: usize,
        offsets: &'s [usize],
        scratch: &'s mut Scratch,
    ) -> Diagonals<'s, T> {
        let (are_constant, len) = (run == Run::Constant, lines.len());
        let stride = if are_constant { CONSTANT_BYTES / size_of::<T>() } else { len };
        let (values, count) =
            (&self.values[self.span(lines.clone())], self.line(lines.start).len());
        let entries = scratch.take::<T>(offsets.len() * stride);
        let entry = |value: T| if self.conjugate { value.conjugate() } else { value };
        for (d, diagonal) in (first..).zip(entries.chunks_exact_mut(stride)) {
            if are_constant {
                diagonal.fill(entry(values[d]));
            } else {
                let lines = values.chunks_exact(count);
                diagonal.iter_mut().zip(lines).for_each(|(to, line)| *to = entry(line[d]));
            }
        }
        Diagonals { entries, len, are_constant, offsets }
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
