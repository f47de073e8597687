//! From a file in any format to an answer.
//!
//! ```no_run
//! let a = plusrank::files::read("a.mtx")?;
//! let found = a.detect(&plusrank::Options::default())?;
//! println!("{found}");
//! # Ok::<(), plusrank::Error>(())
//! ```
//!
//! The content tells the format, whatever the name. Matrix Market is always read. The `formats`
//! feature adds NumPy's `.npy` and `.npz`, SciPy's sparse `.npz`, MATLAB's `.mat` of levels 4 and 5,
//! Octave's text, Harwell-Boeing and Rutherford-Boeing, and plain tables such as CSV. Any of them
//! may be compressed with gzip.

mod answer;
mod blocks;
mod convert;
mod csr;
mod decode;
mod foreign;
#[cfg(feature = "formats")]
mod formats;
#[cfg(feature = "gzip")]
mod gzip;
mod matrix;
#[doc(hidden)]
pub mod matrix_market;
mod number;
mod symmetry;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::error::read::excerpt;
use crate::kernel::memory;
#[cfg(feature = "formats")]
use formats::read_by_content;

pub use crate::error::read::{ReadError, ReadErrorKind};
pub use answer::{AnyOperator, AnySplit};
pub use matrix::Matrix;

/// Reads the matrix at `path`, with the defaults of a [`Reader`].
///
/// # Errors
///
/// A file that is missing, damaged or in another format, a value that is not finite, or a matrix
/// past the memory limit. The error names the path and the cause.
pub fn read(path: impl AsRef<Path>) -> Result<Matrix, ReadError> {
    Reader::default().read_file(path)
}

/// Settings for reading a matrix.
///
/// ```no_run
/// use plusrank::files::Reader;
///
/// let mass = Reader::default().variable("M").max_memory(1 << 30).read_file("model.mat")?;
/// # Ok::<(), plusrank::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Reader {
    variable: Option<String>,
    max_memory: Option<usize>,
}

impl Reader {
    /// Takes the matrix of this name from a `.mat`, `.npz` or Octave file, such as `K`, `model.K` or
    /// `coeffs{2}`. By default it is `Problem.A`, or the only square matrix.
    pub fn variable(self, name: impl Into<String>) -> Self {
        Self { variable: Some(name.into()), ..self }
    }

    /// Refuses a file whose reading would take more bytes than this, the matrix included. The
    /// default is that of [`Options::max_memory`](crate::Options::max_memory).
    pub fn max_memory(self, bytes: usize) -> Self {
        Self { max_memory: Some(bytes), ..self }
    }

    /// As [`read`], with these settings.
    pub fn read_file(&self, path: impl AsRef<Path>) -> Result<Matrix, ReadError> {
        let file = File::open(&path).map_err(|error| ReadErrorKind::Io(error).without_line());
        file.and_then(|file| self.read(file)).map_err(|error| error.in_file(path.as_ref()))
    }

    /// Reads from a stream, which needs no buffer and need not seek.
    pub fn read(&self, input: impl Read) -> Result<Matrix, ReadError> {
        self.read_with_notes(input).map(|(matrix, _)| matrix)
    }

    /// As [`read`](Self::read), with a note for a person on each choice that was made: which of
    /// several variables was taken, or what was left out of a table.
    ///
    /// ```
    /// # #[cfg(feature = "formats")] {
    /// let table = "a;b\n1,5;2\n3;4\n".as_bytes();
    /// let (matrix, notes) = plusrank::files::Reader::default().read_with_notes(table)?;
    /// assert_eq!((matrix.shape(), &notes[0][..]), ((2, 2), "took line 1 as a header"));
    /// # }
    /// # Ok::<(), plusrank::Error>(())
    /// ```
    pub fn read_with_notes(
        &self,
        mut input: impl Read,
    ) -> Result<(Matrix, Vec<String>), ReadError> {
        self.read_any(&mut input)
    }

    /// Not generic, so the parsers are compiled once.
    fn read_any(&self, input: &mut dyn Read) -> Result<(Matrix, Vec<String>), ReadError> {
        let limit = self.max_memory.unwrap_or_else(memory::default_limit);
        let file = decode::unpack(input).map_err(ReadErrorKind::without_line)?;
        read_by_content(file, self.variable.as_deref(), limit)
    }
}

#[cfg(not(feature = "formats"))]
fn read_by_content(
    file: decode::Peeked,
    name: Option<&str>,
    limit: usize,
) -> Result<(Matrix, Vec<String>), ReadError> {
    let text = expect_no_name(name).and_then(|()| decode::text(file));
    let blocks = &mut blocks::Blocks::new(text.map_err(ReadErrorKind::without_line)?);
    Ok((matrix_market::parse(blocks, limit)?, Vec::new()))
}

/// Fails if a variable is asked of a file that has none.
fn expect_no_name(variable: Option<&str>) -> Result<(), ReadErrorKind> {
    variable.map_or(Ok(()), |name| {
        let name = excerpt(name);
        let reason = format!("there is no variable `{name}`: the file holds one matrix, unnamed");
        Err(ReadErrorKind::Variable(reason))
    })
}
