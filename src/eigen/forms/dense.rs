//! The dense solver: the QR algorithm on the balanced matrix, with errors from both eigenvectors.

use num_complex::Complex64 as C64;

use super::pseudospectrum;
use crate::eigen::matrix::Matrix;
use crate::eigen::problem::Attempt;
use crate::error::{Error, Result};
use crate::kernel::eigen::dense::{self, Decomposition, Eigenvalue};
use crate::kernel::memory::bytes;
use crate::kernel::small;
use crate::roots::Approximation;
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
pub(in crate::eigen) fn memory(a: &Matrix) -> usize {
    bytes::<f64>(a.order(), a.order()).saturating_mul(dense::COPIES * if a.is_real { 1 } else { 2 })
}

pub(super) fn eigenvalues(
    Attempt { problem, run, .. }: Attempt<'_, '_>,
) -> Result<Vec<Approximation>> {
    let (a, balance) = (problem.matrix(), problem.balance(run)?);
    let mut claim = run.budget.reserve(memory(a))?;
    run.stage.set((run.stage.get().0, Method::Dense));
    let observe = || problem.observe(0, run);
    let unit = small::power_of_two::<f64>(balance.norm / NORM);
    let entry = |i, j, entry: C64| balance.entry(i, j, entry) / unit;
    let norm = |found: &Decomposition| {
        found.values.iter().map(|it| it.value.norm()).fold(balance.norm / unit, f64::max)
    };
    let is_within = |found: &Decomposition, part: f64| {
        let allowed = part * norm(found);
        !found.values.iter().any(|it| !it.value.is_finite() || it.residual > allowed)
    };
    observe()?;
    let real =
        a.is_real.then(|| dense::real_eigenvalues(&a.to_dense(|i, j, x| entry(i, j, x).re)?));
    let found = match real.transpose()?.filter(|found| is_within(found, SPOILED)) {
        Some(found) => found,
        None => {
            claim.raise(bytes::<C64>(a.order(), a.order()).saturating_mul(dense::COPIES))?;
            Some(dense::complex_eigenvalues(&a.to_dense(entry)?)?)
                .filter(|found| is_within(found, FAILED))
                .ok_or(Error::NoConvergence { what: "the dense eigenvalue decomposition" })?
        }
    };
    let norm = norm(&found);
    let estimate = |it: &Eigenvalue| {
        // Where a vector overflowed, the residual is NaN.
        let backward = it.residual.max(0.0) + ROUNDINGS * f64::EPSILON * norm;
        Approximation::converged(it.value, it.condition * backward, backward)
    };
    let mut values: Vec<Approximation> = found.values.iter().map(estimate).collect();
    pseudospectrum::cover(&mut values, &found, &|| a.to_dense(entry), &observe)?;
    // Every eigenvalue lies within the Frobenius norm of 0.
    let farthest = (a.order() as f64).sqrt() * norm;
    values.iter_mut().for_each(|it| it.error = it.error.min(it.value.norm() + farthest));
    Ok(values.into_iter().map(|value| value.times(unit)).collect())
}
