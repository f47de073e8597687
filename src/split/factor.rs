//! From the deviations that a method found to a split: cut at the tolerance, and apply the lemmas.

use nalgebra::DMatrix;

use super::result::{Report, Split};
use crate::deviations::{Deviations, Found};
use crate::error::{Error, Result, StopReason};
use crate::krylov::Run;
use crate::operator::Factor;
use crate::scalar::Scalar;
use crate::spectrum::gap;
use crate::structure::{Method, Structure};

/// A generous allowance, relative to the scale, for the rounding errors in a decomposition of the
/// given order and in forming G and B from it.
pub(crate) fn rounding<T: Scalar>(order: usize) -> f64 {
    (16.0 + 4.0 * (order as f64).sqrt()) * T::EPSILON
}

/// The least rank that these deviations allow.
pub(super) fn rank<T: Scalar>(run: &Run<'_, T>, structure: Structure, found: &Found<T>) -> usize {
    let (plus, minus) = found.spectrum.counts(run.tolerance(structure));
    plus.max(minus)
}

/// G and B from the deviations, or a memory stop that carries their counts.
pub(crate) fn factors_within_limit<T: Scalar>(
    run: &Run<'_, T>,
    structure: Structure,
    deviations: &Deviations<T>,
) -> Result<(DMatrix<T>, DMatrix<T>)> {
    let ((plus, minus), mut claim) =
        (crate::lemma::counts(deviations.values(), 0.0), run.budget.claim());
    let claimed = claim.resize(2 * plus.max(minus) * run.rows.most * size_of::<T>());
    run.rows.agree(claimed.and_then(|()| deviations.factors(structure))).map_err(
        |error| match error {
            Error::Stopped(stopped) => {
                run.stopped(structure, deviations.values(), stopped.reason).into()
            }
            other => other,
        },
    )
}

/// The split of least rank, unless that rank is above `max_rank`.
pub(super) fn factor<T: Scalar>(
    run: &Run<'_, T>,
    structure: Structure,
    method: Method,
    found: Found<T>,
    max_rank: usize,
) -> Result<Split<T>> {
    let (scale, tolerance, rank) =
        (run.scale(structure), run.tolerance(structure), rank(run, structure, &found));
    let Found { mut spectrum, bases, unexplained, history } = found;
    if rank > max_rank {
        return Err(run
            .stopped(structure, &spectrum.values, StopReason::RankLimit(max_rank))
            .into());
    }
    let (order, counts) = (spectrum.values.len(), spectrum.counts(tolerance));
    let below = spectrum.values[counts.0..order - counts.1].to_vec();
    let cut = spectrum.keep(counts);
    let deviations = Deviations::new(spectrum, &bases).with_below_tolerance(below);

    let (g, b) = factors_within_limit(run, structure, &deviations)?;
    drop(bases.claims);
    let report = Report {
        method,
        scale,
        tolerance,
        error_bound: cut + unexplained + rounding::<T>(order) * scale,
        products: run.products,
        memory: run.budget.peak(),
        history,
        gap: gap(deviations.values(), tolerance, scale),
        small_singular_values_unresolved: structure == Structure::Unitary && tolerance >= 1.0,
    };
    Ok(Split {
        structure,
        g: Factor::Dense(g),
        b: Factor::Dense(b),
        counts,
        deviations: Some(deviations),
        report,
    })
}
