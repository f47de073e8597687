//! Storage for a growing list of long columns.

use std::ops::Range;

use super::panel;
use crate::error::Result;
use crate::options::{Loan, Workspace};
use crate::scalar::Scalar;

/// Bytes that the storage may run ahead of need, untouched, so that huge pages can back it.
const AHEAD_BYTES: usize = 32 << 20;
/// Columns start on a cache line.
const LINE_BYTES: usize = 64;

/// Columns to read, and the columns after them to write.
pub(crate) type Parted<'a, T> = (Vec<&'a [T]>, Vec<&'a mut [T]>);

/// Columns of equal length in a few slabs. Growing adds a slab, and copies nothing.
#[derive(Debug)]
pub(crate) struct Columns<T: Scalar> {
    rows: usize,
    stride: usize,
    /// Each slab, and the range of it that its columns fill.
    slabs: Vec<(Loan<T>, Range<usize>)>,
    capacity: usize,
}

impl<T: Scalar> Columns<T> {
    pub(crate) fn new(rows: usize) -> Self {
        Self { rows, stride: panel::stride::<T>(rows), slabs: Vec::new(), capacity: 0 }
    }

    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    /// Makes sure that there are `count` columns. New ones are zero unless the `workspace` had them.
    pub(crate) fn reserve(&mut self, count: usize, workspace: &Workspace) -> Result<()> {
        let ahead = (AHEAD_BYTES / (self.stride * size_of::<T>())).min(self.rows + 16).min(512);
        let slack = LINE_BYTES / size_of::<T>();
        while count > self.capacity {
            let most = (count - self.capacity).max(ahead).saturating_mul(self.stride);
            let slab = workspace.lend::<T>(
                self.stride + slack..=most.saturating_add(slack),
                super::memory::zeroed,
            )?;
            let added = (slab.vector.len() - slack) / self.stride;
            let start = slab.vector.as_ptr().addr().wrapping_neg() % LINE_BYTES / size_of::<T>();
            self.slabs.push((slab, start..start + added * self.stride));
            self.capacity += added;
        }
        Ok(())
    }

    /// Frees the slabs that hold none of the first `count` columns, and returns how many columns stay.
    pub(crate) fn shrink(&mut self, count: usize) -> usize {
        while let Some(last) = self.slabs.last().map(|(_, used)| used.len() / self.stride)
            && self.capacity - last >= count
        {
            self.slabs.pop();
            self.capacity -= last;
        }
        self.capacity
    }

    /// The columns in `range`.
    pub(crate) fn get(&self, range: Range<usize>) -> Vec<&[T]> {
        let all = self
            .slabs
            .iter()
            .flat_map(|(slab, used)| slab.vector[used.clone()].chunks(self.stride));
        all.take(range.end).skip(range.start).map(|column| &column[..self.rows]).collect()
    }

    /// The columns before `range` to read, and those in it to write.
    pub(crate) fn split(&mut self, range: Range<usize>) -> Parted<'_, T> {
        let (rows, stride) = (self.rows, self.stride);
        let all = self
            .slabs
            .iter_mut()
            .flat_map(|(slab, used)| slab.vector[used.clone()].chunks_mut(stride));
        let mut all = all.map(|column| &mut column[..rows]);
        let before = all.by_ref().take(range.start).map(|column| &*column).collect();
        (before, all.take(range.len()).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shrinking_frees_whole_slabs_and_keeps_the_columns_before() {
        let mut columns = Columns::<f64>::new(4);
        for count in [30, 60, 90] {
            columns.reserve(count, &Workspace::default()).unwrap();
        }
        columns.split(0..90).1.into_iter().zip(0..).for_each(|(column, j)| column.fill(j.into()));
        assert_eq!([90, 61, 60, 31].map(|count| columns.shrink(count)), [90, 90, 60, 60]);
        assert!(columns.get(0..60).into_iter().zip(0..60).all(|(x, j)| x == [f64::from(j); 4]));
        assert_eq!(columns.shrink(0), 0);
    }
}
