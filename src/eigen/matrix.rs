//! The entries of any operator in one form, so that the solver is compiled once.

use nalgebra::DMatrix;
use num_complex::Complex64 as C64;
use sprs::CsMat;

use crate::error::Result;
use crate::kernel::memory::{self, bytes};
use crate::scalar::Scalar;

/// A square matrix of finite entries, by rows and with no stored zeros.
pub(super) struct Matrix {
    pub(super) entries: CsMat<C64>,
    pub(super) is_real: bool,
    /// The ε of the type that the entries had.
    pub(super) epsilon: f64,
}

/// The rows or the columns of a matrix, as they are gathered.
pub(super) struct Lines {
    starts: Vec<usize>,
    indices: Vec<usize>,
    pub(super) values: Vec<C64>,
}

impl Lines {
    pub(super) fn new() -> Self {
        Self { starts: vec![0], indices: Vec::new(), values: Vec::new() }
    }

    pub(super) fn with_room(entries: usize) -> Result<Self> {
        let mut lines = Self {
            indices: memory::zeroed(entries)?,
            values: memory::zeroed(entries)?,
            ..Self::new()
        };
        lines.indices.clear();
        lines.values.clear();
        Ok(lines)
    }

    pub(super) fn add(&mut self, index: usize, value: C64) {
        self.indices.push(index);
        self.values.push(value);
    }

    pub(super) fn end(&mut self) {
        self.starts.push(self.indices.len());
    }

    pub(super) fn push(&mut self, line: impl Iterator<Item = (usize, C64)>) {
        line.filter(|entry| entry.1 != C64::ZERO).for_each(|(index, value)| self.add(index, value));
        self.end();
    }

    pub(super) fn finish(self, epsilon: f64) -> Matrix {
        let (n, is_real) = (self.starts.len() - 1, self.values.iter().all(|value| value.im == 0.0));
        Matrix {
            entries: CsMat::new((n, n), self.starts, self.indices, self.values),
            is_real,
            epsilon,
        }
    }
}

/// The bytes of a matrix with this many rows and entries.
pub(super) fn footprint(n: usize, entries: usize) -> usize {
    bytes::<(usize, C64)>(entries, 1).saturating_add(bytes::<usize>(n, 1))
}

/// What more than half of the items are, by Boyer and Moore's vote.
pub(super) fn majority<T: Copy + PartialEq>(
    items: impl ExactSizeIterator<Item = T> + Clone,
) -> Option<T> {
    let vote = |(leader, lead): (Option<T>, usize), item: T| match lead {
        0 => (Some(item), 1),
        _ => (leader, if leader == Some(item) { lead + 1 } else { lead - 1 }),
    };
    let (leader, len) = (items.clone().fold((None, 0), vote).0?, items.len());
    (2 * items.filter(|&item| item == leader).count() > len).then_some(leader)
}

impl Matrix {
    pub(super) fn order(&self) -> usize {
        self.entries.rows()
    }

    pub(super) fn bytes(&self) -> usize {
        footprint(self.order(), self.entries.nnz())
    }

    /// The columns and the values of a row's entries.
    pub(super) fn slices(&self, i: usize) -> (&[usize], &[C64]) {
        let span = self.entries.indptr().outer_inds_sz(i);
        (&self.entries.indices()[span.clone()], &self.entries.data()[span])
    }

    pub(super) fn row(&self, i: usize) -> impl Iterator<Item = (usize, C64)> + Clone {
        let (columns, values) = self.slices(i);
        columns.iter().copied().zip(values.iter().copied())
    }

    /// The row, the column and the value of each entry.
    pub(super) fn iter(&self) -> impl Iterator<Item = (usize, usize, C64)> {
        (0..self.order()).flat_map(|i| self.row(i).map(move |(j, entry)| (i, j, entry)))
    }

    pub(super) fn diagonal(&self) -> impl Iterator<Item = C64> {
        (0..self.order()).filter_map(|i| self.entries.get(i, i).copied())
    }

    pub(super) fn get(&self, i: usize, j: usize) -> C64 {
        let (columns, values) = self.slices(i);
        columns.binary_search(&j).map_or(C64::ZERO, |at| values[at])
    }

    /// What `rule` makes of each entry, given its row and column.
    pub(super) fn map(&self, rule: impl Fn(usize, usize, C64) -> C64) -> Self {
        let mut lines = Lines::new();
        (0..self.order()).for_each(|i| lines.push(self.row(i).map(|(j, x)| (j, rule(i, j, x)))));
        lines.finish(self.epsilon)
    }

    pub(super) fn with_diagonal(&self, diagonal: impl Fn(usize) -> C64) -> Self {
        let mut lines = Lines::new();
        for i in 0..self.order() {
            let (before, after) =
                (self.row(i).filter(|it| it.0 < i), self.row(i).filter(|it| it.0 > i));
            lines.push(before.chain([(i, diagonal(i))]).chain(after));
        }
        lines.finish(self.epsilon)
    }

    /// `(A − zI) x`.
    pub(super) fn residual(&self, z: C64, x: &[C64]) -> Vec<C64> {
        (0..x.len())
            .map(|i| self.row(i).map(|(j, entry)| entry * x[j]).sum::<C64>() - z * x[i])
            .collect()
    }

    pub(super) fn transpose(&self) -> Self {
        Self { entries: self.entries.to_other_storage().transpose_into(), ..*self }
    }

    /// The rows and columns with these `indices`. `place` finds an index among them.
    pub(super) fn principal(
        &self,
        indices: &[usize],
        place: impl Fn(usize) -> Option<usize>,
    ) -> Self {
        let (mut lines, mut row) = (Lines::new(), Vec::new());
        for &i in indices {
            row.extend(self.row(i).filter_map(|(j, entry)| Some((place(j)?, entry))));
            row.sort_by_key(|entry| entry.0);
            lines.push(row.drain(..));
        }
        lines.finish(self.epsilon)
    }

    /// A dense matrix of what `rule` makes of each entry, given its row and column.
    pub(super) fn to_dense<W: Scalar>(
        &self,
        rule: impl Fn(usize, usize, C64) -> W,
    ) -> Result<DMatrix<W>> {
        let mut dense = memory::zero_matrix(self.order(), self.order())?;
        self.iter().for_each(|(i, j, entry)| dense[(i, j)] = rule(i, j, entry));
        Ok(dense)
    }
}
