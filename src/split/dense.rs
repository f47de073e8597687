//! The dense method: one full eigenvalue or singular value decomposition.

use crate::deviations::{Bases, Found};
use crate::error::{Error, Result};
use crate::kernel::memory::{Budget, Claim};
use crate::kernel::{small, tall};
use crate::krylov::Run;
use crate::scalar::Scalar;
use crate::spectrum::Spectrum;
use crate::structure::{Method, Structure};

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
) -> Result<Found<T>> {
    run.rows.expect_undivided("the dense method")?;
    run.observe(structure, Method::Dense, 0)?;
    let n = run.rows.global;
    let _claim = claim::<T>(&run.budget, n)?;
    if !run.operator.is_stored() {
        run.spend(n)?;
    }
    let matrix = run.operator.to_matrix()?;
    if !tall::largest(&[matrix.as_slice()]).is_finite() {
        return Err(Error::NonFiniteProduct);
    }
    let column_norms = matrix.column_iter().map(|column| small::norm(&column));
    run.saw_norm(column_norms.fold(0.0, f64::max));
    if !run.operator.is_stored() {
        // The matrix comes from one product alone, but the user will go on to rely on both.
        run.test_adjoint()?;
    }
    if structure != Structure::Unitary {
        run.settle_norm()?;
    }
    let spectrum = Spectrum::of(structure, small::recast(matrix), true)?;
    run.saw_norm(spectrum.norm(structure));
    Ok(Found { spectrum, bases: Bases::whole(), unexplained: 0.0, history: Vec::new() })
}
