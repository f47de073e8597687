//! The dot products of many columns with a few.

use bytemuck::Zeroable;
use pulp::{Simd, WithSimd};

use super::{Lane, TILE, even_ranges, lanes, load, prefetch, upcoming, with_width};

/// Columns that stay in the L2 cache while every tile of the narrow side meets them.
const STRIPE: usize = 16;

pub(super) struct Dots<'a, R> {
    pub(super) left: &'a [&'a [R]],
    pub(super) right: &'a [&'a [R]],
    pub(super) out: &'a mut [f64],
}

impl<R: Lane> WithSimd for Dots<'_, R> {
    type Output = ();
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if S::REGISTER_COUNT >= 32 { self.run::<S, 4>(simd) } else { self.run::<S, 2>(simd) }
    }
}

impl<R: Lane> Dots<'_, R> {
    #[inline(always)]
    fn run<S: Simd, const M: usize>(self, simd: S) {
        let (width, count) = (self.right.len(), self.left.len());
        // A narrow `right` stays in the L1 cache. A wide one goes tile by tile past a stripe of `left`.
        let (stripe, tiles) = (if width > 8 { STRIPE } else { M }, width.div_ceil(TILE));
        for start in (0..count).step_by(stripe) {
            for (number, tile) in even_ranges(width, TILE).enumerate() {
                let right = &self.right[tile.clone()];
                // Each tile prefetches its share of the rows of the next stripe.
                let (skip, pace) =
                    (number * right[0].len() / tiles, lanes::<R, S>().div_ceil(tiles));
                for first in (start..count.min(start + stripe)).step_by(M) {
                    let left = &self.left[first..count.min(first + M)];
                    let next = std::array::from_fn(|i| {
                        upcoming(self.left, (first + i).min(count - 1), stripe).wrapping_add(skip)
                    });
                    let out = &mut self.out[first * width + tile.start..];
                    with_width!(N = tile.len(), {
                        let totals = dots_tile::<R, S, M, N>(simd, left, right, next, pace);
                        for (out, totals) in out.chunks_mut(width).zip(&totals[..left.len()]) {
                            out[..N].copy_from_slice(totals);
                        }
                    });
                }
            }
        }
    }
}

/// Up to `M × N` dot products, each summed in a register. Prefetches from `next`, `pace` entries for
/// each vector that it reads.
#[inline(always)]
fn dots_tile<R: Lane, S: Simd, const M: usize, const N: usize>(
    simd: S,
    left: &[&[R]],
    right: &[&[R]],
    next: [*const R; M],
    pace: usize,
) -> [[f64; N]; M] {
    let (len, step) = (right[0].len(), lanes::<R, S>());
    let (mut a, mut b): ([&[R]; M], [&[R]; N]) = ([&[]; M], [&[]; N]);
    for i in 0..M {
        // A short tile repeats its last column.
        a[i] = &left[i.min(left.len() - 1)][..len];
    }
    for j in 0..N {
        b[j] = &right[j][..len];
    }
    let mut sums = [[R::Vector::<S>::zeroed(); N]; M];
    let mut x = [R::Vector::<S>::zeroed(); M];
    macro_rules! accumulate {
        (|$column:ident| $load:expr) => {
            for (x, $column) in x.iter_mut().zip(a) {
                *x = $load;
            }
            for (j, $column) in b.into_iter().enumerate() {
                let y = $load;
                for i in 0..M {
                    sums[i][j] = R::mul_add(simd, x[i], y, sums[i][j]);
                }
            }
        };
    }
    let (mut at, mut ahead) = (0, 0);
    while at + step <= len {
        for next in next {
            prefetch(next.wrapping_add(ahead));
        }
        accumulate!(|column| load::<R, S>(column, at));
        (at, ahead) = (at + step, ahead + pace);
    }
    if at < len {
        accumulate!(|column| R::load_partial(simd, &column[at..]));
    }
    let mut totals = [[0.0; N]; M];
    for i in 0..M {
        for j in 0..N {
            totals[i][j] = R::total(simd, sums[i][j]).into();
        }
    }
    totals
}
