//! Harwell-Boeing and Rutherford-Boeing: compressed columns, as Fortran prints them.
//!
//! After a title, three lines give the counts of lines, the type and the sizes, and the formats.
//! The pointers, the row indices and the values follow. Right-hand sides after them are skipped.

use super::assemble::{self, Shape, Values};
use super::fortran::{Fault, Format};
use super::{Allowance, Matrix, ReadErrorKind, Result, damaged, numbers, truncated};
use crate::error::read::excerpt;
use crate::files::ReadError;
use crate::files::blocks::{Blocks, split_line};
use crate::files::symmetry::Symmetry;

/// Whether the first bytes of a text are those of this format.
pub(crate) fn recognize(head: &[u8]) -> bool {
    let (line_counts, rest) = split_line(split_line(head).1);
    integers(line_counts).is_some_and(|counts| counts.len() >= 3)
        && matrix_type(split_line(rest).0).is_some()
}

pub(crate) fn read(
    blocks: &mut Blocks,
    limit: usize,
    notes: &mut Vec<String>,
) -> Result<Matrix, ReadError> {
    let mut lines = Lines { blocks, block: Vec::new(), next: 0, number: 0 };
    let allowance = &mut Allowance::new(limit);
    let columns =
        Columns::read(&mut lines, allowance, notes).map_err(|kind| kind.at(lines.number))?;
    columns.matrix(allowance).map_err(ReadErrorKind::without_line)
}

/// The arrays of the file, with indices from 0.
struct Columns {
    shape: Shape,
    symmetry: Symmetry,
    starts: Vec<i64>,
    rows: Vec<i64>,
    values: Values,
}

impl Columns {
    fn read(lines: &mut Lines, allowance: &mut Allowance, notes: &mut Vec<String>) -> Result<Self> {
        lines.expect()?;
        let line_counts = integers(lines.expect()?).unwrap_or_default();
        let (field, symmetry, shape, entries) = type_and_sizes(lines.expect()?)?;
        let layouts = layouts(lines.expect()?, if field == b'P' { 2 } else { 3 })?;
        if layouts.iter().any(|format| format.first.ignores_scale) {
            notes.push(
                "took the values under `G` as they are printed, without the scale factor".into(),
            );
        }
        // A fifth count is that of the right-hand sides, which add a line to the header.
        if line_counts.get(4).is_some_and(|&count| count > 0) {
            lines.expect()?;
        }
        let mut indices = |layout, count| -> Result<Vec<i64>> {
            let mut indices = numbers::whole(lines.numbers(layout, count, allowance)?)?;
            indices.iter_mut().for_each(|index| *index -= 1);
            Ok(indices)
        };
        let starts = indices(&layouts[0], shape.columns as u64 + 1)?;
        let rows = indices(&layouts[1], entries)?;
        let is_complex = field == b'C';
        let parts = match layouts.get(2) {
            Some(layout) => lines.numbers(layout, entries << u8::from(is_complex), allowance)?,
            None => allowance.zeros::<f64>(entries)?.into_iter().map(|_| 1.0).collect(),
        };
        // The end of a gzip stream holds its checksum.
        while lines.blocks.next(&mut lines.block)? {}
        Ok(Self { shape, symmetry, starts, rows, values: Values { parts, is_complex } })
    }

    fn matrix(&self, allowance: &mut Allowance) -> Result<Matrix> {
        let by_columns = assemble::compressed(self.shape.columns, &self.starts, &self.rows)?;
        let (held, declared) = (self.starts[self.shape.columns], self.rows.len());
        if held != declared as i64 {
            return Err(damaged(format!("its columns hold {held} of its {declared} entries")));
        }
        let mut entries = by_columns.map(|(j, i, at)| (i, j, at));
        assemble::sparse(self.shape, self.symmetry, &mut entries, &self.values, allowance)
    }
}

fn integers(line: &[u8]) -> Option<Vec<u64>> {
    str::from_utf8(line).ok()?.split_whitespace().map(|word| word.parse().ok()).collect()
}

/// The three letters of the type in upper case, and the rest of their line.
fn matrix_type(line: &[u8]) -> Option<([u8; 3], &[u8])> {
    let (letters, rest) = line.trim_ascii_start().split_first_chunk::<3>()?;
    let letters = letters.map(|letter| letter.to_ascii_uppercase());
    let choices: [&[u8]; 3] = [b"RCIPQ", b"URSHZ", b"AE"];
    letters.iter().zip(choices).all(|(letter, of)| of.contains(letter)).then_some((letters, rest))
}

