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

#[cfg(test)]
mod tests {
    use num_complex::Complex;

    use super::*;

    fn check<S: Simd, const PARTS: usize>(simd: S, len: usize, are_constant: bool, add: bool) {
        // Small integers, so that every order of summation gives the same answer.
        let entry = |d: usize, i: usize| (d + if are_constant { i % PARTS } else { i % 5 }) as f64;
        let stride = if are_constant { CONSTANT_BYTES / 8 } else { PARTS * len };
        let entries: Vec<_> = (0..3 * stride).map(|at| entry(at / stride, at % stride)).collect();
        let x: Vec<_> = (0..PARTS * (len + 9)).map(|i| (i * i % 7) as f64 - 3.0).collect();
        let (offsets, mut y) = ([0, 1, 9], vec![1.0; PARTS * (len + 1)]);
        let diagonals = Diagonals { entries: &entries, len, are_constant, offsets: &offsets };
        {
            let columns = &mut std::iter::once((&x[..], &mut y[..]));
            simd.vectorize(Stencil::<_, PARTS> { diagonals, columns, add });
        }
        let number = |part: &dyn Fn(usize) -> f64, i: usize| {
            Complex::new(part(PARTS * i), (PARTS - 1) as f64 * part(PARTS * i + PARTS - 1))
        };
        for i in 0..=len {
            let term = |d| number(&|k| entry(d, k), i) * number(&|k| x[k], offsets[d] + i);
            let sum: Complex<f64> = (0..3).filter(|_| i < len).map(term).sum();
            let before = number(&|_| f64::from(add || i == len), i);
            assert_eq!(number(&|k| y[k], i), before + sum);
        }
    }

    fn matches_the_definition<S: Simd>(simd: S) {
        for (len, flags) in [1, 32, 77].into_iter().flat_map(|len| (0..4).map(move |it| (len, it)))
        {
            check::<S, 1>(simd, len, flags < 2, flags % 2 == 0);
            check::<S, 2>(simd, len, flags < 2, flags % 2 == 0);
        }
    }

    #[test]
    fn every_instruction_set_matches_the_definition() {
        crate::kernel::simd::on_every_set!(pulp::Scalar128b, matches_the_definition);
    }
}
