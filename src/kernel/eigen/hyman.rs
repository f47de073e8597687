//! Hyman's recurrence at several points at once, in numbers that carry their own exponents.
//!
//! Its entries grow or decay like the powers of z, so they leave the range of `f64` in a few
//! hundred rows.

use num_complex::Complex64 as C64;
use pulp::Arch;

/// Points in one pass.
pub(crate) const LANES: usize = 8;
const BIAS: i64 = 1023;

/// An unreduced upper Hessenberg matrix, by rows.
pub(crate) struct Hessenberg {
    /// Where each row starts in `upper`, and where the last ends.
    pub(crate) starts: Vec<usize>,
    /// The columns and values of the entries on and above the diagonal.
    pub(crate) upper: Vec<(usize, C64)>,
    /// `−1/hᵢ,ᵢ₋₁` for each row, and 1 for the first.
    pub(crate) pivots: Vec<C64>,
}

/// `(re + i im) · 2^exponent` in each lane.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(crate) struct Wide {
    re: [f64; LANES],
    im: [f64; LANES],
    exponent: [i64; LANES],
    /// The sum of the moduli of the terms that gave the number, on the same scale.
    terms: [f64; LANES],
}

/// At one point, for `p(z) = det(H − zI)`.
#[derive(Clone, Copy)]
pub(crate) struct Value {
    /// `p/p′`.
    pub(crate) newton: C64,
    /// About `|y|ᵀ(|H| + |z|)|x| / |yᵀx|`, the effect of relative errors in the entries on a root.
    pub(crate) sensitivity: f64,
}

/// `2^exponent`, or 0 where that is too small to count. The exponent is at most [`BIAS`].
#[inline(always)]
fn power(exponent: i64) -> f64 {
    f64::from_bits(((exponent.max(-BIAS) + BIAS) as u64) << 52)
}

#[inline(always)]
fn modulus(re: f64, im: f64) -> f64 {
    re.abs() + im.abs()
}

impl Wide {
    /// Adds `factor · x`, whose exponents must not pass this number's.
    #[inline(always)]
    fn add(&mut self, re: &[f64; LANES], im: &[f64; LANES], x: &Self) {
        for l in 0..LANES {
            let scale = power(x.exponent[l] - self.exponent[l]);
            let term = C64::new(re[l], im[l]) * C64::new(x.re[l], x.im[l]) * scale;
            self.re[l] += term.re;
            self.im[l] += term.im;
            self.terms[l] += modulus(term.re, term.im);
        }
    }

    /// Multiplies by `factor`, and moves the size into the exponent.
    #[inline(always)]
    fn normalize(&mut self, factor: C64) {
        for l in 0..LANES {
            let value = C64::new(self.re[l], self.im[l]) * factor;
            let terms = self.terms[l] * modulus(factor.re, factor.im);
            let shift = ((terms.to_bits() >> 52) as i64 - BIAS).min(BIAS - 1);
            let scale = power(-shift);
            (self.re[l], self.im[l]) = (value.re * scale, value.im * scale);
            self.terms[l] = terms * scale;
            self.exponent[l] += shift;
        }
    }
}

impl Hessenberg {
    pub(crate) fn order(&self) -> usize {
        self.pivots.len()
    }

    /// Solves `(H − zI) x = α e₀` with a last entry of 1. `out[0]` is α, and `out[i + 1]` is `xᵢ`.
    #[inline(always)]
    fn solve(&self, z: &[C64; LANES], out: &mut [Wide]) {
        let (re, im) = (z.map(|z| -z.re), z.map(|z| -z.im));
        out[self.order()] = Wide { re: [1.0; LANES], ..Wide::default() };
        for i in (0..self.order()).rev() {
            let row = &self.upper[self.starts[i]..self.starts[i + 1]];
            let mut sum = Wide { exponent: out[i + 1].exponent, ..Wide::default() };
            for &(j, _) in row {
                let exponent = &out[j + 1].exponent;
                for (most, &exponent) in sum.exponent.iter_mut().zip(exponent) {
                    *most = exponent.max(*most);
                }
            }
            sum.add(&re, &im, &out[i + 1]);
            for &(j, entry) in row {
                sum.add(&[entry.re; LANES], &[entry.im; LANES], &out[j + 1]);
            }
            sum.normalize(self.pivots[i]);
            out[i] = sum;
        }
    }

    /// `flipped` is this matrix reflected in its antidiagonal, whose recurrence gives the left vector
    /// y. Then `α′ = −yᵀx`. `work` has two more entries than twice the order.
    #[inline(never)]
    pub(crate) fn evaluate(
        &self,
        flipped: &Self,
        z: &[C64; LANES],
        work: &mut [Wide],
    ) -> [Value; LANES] {
        let n = self.order();
        let (x, y) = work.split_at_mut(n + 1);
        Arch::new().dispatch(
            #[inline(always)]
            || {
                self.solve(z, x);
                flipped.solve(z, y);
                let mut sum = Wide { exponent: x[0].exponent, ..Wide::default() };
                for i in 0..n {
                    for l in 0..LANES {
                        let exponent = x[i].exponent[l].max(x[i + 1].exponent[l]);
                        sum.exponent[l] = sum.exponent[l].max(exponent + y[n - i].exponent[l]);
                    }
                }
                for i in 0..n {
                    let (row, x, y) = (&x[i], &x[i + 1], &y[n - i]);
                    let subdiagonal = 1.0 / modulus(self.pivots[i].re, self.pivots[i].im);
                    for l in 0..LANES {
                        let shift = y.exponent[l] - sum.exponent[l];
                        let term = C64::new(x.re[l], x.im[l]) * C64::new(y.re[l], y.im[l]);
                        sum.re[l] += term.re * power(shift + x.exponent[l]);
                        sum.im[l] += term.im * power(shift + x.exponent[l]);
                        let terms = subdiagonal * row.terms[l] * modulus(y.re[l], y.im[l]);
                        sum.terms[l] += terms * power(shift + row.exponent[l]);
                    }
                }
                std::array::from_fn(|l| {
                    let slope = -C64::new(sum.re[l], sum.im[l]);
                    let alpha = C64::new(x[0].re[l], x[0].im[l])
                        * power(x[0].exponent[l] - sum.exponent[l]);
                    Value { newton: alpha.fdiv(slope), sensitivity: sum.terms[l] / slope.norm() }
                })
            },
        )
    }
}
