//! The product that spreads each line over the result.

use std::ops::Range;

use nalgebra::DMatrix;
use sprs::SpIndex;

use super::carry::{Carry, TICK};
use super::diagonals::Stretch;
use super::{LONG, Lines, PANEL, Rectangle, TILE, same_length};
use crate::kernel::micro::{even_ranges, with_width};
use crate::kernel::panel::rows_of;
use crate::kernel::tall::{self, Change};
use crate::kernel::threads;
use crate::scalar::Scalar;

impl<T: Scalar, I: SpIndex> Lines<'_, T, I> {
    /// `yⱼ = Σᵢ aᵢⱼ xᵢ`, where `i` numbers the lines. Each band of y is one task, which visits only
    /// the panels that reach it.
    ///
    /// With `add`, the sums are added to y.
    pub(super) fn scatter(&self, x: &[&[T]], y: &mut [&mut [T]], add: bool) {
        let len = y.first().map_or(0, |column| column.len());
        let parallel = threads::pieces((self.values.len() + len) * x.len()) > 1;
        let many_lines = threads::pieces(4 * self.count()) > 1;
        let crowded = self.panels().filter(|panel| self.span(panel.clone()).len() > LONG);
        let long = threads::map(crowded.collect(), many_lines, |panel| {
            panel.filter(|&line| self.line(line).len() > LONG).collect::<Vec<_>>()
        });
        let rectangles = self.rectangles(&long.concat()).0;
        let panels = threads::map(self.panels_outside(&rectangles), many_lines, |lines| {
            (self.reach(lines.clone()), lines)
        });

        // Bands that fit the cache pay only if few panels reach each of them.
        let cached = 8 * PANEL;
        let visits: usize = panels.iter().map(|(reach, _)| reach.len() / cached + 1).sum();
        let height = if visits <= 2 * panels.len() { cached } else { len };
        // A multiple of the thread count leaves none idle at the end.
        let threads = if parallel { rayon::current_num_threads() } else { 1 };
        let height = len.div_ceil(len.div_ceil(height.max(1)).next_multiple_of(threads).max(1));
        let dense = |rectangle: &Rectangle| {
            let weight = |i: usize, j: usize| x[j][rectangle.lines.start + i].cast();
            (self.dense_lines(rectangle), DMatrix::from_fn(rectangle.lines.len(), x.len(), weight))
        };
        let dense: Vec<_> = rectangles.iter().map(dense).collect();
        threads::map(threads::bands(y, len, height), parallel, |(first, mut band)| {
            if !add {
                band.iter_mut().for_each(|y| y.fill(T::default()));
            }
            self.scatter_band(&panels, x, first, &mut band);
            for (Rectangle { indices, .. }, (lines, z)) in rectangles.iter().zip(&dense) {
                let (start, end) = (indices.start.max(first), indices.end.min(first + height));
                if start < end {
                    let v = rows_of(lines, &(start - indices.start..end - indices.start));
                    let mut y: Vec<_> =
                        band.iter_mut().map(|y| &mut y[start - first..end - first]).collect();
                    tall::sweep(&mut y, Change::Add { v: &v, z, conjugate: self.conjugate }, None);
                }
            }
        });
    }

    fn panels_outside(&self, rectangles: &[Rectangle]) -> Vec<Range<usize>> {
        let starts = [0].into_iter().chain(rectangles.iter().map(|rectangle| rectangle.lines.end));
        let ends = rectangles.iter().map(|rectangle| rectangle.lines.start).chain([self.count()]);
        let cut = |(start, end): (usize, usize)| {
            (start..end).step_by(PANEL).map(move |first| first..end.min(first + PANEL))
        };
        starts.zip(ends).flat_map(cut).collect()
    }

    /// The least range that holds every index of these lines.
    fn reach(&self, lines: Range<usize>) -> Range<usize> {
        let indices = &self.indices[self.span(lines)];
        let Some(&some) = indices.first() else { return 0..0 };
        let (least, most) = crate::kernel::simd::arch().dispatch(
            #[inline(always)]
            || {
                indices
                    .iter()
                    .fold((some, some), |(least, most), &index| (least.min(index), most.max(index)))
            },
        );
        least.index()..most.index() + 1
    }

    fn scatter_band(
        &self,
        panels: &[(Range<usize>, Range<usize>)],
        x: &[&[T]],
        first: usize,
        y: &mut [&mut [T]],
    ) {
        let Some(len) = y.first().map(|y| y.len()) else { return };
        let mut tiles: Vec<_> =
            even_ranges(x.len(), TILE).map(|tile| (tile, Carry::new(len))).collect();
        let reaching =
            panels.iter().filter(|(reach, _)| reach.start < first + len && first < reach.end);
        for Stretch { lines, is_run } in
            reaching.flat_map(|(_, lines)| self.stretches(lines.clone()))
        {
            if is_run {
                self.scatter_run(&lines, x, (first, y), |y, rows| {
                    for (tile, carry) in &mut tiles {
                        carry.count(rows.clone(), &mut y[tile.clone()]);
                    }
                });
                continue;
            }
            for (tile, carry) in &mut tiles {
                let (x, y) = (&x[tile.clone()], &mut y[tile.clone()]);
                with_width!(
                    W = tile.len(),
                    self.scatter_panel::<W>(lines.clone(), x, first, y, carry)
                );
            }
        }
        tiles.into_iter().for_each(|(tile, carry)| carry.settle(&mut y[tile]));
    }

    fn scatter_panel<const W: usize>(
        &self,
        lines: Range<usize>,
        x: &[&[T]],
        first: usize,
        y: &mut [&mut [T]],
        carry: &mut Carry<T>,
    ) {
        let (x, len) = (same_length::<T, W>(x), y[0].len());
        let terms = &mut carry.terms[..len];
        let mut y = y.iter_mut();
        let y: [&mut [T]; W] =
            std::array::from_fn(|_| &mut y.next().map_or(&mut [][..], |y| &mut y[..])[..len]);
        for line in lines {
            let mut span = self.line(line);
            if span.len() > LONG / 4 {
                let below = |bound: usize| {
                    span.start
                        + self.indices[span.clone()].partition_point(|index| index.index() < bound)
                };
                span = below(first)..below(first + len);
            }
            let (mut plain, mut turned) = ([T::default(); W], [T::default(); W]);
            for j in 0..W {
                (plain[j], turned[j]) = (x[j][line], self.turn(x[j][line]));
            }
            for (index, value) in self.entries(span) {
                let row = index.wrapping_sub(first);
                if row < len {
                    let (re, im) = value.parts();
                    for j in 0..W {
                        let term = plain[j].times(re);
                        y[j][row] += if T::IS_COMPLEX { term + turned[j].times(im) } else { term };
                    }
                    terms[row] = terms[row].wrapping_add(TICK);
                    if terms[row] == 0 {
                        let mut part = [T::default(); TILE];
                        (0..W).for_each(|j| part[j] = std::mem::take(&mut y[j][row]));
                        carry.parts.push((row, part));
                    }
                }
            }
        }
    }
}
