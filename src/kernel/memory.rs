//! Large allocations, and how many of them the machine can take.

use std::cell::{Cell, OnceCell};
use std::rc::Rc;

use nalgebra::DMatrix;

use super::{packing, system};
use crate::error::{Error, Result, StopReason};
use crate::options::Workspace;
use crate::scalar::Scalar;

/// A zeroed vector, or a memory stop where the allocator would abort.
///
/// A large one is untouched memory, so its pages are first written by the threads that use them.
pub(crate) fn zeroed<T: bytemuck::Zeroable>(len: usize) -> Result<Vec<T>> {
    let refused = StopReason::MemoryLimit(len.saturating_mul(size_of::<T>()));
    let mut vector = bytemuck::allocation::try_zeroed_vec(len).map_err(|()| refused)?;
    prefer_huge_pages(&mut vector);
    Ok(vector)
}

/// The bytes of this many entries, or more than any machine has.
pub(crate) fn bytes<T>(rows: usize, columns: usize) -> usize {
    rows.saturating_mul(columns).saturating_mul(size_of::<T>())
}

/// `None` for work that met the memory limit, where the caller has another way.
pub(crate) fn if_it_fits<R>(outcome: Result<R>) -> Result<Option<R>> {
    match outcome {
        Err(Error::Stopped(stopped)) if matches!(stopped.reason, StopReason::MemoryLimit(_)) => {
            Ok(None)
        }
        other => other.map(Some),
    }
}

/// A matrix of zeros, allocated as by [`zeroed`].
pub(crate) fn zero_matrix<T: Scalar>(rows: usize, columns: usize) -> Result<DMatrix<T>> {
    Ok(DMatrix::from_vec(rows, columns, zeroed(rows.saturating_mul(columns))?))
}

/// As [`zero_matrix`], for a call that takes no options: it stays within the default limit.
pub(crate) fn matrix_within_limit<T: Scalar>(rows: usize, columns: usize) -> Result<DMatrix<T>> {
    Budget::new(None).reserve(bytes::<T>(rows, columns))?;
    zero_matrix(rows, columns)
}

/// Asks Linux to back `memory` with 2 MiB pages, which saves 511 page faults in 512.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn prefer_huge_pages<T>(memory: &mut [T]) {
    const HUGE: usize = 2 << 20;
    let (start, bytes) = (memory.as_mut_ptr().cast::<u8>(), size_of_val(memory));
    let skip = start.addr().next_multiple_of(HUGE) - start.addr();
    if bytes >= skip + HUGE {
        // SAFETY: the range lies inside `memory`, and this advice changes neither its contents nor
        // its mapping. A refusal leaves ordinary pages. docs/performance.md gives the gain.
        unsafe {
            libc::madvise(
                start.wrapping_add(skip).cast(),
                (bytes - skip) / HUGE * HUGE,
                libc::MADV_HUGEPAGE,
            )
        };
    }
}

#[cfg(not(target_os = "linux"))]
fn prefer_huge_pages<T>(_: &mut [T]) {}

/// A memory limit, how much of it is taken, and the long vectors that wait to be used again.
#[derive(Clone)]
pub(crate) struct Budget(Rc<Ledger>);

struct Ledger {
    limit: OnceCell<usize>,
    taken: Cell<usize>,
    peak: Cell<usize>,
    /// The user's workspace. It is theirs, so what is idle in it is not counted and not freed.
    kept: Option<Workspace>,
    /// What serves otherwise.
    own: Workspace,
}

/// A part of a [`Budget`], given back when dropped.
pub(crate) struct Claim {
    budget: Budget,
    bytes: usize,
}

impl Budget {
    /// Without a `limit`, the default one. None passes what the address space has room for.
    pub(crate) fn new(limit: Option<usize>) -> Self {
        Self::with_workspace(limit, None)
    }

    /// For memory that has been claimed elsewhere.
    pub(crate) fn unlimited() -> Self {
        Self::of(Some(usize::MAX), None)
    }

    pub(crate) fn with_workspace(limit: Option<usize>, kept: Option<Workspace>) -> Self {
        let limit = match system::address_room() {
            Some(_) => {
                Some(limit.map_or_else(default_limit, |limit| limit.min(mappable() / 4 * 3)))
            }
            None => limit,
        };
        Self::of(limit, kept)
    }

