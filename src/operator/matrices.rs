//! sprs and nalgebra matrices as operators.

use std::ops::Deref;

use nalgebra::{DMatrix, Dim, Matrix, RawStorage, U1};
use sprs::{CsMatBase, CsMatViewI, SpIndex};

use super::{Direction, LinearOperator, Storage, products};
use crate::error::{Error, Result};
use crate::kernel::sparse::Compressed;
use crate::scalar::Scalar;

/// `y = M x` or `y = M* x` for a sparse matrix of any shape.
pub(crate) fn sparse_product<T: Scalar, I: SpIndex, P: SpIndex>(
    matrix: CsMatViewI<'_, T, I, P>,
    direction: Direction,
    x: &[&[T]],
    y: &mut [&mut [T]],
) {
    T::compiled_sparse_product(&Compressed::of(matrix), direction, x, y);
}

/// `y = M x` or `y = M* x` for a dense matrix of any shape, given by its columns.
pub(crate) fn dense_product<T: Scalar>(
    columns: &[&[T]],
    direction: Direction,
    x: &[&[T]],
    y: &mut [&mut [T]],
) {
    T::compiled_dense_product(columns, direction, x, y);
}

/// Adds the entries of a sparse matrix to a dense one of its shape.
pub(super) fn add_entries<T: Scalar, I: SpIndex, P: SpIndex>(
    sparse: CsMatViewI<'_, T, I, P>,
    mut dense: DMatrix<T>,
) -> DMatrix<T> {
    sparse.iter().for_each(|(&value, (i, j))| dense[(i.index(), j.index())] += value);
    dense
}

impl<T, I, P, Starts, Indices, Values> LinearOperator
    for CsMatBase<T, I, Starts, Indices, Values, P>
where
    T: Scalar,
    I: SpIndex,
    P: SpIndex,
    Starts: Deref<Target = [P]>,
    Indices: Deref<Target = [I]>,
    Values: Deref<Target = [T]>,
{
    type Scalar = T;

    fn dim(&self) -> usize {
        self.rows()
    }

    products!(|matrix, direction, x, y| {
        sparse_product(matrix.view(), direction, x, y);
        Ok(())
    });

    fn check(&self) -> Result<()> {
        Error::expect_square(self.shape())
    }

    fn storage(&self) -> Storage<'_, T> {
        Storage::Sparse(Compressed::of(self.view()))
    }
}

fn columns<T: Scalar, R: Dim, C: Dim, S: RawStorage<T, R, C, RStride = U1>>(
    matrix: &Matrix<T, R, C, S>,
) -> Vec<&[T]> {
    matrix.column_iter().map(|column| column.data.into_slice()).collect()
}

/// Any matrix or view whose columns are contiguous.
impl<T: Scalar, R: Dim, C: Dim, S: RawStorage<T, R, C, RStride = U1>> LinearOperator
    for Matrix<T, R, C, S>
{
    type Scalar = T;

    fn dim(&self) -> usize {
        self.nrows()
    }

    products!(|matrix, direction, x, y| {
        dense_product(&columns(matrix), direction, x, y);
        Ok(())
    });

    fn check(&self) -> Result<()> {
        Error::expect_square(self.shape())
    }

    fn storage(&self) -> Storage<'_, T> {
        Storage::Columns(columns(self))
    }
}
