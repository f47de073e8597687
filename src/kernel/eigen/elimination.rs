//! Gaussian elimination on matrices that are meant to be nearly singular.
//!
//! Their entries are near 1, and a pivot that vanishes is replaced by a tiny one.

use num_complex::Complex64 as C64;
use pulp::Arch;

use super::add_multiple;

/// Far under any rounding error, yet a few such pivots in a row do not overflow.
const LEAST_PIVOT: f64 = f64::EPSILON * f64::EPSILON;

#[inline(always)]
fn reciprocal(pivot: C64) -> C64 {
    if pivot.l1_norm() < LEAST_PIVOT { (1.0 / LEAST_PIVOT).into() } else { pivot.inv() }
}

/// Inverts a small matrix, stored by rows, by Gauss–Jordan elimination. `swaps` is scratch.
#[inline(never)]
pub(crate) fn invert(matrix: &mut [C64], n: usize, swaps: &mut Vec<usize>) {
    swaps.clear();
    Arch::new().dispatch(
        #[inline(always)]
        || {
            for j in 0..n {
                let size = |i: usize| matrix[i * n + j].l1_norm();
                let best =
                    (j + 1..n).fold(j, |best, i| if size(i) > size(best) { i } else { best });
                swaps.push(best);
                let (above, rest) = matrix.split_at_mut(j * n);
                let (pivot_row, below) = rest.split_at_mut(n);
                if best > j {
                    pivot_row.swap_with_slice(&mut below[(best - j - 1) * n..][..n]);
                }
                let scale = reciprocal(std::mem::replace(&mut pivot_row[j], C64::ONE));
                pivot_row.iter_mut().for_each(|entry| *entry *= scale);
                for rows in [above, below] {
                    for row in rows.chunks_exact_mut(n) {
                        let factor = -std::mem::take(&mut row[j]);
                        add_multiple(row, factor, pivot_row);
                    }
                }
            }
            for (j, &best) in swaps.iter().enumerate().rev().filter(|(j, best)| j != *best) {
                matrix.chunks_exact_mut(n).for_each(|row| row.swap(j, best));
            }
        },
    );
}

/// The LU factors, with partial pivoting, of a matrix with `width` diagonals on each side.
pub(crate) struct BandLu {
    width: usize,
    /// Column j holds the rows from `j − 2 width` to `j + width`.
    columns: Vec<C64>,
    swaps: Vec<usize>,
}

impl BandLu {
    /// `entries` are rows, columns and values. Those in one place are added.
    pub(crate) fn new(
        n: usize,
        width: usize,
        entries: &mut dyn Iterator<Item = (usize, usize, C64)>,
    ) -> Self {
        let (height, diagonal) = (3 * width + 1, 2 * width);
        let (mut columns, mut swaps) = (vec![C64::ZERO; n * height], Vec::with_capacity(n));
        entries.for_each(|(i, j, value)| columns[j * height + diagonal + i - j] += value);
        for j in 0..n {
            let (column, later) = columns[j * height..].split_at_mut(height);
            let column = &mut column[diagonal..];
            let size = |i: usize| column[i].l1_norm();
            let best = (1..=width).fold(0, |best, i| if size(i) > size(best) { i } else { best });
            swaps.push(best);
            column.swap(0, best);
            let scale = reciprocal(column[0]);
            column[0] = scale;
            column[1..].iter_mut().for_each(|entry| *entry *= scale);
            for (step, other) in later.chunks_exact_mut(height).take(diagonal).enumerate() {
                let other = &mut other[diagonal - 1 - step..];
                other.swap(0, best);
                let factor = -other[0];
                add_multiple(&mut other[1..], factor, &column[1..]);
            }
        }
        Self { width, columns, swaps }
    }

    /// `x ← M⁻¹x`.
    pub(crate) fn solve(&self, x: &mut [C64]) {
        let diagonal = 2 * self.width;
        let columns = self.columns.chunks_exact(3 * self.width + 1).enumerate();
        for (j, column) in columns.clone() {
            x.swap(j, j + self.swaps[j]);
            let factor = -x[j];
            add_multiple(&mut x[j + 1..], factor, &column[diagonal + 1..]);
        }
        for (j, column) in columns.rev() {
            x[j] *= column[diagonal];
            let (factor, above) = (-x[j], j.min(diagonal));
            add_multiple(&mut x[j - above..j], factor, &column[diagonal - above..]);
        }
    }
}
