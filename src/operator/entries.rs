//! The stored entries of a sparse operator, whatever its index types.

use std::ops::{Deref, Range};

use sprs::{CsMatBase, SpIndex};

use crate::kernel::jobs;

/// A compressed matrix as a list of *lines*: its rows if it is CSR, and its columns if it is CSC.
pub trait Entries<T> {
    /// Whether the lines are rows.
    fn by_rows(&self) -> bool;
    /// The number of lines.
    fn lines(&self) -> usize;
    /// Where a line lies among the values.
    fn span(&self, line: usize) -> Range<usize>;
    /// The index within its line of the value at this place.
    fn index(&self, at: usize) -> usize;
    /// All values, line after line.
    fn values(&self) -> &[T];
    /// The value at an index of a line, if it is stored.
    fn find(&self, line: usize, index: usize) -> Option<&T>;
    /// Writes where each line starts and where the last ends, and all indices, which must fit.
    fn copy_pattern(&self, starts: &mut [usize], indices: &mut [u32]);
}

impl<T, I, P, Starts, Indices, Values> Entries<T> for CsMatBase<T, I, Starts, Indices, Values, P>
where
    I: SpIndex,
    P: SpIndex,
    Starts: Deref<Target = [P]>,
    Indices: Deref<Target = [I]>,
    Values: Deref<Target = [T]>,
{
    fn by_rows(&self) -> bool {
        self.is_csr()
    }

    fn lines(&self) -> usize {
        self.outer_dims()
    }

    fn span(&self, line: usize) -> Range<usize> {
        self.indptr().outer_inds_sz(line)
    }

    fn index(&self, at: usize) -> usize {
        self.indices()[at].index()
    }

    fn values(&self) -> &[T] {
        self.data()
    }

    fn find(&self, line: usize, index: usize) -> Option<&T> {
        let span = self.span(line);
        let at = self.indices()[span.clone()].binary_search_by_key(&index, |i| i.index()).ok()?;
        Some(&self.data()[span.start + at])
    }

    fn copy_pattern(&self, starts: &mut [usize], indices: &mut [u32]) {
        // A view's pointers need not start at 0.
        let pointers = self.view().into_raw_storage().0;
        let origin = pointers[0].index();
        jobs::convert(pointers, starts, |start| start.index() - origin);
        jobs::convert(self.indices(), indices, |index| index.index() as u32);
    }
}
