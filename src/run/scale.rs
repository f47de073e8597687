//! The scale of a run, and the thresholds that follow from it.

use super::Run;
use crate::error::Result;
use crate::scalar::Scalar;
use crate::structure::Structure;

/// A deviation under this many roundings of the norm can't be told from the errors in computing it.
const RESOLUTION: f64 = 32.0;

impl<T: Scalar> Run<'_, T> {
    /// Finishes the estimate of `‖A‖₂`.
    pub(crate) fn settle_norm(&mut self) -> Result<()> {
        while let Some(direction) = self.norm.wanted().filter(|_| self.rows.global > 0) {
            self.multiply_and_estimate(direction, &[], &mut [])?;
        }
        Ok(())
    }

    /// Finishes the estimate of the scale for a search that will find every deviation. For the
    /// unitary structure the norm is one of them, and needs no estimate.
    pub(crate) fn settle_scale(&mut self, structure: Structure) -> Result<()> {
        if structure == Structure::Unitary { Ok(()) } else { self.settle_norm() }
    }

    /// Notes that `‖A‖₂` is at least this.
    pub(crate) fn saw_norm(&mut self, at_least: f64) {
        self.norm.raise(at_least);
    }

    /// Notes that `‖A‖₂` is at most this.
    pub(crate) fn cap_norm(&mut self, at_most: f64) {
        self.norm.cap(at_most);
    }

    /// Takes this as the final estimate of `‖A‖₂`, unless a higher one has been seen.
    pub(crate) fn know_norm(&mut self, estimate: f64) {
        self.norm.settle_at(estimate.max(self.norm()));
    }

    /// `‖A‖₂` from below, as far as it is known.
    pub(crate) fn norm(&self) -> f64 {
        self.norm.value()
    }

    /// What the tolerance is relative to, as far as it is known.
    pub(crate) fn scale(&self, structure: Structure) -> f64 {
        structure.scale(self.norm())
    }

    /// The absolute tolerance, as far as the scale is known.
    pub(crate) fn tolerance(&self, structure: Structure) -> f64 {
        self.options.threshold::<T>(self.scale(structure))
    }

    /// The most that the tolerance can turn out to be. A lower bound on the rank is counted at this.
    pub(crate) fn tolerance_at_most(&self, structure: Structure) -> f64 {
        self.options.threshold::<T>(structure.scale(self.norm.at_most(&self.rows)))
    }

    /// What rounding errors are relative to, in work on an exact part of A that has this `norm`.
    ///
    /// A relative tolerance is far above them even at the scale of A, which is then used throughout.
    pub(crate) fn rounding_scale(&self, structure: Structure, norm: f64) -> f64 {
        let scale = self.scale(structure);
        if self.options.absolute_tolerance.is_some() {
            structure.scale(norm).min(scale)
        } else {
            scale
        }
    }

    /// The least absolute tolerance that arithmetic on numbers of this `size` can serve.
    ///
    /// It is 0 for a relative tolerance, which is checked against ε with the options.
    pub(crate) fn resolution(&self, size: f64) -> f64 {
        if self.options.absolute_tolerance.is_some() { RESOLUTION * T::EPSILON * size } else { 0.0 }
    }
}
