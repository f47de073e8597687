//! Diagonalizes a permutation with phases, by a Fourier transform along each cycle.

use std::f64::consts::TAU;

use nalgebra::DMatrix;
use num_complex::Complex64 as C64;

use super::{Diagonalized, reordered, sorting};
use crate::kernel::eigen::fourier::Fourier;

/// Column j of the matrix has its one entry in the row and of the value `targets[j]`.
pub(super) fn diagonalize(targets: &[(usize, C64)], vectors: &DMatrix<C64>) -> Diagonalized {
    let (n, width) = vectors.shape();
    let (mut values, mut rows) = (Vec::with_capacity(n), Vec::with_capacity(n * width));
    let (mut is_seen, mut fourier) = (vec![false; n], Fourier::new());
    for first in 0..n {
        // The matrix takes each `phase · e_index` to the next, and the last to `closing` times the first.
        let (mut cycle, mut index, mut closing) = (Vec::new(), first, C64::ONE);
        while !std::mem::replace(&mut is_seen[index], true) {
            cycle.push((index, closing));
            closing *= targets[index].1;
            (index, closing) = (targets[index].0, closing / closing.norm_sqr().sqrt());
        }
        let (len, turn) = (cycle.len(), closing.arg() / TAU);
        let mut columns = vec![C64::ZERO; len * width];
        for (t, &(index, phase)) in cycle.iter().enumerate() {
            let twist = root_of_unity(turn * t as f64, len) * phase.conj() / (len as f64).sqrt();
            (0..width)
                .for_each(|column| columns[column * len + t] = twist * vectors[(index, column)]);
        }
        fourier.transform(&mut columns, len);
        for j in 0..len {
            values.push(root_of_unity(turn + j as f64, len));
            rows.extend((0..width).map(|column| columns[column * len + j]));
        }
    }
    let order = sorting(&values.iter().map(|value| value.arg()).collect::<Vec<_>>());
    Diagonalized { values: reordered(&values, 1, &order), rows: reordered(&rows, width, &order) }
}

/// `exp(2πi power/order)`. Whole quarter turns are taken out first, so the angle rounds little.
fn root_of_unity(power: f64, order: usize) -> C64 {
    let quarters = (4.0 * power / order as f64).round();
    let rest = (power - quarters * order as f64 / 4.0) / order as f64;
    C64::cis(TAU * rest)
        * [C64::ONE, C64::I, -C64::ONE, -C64::I][(quarters as i64).rem_euclid(4) as usize]
}
