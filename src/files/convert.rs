//! Saved factors, back as a [`Factor`].

use num_complex::Complex64;
use sprs::{CsMat, CsMatI};

use super::Matrix;
use crate::error::Error;
use crate::operator::Factor;

/// A real matrix keeps its values with no copy. A complex one is an error.
impl TryFrom<Matrix> for Factor<f64> {
    type Error = Error;

    fn try_from(matrix: Matrix) -> Result<Self, Error> {
        match matrix {
            Matrix::RealDense(dense) => Ok(Self::Dense(dense)),
            Matrix::RealSparse(sparse) => Ok(Self::Sparse(widen_indices(sparse))),
            Matrix::ComplexDense(_) | Matrix::ComplexSparse(_) => {
                Err(Error::invalid("factor", "it is complex, so make it a `Factor<Complex64>`"))
            }
        }
    }
}

/// A complex matrix keeps its values with no copy. A real one gets imaginary parts of zero.
impl From<Matrix> for Factor<Complex64> {
    fn from(matrix: Matrix) -> Self {
        match matrix {
            Matrix::ComplexDense(dense) => Self::Dense(dense),
            Matrix::ComplexSparse(sparse) => Self::Sparse(widen_indices(sparse)),
            Matrix::RealDense(dense) => Self::Dense(dense.map(Complex64::from)),
            Matrix::RealSparse(sparse) => Self::Sparse(widen_indices(sparse.map(|x| x.into()))),
        }
    }
}

fn widen_indices<T>(matrix: CsMatI<T, u32, usize>) -> CsMat<T> {
    let (shape, by_rows) = (matrix.shape(), matrix.is_csr());
    let (starts, indices, values) = matrix.into_raw_storage();
    let indices = indices.into_iter().map(|index| index as usize).collect();
    if by_rows {
        CsMat::new(shape, starts, indices, values)
    } else {
        CsMat::new_csc(shape, starts, indices, values)
    }
}
