//! Why a file could not be read.

use std::path::Path;
use std::{fmt, io};

/// The most rows or columns. It leaves one bit of a `u32` index to mark mirror images.
pub(crate) const MAX_DIMENSION: u64 = i32::MAX as u64;
/// The bytes in the longest line of text.
pub(crate) const MAX_LINE: usize = 1 << 20;

/// Why a file could not be read, and where. It prints as the path and the line, where they are
/// known, and the cause.
#[derive(Debug)]
#[non_exhaustive]
pub struct ReadError {
    path: Option<Box<Path>>,
    line: u64,
    kind: ReadErrorKind,
}

impl ReadError {
    /// The line at fault, from 1. For a fault of the whole file, the line where it came to light.
    /// It is 0 for a binary format, and for a file that could not be opened.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// The cause.
    pub fn kind(&self) -> &ReadErrorKind {
        &self.kind
    }

    pub(crate) fn in_file(self, path: &Path) -> Self {
        Self { path: Some(path.into()), ..self }
    }
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(path) = &self.path {
            write!(f, "{}: ", path.display())?;
        }
        if self.line > 0 {
            write!(f, "line {}: ", self.line)?;
        }
        self.kind.fmt(f)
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
    /// The input has a format that is not read, or one whose feature is off.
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
    /// The matrix that the file declares does not fit.
    #[error(
        "the rows and entries need {:.0} MiB or more, above the memory limit of {} MiB",
        (*needed as f64 / 1048576.0).ceil(),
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
    /// A file in another format than Matrix Market is cut short or contradicts itself, in this way.
    #[error("{0}")]
    Damaged(String),
    /// The array is no matrix of numbers: it is what this says.
    #[error("the array is no matrix: it {0}")]
    NotAMatrix(String),
    /// No one matrix of the file could be chosen. This says why, and lists the file's variables.
    #[error("{0}")]
    Variable(String),
    /// The text has two readings. This names both, and says how to settle it.
    #[error("{0}")]
    Ambiguous(String),
}

impl ReadErrorKind {
    pub(crate) fn at(self, line: u64) -> ReadError {
        ReadError { path: None, line, kind: self }
    }

    pub(crate) fn without_line(self) -> ReadError {
        self.at(0)
    }
}

impl From<io::Error> for ReadErrorKind {
    /// Unwraps the cause that a decoder sent through [`io::Read`], or else blames the input.
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(Self::Io)
    }
}

/// The start of `text`, fit to be shown on a terminal.
pub(crate) fn excerpt(text: &str) -> String {
    let mut characters = text.chars();
    let shown: String = characters.by_ref().take(40).collect();
    format!("{}{}", shown.escape_debug(), if characters.next().is_some() { "..." } else { "" })
}
