//! Getting the matrix into memory.

use std::fs::File;
use std::path::Path;

use plusrank::matrix_market::{self, Matrix};

use crate::arguments::Common;
use crate::failure::Failure;
use crate::progress::Bar;

/// Evaluates `$body` with `$a` bound to the matrix, whichever type it has.
macro_rules! with_matrix {
    ($matrix:expr, |$a:ident| $body:expr) => {
        match $matrix {
            plusrank::matrix_market::Matrix::RealSparse($a) => $body,
            plusrank::matrix_market::Matrix::ComplexSparse($a) => $body,
            plusrank::matrix_market::Matrix::RealDense($a) => $body,
            plusrank::matrix_market::Matrix::ComplexDense($a) => $body,
        }
    };
}
pub(crate) use with_matrix;

pub fn load(common: &Common) -> Result<Matrix, Failure> {
    match (&common.gallery, common.input.as_deref()) {
        (Some(spec), _) => spec.build(),
        (None, Some(path)) if path != Path::new("-") => read_file(path),
        _ => matrix_market::read(std::io::stdin())
            .map_err(|error| Failure::input(format!("standard input: {error}"))),
    }
}

fn read_file(path: &Path) -> Result<Matrix, Failure> {
    let failure =
        |cause: &dyn std::fmt::Display| Failure::input(format!("{}: {cause}", path.display()));
    let file = File::open(path).map_err(|error| failure(&error))?;
    let bar = Bar::reading(file.metadata().map_or(0, |metadata| metadata.len()));
    matrix_market::read(bar.counting(file)).map_err(|error| failure(&error))
}

/// What the matrix is, for a person.
pub fn describe(matrix: &Matrix) -> String {
    let kind = match matrix {
        Matrix::RealSparse(a) => format!("real, {} stored entries", a.nnz()),
        Matrix::ComplexSparse(a) => format!("complex, {} stored entries", a.nnz()),
        Matrix::RealDense(_) => "real, dense".into(),
        Matrix::ComplexDense(_) => "complex, dense".into(),
    };
    format!("{} x {}, {kind}", matrix.shape().0, matrix.shape().1)
}
