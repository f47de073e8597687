//! Horner's rule with a running error bound.
//!
//! Outside the unit circle it runs over the reversed coefficients at 1/z, so nothing grows.

use bytemuck::Zeroable;
use num_complex::Complex64 as C64;
use pulp::{Simd, WithSimd};

use super::number::{
    Compensated, Number, Working, complex_at, load, modulus, real_at, select, squared,
};
use super::{Jet, Precision};
use crate::kernel::eigen::lanes::{Pair, plus_times, scaled, splat, times};
use crate::kernel::simd;

/// Sets each point's jet to that of `Σ cₖ zᵏ`. The slope is `z p′`.
#[inline(never)]
pub(crate) fn evaluate(
    coefficients: &[C64],
    precision: Precision,
    points: &[C64],
    jets: &mut [Jet],
) {
    simd::arch().dispatch(Horner { coefficients, precision, points, jets });
}

struct Horner<'a> {
    coefficients: &'a [C64],
    precision: Precision,
    points: &'a [C64],
    jets: &'a mut [Jet],
}

impl WithSimd for Horner<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        // A step in working precision is so short that it takes two vectors to hide its latency.
        match self.precision {
            Precision::Working => self.run::<S, Working<S>, 2>(simd),
            Precision::Doubled => self.run::<S, Compensated<S, 2>, 1>(simd),
            Precision::Tripled => self.run::<S, Compensated<S, 3>, 1>(simd),
        }
    }
}

impl Horner<'_> {
    #[inline(always)]
    fn run<S: Simd, N: Number<S>, const VECTORS: usize>(self, simd: S) {
        let Self { coefficients, points, jets, .. } = self;
        let degree = (coefficients.len() - 1) as f64;
        let rounding = 2.0 * f64::EPSILON;
        let noise = rounding * (rounding * degree).powi(N::LEVELS - 1);
        for first in (0..points.len()).step_by(VECTORS * S::F64_LANES) {
            let mut states = [State::<S, N>::new(simd, load::<S>(points, first)); VECTORS];
            for (v, state) in states.iter_mut().enumerate().skip(1) {
                *state = State::new(simd, load::<S>(points, first + v * S::F64_LANES));
            }
            for (&rising, &falling) in coefficients.iter().zip(coefficients.iter().rev()) {
                for state in &mut states {
                    state.step(simd, splat(simd, rising), splat(simd, falling));
                }
            }
            for (v, state) in states.into_iter().enumerate() {
                let (first, [value, slope]) = (first + v * S::F64_LANES, state.end(simd, degree));
                for lane in 0..S::F64_LANES.min(points.len().saturating_sub(first)) {
                    jets[first + lane] = Jet {
                        value: complex_at::<S>(&value, lane),
                        slope: complex_at::<S>(&slope, lane),
                        noise: noise * real_at::<S>(&state.moduli, lane),
                    };
                }
            }
        }
    }
}

#[derive(Clone, Copy)]
struct State<S: Simd, N> {
    z: Pair<S>,
    is_outside: S::m64s,
    /// z or 1/z, and its modulus.
    w: Pair<S>,
    radius: S::f64s,
    value: N,
    derivative: N,
    /// `Σ |sₖ| |w|ᵏ` over the partial sums `sₖ`.
    moduli: S::f64s,
}

impl<S: Simd, N: Number<S>> State<S, N> {
    #[inline(always)]
    fn new(simd: S, z: Pair<S>) -> Self {
        let (one, zero) = (simd.splat_f64s(1.0), N::of(Zeroable::zeroed()));
        let size = simd.add_f64s(modulus(simd, z), simd.splat_f64s(f64::MIN_POSITIVE));
        let unit = simd.div_f64s(one, size);
        let direction = scaled(simd, z, unit);
        let length = simd.mul_f64s(size, simd.sqrt_f64s(squared(simd, direction)));
        let is_outside = simd.greater_than_f64s(length, one);
        let conjugate = [direction[0], simd.neg_f64s(direction[1])];
        let inverse = scaled(simd, conjugate, simd.div_f64s(unit, squared(simd, direction)));
        Self {
            z,
            is_outside,
            w: select(simd, is_outside, inverse, z),
            radius: simd.select_f64s(is_outside, simd.div_f64s(one, length), length),
            value: zero,
            derivative: zero,
            moduli: Zeroable::zeroed(),
        }
    }

    #[inline(always)]
    fn step(&mut self, simd: S, rising: Pair<S>, falling: Pair<S>) {
        let coefficient = N::of(select(simd, self.is_outside, rising, falling));
        self.derivative = self.derivative.times_plus(simd, self.w, self.value);
        self.value = self.value.times_plus(simd, self.w, coefficient);
        self.moduli =
            simd.mul_add_e_f64s(self.moduli, self.radius, modulus(simd, self.value.leading()));
    }

    /// For the reversed polynomial q, `p(z) = zⁿ q(w)` and `z p′(z) = zⁿ (n q − w q′)`.
    #[inline(always)]
    fn end(self, simd: S, degree: f64) -> [Pair<S>; 2] {
        let (value, slope) =
            (self.value.rounded(simd), times(simd, self.derivative.rounded(simd), self.w));
        let minus_slope = scaled(simd, slope, simd.splat_f64s(-1.0));
        let mut reversed = value;
        if N::LEVELS > 1 {
            // w is 1/z only up to the factor 1 + (zw − 1).
            let excess = N::of(self.z).times_plus(simd, self.w, N::of(splat(simd, -C64::ONE)));
            reversed = plus_times(simd, value, minus_slope, excess.rounded(simd));
        }
        let reversed_slope = plus_times(simd, minus_slope, reversed, splat(simd, degree.into()));
        [
            select(simd, self.is_outside, reversed, value),
            select(simd, self.is_outside, reversed_slope, slope),
        ]
    }
}
