//! A few linear combinations of many columns.

use std::ops::Range;
use std::slice::ChunksExact;

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use super::{Lane, even_ranges, lanes, prefetch, upcoming, with_width};

/// The most combinations in a tile.
const TILE: usize = 6;
/// Columns read side by side, where the reads set the pace. Memory serves many streams more slowly.
const STREAMS: usize = 8;
/// Beyond this many real combinations arithmetic outweighs the reads,
pub(in crate::kernel) const WIDE: usize = 12;
/// and sums of this many columns pay.
const LONG_SUM: usize = 32;
/// Prefetching runs this many steps ahead of the reads. A whole column ahead is a fifth slower.
const LEAD: usize = 6;

/// Writes `Σₖ columns[k] · weights[k·out.len() + j]` to `out[j]`, or adds it. Columns beyond the
/// weights' are only prefetched.
///
/// With `PARTS = 2` the numbers are complex, as pairs of reals, and a weight is two pairs: one
/// that multiplies a number, and one that multiplies it with its parts swapped.
pub(super) struct Combine<'a, 'b, R, const PARTS: usize> {
    pub(super) columns: &'a [&'a [R]],
    pub(super) weights: &'a [R],
    pub(super) out: &'a mut [&'b mut [R]],
    pub(super) add: bool,
}

impl<R: Lane, const PARTS: usize> WithSimd for Combine<'_, '_, R, PARTS> {
    type Output = ();
    /// A tile holds `M·N` sums, M vectors of a column and one of a weight: at most 29
    /// registers of 32, or 15 of 16.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if const { S::REGISTER_COUNT >= 32 } {
            self.run::<S, 4>(simd)
        } else {
            self.run::<S, 2>(simd)
        }
    }
}

/// A column in steps of `M` vectors, with the address of the one that is read after it.
type Stream<'a, V, const M: usize> = (&'a [[V; M]], *const u8);

impl<R: Lane, const PARTS: usize> Combine<'_, '_, R, PARTS> {
    /// Real numbers in a weight.
    const WEIGHT: usize = PARTS * PARTS;

    #[inline(always)]
    fn run<S: Simd, const M: usize>(self, simd: S) {
        let (width, len, step) = (self.out.len(), self.columns[0].len(), lanes::<R, S>());
        let (steps, row) = (len / (M * step), Self::WEIGHT * width);
        let tiles: Vec<_> = even_ranges(width, TILE).collect();
        // Several tiles take turns while the rows are in the nearest cache. One runs straight through.
        let turn = if tiles.len() == 1 { steps.max(1) } else { 1 };
        // They share the prefetching too.
        let pace = 64 / tiles.len();
        let depth = if PARTS * width > WIDE { LONG_SUM } else { STREAMS };
        let mut streams: Vec<Stream<'_, R::Vector<S>, M>> = Vec::with_capacity(depth);
        for group in even_ranges(self.weights.len() / row, depth) {
            let weights = &self.weights[group.start * row..group.end * row];
            let (columns, add) = (&self.columns[group.clone()], self.add || group.start > 0);
            streams.clear();
            streams.extend(group.clone().zip(columns).map(|(k, column)| {
                let whole = cast_slice(&column[..steps * M * step]).as_chunks().0;
                (whole, upcoming(self.columns, k, group.len()).cast())
            }));
            let rows = weights.chunks_exact(row);
            for first in (0..steps).step_by(turn) {
                for (number, tile) in tiles.iter().enumerate() {
                    let (out, weights) = (&mut self.out[tile.start..], (rows.clone(), tile.start));
                    let (steps, fetch) = (first..first + turn, (number, pace));
                    with_width!(
                        N = tile.len(),
                        Self::whole::<S, M, N>(simd, &streams, steps, weights, fetch, (out, add))
                    );
                }
            }
            for at in (steps * M * step..len).step_by(step) {
                for tile in &tiles {
                    let (out, weights) = (&mut self.out[tile.start..], (rows.clone(), tile.start));
                    with_width!(
                        N = tile.len(),
                        Self::partial::<S, N>(simd, columns, at, weights, (out, add))
                    );
                }
            }
        }
    }

    /// Some steps of `N` combinations, from the `first` in each row of the weights. The tile of this
    /// `number` prefetches `pace` bytes for each line that it reads.
    #[inline(always)]
    fn whole<S: Simd, const M: usize, const N: usize>(
        simd: S,
        streams: &[Stream<'_, R::Vector<S>, M>],
        steps: Range<usize>,
        (weights, first): (ChunksExact<'_, R>, usize),
        (number, pace): (usize, usize),
        (out, add): (&mut [&mut [R]], bool),
    ) {
        let (bytes, len) = (M * size_of::<R::Vector<S>>(), M * lanes::<R, S>());
        let (lines, count) = (bytes.div_ceil(64), streams[0].0.len());
        for at in steps {
            let mut sums = [[R::Vector::<S>::zeroed(); M]; N];
            let target = at + LEAD.min(count);
            let is_past = target >= count;
            let ahead = (target - usize::from(is_past) * count) * bytes + number * lines * pace;
            for ((column, next), weights) in streams.iter().zip(weights.clone()) {
                let start = if is_past { *next } else { column.as_ptr().cast() };
                for line in 0..lines {
                    prefetch(start.wrapping_add(ahead + line * pace));
                }
                Self::accumulate(simd, &mut sums, column[at], &weights[Self::WEIGHT * first..]);
            }
            for (out, sums) in out[..N].iter_mut().zip(sums) {
                let out: &mut [R::Vector<S>] = cast_slice_mut(&mut out[at * len..][..len]);
                for (out, sum) in out.iter_mut().zip(sums) {
                    *out = if add { R::add(simd, *out, sum) } else { sum };
                }
            }
        }
    }

    /// As [`whole`](Self::whole), for what there is of one vector from row `at`.
    #[inline(always)]
    fn partial<S: Simd, const N: usize>(
        simd: S,
        columns: &[&[R]],
        at: usize,
        (weights, first): (ChunksExact<'_, R>, usize),
        (out, add): (&mut [&mut [R]], bool),
    ) {
        let mut sums = [[R::Vector::<S>::zeroed()]; N];
        for (column, weights) in columns.iter().zip(weights) {
            let x = [R::load_partial(simd, &column[at..])];
            Self::accumulate(simd, &mut sums, x, &weights[Self::WEIGHT * first..]);
        }
        for (out, [sum]) in out[..N].iter_mut().zip(sums) {
            let before = if add { R::load_partial(simd, &out[at..]) } else { Zeroable::zeroed() };
            R::store_partial(simd, &mut out[at..], R::add(simd, before, sum));
        }
    }

    /// Adds x times each of `N` weights to its sums. Swapping x in place spares `M` registers.
    #[inline(always)]
    fn accumulate<S: Simd, const M: usize, const N: usize>(
        simd: S,
        sums: &mut [[R::Vector<S>; M]; N],
        mut x: [R::Vector<S>; M],
        weights: &[R],
    ) {
        let weights = &weights[..Self::WEIGHT * N];
        for part in 0..PARTS {
            for (j, sums) in sums.iter_mut().enumerate() {
                let weight = &weights[Self::WEIGHT * j + PARTS * part..];
                let weight = if PARTS == 2 {
                    R::splat_pair(simd, [weight[0], weight[1]])
                } else {
                    weight[0].splat(simd)
                };
                for i in 0..M {
                    sums[i] = R::mul_add(simd, x[i], weight, sums[i]);
                }
            }
            for x in &mut x {
                *x = R::swap_pairs(simd, *x);
            }
        }
    }
}
