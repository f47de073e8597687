//! Osborne's balancing: the similarity `B = Δ⁻¹AΔ` by powers of two that evens each row and column.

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
}

/// `x · 2^exponent`, where the power itself may be out of range.
fn shifted(x: f64, exponent: i32) -> f64 {
    let power = |exponent: i32| f64::from_bits(((exponent.clamp(-1022, 1023) + 1023) as u64) << 52);
    x * power(exponent / 2) * power(exponent - exponent / 2)
}

/// The Euclidean norm, free of overflow and underflow.
fn norm(entries: impl Iterator<Item = C64> + Clone) -> f64 {
    let plain = entries.clone().map(|entry| entry.norm_sqr()).sum::<f64>();
    if (1e-280..1e280).contains(&plain) {
        plain.sqrt()
    } else {
        entries.fold(0.0, |sum, entry| entry.norm().hypot(sum))
    }
}

impl Balance {
    pub(super) fn new(a: &Matrix) -> Self {
        let (n, transpose) = (a.order(), a.transpose());
        let longest = |balance: &Self| {
            (0..n)
                .map(|i| balance.norms(a, &transpose, i))
                .fold(0.0, |most, [row, column]| row.max(column).max(most))
        };
        let mut balance = Self { exponents: vec![0; n], norm_before: 0.0, norm: 0.0 };
        balance.norm_before = longest(&balance);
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
                    if balance.adjust(i, balance.norms(a, &transpose, i)) {
                        neighbours.into_iter().flatten().for_each(|&j| is_stale[j] = true);
                        has_moved = true;
                    }
                }
            }
        }
        balance.norm =
            if balance.spread() == 1.0 { balance.norm_before } else { longest(&balance) };
        balance
    }

    /// Of a row of B and of its column.
    fn norms(&self, a: &Matrix, transpose: &Matrix, i: usize) -> [f64; 2] {
        [
            norm(a.row(i).map(|(j, x)| self.entry(i, j, x))),
            norm(transpose.row(i).map(|(j, x)| self.entry(j, i, x))),
        ]
    }

    fn adjust(&mut self, i: usize, [row, column]: [f64; 2]) -> bool {
        if !(row.is_normal() && column.is_normal()) || row.max(column) < 2.0 * row.min(column) {
            return false;
        }
        let step = ((row.log2() - column.log2()) / 2.0).round() as i32;
        let gains = shifted(row, -step) + shifted(column, step) < GAIN * (row + column);
        self.exponents[i] += if gains { step } else { 0 };
        gains
    }

    /// The entry of B that comes from this one of A.
    pub(super) fn entry(&self, i: usize, j: usize, entry: C64) -> C64 {
        match self.exponents[j] - self.exponents[i] {
            0 => entry,
            exponent => C64::new(shifted(entry.re, exponent), shifted(entry.im, exponent)),
        }
    }

    /// The condition number of Δ, which may be infinite. Balancing changes no other by more.
    pub(super) fn spread(&self) -> f64 {
        let (least, most) = (self.exponents.iter().min(), self.exponents.iter().max());
        shifted(1.0, most.unwrap_or(&0) - least.unwrap_or(&0))
    }
}
