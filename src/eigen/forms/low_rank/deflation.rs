//! Removes the copies of a repeated pole that an update of rank k can't reach.

use num_complex::Complex64 as C64;

use crate::eigen::forms::low_rank::normal::DiagonalPlusLowRank;
use crate::kernel::rotation::Rotation;

/// Rounding parts equal poles of size 1 by less than this. A larger error comes from the split, and
/// the poles still make good guesses.
const WIDEST: f64 = 256.0 * f64::EPSILON;

/// Leaves at most 2k of each group of poles that are equal within their error, and returns the others.
///
/// A rotation within the group makes its rows of `[U V]` triangular, so all but 2k of them vanish.
pub(super) fn deflate(problem: &mut DiagonalPlusLowRank) -> Vec<C64> {
    let (k, width, mut freed) = (problem.rank, (2.0 * problem.error).min(WIDEST), Vec::new());
    if k == 0 {
        return std::mem::take(&mut problem.poles);
    }
    let (mut first, mut kept, mut moved) = (0, 0, 0.0f64);
    while let Some(&pole) = problem.poles.get(first) {
        let len = 1 + problem.poles[first + 1..]
            .iter()
            .take_while(|&&other| (other - pole).l1_norm() <= width)
            .count();
        if len > k {
            let half = (problem.poles[first + len - 1] - pole) / 2.0;
            problem.poles[first..first + len].fill(pole + half);
            moved = moved.max(half.norm());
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
    problem.error += moved;
    freed
}

/// Replaces rows of this `width` by the R of their QR factorization, through Givens rotations.
fn triangularize(rows: &mut [C64], width: usize) {
    for i in 1..rows.len() / width {
        let (earlier, row) = rows[..(i + 1) * width].split_at_mut(i * width);
        for (j, pivot_row) in earlier.chunks_exact_mut(width).take(width).enumerate() {
            if let Some(rotation) = Rotation::zeroing(pivot_row[j], row[j]) {
                let pairs = pivot_row[j..].iter_mut().zip(&mut row[j..]);
                pairs.for_each(|(x, y)| (*x, *y) = rotation.turn(*x, *y));
            }
            row[j] = C64::ZERO;
        }
    }
}
