//! ndarray's two-dimensional arrays and views as operators.

use ndarray::{ArrayBase, Data, Ix2};

use super::dense::{Strided, strided_operator};
use crate::operator::LinearOperator;
use crate::scalar::Scalar;

impl<T: Scalar, S: Data<Elem = T>> Strided<T> for ArrayBase<S, Ix2, T> {
    fn size(&self) -> (usize, usize) {
        (self.nrows(), self.ncols())
    }

    fn entry(&self, row: usize, column: usize) -> T {
        self[(row, column)]
    }

    fn column_slices(&self) -> Option<Vec<&[T]>> {
        self.columns().into_iter().map(|column| column.to_slice()).collect()
    }

    fn row_slices(&self) -> Option<Vec<&[T]>> {
        self.rows().into_iter().map(|row| row.to_slice()).collect()
    }
}

/// Any layout. The threaded kernels need contiguous rows or contiguous columns.
///
/// ```
/// use plusrank::{Options, Structure};
///
/// let a = ndarray::array![[2.0, 1.0, 5.0], [1.0, 3.0, 0.0], [0.0, 0.0, 4.0]];
/// assert_eq!(plusrank::split(&a.view(), Structure::Hermitian, &Options::default())?.rank(), 1);
/// # Ok::<(), plusrank::Error>(())
/// ```
impl<T: Scalar, S: Data<Elem = T>> LinearOperator for ArrayBase<S, Ix2, T> {
    strided_operator!();
}
