//! A series in polynomials that obey a three-term recurrence, summed from the lowest degree up.

use bytemuck::Zeroable;
use num_complex::Complex64 as C64;
use pulp::{Simd, WithSimd};

use super::number::{
    Compensated, Number, Working, complex_at, leading_bit, load, modulus, real_at,
};
use super::{Jet, Precision};
use crate::kernel::eigen::lanes::splat;
use crate::kernel::simd;

/// The binary digits by which the polynomials may grow before they are scaled back.
const HEADROOM: f64 = 256.0;

/// The coefficient of `φₖ`, and `φₖ₊₁ = scale · (x − center) φₖ + back · φₖ₋₁`.
///
/// The two factors are about 1 at most, and come with their rounding errors.
#[derive(Clone, Copy)]
pub(crate) struct Term {
    pub(crate) coefficient: C64,
    pub(crate) center: f64,
    pub(crate) scale: [f64; 3],
    pub(crate) back: [f64; 3],
}

/// Sets each point's jet to that of `Σ cₖ φₖ(x)`, for `φ₀ = 1`. The slope is `p′`.
///
/// The noise of working precision is only a typical figure.
#[inline(never)]
pub(crate) fn evaluate(terms: &[Term], precision: Precision, points: &[C64], jets: &mut [Jet]) {
    simd::arch().dispatch(Series { terms, precision, points, jets });
}

struct Series<'a> {
    terms: &'a [Term],
    precision: Precision,
    points: &'a [C64],
    jets: &'a mut [Jet],
}

impl WithSimd for Series<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let count = self.terms.len() as f64;
        // A rounding error grows at most linearly along the recurrence, and there are n of them.
        let growth = 2.0 * f64::EPSILON * count;
        match self.precision {
            Precision::Working => self.run::<S, Working<S>>(simd, f64::EPSILON * count.sqrt()),
            Precision::Doubled => self.run::<S, Compensated<S, 2>>(simd, growth.powi(2)),
            Precision::Tripled => self.run::<S, Compensated<S, 3>>(simd, growth.powi(3)),
        }
    }
}

impl Series<'_> {
    #[inline(always)]
    fn run<S: Simd, N: Number<S>>(self, simd: S, noise: f64) {
        let Self { terms, points, jets, .. } = self;
        let farthest = points.iter().map(|x| x.l1_norm()).fold(0.0, f64::max);
        let stretch = (HEADROOM / (4.0 * farthest + 8.0).log2()) as usize;
        for first in (0..points.len()).step_by(S::F64_LANES) {
            let (x, zero) = (load::<S>(points, first), N::of(Zeroable::zeroed()));
            // Each is a value and its derivative.
            let mut now = [N::of(splat(simd, C64::ONE)), zero];
            let (mut before, mut sum) = ([zero; 2], [zero; 2]);
            // An orthogonal polynomial has zeros of its own, so its errors follow its envelope.
            let (mut envelope, mut size) = (simd.splat_f64s(1.0), simd.splat_f64s(0.0));
            for terms in terms.chunks(stretch.max(1)) {
                let unit = simd.div_f64s(simd.splat_f64s(1.0), leading_bit(simd, envelope));
                for d in 0..2 {
                    now[d] = now[d].shifted(simd, unit);
                    before[d] = before[d].shifted(simd, unit);
                    sum[d] = sum[d].shifted(simd, unit);
                }
                (envelope, size) = (simd.mul_f64s(envelope, unit), simd.mul_f64s(size, unit));
                for term in terms {
                    let weight = simd.splat_f64s(term.coefficient.l1_norm());
                    size = simd.mul_add_e_f64s(weight, envelope, size);
                    sum[0] = add_term(simd, sum[0], now[0], term.coefficient);
                    sum[1] = add_term(simd, sum[1], now[1], term.coefficient);
                    let after = [
                        next(simd, term, now[0].times_plus(simd, x, zero), now[0], before[0]),
                        next(simd, term, now[1].times_plus(simd, x, now[0]), now[1], before[1]),
                    ];
                    (before, now) = (now, after);
                    envelope = simd.max_f64s(envelope, modulus(simd, now[0].leading()));
                }
            }
            let (value, slope) = (sum[0].rounded(simd), sum[1].rounded(simd));
            for lane in 0..S::F64_LANES.min(points.len() - first) {
                jets[first + lane] = Jet {
                    value: complex_at::<S>(&value, lane),
                    slope: complex_at::<S>(&slope, lane),
                    noise: noise * real_at::<S>(&size, lane),
                };
            }
        }
    }
}

#[inline(always)]
fn add_term<S: Simd, N: Number<S>>(simd: S, sum: N, phi: N, coefficient: C64) -> N {
    if coefficient.im == 0.0 {
        sum.plus(simd, phi.times_real(simd, [coefficient.re, 0.0, 0.0]))
    } else {
        phi.times_plus(simd, splat(simd, coefficient), sum)
    }
}

/// One step of the recurrence, from `product = x · now`.
#[inline(always)]
fn next<S: Simd, N: Number<S>>(simd: S, term: &Term, mut product: N, now: N, before: N) -> N {
    if term.center != 0.0 {
        product = product.plus(simd, now.times_real(simd, [-term.center, 0.0, 0.0]));
    }
    product.times_real(simd, term.scale).plus(simd, before.times_real(simd, term.back))
}
