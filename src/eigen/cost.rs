//! Rough counts of processor cycles, which choose among the ways to the eigenvalues.

/// Up to this order the dense solver is done before a split would be.
pub(super) const SMALL: usize = 48;

/// The dense solver, with both sets of eigenvectors.
fn dense(n: f64) -> f64 {
    (4.0 * n + 2000.0) * n * n
}

/// The iteration: ten evaluations a root, each a sum of some hundred k × k terms and an inversion.
fn iteration(n: f64, k: f64) -> f64 {
    10.0 * n * k * k * (n.min(400.0) + 3.0 * k)
}

/// The highest rank at which the structured solver is the faster.
pub(super) fn highest_rank(n: usize) -> usize {
    (1..n / 2).take_while(|&k| iteration(n as f64, k as f64) < dense(n as f64)).count()
}

/// The band to which a dense Hermitian matrix is reduced. A wider one makes the reduction's matrix
/// products faster, and divide and conquer slower.
pub(super) fn band_width(n: usize) -> usize {
    (4 * (1 + n / 640)).min(32).min(n.saturating_sub(1)).max(1)
}

/// Whether divide and conquer on a band beats narrowing it first, as a dense matrix.
pub(super) fn is_narrow(n: usize, width: usize, rank: usize) -> bool {
    width.saturating_sub(band_width(n)) * (16 + rank + width) <= n
}
