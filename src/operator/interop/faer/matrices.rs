//! faer's dense and sparse matrices as operators.

use std::borrow::Cow;

use faer::sparse::{SparseColMatRef, SparseRowMatRef};
use faer::{Index, Mat, MatRef};
use sprs::{CsMatBase, SpIndex, TriMatI};

use crate::error::{Error, Result};
use crate::operator::LinearOperator;
use crate::operator::interop::dense::{Strided, strided_operator};
use crate::scalar::Scalar;

/// The columns, if each is contiguous.
fn slices<T>(matrix: MatRef<'_, T>) -> Option<Vec<&[T]>> {
    matrix.col_iter().map(|column| Some(column.try_as_col_major()?.as_slice())).collect()
}

macro_rules! dense {
    ($($matrix:ty),*) => {$(
        impl<T: Scalar> Strided<T> for $matrix {
            fn size(&self) -> (usize, usize) {
                (self.nrows(), self.ncols())
            }
            fn entry(&self, row: usize, column: usize) -> T {
                self[(row, column)]
            }
            fn column_slices(&self) -> Option<Vec<&[T]>> {
                slices(self.as_ref())
            }
            fn row_slices(&self) -> Option<Vec<&[T]>> {
                slices(self.as_ref().transpose())
            }
        }

        /// Any layout. The threaded kernels need contiguous rows or contiguous columns.
        impl<T: Scalar> LinearOperator for $matrix {
            strided_operator!();
        }
    )*};
}
dense!(Mat<T>, MatRef<'_, T>);

/// A sprs matrix that borrows its storage where it can.
pub type Sparse<'a, T, I> = CsMatBase<T, I, Cow<'a, [I]>, Cow<'a, [I]>, Cow<'a, [T]>, I>;

/// A CSC matrix as an operator.
///
/// It is copied only if its columns are unsorted, repeat an index or have room between them.
///
/// ```
/// use faer::sparse::{SparseColMat, Triplet};
/// use plusrank::{Options, Structure};
///
/// let entries = [Triplet::new(0usize, 0, 1.0), Triplet::new(0, 2, 2.0)];
/// let a = SparseColMat::try_new_from_triplets(3, 3, &entries)?;
/// let a = plusrank::interop::faer::csc(a.as_ref())?;
/// assert_eq!(plusrank::split(&a, Structure::Hermitian, &Options::default())?.rank(), 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn csc<T: Scalar, I: Index + SpIndex>(
    matrix: SparseColMatRef<'_, I, T>,
) -> Result<Sparse<'_, T, I>> {
    let (pattern, values) = matrix.parts();
    let (rows, columns, starts, counts, indices) = pattern.parts();
    let used = starts[0].index()..starts[columns].index();
    if counts.is_none() {
        let (indices, values) = (indices[used.clone()].into(), values[used].into());
        if let Ok(view) = Sparse::try_new_csc((rows, columns), starts.into(), indices, values) {
            return Ok(view);
        }
    }
    let mut entries = TriMatI::<T, I>::new((rows, columns));
    for j in 0..columns {
        pattern.col_range(j).for_each(|at| entries.add_triplet(indices[at].index(), j, values[at]));
    }
    let (starts, indices, values) = entries.to_csc::<I>().into_raw_storage();
    Sparse::try_new_csc((rows, columns), starts.into(), indices.into(), values.into())
        .map_err(|(.., fault)| Error::invalid("matrix", fault.to_string()))
}

/// A CSR matrix as an operator, as [`csc`].
pub fn csr<T: Scalar, I: Index + SpIndex>(
    matrix: SparseRowMatRef<'_, I, T>,
) -> Result<Sparse<'_, T, I>> {
    Ok(csc(matrix.transpose())?.transpose_into())
}
