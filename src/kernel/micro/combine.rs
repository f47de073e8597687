//! A few linear combinations of many columns.

use bytemuck::Zeroable;
use pulp::{Simd, WithSimd};

use super::{Lane, TILE, even_ranges, lanes, load, prefetch, upcoming, with_width};

/// Columns read side by side. The hardware prefetcher follows no more streams than this.
const STREAMS: usize = 16;

pub(super) struct Combine<'a, R> {
    pub(super) columns: &'a [&'a [R]],
    pub(super) weights: &'a [R],
    pub(super) out: &'a mut [R],
    pub(super) stride: usize,
}

impl<R: Lane> WithSimd for Combine<'_, R> {
    type Output = ();
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if S::REGISTER_COUNT >= 32 { self.run::<S, 4>(simd) } else { self.run::<S, 2>(simd) }
    }
}

/// A column with the address to prefetch while reading it.
type Stream<'a, R> = (&'a [R], *const R);

impl<R: Lane> Combine<'_, R> {
    #[inline(always)]
    fn run<S: Simd, const M: usize>(self, simd: S) {
        let (width, stride, step) = (self.out.len() / self.stride, self.stride, lanes::<R, S>());
        if self.columns.is_empty() {
            return self.out.fill(R::zeroed());
        }
        let tiles: Vec<_> = even_ranges(width, TILE).collect();
        let share = M.div_ceil(tiles.len());
        // Once arithmetic outweighs the reads, longer sums save traffic to `out`.
        let depth = if width > 2 * TILE { 2 * STREAMS } else { STREAMS };
        let mut streams: Vec<Stream<'_, R>> = Vec::with_capacity(depth);
        for group in even_ranges(self.columns.len(), depth) {
            let weights = &self.weights[group.start * width..group.end * width];
            let first = group.start == 0;
            streams.clear();
            streams.extend(
                group.clone().map(|k| (self.columns[k], upcoming(self.columns, k, group.len()))),
            );
            let (len, mut at) = (streams[0].0.len(), 0);
            while at < len {
                let whole = at + M * step <= len;
                for (number, tile) in tiles.iter().enumerate() {
                    let (weights, out) =
                        (&weights[tile.start..], &mut self.out[tile.start * stride + at..]);
                    // Each tile prefetches a few of the M vectors.
                    let fetch =
                        (at + number * share * step, share.min(M.saturating_sub(number * share)));
                    with_width!(N = tile.len(), {
                        if whole {
                            let sums = combine_tile::<R, S, M, N>(
                                simd, &streams, at, weights, width, fetch,
                            );
                            add_tile::<R, S, M, N>(simd, sums, out, stride, first);
                        } else {
                            let sums = combine_tile::<R, S, 1, N>(
                                simd,
                                &streams,
                                at,
                                weights,
                                width,
                                (0, 0),
                            );
                            add_tile::<R, S, 1, N>(simd, sums, out, stride, first);
                        }
                    });
                }
                at += if whole { M * step } else { step };
            }
        }
    }
}

/// `M` vectors of rows, from `at`, of `N` combinations. With `M = 1` the vector may be partial.
#[inline(always)]
fn combine_tile<R: Lane, S: Simd, const M: usize, const N: usize>(
    simd: S,
    streams: &[Stream<'_, R>],
    at: usize,
    weights: &[R],
    width: usize,
    (fetch_from, fetch_count): (usize, usize),
) -> [[R::Vector<S>; M]; N] {
    let step = lanes::<R, S>();
    let mut sums = [[R::Vector::<S>::zeroed(); M]; N];
    let mut x = [R::Vector::<S>::zeroed(); M];
    for ((column, next), weights) in streams.iter().zip(weights.chunks(width)) {
        if M == 1 {
            x[0] = R::load_partial(simd, &column[at..]);
        } else {
            let rows = &column[at..at + M * step];
            for (i, x) in x.iter_mut().enumerate() {
                *x = load::<R, S>(rows, i * step);
                if i < fetch_count {
                    prefetch(next.wrapping_add(fetch_from + i * step));
                }
            }
        }
        for (sums, weight) in sums.iter_mut().zip(&weights[..N]) {
            let weight = weight.splat(simd);
            for i in 0..M {
                sums[i] = R::mul_add(simd, x[i], weight, sums[i]);
            }
        }
    }
    sums
}

/// Adds a tile of sums to `out`, or writes it there if it is the `first`.
#[inline(always)]
fn add_tile<R: Lane, S: Simd, const M: usize, const N: usize>(
    simd: S,
    sums: [[R::Vector<S>; M]; N],
    out: &mut [R],
    stride: usize,
    first: bool,
) {
    let step = lanes::<R, S>();
    for (j, sums) in sums.into_iter().enumerate() {
        let out = &mut out[j * stride..j * stride + M * step];
        for (i, sum) in sums.into_iter().enumerate() {
            let total = if first { sum } else { R::add(simd, load::<R, S>(out, i * step), sum) };
            out[i * step..(i + 1) * step].copy_from_slice(bytemuck::cast_slice(&[total]));
        }
    }
}
