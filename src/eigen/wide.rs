//! Long products of entries, which neither overflow nor gather rounding errors.

use num_complex::Complex64 as C64;

use crate::roots::monomial::{exponent, times_power};

/// `(high + low) · 2^power`, with `high` near 1.
#[derive(Clone, Copy)]
pub(super) struct Wide {
    high: C64,
    low: C64,
    power: i64,
}

/// `a b + c d` and its rounding error.
fn two_products(a: f64, b: f64, c: f64, d: f64) -> (f64, f64) {
    let (first, second) = (a * b, c * d);
    let sum = first + second;
    let part = sum - first;
    let lost = (first - (sum - part)) + (second - part);
    (sum, lost + a.mul_add(b, -first) + c.mul_add(d, -second))
}

impl Wide {
    pub(super) const ONE: Self = Self { high: C64::ONE, low: C64::ZERO, power: 0 };

    /// For a factor that is not zero.
    pub(super) fn times(self, factor: C64) -> Self {
        if factor == C64::ONE {
            return self;
        }
        let shift = exponent(factor);
        let (x, y) = (self.high, times_power(factor, -shift));
        let (re, im) =
            (two_products(x.re, y.re, -x.im, y.im), two_products(x.re, y.im, x.im, y.re));
        let (high, low) = (C64::new(re.0, im.0), C64::new(re.1, im.1) + self.low * y);
        let back = exponent(high);
        let power = self.power + i64::from(shift + back);
        Self { high: times_power(high, -back), low: times_power(low, -back), power }
    }

    pub(super) fn times_wide(self, other: Self) -> Self {
        let mut product = self.times(other.high);
        product.low += product.high * other.low / other.high;
        Self { power: product.power + other.power, ..product }
    }

    pub(super) fn exponent(self) -> i64 {
        self.power
    }

    pub(super) fn over(self, other: Self) -> C64 {
        let high = (self.high + self.low) / (other.high + other.low);
        Self { high, low: C64::ZERO, power: self.power - other.power }.rounded()
    }

    pub(super) fn rounded(self) -> C64 {
        times_power(self.high + self.low, self.power.clamp(-4000, 4000) as i32)
    }

    /// Whether rounding loses nothing.
    pub(super) fn is_double(self) -> bool {
        let rounded = self.rounded();
        self.low == C64::ZERO
            && self.power.abs() < 4000
            && times_power(rounded, -self.power as i32) == self.high
    }
}
