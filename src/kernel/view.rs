//! nalgebra's matrices as faer's.

use faer::{MatMut, MatRef};
use nalgebra::DMatrix;

pub(super) fn view<W>(matrix: &DMatrix<W>) -> MatRef<'_, W> {
    MatRef::from_column_major_slice(matrix.as_slice(), matrix.nrows(), matrix.ncols())
}

pub(super) fn view_mut<W>(matrix: &mut DMatrix<W>) -> MatMut<'_, W> {
    let (rows, columns) = matrix.shape();
    MatMut::from_column_major_slice_mut(matrix.as_mut_slice(), rows, columns)
}
