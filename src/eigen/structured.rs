//! The structured solver on one matrix: split, diagonalize, iterate, judge, and polish.

use num_complex::Complex64 as C64;

use super::balance::Balance;
use super::call::{Call, bytes};
use super::estimate::{Estimate, match_trace, pair_conjugates, widen_clusters};
use super::factors::Factors;
use super::matrix::Matrix;
use super::normal::{self, Part, Shape};
use super::roots::polish::Polisher;
use super::roots::{secular, surplus};
use super::standard::Standard;
use super::{cost, dense};
use crate::error::{Obstacle, Result};
use crate::kernel::eigen::tree::Tree;
use crate::kernel::memory::Claim;
use crate::kernel::small;
use crate::options::Eigensolver;
use crate::structure::Structure;

/// Bytes for each eigenvalue: its estimate, the trees of the roots, and the transform's buffers.
const PER_ROOT: usize = 256;

/// The eigenvalues of A from its `factors`, or what stands in the way.
pub(super) fn eigenvalues(
    a: &Matrix,
    factors: Factors,
    balance: &Balance,
    call: &Call<'_>,
) -> Result<Result<Vec<Estimate>, Obstacle>> {
    let (n, k) = (a.order(), factors.rank());
    let _work = call.claim(
        bytes::<C64>(n, 8 * k).saturating_add(Tree::bytes(n, k)).saturating_add(n * PER_ROOT),
    )?;
    let Some((part, claim)) = structured_part(a, &factors, call)? else {
        return Ok(Err(Obstacle::GeneralUnitary));
    };
    call.observe(0)?;
    let problem = normal::diagonalize(part, factors.columns, call)?;
    drop(claim);
    let mut estimates = secular::eigenvalues(problem, call)?;

    let standard = Standard::new(a, balance, &estimates, call);
    let mut is_accurate = estimates.iter().all(|estimate| standard.admits(estimate));
    if !is_accurate {
        let _polishing = call.claim(Polisher::bytes(a, k))?;
        if let Some(polisher) = Polisher::new(a, k, small::power_of_two::<f64>(balance.norm)) {
            polisher.polish(&mut estimates, &|estimate| standard.admits(estimate), call)?;
            is_accurate = true;
        }
    }
    if !estimates.iter().all(Estimate::has_converged) {
        return Ok(Err(Obstacle::NoConvergence));
    }
    let is_forced = call.options.eigensolver == Eigensolver::Structured;
    // The errors of a blurred cluster are large either way, so it is no reason to give no answer.
    let is_in_doubt = || surplus::could_hide(&estimates) && dense::memory(a) <= call.budget.free();
    if !is_forced && (!is_accurate || is_in_doubt()) {
        return Ok(Err(Obstacle::Accuracy));
    }
    widen_clusters(&mut estimates);
    let is_whole =
        match_trace(&estimates, a.diagonal()) && (!a.is_real || pair_conjugates(&mut estimates));
    Ok(if is_whole { Ok(estimates) } else { Err(Obstacle::NoConvergence) })
}

/// The part in the form that is the fastest to diagonalize, and the memory for doing so.
fn structured_part(
    a: &Matrix,
    factors: &Factors,
    call: &Call<'_>,
) -> Result<Option<(Part, Claim)>> {
    let (n, mut claim) = (a.order(), call.claim(a.bytes().saturating_mul(3))?);
    let dense = bytes::<C64>(n, 2 * n);
    if let Some(part) = Part::sparse(a, factors) {
        let Shape::Band { ordering, .. } = &part.shape else { return Ok(Some((part, claim))) };
        if cost::is_narrow(n, ordering.width, factors.rank()) || dense > call.budget.free() {
            claim.raise(bytes::<C64>(n, 12 * ordering.width))?;
            return Ok(Some((part, claim)));
        }
    }
    if factors.structure == Structure::Unitary {
        return Ok(None);
    }
    claim.resize(dense)?;
    Ok(Some((Part::dense(a, factors, call.options.seed)?, claim)))
}
