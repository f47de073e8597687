//! The tall factors G and B, dense or sparse.

use nalgebra::DMatrix;
use sprs::{CsMat, CsMatView};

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
}

/// A borrowed G or B. A `&Factor`, a `&DMatrix` and a `&CsMat` each convert into one.
#[derive(Clone, Copy, Debug)]
pub struct FactorView<'a, T>(View<'a, T>);

#[derive(Clone, Copy, Debug)]
enum View<'a, T> {
    Dense(&'a DMatrix<T>),
    Sparse(CsMatView<'a, T>),
}

impl<T: Scalar> FactorView<'_, T> {
    pub(crate) fn shape(&self) -> (usize, usize) {
        match self.0 {
            View::Dense(matrix) => matrix.shape(),
            View::Sparse(matrix) => matrix.shape(),
        }
    }

    /// `y = F x` or `y = F* x`, over this process's rows.
    pub(crate) fn apply(&self, direction: Direction, x: &[&[T]], y: &mut [&mut [T]]) {
        match self.0 {
            View::Dense(matrix) => dense_product(&tall::columns(matrix), direction, x, y),
            View::Sparse(matrix) => sparse_product(matrix, direction, x, y),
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

impl<'a, T> From<&'a Factor<T>> for FactorView<'a, T> {
    fn from(factor: &'a Factor<T>) -> Self {
        match factor {
            Factor::Dense(matrix) => matrix.into(),
            Factor::Sparse(matrix) => matrix.into(),
        }
    }
}
