//! The paper's algorithms, and measurements that do not rest on the library.

use plusrank::nalgebra::DMatrix;
use plusrank::num_complex::Complex64;
use plusrank::{Method, Options, Report};

use crate::Result;

/// Lanczos and Golub–Kahan with single vectors.
pub fn papers_algorithms() -> Options {
    Options::default().method(Method::Krylov).block_width(1)
}

/// The first step whose off-diagonal entry is within the tolerance, counted from 1.
pub fn breakdown(report: &Report) -> usize {
    1 + report.history.iter().take_while(|&&entry| entry > report.tolerance).count()
}

/// The off-diagonal entries by their step.
pub fn history(report: &Report) -> Vec<(usize, f64)> {
    (1..).zip(report.history.iter().copied()).collect()
}

/// The singular values in descending order, by faer in double precision.
pub fn singular_values(a: &DMatrix<Complex64>) -> Result<Vec<f64>> {
    let a = faer::MatRef::from_column_major_slice(a.as_slice(), a.nrows(), a.ncols());
    Ok(a.singular_values().map_err(|error| format!("an SVD failed: {error:?}"))?)
}

pub fn norm(a: &DMatrix<Complex64>) -> Result<f64> {
    let size = a.camax().max(f64::MIN_POSITIVE);
    Ok(size * singular_values(&a.map(|x| x / size))?[0])
}

/// The largest value, or NaN if one is.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap_or(f64::NAN)
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
