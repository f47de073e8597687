//! The banner and the size line.

use super::blocks::{Blocks, split_line};
use super::error::{ReadError, ReadErrorKind, excerpt};
use super::line::{is_space, whole_number, words};
use crate::scalar::Scalar;

/// The most rows or columns. It leaves one bit of a `u32` index to mark mirror images.
pub(super) const MAX_DIMENSION: u64 = i32::MAX as u64;

const EXAMPLE: &str = "%%MatrixMarket matrix coordinate real general";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Format {
    Coordinate,
    Array,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Field {
    Real,
    Complex,
    Integer,
    Pattern,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Symmetry {
    General,
    Symmetric,
    Skew,
    Hermitian,
}

const FORMATS: [(&str, Format); 2] = [("coordinate", Format::Coordinate), ("array", Format::Array)];
const FIELDS: [(&str, Field); 6] = [
    ("real", Field::Real),
    ("double", Field::Real),
    ("complex", Field::Complex),
    ("integer", Field::Integer),
    ("unsigned-integer", Field::Integer),
    ("pattern", Field::Pattern),
];
const SYMMETRIES: [(&str, Symmetry); 4] = [
    ("general", Symmetry::General),
    ("symmetric", Symmetry::Symmetric),
    ("skew-symmetric", Symmetry::Skew),
    ("hermitian", Symmetry::Hermitian),
];

impl Symmetry {
    /// The entry (j, i), given the entry (i, j).
    pub(super) fn mirror<T: Scalar>(self, value: T) -> T {
        match self {
            Self::General | Self::Symmetric => value,
            Self::Skew => -value,
            Self::Hermitian => value.conjugate(),
        }
    }

    /// Fails unless `value` can stand on the diagonal. An imaginary part at rounding level can.
    pub(super) fn check_diagonal(self, (re, im): (f64, f64)) -> Result<(), ReadErrorKind> {
        let reason = match self {
            Self::Skew if re != 0.0 || im != 0.0 => "a skew-symmetric matrix must be zero",
            Self::Hermitian if im.abs() > 4.0 * f64::EPSILON * re.abs() => {
                "a Hermitian matrix must be real"
            }
            _ => return Ok(()),
        };
        Err(ReadErrorKind::Entry(format!("the diagonal of {reason}")))
    }
}

pub(super) struct Header {
    pub(super) format: Format,
    pub(super) field: Field,
    pub(super) symmetry: Symmetry,
    pub(super) rows: usize,
    pub(super) columns: usize,
    /// The entries that must follow.
    pub(super) entries: u64,
    pub(super) banner_line: u64,
    pub(super) size_line: u64,
}

impl Header {
    /// Reads up to the size line, and leaves the rest in `blocks`.
    pub(super) fn read(blocks: &mut Blocks) -> Result<Self, ReadError> {
        let (mut block, mut number) = (Vec::new(), 0);
        let mut header: Option<Self> = None;
        let mut first_text = None;
        while blocks.next(&mut block).map_err(|kind| kind.at(number + 1))? {
            let mut rest = &block[..];
            while !rest.is_empty() {
                let line;
                (line, rest) = split_line(rest);
                let line = String::from_utf8_lossy(line);
                let line = line.trim_matches(is_space);
                number += 1;
                if first_text.is_none() && !line.is_empty() {
                    first_text = Some((number, excerpt(line)));
                }
                if header.is_none() {
                    header = Self::from_banner(line, number).map_err(|kind| kind.at(number))?;
                }
                if words(line).next().is_some() {
                    let header = header.ok_or_else(|| no_banner(first_text))?;
                    blocks.put_back(rest);
                    return header.with_size(line, number).map_err(|kind| kind.at(number));
                }
            }
        }
        Err(match header {
            Some(_) => fault("the file ends before the size line; is it truncated?").at(number),
            None => no_banner(first_text),
        })
    }

    /// Fails unless `needed` bytes are within `limit`.
    pub(super) fn check_memory(&self, needed: u64, limit: usize) -> Result<(), ReadError> {
        if needed <= limit as u64 {
            return Ok(());
        }
        Err(ReadErrorKind::MemoryLimit { needed, limit }.at(self.size_line))
    }

    /// A header with no size yet, if `line` is a banner.
    fn from_banner(line: &str, banner_line: u64) -> Result<Option<Self>, ReadErrorKind> {
        let words: Vec<_> = words(line.trim_start_matches('%')).collect();
        let is_mark = |word: &&str| word.eq_ignore_ascii_case("MatrixMarket");
        if !line.starts_with('%') || !words.first().is_some_and(is_mark) {
            return Ok(None);
        }
        let [_, object, format, field, symmetry] = words[..] else {
            return Err(fault(format!("the banner must have five words, as in `{EXAMPLE}`")));
        };
        choose("object", object, &[("matrix", ())])?;
        let format = choose("format", format, &FORMATS)?;
        let field = choose("field", field, &FIELDS)?;
        let symmetry = choose("symmetry", symmetry, &SYMMETRIES)?;
        if (format, field) == (Format::Array, Field::Pattern) {
            return Err(fault("a pattern must be in coordinate form, not an array"));
        }
        let (rows, columns, entries, size_line) = (0, 0, 0, 0);
        Ok(Some(Self { format, field, symmetry, rows, columns, entries, banner_line, size_line }))
    }

    fn with_size(self, line: &str, size_line: u64) -> Result<Self, ReadErrorKind> {
        let sizes: Option<Vec<u64>> = words(line).map(whole_number).collect();
        let (rows, columns, listed) = match (self.format, sizes.as_deref()) {
            (Format::Coordinate, Some(&[rows, columns, entries])) => (rows, columns, Some(entries)),
            (Format::Array, Some(&[rows, columns])) => (rows, columns, None),
            _ => return Err(self.bad_size(line)),
        };
        if rows.max(columns) > MAX_DIMENSION {
            return Err(ReadErrorKind::DimensionLimit(rows.max(columns)));
        }
        if self.symmetry != Symmetry::General && rows != columns {
            let reason = format!("a matrix with a symmetry must be square, not {rows} x {columns}");
            return Err(fault(reason));
        }
        let entries = listed.unwrap_or(match self.symmetry {
            Symmetry::General => rows * columns,
            Symmetry::Skew => rows * rows.saturating_sub(1) / 2,
            Symmetry::Symmetric | Symmetry::Hermitian => rows * (rows + 1) / 2,
        });
        Ok(Self { rows: rows as usize, columns: columns as usize, entries, size_line, ..self })
    }

    fn bad_size(&self, line: &str) -> ReadErrorKind {
        let expected = match self.format {
            Format::Coordinate => "three whole numbers (rows, columns, entries)",
            Format::Array => "two whole numbers (rows, columns)",
        };
        let advice = if line.contains(',') { "; use spaces, not commas" } else { "" };
        fault(format!("the size line must be {expected}, not `{}`{advice}", excerpt(line)))
    }
}

fn fault(reason: impl Into<String>) -> ReadErrorKind {
    ReadErrorKind::Header(reason.into())
}

/// The error for a file without a banner, given its first line that is not blank.
fn no_banner(first_text: Option<(u64, String)>) -> ReadError {
    first_text.map_or(ReadErrorKind::Empty.at(1), |(number, text)| {
        fault(format!("expected a banner such as `{EXAMPLE}`, found `{text}`")).at(number)
    })
}

/// The one of `choices` that `word` names, in any case.
fn choose<C: Copy>(what: &str, word: &str, choices: &[(&str, C)]) -> Result<C, ReadErrorKind> {
    let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(word));
    found.map(|&(_, choice)| choice).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|&(name, _)| name).collect();
        fault(format!("the banner's {what} is `{}`; expected {}", excerpt(word), names.join(", ")))
    })
}
