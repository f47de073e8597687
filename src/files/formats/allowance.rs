//! The memory that reading one file may take.

use std::io::Read;

use super::{ReadErrorKind, Result};
use crate::kernel::memory;

/// Counts every allocation whose size a file dictates, before it is made.
pub(super) struct Allowance {
    limit: usize,
    taken: u64,
}

impl Allowance {
    pub(super) fn new(limit: usize) -> Self {
        Self { limit, taken: 0 }
    }

    /// Counts `count` values, or fails if they pass the limit.
    pub(super) fn take<T>(&mut self, count: u64) -> Result<()> {
        self.taken = self.taken.saturating_add(count.saturating_mul(size_of::<T>() as u64));
        let most = self.limit.min(isize::MAX as usize) as u64;
        if self.taken <= most { Ok(()) } else { Err(self.refusal()) }
    }

    /// Zeros, whose pages stay untouched until the file proves to have the data for them.
    pub(super) fn zeros<T: bytemuck::Zeroable>(&mut self, count: u64) -> Result<Vec<T>> {
        self.take::<T>(count)?;
        memory::zeroed(count as usize).map_err(|_| self.refusal())
    }

    /// Makes room for `length` values in a vector that holds fewer.
    pub(super) fn grow<T>(&mut self, vector: &mut Vec<T>, length: usize) -> Result<()> {
        let more = length - vector.len();
        self.take::<T>(more as u64)?;
        vector.try_reserve(more).map_err(|_| self.refusal())
    }

    /// All of `input`, for a format that can't be read in one pass.
    pub(super) fn hold(&mut self, input: &mut dyn Read) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        input.take((self.limit as u64).saturating_add(1)).read_to_end(&mut bytes)?;
        self.take::<u8>(bytes.len() as u64)?;
        bytes.shrink_to_fit();
        Ok(bytes)
    }

    pub(super) fn refusal(&self) -> ReadErrorKind {
        ReadErrorKind::MemoryLimit { needed: self.taken, limit: self.limit }
    }
}
