//! Guards against more approximations than roots in one place.
//!
//! Where roots are closer than rounding errors resolve, every point looks like a root, and one that
//! belongs elsewhere can come to rest. So one member of each such crowd is moved out of it. With all
//! others in place, its next step takes it to the root that is missing, here or there.

use num_complex::Complex64 as C64;

use crate::eigen::estimate::{Estimate, slant};

/// A member is moved by this many of the crowd's errors. From there the crowd acts as one point.
const DISTANCE: f64 = 1e3;
/// Crowds with errors above this part of the spectral radius leave no room to move out of.
const BLURRED: f64 = 1e-6;

/// A root that was moved by `radius`, as it was before.
pub(super) struct Trial {
    index: usize,
    before: Estimate,
    radius: f64,
}

impl Trial {
    /// Whether the root has gone elsewhere. If not, it is put back as it was.
    pub(super) fn conclude(&self, roots: &mut [Estimate]) -> bool {
        let root = &mut roots[self.index];
        let has_left = (root.value - self.before.value).norm() > 2.0 * self.radius + root.error
            || !root.has_converged();
        if !has_left {
            *root = self.before;
        }
        has_left
    }
}

/// Turns one of the closest two in each crowd into a guess.
pub(super) fn release(roots: &mut [Estimate]) -> Vec<Trial> {
    let radius = roots.iter().map(|root| root.value.l1_norm()).fold(0.0, f64::max);
    let sharp = roots.iter().enumerate().filter(|(_, root)| root.error <= BLURRED * radius);
    let mut sharp: Vec<(usize, Estimate)> = sharp.map(|(index, &root)| (index, root)).collect();
    sharp.sort_unstable_by(|a, b| slant(a.1.value).total_cmp(&slant(b.1.value)));
    let gap = |a: &(usize, Estimate), b: &(usize, Estimate)| (a.1.value - b.1.value).l1_norm();
    let crowds = sharp.chunk_by(|a, b| gap(a, b) <= 2.0 * (a.1.error + b.1.error));
    let trial = |crowd: &[(usize, Estimate)]| {
        let closest =
            crowd.windows(2).min_by(|a, b| gap(&a[0], &a[1]).total_cmp(&gap(&b[0], &b[1])))?;
        let (index, before) = closest[usize::from(closest[1].1.error > closest[0].1.error)];
        let radius = DISTANCE * before.error;
        // Off the real line and the imaginary one, along which roots often lie.
        roots[index] = Estimate::guess(before.value + C64::from_polar(radius, 1.0));
        Some(Trial { index, before, radius })
    };
    crowds.filter_map(trial).collect()
}
