//! Threaded block products with a compressed sparse matrix and with its transpose.
//!
//! A *line* is a row of a CSR matrix or a column of a CSC one. Either way, one product gathers
//! along lines and the other scatters from them. Both go through the matrix panel by panel, so it
//! is read from memory once however wide the block is.

use std::ops::Range;

use nalgebra::DMatrix;
use sprs::{CsMatViewI, SpIndex};

use super::micro::{even_ranges, with_width};
use super::panel::{Sums, rows_of};
use super::tall::{self, Change};
use super::threads;
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;

/// Lines in a panel.
const PANEL: usize = 1024;
/// Columns of the block that go through a panel together.
const TILE: usize = 6;
/// Lines with more entries are summed in parts of this many, which keeps their rounding error small.
const LONG: usize = 128;
/// Entries that are worth a task of their own.
const TASK: usize = 1 << 14;

/// The lines of a sparse matrix, conjugated or not.
pub(crate) struct Lines<'a, T, I, P> {
    starts: &'a [P],
    indices: &'a [I],
    values: &'a [T],
    conjugate: bool,
}

/// Consecutive lines that fill the same range of indices. They go to the dense kernels.
struct Rectangle {
    lines: Range<usize>,
    indices: Range<usize>,
}

impl<'a, T: Scalar, I: SpIndex, P: SpIndex> Lines<'a, T, I, P> {
    pub(crate) fn new(matrix: CsMatViewI<'a, T, I, P>, conjugate: bool) -> Self {
        let (starts, indices, values) = matrix.into_raw_storage();
        Self { starts, indices, values, conjugate }
    }

    fn count(&self) -> usize {
        self.starts.len() - 1
    }

    /// Where the entries of a range of lines lie. A view's pointers need not start at 0.
    #[inline(always)]
    fn span(&self, lines: Range<usize>) -> Range<usize> {
        let origin = self.starts[0].index();
        self.starts[lines.start].index() - origin..self.starts[lines.end].index() - origin
    }

    #[inline(always)]
    fn line(&self, line: usize) -> Range<usize> {
        self.span(line..line + 1)
    }

    #[inline(always)]
    fn entries(&self, span: Range<usize>) -> impl Iterator<Item = (usize, T)> {
        let entries = self.indices[span.clone()].iter().zip(&self.values[span]);
        entries.map(|(index, &value)| (index.index(), value))
    }

    fn panels(&self) -> impl Iterator<Item = Range<usize>> {
        (0..self.count()).step_by(PANEL).map(|first| first..self.count().min(first + PANEL))
    }

    /// The rectangles among the long lines, which are given in order, and the other long lines.
    fn rectangles(&self, long: &[usize]) -> (Vec<Rectangle>, Vec<usize>) {
        let filled = |line: usize| {
            let indices = &self.indices[self.line(line)];
            let range = indices[0].index()..indices[indices.len() - 1].index() + 1;
            (range.len() == indices.len()).then_some(range)
        };
        let (mut rectangles, mut others) = (Vec::new(), Vec::new());
        for group in long.chunk_by(|&a, &b| a + 1 == b && filled(a) == filled(b)) {
            match filled(group[0]) {
                Some(indices) if indices.len() * group.len() >= TASK => {
                    rectangles.push(Rectangle { lines: group[0]..group[0] + group.len(), indices });
                }
                _ => others.extend(group),
            }
        }
        (rectangles, others)
    }

    fn dense_lines(&self, rectangle: &Rectangle) -> Vec<&[T]> {
        rectangle.lines.clone().map(|line| &self.values[self.line(line)]).collect()
    }

