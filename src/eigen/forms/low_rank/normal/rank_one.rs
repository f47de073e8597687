//! The eigenvalues of `D + zz*` for a real diagonal D, and its eigenvectors' effect on some vectors.
//!
//! The vectors come from the z for which the computed eigenvalues are exact, as Gu and Eisenstat
//! proposed. That keeps them orthogonal however close the eigenvalues are.

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex64 as C64;

use super::secular_equation::root;
use super::sorting;
use crate::kernel::eigen::cauchy::{self, Root};
use crate::kernel::jobs;

/// The most that one deflation changes a matrix whose entries are near 1.
const NEGLIGIBLE: f64 = 2.0 * f64::EPSILON;
/// Roots in one job: whole register tiles, and enough to be worth waking a thread for.
const SHARE: usize = 192;

/// Eigenvalues in ascending order, and `W* X` for the eigenvectors W and some vectors X.
pub(super) struct Spectrum {
    pub(super) values: Vec<f64>,
    pub(super) rows: Vec<C64>,
    pub(super) width: usize,
}

impl Spectrum {
    /// Restores the order, and keeps the first `width` vectors.
    pub(super) fn sorted(self, width: usize) -> Self {
        let (order, mut rows) =
            (sorting(&self.values), Vec::with_capacity(self.values.len() * width));
        order.iter().for_each(|&i| rows.extend_from_slice(&self.rows[i * self.width..][..width]));
        Self { values: order.iter().map(|&i| self.values[i]).collect(), rows, width }
    }

    /// The spectrum after adding `zz*`, where z is the last vector. That vector is used up.
    pub(super) fn updated(mut self) -> Self {
        let mut z = self.take_moduli();
        let coupled = self.deflate(&mut z);
        let poles: Vec<f64> = coupled.iter().map(|&i| self.values[i]).collect();
        let weights: Vec<f64> = coupled.iter().map(|&i| z[i] * z[i]).collect();
        let shares: Vec<_> =
            (0..poles.len()).step_by(SHARE).map(|j| j..poles.len().min(j + SHARE)).collect();
        let roots: Vec<Root> = jobs::map(shares.clone(), |share| {
            share.map(|j| root(&poles, &weights, j)).collect::<Vec<_>>()
        })
        .concat();
        let mut z = jobs::map(shares, |share| cauchy::exact_weights(&poles, &roots, &poles[share]))
            .concat();
        z.iter_mut().for_each(|z| *z = z.abs().sqrt());
        self.transform(&coupled, &poles, &z, &roots);
        coupled.iter().zip(roots).for_each(|(&i, root)| self.values[i] = root.origin + root.offset);
        let width = self.width - 1;
        self.sorted(width)
    }

    /// Turns each eigenvector so that its entry of z is not negative, and returns those entries.
    fn take_moduli(&mut self) -> Vec<f64> {
        let turn = |row: &mut [C64]| {
            let z = row[row.len() - 1];
            let modulus = z.norm_sqr().sqrt();
            // A smaller entry will be dropped, and its square may have lost digits to underflow.
            if modulus > NEGLIGIBLE * NEGLIGIBLE {
                let phase = z.conj() / modulus;
                row.iter_mut().for_each(|entry| *entry *= phase);
            }
            modulus
        };
        self.rows.chunks_exact_mut(self.width).map(turn).collect()
    }

    /// Returns the eigenvalues that the update moves. Of two that are close, a rotation frees one.
    fn deflate(&mut self, z: &mut [f64]) -> Vec<usize> {
        let (length, mut coupled) =
            (z.iter().map(|z| z * z).sum::<f64>().sqrt(), Vec::<usize>::new());
        for j in 0..z.len() {
            if z[j] * length <= NEGLIGIBLE {
                continue;
            }
            if let Some(&i) = coupled.last() {
                let (gap, squares) = (self.values[j] - self.values[i], z[i] * z[i] + z[j] * z[j]);
                if gap * z[i] * z[j] <= NEGLIGIBLE * squares {
                    let (c, s) = (z[j] / squares.sqrt(), z[i] / squares.sqrt());
                    let (earlier, later) = self.rows.split_at_mut(j * self.width);
                    for (x, y) in earlier[i * self.width..]
                        .iter_mut()
                        .zip(&mut later[..self.width])
                        .take(self.width)
                    {
                        (*x, *y) = (c * *x - s * *y, s * *x + c * *y);
                    }
                    self.values[i] += s * s * gap;
                    self.values[j] -= s * s * gap;
                    z[j] = squares.sqrt();
                    coupled.pop();
                }
            }
            coupled.push(j);
        }
        coupled
    }

    /// Multiplies the `coupled` rows by the update's eigenvectors. Those are real, so they act on real
    /// and imaginary parts alone, and skip the ones that are zero throughout.
    fn transform(&mut self, coupled: &[usize], poles: &[f64], z: &[f64], roots: &[Root]) {
        let (parts, stride): (&[f64], _) = (cast_slice(&self.rows), 2 * self.width);
        let live: Vec<usize> = (0..stride - 2)
            .filter(|part| coupled.iter().any(|i| parts[i * stride + part] != 0.0))
            .collect();
        let width = live.len().next_multiple_of(cauchy::COLUMNS);
        if width == 0 {
            return;
        }
        let mut packed = vec![0.0; coupled.len() * width];
        for (row, i) in packed.chunks_exact_mut(width).zip(coupled) {
            row.iter_mut().zip(&live).for_each(|(out, part)| *out = parts[i * stride + part]);
        }
        let shares = jobs::map(roots.chunks(SHARE).collect(), |roots| {
            cauchy::multiply(poles, z, roots, &packed, width)
        });
        let parts: &mut [f64] = cast_slice_mut(&mut self.rows);
        for (row, i) in shares.iter().flat_map(|share| share.chunks_exact(width)).zip(coupled) {
            row.iter().zip(&live).for_each(|(&entry, part)| parts[i * stride + part] = entry);
        }
    }
}
