//! The numbers of a table, and which of them are the matrix.

use std::collections::HashSet;

use num_complex::Complex64;

use super::cell::Number;
use crate::files::formats::assemble::{self, Shape, Values};
use crate::files::formats::{Allowance, Matrix, ReadErrorKind, Result};

/// Numbers row by row. The first rows and columns may turn out to be labels.
#[derive(Default)]
pub(super) struct Grid {
    width: usize,
    real: Vec<f64>,
    /// Empty until a cell is complex.
    imaginary: Vec<f64>,
    first_row: usize,
    first_column: usize,
}

impl Grid {
    pub(super) fn push(&mut self, row: &[Number], allowance: &mut Allowance) -> Result<()> {
        let (before, after) = (self.real.len(), self.real.len() + row.len());
        self.width = row.len();
        allowance.grow(&mut self.real, after)?;
        self.real.extend(row.iter().map(|number| number.value.re));
        if !self.imaginary.is_empty() || row.iter().any(|number| number.is_complex) {
            allowance.grow(&mut self.imaginary, after)?;
            self.imaginary.resize(before, 0.0);
            self.imaginary.extend(row.iter().map(|number| number.value.im));
        }
        Ok(())
    }

    /// The rows and the columns that are left.
    pub(super) fn shape(&self) -> (usize, usize) {
        (self.real.len() / self.width.max(1) - self.first_row, self.width - self.first_column)
    }

    fn get(&self, i: usize, j: usize) -> Complex64 {
        let at = (self.first_row + i) * self.width + self.first_column + j;
        Complex64::new(self.real[at], self.imaginary.get(at).copied().unwrap_or(0.0))
    }

    pub(super) fn row(&self, i: usize) -> impl Iterator<Item = Complex64> {
        (0..self.shape().1).map(move |j| self.get(i, j))
    }

    pub(super) fn column(&self, j: usize) -> impl Iterator<Item = Complex64> {
        (0..self.shape().0).map(move |i| self.get(i, j))
    }

    pub(super) fn drop_row(&mut self) {
        self.first_row += 1;
    }

    pub(super) fn drop_column(&mut self) {
        self.first_column += 1;
    }

    /// The places that the rows name, if they have the form of a row, a column and a value.
    fn places(&self) -> Option<Vec<(u64, u64)>> {
        let index = |z: Complex64| {
            (z.im == 0.0 && z.re >= 0.0 && z.re.fract() == 0.0).then_some(z.re as u64)
        };
        let (rows @ 2.., 3 | 4) = self.shape() else { return None };
        (0..rows).map(|i| index(self.get(i, 0)).zip(index(self.get(i, 1)))).collect()
    }

    /// Fails if the rows could as well be the entries of a sparse matrix.
    ///
    /// Small square tables of whole numbers often could, so those need more to show it: a header
    /// that `names_indices`, or first columns that are spelled as indices are (`has_bare_indices`).
    pub(super) fn expect_no_entries(
        &self,
        names_indices: bool,
        has_bare_indices: bool,
    ) -> Result<()> {
        let (Some(places), (rows, columns)) = (self.places(), self.shape()) else { return Ok(()) };
        let fit = |places: &[(u64, u64)], (m, n)| {
            places.iter().all(|(i, j)| (1..=m).contains(i) && (1..=n).contains(j))
                && places.iter().collect::<HashSet<_>>().len() == places.len()
        };
        let has_size_line = self.get(0, 2).re == (rows - 1) as f64 && fit(&places[1..], places[0]);
        let is_suspect = has_size_line
            || (fit(&places, (rows as u64, rows as u64))
                && self.column(2).any(|z| z.re.fract() != 0.0));
        if rows == columns && !names_indices && !(has_bare_indices && is_suspect) {
            return Ok(());
        }
        let (other, advice) = match has_size_line {
            true => ("a Matrix Market file that lost its banner", ""),
            false => (
                "triplets of a row, a column and a value",
                " and a line with the rows, the columns and the entries",
            ),
        };
        let table = match rows == columns {
            true if names_indices => "remove the header",
            true => "write its first number with a decimal point",
            false => "which is not square, save it as .npy or as a Matrix Market array",
        };
        Err(ReadErrorKind::Ambiguous(format!(
            "this could be a table of {rows} x {columns}, or {other}. For the latter, put \
             `%%MatrixMarket matrix coordinate real general`{advice} above it. For the table, {table}"
        )))
    }

    pub(super) fn matrix(self, allowance: &mut Allowance) -> Result<Matrix> {
        let ((rows, columns), is_complex) = (self.shape(), !self.imaginary.is_empty());
        let (shape, step) = (Shape::new(rows as u64, columns as u64)?, 1 + usize::from(is_complex));
        let mut parts = allowance.zeros((rows * columns * step) as u64)?;
        for (to, z) in parts.chunks_exact_mut(step).zip((0..columns).flat_map(|j| self.column(j))) {
            to.copy_from_slice(&[z.re, z.im][..step]);
        }
        assemble::dense(shape, false, Values { parts, is_complex }, allowance)
    }
}

/// Whether the numbers go up by one from `first`.
pub(super) fn count_from(first: u8, numbers: impl Iterator<Item = Complex64>) -> bool {
    numbers.zip(usize::from(first)..).all(|(z, count)| z == Complex64::from(count as f64))
}
