//! Why a file could not be read.

use std::{fmt, io};

use super::blocks::MAX_LINE;
use super::header::MAX_DIMENSION;

/// Why a file could not be read, and where. It prints as "line N: " and the cause.
#[derive(Debug)]
#[non_exhaustive]
pub struct ReadError {
    line: u64,
    kind: ReadErrorKind,
}

impl ReadError {
    /// The line at fault, from 1. For a fault of the whole file, the line where it came to light.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// The cause.
    pub fn kind(&self) -> &ReadErrorKind {
        &self.kind
    }
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}: {}", self.line, self.kind)
    }
}

impl std::error::Error for ReadError {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.kind.source()
    }
}

/// The cause of a [`ReadError`]. Rows and columns count from 1, as in the file.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadErrorKind {
    /// The input failed.
    #[error("reading failed: {0}")]
    Io(#[source] io::Error),
    /// The compressed stream is cut short or corrupt.
    #[error("the gzip stream is truncated or damaged ({0})")]
    Gzip(#[source] io::Error),
    /// The input is an archive or a binary format, or gzip without the `gzip` feature.
    #[error("the input is {0}")]
    Unsupported(&'static str),
    /// There is nothing but white space.
    #[error("the file is empty")]
    Empty,
    /// A line passes the limit of 1 MiB.
    #[error("the line is longer than the limit of {MAX_LINE} bytes")]
    LineTooLong,
    /// The banner or the size line is missing or wrong, in this way.
    #[error("{0}")]
    Header(String),
    /// The size line declares this many rows or columns, which is above 2³¹ − 1.
    #[error("{0} rows or columns are above the limit of {MAX_DIMENSION}")]
    DimensionLimit(u64),
    /// The matrix that the size line declares does not fit.
    #[error(
        "the declared rows and entries need {:.0} MiB, above the memory limit of {} MiB",
        *needed as f64 / 1048576.0,
        limit >> 20
    )]
    #[non_exhaustive]
    MemoryLimit {
        /// The bytes that reading takes.
        needed: u64,
        /// The bytes allowed.
        limit: usize,
    },
    /// An entry is malformed, or contradicts the header, in this way.
    #[error("{0}")]
    Entry(String),
    /// This value is NaN, infinite, or too large for `f64`.
    #[error("`{0}` is not a finite number in the range of double precision")]
    NotFinite(String),
    /// The file ends early.
    #[error("the file ends after {found} of its {declared} entries; is it truncated?")]
    #[non_exhaustive]
    TooFewEntries {
        /// The entries that the header calls for.
        declared: u64,
        /// The entries in the file.
        found: u64,
    },
    /// The file goes on after its last entry.
    #[error("there are more entries than the {declared} that the header calls for")]
    #[non_exhaustive]
    TooManyEntries {
        /// The entries that the header calls for.
        declared: u64,
    },
    /// A file with a symmetry gives an entry and also its mirror image.
    #[error(
        "the banner declares a symmetry, but the entries ({row}, {column}) and ({column}, {row}) \
         are both given; keep one triangle, or write `general` in the banner"
    )]
    #[non_exhaustive]
    BothTriangles {
        /// The row of one of them.
        row: usize,
        /// Its column.
        column: usize,
    },
    /// The duplicates of an entry add up to more than `f64` holds.
    #[error("by this line, the duplicates of the entry ({row}, {column}) overflow when summed")]
    #[non_exhaustive]
    SumOverflow {
        /// Its row.
        row: usize,
        /// Its column.
        column: usize,
    },
}

impl ReadErrorKind {
    pub(super) fn at(self, line: u64) -> ReadError {
        ReadError { line, kind: self }
    }
}

impl From<io::Error> for ReadErrorKind {
    /// Unwraps the cause that a decoder sent through [`io::Read`], or else blames the input.
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(Self::Io)
    }
}

/// The start of `text`, fit to be shown on a terminal.
pub(super) fn excerpt(text: &str) -> String {
    let mut characters = text.chars();
    let shown: String = characters.by_ref().take(40).collect();
    format!("{}{}", shown.escape_debug(), if characters.next().is_some() { "..." } else { "" })
}
