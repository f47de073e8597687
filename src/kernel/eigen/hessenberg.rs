//! A dense matrix as `QHQ*`, after which a solve with any shift takes n² operations.
//!
//! Columns are eliminated from the last on, with pivoting between two, as Henry proposed. Only a few rows
//! steer each step, so the rows above them wait for one matrix product that serves many shifts.

use std::ops::Range;

use nalgebra::DMatrix;
use num_complex::Complex64 as C64;

use super::add_multiple;
use super::elimination::{LARGE, reciprocal};
use crate::error::Result;
use crate::kernel::tall::{self, Change};
use crate::kernel::{memory, simd};
use crate::scalar::Scalar;

/// Columns that are eliminated between two products.
const BLOCK: usize = 32;
/// The shifts that are worth solving for together.
pub(crate) const SHIFTS: usize = 24;

pub(crate) struct Reduced {
    /// H, and H* with its rows and columns reversed, which is upper Hessenberg too.
    sides: [Hessenberg; 2],
    /// Q, if it was asked for.
    pub(crate) basis: Option<DMatrix<C64>>,
}

/// The columns one after another, each down to its subdiagonal entry.
struct Hessenberg(Vec<C64>);

/// A solve in progress.
struct Elimination<'a> {
    z: C64,
    x: &'a mut [C64],
    /// What keeps x in range.
    scale: f64,
    /// What is left of the eliminated columns.
    rest: Vec<C64>,
    /// For each step its multiplier, and whether the new column was the pivot.
    steps: Vec<(C64, bool)>,
}

impl Reduced {
    /// What stands under the subdiagonal of `h` is not read.
    pub(super) fn new<W: Scalar>(h: &DMatrix<W>, basis: Option<DMatrix<C64>>) -> Result<Self> {
        let last = h.nrows() - 1;
        let mirrored = |i: usize, j: usize| h[(last - j, last - i)].conjugate().cast();
        let sides = [
            Hessenberg::new(last + 1, |i, j| h[(i, j)].cast())?,
            Hessenberg::new(last + 1, mirrored)?,
        ];
        Ok(Self { sides, basis })
    }

    /// `(H − z) x`.
    #[inline(never)]
    pub(crate) fn residual(&self, z: C64, x: &[C64]) -> Vec<C64> {
        let mut image: Vec<C64> = x.iter().map(|x| -z * x).collect();
        simd::arch().dispatch(
            #[inline(always)]
            || (0..x.len()).for_each(|j| add_multiple(&mut image, x[j], self.sides[0].column(j))),
        );
        image
    }

    /// `x ← scale · (H − z)⁻¹x` for each shift and its vector. Returns the scales, which keep them in range.
    pub(crate) fn solve(&self, shifts: &[C64], x: &mut [&mut [C64]]) -> Vec<f64> {
        self.sides[0].solve(shifts, x)
    }

    /// The same with `(H − z)*`.
    pub(crate) fn solve_adjoint(&self, shifts: &[C64], x: &mut [&mut [C64]]) -> Vec<f64> {
        x.iter_mut().for_each(|x| x.reverse());
        let scales = self.sides[1].solve(&shifts.iter().map(C64::conj).collect::<Vec<_>>(), x);
        x.iter_mut().for_each(|x| x.reverse());
        scales
    }
}

impl Hessenberg {
    fn new(n: usize, entry: impl Fn(usize, usize) -> C64) -> Result<Self> {
        let mut entries = memory::zeroed(n * (n + 3) / 2 - 1)?;
        let places = (0..n).flat_map(|j| (0..n.min(j + 2)).map(move |i| (i, j)));
        entries.iter_mut().zip(places).for_each(|(out, (i, j))| *out = entry(i, j));
        Ok(Self(entries))
    }

    #[inline(always)]
    fn column(&self, j: usize) -> &[C64] {
        let rest = &self.0[j * (j + 3) / 2..];
        &rest[..rest.len().min(j + 2)]
    }

    #[inline(never)]
    fn solve(&self, shifts: &[C64], x: &mut [&mut [C64]]) -> Vec<f64> {
        let n = x.first().map_or(0, |x| x.len());
        let mut solves: Vec<Elimination<'_>> = Vec::new();
        for (&z, x) in shifts.iter().zip(x) {
            let (mut rest, steps) = (self.column(n - 1).to_vec(), vec![(C64::ZERO, false); n]);
            rest[n - 1] -= z;
            solves.push(Elimination { z, x, scale: 1.0, rest, steps });
        }
        for end in (1..n).rev().step_by(BLOCK) {
            let first = end.saturating_sub(BLOCK);
            let mut weights = DMatrix::zeros(end - first, 2 * solves.len());
            let pairs = weights.as_mut_slice().chunks_mut(2 * (end - first));
            simd::arch().dispatch(
                #[inline(always)]
                || {
                    for (solve, weights) in solves.iter_mut().zip(pairs) {
                        solve.eliminate(self, first..end);
                        solve.defer(first..end, weights);
                    }
                },
            );
            let v: Vec<&[C64]> = (first..end).map(|j| &self.column(j)[..first]).collect();
            let above =
                solves.iter_mut().flat_map(|it| [&mut it.rest[..first], &mut it.x[..first]]);
            let change = Change::Combine { v: &v, z: &weights, conjugate: false, add: true };
            if first > 0 {
                tall::sweep(&mut above.collect::<Vec<_>>(), change, None);
            }
        }
        solves.into_iter().map(Elimination::finish).collect()
    }
}

