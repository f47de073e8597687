//! Threaded block products with a compressed sparse matrix and with its transpose.
//!
//! A *line* is a row of a CSR matrix or a column of a CSC one. Either way, one product gathers
//! along lines and the other scatters from them. Both go through the matrix panel by panel, so it
//! is read from memory once however wide the block is.

mod carry;
mod compressed;
mod diagonals;
mod gather;
mod layout;
mod scatter;

use std::ops::Range;

use sprs::SpIndex;

use crate::scalar::Scalar;
pub use compressed::Compressed;
use compressed::Indices;
pub(crate) use layout::Layout;
use layout::Rectangle;

/// Lines in a panel.
const PANEL: usize = 1024;
/// Columns of the block that go through a panel together.
const TILE: usize = 6;
/// Lines with more entries are summed in parts of this many, which keeps their rounding error small.
const LONG: usize = 128;
/// Entries that are worth a task of their own.
const TASK: usize = 1 << 14;

/// The lines of a sparse matrix, conjugated or not.
struct Lines<'a, T, I> {
    starts: &'a Indices<'a>,
    indices: &'a [I],
    values: &'a [T],
    conjugate: bool,
}

impl<T: Scalar, I: SpIndex> Lines<'_, T, I> {
    fn count(&self) -> usize {
        self.starts.len() - 1
    }

    /// Where the entries of a range of lines lie. A view's pointers need not start at 0.
    #[inline(always)]
    fn span(&self, lines: Range<usize>) -> Range<usize> {
        let origin = self.starts.at(0);
        self.starts.at(lines.start) - origin..self.starts.at(lines.end) - origin
    }

    #[inline(always)]
    fn line(&self, line: usize) -> Range<usize> {
        self.span(line..line + 1)
    }

    #[inline(always)]
    fn entries(&self, span: Range<usize>) -> impl Iterator<Item = (usize, T)> {
        let entries = self.indices[span.clone()].iter().zip(&self.values[span]);
        entries.map(|(index, &value)| (index.index(), value))
    }

    fn dense_lines(&self, rectangle: &Rectangle) -> Vec<&[T]> {
        rectangle.lines.clone().map(|line| &self.values[self.line(line)]).collect()
    }

    /// `i x`, or `−i x` if the entries are conjugated.
    #[inline(always)]
    fn turn(&self, x: T) -> T {
        let ((re, im), sign) = (x.parts(), if self.conjugate { -1.0 } else { 1.0 });
        T::from_parts(-im, re).times(sign)
    }
}

/// `W` columns that the compiler knows to be equally long, so that one bounds check serves all.
#[inline(always)]
fn same_length<'a, T, const W: usize>(x: &[&'a [T]]) -> [&'a [T]; W] {
    std::array::from_fn(|j| &x[j][..x[0].len()])
}
