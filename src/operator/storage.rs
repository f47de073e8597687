//! How an operator's entries are stored, if they are.

use std::fmt;

use crate::kernel::sparse::Compressed;
use crate::scalar::Scalar;

/// The entries of an operator, borrowed. Only this crate's own operators give any.
pub enum Storage<'a, T: Scalar> {
    /// There are only products.
    Products,
    /// Compressed rows or columns.
    Sparse(Compressed<'a, T>),
    /// A dense matrix with contiguous columns.
    Columns(Vec<&'a [T]>),
    /// A dense matrix with contiguous rows.
    Rows(Vec<&'a [T]>),
    /// A dense matrix with neither, as the entry in a row and a column.
    Strided(Box<dyn Fn(usize, usize) -> T + 'a>),
}

impl<'a, T: Scalar> Storage<'a, T> {
    pub(crate) fn is_stored(&self) -> bool {
        !matches!(self, Self::Products)
    }

    /// Whether the entries are in compressed rows or columns.
    pub fn is_sparse(&self) -> bool {
        matches!(self, Self::Sparse(_))
    }

    pub(crate) fn into_sparse(self) -> Option<Compressed<'a, T>> {
        if let Self::Sparse(matrix) = self { Some(matrix) } else { None }
    }

    /// Whether the *lines*, in which the entries are quickest to read, are the rows.
    pub(crate) fn by_rows(&self) -> bool {
        match self {
            Self::Sparse(matrix) => matrix.by_rows(),
            other => matches!(other, Self::Rows(_)),
        }
    }

    /// Visits the nonzero entries of one of the `n` lines, by ascending index.
    pub(crate) fn visit_line(&self, n: usize, line: usize, mut visit: impl FnMut(usize, T)) {
        let nonzero = |(index, x): (usize, T)| {
            if !x.is_zero() {
                visit(index, x);
            }
        };
        match self {
            Self::Products => {}
            Self::Sparse(matrix) => matrix.line(line).for_each(nonzero),
            Self::Columns(lines) | Self::Rows(lines) => {
                lines[line].iter().copied().enumerate().for_each(nonzero)
            }
            Self::Strided(entry) => (0..n).map(|i| (i, entry(i, line))).for_each(nonzero),
        }
    }

    /// Visits the row, the column and the value of every nonzero entry of a matrix of order `n`.
    pub(crate) fn visit(&self, n: usize, mut visit: impl FnMut(usize, usize, T)) {
        let by_rows = self.by_rows();
        for line in 0..if self.is_stored() { n } else { 0 } {
            self.visit_line(n, line, |index, x| match by_rows {
                true => visit(line, index, x),
                false => visit(index, line, x),
            });
        }
    }

    /// The number of nonzero entries.
    pub(crate) fn count(&self, n: usize) -> usize {
        let mut count = 0;
        self.visit(n, |_, _, _| count += 1);
        count
    }

    /// The entry at an `index` of a `line`.
    pub(crate) fn entry(&self, line: usize, index: usize) -> T {
        match self {
            Self::Products => T::zero(),
            Self::Sparse(matrix) => matrix.find(line, index).copied().unwrap_or_default(),
            Self::Columns(lines) | Self::Rows(lines) => lines[line][index],
            Self::Strided(entry) => entry(index, line),
        }
    }
}

impl<T: Scalar> fmt::Debug for Storage<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Products => "Products",
            Self::Sparse(_) => "Sparse",
            Self::Columns(_) => "Columns",
            Self::Rows(_) => "Rows",
            Self::Strided(_) => "Strided",
        })
    }
}
