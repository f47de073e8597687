//! What the banner and the size line declare.

use super::banner::{Banner, Candidates, EXAMPLE};
use super::line::{whole_number, words};
use crate::error::read::{MAX_DIMENSION, ReadError, ReadErrorKind, excerpt};
use crate::files::blocks::{Blocks, split_line};
use crate::files::foreign;
use crate::files::number::is_space;
use crate::files::symmetry::Symmetry;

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

pub(super) struct Header {
    pub(super) format: Format,
    pub(super) field: Field,
    pub(super) symmetry: Symmetry,
    pub(super) rows: usize,
    pub(super) columns: usize,
    /// The entries that must follow.
    pub(super) entries: u64,
    /// How many more may follow: the diagonal of a skew-symmetric array, which some programs list.
    pub(super) optional_entries: u64,
    pub(super) banner_line: u64,
    pub(super) size_line: u64,
}

impl Header {
    /// Reads up to the size line, and leaves the rest in `blocks`.
    pub(super) fn read(blocks: &mut Blocks) -> Result<Self, ReadError> {
        let (mut block, mut number) = (Vec::new(), 0);
        let mut banners = Candidates::default();
        // Numbers below a comment in this format's style are no table: their banner is misspelt.
        let (mut first_text, mut has_comment) = (None, false);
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
                has_comment |= line.starts_with('%');
                banners.consider(line, number);
                if words(line).next().is_some() {
                    let banner = banners.best().unwrap_or_else(|| {
                        let table = foreign::by_lines(line, rest).filter(|_| !has_comment);
                        let table =
                            table.map(|advice| ReadErrorKind::Unsupported(advice).at(number));
                        Err(table.unwrap_or_else(|| no_banner(first_text)))
                    })?;
                    blocks.put_back(rest);
                    return Self::new(banner, line, number, rest).map_err(|kind| kind.at(number));
                }
            }
        }
        banners.best().unwrap_or_else(|| Err(no_banner(first_text)))?;
        Err(fault("the file ends before the size line; is it truncated?").at(number))
    }

    /// Fails unless `needed` bytes are within `limit`.
    pub(super) fn check_memory(&self, needed: u64, limit: usize) -> Result<(), ReadError> {
        if needed <= limit as u64 {
            return Ok(());
        }
        Err(ReadErrorKind::MemoryLimit { needed, limit }.at(self.size_line))
    }

    /// The header with this size `line`, which `body` follows.
    fn new(banner: Banner, line: &str, size_line: u64, body: &[u8]) -> Result<Self, ReadErrorKind> {
        let Banner { format, symmetry, .. } = banner;
        let sizes: Option<Vec<u64>> = words(line).map(whole_number).collect();
        let (rows, columns, listed) = match (format, sizes.as_deref()) {
            (Format::Coordinate, Some(&[rows, columns, entries])) => (rows, columns, Some(entries)),
            (Format::Array, Some(&[rows, columns])) => (rows, columns, None),
            _ => return Err(bad_size(format, line)),
        };
        if rows.max(columns) > MAX_DIMENSION {
            return Err(ReadErrorKind::DimensionLimit(rows.max(columns)));
        }
        if symmetry != Symmetry::General && rows != columns {
            let reason = format!("a matrix with a symmetry must be square, not {rows} x {columns}");
            return Err(fault(reason));
        }
        let entries = listed.unwrap_or(match symmetry {
            Symmetry::General => rows * columns,
            Symmetry::Skew => rows * rows.saturating_sub(1) / 2,
            Symmetry::Symmetric | Symmetry::Hermitian => rows * (rows + 1) / 2,
        });
        let is_skew_array = (format, symmetry) == (Format::Array, Symmetry::Skew);
        Ok(Self {
            format,
            field: banner.field.unwrap_or_else(|| field_of_first_entry(format, body)),
            symmetry,
            rows: rows as usize,
            columns: columns as usize,
            entries,
            optional_entries: if is_skew_array { rows } else { 0 },
            banner_line: banner.line,
            size_line,
        })
    }
}

/// The field that the count of numbers on the first line of entries shows.
fn field_of_first_entry(format: Format, body: &[u8]) -> Field {
    let lines = body.split(|byte| matches!(byte, b'\n' | b'\r'));
    let mut counts = lines.map(|line| words(&String::from_utf8_lossy(line)).count());
    match (format, counts.find(|&count| count > 0)) {
        (Format::Coordinate, Some(2)) => Field::Pattern,
        (Format::Coordinate, Some(4)) => Field::Complex,
        // Two numbers in an array could as well be a row of a real matrix.
        _ => Field::Real,
    }
}

fn bad_size(format: Format, line: &str) -> ReadErrorKind {
    let expected = match format {
        Format::Coordinate => "three whole numbers (rows, columns, entries)",
        Format::Array => "two whole numbers (rows, columns)",
    };
    let advice = if line.contains(',') { "; use spaces, not commas" } else { "" };
    fault(format!("the size line must be {expected}, not `{}`{advice}", excerpt(line)))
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
