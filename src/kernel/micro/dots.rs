//! The dot products of many columns with a few.

use bytemuck::Zeroable;
use pulp::{Simd, WithSimd};

use super::{Lane, TILE, even_ranges, lanes, load, prefetch, upcoming, with_width};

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
        let width = self.right.len();
        let share = M.div_ceil(width.div_ceil(TILE));
        for (group, (left, out)) in
            self.left.chunks(M).zip(self.out.chunks_mut(M * width)).enumerate()
        {
            let next: [_; M] =
                std::array::from_fn(|i| upcoming(self.left, group * M + i.min(left.len() - 1), M));
            let mut shares = next.chunks(share);
            for tile in even_ranges(width, TILE) {
                let (right, out) = (&self.right[tile.clone()], &mut out[tile.start..]);
                let next = shares.next().unwrap_or_default();
                with_width!(N = tile.len(), {
                    let totals = dots_tile::<R, S, M, N>(simd, left, right, next);
                    for (out, totals) in out.chunks_mut(width).zip(&totals[..left.len()]) {
                        out[..N].copy_from_slice(totals);
                    }
                });
            }
        }
    }
}

/// Up to `M × N` dot products, each summed in a register. Prefetches the columns `next`.
#[inline(always)]
fn dots_tile<R: Lane, S: Simd, const M: usize, const N: usize>(
    simd: S,
    left: &[&[R]],
    right: &[&[R]],
    next: &[*const R],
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
    let mut at = 0;
    while at + step <= len {
        for i in 0..M {
            if let Some(next) = next.get(i) {
                prefetch(next.wrapping_add(at));
            }
        }
        accumulate!(|column| load::<R, S>(column, at));
        at += step;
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
