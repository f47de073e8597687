//! The eigenvalues of `D + UΣV*`, for unit columns in U and V.
//!
//! They are the roots of `det F(z) ∏(z − dᵢ)`, where `F(z) = Σ⁻¹ − V*(z − D)⁻¹U` is k × k. A pole very
//! near z would swamp F with its rounding errors, so such poles, a set I, border it instead:
//!
//! ```text
//! M(z) = [ F(z) without I    −V_I*   ]
//!        [ −U_I              z − D_I ]
//! ```

use std::f64::consts::TAU;

use num_complex::Complex64 as C64;

use super::aberth::{self, Sample};
use super::deflation::deflate;
use crate::eigen::call::Call;
use crate::eigen::estimate::Estimate;
use crate::eigen::normal::DiagonalPlusLowRank;
use crate::error::Result;
use crate::kernel::eigen::elimination::{NullVectors, invert};
use crate::kernel::eigen::length;
use crate::kernel::eigen::sums::Sums;
use crate::kernel::eigen::tree::{Poles, Tree};
use crate::kernel::small;

const EPSILON: f64 = f64::EPSILON;
/// Poles this near, beside the largest, count as equal.
const EQUAL: f64 = 4.0 * EPSILON;
/// A pole goes in the border within this fraction of the poles' spacing.
const GUARD: f64 = 1.0 / 16.0;
/// The errors in a column of U or V, as far as they move an eigenvalue.
const COLUMN_ERROR: f64 = 4.0 * EPSILON;

struct Secular {
    tree: Tree,
    /// The diagonal of `Σ⁻¹`.
    inverse_weights: Vec<f64>,
    pole_error: f64,
}

/// All eigenvalues. Some may not have converged.
pub(in crate::eigen) fn eigenvalues(
    mut problem: DiagonalPlusLowRank,
    call: &Call<'_>,
) -> Result<Vec<Estimate>> {
    let mut weights = normalize_columns(&mut problem);
    let norm = problem.poles.iter().map(|pole| pole.l1_norm()).fold(0.0, f64::max);
    let largest_weight = weights.iter().copied().fold(0.0, f64::max);
    let unit = small::power_of_two::<f64>(if norm > 0.0 { norm } else { largest_weight });
    weights.iter_mut().for_each(|weight| *weight = (*weight / unit).max(EPSILON * EPSILON));
    problem.poles.iter_mut().for_each(|pole| *pole /= unit);
    let freed = deflate(&mut problem, EQUAL);
    let pole_error = problem.error / unit + EQUAL / 2.0;

    let (poles, mut roots) = poles_and_guesses(problem, &weights);
    if !roots.is_empty() {
        let inverse_weights = weights.iter().map(|weight| weight.recip()).collect();
        let secular = Secular { tree: Tree::new(&poles, EPSILON), inverse_weights, pole_error };
        drop(poles);
        aberth::iterate(&|points| secular.sample(points), &mut roots, call)?;
    }
    roots.extend(freed.into_iter().map(|value| Estimate {
        value,
        error: pole_error,
        condition: 1.0,
    }));
    Ok(roots.into_iter().map(|root| root.times(unit)).collect())
}

/// Scales the columns of U and V to length 1, and returns the diagonal of Σ.
fn normalize_columns(problem: &mut DiagonalPlusLowRank) -> Vec<f64> {
    let (k, rows) = (problem.rank, &mut problem.rows);
    let mut normalize = |column: usize| {
        let length = small::norm(rows[column..].iter().step_by(2 * k)).max(f64::MIN_POSITIVE);
        rows[column..].iter_mut().step_by(2 * k).for_each(|entry| *entry /= length);
        length
    };
    (0..k).map(|column| normalize(column) * normalize(k + column)).collect()
}

/// Each guess is a pole moved by its first-order shift, but no further than its neighbours.
fn poles_and_guesses(problem: DiagonalPlusLowRank, weights: &[f64]) -> (Poles, Vec<Estimate>) {
    /// Guesses that are symmetric or equal would stay so. They are scattered by this part of a shift.
    const JITTER: f64 = 0.7;
    /// The longest shift, beside the span of 2k poles. This took the fewest sweeps.
    const REACH: f64 = 0.125;
    const GOLDEN: f64 = 0.618_033_988_749_895;
    let DiagonalPlusLowRank { poles: points, rank: k, rows, .. } = problem;
    let (mut poles, mut guesses) =
        (Poles { rank: k, ..Poles::default() }, Vec::with_capacity(points.len()));
    for (i, (&pole, row)) in points.iter().zip(rows.chunks_exact(2 * k.max(1))).enumerate() {
        // Deflation left at most 2k equal poles, so these neighbours differ from this one.
        let neighbours = [points.get(i.wrapping_sub(2 * k)), points.get(i + 2 * k)];
        let span = neighbours
            .into_iter()
            .flatten()
            .map(|other| (other - pole).norm_sqr().sqrt())
            .fold(1.0, f64::min);
        let (u, v) = row.split_at(k);
        let shift: C64 = (0..k).map(|a| weights[a] * u[a] * v[a].conj()).sum();
        let weighted = |x: &[C64]| (0..k).map(|a| weights[a] * x[a].norm_sqr()).sum::<f64>().sqrt();
        let reach = REACH * span;
        let jitter = C64::from_polar(
            JITTER * reach.min(weighted(u) * weighted(v)),
            TAU * (GOLDEN * i as f64).fract(),
        );
        guesses.push(Estimate::guess(pole + shift * (reach / shift.norm()).min(1.0) + jitter));
        poles.u.extend_from_slice(u);
        poles.v.extend(v.iter().map(C64::conj));
        poles.guards.push((GUARD * span / (2 * k) as f64).max(EPSILON * EPSILON));
    }
    (Poles { points, ..poles }, guesses)
}

