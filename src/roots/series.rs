//! The roots of a series in orthogonal polynomials.

use std::f64::consts::{LN_2, TAU};

use libm::scalbn;
use num_complex::Complex64 as C64;

use super::aberth::Watch;
use super::approximation::Approximation;
use super::basis::Basis;
use super::chebyshev::Palindrome;
use super::evaluator::{Evaluator, Sample, with_room};
use super::monomial::{exponent, out_of_range, times_power};
use super::polygon::{Edge, GOLDEN, Polygon, height};
use super::precision::{Refinable, find_sharply};
use super::{SHARP_DEGREE, iteration};
use crate::error::{Error, Result};
use crate::kernel::roots::Precision;
use crate::kernel::roots::recurrence::{self, Term};

/// The binary exponent that the largest coefficient gets, and the least that the last may then have.
const HIGHEST: i32 = 600;
const LOWEST: i32 = -700;
/// The binary exponent of the farthest root at which the recurrence stays in range.
const FARTHEST: f64 = 1000.0;

struct Series {
    terms: Vec<Term>,
    precision: Precision,
}

impl Evaluator for Series {
    fn cost(&self) -> usize {
        4 * self.terms.len()
    }

    fn sample(&self, points: &[C64], samples: &mut [Sample]) {
        // In working precision a step's rounding errors move the point as its center would.
        let center = self.terms[self.terms.len() - 1].center;
        let least = if self.precision == Precision::Working { 1.0 + center } else { 0.0 };
        with_room(points.len(), |jets| {
            recurrence::evaluate(&self.terms, self.precision, points, jets);
            for ((sample, jet), x) in samples.iter_mut().zip(jets).zip(points) {
                let (size, length) = (x.l1_norm(), x.l1_norm().max(1.0));
                jet.slope *= length;
                *sample = Sample::of(*jet, length.into(), size + least);
            }
        });
    }
}

impl Refinable for Series {
    fn refine(&mut self, precision: Precision) {
        self.precision = precision;
    }
}

/// For a last coefficient that is not zero. Tables may take `room` bytes.
pub(super) fn solve(
    coefficients: &[C64],
    basis: Basis,
    is_exact: bool,
    room: usize,
    watch: Watch<'_>,
) -> Result<Vec<Approximation>> {
    let terms = terms(coefficients, basis)?;
    let mut roots = starts(&terms, basis)?;
    if basis == Basis::Chebyshev && (roots.len() > SHARP_DEGREE || !is_exact) {
        drop(terms);
        iteration::find(&mut Palindrome::new(coefficients, room)?, &mut roots, watch)?;
    } else {
        // Only the compensated recurrence has a bound on its errors, so it has the last word.
        find_sharply(&mut Series { terms, precision: Precision::Working }, &mut roots, watch)?;
    }
    Ok(roots)
}

/// The series in the basis scaled by powers of two, so that its members have about equal norms.
fn terms(coefficients: &[C64], basis: Basis) -> Result<Vec<Term>> {
    let (mut powers, mut log_norm) = (vec![0i64; coefficients.len() + 1], 0.0);
    if basis == Basis::Hermite {
        for (k, power) in powers.iter_mut().enumerate().skip(1) {
            log_norm += (2.0 * k as f64).log2() / 2.0;
            *power = log_norm as i64;
        }
    }
    let size = |k: usize| i64::from(exponent(coefficients[k])) + powers[k];
    let nonzero = (0..coefficients.len()).filter(|&k| coefficients[k] != C64::ZERO);
    let lift = i64::from(HIGHEST) - nonzero.map(size).max().unwrap_or(0);
    if size(coefficients.len() - 1) + lift < LOWEST.into() {
        return Err(out_of_range(HIGHEST - LOWEST));
    }
    let term = |(k, &coefficient): (usize, &C64)| {
        let [a, center, back, divisor] = basis.recurrence(k);
        // A quotient and its rounding errors, for the term of this degree.
        let factor = |above: f64, degree: usize| {
            let mut rest = above;
            [(); 3].map(|()| {
                let part = rest / divisor;
                rest = (-part).mul_add(divisor, rest);
                scalbn(part, (powers[degree] - powers[k + 1]) as i32)
            })
        };
        let power = (powers[k] + lift).max(i32::MIN.into()) as i32;
        let (scale, back) = (factor(a, k), factor(-back, k.saturating_sub(1)));
        Term { coefficient: times_power(coefficient, power), center, scale, back }
    };
    Ok(coefficients.iter().enumerate().map(term).collect())
}

/// Near degree k the polynomials grow like the powers of w, where `x = center + reach (w + 1/w)/2`. So
/// the Newton polygon gives circles in w, and the roots up to its peak lie along the real interval.
fn starts(terms: &[Term], basis: Basis) -> Result<Vec<Approximation>> {
    let polygon = Polygon::new(terms.iter().map(|term| height(&term.coefficient)));
    let outer = polygon.circles().filter(|it| it.log_radius * it.high as f64 > 1.0);
    let mut circles: Vec<Edge> = outer.collect();
    let inner = circles.first().map_or(terms.len() - 1, |circle| circle.low);
    circles.push(Edge { low: 0, high: inner, log_radius: 0.5 / inner as f64 });
    let mut starts = Vec::with_capacity(terms.len() - 1);
    for circle in circles.into_iter().filter(|circle| circle.high > circle.low) {
        if circle.log_radius > FARTHEST * LN_2 {
            let reason = format!("the last is so small that a root lies beyond 2^{FARTHEST}");
            return Err(Error::invalid("coefficients", reason));
        }
        for (k, mut w) in (circle.low..).zip(circle.starts(circle.high - circle.low)) {
            let reach = match basis {
                Basis::Hermite => (2.0 * k as f64 + 1.0).sqrt(),
                Basis::Laguerre => 2.0 * k as f64 + 1.0,
                _ => 1.0,
            };
            // An interval that grows with k must meet every angle at every size.
            if reach != 1.0 {
                w = C64::from_polar(w.norm(), TAU * (GOLDEN * k as f64).fract());
            }
            starts.push(Approximation::guess(terms[k].center + reach * (w + w.finv()) / 2.0));
        }
    }
    Ok(starts)
}
