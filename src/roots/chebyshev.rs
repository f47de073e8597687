//! A long Chebyshev series as a palindromic polynomial.
//!
//! For `x = (z + 1/z)/2`, `2 zⁿ Σ cₖ Tₖ(x) = Σ cₖ (zⁿ⁺ᵏ + zⁿ⁻ᵏ)`. The iteration stays in x, where each root
//! appears once.

use num_complex::Complex64 as C64;

use super::approximation::modulus;
use super::evaluator::{Evaluator, Sample, with_room};
use super::monomial::scaled;
use super::rings::Rings;
use crate::error::Result;
use crate::kernel::roots::Precision;

/// At x = ±1 the map has no inverse derivative. Moving z by this moves x by far less than ε.
const OFF_THE_END: f64 = 1e-9;

pub(super) struct Palindrome {
    rings: Rings,
    degree: f64,
}

impl Palindrome {
    pub(super) fn new(coefficients: &[C64], room: usize) -> Result<Self> {
        let degree = coefficients.len() - 1;
        let both_ways = [coefficients.iter().rev().copied().collect(), coefficients[1..].to_vec()];
        let rings = Rings::new(scaled(&both_ways.concat(), |k| i32::from(k == degree))?, room);
        Ok(Self { rings, degree: degree as f64 })
    }
}

/// `z dx/dz = (z − 1/z)/2 = √(x² − 1)`, for the z outside the unit circle.
fn stretch(x: C64) -> C64 {
    if x.l1_norm() > 1.0 / OFF_THE_END {
        return x;
    }
    let square = (x - 1.0) * (x + 1.0);
    let larger = ((modulus(square) + square.re.abs()) / 2.0).sqrt().max(OFF_THE_END);
    let smaller = square.im / (2.0 * larger);
    let root = if square.re < 0.0 { C64::new(smaller, larger) } else { C64::new(larger, smaller) };
    if (x * root.conj()).re < 0.0 { -root } else { root }
}

impl Evaluator for Palindrome {
    fn cost(&self) -> usize {
        self.rings.cost()
    }

    fn prepare(&mut self, points: &[C64]) -> Result<()> {
        self.rings.prepare(points.iter().map(|&x| x + stretch(x)))
    }

    fn sample(&self, points: &[C64], samples: &mut [Sample]) {
        let stretches: Vec<C64> = points.iter().map(|&x| stretch(x)).collect();
        let images: Vec<C64> = points.iter().zip(&stretches).map(|(x, root)| x + root).collect();
        with_room(points.len(), |jets| {
            self.rings.evaluate(Precision::Working, &images, jets);
            for (i, jet) in jets.iter_mut().enumerate() {
                jet.slope -= self.degree * jet.value;
                samples[i] = Sample::of(*jet, stretches[i], images[i].l1_norm());
            }
        });
    }
}
