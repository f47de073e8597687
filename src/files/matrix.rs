//! A matrix whose field and storage are known only once it is read.

use nalgebra::DMatrix;
use num_complex::Complex;
use sprs::CsMatI;

/// A matrix as its file stores it: sparse from coordinate form, dense from array form.
///
/// A sparse one is in CSR form, with duplicates summed. Both triangles are always present.
#[derive(Clone, Debug, PartialEq)]
pub enum Matrix {
    /// Coordinate form with a real, integer or pattern field.
    RealSparse(CsMatI<f64, u32, usize>),
    /// Coordinate form with a complex field.
    ComplexSparse(CsMatI<Complex<f64>, u32, usize>),
    /// Array form with a real or integer field.
    RealDense(DMatrix<f64>),
    /// Array form with a complex field.
    ComplexDense(DMatrix<Complex<f64>>),
}

impl Matrix {
    /// The numbers of rows and of columns.
    pub fn shape(&self) -> (usize, usize) {
        match self {
            Self::RealSparse(a) => a.shape(),
            Self::ComplexSparse(a) => a.shape(),
            Self::RealDense(a) => a.shape(),
            Self::ComplexDense(a) => a.shape(),
        }
    }
}
