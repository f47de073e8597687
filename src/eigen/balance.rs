//! Osborne's balancing: the similarity `B = Δ⁻¹AΔ` by powers of two that evens each row and column.

use libm::scalbn;
use num_complex::Complex64 as C64;

use super::matrix::Matrix;

/// A step must shrink the sum of its two norms by this factor, as in LAPACK.
const GAIN: f64 = 0.95;
/// Entries visited, beyond the first few sweeps, after which the balance is left as it is.
const MOST_WORK: usize = 1 << 28;
const LEAST_SWEEPS: usize = 16;

pub(super) struct Balance {
    /// The diagonal of Δ, as powers of two.
    exponents: Vec<i32>,
    /// The longest row or column of A, which is at most its 2-norm.
    pub(super) norm_before: f64,
    /// The same for B.
    pub(super) norm: f64,
    /// The median length of a row of B.
    pub(super) typical: f64,
    /// The condition number of Δ, which may be infinite. Balancing changes no other by more.
    pub(super) spread: f64,
}

/// The Euclidean norm of some `entries`, from the sum of their `squares` unless that is out of range.
fn norm(squares: f64, entries: impl Iterator<Item = C64>) -> f64 {
    if is_safe(squares) {
        squares.sqrt()
    } else {
        entries.fold(0.0, |sum, entry| entry.norm().hypot(sum))
    }
}

fn is_safe(squares: f64) -> bool {
    (1e-280..1e280).contains(&squares)
}

/// The power of two that evens a row and a column of these lengths, or 0 if it gains too little.
fn step([row, column]: [f64; 2]) -> i32 {
    if !(row.is_normal() && column.is_normal()) || row.max(column) < 2.0 * row.min(column) {
        return 0;
    }
    let step = ((row.log2() - column.log2()) / 2.0).round() as i32;
    if scalbn(row, -step) + scalbn(column, step) < GAIN * (row + column) { step } else { 0 }
}

fn longest(lengths: &[[f64; 2]]) -> f64 {
    lengths.as_flattened().iter().copied().fold(0.0, f64::max)
}

impl Balance {
    pub(super) fn new(a: &Matrix) -> Self {
        let n = a.order();
        let mut balance =
            Self { exponents: vec![0; n], norm_before: 0.0, norm: 0.0, typical: 0.0, spread: 1.0 };
        let mut squares = vec![[0.0; 2]; n];
        a.iter().for_each(|(i, j, entry)| {
            squares[i][0] += entry.norm_sqr();
            squares[j][1] += entry.norm_sqr();
        });
        let mut lengths: Vec<[f64; 2]> =
            squares.iter().map(|squares| squares.map(f64::sqrt)).collect();
        balance.norm_before = longest(&lengths);
        // A matrix that is balanced already needs no transpose.
        if !squares.as_flattened().iter().copied().all(is_safe)
            || lengths.iter().any(|&pair| step(pair) != 0)
        {
            let transpose = a.transpose();
            let all = |balance: &Self| {
                (0..n).map(|i| balance.lengths(a, &transpose, i)).collect::<Vec<_>>()
            };
            balance.norm_before = longest(&all(&balance));
            balance.iterate(a, &transpose);
            lengths = all(&balance);
            let (least, most) = (balance.exponents.iter().min(), balance.exponents.iter().max());
            balance.spread = scalbn(1.0, most.unwrap_or(&0) - least.unwrap_or(&0));
        }
        balance.norm = longest(&lengths);
        balance.typical = lengths.select_nth_unstable_by(n / 2, |x, y| x[0].total_cmp(&y[0])).1[0];
        balance
    }

    fn iterate(&mut self, a: &Matrix, transpose: &Matrix) {
        let n = a.order();
        // An index is looked at again only after it or a neighbour has moved.
        let (mut is_stale, mut work) =
            (vec![true; n], MOST_WORK + LEAST_SWEEPS * (n + a.entries.nnz()));
        let mut has_moved = true;
        while std::mem::take(&mut has_moved) && work > 0 {
            work = work.saturating_sub(n / 16);
            for i in 0..n {
                if std::mem::take(&mut is_stale[i]) {
                    let neighbours = [a.slices(i).0, transpose.slices(i).0];
                    work = work.saturating_sub(1 + neighbours[0].len() + neighbours[1].len());
                    let step = step(self.lengths(a, transpose, i));
                    if step != 0 {
                        self.exponents[i] += step;
                        neighbours.into_iter().flatten().for_each(|&j| is_stale[j] = true);
                        has_moved = true;
                    }
                }
            }
        }
    }

    /// Of a row of B and of its column.
    fn lengths(&self, a: &Matrix, transpose: &Matrix, i: usize) -> [f64; 2] {
        let row = a.row(i).map(|(j, x)| self.entry(i, j, x));
        let column = transpose.row(i).map(|(j, x)| self.entry(j, i, x));
        let squares =
            [row.clone().map(|x| x.norm_sqr()).sum(), column.clone().map(|x| x.norm_sqr()).sum()];
        [norm(squares[0], row), norm(squares[1], column)]
    }

    /// The entry of B that comes from this one of A.
    pub(super) fn entry(&self, i: usize, j: usize, entry: C64) -> C64 {
        match self.exponents[j] - self.exponents[i] {
            0 => entry,
            exponent => C64::new(scalbn(entry.re, exponent), scalbn(entry.im, exponent)),
        }
    }
}
