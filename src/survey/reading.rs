//! From a plateau to a tolerance that a person can type, and that `split` accepts.

use super::Reading;
use super::gap::{Counter, Plateau};
use crate::error::Result;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::split::method::Ending;
use crate::split::noise::GAP;
use crate::structure::Structure;

/// Readings that drop less than this fraction of the ceiling are all exact.
pub(super) const EXACT: f64 = 1e-6;

impl Reading {
    /// The reading in a gap. Noise is at most the `ceiling`, on lines of this `size`.
    pub(super) fn in_gap(structure: Structure, plateau: Plateau, ceiling: f64, size: f64) -> Self {
        let Plateau { rank, below, above, .. } = plateau;
        // An open end is closed where nobody would look beyond it.
        let low = below.max((EXACT / GAP * ceiling).min(above / GAP));
        let high = above.min(size.max(GAP * low));
        // The middle of the gap, but not needlessly above the ceiling.
        let middle = (low.sqrt() * high.sqrt()).min(ceiling.max(GAP.sqrt() * low));
        let tolerance = rounded(middle, if high >= 16.0 * low { 1 } else { 3 });
        Self { structure, rank, tolerance, gap: (low, high) }
    }

    /// This reading if `split` finds it too, or else with a tolerance at the top of its gap.
    ///
    /// A survey counts on `A ∓ A*`, whose rounding errors can be far under those of work on A.
    pub(super) fn confirmed<T: Scalar>(
        self,
        run: &mut Run<'_, T>,
        split: &Counter<T>,
    ) -> Result<Option<Self>> {
        let top = Some(rounded(self.gap.1 / 2.0, 1)).filter(|&top| top > self.tolerance);
        for tolerance in [self.tolerance].into_iter().chain(top) {
            let stands = match split.at(run, tolerance)?.outcome {
                Ok(plateau) => plateau.rank == self.rank,
                Err(undecided) => undecided.ending != Ending::Unresolved,
            };
            if stands {
                return Ok(Some(Self { tolerance, ..self }));
            }
        }
        Ok(None)
    }
}

/// A tolerance with so many significant digits.
pub(super) fn rounded(tolerance: f64, digits: usize) -> f64 {
    let text = format!("{tolerance:.*e}", digits - 1);
    text.parse().unwrap_or(tolerance).clamp(f64::MIN_POSITIVE, f64::MAX)
}
