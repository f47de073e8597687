//! Writes matrices, formatting in parallel while the calling thread writes.

use std::io::{self, Write};
use std::ops::Range;

use nalgebra::DMatrix;
use rayon::prelude::*;
use sprs::{CsMatViewI, SpIndex};

use crate::kernel::registers;
use crate::operator::Factor;
use crate::scalar::Scalar;

/// Entries that one task formats.
const CHUNK: usize = 1 << 13;

/// Writes `matrix` in array form, and flushes. `out` needs no buffer.
///
/// Each value has the fewest digits that read back as the same `f64`. A matrix with no rows is
/// written in coordinate form, because such an array crashes SciPy's reader.
///
/// # Errors
///
/// Those of `out`, and [`io::ErrorKind::InvalidInput`], before any output, for a value that is
/// not finite.
///
/// ```
/// use plusrank::nalgebra::DMatrix;
///
/// let mut file = Vec::new();
/// plusrank::matrix_market::write_dense(&mut file, &DMatrix::from_vec(2, 1, vec![0.1, -3.0]))?;
/// assert_eq!(file, b"%%MatrixMarket matrix array real general\n2 1\n0.1\n-3\n");
/// # Ok::<(), std::io::Error>(())
/// ```
pub fn write_dense<T: Scalar>(mut out: impl Write, matrix: &DMatrix<T>) -> io::Result<()> {
    let (values, (rows, columns)) = (matrix.as_slice(), matrix.shape());
    check_finite(values)?;
    let header = match rows {
        0 => format!("{}\n0 {columns} 0\n", banner::<T>("coordinate")),
        _ => format!("{}\n{rows} {columns}\n", banner::<T>("array")),
    };
    write_lines(&mut out, &header, values.len(), &|range, text| {
        values[range].iter().for_each(|&value| push_value(value, text));
    })
}

/// Writes the stored entries of `matrix`, CSR or CSC, in coordinate form, and flushes.
///
/// The digits and the errors are those of [`write_dense`].
///
/// ```
/// use plusrank::sprs::CsMat;
///
/// let mut file = Vec::new();
/// plusrank::matrix_market::write_sparse(&mut file, CsMat::<f64>::eye(2).view())?;
/// assert_eq!(file, b"%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 1\n2 2 1\n");
/// # Ok::<(), std::io::Error>(())
/// ```
pub fn write_sparse<T: Scalar, I: SpIndex, Iptr: SpIndex>(
    mut out: impl Write,
    matrix: CsMatViewI<'_, T, I, Iptr>,
) -> io::Result<()> {
    let (pointers, indices, values) = (matrix.proper_indptr(), matrix.indices(), matrix.data());
    let ((rows, columns), by_rows) = (matrix.shape(), matrix.is_csr());
    check_finite(values)?;
    let header = format!("{}\n{rows} {columns} {}\n", banner::<T>("coordinate"), values.len());
    write_lines(&mut out, &header, values.len(), &|range, text| {
        // The first pointer past an entry has the number of its row or column, counted from 1.
        let mut outer = pointers.partition_point(|pointer| pointer.index() <= range.start);
        for place in range {
            while pointers[outer].index() <= place {
                outer += 1;
            }
            let inner = indices[place].index() + 1;
            for index in if by_rows { [outer, inner] } else { [inner, outer] } {
                text.extend_from_slice(itoa::Buffer::new().format(index).as_bytes());
                text.push(b' ');
            }
            push_value(values[place], text);
        }
    })
}

/// Writes G or B as it is stored: by [`write_dense`] or by [`write_sparse`].
///
/// ```
/// use plusrank::{Factor, Options, gallery, matrix_market};
///
/// let a = gallery::Random::new(0).companion::<f64>(1, 50)?;
/// let found = plusrank::detect(&a, &Options::default())?;
/// let mut file = Vec::new();
/// matrix_market::write_factor(&mut file, found.g())?;
/// let g = Factor::<f64>::try_from(matrix_market::read(&file[..])?)?;
/// assert_eq!(g.to_dense()?, found.g().to_dense()?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn write_factor<T: Scalar>(out: impl Write, factor: &Factor<T>) -> io::Result<()> {
    match factor {
        Factor::Dense(matrix) => write_dense(out, matrix),
        Factor::Sparse(matrix) => write_sparse(out, matrix.view()),
    }
}

fn banner<T: Scalar>(format: &str) -> String {
    let field = if T::IS_COMPLEX { "complex" } else { "real" };
    format!("%%MatrixMarket matrix {format} {field} general")
}

fn check_finite<T: Scalar>(values: &[T]) -> io::Result<()> {
    if values.par_chunks(CHUNK).all(|chunk| chunk.iter().all(|value| value.is_finite())) {
        return Ok(());
    }
    Err(io::Error::new(io::ErrorKind::InvalidInput, "the matrix has an entry that is not finite"))
}

/// Appends a value and ends the line.
fn push_value<T: Scalar>(value: T, text: &mut Vec<u8>) {
    let (re, im) = value.parts();
    if T::IS_COMPLEX {
        push_number(re, b' ', text);
    }
    push_number(if T::IS_COMPLEX { im } else { re }, b'\n', text);
}

fn push_number(number: f64, end: u8, text: &mut Vec<u8>) {
    let mut buffer = zmij::Buffer::new();
    let digits = buffer.format_finite(number).as_bytes();
    text.extend_from_slice(digits.strip_suffix(b".0").unwrap_or(digits));
    text.push(end);
}

/// Appends the lines of a range of entries.
type Formatter<'a> = dyn Fn(Range<usize>, &mut Vec<u8>) + Sync + 'a;

/// Writes `header` and `count` entries. Each batch is written while the next is formatted.
fn write_lines(
    out: &mut dyn Write,
    header: &str,
    count: usize,
    format: &Formatter,
) -> io::Result<()> {
    let chunks = (8 * rayon::current_num_threads()).min(128);
    let (mut ready, mut next) = (vec![header.as_bytes().to_vec()], Vec::new());
    for first in (0..count).step_by(chunks * CHUNK) {
        next.resize(chunks.min((count - first).div_ceil(CHUNK)), Vec::new());
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| {
                next.par_iter_mut().enumerate().for_each(|(chunk, slot)| {
                    // Neighbouring slots share a cache line, so the text grows in a local.
                    let (start, mut text) = (first + chunk * CHUNK, std::mem::take(slot));
                    text.clear();
                    registers::clear_upper_halves();
                    format(start..count.min(start + CHUNK), &mut text);
                    *slot = text;
                });
            });
            ready.iter().try_for_each(|text| out.write_all(text))
        })?;
        std::mem::swap(&mut ready, &mut next);
    }
    ready.iter().try_for_each(|text| out.write_all(text))?;
    out.flush()
}
