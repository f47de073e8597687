//! The roots of `Σ cₖ zᵏ`.

use std::f64::consts::LN_2;

use libm::scalbn;
use num_complex::Complex64 as C64;

use super::aberth::Watch;
use super::approximation::Approximation;
use super::evaluator::{Evaluator, Sample, with_room};
use super::polygon::{Polygon, height};
use super::precision::{Refinable, find_sharply};
use super::rings::Rings;
use super::{SHARP_DEGREE, iteration};
use crate::error::{Error, Result};
use crate::kernel::roots::Precision;

/// Roots whose moduli differ by `exp` of this do not see each other, even in compensated arithmetic.
const APART: f64 = 170.0 * LN_2;
/// The binary exponent that the largest coefficient gets, which leaves room for sums and derivatives.
const HIGHEST: i32 = 920;
/// The least that an end coefficient may then have, which leaves room for rounding errors.
const LOWEST: i32 = -880;

struct Monomial {
    rings: Rings,
    precision: Precision,
}

impl Evaluator for Monomial {
    fn cost(&self) -> usize {
        self.rings.cost()
    }

    fn prepare(&mut self, points: &[C64]) -> Result<()> {
        self.rings.prepare(points.iter().copied())
    }

    fn sample(&self, points: &[C64], samples: &mut [Sample]) {
        with_room(points.len(), |jets| {
            self.rings.evaluate(self.precision, points, jets);
            for ((sample, &mut jet), &z) in samples.iter_mut().zip(jets).zip(points) {
                *sample = Sample::of(jet, z, z.l1_norm());
            }
        });
    }
}

impl Refinable for Monomial {
    fn refine(&mut self, precision: Precision) {
        self.precision = precision;
    }
}

/// For a last coefficient that is not zero. Tables may take `room` bytes.
pub(super) fn solve(
    coefficients: &[C64],
    is_exact: bool,
    room: usize,
    watch: Watch<'_>,
) -> Result<Vec<Approximation>> {
    let zeros = coefficients.iter().take_while(|&&c| c == C64::ZERO).count();
    let mut roots = Vec::with_capacity(coefficients.len() - 1);
    roots.resize(zeros, Approximation::converged(C64::ZERO, 0.0, 0.0));
    let polygon = Polygon::new(coefficients.iter().map(height));
    let mut edges = polygon.edges().peekable();
    // A wide gap in the moduli parts the polynomial into factors, each with a scale of its own.
    while let Some(mut last) = edges.next() {
        let low = last.low;
        while let Some(next) = edges.next_if(|next| next.log_radius - last.log_radius < APART) {
            last = next;
        }
        let (factor, shift) = balanced(&coefficients[low..=last.high])?;
        let circles = polygon.circles().filter(|it| (low..last.high).contains(&it.low));
        for mut circle in circles {
            circle.log_radius -= f64::from(shift) * LN_2;
            roots.extend(circle.starts(circle.high - circle.low).map(Approximation::guess));
        }
        let watch = Watch { observe: &|converged| (watch.observe)(low + converged), ..watch };
        let mut p = Monomial { rings: Rings::new(factor, room), precision: Precision::Working };
        if is_exact && last.high - low <= SHARP_DEGREE {
            find_sharply(&mut p, &mut roots[low..], watch)?;
        } else {
            iteration::find(&mut p, &mut roots[low..], watch)?;
        }
        if shift != 0 {
            roots[low..].iter_mut().for_each(|root| *root = unscaled(*root, shift));
        }
    }
    Ok(roots)
}

/// The binary exponent of the larger part.
pub(crate) fn exponent(c: C64) -> i32 {
    libm::ilogb(c.re.abs().max(c.im.abs()))
}

pub(crate) fn times_power(c: C64, exponent: i32) -> C64 {
    C64::new(scalbn(c.re, exponent), scalbn(c.im, exponent))
}

/// The coefficients in the variable `z/2^shift`, which brings their two ends near each other, and
/// that shift. All scaling is exact.
fn balanced(coefficients: &[C64]) -> Result<(Vec<C64>, i32)> {
    let degree = coefficients.len() - 1;
    let fall = exponent(coefficients[0]) - exponent(coefficients[degree]);
    let shift = fall / i32::try_from(degree).unwrap_or(i32::MAX);
    Ok((scaled(coefficients, |k| shift * k as i32)?, shift))
}

/// Each `cₖ 2^power(k)`, all scaled into the range where Horner's rule can work.
pub(super) fn scaled(coefficients: &[C64], power: impl Fn(usize) -> i32) -> Result<Vec<C64>> {
    let size = |k: usize| exponent(coefficients[k]) + power(k);
    let nonzero = (0..coefficients.len()).filter(|&k| coefficients[k] != C64::ZERO);
    let lift = HIGHEST - nonzero.map(size).max().unwrap_or(0);
    if size(0).min(size(coefficients.len() - 1)) + lift < LOWEST {
        return Err(out_of_range(HIGHEST - LOWEST));
    }
    Ok(coefficients.iter().enumerate().map(|(k, &c)| times_power(c, power(k) + lift)).collect())
}

pub(super) fn out_of_range(bits: i32) -> Error {
    let reason =
        format!("one outweighs an end coefficient by more than 2^{bits}, even after scaling");
    Error::invalid("coefficients", reason)
}

/// A root beyond the range of doubles becomes infinite, and one under it 0.
fn unscaled(root: Approximation, shift: i32) -> Approximation {
    let value = times_power(root.value, shift);
    if !(root.has_converged() && value.is_finite()) {
        return Approximation::guess(value);
    }
    Approximation::converged(value, scalbn(root.error, shift) + 0f64.next_up(), root.backward)
}
