//! Finds an order in which a matrix is upper Hessenberg, or a block form that behaves like one.
//!
//! Row i ≥ m must start in column `i − m`, and have entries only in columns that differ from i by
//! multiples of m. The first m rows are free. For m = 1 that is any unreduced Hessenberg matrix, and
//! for larger m the linearization of a matrix polynomial in any basis with a scalar recurrence.

use num_complex::Complex64 as C64;

use crate::eigen::matrix::Matrix;

/// The first indices that are tried, from each end. A companion matrix offers two.
const CANDIDATES: usize = 2;

/// A or its transpose, reordered.
pub(in crate::eigen) struct Hessenberg {
    pub(super) matrix: Matrix,
    /// The m of the form.
    pub(super) block: usize,
}

impl Hessenberg {
    /// The form of an irreducible A that has the most entries in its free rows.
    pub(super) fn find(a: &Matrix, largest_block: usize) -> Option<Self> {
        let (n, transpose) = (a.order(), a.transpose());
        let orders = [vec![(0..n).collect()], chains(a), chains(&transpose)];
        let mut best: Option<(usize, usize, &Matrix, Vec<usize>)> = None;
        for mut places in orders.into_iter().flatten().map(|order| inverse(&order)) {
            for _ in 0..2 {
                for matrix in [a, &transpose] {
                    let Some(block) = block_size(matrix, &places).filter(|&m| m <= largest_block)
                    else {
                        continue;
                    };
                    let free = matrix.iter().filter(|entry| places[entry.0] < block).count();
                    if best.as_ref().is_none_or(|(most, ..)| free > *most) {
                        best = Some((free, block, matrix, places.clone()));
                    }
                }
                places.iter_mut().for_each(|place| *place = n - 1 - *place);
            }
        }
        let (_, block, matrix, places) = best?;
        let matrix = matrix.principal(&inverse(&places), |j| Some(places[j]));
        Some(Self { matrix, block })
    }

    /// The first entry of row `i + m`, which is in column i.
    pub(super) fn pivot(&self, i: usize) -> C64 {
        self.matrix.slices(i + self.block).1[0]
    }
}

fn inverse(permutation: &[usize]) -> Vec<usize> {
    let mut inverse = vec![0; permutation.len()];
    permutation.iter().enumerate().for_each(|(from, &to)| inverse[to] = from);
    inverse
}

/// The m for which the matrix has the form, with each index at its place.
fn block_size(a: &Matrix, places: &[usize]) -> Option<usize> {
    let entries = || a.iter().map(|(i, j, _)| (places[i], places[j]));
    let m = entries().map(|(i, j)| i.saturating_sub(j)).max().filter(|&m| m > 0)?;
    let has_pivots = entries().filter(|&(i, j)| i == j + m).count() == a.order() - m;
    (has_pivots && entries().all(|(i, j)| i < m || i.abs_diff(j) % m == 0)).then_some(m)
}

/// Orders in which each row has exactly one entry in a later column, and that is the next one.
fn chains(a: &Matrix) -> Vec<Vec<usize>> {
    let n = a.order();
    let firsts: Vec<usize> =
        (0..n).filter(|&i| a.row(i).filter(|entry| entry.0 != i).count() == 1).collect();
    let follow = |&first: &usize| {
        let (mut order, mut is_placed) = (vec![first], vec![false; n]);
        while order.len() < n {
            let last = order[order.len() - 1];
            is_placed[last] = true;
            let mut later = a.row(last).filter(|entry| !is_placed[entry.0]);
            order.push(later.next().filter(|_| later.next().is_none())?.0);
        }
        Some(order)
    };
    let (early, late) = firsts.split_at(firsts.len().min(CANDIDATES));
    early.iter().chain(late.iter().rev().take(CANDIDATES)).filter_map(follow).collect()
}
