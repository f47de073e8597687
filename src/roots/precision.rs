//! Raises the precision for the roots that need it.

use super::aberth::{Watch, converge};
use super::approximation::Approximation;
use super::evaluator::Evaluator;
use super::iteration::find;
use crate::error::Result;
use crate::kernel::roots::Precision;

/// A root with at most this relative error has its 14 digits.
const SHARP: f64 = 32.0 * f64::EPSILON;

/// An evaluator that can carry more digits.
pub(super) trait Refinable: Evaluator {
    fn refine(&mut self, precision: Precision);
}

/// Iterates in working precision, then on all roots with twice the digits, and with three times on
/// those that are still not sharp.
pub(super) fn find_sharply(
    p: &mut impl Refinable,
    roots: &mut [Approximation],
    watch: Watch<'_>,
) -> Result<()> {
    for (precision, kept) in [(Precision::Doubled, 0.0), (Precision::Tripled, SHARP)] {
        converge(p, roots, watch)?;
        for root in roots.iter_mut().filter(|root| root.error >= kept * root.value.l1_norm()) {
            *root = Approximation::guess(root.value);
        }
        p.refine(precision);
    }
    find(p, roots, watch)
}
