//! A diagonal matrix plus low rank, from a cover of the entries or from a split.

pub(in crate::eigen) mod cover;
mod deflation;
mod determinant;
pub(in crate::eigen) mod factors;
pub(crate) mod normal;
pub(crate) mod secular;
mod taming;

use num_complex::Complex64 as C64;

use super::Outcome;
use crate::eigen::cost;
use crate::eigen::matrix::Matrix;
use crate::eigen::plan::Step;
use crate::eigen::problem::{Attempt, Problem};
use crate::eigen::result::Route;
use crate::error::{Error, Obstacle, Result, StopReason};
use crate::kernel::memory::{Claim, bytes};
use crate::run::Run;
use crate::structure::Structure;
use factors::Factors;
use normal::{Shape, StructuredPart};
use taming::Taming;

/// Splits A unless the caller has, diagonalizes the structured part, and iterates.
pub(super) fn from_split(
    problem: &Problem<'_>,
    given: Option<Factors>,
    step: Step,
    run: &mut Run<'_, C64>,
) -> Result<Outcome> {
    let n = problem.given.order();
    let highest = if step.rival.is_finite() { cost::highest_rank(n, step.rival) } else { n };
    let taming = if given.is_none() { Taming::new(problem.matrix()) } else { Taming::default() };
    let tamed = taming.apply(problem.matrix());
    let _copy = run.budget.reserve(tamed.as_ref().map_or(0, Matrix::bytes))?;
    let a = tamed.as_ref().unwrap_or(problem.matrix());
    let limit = run.options.max_rank.unwrap_or(highest);
    let factors = match given.map_or_else(|| Factors::find(a, limit, run), Ok) {
        Ok(factors) if factors.rank() <= highest => factors,
        Ok(_) => return Ok(Outcome::Withdrawn(Obstacle::RankAbove(highest))),
        Err(error) => return withdrawal(error, highest, run),
    };
    let k = factors.rank() + taming.rank();
    let route = Route::Structured(factors.structure, k);
    let _work = run.budget.reserve(secular::bytes(n, k))?;
    let Some((part, claim)) = structured_part(a, &factors, run)? else {
        return Ok(Outcome::Withdrawn(Obstacle::GeneralUnitary));
    };
    problem.observe(0, run)?;
    let diagonalized = match normal::diagonalize(part, taming.extend(factors.columns), run) {
        Ok(diagonalized) => diagonalized,
        Err(error) => return withdrawal(error, highest, run),
    };
    drop(claim);
    let attempt = Attempt { problem, run, patience: step.patience(cost::low_rank(n, k)) };
    let values = attempt.watch(|watch| secular::eigenvalues(diagonalized, watch))?;
    Ok(Outcome::Values(values.into_iter().map(|value| taming.undo(value)).collect(), route))
}

/// Only the caller's own limits end the call.
fn withdrawal(error: Error, highest: usize, run: &Run<'_, C64>) -> Result<Outcome> {
    let is_own_limit =
        |reason| matches!(reason, StopReason::RankLimit(_)) && run.options.max_rank.is_none();
    Ok(Outcome::Withdrawn(match error {
        Error::Stopped(stop) if is_own_limit(stop.reason) => Obstacle::RankAbove(highest),
        Error::NoConvergence { .. } | Error::NonFiniteProduct => Obstacle::NoConvergence,
        error => return Err(error),
    }))
}

/// The part in the form that is the fastest to diagonalize, and the memory for doing so.
fn structured_part(
    a: &Matrix,
    factors: &Factors,
    run: &Run<'_, C64>,
) -> Result<Option<(StructuredPart, Claim)>> {
    let (n, mut claim) = (a.order(), run.budget.reserve(a.bytes().saturating_mul(3))?);
    let dense = bytes::<C64>(n, 2 * n);
    if let Some(part) = StructuredPart::sparse(a, factors) {
        let Shape::Band { ordering, .. } = &part.shape else { return Ok(Some((part, claim))) };
        if cost::is_narrow(n, ordering.width(), factors.rank()) || dense > run.budget.free() {
            claim.raise(bytes::<C64>(n, 12 * ordering.width()))?;
            return Ok(Some((part, claim)));
        }
    }
    if factors.structure == Structure::Unitary {
        return Ok(None);
    }
    claim.resize(dense)?;
    Ok(Some((StructuredPart::dense(a, factors, run.options.seed)?, claim)))
}
