//! The tall factors G and B, dense or sparse.

use nalgebra::DMatrix;
use sprs::{CsMat, CsMatI, CsMatView, CsMatViewI};

use super::Direction;
use super::matrices::{add_entries, dense_product, sparse_product};
use crate::error::Result;
use crate::kernel::{memory, tall};
use crate::scalar::Scalar;

/// G or B: n rows, and one column for each unit of rank.
///
/// The Krylov and dense methods always give `Dense`.
#[derive(Clone, Debug, PartialEq)]
pub enum Factor<T> {
    /// Every entry is stored.
    Dense(DMatrix<T>),
    /// Only the nonzero entries are stored.
    Sparse(CsMat<T>),
}

impl<T: Scalar> Factor<T> {
    /// The rows and the columns.
    pub fn shape(&self) -> (usize, usize) {
        FactorView::from(self).shape()
    }

    /// The matrix, if it is stored dense.
    pub fn as_dense(&self) -> Option<&DMatrix<T>> {
        if let Self::Dense(matrix) = self { Some(matrix) } else { None }
    }

    /// The matrix, if it is stored sparse.
    pub fn as_sparse(&self) -> Option<&CsMat<T>> {
        if let Self::Sparse(matrix) = self { Some(matrix) } else { None }
    }

    /// A dense copy, however it is stored. Fails if that would pass the default memory limit.
    pub fn to_dense(&self) -> Result<DMatrix<T>> {
        let (rows, columns) = self.shape();
        let mut copy = memory::matrix_within_limit(rows, columns)?;
        match self {
            Self::Dense(matrix) => copy.copy_from(matrix),
            Self::Sparse(matrix) => copy = add_entries(matrix.view(), copy),
        }
        Ok(copy)
    }

    /// The dense matrix, moved out with no copy. A sparse one is expanded as by [`Self::to_dense`].
    pub fn into_dense(self) -> Result<DMatrix<T>> {
        match self {
            Self::Dense(matrix) => Ok(matrix),
            sparse => sparse.to_dense(),
        }
    }

    /// The sparse matrix, moved out with no copy. A dense one gives its nonzero entries, as CSC.
    pub fn into_sparse(self) -> CsMat<T> {
        let dense = match self {
            Self::Sparse(matrix) => return matrix,
            Self::Dense(matrix) => matrix,
        };
        let (mut starts, mut rows, mut values) = (vec![0], Vec::new(), Vec::new());
        for column in dense.column_iter() {
            for (row, &value) in column.iter().enumerate().filter(|(_, value)| !value.is_zero()) {
                rows.push(row);
                values.push(value);
            }
            starts.push(rows.len());
        }
        CsMat::new_csc(dense.shape(), starts, rows, values)
    }
}

impl<T> From<DMatrix<T>> for Factor<T> {
    fn from(matrix: DMatrix<T>) -> Self {
        Self::Dense(matrix)
    }
}

impl<T> From<CsMat<T>> for Factor<T> {
    fn from(matrix: CsMat<T>) -> Self {
        Self::Sparse(matrix)
    }
}

/// A borrowed G or B. A `&Factor`, a `&DMatrix` and a `&CsMat` each convert into one, and so
/// does a sparse matrix with the 32-bit indices that files are read into.
#[derive(Clone, Copy, Debug)]
pub struct FactorView<'a, T>(View<'a, T>);

#[derive(Clone, Copy, Debug)]
enum View<'a, T> {
    Dense(&'a DMatrix<T>),
    Sparse(CsMatView<'a, T>),
    Compact(CsMatViewI<'a, T, u32, usize>),
}

impl<T: Scalar> FactorView<'_, T> {
    pub(crate) fn shape(&self) -> (usize, usize) {
        match self.0 {
            View::Dense(matrix) => matrix.shape(),
            View::Sparse(matrix) => matrix.shape(),
            View::Compact(matrix) => matrix.shape(),
        }
    }

    /// `y = F x` or `y = F* x`, over this process's rows.
    pub(crate) fn apply(&self, direction: Direction, x: &[&[T]], y: &mut [&mut [T]]) {
        match self.0 {
            View::Dense(matrix) => dense_product(&tall::columns(matrix), direction, x, y),
            View::Sparse(matrix) => sparse_product(matrix, direction, x, y),
            View::Compact(matrix) => sparse_product(matrix, direction, x, y),
        }
    }
}

impl<'a, T> From<&'a DMatrix<T>> for FactorView<'a, T> {
    fn from(matrix: &'a DMatrix<T>) -> Self {
        Self(View::Dense(matrix))
    }
}

impl<'a, T> From<&'a CsMat<T>> for FactorView<'a, T> {
    fn from(matrix: &'a CsMat<T>) -> Self {
        Self(View::Sparse(matrix.view()))
    }
}

impl<'a, T> From<&'a CsMatI<T, u32, usize>> for FactorView<'a, T> {
    fn from(matrix: &'a CsMatI<T, u32, usize>) -> Self {
        Self(View::Compact(matrix.view()))
    }
}

impl<'a, T> From<&'a Factor<T>> for FactorView<'a, T> {
    fn from(factor: &'a Factor<T>) -> Self {
        match factor {
            Factor::Dense(matrix) => matrix.into(),
            Factor::Sparse(matrix) => matrix.into(),
        }
    }
}
