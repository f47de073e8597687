//! Whether a pattern is worth a pass over all entries, judged from a few of them.
//!
//! A wrong guess costs time, and never makes an answer wrong.

use super::cover::SLACK;
use super::permutation::unit_test;
use super::signs::Question;
use super::window::Window;
use crate::error::Result;
use crate::operator::entries::Entries;
use crate::scalar::Scalar;
use crate::structure::Structure;

const SAMPLES: usize = 64;
/// Two lines longer than this are taken to cross in a dense block.
const LONG: usize = 64;

/// Whether a cover is likely to be small, or the rank too high for the Krylov method.
pub(crate) fn is_promising<T: Scalar>(a: &dyn Entries<T>, question: Question) -> Result<bool> {
    if question.structure != Structure::Unitary {
        // Where `A ± A*` has no dense block, its rank is in proportion to its cover.
        return Ok(!is_mostly_dense_defect(a, question));
    }
    Ok(most_lines_hold_a_unit(a, question) || rank_grows_with_the_window(a, question)?)
}

/// Places in `0..len`, evenly spread with no period.
fn samples(len: usize) -> impl Iterator<Item = usize> {
    let count = if len == 0 { 0 } else { SAMPLES };
    (1..=count)
        .map(move |k| ((k as f64 * std::f64::consts::GOLDEN_RATIO).fract() * len as f64) as usize)
}

/// Whether most entries lie in dense blocks and do not cancel against their mirror images.
fn is_mostly_dense_defect<T: Scalar>(a: &dyn Entries<T>, question: Question) -> bool {
    let is_dense_defect = |&at: &usize| {
        let (line, index, x) = (line_of(a, at), a.index(at), a.values()[at]);
        let differs = |mirror: &T| {
            let sum = x + mirror.conjugate().times(question.structure.adjoint_sign());
            sum.magnitude() > question.relative_tolerance * x.magnitude()
        };
        a.span(line).len().min(a.span(index).len()) > LONG
            && a.find(index, line).is_some_and(differs)
    };
    samples(a.values().len()).filter(is_dense_defect).count() > SAMPLES / 2
}

/// The line that holds the value at this place.
fn line_of<T>(a: &dyn Entries<T>, at: usize) -> usize {
    let (mut first, mut last) = (0, a.lines() - 1);
    while first < last {
        let middle = first.midpoint(last);
        if a.span(middle).end <= at { first = middle + 1 } else { last = middle }
    }
    first
}

fn most_lines_hold_a_unit<T: Scalar>(a: &dyn Entries<T>, question: Question) -> bool {
    let is_unit = unit_test(SLACK * question.relative_tolerance);
    let lacks_a_unit = |&line: &usize| !a.values()[a.span(line)].iter().copied().any(is_unit);
    samples(a.lines()).filter(lacks_a_unit).nth(SAMPLES / 8).is_none()
}

/// A low rank shows in full in a small window, and a rank in proportion to n keeps growing.
fn rank_grows_with_the_window<T: Scalar>(a: &dyn Entries<T>, question: Question) -> Result<bool> {
    if a.values().len() > LONG * a.lines() {
        return Ok(false);
    }
    let size = (a.lines() / 256).max(16);
    let rank = Window::of(a, size).rank(question)?;
    Ok(rank >= 3 && rank >= Window::of(a, size / 2).rank(question)? + (rank / 4).max(2))
}
