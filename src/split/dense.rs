//! The dense method: one full eigenvalue or singular value decomposition.

use crate::deviations::{Bases, Found};
use crate::error::{Error, Result};
use crate::kernel::{small, tall};
use crate::krylov::Run;
use crate::scalar::Scalar;
use crate::spectrum::Spectrum;
use crate::structure::{Method, Structure};

/// Matrices of order n that the decomposition needs at once.
const COPIES: usize = 8;

/// Every deviation of the run's operator.
pub(crate) fn deviations<T: Scalar>(
    run: &mut Run<'_, T>,
    structure: Structure,
) -> Result<Found<T>> {
    run.rows.expect_undivided("the dense method")?;
    run.observe(structure, Method::Dense, 0)?;
    let (n, mut claim) = (run.rows.global, run.budget.claim());
    claim.resize(n.saturating_mul(n).saturating_mul(COPIES * size_of::<T::Wide>()))?;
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
