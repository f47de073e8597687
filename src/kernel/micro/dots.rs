//! The dot products of many columns with a few.

use bytemuck::Zeroable;
use pulp::{Simd, WithSimd};

use super::{Lane, even_ranges, lanes, load, prefetch, upcoming, with_width};

/// Columns that stay in the L2 cache while every tile of the narrow side meets them.
const STRIPE: usize = 12;
/// A narrow side of up to this many real columns stays in the cache as a whole.
const NARROW: usize = 10;
/// Terms that a lane adds up before it starts again, which keeps its rounding error small.
const RUN: usize = 64;

/// Sets `out[i·right.len() + j]` to `left[i]ᵀ right[j]`, with the left side conjugated if asked.
/// Columns of the left side beyond the rows of `out` are only prefetched.
///
/// With `PARTS = 2` the numbers are complex, as pairs of reals.
pub(super) struct Dots<'a, R, const PARTS: usize> {
    pub(super) left: &'a [&'a [R]],
    pub(super) right: &'a [&'a [R]],
    pub(super) conjugate: bool,
    pub(super) out: &'a mut [f64],
}

impl<R: Lane, const PARTS: usize> WithSimd for Dots<'_, R, PARTS> {
    type Output = ();
    /// A tile holds `PARTS·M·N` sums, M vectors of the left side and one of the right: at most
    /// 29 registers of 32, or all 16. Each shape is filled by a block of four, the usual width.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if const { S::REGISTER_COUNT >= 32 && PARTS == 1 } {
            self.run::<S, 4, 6>(simd)
        } else if const { S::REGISTER_COUNT >= 32 || PARTS == 1 } {
            self.run::<S, 3, 4>(simd)
        } else {
            self.run::<S, 3, 2>(simd)
        }
    }
}

impl<R: Lane, const PARTS: usize> Dots<'_, R, PARTS> {
    #[inline(always)]
    fn run<S: Simd, const M: usize, const TILE: usize>(self, simd: S) {
        let width = self.right.len();
        let count = self.out.len() / (PARTS * width).max(1);
        let (stripe, tiles) =
            (if PARTS * width > NARROW { STRIPE } else { M }, width.div_ceil(TILE));
        let distance = if self.left.len() > count { count } else { stripe };
        // Im a*b and Re aᵀb are the even lanes minus the odd ones.
        let mut signs = [R::splat_pair(simd, [R::PLUS_MINUS[0]; 2]); 2];
        signs[usize::from(self.conjugate)] = R::splat_pair(simd, R::PLUS_MINUS);
        for start in (0..count).step_by(stripe) {
            for (number, tile) in even_ranges(width, TILE).enumerate() {
                let right = &self.right[tile.clone()];
                // Each tile prefetches its share of the rows of the next stripe.
                let (skip, pace) =
                    (number * right[0].len() / tiles, lanes::<R, S>().div_ceil(tiles));
                for first in (start..count.min(start + stripe)).step_by(M) {
                    let left = &self.left[first..count.min(first + M)];
                    let next = std::array::from_fn(|i| {
                        upcoming(self.left, (first + i).min(count - 1), distance).wrapping_add(skip)
                    });
                    let out = &mut self.out[PARTS * (first * width + tile.start)..];
                    with_width!(
                        N = tile.len(),
                        if const { N <= TILE } {
                            let sums =
                                dots_tile::<R, S, PARTS, M, N>(simd, left, right, next, pace);
                            for (i, sums) in sums[..left.len()].iter().enumerate() {
                                let out = &mut out[i * PARTS * width..][..PARTS * N];
                                for j in 0..N {
                                    finish::<R, S, PARTS>(
                                        simd,
                                        &sums[j],
                                        signs,
                                        &mut out[PARTS * j..],
                                    );
                                }
                            }
                        }
                    );
                }
            }
        }
    }
}

/// Adds up the lanes of `a·b`, and for complex numbers those of a times b with its parts swapped,
/// each with its `signs`.
#[inline(always)]
fn finish<R: Lane, S: Simd, const PARTS: usize>(
    simd: S,
    sums: &[R::Vector<S>; PARTS],
    signs: [R::Vector<S>; 2],
    out: &mut [f64],
) {
    for part in 0..PARTS {
        let signed = if PARTS == 2 {
            R::mul_add(simd, sums[part], signs[part], Zeroable::zeroed())
        } else {
            sums[part]
        };
        out[part] = R::total(simd, signed).into();
    }
}

/// The lanes of up to `M × N` dot products. Prefetches from `next`, `pace` entries for each vector
/// that it reads.
#[inline(always)]
fn dots_tile<R: Lane, S: Simd, const PARTS: usize, const M: usize, const N: usize>(
    simd: S,
    left: &[&[R]],
    right: &[&[R]],
    next: [*const R; M],
    pace: usize,
) -> [[[R::Vector<S>; PARTS]; N]; M] {
    let (len, step) = (right[0].len(), lanes::<R, S>());
    let (mut a, mut b): ([&[R]; M], [&[R]; N]) = ([&[]; M], [&[]; N]);
    for i in 0..M {
        // A short tile repeats its last column.
        a[i] = &left[i.min(left.len() - 1)][..len];
    }
    for j in 0..N {
        b[j] = &right[j][..len];
    }
    let zeros = [[[R::Vector::<S>::zeroed(); PARTS]; N]; M];
    let (mut totals, mut x) = (zeros, [R::Vector::<S>::zeroed(); M]);
    macro_rules! accumulate {
        ($sums:ident, |$column:ident| $load:expr) => {
            for (x, $column) in x.iter_mut().zip(a) {
                *x = $load;
            }
            for (j, $column) in b.into_iter().enumerate() {
                let y = $load;
                for part in 0..PARTS {
                    let y = if part == 0 { y } else { R::swap_pairs(simd, y) };
                    for i in 0..M {
                        $sums[i][j][part] = R::mul_add(simd, x[i], y, $sums[i][j][part]);
                    }
                }
            }
        };
    }
    let (mut at, mut ahead) = (0, 0);
    while at + step <= len {
        let (mut sums, end) = (zeros, len.min(at + RUN * step));
        while at + step <= end {
            for next in next {
                prefetch(next.wrapping_add(ahead));
            }
            accumulate!(sums, |column| load::<R, S>(column, at));
            (at, ahead) = (at + step, ahead + pace);
        }
        // Left in sight, the totals would be moved in and out of the registers that the sums need.
        let totals = std::hint::black_box(&mut totals);
        for i in 0..M {
            for j in 0..N {
                for part in 0..PARTS {
                    totals[i][j][part] = R::add(simd, totals[i][j][part], sums[i][j][part]);
                }
            }
        }
    }
    if at < len {
        accumulate!(totals, |column| R::load_partial(simd, &column[at..]));
    }
    totals
}
