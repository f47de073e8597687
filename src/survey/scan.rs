//! What one pass over a sparse matrix shows of a structure, with nothing formed.

use crate::error::Result;
use crate::kernel::memory;
use crate::kernel::sparse::Compressed;
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;
use crate::split::pattern::{SignCount, count_window, deviations_apart, part_entry, unit_test};
use crate::structure::Inertia;
use crate::structure::Structure;

#[derive(Default)]
pub(super) struct Scan {
    /// Lower bounds on some deviations that are no noise. Every credible reading keeps as many.
    pub(super) deviations: Vec<f64>,
    /// The rank is above the limit, and a cover would have over n/4 lines: nothing cheap is left.
    pub(super) is_hopeless: bool,
    pub(super) at_most: Option<usize>,
}

impl Scan {
    /// `noise(i, j)` is the most that can be noise between the lines i and j.
    /// `count` is at a tolerance above all of that.
    pub(super) fn of<T: Scalar>(
        a: &Compressed<T>,
        count: SignCount,
        max_rank: usize,
        noise: &dyn Fn(usize, usize) -> f64,
    ) -> Result<Self> {
        let (structure, deviations) =
            (count.structure, some_deviations(a, count, max_rank, noise)?);
        let is_high = Inertia::of(&deviations, 0.0).rank() > max_rank;
        let is_hopeless = is_high && has_matching(a, structure, a.lines() / 4, noise)?;
        let at_most =
            (structure == Structure::Unitary).then(|| lines_off_a_permutation(a)).transpose()?;
        Ok(Self { deviations, is_hopeless, at_most })
    }

    /// Whether some lines show the rank at the tolerance of `count` to be above `max_rank`.
    pub(super) fn is_above<T: Scalar>(
        a: &Compressed<T>,
        count: SignCount,
        max_rank: usize,
    ) -> Result<bool> {
        let tolerance = count.tolerance;
        Ok(Inertia::of(&some_deviations(a, count, max_rank, &|_, _| tolerance)?, 0.0).rank()
            > max_rank)
    }
}

/// Lower bounds on deviations, from lines apart or from a window.
fn some_deviations<T: Scalar>(
    a: &Compressed<T>,
    count: SignCount,
    max_rank: usize,
    noise: &dyn Fn(usize, usize) -> f64,
) -> Result<Vec<f64>> {
    // Twice the limit tells the reader more, and costs next to nothing.
    let wanted = max_rank.saturating_mul(2).max(1);
    let deviations = deviations_apart(a, count.structure, wanted, noise)?;
    let rank = Inertia::of(&deviations, 0.0).rank();
    // Where lines are long, few are apart.
    if rank <= max_rank && wanted <= a.lines() / 4 {
        let Inertia { plus, minus } = count_window(a, 2 * wanted, count)?;
        if plus.max(minus) > rank {
            let at_least = count.tolerance.next_up();
            return Ok([vec![at_least; plus], vec![-at_least; minus]].concat());
        }
    }
    Ok(deviations)
}

/// Whether a greedy search finds more than `size` defects of which no line holds two.
fn has_matching<T: Scalar>(
    a: &Compressed<T>,
    structure: Structure,
    size: usize,
    noise: &dyn Fn(usize, usize) -> f64,
) -> Result<bool> {
    let (mut is_matched, is_unit) =
        (memory::zeroed::<bool>(a.lines())?, unit_test::<T>(T::EPSILON));
    let mut matches = |&i: &usize| {
        let partner = if structure == Structure::Unitary {
            let Some((unit, _)) = a.line(i).find(|&(_, x)| is_unit(x)) else { return true };
            a.line(i).find(|&(j, x)| j != unit && !is_matched[j] && x.magnitude() > noise(i, j))
        } else if is_matched[i] {
            None
        } else {
            let size = |j| part_entry(a, structure.adjoint_sign(), i, j).magnitude();
            a.line(i).find(|&(j, _)| !is_matched[j] && size(j) > noise(i, j))
        };
        let Some((j, _)) = partner else { return false };
        is_matched[j] = true;
        is_matched[i] |= structure != Structure::Unitary;
        true
    };
    Ok((0..a.lines()).filter(&mut matches).nth(size).is_some())
}

/// The lines that must change to leave a phased permutation.
fn lines_off_a_permutation<T: Scalar>(a: &Compressed<T>) -> Result<usize> {
    let (mut is_used, is_unit) = (memory::zeroed::<bool>(a.lines())?, unit_test::<T>(T::EPSILON));
    let mut stays = |line: usize| {
        let span = a.span(line);
        span.len() == 1
            && is_unit(a.values()[span.start])
            && !std::mem::replace(&mut is_used[a.index(span.start)], true)
    };
    Ok((0..a.lines()).filter(|&line| !stays(line)).count())
}
