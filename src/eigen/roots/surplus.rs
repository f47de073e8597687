//! Guards against more approximations than roots in one place.
//!
//! Where roots are closer than rounding errors resolve, every point looks like a root, and one that
//! belongs elsewhere can come to rest. So one member of each such crowd is moved out of it. With all
//! others in place, its next step takes it to the root that is missing, here or there.

use num_complex::Complex64 as C64;

use crate::eigen::estimate::{Estimate, slant};

/// A member is moved by this many of its errors for each member. From there the crowd acts as one point.
const DISTANCE: f64 = 32.0;
/// Crowds with errors above this part of the spectral radius leave no room to move out of.
const BLURRED: f64 = 1e-3;
/// Errors that differ by this factor within a crowd come from a defective root among sharp ones.
const MIXED: f64 = 1e4;

/// A root with its place in the list.
type Member = (usize, Estimate);

/// Roots whose errors overlap.
pub(super) struct Crowd {
    size: usize,
    /// One of the closest two, as it was found.
    member: Member,
    is_blurred: bool,
    is_mixed: bool,
}

impl Crowd {
    /// Whether the released member has gone elsewhere. If not, it is put back as it was.
    pub(super) fn conclude(&self, roots: &mut [Estimate]) -> bool {
        let (index, before) = self.member;
        // It inherits the errors of all the others.
        let reach = self.size as f64 * before.error + roots[index].error;
        let has_left =
            !roots[index].has_converged() || (roots[index].value - before.value).norm() > reach;
        if !has_left {
            roots[index] = before;
        }
        has_left
    }
}

fn crowds(roots: &[Estimate]) -> Vec<Crowd> {
    let radius = roots.iter().map(|root| root.value.l1_norm()).fold(0.0, f64::max);
    let mut members: Vec<Member> = roots.iter().copied().enumerate().collect();
    members.sort_unstable_by(|a, b| slant(a.1.value).total_cmp(&slant(b.1.value)));
    let gap = |a: &Member, b: &Member| (a.1.value - b.1.value).l1_norm();
    let crowd = |members: &[Member]| {
        let closest =
            members.windows(2).min_by(|a, b| gap(&a[0], &a[1]).total_cmp(&gap(&b[0], &b[1])))?;
        let errors = members.iter().map(|member| member.1.error);
        let (least, most) = (errors.clone().fold(f64::MAX, f64::min), errors.fold(0.0, f64::max));
        Some(Crowd {
            size: members.len(),
            member: closest[usize::from(closest[1].1.error > closest[0].1.error)],
            is_blurred: most > BLURRED * radius,
            is_mixed: most > MIXED * least,
        })
    };
    members.chunk_by(|a, b| gap(a, b) <= a.1.error + b.1.error).filter_map(crowd).collect()
}

/// Turns one member of each crowd into a guess.
pub(super) fn release(roots: &mut [Estimate]) -> Vec<Crowd> {
    let mut crowds = crowds(roots);
    crowds.retain(|crowd| !crowd.is_blurred);
    for &Crowd { size, member: (index, before), .. } in &crowds {
        // Off the real line and the imaginary one, along which roots often lie.
        let offset = C64::from_polar(DISTANCE * size as f64 * before.error, 1.0);
        roots[index] = Estimate::guess(before.value + offset);
    }
    crowds
}

/// Whether a blurred approximation could stand for a sharp root, in its crowd or elsewhere.
pub(in crate::eigen) fn could_hide(roots: &[Estimate]) -> bool {
    crowds(roots).iter().any(|crowd| crowd.is_blurred || crowd.is_mixed)
}
