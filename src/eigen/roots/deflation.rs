//! Removes the copies of a repeated pole that an update of rank k can't reach.

use num_complex::Complex64 as C64;

use crate::eigen::normal::DiagonalPlusLowRank;

/// Leaves at most 2k of each group of poles within `width` of each other, and returns the others.
///
/// A rotation within the group makes its rows of `[U V]` triangular, so all but 2k of them vanish.
pub(super) fn deflate(problem: &mut DiagonalPlusLowRank, width: f64) -> Vec<C64> {
    let (k, mut freed) = (problem.rank, Vec::new());
    let (mut first, mut kept) = (0, 0);
    while let Some(&pole) = problem.poles.get(first) {
        let len = problem.poles[first..]
            .iter()
            .take_while(|&&other| (other - pole).l1_norm() <= width)
            .count()
            .max(1);
        if len > k {
            triangularize(&mut problem.rows[2 * k * first..2 * k * (first + len)], 2 * k);
        }
        let coupled = len.min(2 * k);
        freed.extend_from_slice(&problem.poles[first + coupled..first + len]);
        problem.poles.copy_within(first..first + coupled, kept);
        problem.rows.copy_within(2 * k * first..2 * k * (first + coupled), 2 * k * kept);
        (first, kept) = (first + len, kept + coupled);
    }
    problem.poles.truncate(kept);
    problem.rows.truncate(2 * k * kept);
    freed
}

/// Replaces rows of this `width` by the R of their QR factorization, through Givens rotations.
fn triangularize(rows: &mut [C64], width: usize) {
    for i in 1..rows.len().checked_div(width).unwrap_or(0) {
        let (earlier, row) = rows[..(i + 1) * width].split_at_mut(i * width);
        for (j, pivot_row) in earlier.chunks_exact_mut(width).take(width).enumerate() {
            let length = pivot_row[j].norm().hypot(row[j].norm());
            if length >= f64::MIN_POSITIVE {
                let (c, s) = (pivot_row[j] / length, row[j] / length);
                for (x, y) in pivot_row[j..].iter_mut().zip(&mut row[j..]) {
                    (*x, *y) = (c.conj() * *x + s.conj() * *y, c * *y - s * *x);
                }
            }
            row[j] = C64::ZERO;
        }
    }
}