/// The letter of the field, the symmetry, the shape and the number of stored entries.
fn type_and_sizes(line: &[u8]) -> Result<(u8, Symmetry, Shape, u64)> {
    let parsed = matrix_type(line).and_then(|(letters, rest)| Some((letters, integers(rest)?)));
    let parsed = parsed.as_ref().map(|(letters, sizes)| (*letters, &sizes[..]));
    let Some(([field, symmetry, storage], &[rows, columns, entries, ..])) = parsed else {
        return Err(unexpected("a type, and the rows, columns and entries", line));
    };
    if storage == b'E' {
        return Err(ReadErrorKind::Unsupported(
            "a Harwell-Boeing file of finite elements; assemble it first, as RBio's RBread does",
        ));
    } else if field == b'Q' {
        return Err(ReadErrorKind::Unsupported(
            "a Rutherford-Boeing pattern whose values are in another file; join the two, or \
             change the type's first letter to `p` for the pattern alone",
        ));
    }
    let symmetry = match symmetry {
        b'S' => Symmetry::Symmetric,
        b'H' => Symmetry::Hermitian,
        b'Z' => Symmetry::Skew,
        _ => Symmetry::General,
    };
    if symmetry != Symmetry::General && rows != columns {
        return Err(damaged(format!("it declares a symmetry, but is {rows} x {columns}")));
    }
    Ok((field, symmetry, Shape::new(rows, columns)?, entries))
}

/// The first `count` formats on a line.
fn layouts(line: &[u8], count: usize) -> Result<Vec<Format>> {
    let mut compact = line.to_ascii_uppercase();
    compact.retain(|byte| !byte.is_ascii_whitespace());
    let mut text = &compact[..];
    let layouts: Option<_> = (0..count).map(|_| Format::parse(&mut text)).collect();
    layouts.ok_or_else(|| unexpected(&format!("{count} Fortran formats such as (16I5)"), line))
}

fn unexpected(expected: &str, line: &[u8]) -> ReadErrorKind {
    let line = excerpt(String::from_utf8_lossy(line).trim());
    ReadErrorKind::Damaged(format!("expected {expected}, found `{line}`"))
}

struct Lines<'a, 'b> {
    blocks: &'a mut Blocks<'b>,
    block: Vec<u8>,
    /// Where the next line starts in the block.
    next: usize,
    /// The number of the last line, from 1.
    number: u64,
}

impl Lines<'_, '_> {
    /// The next line, and whether it has an end.
    fn next(&mut self) -> Result<(&[u8], bool)> {
        if self.next == self.block.len() {
            self.next = 0;
            if !self.blocks.next(&mut self.block)? {
                return Err(truncated());
            }
        }
        let text = &self.block[self.next..];
        let (line, rest) = split_line(text);
        (self.next, self.number) = (self.block.len() - rest.len(), self.number + 1);
        Ok((line, line.len() < text.len()))
    }

    fn expect(&mut self) -> Result<&[u8]> {
        Ok(self.next()?.0)
    }

    /// The next `count` numbers, which start on a new line.
    fn numbers(
        &mut self,
        format: &Format,
        count: u64,
        allowance: &mut Allowance,
    ) -> Result<Vec<f64>> {
        let (mut numbers, mut scratch) = (allowance.zeros(count)?, String::new());
        let (first, later) = numbers.split_at_mut(format.first.count().min(count as usize));
        let first = first.chunks_mut(format.first.count()).map(|chunk| (&format.first, chunk));
        let later = later.chunks_mut(format.later.count()).map(|chunk| (&format.later, chunk));
        let mut is_free = false;
        for (layout, on_line) in first.chain(later) {
            let (mut line, mut has_end) = self.next()?;
            while line.trim_ascii().is_empty() {
                (line, has_end) = self.next()?;
            }
            if !has_end && line.len() < layout.width(on_line.len()) {
                return Err(truncated());
            }
            let count = on_line.len();
            layout.read(line, on_line, &mut is_free, &mut scratch).map_err(|fault| match fault {
                Fault::NoNumbers => unexpected(&format!("{count} finite numbers by the format"), line),
                Fault::TwoReadings(by_rules, written) => ReadErrorKind::Ambiguous(format!(
                    "a number stands to the left of its field: it reads {written:?}, and the format \
                     makes it {by_rules:?}; write it with a decimal point and an exponent"
                )),
            })?;
        }
        Ok(numbers)
    }
}
