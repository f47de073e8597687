//! A few diagonals times a few columns.

use bytemuck::Zeroable;
use pulp::{Simd, WithSimd};

use super::{Lane, lanes, load, prefetch};

/// Vectors in a tile.
const M: usize = 4;
/// A constant diagonal is given by this many bytes of it: one tile of the widest vectors.
pub(in crate::kernel) const CONSTANT_BYTES: usize = M * 64;

/// Diagonals of `len` entries, one after another.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Diagonals<'a, R> {
    pub(in crate::kernel) entries: &'a [R],
    pub(in crate::kernel) len: usize,
    pub(in crate::kernel) are_constant: bool,
    /// For each diagonal, the row of x that its first entry meets.
    pub(in crate::kernel) offsets: &'a [usize],
}

/// Writes `Σ diagonal ∘ x[offset..]` to y for each pair of columns, or adds it. With `PARTS = 2` the
/// numbers are complex, as pairs of reals, and lengths and offsets count the pairs.
pub(super) struct Stencil<'a, 'b, R, const PARTS: usize> {
    pub(super) diagonals: Diagonals<'a, R>,
    pub(super) columns: &'a mut dyn Iterator<Item = (&'b [R], &'b mut [R])>,
    pub(super) add: bool,
}

impl<R: Lane, const PARTS: usize> WithSimd for Stencil<'_, '_, R, PARTS> {
    type Output = ();
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Diagonals { entries, len, are_constant, offsets } = self.diagonals;
        let (len, step, zero) = (PARTS * len, lanes::<R, S>(), R::Vector::<S>::zeroed());
        let (stride, pace) =
            if are_constant { (CONSTANT_BYTES / size_of::<R>(), 0) } else { (len, 1) };
        let (whole, last) = (len - len % (M * step), PARTS * offsets.last().unwrap_or(&0));
        for (x, y) in self.columns {
            for at in (0..whole).step_by(M * step) {
                let (y, mut sums) = (&mut y[at..at + M * step], [zero; M]);
                for line in (0..M * step).step_by(64 / size_of::<R>()) {
                    // The next piece of the diagonals is likely to go on from here.
                    prefetch(x.as_ptr().wrapping_add(last + len + at + line));
                    prefetch(y.as_ptr().wrapping_add(len + line));
                }
                for (i, sum) in sums.iter_mut().enumerate().filter(|_| self.add) {
                    *sum = load::<R, S>(y, i * step);
                }
                for (d, offset) in offsets.iter().enumerate() {
                    let a = &entries[d * stride + pace * at..][..M * step];
                    let x = &x[PARTS * offset + at..][..M * step];
                    for (i, sum) in sums.iter_mut().enumerate() {
                        let (a, x) = (load::<R, S>(a, i * step), load::<R, S>(x, i * step));
                        *sum = mul_add::<R, S, PARTS>(simd, a, x, *sum);
                    }
                }
                y.copy_from_slice(bytemuck::cast_slice(&sums));
            }
            for at in (whole..len).step_by(step) {
                let (y, count) = (&mut y[at..len.min(at + step)], step.min(len - at));
                let mut sum = if self.add { R::load_partial(simd, y) } else { zero };
                for (d, offset) in offsets.iter().enumerate() {
                    let a = R::load_partial(simd, &entries[d * stride + pace * at..][..count]);
                    let x = R::load_partial(simd, &x[PARTS * offset + at..][..count]);
                    sum = mul_add::<R, S, PARTS>(simd, a, x, sum);
                }
                R::store_partial(simd, y, sum);
            }
        }
    }
}

#[inline(always)]
fn mul_add<R: Lane, S: Simd, const PARTS: usize>(
    simd: S,
    a: R::Vector<S>,
    b: R::Vector<S>,
    c: R::Vector<S>,
) -> R::Vector<S> {
    if PARTS == 2 { R::complex_mul_add(simd, a, b, c) } else { R::mul_add(simd, a, b, c) }
}
