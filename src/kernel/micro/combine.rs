//! A few linear combinations of many columns.

use bytemuck::Zeroable;
use pulp::{Simd, WithSimd};

use super::{Lane, even_ranges, lanes, load, prefetch, upcoming, with_width};

/// Columns read side by side, where the reads set the pace. Memory serves many streams more slowly.
const STREAMS: usize = 6;
/// Beyond this many real combinations arithmetic outweighs the reads,
const WIDE: usize = 12;
/// and sums of this many columns pay.
const LONG_SUM: usize = 32;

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
    /// A tile holds `M·N` sums, `PARTS·M` vectors of a column and `PARTS` of a weight: at most 30
    /// registers of 32, or all 16.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if const { S::REGISTER_COUNT >= 32 } {
            self.run::<S, 4>(simd)
        } else {
            self.run::<S, 2>(simd)
        }
    }
}

/// A column with the address to prefetch while reading it.
type Stream<'a, R> = (&'a [R], *const R);

impl<R: Lane, const PARTS: usize> Combine<'_, '_, R, PARTS> {
    const TILE: usize = 7 - PARTS;
    /// Real numbers in a weight.
    const WEIGHT: usize = PARTS * PARTS;

    #[inline(always)]
    fn run<S: Simd, const M: usize>(self, simd: S) {
        let (width, add) = (self.out.len(), self.add);
        let (step, row) = (lanes::<R, S>(), Self::WEIGHT * width);
        let tiles: Vec<_> = even_ranges(width, Self::TILE).collect();
        // Each tile prefetches a few of the lines that the M vectors fill.
        let lines = (M * size_of::<R::Vector<S>>()).div_ceil(64);
        let (share, line) = (lines.div_ceil(tiles.len()), 64 / size_of::<R>());
        let depth = if PARTS * width > WIDE { LONG_SUM } else { STREAMS };
        let mut streams: Vec<Stream<'_, R>> = Vec::with_capacity(depth);
        for group in even_ranges(self.weights.len() / row, depth) {
            let weights = &self.weights[group.start * row..group.end * row];
            let add = add || group.start > 0;
            streams.clear();
            streams.extend(
                group.clone().map(|k| (self.columns[k], upcoming(self.columns, k, group.len()))),
            );
            let (len, mut at) = (streams[0].0.len(), 0);
            while at < len {
                let whole = at + M * step <= len;
                for (number, tile) in tiles.iter().enumerate() {
                    let weights = (&weights[Self::WEIGHT * tile.start..], row);
                    let out = &mut self.out[tile.clone()];
                    let fetch = (
                        at + number * share * line,
                        share.min(lines.saturating_sub(number * share)),
                    );
                    with_width!(
                        N = tile.len(),
                        if const { N <= Self::TILE } {
                            if whole {
                                let sums =
                                    Self::tile::<S, M, N>(simd, &streams, at, weights, fetch);
                                add_tile::<R, S, M, N>(simd, sums, out, at, add);
                            } else {
                                let sums =
                                    Self::tile::<S, 1, N>(simd, &streams, at, weights, (0, 0));
                                add_tile::<R, S, 1, N>(simd, sums, out, at, add);
                            }
                        }
                    );
                }
                at += if whole { M * step } else { step };
            }
        }
    }

    /// `M` vectors of rows, from `at`, of `N` combinations. With `M = 1` the vector may be partial.
    #[inline(always)]
    fn tile<S: Simd, const M: usize, const N: usize>(
        simd: S,
        streams: &[Stream<'_, R>],
        at: usize,
        (weights, row): (&[R], usize),
        (fetch_from, fetch_count): (usize, usize),
    ) -> [[R::Vector<S>; M]; N] {
        let step = lanes::<R, S>();
        let mut sums = [[R::Vector::<S>::zeroed(); M]; N];
        let (mut x, mut swapped) = ([R::Vector::<S>::zeroed(); M], [R::Vector::<S>::zeroed(); M]);
        for (k, (column, next)) in streams.iter().enumerate() {
            if M == 1 {
                x[0] = R::load_partial(simd, &column[at..]);
            } else {
                let rows = &column[at..at + M * step];
                for (i, x) in x.iter_mut().enumerate() {
                    *x = load::<R, S>(rows, i * step);
                    if i < fetch_count {
                        prefetch(next.wrapping_add(fetch_from + i * 64 / size_of::<R>()));
                    }
                }
            }
            if PARTS == 2 {
                for i in 0..M {
                    swapped[i] = R::swap_pairs(simd, x[i]);
                }
            }
            let weights = &weights[k * row..k * row + Self::WEIGHT * N];
            for (j, sums) in sums.iter_mut().enumerate() {
                let weight = &weights[Self::WEIGHT * j..];
                let real = if PARTS == 2 {
                    R::splat_pair(simd, [weight[0], weight[1]])
                } else {
                    weight[0].splat(simd)
                };
                for i in 0..M {
                    sums[i] = R::mul_add(simd, x[i], real, sums[i]);
                }
                if PARTS == 2 {
                    let imaginary = R::splat_pair(simd, [weight[2], weight[3]]);
                    for i in 0..M {
                        sums[i] = R::mul_add(simd, swapped[i], imaginary, sums[i]);
                    }
                }
            }
        }
        sums
    }
}

/// Adds a tile of sums to `out` from row `at`, or writes it there.
#[inline(always)]
fn add_tile<R: Lane, S: Simd, const M: usize, const N: usize>(
    simd: S,
    sums: [[R::Vector<S>; M]; N],
    out: &mut [&mut [R]],
    at: usize,
    add: bool,
) {
    let step = lanes::<R, S>();
    for (j, sums) in sums.into_iter().enumerate() {
        if M == 1 {
            let out = &mut out[j][at..];
            let before = if add { R::load_partial(simd, out) } else { Zeroable::zeroed() };
            R::store_partial(simd, out, R::add(simd, before, sums[0]));
            continue;
        }
        let out = &mut out[j][at..at + M * step];
        for (i, sum) in sums.into_iter().enumerate() {
            let total = if add { R::add(simd, load::<R, S>(out, i * step), sum) } else { sum };
            out[i * step..(i + 1) * step].copy_from_slice(bytemuck::cast_slice(&[total]));
        }
    }
}
