//! The dense solver: the QR algorithm on the balanced matrix, with errors from both eigenvectors.

use num_complex::Complex64 as C64;

use super::balance::Balance;
use super::call::{Call, bytes};
use super::estimate::{Estimate, match_trace, widen_clusters};
use super::matrix::Matrix;
use crate::error::{Error, Result};
use crate::kernel::eigen::dense;
use crate::kernel::small;
use crate::structure::Method;

/// A computed residual is itself wrong by about this many roundings of the norm.
const ROUNDINGS: f64 = 4.0;
/// A residual above this fraction of the norm is no rounding error.
const FAILED: f64 = 1e-9;

/// The memory that [`eigenvalues`] takes.
pub(super) fn memory(a: &Matrix) -> usize {
    bytes::<f64>(a.order(), a.order()).saturating_mul(dense::COPIES * if a.is_real { 1 } else { 2 })
}

pub(super) fn eigenvalues(a: &Matrix, balance: &Balance, call: &Call<'_>) -> Result<Vec<Estimate>> {
    call.stage.set((call.stage.get().0, Method::Dense));
    call.observe(0)?;
    let unit = small::power_of_two::<f64>(balance.norm);
    let entry = |i, j, entry: C64| balance.entry(i, j, entry) / unit;
    let found = if a.is_real {
        dense::real_eigenvalues(&a.to_dense(|i, j, x| entry(i, j, x).re)?)?
    } else {
        dense::complex_eigenvalues(&a.to_dense(entry)?)?
    };
    let norm = found.iter().map(|found| found.value.norm()).fold(balance.norm / unit, f64::max);
    let estimate = |found: &dense::Eigenvalue| {
        let error = found.condition * (found.residual + ROUNDINGS * f64::EPSILON * norm);
        // Every eigenvalue lies within the Frobenius norm of 0.
        let at_worst = found.value.norm() + (a.order() as f64).sqrt() * norm;
        Estimate::converged(found.value, error.min(at_worst), found.condition).times(unit)
    };
    let mut estimates: Vec<Estimate> = found.iter().map(estimate).collect();
    widen_clusters(&mut estimates);
    // faer does not say when its iteration has failed.
    let has_failed =
        |found: &dense::Eigenvalue| !found.value.is_finite() || found.residual > FAILED * norm;
    if found.iter().any(has_failed) || !match_trace(&estimates, a.diagonal()) {
        return Err(Error::NoConvergence { what: "the dense eigenvalue decomposition" });
    }
    Ok(estimates)
}
