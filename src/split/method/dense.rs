//! The dense method: one full eigenvalue or singular value decomposition.

use crate::error::{Error, Result};
use crate::kernel::memory::{Budget, Claim};
use crate::kernel::{small, tall};
use crate::operator::form;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::split::deviations::DeviationsInBasis;
use crate::split::deviations::dense::DenseDeviations;
use crate::split::deviations::span::Bases;
use crate::structure::{Method, Structure};

/// A decomposition of order n, with its vectors, costs about this many times n³.
pub(super) const CUBES: f64 = 10.0;
/// What a decomposition costs however small it is.
const SET_UP: f64 = 1e6;

/// The cost of forming the matrix and decomposing it.
pub(crate) fn cost<T: Scalar>(run: &Run<'_, T>) -> f64 {
    let n = run.rows.global as f64;
    let forming =
        if run.operator.storage().is_stored() { 0.0 } else { n * super::product_cost(run) };
    SET_UP + forming + CUBES * n.powi(3)
}

/// The memory for a decomposition of order `n`: eight matrices at once.
pub(crate) fn claim<T: Scalar>(budget: &Budget, n: usize) -> Result<Claim> {
    let mut claim = budget.claim();
    claim.resize(n.saturating_mul(n).saturating_mul(8 * size_of::<T::Wide>()))?;
    Ok(claim)
}

/// Every deviation of the run's operator.
pub(crate) fn deviations<T: Scalar>(
    run: &mut Run<'_, T>,
    structure: Structure,
) -> Result<DeviationsInBasis<T>> {
    run.rows.expect_undivided("the dense method")?;
    run.observe(structure, Method::Dense, 0)?;
    let (n, is_stored) = (run.rows.global, run.operator.storage().is_stored());
    let _claim = claim::<T>(&run.budget, n)?;
    if !is_stored {
        run.spend(n)?;
    }
    let matrix = form::dense(run.operator)?;
    if !tall::largest(&[matrix.as_slice()]).is_finite() {
        return Err(Error::NonFiniteProduct);
    }
    let column_norms = matrix.column_iter().map(|column| small::norm(&column));
    run.saw_norm(column_norms.fold(0.0, f64::max));
    // The matrix comes from one product alone, but the user will go on to rely on both.
    run.test_adjoint()?;
    run.settle_scale(structure)?;
    let decomposition = DenseDeviations::of(structure, small::recast(matrix), true)?;
    let norm = decomposition.norm(structure);
    run.know_norm(norm);
    // Stored entries give `A ∓ A*` exactly.
    let size = if is_stored { run.rounding_scale(structure, norm) } else { run.scale(structure) };
    Ok(DeviationsInBasis {
        decomposition,
        bases: Bases::whole(),
        unexplained: 0.0,
        size,
        history: Vec::new(),
    })
}
