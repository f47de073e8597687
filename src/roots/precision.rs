//! Raises the precision for the roots that need it.

use num_complex::Complex64 as C64;

use super::aberth::{Watch, converge};
use super::approximation::Approximation;
use super::evaluator::{Evaluator, Sample};
use super::iteration::find;
use crate::error::Result;
use crate::kernel::roots::Precision;

/// A root with at most this relative error has its 14 digits.
const SHARP: f64 = 32.0 * f64::EPSILON;

/// After a relative step this short, the next would be taken in more digits anyway.
const NEARLY: f64 = 1e-6;

/// An evaluator that can carry more digits.
pub(super) trait Refinable: Evaluator {
    fn refine(&mut self, precision: Precision);
}

/// Lets a root rest one sweep early.
struct Rough<'a>(&'a dyn Evaluator);

impl Evaluator for Rough<'_> {
    fn cost(&self) -> usize {
        self.0.cost()
    }

    fn sample(&self, points: &[C64], samples: &mut [Sample]) {
        self.0.sample(points, samples);
        for (sample, z) in samples.iter_mut().zip(points) {
            if sample.newton.l1_norm() <= NEARLY * z.l1_norm() {
                sample.residual = 0.0;
            }
        }
    }
}

/// Iterates in working precision, then on all roots with twice the digits, and with three times on
/// those that are still not sharp.
pub(super) fn find_sharply(
    p: &mut impl Refinable,
    roots: &mut [Approximation],
    watch: Watch<'_>,
) -> Result<()> {
    converge(&mut Rough(&*p), roots, watch)?;
    roots.iter_mut().for_each(|root| *root = Approximation::guess(root.value));
    p.refine(Precision::Doubled);
    converge(p, roots, watch)?;
    for root in roots.iter_mut().filter(|root| root.error >= SHARP * root.value.l1_norm()) {
        *root = Approximation::guess(root.value);
    }
    p.refine(Precision::Tripled);
    find(p, roots, watch)
}
