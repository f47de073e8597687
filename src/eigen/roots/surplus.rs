//! Guards against more approximations than roots in one place.
//!
//! Where roots are closer than rounding errors resolve, every point looks like a root, and one that
//! belongs elsewhere can come to rest. So one member of each such crowd is moved out of it. With all
//! others in place, its next step takes it to the root that is missing, here or there.

use num_complex::Complex64 as C64;

use crate::eigen::approximation::{Approximation, sort_key};

/// A member is moved by this many of its errors for each member. From there the crowd acts as one point.
const DISTANCE: f64 = 32.0;
/// Crowds with errors above this part of the spectral radius leave no room to move out of.
const BLURRED: f64 = 1e-3;
/// A gap within a crowd of this many times its least error shows a defective root among sharp ones.
const MIXED: f64 = 50.0;

/// A root with its place in the list.
type Member = (usize, Approximation);

/// Roots whose errors overlap.
pub(super) struct Crowd {
    size: usize,
    /// One of the closest two, as it was found.
    member: Member,
    is_blurred: bool,
    is_mixed: bool,
}

fn crowds(roots: &[Approximation]) -> Vec<Crowd> {
    let radius = roots.iter().map(|root| root.value.l1_norm()).fold(0.0, f64::max);
    let mut members: Vec<Member> = roots.iter().copied().enumerate().collect();
    members.sort_unstable_by(|a, b| sort_key(a.1.value).total_cmp(&sort_key(b.1.value)));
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
            is_mixed: members.windows(2).any(|pair| gap(&pair[0], &pair[1]) > MIXED * least),
        })
    };
    members.chunk_by(|a, b| gap(a, b) <= a.1.error + b.1.error).filter_map(crowd).collect()
}

/// Turns one member of each crowd into a guess.
pub(super) fn release(roots: &mut [Approximation]) -> Vec<Crowd> {
    let mut crowds = crowds(roots);
    crowds.retain(|crowd| !crowd.is_blurred);
    for &Crowd { size, member: (index, before), .. } in &crowds {
        // Off the real line and the imaginary one, along which roots often lie.
        let offset = C64::from_polar(DISTANCE * size as f64 * before.error, 1.0);
        roots[index] = Approximation::guess(before.value + offset);
    }
    crowds
}

/// Whether a crowd had a surplus. Members that came back, if only to each other's places, are put back
/// as they were.
pub(super) fn conclude(mut crowds: Vec<Crowd>, roots: &mut [Approximation]) -> bool {
    let distance = |root: &Approximation, crowd: &Crowd| (root.value - crowd.member.1.value).norm();
    crowds.retain(|crowd| {
        let (index, before) = crowd.member;
        let is_back = distance(&roots[index], crowd) <= before.error;
        if is_back {
            roots[index] = before;
        }
        !is_back
    });
    let mut strays: Vec<usize> = crowds.iter().map(|crowd| crowd.member.0).collect();
    for crowd in &crowds {
        let away = |&at: &usize| distance(&roots[strays[at]], crowd);
        // One that returns inherits the errors of the whole crowd.
        let is_near = |at: &usize| {
            away(at) <= crowd.size as f64 * crowd.member.1.error + roots[strays[*at]].error
        };
        if let Some(at) =
            (0..strays.len()).filter(is_near).min_by(|a, b| away(a).total_cmp(&away(b)))
        {
            roots[strays.swap_remove(at)] = crowd.member.1;
        }
    }
    !strays.is_empty()
}

/// Whether a blurred approximation could stand for a sharp root, in its crowd or elsewhere.
pub(in crate::eigen) fn could_hide(roots: &[Approximation]) -> bool {
    crowds(roots).iter().any(|crowd| crowd.is_blurred || crowd.is_mixed)
}
