//! From the deviations that a method found to a split: cut at the tolerance, and apply the lemmas.

use nalgebra::DMatrix;

use crate::error::Result;
use crate::operator::Factor;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::split::deviations::{Deviations, DeviationsInBasis};
use crate::split::noise;
use crate::split::{Report, Split};
use crate::structure::Inertia;
use crate::structure::{Method, Structure};

/// A generous allowance, relative to the scale, for the rounding errors in a decomposition of the
/// given order and in forming G and B from it.
pub(crate) fn rounding<T: Scalar>(order: usize) -> f64 {
    (16.0 + 4.0 * (order as f64).sqrt()) * T::EPSILON
}

/// G and B from the deviations, within the memory limit.
pub(crate) fn factors_within_limit<T: Scalar>(
    run: &Run<'_, T>,
    structure: Structure,
    deviations: &Deviations<T>,
) -> Result<(DMatrix<T>, DMatrix<T>)> {
    let (rank, mut claim) = (Inertia::of(deviations.values(), 0.0).rank(), run.budget.claim());
    let claimed = claim.resize(2 * rank * run.rows.most * size_of::<T>());
    run.rows.agree(claimed.and_then(|()| deviations.factors(structure, &run.budget)))
}

/// The split of least rank.
pub(crate) fn split<T: Scalar>(
    run: &Run<'_, T>,
    structure: Structure,
    method: Method,
    found: DeviationsInBasis<T>,
) -> Result<Split<T>> {
    let (scale, tolerance) = (run.scale(structure), run.tolerance(structure));
    let DeviationsInBasis { mut decomposition, bases, unexplained, size, history } = found;
    let (order, counts) = (decomposition.values.len(), decomposition.counts(tolerance));
    let below = decomposition.values[counts.plus..order - counts.minus].to_vec();
    let cut = decomposition.keep(counts);
    let deviations = Deviations::new(decomposition, &bases).with_below_tolerance(below);
    let (g, b) = factors_within_limit(run, structure, &deviations)?;
    drop(bases.claims);
    let error_bound = cut + unexplained + rounding::<T>(order) * size;
    let report = Report {
        history,
        gap: noise::gap(run, deviations.values(), tolerance, scale)?,
        ..Report::new(run, structure, method, (scale, tolerance), error_bound)
    };
    let (g, b, max_memory) = (Factor::Dense(g), Factor::Dense(b), run.options.max_memory);
    Ok(Split { structure, g, b, counts, deviations: Some(deviations), report, max_memory })
}
