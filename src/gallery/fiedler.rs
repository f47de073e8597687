//! Fiedler matrices: products of the elementary factors of a polynomial, in any order.

use sprs::CsMat;

use super::monic;
use super::storage::{Rows, bytes_of};
use crate::error::{Error, Result};
use crate::kernel::memory;
use crate::scalar::Scalar;

/// The product `F[order[0]] F[order[1]] …` of the Fiedler factors of `c₀ + c₁x + … + cₙxⁿ`.
///
/// With `pᵢ = −cᵢ / cₙ`, the factor `F₀` is `diag(p₀, 1, …, 1)`, and `Fᵢ` is the identity but for
/// the block `[0 1; 1 pᵢ]` in rows and columns i − 1 and i, counted from 0. `order` must be a
/// permutation of `0..n`. The product is unitary plus rank at most ⌈n/2⌉.
///
/// ```
/// let a = plusrank::gallery::fiedler(&[6.0, -5.0, 1.0], &[1, 0])?;
/// assert_eq!((a[[0, 1]], a[[1, 0]], a[[1, 1]]), (1.0, -6.0, 5.0));
/// # Ok::<(), plusrank::Error>(())
/// ```
pub fn fiedler<T: Scalar>(coefficients: &[T], order: &[usize]) -> Result<CsMat<T>> {
    let p = monic::scalar(coefficients)?;
    let n = p.len();
    Error::expect_size("the number of factors in the order", n, order.len())?;
    let (mut seen, mut on_right) = (memory::zeroed::<bool>(n)?, memory::zeroed::<bool>(n)?);
    for &i in order {
        if i >= n || seen[i] {
            let fault = if i < n { "appears twice" } else { "is too large" };
            let reason = format!("{i} {fault} in a permutation of 0 to {}", n - 1);
            return Err(Error::invalid("factor order", reason));
        }
        (seen[i], on_right[i]) = (true, i > 0 && seen[i - 1]);
    }
    product(n, bytes_of::<T>(n as f64), |i| p[i], |i| on_right[i])
}

/// The pentadiagonal [`fiedler`] matrix `F₁F₃… F₀F₂…`.
///
/// ```
/// let a = plusrank::gallery::pentadiagonal_fiedler(&[2.0; 31])?;
/// assert!(a.iter().all(|(_, (i, j))| i.abs_diff(j) <= 2));
/// # Ok::<(), plusrank::Error>(())
/// ```
pub fn pentadiagonal_fiedler<T: Scalar>(coefficients: &[T]) -> Result<CsMat<T>> {
    let p = monic::scalar(coefficients)?;
    pentadiagonal(p.len(), bytes_of::<T>(p.len() as f64), |i| p[i])
}

/// The [`product`] with the odd factors first.
pub(super) fn pentadiagonal<T: Scalar>(
    n: usize,
    held: f64,
    p: impl FnMut(usize) -> T,
) -> Result<CsMat<T>> {
    product(n, held, p, |i| i % 2 == 0)
}

/// The product in which Fᵢ stands to the right of Fᵢ₋₁ exactly when `on_right(i)`. All other pairs
/// commute. `p` is asked once for each i, in order. The caller holds `held` bytes meanwhile.
///
/// Take the factors in for i = 1, 2, …. Each puts pᵢ at (i, i). One on the right moves column i − 1
/// to i, and puts a 1 at (i, i − 1). One on the left does the same with rows. So entries only
/// travel to the end of a run of factors on one side, and no arithmetic is needed.
pub(super) fn product<T: Scalar>(
    n: usize,
    held: f64,
    mut p: impl FnMut(usize) -> T,
    on_right: impl Fn(usize) -> bool,
) -> Result<CsMat<T>> {
    let mut rows = Rows::new(n as f64, 2.0 * n as f64, held)?;
    // Where column i comes to rest. Calls come with rising i, so each run is walked once.
    let mut rest = 0;
    let mut final_column = |i: usize| {
        rest = rest.max(i);
        while rest + 1 < n && on_right(rest + 1) {
            rest += 1;
        }
        rest
    };
    let mut run_start = 0;
    for i in 0..n {
        if i + 1 < n && !on_right(i + 1) {
            // Fᵢ₊₁ on the left has moved this row down.
            rows.push(final_column(i + 1), T::one());
        } else {
            if run_start > 0 {
                rows.push(run_start - 1, T::one());
            }
            (run_start..i).for_each(|j| rows.push(j, p(j)));
            rows.push(final_column(i), p(i));
            run_start = i + 1;
        }
        rows.end_row();
    }
    Ok(rows.finish())
}
