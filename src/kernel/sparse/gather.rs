//! The product that sums along lines.

use std::ops::Range;

use sprs::SpIndex;

use super::diagonals::Stretch;
use super::{LONG, Layout, Lines, TASK, TILE, same_length};
use crate::kernel::micro::{even_ranges, with_width};
use crate::kernel::panel::{Sums, rows_of};
use crate::kernel::{tall, threads};
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;

impl<T: Scalar, I: SpIndex> Lines<'_, T, I> {
    /// `yᵢ = Σⱼ aᵢⱼ xⱼ`, where `i` numbers the lines.
    pub(super) fn gather(&self, layout: &Layout, x: &[&[T]], y: &mut [&mut [T]]) {
        let pieces = threads::pieces((self.values.len() + self.count()) * x.len());
        let height = self.count().div_ceil(pieces);
        threads::map(threads::bands(y, self.count(), height), true, |(first, mut band)| {
            let end = first + band.first().map_or(0, |column| column.len());
            let later = &layout.panels[layout.panels.partition_point(|it| it.lines.end <= first)..];
            let panels = later.iter().take_while(|panel| panel.lines.start < end);
            for Stretch { lines, run } in panels.flat_map(|panel| &panel.stretches) {
                let lines = lines.start.max(first)..lines.end.min(end);
                match *run {
                    _ if lines.is_empty() => {}
                    Some(run) => self.gather_run(run, &lines, x, &mut band, lines.start - first),
                    None => even_ranges(x.len(), TILE).for_each(|tile| {
                        let (x, y) = (&x[tile.clone()], &mut band[tile.clone()]);
                        with_width!(W = tile.len(), self.gather_short::<W>(first, &lines, x, y));
                    }),
                }
            }
        });
        for rectangle in &layout.rectangles {
            let sums = tall::dots(
                &self.dense_lines(rectangle),
                &rows_of(x, &rectangle.indices),
                self.conjugate,
            );
            for (y, sums) in y.iter_mut().zip(sums.column_iter()) {
                y[rectangle.lines.clone()]
                    .iter_mut()
                    .zip(&sums)
                    .for_each(|(y, sum)| *y = sum.cast());
            }
        }
        let sums = threads::map(layout.long.clone(), pieces > 1, |line| self.gather_long(line, x));
        for (&line, sums) in layout.long.iter().zip(sums) {
            y.iter_mut().zip(sums).for_each(|(y, sum)| y[line] = sum);
        }
    }

    /// Gathers the short lines among `lines`, into a band that starts at `first`.
    fn gather_short<const W: usize>(
        &self,
        first: usize,
        lines: &Range<usize>,
        x: &[&[T]],
        y: &mut [&mut [T]],
    ) {
        let (x, rows) = (same_length::<T, W>(x), lines.start - first..lines.end - first);
        let mut y = y.iter_mut();
        let mut y: [&mut [T]; W] =
            std::array::from_fn(|_| y.next().map_or(&mut [][..], |y| &mut y[rows.clone()]));
        for (row, line) in lines.clone().enumerate() {
            let span = self.line(line);
            if span.len() <= LONG {
                y.iter_mut().zip(self.sums(span, &x)).for_each(|(y, sum)| y[row] = sum);
            }
        }
    }

    #[inline(always)]
    fn sums<const W: usize>(&self, span: Range<usize>, x: &[&[T]; W]) -> [T; W] {
        // Summing by real and imaginary parts of the entries keeps shuffles out of the loop.
        let (mut by_real, mut by_imaginary) = ([T::default(); W], [T::default(); W]);
        for (index, value) in self.entries(span) {
            let (re, im) = value.parts();
            for j in 0..W {
                by_real[j] += x[j][index].times(re);
                if T::IS_COMPLEX {
                    by_imaginary[j] += x[j][index].times(im);
                }
            }
        }
        if T::IS_COMPLEX {
            by_real.iter_mut().zip(by_imaginary).for_each(|(sum, term)| *sum += self.turn(term));
        }
        by_real
    }

    fn gather_long(&self, line: usize, x: &[&[T]]) -> Vec<T> {
        let span = self.line(line);
        let parts = threads::map(span.clone().step_by(TASK).collect(), true, |start| {
            let (mut sums, end) = (Sums::new(T::PARTS * x.len()), span.end.min(start + TASK));
            for start in (start..end).step_by(LONG) {
                for tile in even_ranges(x.len(), TILE) {
                    let terms: &mut [T::Wide] = bytemuck::cast_slice_mut(&mut sums.terms);
                    with_width!(W = tile.len(), {
                        let part = self.sums(
                            start..end.min(start + LONG),
                            &same_length::<T, W>(&x[tile.clone()]),
                        );
                        terms[tile].copy_from_slice(&part.map(Element::cast));
                    });
                }
                sums.add_terms();
            }
            sums
        });
        parts.into_iter().reduce(Sums::merge).map_or(Vec::new(), Sums::finish)
    }
}
