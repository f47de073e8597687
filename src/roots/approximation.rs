//! A root with its error.

use std::cmp::Ordering;

use num_complex::Complex64 as C64;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Approximation {
    pub(crate) value: C64,
    /// Infinite until the value has converged.
    pub(crate) error: f64,
    /// The backward error in the norm of a matrix, for a caller that judges by it. Otherwise 0.
    pub(crate) backward: f64,
}

impl Approximation {
    pub(crate) fn guess(value: C64) -> Self {
        Self { value, error: f64::INFINITY, backward: 0.0 }
    }

    /// At a multiple root the error may be infinite or NaN.
    pub(crate) fn converged(value: C64, error: f64, backward: f64) -> Self {
        Self { value, error: error.min(f64::MAX), backward }
    }

    pub(crate) fn has_converged(&self) -> bool {
        self.error.is_finite()
    }

    pub(crate) fn is_found(&self) -> bool {
        self.has_converged() && self.value.is_finite()
    }

    pub(crate) fn times(self, factor: f64) -> Self {
        let error =
            if self.has_converged() { (self.error * factor).min(f64::MAX) } else { self.error };
        Self { value: self.value * factor, error, backward: self.backward * factor }
    }
}

/// A direction in which a point is moved off a root, since no common set of roots is aligned with it.
pub(crate) const OBLIQUE: C64 = C64::new(0.6, 0.8);

/// A coordinate along a direction in which no common set of roots is aligned. It stretches no distance.
pub(crate) fn sort_key(z: C64) -> f64 {
    0.8 * z.re + 0.6 * z.im
}

/// `|z|`, free of overflow and underflow, and as a rule without the cost of `hypot`.
pub(crate) fn modulus(z: C64) -> f64 {
    let squared = z.norm_sqr();
    if squared.is_normal() { squared.sqrt() } else { z.norm() }
}

/// By real and then imaginary part. Adding zero makes the two zeros equal.
pub(crate) fn ascending(a: C64, b: C64) -> Ordering {
    let (a, b) = (a + C64::ZERO, b + C64::ZERO);
    a.re.total_cmp(&b.re).then(a.im.total_cmp(&b.im))
}

/// The values in ascending order, and their errors.
pub(crate) fn sorted(mut roots: Vec<Approximation>) -> (Vec<C64>, Vec<f64>) {
    roots.iter_mut().for_each(|root| root.value += C64::ZERO);
    roots.sort_unstable_by(|a, b| ascending(a.value, b.value));
    roots.iter().map(|root| (root.value, root.error)).unzip()
}

/// The place and the distance of the nearest entry to number `at`, among those within `reach` for
/// which `distance` gives one. The `keys` ascend, and differ by no more than the distances.
pub(crate) fn nearest(
    keys: &[f64],
    at: usize,
    mut reach: f64,
    distance: impl Fn(usize) -> Option<f64>,
) -> Option<(usize, f64)> {
    let mut best = None;
    // Both sides are searched together, so a near entry on either ends the search.
    for step in 1.. {
        let mut is_open = false;
        for other in [at + step, at.wrapping_sub(step)] {
            if keys.get(other).is_some_and(|key| (key - keys[at]).abs() <= reach) {
                is_open = true;
                if let Some(found) = distance(other).filter(|&found| found <= reach) {
                    (best, reach) = (Some((other, found)), found.next_down());
                }
            }
        }
        if !is_open {
            break;
        }
    }
    best
}
