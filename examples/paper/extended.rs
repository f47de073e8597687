//! Small real matrices in faer's `fx128`, which has about 31 digits.

use faer::fx128;
use plusrank::nalgebra::DMatrix;

use crate::Result;

/// Columns count as orthogonal once their cosine is under this, some hundred roundings of `fx128`.
const ORTHOGONAL: f64 = 1e-29;
/// A column under this fraction of the norm is itself a rounding error, and is left alone.
const NEGLIGIBLE: f64 = 1e-32;
const MOST_SWEEPS: usize = 100;

pub type Extended = DMatrix<fx128>;

pub fn widened(a: &DMatrix<f64>) -> Extended {
    a.map(fx128::from_f64)
}

fn dot(x: &[fx128], y: &[fx128]) -> fx128 {
    x.iter().zip(y).fold(fx128::ZERO, |sum, (&x, &y)| sum + x * y)
}

/// `U T Uᵀ`.
pub fn congruence(u: &Extended, t: &Extended) -> Extended {
    let n = u.nrows();
    let times_adjoint = |a: &Extended, b: &Extended| {
        Extended::from_fn(n, n, |i, j| {
            (0..n).fold(fx128::ZERO, |sum, k| sum + a[(i, k)] * b[(j, k)])
        })
    };
    times_adjoint(u, &times_adjoint(u, t))
}

/// The singular values in descending order, by one-sided Jacobi. The norm must be under 1e150.
pub fn singular_values(a: &Extended) -> Result<Vec<fx128>> {
    let mut columns: Vec<Vec<fx128>> = a.as_slice().chunks(a.nrows()).map(<[_]>::to_vec).collect();
    let noise = NEGLIGIBLE * dot(a.as_slice(), a.as_slice()).0.sqrt();
    for _ in 0..MOST_SWEEPS {
        columns.sort_by_cached_key(|x| std::cmp::Reverse(dot(x, x).0.to_bits()));
        let mut rotated = false;
        for j in 1..columns.len() {
            let (earlier, later) = columns.split_at_mut(j);
            earlier.iter_mut().for_each(|x| rotated |= orthogonalize(x, &mut later[0], noise));
        }
        if !rotated {
            let mut sigma: Vec<fx128> = columns.iter().map(|x| dot(x, x).sqrt()).collect();
            sigma.sort_by(|a, b| b.0.total_cmp(&a.0).then(b.1.total_cmp(&a.1)));
            return Ok(sigma);
        }
    }
    Err("the Jacobi SVD did not converge".into())
}

/// Rotates two columns until they are orthogonal. Returns whether they had to be.
fn orthogonalize(x: &mut [fx128], y: &mut [fx128], noise: f64) -> bool {
    let (xx, yy, xy, one) = (dot(x, x), dot(y, y), dot(x, y), fx128::ONE);
    if xx.0.min(yy.0).sqrt() <= noise || xy.0.abs() <= ORTHOGONAL * xx.0.sqrt() * yy.0.sqrt() {
        return false;
    }
    // The tangent is the smaller root of t² + 2ζt − 1.
    let zeta = (yy - xx) / (xy + xy);
    let tangent = fx128::from_f64(zeta.0.signum()) / (zeta.abs() + (one + zeta * zeta).sqrt());
    let cos = one / (one + tangent * tangent).sqrt();
    let sin = cos * tangent;
    x.iter_mut().zip(y).for_each(|(x, y)| (*x, *y) = (cos * *x - sin * *y, sin * *x + cos * *y));
    true
}

/// `I − 2vvᵀ/vᵀv` for `v = (1, …, n)`: dense, and orthogonal to extended precision.
pub fn reflector(n: usize) -> Extended {
    let of = |count: usize| fx128::from_f64(count as f64);
    let square = of((1..=n).map(|i| i * i).sum());
    Extended::from_fn(n, n, |i, j| of(usize::from(i == j)) - of(2 * (i + 1) * (j + 1)) / square)
}
