//! Compressed rows with 32-bit indices, and the two ways in which they are built.

use std::borrow::Cow;
use std::ops::Range;

use bytemuck::Zeroable;

use crate::error::Result;
use crate::kernel::{jobs, memory::zeroed};
use crate::scalar::Scalar;

/// No vertex, row or column.
pub(crate) const NONE: u32 = u32::MAX;

/// Entries and rows in one parallel job. It fixes the order of every sum, whatever the threads.
const JOB_SIZE: usize = 1 << 18;

/// A matrix by rows. With `T = ()` it is a list of lists.
#[derive(Clone, Debug)]
pub(crate) struct Csr<'a, T: Clone> {
    /// Row `i` is `starts[i]..starts[i + 1]`, and the first start is 0.
    pub(crate) starts: Vec<usize>,
    pub(crate) indices: Vec<u32>,
    pub(crate) values: Cow<'a, [T]>,
}

impl<T: Copy + Zeroable> Csr<'_, T> {
    /// Sorts the `(row, index, value)` that `items` yields into rows, keeping their order.
    pub(crate) fn group<I>(rows: usize, items: impl Fn() -> I) -> Result<Csr<'static, T>>
    where
        I: Iterator<Item = (u32, u32, T)>,
    {
        // The cursor of row i is starts[i + 1], which ends as the start of row i + 1.
        let mut starts = zeroed::<usize>(rows + 2)?;
        items().for_each(|(row, ..)| starts[row as usize + 2] += 1);
        (2..rows + 2).for_each(|i| starts[i] += starts[i - 1]);
        let count = starts.pop().unwrap_or(0);
        let (mut indices, mut values) = (zeroed(count)?, zeroed(count)?);
        items().for_each(|(row, index, value)| {
            let cursor = &mut starts[row as usize + 1];
            (indices[*cursor], values[*cursor]) = (index, value);
            *cursor += 1;
        });
        Ok(Csr { starts, indices, values: values.into() })
    }

    pub(crate) fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    pub(crate) fn nnz(&self) -> usize {
        self.indices.len()
    }

    #[inline]
    pub(crate) fn span(&self, row: usize) -> Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    /// The indices of one row.
    #[inline]
    pub(crate) fn list(&self, row: usize) -> &[u32] {
        &self.indices[self.span(row)]
    }

    /// The indices and values of one row.
    #[inline]
    pub(crate) fn row(&self, row: usize) -> impl Iterator<Item = (u32, T)> + Clone {
        self.list(row).iter().copied().zip(self.values[self.span(row)].iter().copied())
    }

    /// Every `(row, index, value)`.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (u32, u32, T)> {
        (0..self.rows()).flat_map(|i| self.row(i).map(move |(j, x)| (i as u32, j, x)))
    }

    /// The stored entry at a place, for sorted rows.
    #[inline]
    pub(crate) fn get(&self, row: usize, column: u32) -> Option<T> {
        let at = self.list(row).binary_search(&column).ok()?;
        Some(self.values[self.starts[row] + at])
    }

    /// The transpose of a square matrix. Its rows are sorted.
    pub(crate) fn transpose(&self) -> Result<Csr<'static, T>> {
        Csr::group(self.rows(), || self.entries().map(|(i, j, x)| (j, i, x)))
    }

    /// Consecutive ranges of rows, each about one job's worth.
    pub(crate) fn jobs(&self) -> Vec<Range<usize>> {
        let mut ranges = Vec::new();
        let mut first = 0;
        while first < self.rows() {
            let ahead = &self.starts[first..self.rows().min(first + JOB_SIZE)];
            let count = ahead.partition_point(|&start| start < ahead[0] + JOB_SIZE);
            ranges.push(first..first + count);
            first += count;
        }
        ranges
    }
}

/// Where [`Csr::derive`] collects the rows of one job.
pub(crate) struct Writer<'a, T> {
    indices: &'a mut [u32],
    values: &'a mut [T],
    len: usize,
}

impl<T: Scalar> Writer<'_, T> {
    /// Appends an entry to the current row, unless it is zero.
    #[inline]
    pub(crate) fn push(&mut self, index: u32, value: T) {
        if !value.is_zero() {
            (self.indices[self.len], self.values[self.len]) = (index, value);
            self.len += 1;
        }
    }
}

impl<T: Scalar> Csr<'_, T> {
    /// The matrix whose row `i` is what `write(i, _)` pushes: at most one entry more than here.
    ///
    /// Each job writes into room for its worst case. The pages it does not use are never touched.
    pub(crate) fn derive(
        &self,
        write: impl Fn(usize, &mut Writer<T>) + Sync,
    ) -> Result<Csr<'static, T>> {
        let room = |row: usize| self.starts[row] + row;
        let mut starts = zeroed::<usize>(self.rows() + 1)?;
        let (mut indices, mut values) = (zeroed(room(self.rows()))?, zeroed(room(self.rows()))?);
        let mut rest = (&mut starts[1..], &mut indices[..], &mut values[..]);
        let shares = self.jobs().into_iter().filter_map(|rows| {
            let size = room(rows.end) - room(rows.start);
            let (indices, values) = (rest.1.split_off_mut(..size)?, rest.2.split_off_mut(..size)?);
            Some((rest.0.split_off_mut(..rows.len())?, rows, Writer { indices, values, len: 0 }))
        });
        let written = jobs::map(shares.collect(), |(ends, rows, mut writer)| {
            for (row, end) in rows.clone().zip(ends) {
                write(row, &mut writer);
                *end = writer.len;
            }
            (rows, writer.len)
        });
        let mut count = 0;
        for (rows, len) in written {
            let from = room(rows.start);
            indices.copy_within(from..from + len, count);
            values.copy_within(from..from + len, count);
            starts[rows.start + 1..=rows.end].iter_mut().for_each(|end| *end += count);
            count += len;
        }
        indices.truncate(count);
        values.truncate(count);
        Ok(Csr { starts, indices, values: values.into() })
    }
}
