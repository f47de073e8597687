//! Gaussian elimination on matrices that are meant to be nearly singular.
//!
//! Their entries are near 1, and a pivot that vanishes is replaced by a tiny one.

use num_complex::Complex64 as C64;
use pulp::{Simd, WithSimd};

use super::add_multiple;
use crate::kernel::simd;

/// Far under any rounding error, yet a few such pivots in a row do not overflow.
const LEAST_PIVOT: f64 = f64::EPSILON * f64::EPSILON;

/// A solution is scaled down by this once an entry passes it.
pub(crate) const LARGE: f64 = f64::from_bits((1023 + 300) << 52);

#[inline(always)]
pub(crate) fn reciprocal(pivot: C64) -> C64 {
    if pivot.l1_norm() < LEAST_PIVOT { (1.0 / LEAST_PIVOT).into() } else { pivot.inv() }
}

/// Inverts a small matrix, stored by rows, by Gauss–Jordan elimination. `swaps` is scratch.
#[inline(never)]
pub(crate) fn invert(matrix: &mut [C64], n: usize, swaps: &mut Vec<usize>) {
    swaps.clear();
    simd::arch().dispatch(Invert { matrix, n, swaps });
    for (j, &best) in swaps.iter().enumerate().rev().filter(|(j, best)| j != *best) {
        matrix.chunks_exact_mut(n).for_each(|row| row.swap(j, best));
    }
}

struct Invert<'a> {
    matrix: &'a mut [C64],
    n: usize,
    swaps: &'a mut Vec<usize>,
}

impl WithSimd for Invert<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { matrix, n, swaps } = self;
        for j in 0..n {
            let sizes = (j..n).map(|i| (i, matrix[i * n + j].l1_norm()));
            let best =
                sizes.fold((j, 0.0), |best, next| if next.1 > best.1 { next } else { best }).0;
            swaps.push(best);
            let (above, rest) = matrix.split_at_mut(j * n);
            let (pivot_row, below) = rest.split_at_mut(n);
            if best > j {
                pivot_row.swap_with_slice(&mut below[(best - j - 1) * n..][..n]);
            }
            let scale = reciprocal(pivot_row[j]);
            pivot_row.iter_mut().for_each(|entry| *entry *= scale);
            pivot_row[j] = scale;
            let (pivot_vectors, pivot_rest) = S::as_simd_c64s(pivot_row);
            for rows in [above, below] {
                for row in rows.chunks_exact_mut(n) {
                    let factor = -row[j];
                    let (vectors, rest) = S::as_mut_simd_c64s(row);
                    for (y, &x) in vectors.iter_mut().zip(pivot_vectors) {
                        *y = simd.mul_add_e_c64s(x, simd.splat_c64s(factor), *y);
                    }
                    add_multiple(rest, factor, pivot_rest);
                    row[j] = factor * scale;
                }
            }
        }
    }
}

/// Vectors with entries up to 1 that a nearly singular matrix M takes to about `residual`.
pub(crate) struct NullVectors {
    /// `M · right ≈ 0`.
    pub(crate) right: Vec<C64>,
    /// `leftᵀ · M ≈ 0`.
    pub(crate) left: Vec<C64>,
    pub(crate) residual: f64,
}

impl NullVectors {
    /// The column and the row of the largest entry of the inverse.
    pub(crate) fn new(inverse: &[C64], n: usize) -> Self {
        let by_size =
            |&i: &usize, &j: &usize| inverse[i].l1_norm().total_cmp(&inverse[j].l1_norm());
        let largest = (0..inverse.len()).max_by(by_size).unwrap_or(0);
        let residual = inverse[largest].norm().recip();
        Self {
            right: (0..n).map(|i| inverse[i * n + largest % n] * residual).collect(),
            left: (0..n).map(|j| inverse[largest / n * n + j] * residual).collect(),
            residual,
        }
    }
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

    /// `x ← scale · M⁻¹x`, for the `scale` that it returns, which keeps x in range.
    pub(crate) fn solve(&self, x: &mut [C64]) -> f64 {
        let (diagonal, mut scale) = (2 * self.width, 1.0);
        let columns = self.columns.chunks_exact(3 * self.width + 1).enumerate();
        for (j, column) in columns.clone() {
            x.swap(j, j + self.swaps[j]);
            let factor = -x[j];
            add_multiple(&mut x[j + 1..], factor, &column[diagonal + 1..]);
        }
        for (j, column) in columns.rev() {
            x[j] *= column[diagonal];
            if x[j].l1_norm() > LARGE {
                x.iter_mut().for_each(|entry| *entry /= LARGE);
                scale /= LARGE;
            }
            let (factor, above) = (-x[j], j.min(diagonal));
            add_multiple(&mut x[j - above..j], factor, &column[diagonal - above..]);
        }
        scale
    }
}
