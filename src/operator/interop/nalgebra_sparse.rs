//! nalgebra-sparse's matrices as operators.
//!
//! ```
//! use nalgebra_sparse::CsrMatrix;
//! use plusrank::interop::nalgebra_sparse::csr;
//! use plusrank::{Options, Structure};
//!
//! let a = CsrMatrix::try_from_csr_data(2, 2, vec![0, 2, 3], vec![0, 1, 1], vec![1.0, 2.0, 3.0])?;
//! assert_eq!(plusrank::split(&csr(&a)?, Structure::Hermitian, &Options::default())?.rank(), 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use nalgebra_sparse::{CscMatrix, CsrMatrix};
use sprs::CsMatView;

use crate::error::{Error, Result};

/// A CSR matrix as an operator. Nothing is copied, and the indices are checked once.
pub fn csr<T>(matrix: &CsrMatrix<T>) -> Result<CsMatView<'_, T>> {
    let (starts, indices, values) = matrix.csr_data();
    CsMatView::try_new((matrix.nrows(), matrix.ncols()), starts, indices, values)
        .map_err(|(.., fault)| Error::invalid("matrix", fault.to_string()))
}

/// A CSC matrix as an operator. Nothing is copied, and the indices are checked once.
pub fn csc<T>(matrix: &CscMatrix<T>) -> Result<CsMatView<'_, T>> {
    let (starts, indices, values) = matrix.csc_data();
    CsMatView::try_new_csc((matrix.nrows(), matrix.ncols()), starts, indices, values)
        .map_err(|(.., fault)| Error::invalid("matrix", fault.to_string()))
}
