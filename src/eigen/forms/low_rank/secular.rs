//! The eigenvalues of a diagonal matrix plus low rank, as the roots of its secular equation.

use std::f64::consts::TAU;

use num_complex::Complex64 as C64;

use super::deflation::deflate;
use super::determinant::Determinant;
use crate::eigen::forms::low_rank::normal::DiagonalPlusLowRank;
use crate::error::Result;
use crate::kernel::eigen::tree::{Poles, Tree};
use crate::kernel::{memory, small};
use crate::roots::approximation::{modulus, nearest, sort_key};
use crate::roots::polygon::GOLDEN;
use crate::roots::{self, Approximation, PER_ROOT, Watch};

const EPSILON: f64 = f64::EPSILON;
/// A pole is guarded within this fraction of the poles' spacing.
const GUARD: f64 = 1.0 / 16.0;

/// The memory at this order and rank.
pub(crate) fn bytes(n: usize, k: usize) -> usize {
    memory::bytes::<C64>(n, 8 * k).saturating_add(Tree::bytes(n, k)).saturating_add(n * PER_ROOT)
}

/// All eigenvalues. Some may not have converged.
pub(crate) fn eigenvalues(
    mut problem: DiagonalPlusLowRank,
    watch: Watch<'_>,
) -> Result<Vec<Approximation>> {
    let mut weights = normalize_columns(&mut problem);
    let norm = problem.poles.iter().map(|pole| pole.l1_norm()).fold(0.0, f64::max);
    let largest_weight = weights.iter().copied().fold(0.0, f64::max);
    let unit = small::power_of_two::<f64>(if norm > 0.0 { norm } else { largest_weight });
    weights.iter_mut().for_each(|weight| *weight = (*weight / unit).max(EPSILON * EPSILON));
    problem.poles.iter_mut().for_each(|pole| *pole /= unit);
    problem.error /= unit;
    let freed = deflate(&mut problem);
    let pole_error = problem.error.max(EPSILON);

    let (poles, mut roots) = poles_and_guesses(problem, &weights);
    if !roots.is_empty() {
        let inverse_weights = weights.iter().map(|weight| weight.recip()).collect();
        let mut determinant =
            Determinant { tree: Tree::new(&poles, EPSILON), inverse_weights, pole_error };
        drop(poles);
        roots::find(&mut determinant, &mut roots, watch)?;
    }
    roots.extend(freed.into_iter().map(|value| Approximation {
        value,
        error: pole_error,
        backward: pole_error,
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
fn poles_and_guesses(problem: DiagonalPlusLowRank, weights: &[f64]) -> (Poles, Vec<Approximation>) {
    /// Guesses that are symmetric or equal would stay so. They are scattered by this part of a shift.
    const JITTER: f64 = 0.7;
    /// The longest shift, beside the span of 2k poles. This took the fewest sweeps.
    const REACH: f64 = 0.125;
    let DiagonalPlusLowRank { poles: points, rank: k, rows, is_planar, .. } = problem;
    let keys: Vec<f64> = points.iter().copied().map(sort_key).collect();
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
        let distance = |j: usize| (i.abs_diff(j) >= 2 * k).then(|| modulus(points[j] - pole));
        let span =
            is_planar.then(|| nearest(&keys, i, span, distance)).flatten().map_or(span, |it| it.1);
        let (u, v) = row.split_at(k);
        let shift: C64 = (0..k).map(|a| weights[a] * u[a] * v[a].conj()).sum();
        let weighted = |x: &[C64]| (0..k).map(|a| weights[a] * x[a].norm_sqr()).sum::<f64>().sqrt();
        let reach = REACH * span;
        let jitter = C64::from_polar(
            JITTER * reach.min(weighted(u) * weighted(v)),
            TAU * (GOLDEN * i as f64).fract(),
        );
        guesses.push(Approximation::guess(pole + shift * (reach / shift.norm()).min(1.0) + jitter));
        poles.u.extend_from_slice(u);
        poles.v.extend(v.iter().map(C64::conj));
        poles.guards.push((GUARD * span / (2 * k) as f64).max(EPSILON * EPSILON));
    }
    (Poles { points, ..poles }, guesses)
}
