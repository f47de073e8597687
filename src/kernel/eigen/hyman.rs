//! Linear recurrences at several points z at once, in numbers that carry their own exponents.
//!
//! The terms of Hyman's recurrence grow or decay like the powers of z, so they leave the range of
//! `f64` in a few hundred rows.

use crate::kernel::simd;
use std::ops::Range;

use num_complex::Complex64 as C64;

/// Points in one pass.
pub(crate) const LANES: usize = 8;
const BIAS: i64 = 1023;

/// Steps that each set one unknown from those that are known.
#[derive(Default)]
pub(crate) struct Recurrence {
    steps: Vec<Step>,
    terms: Vec<(usize, C64)>,
}

/// `x[target] = factor · (Σ entry · x[index] − z · x[shifted])`.
struct Step {
    target: usize,
    factor: C64,
    terms: Range<usize>,
    shifted: Option<usize>,
}

/// In each lane a function x of z. All its parts are to be multiplied by `2^exponent`.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(crate) struct Wide {
    /// The real and imaginary parts of x.
    value: [[f64; LANES]; 2],
    /// Those of `z x′`, which is about as large.
    slope: [[f64; LANES]; 2],
    /// The sum of the moduli of the terms that gave x, which bounds its rounding error.
    moduli: [f64; LANES],
    pub(crate) exponent: [i64; LANES],
}

/// `2^exponent`, or 0 where that is too small to count.
#[inline(always)]
fn power(exponent: i64) -> f64 {
    f64::from_bits(((exponent.clamp(-BIAS, BIAS) + BIAS) as u64) << 52)
}

#[inline(always)]
fn get(parts: &[[f64; LANES]; 2], lane: usize) -> C64 {
    C64::new(parts[0][lane], parts[1][lane])
}

#[inline(always)]
fn put(parts: &mut [[f64; LANES]; 2], lane: usize, z: C64) {
    (parts[0][lane], parts[1][lane]) = (z.re, z.im);
}

impl Wide {
    /// Makes a lane the constant `value · 2^exponent`.
    pub(crate) fn set(&mut self, lane: usize, value: C64, exponent: i64) {
        put(&mut self.value, lane, value);
        put(&mut self.slope, lane, C64::ZERO);
        self.exponent[lane] = exponent;
    }

    /// x and `z x′` in a lane, divided by `2^exponent`.
    pub(crate) fn over(&self, lane: usize, exponent: i64) -> [C64; 2] {
        [&self.value, &self.slope]
            .map(|parts| get(parts, lane) * power(self.exponent[lane] - exponent))
    }

    /// Adds `factor · x`, whose exponents must not pass this number's. `factor` is a constant or, if
    /// `LINEAR`, a multiple of z.
    #[inline(always)]
    fn add<const LINEAR: bool>(&mut self, factor: &[[f64; LANES]; 2], x: &Self) {
        for l in 0..LANES {
            let factor = get(factor, l) * power(x.exponent[l] - self.exponent[l]);
            let (term, slope) = (factor * get(&x.value, l), factor * get(&x.slope, l));
            let slope = if LINEAR { slope + term } else { slope };
            let (value, slope) = (get(&self.value, l) + term, get(&self.slope, l) + slope);
            put(&mut self.value, l, value);
            put(&mut self.slope, l, slope);
            self.moduli[l] += term.l1_norm();
        }
    }

    /// Multiplies by `factor`, and moves the size into the exponent.
    #[inline(always)]
    fn normalize(&mut self, factor: C64) {
        for l in 0..LANES {
            let moduli = self.moduli[l] * factor.l1_norm();
            let shift = ((moduli.to_bits() >> 52) as i64 - BIAS).min(BIAS - 1);
            let scale = power(-shift);
            let (value, slope) = (get(&self.value, l) * factor, get(&self.slope, l) * factor);
            put(&mut self.value, l, value * scale);
            put(&mut self.slope, l, slope * scale);
            self.moduli[l] = moduli * scale;
            self.exponent[l] += shift;
        }
    }
}

impl Recurrence {
    pub(crate) fn push(
        &mut self,
        target: usize,
        factor: C64,
        terms: impl Iterator<Item = (usize, C64)>,
        shifted: Option<usize>,
    ) {
        let first = self.terms.len();
        self.terms.extend(terms);
        self.steps.push(Step { target, factor, terms: first..self.terms.len(), shifted });
    }

    #[inline(never)]
    pub(crate) fn run(&self, z: &[C64; LANES], x: &mut [Wide]) {
        /// The exponent of a sum with no terms. Two of them add up without overflow.
        const NOTHING: i64 = i64::MIN / 8;
        let minus_z = [z.map(|z| -z.re), z.map(|z| -z.im)];
        simd::arch().dispatch(
            #[inline(always)]
            || {
                for step in &self.steps {
                    let terms = &self.terms[step.terms.clone()];
                    let exponent = step.shifted.map_or([NOTHING; LANES], |j| x[j].exponent);
                    let mut sum = Wide { exponent, ..Wide::default() };
                    for &(j, _) in terms {
                        for (most, &exponent) in sum.exponent.iter_mut().zip(&x[j].exponent) {
                            *most = exponent.max(*most);
                        }
                    }
                    if let Some(j) = step.shifted {
                        sum.add::<true>(&minus_z, &x[j]);
                    }
                    for &(j, entry) in terms {
                        sum.add::<false>(&[[entry.re; LANES], [entry.im; LANES]], &x[j]);
                    }
                    sum.normalize(step.factor);
                    x[step.target] = sum;
                }
            },
        );
    }
}

/// `Σᵢ weights[i] |y[i]| |scales[i mod m]|` times the moduli that gave `x[i]`, in each lane.
#[inline(never)]
pub(crate) fn rounding(weights: &[f64], y: &[Wide], x: &[Wide], scales: &[Wide]) -> [f64; LANES] {
    simd::arch().dispatch(
        #[inline(always)]
        || {
            let mut sums = [0.0; LANES];
            for (((weight, y), x), scale) in weights.iter().zip(y).zip(x).zip(scales.iter().cycle())
            {
                for (l, sum) in sums.iter_mut().enumerate() {
                    let size =
                        get(&y.value, l).l1_norm() * get(&scale.value, l).l1_norm() * x.moduli[l];
                    *sum +=
                        weight * size * power(y.exponent[l] + x.exponent[l] + scale.exponent[l]);
                }
            }
            sums
        },
    )
}
