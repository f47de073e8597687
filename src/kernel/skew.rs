//! Householder reduction of a real skew-symmetric matrix to tridiagonal form.
//!
//! faer offers only the general Hessenberg reduction, which does 2.5 times the arithmetic.

use nalgebra::DMatrix;
use pulp::{Arch, Simd, WithSimd};

/// `K = Q T Qᵀ`, where `Q = H₀ H₁ ⋯` and `Hₖ = I − vₖvₖᵀ/τₖ`.
pub(super) struct Tridiagonal {
    /// `T[k + 1, k]`.
    pub(super) below: Vec<f64>,
    pub(super) taus: Vec<f64>,
}

/// Reduces the lower triangle of `k`, whose entries are at most about 1. Column `j` is left holding
/// `vⱼ` from row `j + 1`, where it is 1.
pub(super) fn reduce(k: &mut DMatrix<f64>) -> Tridiagonal {
    Arch::new().dispatch(Reduce(k))
}

struct Reduce<'a>(&'a mut DMatrix<f64>);

impl WithSimd for Reduce<'_> {
    type Output = Tridiagonal;

    /// `H K H = K + v pᵀ − p vᵀ` for `p = K v/τ`. One pass over the triangle applies the update of
    /// one step and forms the `p` of the next.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Tridiagonal {
        let n = self.0.nrows();
        let mut found = Tridiagonal { below: Vec::new(), taus: Vec::new() };
        let [mut v, mut p, mut next_v, mut next_p] = [(); 4].map(|()| vec![0.0; n]);
        for step in 0..n.saturating_sub(1) {
            let mut columns = self.0.as_mut_slice().chunks_mut(n).enumerate().skip(step);
            let Some((_, first)) = columns.next() else { break };
            (step + 1..n).for_each(|i| first[i] += v[i] * p[step] - p[i] * v[step]);
            let (below, tau) = reflect(&mut first[step + 1..]);
            next_v[step + 1..].copy_from_slice(&first[step + 1..]);
            next_p.fill(0.0);
            for (j, column) in columns {
                let (old, new) = ([&v[j + 1..], &p[j + 1..]], &next_v[j + 1..]);
                let weights = [p[j], -v[j], next_v[j]];
                next_p[j] -= update_column(
                    simd,
                    &mut column[j + 1..],
                    old,
                    new,
                    &mut next_p[j + 1..],
                    weights,
                );
            }
            next_p.iter_mut().for_each(|p| *p /= tau);
            std::mem::swap(&mut v, &mut next_v);
            std::mem::swap(&mut p, &mut next_p);
            found.below.push(below);
            found.taus.push(tau);
        }
        found
    }
}

/// Overwrites `x` with the v whose reflection takes it to `βe₁`, and returns β and τ.
fn reflect(x: &mut [f64]) -> (f64, f64) {
    let norm = super::small::norm(&*x);
    // A column this small is zero beside the matrix, and dividing by it could lose digits.
    if norm < 1e-200 {
        x.fill(0.0);
        x[0] = 1.0;
        return (0.0, 0.5);
    }
    let beta = -norm.copysign(x[0]);
    let head = x[0] - beta;
    x.iter_mut().for_each(|x| *x /= head);
    x[0] = 1.0;
    (beta, -beta / head)
}

/// `column += α old₀ + β old₁`, then `sum += γ column`. Returns `column · new`.
#[inline(always)]
fn update_column<S: Simd>(
    simd: S,
    column: &mut [f64],
    old: [&[f64]; 2],
    new: &[f64],
    sum: &mut [f64],
    [alpha, beta, gamma]: [f64; 3],
) -> f64 {
    let (alpha, beta, gamma, mut dot) = (
        simd.splat_f64s(alpha),
        simd.splat_f64s(beta),
        simd.splat_f64s(gamma),
        simd.splat_f64s(0.0),
    );
    let ((column, column_rest), (sum, sum_rest)) =
        (S::as_mut_simd_f64s(column), S::as_mut_simd_f64s(sum));
    let ((v, v_rest), (p, p_rest), (new, new_rest)) =
        (S::as_simd_f64s(old[0]), S::as_simd_f64s(old[1]), S::as_simd_f64s(new));
    for ((((column, sum), &v), &p), &new) in column.iter_mut().zip(sum).zip(v).zip(p).zip(new) {
        *column = simd.mul_add_e_f64s(beta, p, simd.mul_add_e_f64s(alpha, v, *column));
        *sum = simd.mul_add_e_f64s(gamma, *column, *sum);
        dot = simd.mul_add_e_f64s(*column, new, dot);
    }
    let rest = simd.mul_add_e_f64s(
        alpha,
        simd.partial_load_f64s(v_rest),
        simd.partial_load_f64s(column_rest),
    );
    let rest = simd.mul_add_e_f64s(beta, simd.partial_load_f64s(p_rest), rest);
    simd.partial_store_f64s(column_rest, rest);
    simd.partial_store_f64s(
        sum_rest,
        simd.mul_add_e_f64s(gamma, rest, simd.partial_load_f64s(sum_rest)),
    );
    simd.reduce_sum_f64s(simd.mul_add_e_f64s(rest, simd.partial_load_f64s(new_rest), dot))
}
