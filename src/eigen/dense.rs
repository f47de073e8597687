//! The dense solver: the QR algorithm on the balanced matrix, with errors from both eigenvectors.

use num_complex::Complex64 as C64;

use super::approximation::{Approximation, match_trace, pair_conjugates, widen_clusters};
use super::balance::Balance;
use super::matrix::Matrix;
use crate::error::{Error, Result};
use crate::kernel::eigen::dense::{self, Eigenvalue};
use crate::kernel::memory::bytes;
use crate::kernel::small;
use crate::run::Run;
use crate::structure::Method;

/// A computed residual is itself wrong by about this many roundings of the norm.
const ROUNDINGS: f64 = 4.0;
/// faer's real back substitution takes a determinant for zero once it is under ε times the norm, where
/// it should compare with the square. That spoils the vectors of close complex pairs, but far fewer at
/// this norm than at 1.
const NORM: f64 = 1048576.0;
/// Where a real residual still passes this fraction of the norm, complex arithmetic takes over.
const SPOILED: f64 = 1e-11;
/// faer does not say when its iteration has failed. A residual above this fraction of the norm does.
const FAILED: f64 = 1e-7;

/// The memory that [`eigenvalues`] takes.
pub(super) fn memory(a: &Matrix) -> usize {
    bytes::<f64>(a.order(), a.order()).saturating_mul(dense::COPIES * if a.is_real { 1 } else { 2 })
}

pub(super) fn eigenvalues(
    a: &Matrix,
    balance: &Balance,
    run: &Run<'_, C64>,
) -> Result<Vec<Approximation>> {
    run.stage.set((run.stage.get().0, Method::Dense));
    run.observe_values(0)?;
    let unit = small::power_of_two::<f64>(balance.norm / NORM);
    let entry = |i, j, entry: C64| balance.entry(i, j, entry) / unit;
    if a.is_real {
        let found = dense::real_eigenvalues(&a.to_dense(|i, j, x| entry(i, j, x).re)?)?;
        if let Some(estimates) = judge(a, balance, &found, unit, SPOILED) {
            return Ok(estimates);
        }
        run.observe_values(0)?;
    }
    let _imaginary_parts = run.budget.reserve(if a.is_real { memory(a) } else { 0 })?;
    let found = dense::complex_eigenvalues(&a.to_dense(entry)?)?;
    judge(a, balance, &found, unit, FAILED)
        .and_then(|mut estimates| {
            (!a.is_real || pair_conjugates(&mut estimates)).then_some(estimates)
        })
        .ok_or(Error::NoConvergence { what: "the dense eigenvalue decomposition" })
}

/// The errors of what was `found` for `B/unit`, unless a residual passes the `allowed` part of the norm.
fn judge(
    a: &Matrix,
    balance: &Balance,
    found: &[Eigenvalue],
    unit: f64,
    allowed: f64,
) -> Option<Vec<Approximation>> {
    let norm = found.iter().map(|found| found.value.norm()).fold(balance.norm / unit, f64::max);
    if found.iter().any(|found| !found.value.is_finite() || found.residual > allowed * norm) {
        return None;
    }
    let estimate = |found: &Eigenvalue| {
        let backward = found.residual + ROUNDINGS * f64::EPSILON * norm;
        // Every eigenvalue lies within the Frobenius norm of 0.
        let at_worst = found.value.norm() + (a.order() as f64).sqrt() * norm;
        let error = (found.condition * backward).min(at_worst);
        Approximation::converged(found.value, error, backward.min(error)).times(unit)
    };
    let mut estimates: Vec<Approximation> = found.iter().map(estimate).collect();
    widen_clusters(&mut estimates);
    match_trace(&estimates, a.diagonal()).then_some(estimates)
}
