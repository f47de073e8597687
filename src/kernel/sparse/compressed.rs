//! A borrowed sparse matrix with its index types erased, so that its users are compiled once.

use std::borrow::Cow;
use std::ops::Range;

use bytemuck::cast_slice;
use castaway::cast;
use sprs::{CsMatViewI, SpIndex};

use super::{Layout, Lines};
use crate::kernel::jobs;
use crate::scalar::Scalar;

/// Indices in one of the two widths that the kernels are compiled for.
#[derive(Debug)]
pub(super) enum Indices<'a> {
    Narrow(&'a [u32]),
    Wide(Cow<'a, [usize]>),
}

impl<'a> Indices<'a> {
    /// No index is negative, so a signed one has the bits of its unsigned twin. Types of another
    /// width are copied.
    fn of<I: SpIndex>(indices: &'a [I]) -> Self {
        macro_rules! borrow {
            ($($from:ty => $to:ty, $variant:expr;)*) => {$(
                if size_of::<$from>() == size_of::<$to>() && let Ok(same) = cast!(indices, &[$from]) {
                    return $variant(cast_slice::<$from, $to>(same));
                }
            )*};
        }
        let wide = |indices| Self::Wide(Cow::Borrowed(indices));
        borrow! {
            u32 => u32, Self::Narrow;
            i32 => u32, Self::Narrow;
            usize => usize, wide;
            isize => usize, wide;
            u64 => usize, wide;
            i64 => usize, wide;
        }
        Self::Wide(indices.iter().map(|index| index.index()).collect())
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        match self {
            Self::Narrow(indices) => indices.len(),
            Self::Wide(indices) => indices.len(),
        }
    }

    #[inline(always)]
    pub(super) fn at(&self, at: usize) -> usize {
        match self {
            Self::Narrow(indices) => indices[at] as usize,
            Self::Wide(indices) => indices[at],
        }
    }

    fn convert<B: Send>(&self, to: &mut [B], rule: impl Fn(usize) -> B + Sync) {
        match self {
            Self::Narrow(indices) => jobs::convert(indices, to, |index| rule(index as usize)),
            Self::Wide(indices) => jobs::convert(indices, to, rule),
        }
    }
}

/// A compressed matrix as a list of *lines*: its rows if it is CSR, and its columns if it is CSC.
#[derive(Debug)]
pub struct Compressed<'a, T> {
    by_rows: bool,
    /// A view's pointers need not start at 0.
    starts: Indices<'a>,
    indices: Indices<'a>,
    values: &'a [T],
}

/// Evaluates `$body` with `$lines` bound to the kernels' view, whichever width its indices have.
macro_rules! with_lines {
    ($matrix:expr, $conjugate:expr, |$lines:ident| $body:expr) => {{
        let (starts, values, conjugate) = (&$matrix.starts, $matrix.values, $conjugate);
        match &$matrix.indices {
            Indices::Narrow(indices) => {
                let $lines = Lines { starts, indices, values, conjugate };
                $body
            }
            Indices::Wide(indices) => {
                let $lines = Lines { starts, indices, values, conjugate };
                $body
            }
        }
    }};
}

impl<'a, T: Scalar> Compressed<'a, T> {
    pub(crate) fn of<I: SpIndex, P: SpIndex>(matrix: CsMatViewI<'a, T, I, P>) -> Self {
        let (by_rows, (starts, indices, values)) = (matrix.is_csr(), matrix.into_raw_storage());
        Self { by_rows, starts: Indices::of(starts), indices: Indices::of(indices), values }
    }

    /// Whether the lines are rows.
    pub(crate) fn by_rows(&self) -> bool {
        self.by_rows
    }

    /// The number of lines.
    pub(crate) fn lines(&self) -> usize {
        self.starts.len() - 1
    }

    /// Where a line lies among the values.
    #[inline]
    pub(crate) fn span(&self, line: usize) -> Range<usize> {
        let origin = self.starts.at(0);
        self.starts.at(line) - origin..self.starts.at(line + 1) - origin
    }

    /// The index within its line of the value at this place.
    #[inline]
    pub(crate) fn index(&self, at: usize) -> usize {
        self.indices.at(at)
    }

    /// All values, line after line.
    pub(crate) fn values(&self) -> &'a [T] {
        self.values
    }

    /// The indices and values of one line.
    #[inline]
    pub(crate) fn line(&self, line: usize) -> impl Iterator<Item = (usize, T)> {
        self.span(line).map(|at| (self.index(at), self.values[at]))
    }

    /// The value at an index of a line, if it is stored.
    #[inline]
    pub(crate) fn find(&self, line: usize, index: usize) -> Option<&'a T> {
        let span = self.span(line);
        let at = match &self.indices {
            Indices::Narrow(all) => all[span.clone()].binary_search(&index.try_into().ok()?),
            Indices::Wide(all) => all[span.clone()].binary_search(&index),
        };
        Some(&self.values[span.start + at.ok()?])
    }

    /// Writes where each line starts and where the last ends, and all indices, which must fit.
    pub(crate) fn copy_pattern(&self, starts: &mut [usize], indices: &mut [u32]) {
        let origin = self.starts.at(0);
        self.starts.convert(starts, |start| start - origin);
        self.indices.convert(indices, |index| index as u32);
    }

    /// Sorts the lines by the kernels that suit them.
    pub(crate) fn layout(&self) -> Layout {
        with_lines!(self, false, |lines| lines.layout())
    }

    /// `y = M x`, or `y = M* x` for the `adjoint`. The `layout` must be this matrix's.
    pub(crate) fn multiply(&self, layout: &Layout, adjoint: bool, x: &[&[T]], y: &mut [&mut [T]]) {
        with_lines!(self, adjoint, |lines| if self.by_rows != adjoint {
            lines.gather(layout, x, y)
        } else {
            lines.scatter(layout, x, y, false)
        });
    }

    /// `y ← y + M* x`, for a matrix by rows.
    #[cfg(feature = "mpi")]
    pub(crate) fn add_adjoint_product(&self, x: &[&[T]], y: &mut [&mut [T]]) {
        with_lines!(self, true, |lines| lines.scatter(&lines.layout(), x, y, true));
    }
}
