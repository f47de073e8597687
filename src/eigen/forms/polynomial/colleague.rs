//! Recognizes the recurrence of the Chebyshev polynomials under one free line.

use num_complex::Complex64 as C64;

use super::{Polynomial, Variable};
use crate::eigen::forms::hessenberg::Hessenberg;
use crate::eigen::matrix::Matrix;
use crate::eigen::result::Route;
use crate::roots::Basis;
use crate::structure::Structure;

/// Below the first row the diagonal is `shift`, and its neighbours are h. The last two of those have the
/// product 2h². For `z = shift + 2hx` those rows give the vector `(Tₙ₋₁(x), …, T₁(x), s)`, and the first
/// row leaves the series.
pub(super) fn recognize(a: &Matrix) -> Option<Polynomial> {
    let n = a.order();
    if n < 4 || a.entries.nnz() > 4 * n {
        return None;
    }
    let a = Hessenberg::find(a, 1)?.matrix;
    let (shift, hop, [above, below]) =
        (a.get(1, 1), a.get(1, 0), [a.get(n - 2, n - 1), a.get(n - 1, n - 2)]);
    let obeys = |i: usize| {
        a.row(i).all(|(j, _)| j <= i + 1)
            && a.get(i, i) == shift
            && (i + 1 >= n || a.get(i, i - 1) == hop)
            && (i + 2 >= n || a.get(i, i + 1) == hop)
    };
    let (unit, last) = (2.0 * hop.re, below / (2.0 * hop.re));
    let is_closed = (above / hop.re * last - 1.0).l1_norm() <= 2.0 * f64::EPSILON;
    if !(hop.im == 0.0 && unit > 0.0 && is_closed && (1..n).all(obeys)) {
        return None;
    }
    let mut coefficients: Vec<C64> = (0..n).rev().map(|j| a.get(0, j)).chain([-hop]).collect();
    coefficients[0] *= last;
    coefficients[n - 2] -= hop;
    coefficients[n - 1] -= shift;
    let route = match shift.im == 0.0 {
        true => Route::Structured(Structure::Hermitian, 1 + usize::from(above != below.conj())),
        false => Route::Unsplit,
    };
    let (basis, variable) = (Basis::Chebyshev, Variable { shift, unit });
    let is_finite = coefficients.iter().all(|c| c.is_finite());
    is_finite.then_some(Polynomial { coefficients, basis, is_exact: false, variable, route })
}
