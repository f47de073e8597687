//! Lower bounds from lines that touch no others, whose deviations are known in closed form.
//!
//! Their principal submatrix of `A ∓ A*` has blocks of order 1 and 2, and that of `AA*` is diagonal.
//! By interlacing A has at least as many deviations, whatever its graph and its scaling.

use super::window::LONG;
use crate::error::Result;
use crate::kernel::sparse::Compressed;
use crate::kernel::{memory, small};
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;
use crate::structure::Inertia;
use crate::structure::Structure;

/// Lines that are looked at for each unit of rank that is wanted.
const TRIES: usize = 16;

/// The deviations that lines apart show, until they show the rank `wanted`.
///
/// Those of the block of the lines i and j must pass `threshold(i, j)`.
pub(crate) fn deviations_apart<T: Scalar>(
    a: &Compressed<T>,
    structure: Structure,
    wanted: usize,
    threshold: &dyn Fn(usize, usize) -> f64,
) -> Result<Vec<f64>> {
    let (n, mut seen, mut found) = (a.lines(), Inertia::default(), Vec::new());
    let (mut is_taken, mut is_reached) = (memory::zeroed::<bool>(n)?, memory::zeroed::<bool>(n)?);
    // An odd stride does not fall in step with a pattern of period 2.
    for line in (0..n).step_by((n / wanted.saturating_mul(TRIES).max(1)) | 1) {
        if seen.rank() >= wanted {
            break;
        }
        let indices = |line: usize| a.line(line).map(|(index, _)| index);
        let is_apart = |line: usize| match structure {
            _ if a.span(line).len() > LONG => false,
            Structure::Unitary => !indices(line).any(|index| is_reached[index]),
            _ => {
                !is_reached[line] && !is_taken[line] && !indices(line).any(|index| is_taken[index])
            }
        };
        let partner = match structure {
            _ if !is_apart(line) => None,
            Structure::Unitary => Some(line),
            _ => largest_defect(a, structure, line, is_apart),
        };
        let Some(partner) = partner else { continue };
        let (values, size) = block_deviations(a, structure, line, partner);
        let least = threshold(line, partner) + LONG as f64 * f64::EPSILON * size;
        let counts = Inertia::of(&values, least);
        found.extend(values.into_iter().filter(|value| value.abs() > least));
        for line in [line, partner].into_iter().filter(|_| counts.total() > 0) {
            is_taken[line] = true;
            indices(line).for_each(|index| is_reached[index] = true);
        }
        seen = seen + counts;
    }
    Ok(found)
}

/// The entry `(i, j)` of `(A ∓ A*)/2`, or of its transpose.
pub(crate) fn part_entry<T: Scalar>(a: &Compressed<T>, sign: f64, i: usize, j: usize) -> T::Wide {
    let half = |i, j| a.find(i, j).map_or(T::Wide::default(), |x| x.cast::<T::Wide>().times(0.5));
    half(i, j) + nalgebra::ComplexField::conjugate(half(j, i)).times(sign)
}

/// The deviations of the block of one or two lines, and the size of what they are computed from.
fn block_deviations<T: Scalar>(
    a: &Compressed<T>,
    structure: Structure,
    i: usize,
    j: usize,
) -> ([f64; 2], f64) {
    if structure == Structure::Unitary {
        let sigma = small::norm(&a.values()[a.span(i)]);
        return ([sigma - 1.0, 0.0], sigma.max(1.0));
    }
    let entry = |i, j| part_entry(a, structure.adjoint_sign(), i, j);
    // One of the two parts of a diagonal entry is zero.
    let [first, second] = [i, j].map(|k| entry(k, k).parts()).map(|(re, im)| re + im);
    if i == j {
        return ([first, 0.0], 0.0);
    }
    let (mean, radius) =
        (first.midpoint(second), first.midpoint(-second).hypot(entry(i, j).magnitude()));
    ([mean + radius, mean - radius], mean.abs() + radius)
}

/// The allowed index at which a line differs most from what the structure asks, if it does at any.
fn largest_defect<T: Scalar>(
    a: &Compressed<T>,
    structure: Structure,
    line: usize,
    is_allowed: impl Fn(usize) -> bool,
) -> Option<usize> {
    let defect = |index| part_entry(a, structure.adjoint_sign(), line, index).magnitude();
    let defects = a.line(line).map(|(index, _)| (defect(index), index));
    let candidates = defects.filter(|&(defect, index)| defect > 0.0 && is_allowed(index));
    candidates.max_by(|x, y| x.0.total_cmp(&y.0)).map(|(_, index)| index)
}
