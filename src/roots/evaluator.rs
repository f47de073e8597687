//! What the iteration needs of a polynomial, however that is given.

use num_complex::Complex64 as C64;

use crate::error::Result;
use crate::kernel::roots::Jet;

/// A Newton step of this many roundings of the point is the last one.
const LAST_STEP: f64 = 8.0 * f64::EPSILON;

/// A polynomial p that can be evaluated with its derivative and its rounding errors.
pub(crate) trait Evaluator: Sync {
    /// Rough processor cycles for one point, which decide whether threads are worth waking.
    fn cost(&self) -> usize;

    /// Hears all points of a sweep before any is sampled.
    fn prepare(&mut self, _points: &[C64]) -> Result<()> {
        Ok(())
    }

    /// Samples some points that tend to lie near each other. Where one is far from a root, the
    /// Newton step is enough.
    fn sample(&self, points: &[C64], samples: &mut [Sample]);

    /// As `sample`, with the residual at every point.
    fn probe(&self, points: &[C64], samples: &mut [Sample]) {
        self.sample(points, samples);
    }
}

/// What an evaluation shows at one point.
#[derive(Clone, Copy)]
pub(crate) struct Sample {
    /// `p/p′`.
    pub(crate) newton: C64,
    /// `|p|` over its rounding errors. Up to 1, the point is a root as far as one can tell.
    pub(crate) residual: f64,
    /// How far those errors move a simple root here. It is read only at a root.
    pub(crate) uncertainty: f64,
    /// What becomes the root's backward error.
    pub(crate) backward: f64,
}

impl Sample {
    /// At a point that is no root.
    pub(crate) fn far(newton: C64) -> Self {
        Self { newton, residual: f64::INFINITY, uncertainty: 0.0, backward: 0.0 }
    }

    /// From a jet whose slope is `length · p′`, at a point whose rounding error is `ε · size`.
    #[inline(always)]
    pub(crate) fn of(jet: Jet, length: C64, size: f64) -> Self {
        // The power of two near 1/x comes from its bits, since a division would delay all that follows.
        let exponent = (jet.slope.l1_norm() + jet.noise).to_bits() & f64::INFINITY.to_bits();
        let unit = f64::from_bits((2046u64 << 52).saturating_sub(exponent));
        let (value, slope, noise) = (jet.value * unit, jet.slope * unit, jet.noise * unit);
        let (inverse, reach) = (slope.norm_sqr().recip(), length.l1_norm());
        let newton = value * slope.conj() * inverse * length;
        let residual =
            value.l1_norm() * reach / (noise * reach + LAST_STEP * size * slope.l1_norm());
        let uncertainty = if residual <= 1.0 {
            noise * inverse.sqrt() * reach + f64::EPSILON * size
        } else {
            0.0
        };
        Self { newton, residual, uncertainty, backward: 0.0 }
    }
}

impl Default for Sample {
    fn default() -> Self {
        Self::far(C64::ZERO)
    }
}

/// Lends `work` one default value for each of `len` points.
#[inline(always)]
pub(super) fn with_room<T: Copy + Default>(len: usize, work: impl FnOnce(&mut [T])) {
    /// For so few points an allocation would cost as much as their evaluation.
    const FEW: usize = 16;
    if len <= FEW {
        work(&mut [T::default(); FEW][..len])
    } else {
        work(&mut vec![T::default(); len])
    }
}