impl Secular {
    fn sample(&self, points: &[C64]) -> Vec<Sample> {
        let (mut samples, mut inverse, mut swaps) =
            (Vec::with_capacity(points.len()), Vec::new(), Vec::new());
        self.tree.sums(points, &mut |at, sums| {
            let (z, k) = (points[at], self.tree.poles.rank);
            let size = k + sums.guarded.len();
            // Far from the poles all of M is small, and must not pass for singular.
            let least_inverse = self.inverse_weights.iter().copied().fold(f64::INFINITY, f64::min);
            let scale = (sums.moduli + least_inverse).recip().max(1.0);
            self.border(z, sums, &mut inverse);
            inverse.iter_mut().for_each(|entry| *entry *= scale);
            invert(&mut inverse, size, &mut swaps);
            inverse.iter_mut().for_each(|entry| *entry *= scale);

            // p′/p = tr(M⁻¹M′) + Σ 1/(z − dᵢ) over the poles outside the border.
            let (mut slope, mut squares, mut diagonal) = (sums.plain, 0.0, 0.0);
            for (a, row) in inverse.chunks_exact(size).enumerate() {
                if a < k {
                    slope += (0..k).map(|b| row[b] * sums.second[b * k + a]).sum::<C64>();
                    squares += row[..k].iter().map(C64::norm_sqr).sum::<f64>();
                    diagonal += row[a].l1_norm() * self.inverse_weights[a];
                } else {
                    slope += row[a];
                    diagonal += row[a].l1_norm();
                }
            }
            let newton = slope.inv();
            // The rounding errors in M could make it singular.
            let is_noise = EPSILON * (sums.moduli * squares.sqrt() + diagonal) >= 0.5;
            let is_root = is_noise || newton.l1_norm() <= 2.0 * EPSILON * z.l1_norm().max(1.0);
            samples
                .push(Sample { newton, root: is_root.then(|| self.estimate(z, sums, &inverse)) });
        });
        samples
    }

    /// Writes M by rows.
    fn border(&self, z: C64, sums: &Sums, matrix: &mut Vec<C64>) {
        let (poles, k) = (&self.tree.poles, self.tree.poles.rank);
        matrix.clear();
        for (a, row) in sums.first.chunks_exact(k).enumerate() {
            let diagonal = matrix.len() + a;
            matrix.extend(row.iter().map(|entry| -entry));
            matrix.extend(sums.guarded.iter().map(|&i| -poles.factors(i).1[a]));
            matrix[diagonal] += self.inverse_weights[a];
        }
        for &i in &sums.guarded {
            matrix.extend(poles.factors(i).0.iter().map(|entry| -entry));
            matrix.extend(
                sums.guarded.iter().map(|&j| if i == j { z - poles.points[i] } else { C64::ZERO }),
            );
        }
    }

    /// The null vectors `(c, x_I)` and `(l, y_I)` of M give both eigenvectors, as `x = (z − D)⁻¹Uc` and
    /// `yᵀ = lᵀV*(z − D)⁻¹` outside I. The error is what each perturbation does to first order.
    fn estimate(&self, z: C64, sums: &Sums, inverse: &[C64]) -> Estimate {
        let (k, size) = (self.tree.poles.rank, self.tree.poles.rank + sums.guarded.len());
        let NullVectors { right, left, residual } = NullVectors::new(inverse, size);
        let ((c, x_border), (l, y_border)) = (right.split_at(k), left.split_at(k));

        let dot = |x: &[C64], y: &[C64]| x.iter().zip(y).map(|(x, y)| x * y).sum::<C64>();
        let far: C64 = sums.second.chunks_exact(k).zip(l).map(|(row, l)| l * dot(row, c)).sum();
        let overlap = (far + dot(x_border, y_border)).norm();
        let [x, y] = self.tree.squared_lengths(z, c, l);
        let (x, y) = (x.sqrt().hypot(length(x_border)), y.sqrt().hypot(length(y_border)));
        let diagonal: f64 = (0..k).map(|a| (l[a] * c[a]).l1_norm() * self.inverse_weights[a]).sum();
        let perturbation = self.pole_error * x * y
            + COLUMN_ERROR * (y * length(c) + x * length(l))
            + EPSILON * (sums.moduli * length(l) * length(c) + diagonal);
        let error = (perturbation + residual) / overlap + EPSILON * z.l1_norm();
        Estimate::converged(z, error, x * y / overlap)
    }
}
