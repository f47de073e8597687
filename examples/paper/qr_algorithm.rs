//! The real Schur form of a Hessenberg matrix by Francis's double-shift QR algorithm.
//!
//! faer does not export its Schur form. This is the textbook iteration, without balancing, since a
//! diagonal similarity would not keep the unitary structure.

use plusrank::nalgebra::DMatrix;

use crate::Result;

/// A block that has not split after this many steps is given up.
const MOST_STEPS: usize = 1000;

/// `(U, T)` with `H = U T Uᵀ`, where T is triangular but for 2×2 blocks on its diagonal.
pub fn schur(mut t: DMatrix<f64>) -> Result<(DMatrix<f64>, DMatrix<f64>)> {
    let (mut u, mut end, mut steps) = (DMatrix::identity(t.nrows(), t.nrows()), t.nrows(), 0);
    while end > 0 {
        let negligible = |&i: &usize| {
            t[(i, i - 1)].abs() <= f64::EPSILON * (t[(i - 1, i - 1)].abs() + t[(i, i)].abs())
        };
        let start = (1..end).rev().find(negligible).unwrap_or(0);
        if start > 0 {
            t[(start, start - 1)] = 0.0;
        }
        if end - start <= 2 {
            (end, steps) = (start, 0);
        } else if steps < MOST_STEPS {
            steps += 1;
            chase_bulge(&mut t, &mut u, start, end, steps % 10 == 0);
        } else {
            return Err("the QR algorithm did not converge".into());
        }
    }
    Ok((u, t))
}

/// One step on the block `start..end`. An `exceptional` one breaks a cycle of the usual shifts.
fn chase_bulge(
    t: &mut DMatrix<f64>,
    u: &mut DMatrix<f64>,
    start: usize,
    end: usize,
    exceptional: bool,
) {
    // The shifts are the eigenvalues of [a b; c d].
    let (i, j) = (end - 2, end - 1);
    let [a, b, c, d] = if exceptional {
        let size = t[(j, i)].abs() + t[(i, i - 1)].abs();
        [t[(j, j)] + 0.75 * size, -0.4375 * size, size, t[(j, j)] + 0.75 * size]
    } else {
        [t[(i, i)], t[(i, j)], t[(j, i)], t[(j, j)]]
    };
    // The first column of (H − μ₁I)(H − μ₂I).
    let h = |i: usize, j: usize| t[(start + i, start + j)];
    let first = [
        (h(0, 0) - a) * (h(0, 0) - d) - b * c + h(0, 1) * h(1, 0),
        h(1, 0) * ((h(0, 0) - a) + (h(1, 1) - d)),
        h(1, 0) * h(2, 1),
    ];
    reflect(t, u, start, &first);
    for k in start + 1..end - 1 {
        let below = k..end.min(k + 3);
        let bulge: Vec<f64> = below.clone().map(|i| t[(i, k - 1)]).collect();
        reflect(t, u, k, &bulge);
        below.skip(1).for_each(|i| t[(i, k - 1)] = 0.0);
    }
}

/// `T ← PTP` and `U ← UP`, where `P = I − τvvᵀ` acts from row `k` and takes `x` to a multiple of e₁.
fn reflect(t: &mut DMatrix<f64>, u: &mut DMatrix<f64>, k: usize, x: &[f64]) {
    if x[1..].iter().all(|&x| x == 0.0) {
        return;
    }
    let beta = -x.iter().fold(0.0, |norm: f64, &x| norm.hypot(x)).copysign(x[0]);
    let tau = (beta - x[0]) / beta;
    let v: Vec<f64> = [1.0].into_iter().chain(x[1..].iter().map(|y| y / (x[0] - beta))).collect();
    let apply = |m: &mut DMatrix<f64>, at: fn(usize, usize) -> (usize, usize)| {
        for line in 0..m.nrows() {
            let weight = tau * (k..).zip(&v).map(|(i, v)| v * m[at(i, line)]).sum::<f64>();
            (k..).zip(&v).for_each(|(i, v)| m[at(i, line)] -= weight * v);
        }
    };
    apply(t, |i, column| (i, column));
    apply(t, |i, row| (row, i));
    apply(u, |i, row| (row, i));
}