    fn of(limit: Option<usize>, kept: Option<Workspace>) -> Self {
        Self(Rc::new(Ledger {
            limit: limit.map_or_else(OnceCell::new, OnceCell::from),
            taken: Cell::new(0),
            peak: Cell::new(0),
            kept,
            own: Workspace::default(),
        }))
    }

    /// Where long vectors come from.
    pub(crate) fn workspace(&self) -> &Workspace {
        self.0.kept.as_ref().unwrap_or(&self.0.own)
    }

    /// Frees the long vectors that are idle, before work that has no use for them.
    pub(crate) fn free_idle(&self) {
        self.0.own.clear();
    }

    /// A matrix of arbitrary entries that outlives the run, in idle memory if some fits.
    pub(crate) fn result_matrix<T: Scalar>(
        &self,
        rows: usize,
        columns: usize,
    ) -> Result<DMatrix<T>> {
        Ok(DMatrix::from_vec(rows, columns, self.0.own.give(rows.saturating_mul(columns), zeroed)?))
    }

    pub(crate) fn limit(&self) -> usize {
        *self.0.limit.get_or_init(default_limit)
    }

    /// Whether so many bytes in all are within the limit.
    pub(crate) fn admits(&self, bytes: usize) -> bool {
        /// Small runs do not spend time on asking the system for the default limit.
        const SURELY_FREE: usize = 8 << 20;
        (self.0.limit.get().is_none() && bytes <= SURELY_FREE) || bytes <= self.limit()
    }

    /// Whether so many bytes more could be claimed.
    pub(crate) fn has_room(&self, bytes: usize) -> bool {
        self.admits(self.0.taken.get().saturating_add(bytes))
    }

    /// What is not claimed.
    pub(crate) fn free(&self) -> usize {
        self.limit().saturating_sub(self.0.taken.get())
    }

    /// The most that has been taken at once.
    pub(crate) fn peak(&self) -> usize {
        self.0.peak.get()
    }

    /// Holds this much of the limit until the claim is dropped.
    pub(crate) fn reserve(&self, bytes: usize) -> Result<Claim> {
        let mut claim = self.claim();
        claim.resize(bytes).map(|()| claim)
    }

    /// An empty claim.
    pub(crate) fn claim(&self) -> Claim {
        Claim { budget: self.clone(), bytes: 0 }
    }
}

impl Claim {
    pub(crate) fn bytes(&self) -> usize {
        self.bytes
    }

    pub(crate) fn budget(&self) -> &Budget {
        &self.budget
    }

    /// Changes the claim to `bytes`, or gives a memory stop.
    pub(crate) fn resize(&mut self, bytes: usize) -> Result<()> {
        let ledger = &self.budget.0;
        let taken = (ledger.taken.get() - self.bytes).saturating_add(bytes);
        if !self.budget.admits(taken) {
            return Err(StopReason::MemoryLimit(self.budget.limit()).into());
        }
        if ledger.limit.get().is_some_and(|&limit| ledger.own.bytes() > limit - taken) {
            self.budget.free_idle();
        }
        ledger.taken.set(taken);
        ledger.peak.set(ledger.peak.get().max(taken));
        self.bytes = bytes;
        Ok(())
    }

    /// Lowers the claim to at most `bytes`.
    pub(crate) fn lower(&mut self, bytes: usize) {
        let (taken, freed) = (&self.budget.0.taken, self.bytes.saturating_sub(bytes));
        taken.set(taken.get() - freed);
        self.bytes -= freed;
    }

    /// Raises the claim to at least `bytes`.
    pub(crate) fn raise(&mut self, bytes: usize) -> Result<()> {
        if bytes > self.bytes { self.resize(bytes) } else { Ok(()) }
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.lower(0);
    }
}

/// The default memory limit in bytes, as [`Options::max_memory`](crate::Options::max_memory) states it.
pub(crate) fn default_limit() -> usize {
    system::physical_share().min(mappable() / 2)
}

/// The address space that is left once the dense kernels have their buffers.
fn mappable() -> usize {
    // Work that needs the buffers fails when it comes to them.
    let _ = packing::prepare();
    system::address_room().unwrap_or(usize::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_impossible_allocation_is_an_error() {
        assert!(matches!(zeroed::<f64>(usize::MAX / 4), Err(crate::Error::Stopped(_))));
    }
}
