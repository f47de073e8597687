//! When the outermost Ritz values can be taken for the outermost deviations.
//!
//! A small residual shows that a Ritz value is near some deviation. It does not show that none lies
//! further out, since a random start holds only about `1/√n` of each.

use crate::structure::Structure;

/// The start block's part along a deviation's vector is taken to be at least this over √n.
const LEAST_PART: f64 = 0.1;
/// Converged values within this many tolerances may be copies of one deviation.
const CLUSTER: f64 = 1e3;
/// A slow value that is surely under the distance needs only this accuracy, relative to the distance.
const ROUGH: f64 = 1e-3;

/// The state of the iteration that gave some Ritz values.
pub(super) struct Iteration {
    pub(super) structure: Structure,
    pub(super) n: usize,
    pub(super) width: usize,
    pub(super) steps: usize,
    pub(super) tolerance: f64,
    /// Residuals fall no further than this once rounding has brought in copies of a deviation.
    pub(super) rounding: f64,
}

/// A Ritz value, with its sign turned so that further out is larger.
#[derive(Clone, Copy)]
struct Ritz {
    value: f64,
    residual: f64,
    /// How far beyond it a deviation may still hide.
    reach: f64,
    converged: bool,
}

/// The Ritz values at each end from the outside in, up to number `k + 1` or the first that counts as zero.
pub(super) struct Ends {
    k: usize,
    sides: [Vec<Ritz>; 2],
}

impl Iteration {
    /// How far beyond `value`, number `place` from one end, a deviation can be and not have shown.
    ///
    /// It would show in the residual. And a Chebyshev polynomial on the `range` of the Ritz values
    /// would have lifted it above them.
    fn reach(&self, value: f64, place: usize, residual: f64, range: (f64, f64)) -> f64 {
        let shrinking = (self.n as f64).sqrt() / LEAST_PART;
        let degree = self.steps.saturating_sub(1 + place.div_ceil(self.width)) as f64;
        let fraction = (((2.0 * shrinking).ln() / degree).cosh() - 1.0) / 2.0;
        let by_steps = if self.structure == Structure::Unitary {
            // Golub–Kahan's polynomials are in σ².
            let shift = (fraction * (range.1 - range.0)).sqrt() * (2.0 + range.1 + range.0).sqrt();
            shift * shift / (1.0 + value).max(shift)
        } else {
            fraction * (range.1 - range.0)
        };
        if degree > 0.0 { by_steps.min(residual * shrinking) } else { residual * shrinking }
    }
}

impl Ends {
    pub(super) fn new(k: usize) -> Self {
        Self { k, sides: Default::default() }
    }

    /// Takes in the latest Ritz values, descending, and their residual norms.
    pub(super) fn update(&mut self, values: &[f64], residuals: &[f64], iteration: &Iteration) {
        let (tolerance, count) = (iteration.tolerance, values.len());
        let range = (values.last().copied().unwrap_or(0.0), values.first().copied().unwrap_or(0.0));
        for (side, sign) in self.sides.iter_mut().zip([1.0, -1.0]) {
            let earlier = std::mem::take(side);
            for place in 0..count.min(self.k + 1) {
                let at = if sign > 0.0 { place } else { count - 1 - place };
                let (value, residual) = (sign * values[at], residuals[at]);
                let reach = iteration.reach(values[at], place, residual, range);
                let is_at_rounding = residual <= iteration.rounding && iteration.steps > 4;
                let converged = residual <= tolerance && (reach <= tolerance || is_at_rounding);
                // A copy that is coming in spoils the residuals of those that had converged.
                let unmoved = earlier
                    .get(place)
                    .filter(|old| old.converged && value <= old.value + tolerance);
                side.push(match unmoved {
                    Some(&old) => Ritz { residual, ..old },
                    None => Ritz { value, residual, reach, converged },
                });
                if value <= tolerance {
                    break;
                }
            }
        }
    }

    /// Whether the distance for every rank up to k is known, and the vectors to keep are good enough.
    ///
    /// With `roughly`, values that can't change the distance need less accuracy.
    pub(super) fn have_converged(&self, tolerance: f64, roughly: bool) -> bool {
        let last = |side: &[Ritz]| {
            side.last().copied().filter(|last| side.len() > self.k || last.value <= tolerance)
        };
        let (Some(above), Some(below)) = (last(&self.sides[0]), last(&self.sides[1])) else {
            return false;
        };
        let distance = above.value.max(below.value).max(0.0);
        // A residual r adds about r²/distance to what G and B leave.
        let enough = tolerance.max(tolerance.sqrt() * distance.sqrt() / 2.0);
        let is_settled = |(place, ritz): (usize, &Ritz)| {
            let (is_kept, at_most) =
                (place < self.k && ritz.value > tolerance, ritz.value + ritz.reach);
            if ritz.converged && (!is_kept || ritz.residual <= enough) {
                return true;
            }
            let is_rough = roughly
                && ritz.reach <= ROUGH * distance
                && (!is_kept || ritz.residual <= ROUGH * distance);
            at_most <= tolerance || (at_most < distance && (place == self.k || is_rough))
        };
        self.sides.iter().all(|side| side.iter().enumerate().all(is_settled))
    }

    /// Whether a deviation among the first k shows as many copies as a block of this `width` can
    /// find. Further copies would then push the later ones aside.
    pub(super) fn may_hide_copies(&self, width: usize, tolerance: f64) -> bool {
        let hides = |side: &[Ritz], first: usize| {
            let Ritz { value, converged, .. } = side[first];
            let copies = side[first..]
                .iter()
                .take_while(|other| value - other.value <= CLUSTER * tolerance)
                .count();
            let reaches_the_last =
                side.get(self.k).is_some_and(|last| value - last.value <= tolerance);
            converged && value > tolerance && copies >= width && !reaches_the_last
        };
        self.sides.iter().any(|side| (0..self.k.min(side.len())).any(|first| hides(side, first)))
    }
}
