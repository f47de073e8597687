//! Getting the matrix into memory.

use std::fs::File;
use std::path::Path;

use plusrank::files::{Matrix, ReadError, ReadErrorKind, Reader};
use serde_json::{Value, json};

use crate::arguments::Common;
use crate::failure::Failure;
use crate::output;
use crate::progress::Bar;

/// The exit status of a stop at a limit.
const STOPPED: u8 = 3;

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

/// Reads or builds the matrix. From here on, no output can replace the file that it came from.
pub fn load(common: &Common) -> Result<Matrix, Failure> {
    let loaded = match &common.gallery {
        Some(spec) => spec.build(common.max_memory.map(bytes)),
        None => read(common),
    };
    if common.json && loaded.as_ref().is_err_and(|failure| failure.status == STOPPED) {
        output::print(stopped_json())?;
    }
    loaded
}

/// The bytes in this many MiB.
pub fn bytes(mebibytes: usize) -> usize {
    mebibytes.saturating_mul(1 << 20)
}

fn read(common: &Common) -> Result<Matrix, Failure> {
    output::spare_input(common);
    let mut reader = Reader::default();
    if let Some(name) = &common.variable {
        reader = reader.variable(name);
    }
    if let Some(mebibytes) = common.max_memory {
        reader = reader.max_memory(bytes(mebibytes));
    }
    let Some(path) = common.input.as_deref().filter(|&path| path != Path::new("-")) else {
        return reader
            .read(std::io::stdin())
            .map_err(|error| refusal("standard input", &error, common));
    };
    let name = path.display().to_string();
    let file = File::open(path).map_err(|error| Failure::input(format!("{name}: {error}")))?;
    let bar = Bar::reading(file.metadata().map_or(0, |metadata| metadata.len()));
    reader.read(bar.counting(file)).map_err(|error| refusal(&name, &error, common))
}

fn refusal(source: &str, error: &ReadError, common: &Common) -> Failure {
    let message = format!("{source}: {error}");
    match error.kind() {
        // Past the default limit, a damaged header is as likely as a large matrix.
        ReadErrorKind::MemoryLimit { .. } if common.max_memory.is_some() => {
            Failure { status: STOPPED, message: message + "; raise --max-memory to go on" }
        }
        ReadErrorKind::Variable(_) if common.variable.is_none() => {
            Failure::input(message + "; choose a matrix with --variable NAME")
        }
        _ => Failure::input(message),
    }
}

/// The keys of any other stop, for one that came before there was a matrix.
fn stopped_json() -> Value {
    json!({
        "stopped": "memory",
        "n": null,
        "k_plus_at_least": 0,
        "k_minus_at_least": 0,
        "distance_2_between": null,
        "products": 0,
        "seconds": 0.0,
        "gap": null,
    })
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
