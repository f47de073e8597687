//! Rough counts of processor cycles, by which the plan compares forms.

/// Up to this order the dense solver is done before any form but a polynomial would be recognized.
pub(crate) const SMALL: usize = 48;
/// The evaluations for each value that the costs assume.
pub(crate) const EVALUATIONS: f64 = 12.0;

/// The dense solver, with its errors. It is quicker in real arithmetic.
pub(crate) fn dense(n: usize, is_real: bool) -> f64 {
    let n = n as f64;
    (if is_real { 2.0 } else { 4.5 } * n + 1000.0) * n * n
}

/// The iteration on n values, if an evaluation costs this beside the repulsion.
fn iteration(n: usize, evaluation: f64) -> f64 {
    EVALUATIONS * n as f64 * (evaluation + n.min(800) as f64)
}

pub(crate) fn polynomial(n: usize) -> f64 {
    iteration(n, n.min(800) as f64)
}

/// With this many coefficient vectors of length k.
pub(crate) fn matrix_polynomial(n: usize, k: usize, vectors: usize) -> f64 {
    let k = k as f64;
    iteration(n, (2.0 * k + 6.0) * vectors as f64 + (2.0 * k + 60.0) * k * k)
}

/// A sum of some hundred k × k terms, and an inversion.
pub(crate) fn low_rank(n: usize, k: usize) -> f64 {
    let k = k as f64;
    iteration(n, (k * k + 2.0) * (n.min(400) as f64 + 3.0 * k))
}

/// The highest rank at which a diagonal plus low rank costs less than this.
pub(crate) fn highest_rank(n: usize, cost: f64) -> usize {
    (1..n / 2).take_while(|&k| low_rank(n, k) < cost).count()
}

/// With so many diagonals below and above the main one.
pub(crate) fn band(n: usize, [lower, upper]: [usize; 2]) -> f64 {
    iteration(n, n as f64 * (10.0 + 2.5 * (lower + 1) as f64 * (lower + upper + 1) as f64))
}

/// Hyman's method on some of the values.
pub(crate) fn hessenberg(values: usize, entries: usize) -> f64 {
    iteration(values, 8.0 * entries as f64)
}

/// The band to which a dense Hermitian matrix is reduced. A wider one makes the reduction's matrix
/// products faster, and divide and conquer slower.
pub(crate) fn band_width(n: usize) -> usize {
    (4 * (1 + n / 640)).min(32).min(n.saturating_sub(1)).max(1)
}

/// Whether divide and conquer on a band beats narrowing it first, as a dense matrix.
pub(crate) fn is_narrow(n: usize, width: usize, rank: usize) -> bool {
    width.saturating_sub(band_width(n)) * (16 + rank + width) <= n
}
