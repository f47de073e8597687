//! The decomposition of a skew-Hermitian matrix whose entries are near 1.
//!
//! A real one stays real. faer offers it only the general Hessenberg reduction, at 2.5 times the
//! arithmetic of the one here.

use std::cmp::Ordering;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::householder;
use faer::{Conj, MatMut, Par, c64};
use nalgebra::DMatrix;
use pulp::{Simd, WithSimd};

use super::decompose::{complex, real};
use super::small::Decomposition;
use super::view::view;
use super::{packing, panel, simd, threads};
use crate::error::Result;

/// The Hermitian matrix `K/i` has the eigenvectors.
#[inline(never)]
pub(super) fn complex_skew(mut matrix: DMatrix<c64>, vectors: bool) -> Result<Decomposition<c64>> {
    matrix.apply(|x| *x = c64::new(x.im, -x.re));
    let mut found = complex::hermitian(matrix, vectors)?;
    found.left.apply(|x| *x = c64::new(-x.im, x.re));
    Ok(found)
}

/// A real skew matrix is `Q T Qᵀ` with T tridiagonal, and T maps even positions to odd ones by a
/// bidiagonal matrix of half the order. Its singular triples are the pairs `±λ`.
#[inline(never)]
pub(super) fn real_skew(mut matrix: DMatrix<f64>, vectors: bool) -> Result<Decomposition<f64>> {
    packing::parallelism(matrix.nrows())?;
    let (n, Tridiagonal { below, taus }) = (matrix.nrows(), reduce(&mut matrix));
    let half = DMatrix::from_fn(n / 2, n.div_ceil(2), |i, j| match j.wrapping_sub(i) {
        0 => below[2 * i],
        1 => -below[2 * i + 1],
        _ => 0.0,
    });
    let half = real::singular(half, vectors)?;
    let negatives = half.values.iter().rev().map(|value| -value);
    let values =
        half.values.iter().copied().chain((n % 2 == 1).then_some(0.0)).chain(negatives).collect();
    let mut right = DMatrix::from_fn(n, if vectors { n } else { 0 }, |i, j| {
        match (j < n.div_ceil(2), i % 2 == 0) {
            (true, true) => half.right[(i / 2, j)],
            (false, false) => half.left[(i / 2, n - 1 - j)],
            _ => 0.0,
        }
    });
    if vectors && !taus.is_empty() {
        apply_reflections(&matrix, &taus, &mut right);
    }
    let left = DMatrix::from_fn(n, right.ncols(), |i, j| right[(i, n - 1 - j)]);
    Ok(Decomposition { values, left, right })
}

/// `X ← H₀ H₁ ⋯ X` below the first row, where `Hₖ = I − vₖvₖᵀ/τₖ`. Each thread takes some columns.
fn apply_reflections(v: &DMatrix<f64>, taus: &[f64], x: &mut DMatrix<f64>) {
    const BLOCK: usize = 32;
    let (n, block) = (x.nrows(), BLOCK.min(taus.len()));
    // A block of reflections is I − V F⁻¹ Vᵀ, where F has the τ on its diagonal and VᵀV above it.
    let factors = faer::Mat::from_fn(block, taus.len(), |i, k| match i.cmp(&(k % block)) {
        Ordering::Less => v.view_range(k + 1.., k).dot(&v.view_range(k + 1.., k - k % block + i)),
        Ordering::Equal => taus[k],
        Ordering::Greater => 0.0,
    });
    let v = view(v).submatrix(1, 0, n - 1, taus.len());
    let width = n.div_ceil(threads::pieces(n * n * n / 16).min(rayon::current_num_threads()));
    packing::map(x.as_mut_slice().chunks_mut(n * width).collect(), |x| {
        let width = x.len() / n;
        let x = MatMut::from_column_major_slice_mut(x, n, width).subrows_mut(1, n - 1);
        let mut buffer = MemBuffer::new(
            householder::apply_block_householder_sequence_on_the_left_in_place_scratch::<f64>(
                n - 1,
                block,
                width,
            ),
        );
        householder::apply_block_householder_sequence_on_the_left_in_place_with_conj(
            v,
            factors.as_ref(),
            Conj::No,
            x,
            Par::Seq,
            MemStack::new(&mut buffer),
        );
        super::registers::clear_upper_halves();
    });
}

/// `K = Q T Qᵀ`, where `Q = H₀ H₁ ⋯` and `Hₖ = I − vₖvₖᵀ/τₖ`.
struct Tridiagonal {
    /// `T[k + 1, k]`.
    below: Vec<f64>,
    taus: Vec<f64>,
}

