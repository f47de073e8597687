//! The units of the variable, the equations and the unknowns, as powers of two, so that no entry is rounded.

use libm::{ilogb, scalbn};
use nalgebra::DMatrix;
use num_complex::Complex64 as C64;
use sprs::CsMat;

use crate::error::{Error, Result};
use crate::kernel::tall;
use crate::roots::monomial::times_power;

/// Sweeps of Sinkhorn's iteration. The first few remove what harms.
const SWEEPS: usize = 12;
/// The binary digits by which a term may outweigh the end terms, before squares leave the range of doubles.
const RANGE: i64 = 400;
/// The part of their sizes by which mirrored entries may differ, if both sides are to be scaled alike.
const MIRRORED: f64 = 1e-5;

type Terms = [(usize, CsMat<C64>)];

/// The scaled polynomial is a multiple of `L P(unit · z) R`.
pub(super) struct Scaling {
    pub(super) unit: f64,
    /// The diagonals of L and R.
    pub(super) sides: [Vec<f64>; 2],
}

/// The exponent of the largest entry.
fn height(matrix: &CsMat<C64>) -> i64 {
    ilogb(tall::largest(&[matrix.data()]).max(5e-324)).into()
}

fn scale(matrix: &mut CsMat<C64>, exponent: impl Fn(usize, usize) -> i64) {
    for (j, mut column) in matrix.outer_iterator_mut().enumerate() {
        column.iter_mut().for_each(|(i, entry)| {
            *entry = times_power(*entry, exponent(i, j).clamp(-4000, 4000) as i32)
        });
    }
}

impl Scaling {
    /// Scales the terms, each with its power of z, so that the ends are alike and no entry is far above 1.
    pub(super) fn apply(terms: &mut Terms) -> Result<Self> {
        let exponents = balance(terms);
        let last = terms.len() - 1;
        let heights: Vec<i64> = terms.iter().map(|term| height(&term.1)).collect();
        for (term, height) in terms.iter_mut().zip(&heights) {
            scale(&mut term.1, |i, j| i64::from(exponents[0][i] + exponents[1][j]) - height);
        }
        let within: Vec<i64> = terms.iter().map(|term| height(&term.1)).collect();
        let whole = |i: usize| heights[i] + within[i];
        let step = (whole(0) - whole(last)) / terms[last].0.max(1) as i64;
        let tilted: Vec<i64> = (0..=last).map(|i| whole(i) + step * terms[i].0 as i64).collect();
        let top = tilted.iter().copied().fold(i64::MIN, i64::max);
        if top - tilted[0].min(tilted[last]) > RANGE || step.abs() > 1000 {
            return Err(Error::invalid(
                "coefficients",
                "their sizes differ by more than any change of units can mend",
            ));
        }
        for (i, term) in terms.iter_mut().enumerate() {
            scale(&mut term.1, |_, _| tilted[i] - top - within[i]);
        }
        let sides = exponents.map(|side| side.into_iter().map(|it| scalbn(1.0, it)).collect());
        Ok(Self { unit: scalbn(1.0, step as i32), sides })
    }
}

/// The exponents that give the rows and columns of `Σ |z|ᵖ |Aₚ|` equal sums, at a typical eigenvalue.
///
/// Mirrored end terms get one scaling for both sides, which keeps them Hermitian.
fn balance(terms: &Terms) -> [Vec<i32>; 2] {
    let (ends, m) = ([&terms[0], &terms[terms.len() - 1]], terms[0].1.rows());
    let [low, high] = ends.map(|term| typical_height(&term.1));
    let mut sizes = DMatrix::<f64>::zeros(m, m);
    for (power, matrix) in terms {
        let height = low + (high - low) * *power as f64 / ends[1].0.max(1) as f64;
        let (half, most) = ((-height / 2.0).exp2(), scalbn(1.0, RANGE as i32 / 2));
        matrix
            .iter()
            .for_each(|(entry, place)| sizes[place] += (entry.l1_norm() * half * half).min(most));
    }
    let is_mirrored = |a: &CsMat<C64>| {
        let rounding = f64::EPSILON.sqrt() * typical_height(a).exp2();
        let is_alike = |x: f64, y: f64| (x - y).abs() <= MIRRORED * (x + y + rounding);
        a.iter()
            .all(|(entry, (i, j))| is_alike(entry.l1_norm(), a.get(j, i).map_or(0.0, C64::l1_norm)))
    };
    let is_congruence = ends.iter().all(|term| is_mirrored(&term.1));
    let mut sides = [vec![1.0f64; m], vec![1.0; m]];
    for _ in 0..SWEEPS {
        let (mut rows, mut columns) = (vec![0.0; m], vec![0.0; m]);
        for ((column, right), sum) in tall::columns(&sizes).iter().zip(&sides[1]).zip(&mut columns)
        {
            for ((size, left), row) in column.iter().zip(&sides[0]).zip(&mut rows) {
                *row += size * left * right;
                *sum += size * left * right;
            }
        }
        for i in 0..m {
            let sums =
                if is_congruence { [rows[i] + columns[i]; 2] } else { [rows[i], columns[i]] };
            for (side, sum) in sides.iter_mut().zip(sums).filter(|it| it.1.is_normal()) {
                side[i] /= sum.sqrt();
            }
        }
    }
    // A scale near the median is left at 1, since the backward error is owed in the given coefficients.
    let limit = RANGE as i32 / 2;
    sides.map(|side| {
        let middle = median(side.clone());
        side.iter().map(|scale| ((scale / middle).log2() as i32).clamp(-limit, limit)).collect()
    })
}

/// The binary logarithm of a typical column's largest entry. A few penalties do not move it.
fn typical_height(matrix: &CsMat<C64>) -> f64 {
    let sizes = matrix.outer_iterator().map(|column| tall::largest(&[column.data()]));
    median(sizes.filter(|&size| size > 0.0).collect()).log2()
}

fn median(mut numbers: Vec<f64>) -> f64 {
    let middle = (numbers.len() - 1) / 2;
    *numbers.select_nth_unstable_by(middle, f64::total_cmp).1
}
