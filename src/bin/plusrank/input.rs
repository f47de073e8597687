//! Getting the matrix into memory.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use plusrank::files::{Matrix, ReadError, ReadErrorKind, Reader};

use crate::arguments::{Mass, Resources, Source};
use crate::failure::Failure;
use crate::progress::Bar;
use crate::{output, stop};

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

/// Reads or builds the matrix.
pub fn load(source: &Source, resources: &Resources, json: bool) -> Result<Matrix, Failure> {
    let loaded = match &source.gallery {
        Some(spec) => spec.build(resources.bytes()),
        None => read(source.input.as_deref(), source.variable.as_deref(), resources),
    };
    telling_of_a_stop(loaded, json)
}

/// Reads the mass matrix, if there is one.
pub fn mass(
    Mass { mass, mass_variable }: &Mass,
    resources: &Resources,
    json: bool,
) -> Result<Option<Matrix>, Failure> {
    let matrix = mass.as_deref().map(|path| read(Some(path), mass_variable.as_deref(), resources));
    telling_of_a_stop(matrix.transpose(), json).map_err(|failure| Failure {
        message: failure.message.replace("--variable", "--mass-variable"),
        ..failure
    })
}

/// With `json`, a stop at the memory limit is printed as well as returned.
pub fn telling_of_a_stop<T>(loaded: Result<T, Failure>, json: bool) -> Result<T, Failure> {
    if json && loaded.as_ref().is_err_and(|failure| failure.status == STOPPED) {
        output::print(stop::to_json(None, 0.0))?;
    }
    loaded
}

/// Reads a file, or standard input for `-` or no path.
pub fn read(
    path: Option<&Path>,
    variable: Option<&str>,
    resources: &Resources,
) -> Result<Matrix, Failure> {
    let reader = variable.into_iter().fold(Reader::default(), Reader::variable);
    let reader = resources.bytes().into_iter().fold(reader, Reader::max_memory);
    let refusal = |source: &str, error: ReadError| {
        let message = format!("{source}: {error}");
        match error.kind() {
            // Past the default limit, a damaged header is as likely as a large matrix.
            ReadErrorKind::MemoryLimit { .. } if resources.bytes().is_some() => {
                Failure { status: STOPPED, message: message + "; raise --max-memory to go on" }
            }
            ReadErrorKind::Variable(_) if variable.is_none() => {
                Failure::input(message + "; choose a matrix with --variable NAME")
            }
            _ => Failure::input(message),
        }
    };
    let noting = |source: &str, outcome: Result<(Matrix, Vec<String>), ReadError>| {
        let (matrix, notes) = outcome.map_err(|error| refusal(source, error))?;
        for note in notes {
            // A closed standard error is no reason to stop.
            let _ = writeln!(std::io::stderr(), "plusrank: {source}: {note}");
        }
        Ok(matrix)
    };
    let Some(path) = path.filter(|&path| path != Path::new("-")) else {
        return noting("standard input", reader.read_with_notes(std::io::stdin()));
    };
    let name = path.display().to_string();
    let file = File::open(path).map_err(|error| Failure::input(format!("{name}: {error}")))?;
    let bar = Bar::reading(file.metadata().map_or(0, |metadata| metadata.len()));
    let outcome = reader.read_with_notes(bar.counting(file));
    drop(bar);
    noting(&name, outcome)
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
