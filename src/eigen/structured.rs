//! The structured solver on one matrix: split, diagonalize, iterate, judge, and polish.

use num_complex::Complex64 as C64;

use super::accuracy::DenseAccuracy;
use super::approximation::{Approximation, match_trace, pair_conjugates};
use super::balance::Balance;
use super::cost;
use super::factors::Factors;
use super::matrix::Matrix;
use super::normal::{self, Shape, StructuredPart};
use super::roots::polish::Polisher;
use super::roots::secular;
use crate::error::{Obstacle, Result};
use crate::kernel::eigen::tree::Tree;
use crate::kernel::memory::Claim;
use crate::kernel::memory::bytes;
use crate::kernel::small;
use crate::options::Eigensolver;
use crate::run::Run;
use crate::structure::Structure;

/// Bytes for each eigenvalue: its estimate, the trees of the roots, and the transform's buffers.
const PER_ROOT: usize = 256;

/// The eigenvalues of A from its `factors`, or what stands in the way.
pub(super) fn eigenvalues(
    a: &Matrix,
    factors: Factors,
    balance: &Balance,
    run: &Run<'_, C64>,
) -> Result<Result<Vec<Approximation>, Obstacle>> {
    let (n, k) = (a.order(), factors.rank());
    let _work = run.budget.reserve(
        bytes::<C64>(n, 8 * k).saturating_add(Tree::bytes(n, k)).saturating_add(n * PER_ROOT),
    )?;
    let Some((part, claim)) = structured_part(a, &factors, run)? else {
        return Ok(Err(Obstacle::GeneralUnitary));
    };
    run.observe_values(0)?;
    let problem = normal::diagonalize(part, factors.columns, run)?;
    drop(claim);
    let mut estimates = secular::eigenvalues(problem, run)?;

    let accuracy = DenseAccuracy::new(a, balance, &estimates, run);
    let mut is_accurate = estimates.iter().all(|estimate| accuracy.admits(estimate));
    if !is_accurate {
        let _polishing = run.budget.reserve(Polisher::bytes(a, k))?;
        if let Some(mut polisher) = Polisher::new(a, k, small::power_of_two::<f64>(balance.norm)) {
            polisher.polish(&mut estimates, &|estimate| accuracy.admits(estimate), run)?;
            is_accurate = true;
        }
    }
    if !estimates.iter().all(Approximation::has_converged) {
        return Ok(Err(Obstacle::NoConvergence));
    }
    let is_forced = run.options.eigensolver == Eigensolver::Structured;
    if !is_forced && !is_accurate {
        return Ok(Err(Obstacle::Accuracy));
    }
    let is_whole =
        match_trace(&estimates, a.diagonal()) && (!a.is_real || pair_conjugates(&mut estimates));
    Ok(if is_whole { Ok(estimates) } else { Err(Obstacle::NoConvergence) })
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
        if cost::is_narrow(n, ordering.width, factors.rank()) || dense > run.budget.free() {
            claim.raise(bytes::<C64>(n, 12 * ordering.width))?;
            return Ok(Some((part, claim)));
        }
    }
    if factors.structure == Structure::Unitary {
        return Ok(None);
    }
    claim.resize(dense)?;
    Ok(Some((StructuredPart::dense(a, factors, run.options.seed)?, claim)))
}
