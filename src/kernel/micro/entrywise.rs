//! A diagonal matrix times a few columns.

use bytemuck::Zeroable;
use pulp::{Simd, WithSimd};

use super::{Lane, lanes, load, prefetch};

/// Writes `diagonal ∘ x` to y for each pair of columns, or adds it. With `PARTS = 2` the numbers are
/// complex, as pairs of reals.
pub(super) struct Entrywise<'a, 'b, R, const PARTS: usize> {
    pub(super) diagonal: &'a [R],
    pub(super) columns: &'a mut dyn Iterator<Item = (&'b [R], &'b mut [R])>,
    pub(super) add: bool,
}

impl<R: Lane, const PARTS: usize> WithSimd for Entrywise<'_, '_, R, PARTS> {
    type Output = ();
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (diagonal, step, zero) = (self.diagonal, lanes::<R, S>(), R::Vector::<S>::zeroed());
        let (len, whole) = (diagonal.len(), diagonal.len() / step * step);
        for (x, y) in self.columns {
            let (x, y) = (&x[..len], &mut y[..len]);
            for at in (0..whole).step_by(step) {
                // The next piece of the diagonal is likely to go on from here.
                prefetch(x.as_ptr().wrapping_add(len + at));
                prefetch(y.as_ptr().wrapping_add(len + at));
                let before = if self.add { load::<R, S>(y, at) } else { zero };
                let sum = mul_add::<R, S, PARTS>(
                    simd,
                    load::<R, S>(diagonal, at),
                    load::<R, S>(x, at),
                    before,
                );
                y[at..at + step].copy_from_slice(bytemuck::cast_slice(&[sum]));
            }
            if whole < len {
                let (a, x) =
                    (R::load_partial(simd, &diagonal[whole..]), R::load_partial(simd, &x[whole..]));
                let before = if self.add { R::load_partial(simd, &y[whole..]) } else { zero };
                R::store_partial(simd, &mut y[whole..], mul_add::<R, S, PARTS>(simd, a, x, before));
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
