//! Storage for the gallery's matrices, checked against the memory limit.

use std::cell::Cell;

use nalgebra::DMatrix;
use sprs::CsMat;

use crate::error::{Result, StopReason};
use crate::kernel::memory;
use crate::scalar::Scalar;

thread_local! {
    /// The limit of the innermost [`with_max_memory`] on this thread.
    static LIMIT: Cell<Option<usize>> = const { Cell::new(None) };
}

/// Calls `build`, in which the gallery may take this many bytes in place of the default limit.
///
/// ```
/// use plusrank::{Error, gallery};
///
/// let build = || gallery::Random::new(0).colleague::<f64>(10, 1000);
/// assert!(matches!(gallery::with_max_memory(1 << 20, build), Err(Error::Stopped(_))));
/// assert!(gallery::with_max_memory(4 << 20, build).is_ok());
/// ```
pub fn with_max_memory<R>(bytes: usize, build: impl FnOnce() -> R) -> R {
    struct Restore(Option<usize>);

    impl Drop for Restore {
        fn drop(&mut self) {
            LIMIT.set(self.0);
        }
    }
    let _outer = Restore(LIMIT.replace(Some(bytes)));
    build()
}

/// Fails unless `bytes` are within the memory limit. As a float, a size can't overflow.
pub(super) fn check_memory(bytes: f64) -> Result<()> {
    // No allocation can pass `isize::MAX`, and below it no size overflows.
    let limit = LIMIT.get().unwrap_or_else(memory::default_limit).min(isize::MAX as usize);
    if bytes <= limit as f64 { Ok(()) } else { Err(StopReason::MemoryLimit(limit).into()) }
}

/// The bytes of `count` values.
pub(super) fn bytes_of<T>(count: f64) -> f64 {
    count * size_of::<T>() as f64
}

/// A dense matrix of zeros, whose size the caller has checked.
pub(super) fn zeros<T: Scalar>(rows: usize, columns: usize) -> Result<DMatrix<T>> {
    Ok(DMatrix::from_vec(rows, columns, memory::zeroed(rows * columns)?))
}

/// A square CSR matrix that is being filled row by row, each from left to right.
pub(super) struct Rows<T> {
    pointers: Vec<usize>,
    columns: Vec<usize>,
    values: Vec<T>,
}

impl<T: Scalar> Rows<T> {
    /// Room for `order` rows and `entries` entries, if that fits beside `other` bytes.
    pub(super) fn new(order: f64, entries: f64, other: f64) -> Result<Self> {
        check_memory(bytes_of::<usize>(order + entries) + bytes_of::<T>(entries) + other)?;
        let mut pointers = with_capacity(order as usize + 1)?;
        pointers.push(0);
        let entries = entries as usize;
        Ok(Self { pointers, columns: with_capacity(entries)?, values: with_capacity(entries)? })
    }

    /// Appends an entry to the current row, unless it is zero.
    #[inline]
    pub(super) fn push(&mut self, column: usize, value: T) {
        if !value.is_zero() {
            self.columns.push(column);
            self.values.push(value);
        }
    }

    #[inline]
    pub(super) fn end_row(&mut self) {
        self.pointers.push(self.columns.len());
    }

    pub(super) fn finish(self) -> CsMat<T> {
        let n = self.pointers.len() - 1;
        CsMat::new((n, n), self.pointers, self.columns, self.values)
    }
}

fn with_capacity<T: bytemuck::Zeroable>(capacity: usize) -> Result<Vec<T>> {
    let mut vector = memory::zeroed(capacity)?;
    vector.clear();
    Ok(vector)
}
