//! Whether a pattern is worth a pass over all entries, judged from a few of them.
//!
//! A wrong guess costs time, and never makes an answer wrong.

use super::cover::SLACK;
use super::permutation::unit_test;
use crate::kernel::sparse::Compressed;
use crate::scalar::Scalar;
use crate::structure::Structure;

const SAMPLES: usize = 64;
/// Two lines longer than this are taken to cross in a dense block.
const LONG: usize = 64;

/// Whether a cover is likely to be near the least rank. `tolerance` gives the one for a scale.
pub(crate) fn is_promising<T: Scalar>(
    a: &Compressed<T>,
    structure: Structure,
    tolerance: &dyn Fn(f64) -> f64,
) -> bool {
    match structure {
        // The cover costs no more than the sample.
        _ if a.lines() <= SAMPLES => true,
        Structure::Unitary => most_lines_hold_a_unit(a, tolerance(1.0)),
        // Where `A ± A*` has no dense block, its rank is in proportion to its cover.
        _ => !is_mostly_dense_defect(a, structure.adjoint_sign(), tolerance),
    }
}

/// Places in `0..len`, evenly spread with no period.
pub(crate) fn samples(len: usize) -> impl Iterator<Item = usize> {
    let count = if len == 0 { 0 } else { SAMPLES };
    (1..=count)
        .map(move |k| ((k as f64 * std::f64::consts::GOLDEN_RATIO).fract() * len as f64) as usize)
}

/// Whether most entries lie in dense blocks and do not cancel against their mirror images.
fn is_mostly_dense_defect<T: Scalar>(
    a: &Compressed<T>,
    sign: f64,
    tolerance: &dyn Fn(f64) -> f64,
) -> bool {
    let is_dense_defect = |&at: &usize| {
        let (line, index, x) = (line_of(a, at), a.index(at), a.values()[at]);
        let differs = |mirror: &T| {
            let sum = x + mirror.conjugate().times(sign);
            sum.magnitude() > tolerance(x.magnitude())
        };
        a.span(line).len().min(a.span(index).len()) > LONG
            && a.find(index, line).is_some_and(differs)
    };
    samples(a.values().len()).filter(is_dense_defect).count() > SAMPLES / 2
}

/// The line that holds the value at this place.
fn line_of<T: Scalar>(a: &Compressed<T>, at: usize) -> usize {
    let (mut first, mut last) = (0, a.lines() - 1);
    while first < last {
        let middle = first.midpoint(last);
        if a.span(middle).end <= at { first = middle + 1 } else { last = middle }
    }
    first
}

fn most_lines_hold_a_unit<T: Scalar>(a: &Compressed<T>, tolerance: f64) -> bool {
    let is_unit = unit_test(SLACK * tolerance);
    let lacks_a_unit = |&line: &usize| !a.values()[a.span(line)].iter().copied().any(is_unit);
    samples(a.lines()).filter(lacks_a_unit).nth(SAMPLES / 8).is_none()
}
