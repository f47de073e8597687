//! Reads and writes matrices in the Matrix Market format.
//!
//! [`files`](crate::files) reads this and other formats from a path, under a memory limit of choice.
//!
//! ```
//! use plusrank::matrix_market::{self, Matrix};
//! use plusrank::nalgebra::DMatrix;
//!
//! let a = DMatrix::from_row_slice(2, 2, &[1.0, 0.1, -3e200, 4.0]);
//! let mut file = Vec::new();
//! matrix_market::write_dense(&mut file, &a)?;
//! assert_eq!(matrix_market::read(&file[..])?, Matrix::RealDense(a));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod array;
mod banner;
mod body;
mod coordinate;
mod header;
mod line;
mod write;

use std::io::Read;

use super::blocks::Blocks;
use super::decode;
use crate::kernel::memory;
use header::{Field, Format, Header};

pub use super::{Matrix, ReadError, ReadErrorKind};
pub use write::{write_dense, write_factor, write_sparse};

/// Reads a matrix of any field and symmetry, in coordinate or array form.
///
/// The text is parsed as it arrives, in the caller's rayon pool, and `input` needs no buffer.
/// UTF-16, UTF-32 and (with the `gzip` feature) gzip are recognized by their content.
///
/// # Errors
///
/// A damaged or ambiguous file, a value that is not finite, more than 2³¹ − 1 rows or columns, a
/// line above 1 MiB, or a matrix past the default of
/// [`Options::max_memory`](crate::Options::max_memory). The error names the line.
///
/// ```
/// use plusrank::matrix_market::{self, Matrix};
///
/// let file = "%%MatrixMarket matrix coordinate real skew-symmetric\n2 2 1\n2 1 0.5\n";
/// let Matrix::RealSparse(a) = matrix_market::read(file.as_bytes())? else { unreachable!() };
/// assert_eq!(a.get(0, 1), Some(&-0.5));
///
/// let error = matrix_market::read(file.replace("0.5", "0,5").as_bytes()).unwrap_err();
/// assert_eq!(error.line(), 3);
/// # Ok::<(), matrix_market::ReadError>(())
/// ```
pub fn read(mut input: impl Read) -> Result<Matrix, ReadError> {
    read_within(&mut input, memory::default_limit())
}

/// Reads with at most `limit` bytes. Not generic, so the parser is compiled once.
fn read_within(input: &mut dyn Read, limit: usize) -> Result<Matrix, ReadError> {
    let text = decode::unpack(input).and_then(decode::text).map_err(|kind| kind.at(1))?;
    parse(&mut Blocks::new(text), limit)
}

/// Whether `text` starts as this format does, even if with a misspelt banner, or has only comments.
#[cfg(feature = "formats")]
pub(super) fn recognize(text: &[u8]) -> bool {
    let mut has_content = false;
    for line in super::blocks::lines(text) {
        let line = String::from_utf8_lossy(line).to_lowercase();
        let line = line.trim_matches(super::number::is_space);
        let mut words = line.trim_start_matches('%').split_whitespace();
        let is_form = |word| matches!(word, "coordinate" | "array");
        if words.clone().next() == Some("matrixmarket")
            || (line.starts_with("%%") && words.any(is_form))
        {
            return true;
        }
        has_content |= line::words(line).next().is_some();
        if line.starts_with(|c: char| c.is_ascii_digit()) {
            break;
        }
    }
    !has_content
}

/// Reads text that has been decoded, with at most `limit` bytes.
pub(super) fn parse(blocks: &mut Blocks, limit: usize) -> Result<Matrix, ReadError> {
    let header = &Header::read(blocks)?;
    Ok(match (header.format, header.field == Field::Complex) {
        (Format::Coordinate, false) => Matrix::RealSparse(coordinate::read(blocks, header, limit)?),
        (Format::Coordinate, true) => {
            Matrix::ComplexSparse(coordinate::read(blocks, header, limit)?)
        }
        (Format::Array, false) => Matrix::RealDense(array::read(blocks, header, limit)?),
        (Format::Array, true) => Matrix::ComplexDense(array::read(blocks, header, limit)?),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_memory_limit_holds_for_each_form() {
        let array = format!("array real general\n100 10\n{}", "1\n".repeat(1000));
        let entries = format!("coordinate real general\n1 1 1000\n{}", "1 1 1\n".repeat(1000));
        for body in [&array, &entries, "coordinate real general\n2000 2000 0\n"] {
            let file = format!("%%MatrixMarket matrix {body}");
            assert!(read_within(&mut file.as_bytes(), 40_000).is_ok());
            let error = read_within(&mut file.as_bytes(), 10_000).unwrap_err();
            assert!(matches!(error.kind(), ReadErrorKind::MemoryLimit { limit: 10_000, .. }));
            assert_eq!(error.line(), 2);
        }
    }
}