/// Reduces the lower triangle of K. Column `j` is left holding `vⱼ` from row `j + 1`, where it is 1.
///
/// `H K H = K + v pᵀ − p vᵀ` for `p = K v/τ`. One pass over the triangle applies the update of one
/// step and forms the `p` of the next.
fn reduce(k: &mut DMatrix<f64>) -> Tridiagonal {
    let n = k.nrows();
    let mut found = Tridiagonal { below: Vec::new(), taus: Vec::new() };
    let [mut v, mut p, mut next_v] = [(); 3].map(|()| vec![0.0; n]);
    for step in 0..n.saturating_sub(1) {
        let (first, later) = k.as_mut_slice()[step * n..].split_at_mut(n);
        (step + 1..n).for_each(|i| first[i] += v[i] * p[step] - p[i] * v[step]);
        if step + 2 == n {
            // One entry needs no reflection, and faer would not apply one of length 1.
            found.below.push(first[n - 1]);
            break;
        }
        let (below, tau) = reflect(&mut first[step + 1..]);
        next_v[step + 1..].copy_from_slice(&first[step + 1..]);
        let mut parts = threads::map(equal_areas(later, n), true, |columns| {
            simd::arch().dispatch(Pass { columns, old: [&v, &p], new: &next_v })
        });
        p = parts.pop().unwrap_or_default();
        parts.iter().for_each(|part| panel::add(&mut p, part));
        p.iter_mut().for_each(|p| *p /= tau);
        std::mem::swap(&mut v, &mut next_v);
        found.below.push(below);
        found.taus.push(tau);
    }
    found
}

/// Cuts the last `columns` of a matrix of order `n` into runs with equal shares of their lower
/// triangle, one for each thread that it is worth. Each comes with its first column.
fn equal_areas(mut columns: &mut [f64], n: usize) -> Vec<(usize, &mut [f64])> {
    /// The entries that take as long as handing them to a thread that is awake.
    const LEAST_AREA: usize = 6000;
    let order = columns.len() / n;
    let count = (order * order / (2 * LEAST_AREA)).clamp(1, rayon::current_num_threads());
    let run = |later: usize| {
        let (first, left) =
            (n - columns.len() / n, order as f64 * (later as f64 / count as f64).sqrt());
        Some((first, columns.split_off_mut(..columns.len() - n * left as usize)?))
    };
    (0..count).rev().filter_map(run).collect()
}

/// Updates some `columns` by the `old` v and p, and gives their part of K times the `new` v.
struct Pass<'a> {
    columns: (usize, &'a mut [f64]),
    old: [&'a [f64]; 2],
    new: &'a [f64],
}

impl WithSimd for Pass<'_> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f64> {
        let Self { columns: (first, columns), old: [v, p], new } = self;
        let mut product = vec![0.0; new.len()];
        for (j, column) in (first..).zip(columns.chunks_mut(new.len())) {
            let (old, weights) = ([&v[j + 1..], &p[j + 1..]], [p[j], -v[j], new[j]]);
            let sum = &mut product[j + 1..];
            product[j] -=
                update_column(simd, &mut column[j + 1..], old, &new[j + 1..], sum, weights);
        }
        product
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
    // Counting whole vectors from the end puts them at the same rows in every column.
    let (head, mut first) = (column.len() % S::F64_LANES, 0.0);
    for i in 0..head {
        column[i] += alpha * old[0][i] + beta * old[1][i];
        sum[i] += gamma * column[i];
        first += column[i] * new[i];
    }
    let [alpha, beta, gamma, mut dot] = [
        simd.splat_f64s(alpha),
        simd.splat_f64s(beta),
        simd.splat_f64s(gamma),
        simd.splat_f64s(0.0),
    ];
    let written = S::as_mut_simd_f64s(&mut column[head..])
        .0
        .iter_mut()
        .zip(S::as_mut_simd_f64s(&mut sum[head..]).0);
    let read = S::as_simd_f64s(&old[0][head..])
        .0
        .iter()
        .zip(S::as_simd_f64s(&old[1][head..]).0)
        .zip(S::as_simd_f64s(&new[head..]).0);
    for ((column, sum), ((&v, &p), &new)) in written.zip(read) {
        *column = simd.mul_add_e_f64s(beta, p, simd.mul_add_e_f64s(alpha, v, *column));
        *sum = simd.mul_add_e_f64s(gamma, *column, *sum);
        dot = simd.mul_add_e_f64s(*column, new, dot);
    }
    first + simd.reduce_sum_f64s(dot)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The reflections are applied in blocks, so every remainder must occur.
    #[test]
    fn real_skew_matrices_of_every_order_are_decomposed() {
        for (n, band) in (2..=70).chain([201]).flat_map(|n| [(n, n), (n, 1)]) {
            let entry = |i: usize, j: usize| {
                if i.abs_diff(j) <= band && i.max(j) % 7 != 6 {
                    ((3 * i * i + j) as f64).sin()
                } else {
                    0.0
                }
            };
            let k = DMatrix::from_fn(n, n, |i, j| entry(i, j) - entry(j, i));
            let Decomposition { values, left, right } = real_skew(k.clone(), true).unwrap();
            let scaled = DMatrix::from_fn(n, n, |i, j| left[(i, j)] * values[j]);
            assert!((&k * &right - scaled).amax() <= 1e-14 * values[0], "order {n}");
            assert!((right.transpose() * &right - DMatrix::identity(n, n)).amax() <= 1e-14);
        }
    }
}