    /// `yᵢ = Σⱼ aᵢⱼ xⱼ`, where `i` numbers the lines.
    pub(crate) fn gather(&self, x: &[&[T]], y: &mut [&mut [T]]) {
        let pieces = threads::pieces((self.values.len() + self.count()) * x.len());
        let height = self.count().div_ceil(pieces);
        let long =
            threads::map(threads::bands(y, self.count(), height), true, |(first, mut band)| {
                let (mut long, len) = (Vec::new(), band.first().map_or(0, |column| column.len()));
                for start in (0..len).step_by(PANEL) {
                    let rows = start..len.min(start + PANEL);
                    for tile in even_ranges(x.len(), TILE) {
                        let (x, y) = (&x[tile.clone()], &mut band[tile.clone()]);
                        let met = with_width!(
                            W = tile.len(),
                            self.gather_short::<W>(first, rows.clone(), x, y)
                        );
                        long.extend(met.into_iter().filter(|_| tile.start == 0));
                    }
                }
                long
            });
        let (rectangles, others) = self.rectangles(&long.concat());
        for rectangle in rectangles {
            let sums = tall::dots(
                &self.dense_lines(&rectangle),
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
        let sums = threads::map(others.clone(), pieces > 1, |line| self.gather_long(line, x));
        for (line, sums) in others.into_iter().zip(sums) {
            y.iter_mut().zip(sums).for_each(|(y, sum)| y[line] = sum);
        }
    }

    /// Gathers the short lines among `rows` of a band that starts at `first`, and returns the long ones.
    fn gather_short<const W: usize>(
        &self,
        first: usize,
        rows: Range<usize>,
        x: &[&[T]],
        y: &mut [&mut [T]],
    ) -> Vec<usize> {
        let x = same_length::<T, W>(x);
        let mut y = y.iter_mut();
        let mut y: [&mut [T]; W] =
            std::array::from_fn(|_| y.next().map_or(&mut [][..], |y| &mut y[rows.clone()]));
        let mut long = Vec::new();
        for (row, line) in (first + rows.start..first + rows.end).enumerate() {
            let span = self.line(line);
            if span.len() > LONG {
                long.push(line);
                continue;
            }
            y.iter_mut().zip(self.sums(span, &x)).for_each(|(y, sum)| y[row] = sum);
        }
        long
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

    /// `i x`, or `−i x` if the entries are conjugated.
    #[inline(always)]
    fn turn(&self, x: T) -> T {
        let ((re, im), sign) = (x.parts(), if self.conjugate { -1.0 } else { 1.0 });
        T::from_parts(-im, re).times(sign)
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

    /// `yⱼ = Σᵢ aᵢⱼ xᵢ`, where `i` numbers the lines. Each band of y is one task, which visits only
    /// the panels that reach it.
    ///
    /// With `add`, the sums are added to y.
    pub(crate) fn scatter(&self, x: &[&[T]], y: &mut [&mut [T]], add: bool) {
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
        let height =
            height.min(len.div_ceil(if parallel { rayon::current_num_threads() } else { 1 }));
        let popular = self.popular_indices();
        let dense = |rectangle: &Rectangle| {
            let weight = |i: usize, j: usize| x[j][rectangle.lines.start + i].cast();
            (self.dense_lines(rectangle), DMatrix::from_fn(rectangle.lines.len(), x.len(), weight))
        };
        let dense: Vec<_> = rectangles.iter().map(dense).collect();
        threads::map(threads::bands(y, len, height), parallel, |(first, mut band)| {
            if !add {
                band.iter_mut().for_each(|y| y.fill(T::default()));
            }
            self.scatter_band(&panels, &popular, x, first, &mut band);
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
        let (least, most) = pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                indices
                    .iter()
                    .fold((some, some), |(least, most), &index| (least.min(index), most.max(index)))
            },
        );
        least.index()..most.index() + 1
    }

    /// Indices that a sample shows in many lines. A plain running sum would lose digits there.
    fn popular_indices(&self) -> Vec<usize> {
        const SAMPLES: usize = 256;
        if self.count() < 4 * PANEL {
            return Vec::new();
        }
        let sample = (0..SAMPLES)
            .map(|i| self.line(i * self.count() / SAMPLES))
            .filter(|span| span.len() <= 2 * LONG);
        let mut seen: Vec<usize> =
            sample.flat_map(|span| self.indices[span].iter().map(|index| index.index())).collect();
        seen.sort_unstable();
        seen.chunk_by(|a, b| a == b).filter(|hits| hits.len() >= 8).map(|hits| hits[0]).collect()
    }

    fn scatter_band(
        &self,
        panels: &[(Range<usize>, Range<usize>)],
        popular: &[usize],
        x: &[&[T]],
        first: usize,
        y: &mut [&mut [T]],
    ) {
        let end = first + y.first().map_or(0, |y| y.len());
        let popular: Vec<_> = popular
            .iter()
            .filter(|index| (first..end).contains(index))
            .map(|index| index - first)
            .collect();
        let mut sums = Sums::new(T::PARTS * popular.len() * y.len());
        for (_, lines) in panels.iter().filter(|(reach, _)| reach.start < end && first < reach.end)
        {
            for tile in even_ranges(x.len(), TILE) {
                let (x, y) = (&x[tile.clone()], &mut y[tile.clone()]);
                with_width!(W = tile.len(), self.scatter_panel::<W>(lines.clone(), x, first, y));
            }
            let mut terms = bytemuck::cast_slice_mut::<f64, T::Wide>(&mut sums.terms).iter_mut();
            for y in y.iter_mut() {
                popular
                    .iter()
                    .zip(&mut terms)
                    .for_each(|(&row, term)| *term = std::mem::take(&mut y[row]).cast());
            }
            sums.add_terms();
        }
        let mut sums = sums.finish().into_iter();
        y.iter_mut().for_each(|y| {
            popular.iter().zip(&mut sums).for_each(|(&row, sum): (_, T)| y[row] += sum)
        });
    }

    fn scatter_panel<const W: usize>(
        &self,
        lines: Range<usize>,
        x: &[&[T]],
        first: usize,
        y: &mut [&mut [T]],
    ) {
        let (x, len) = (same_length::<T, W>(x), y[0].len());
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
                }
            }
        }
    }
}

/// `W` columns that the compiler knows to be equally long, so that one bounds check serves all.
#[inline(always)]
fn same_length<'a, T, const W: usize>(x: &[&'a [T]]) -> [&'a [T]; W] {
    std::array::from_fn(|j| &x[j][..x[0].len()])
}
