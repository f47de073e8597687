//! The one judge of every form's values.
//!
//! They must all have converged, pair off for a real matrix, and add up to the trace. A form whose
//! errors follow a norm must also match the accuracy that the dense solver would reach.

use num_complex::Complex64 as C64;

use super::accuracy::DenseAccuracy;
use super::matrix::Matrix;
use super::problem::Problem;
use super::symmetry;
use crate::error::Result;
use crate::roots::{Approximation, conjugates};
use crate::run::Run;

pub(super) enum Verdict {
    Accepted,
    /// The values are true to their errors, but those marked here are rougher than they need be.
    Rough(Vec<bool>),
    /// Some value is missing.
    Incomplete,
}

/// Also makes exact what the matrix says must be: real values, and conjugate pairs.
pub(super) fn judge(
    problem: &Problem<'_>,
    values: &mut [Approximation],
    is_normwise: bool,
    run: &Run<'_, C64>,
) -> Result<Verdict> {
    let a = problem.matrix();
    if !is_whole(a, values) {
        return Ok(Verdict::Incomplete);
    }
    if !is_normwise {
        return Ok(Verdict::Accepted);
    }
    let accuracy = DenseAccuracy::new(a, problem.balance(run)?, values, run);
    let is_rough: Vec<bool> = values.iter().map(|value| !accuracy.admits(value)).collect();
    Ok(if is_rough.contains(&true) { Verdict::Rough(is_rough) } else { Verdict::Accepted })
}

pub(super) fn is_whole(a: &Matrix, values: &mut [Approximation]) -> bool {
    let could_be_real = values.iter().all(|it| it.value.im.abs() <= it.error);
    if could_be_real && values.iter().any(|it| it.value.im != 0.0) && symmetry::is_hermitian(a) {
        for value in values.iter_mut() {
            (value.error, value.value.im) = (value.error + value.value.im.abs(), 0.0);
        }
    } else if a.is_real {
        conjugates::pair(values);
    }
    values.iter().all(Approximation::is_found) && match_trace(values, a)
}

/// A value that is lost or doubled spoils the sum.
fn match_trace(values: &[Approximation], a: &Matrix) -> bool {
    let mut allowed: f64 = values.iter().map(|value| value.error).sum();
    let (mut sum, mut lost) = (C64::ZERO, C64::ZERO);
    for term in values.iter().map(|it| it.value).chain(a.diagonal().map(|entry| -entry)) {
        // Kahan's summation.
        let (term, before) = (term - lost, sum);
        sum += term;
        lost = (sum - before) - term;
        allowed += 2.0 * f64::EPSILON * term.l1_norm();
    }
    sum.norm() <= allowed
}
