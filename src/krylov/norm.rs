//! An estimate of `‖A‖₂` from below, by the power method with A and A* in turn.

use super::gram::Gram;
use crate::error::Result;
use crate::kernel::memory::{self, Budget, Claim};
use crate::kernel::tall::{self, Change};
use crate::operator::Direction;
use crate::operator::rows::Rows;
use crate::scalar::Scalar;

/// The start vector's part along the top singular vector is taken to be at least this over √n.
/// The estimate is then at least half of the norm.
const LEAST_PART: f64 = 0.01;

pub(super) struct NormEstimate<T> {
    value: f64,
    steps: usize,
    /// The logarithm of the growth of the start vector over all steps.
    log_growth: f64,
    settled: bool,
    /// The iterate and room for the next.
    vectors: Option<[Vec<T>; 2]>,
    claim: Claim,
}

impl<T: Scalar> NormEstimate<T> {
    pub(super) fn new(budget: &Budget) -> Self {
        Self {
            value: 0.0,
            steps: 0,
            log_growth: 0.0,
            settled: false,
            vectors: None,
            claim: budget.claim(),
        }
    }

    pub(super) fn value(&self) -> f64 {
        self.value
    }

    pub(super) fn raise(&mut self, at_least: f64) {
        self.value = self.value.max(at_least);
    }

    /// Takes `value` as the estimate, with no further steps.
    pub(super) fn settle_at(&mut self, value: f64) {
        (self.value, self.settled) = (value, true);
    }

    /// The product that the next step needs, unless the estimate is settled.
    pub(super) fn wanted(&self) -> Option<Direction> {
        let direction =
            if self.steps.is_multiple_of(2) { Direction::Forward } else { Direction::Adjoint };
        (!self.settled).then_some(direction)
    }

    /// Whether the iterate is still to be drawn.
    pub(super) fn is_fresh(&self) -> bool {
        self.steps == 0
    }

    pub(super) fn take_vectors(&mut self, rows: &Rows<'_>) -> Result<[Vec<T>; 2]> {
        self.claim.raise(rows.most.saturating_mul(2 * size_of::<T>()))?;
        self.vectors
            .take()
            .map_or_else(|| Ok([memory::zeroed(rows.local)?, memory::zeroed(rows.local)?]), Ok)
    }

    /// Takes in the product `to` of the iterate `from`.
    pub(super) fn advance(
        &mut self,
        rows: &Rows<'_>,
        [mut from, mut to]: [Vec<T>; 2],
    ) -> Result<()> {
        let norm = |x: &mut [T]| Gram::measure(rows, &[], &mut [x], Change::Keep);
        // Every iterate but the first is a unit vector.
        let before = if self.is_fresh() { norm(&mut from)?.norm() } else { 1.0 };
        let after = norm(&mut to)?;
        self.raise(after.norm() / before);
        self.steps += 1;
        // After q steps the vector has grown by at least ‖A‖^q times its top part.
        self.log_growth += after.norm().ln();
        let log_upper =
            (self.log_growth + ((rows.global as f64).sqrt() / LEAST_PART).ln()) / self.steps as f64;
        self.settled = after.norm() == 0.0 || log_upper <= (2.0 * self.value).ln();
        if !self.settled {
            tall::scale(&mut [&mut to], after.unit / after.norm());
        }
        self.vectors = Some([to, from]);
        Ok(())
    }
}
