//! The product that spreads each line over the result.

use std::ops::Range;

use nalgebra::DMatrix;
use sprs::SpIndex;

use super::carry::{Carry, TICK};
use super::diagonals::Stretch;
use super::{LONG, Layout, Lines, PANEL, Rectangle, TILE, same_length};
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
    pub(super) fn scatter(&self, layout: &Layout, x: &[&[T]], y: &mut [&mut [T]], add: bool) {
        let len = y.first().map_or(0, |column| column.len());
        let parallel = threads::pieces((self.values.len() + len) * x.len()) > 1;
        let (rectangles, reaches) = (&layout.rectangles, self.reaches(layout));

        // Bands that fit the cache pay only if few panels reach each of them.
        let cached = 8 * PANEL;
        let visits: usize = reaches.iter().map(|reach| reach.len() / cached + 1).sum();
        let height = if visits <= 2 * reaches.len() { cached } else { len };
        // A multiple of the thread count leaves none idle at the end.
        let threads = if parallel { rayon::current_num_threads() } else { 1 };
        let height = len.div_ceil(len.div_ceil(height.max(1)).next_multiple_of(threads).max(1));
        let dense = |rectangle: &Rectangle| {
            let weight = |i: usize, j: usize| x[j][rectangle.lines.start + i].cast();
            (self.dense_lines(rectangle), DMatrix::from_fn(rectangle.lines.len(), x.len(), weight))
        };
        let dense: Vec<_> = rectangles.iter().map(dense).collect();
        threads::map(threads::bands(y, len, height), parallel, |(first, mut band)| {
            // Where a rectangle spans the band, its sums are written and the band needs no clearing.
            let (mut add, last) = (add, len.min(first + height));
            for (Rectangle { indices, .. }, (lines, z)) in rectangles.iter().zip(&dense) {
                let (start, end) = (indices.start.max(first), indices.end.min(last));
                if start >= end {
                    continue;
                }
                if !add && (start, end) != (first, last) {
                    band.iter_mut().for_each(|y| y.fill(T::default()));
                    add = true;
                }
                let v = &rows_of(lines, &(start - indices.start..end - indices.start));
                let mut y: Vec<_> =
                    band.iter_mut().map(|y| &mut y[start - first..end - first]).collect();
                tall::sweep(&mut y, Change::Combine { v, z, conjugate: self.conjugate, add }, None);
                add = true;
            }
            if !add {
                band.iter_mut().for_each(|y| y.fill(T::default()));
            }
            let panels = layout.panels.iter().zip(reaches);
            let reaching = panels.filter(|(_, it)| it.start < first + height && first < it.end);
            self.scatter_band(reaching.flat_map(|(it, _)| &it.stretches), x, first, &mut band);
        });
    }

    fn scatter_band<'s>(
        &self,
        stretches: impl Iterator<Item = &'s Stretch>,
        x: &[&[T]],
        first: usize,
        y: &mut [&mut [T]],
    ) {
        let Some(len) = y.first().map(|y| y.len()) else { return };
        let mut tiles: Vec<_> =
            even_ranges(x.len(), TILE).map(|tile| (tile, Carry::new(len))).collect();
        for Stretch { lines, run } in stretches {
            if let &Some(run) = run {
                self.scatter_run(run, lines, x, (first, y), |y, rows| {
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