impl Elimination<'_> {
    /// Takes in these columns, in the rows from the first of them on.
    #[inline(always)]
    fn eliminate(&mut self, h: &Hessenberg, columns: Range<usize>) {
        let (first, mut copy) = (columns.start, [C64::ZERO; BLOCK + 1]);
        for j in (first + 1..=columns.end).rev() {
            let (new, rest) = (&mut copy[..=j - first], &mut self.rest[first..=j]);
            new.copy_from_slice(&h.column(j - 1)[first..]);
            new[j - 1 - first] -= self.z;
            let is_swapped = new[j - first].l1_norm() > rest[j - first].l1_norm();
            if is_swapped {
                new.swap_with_slice(rest);
            }
            let inverse = reciprocal(rest[j - first]);
            let factor = new[j - first] * inverse;
            self.steps[j] = (factor, is_swapped);
            self.x[j] *= inverse;
            if self.x[j].l1_norm() > LARGE {
                self.x.iter_mut().for_each(|entry| *entry /= LARGE);
                self.scale /= LARGE;
            }
            let weight = self.x[j];
            for ((x, pivot), new) in self.x[first..j].iter_mut().zip(rest).zip(new) {
                (*x, *pivot) = (*x - weight * *pivot, *new - factor * *pivot);
            }
        }
    }

    /// Writes what multiples of the columns `rest` and x are owed in the rows above, and does all else there.
    #[inline(always)]
    fn defer(&mut self, columns: Range<usize>, weights: &mut [C64]) {
        let (first, (of_rest, of_x)) = (columns.start, weights.split_at_mut(columns.len()));
        // The multiples of `rest` as it was before each step.
        let (mut kept, mut added) = (C64::ONE, C64::ZERO);
        for j in columns {
            let ((factor, is_swapped), weight) = (self.steps[j + 1], self.x[j + 1]);
            let (mut new, mut old) = ((kept, added), (-factor * kept, -factor * added - weight));
            if is_swapped {
                std::mem::swap(&mut new, &mut old);
            }
            ((of_rest[j - first], of_x[j - first]), (kept, added)) = (new, old);
        }
        for (x, rest) in self.x[..first].iter_mut().zip(&mut self.rest) {
            (*x, *rest) = (*x + added * *rest, kept * *rest);
        }
    }

    fn finish(self) -> f64 {
        let x = self.x;
        x[0] *= reciprocal(self.rest[0]);
        for (j, &(factor, is_swapped)) in self.steps.iter().enumerate().skip(1) {
            let before = x[j - 1];
            x[j] -= factor * before;
            if is_swapped {
                x.swap(j - 1, j);
            }
        }
        self.scale
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_solves_have_small_residuals_across_blocks() {
        for n in [1, 2, BLOCK, BLOCK + 1, BLOCK + 2, 3 * BLOCK + 7] {
            let entry = |i: usize, j: usize| C64::cis((i * i + 3 * j * j + i * j) as f64);
            let h = DMatrix::from_fn(n, n, |i, j| if i > j + 1 { C64::ZERO } else { entry(i, j) });
            let (form, shifts) = (Reduced::new(&h, None).unwrap(), [C64::I, C64::new(0.3, -2.0)]);
            let b = DMatrix::from_fn(n, 2, entry);
            let (mut x, mut y) = (b.clone(), b.clone());
            assert_eq!(form.solve(&shifts, &mut tall::columns_mut(&mut x)), [1.0; 2]);
            assert_eq!(form.solve_adjoint(&shifts, &mut tall::columns_mut(&mut y)), [1.0; 2]);
            for (l, &z) in shifts.iter().enumerate() {
                let shifted = &h - DMatrix::identity(n, n) * z;
                for (matrix, x) in [(shifted.adjoint(), y.column(l)), (shifted, x.column(l))] {
                    assert!((&matrix * x - b.column(l)).norm() < 1e-15 * matrix.norm() * x.norm());
                }
            }
        }
    }
}
