//! What one call owns: its options, its memory, and how far it has come.

use std::cell::Cell;

use crate::error::Result;
use crate::kernel::memory::{Budget, Claim};
use crate::options::{Options, Progress};
use crate::structure::{Method, Structure};

pub(super) struct Call<'a> {
    pub(super) options: &'a Options,
    pub(super) budget: Budget,
    /// The ε of the caller's scalar type.
    pub(super) epsilon: f64,
    /// The structure in use, and the method that found it.
    pub(super) stage: Cell<(Structure, Method)>,
    pub(super) products: Cell<usize>,
    /// The eigenvalues of the blocks that are done.
    pub(super) finished: Cell<usize>,
}

impl<'a> Call<'a> {
    pub(super) fn new(options: &'a Options, epsilon: f64) -> Self {
        Self {
            options,
            budget: Budget::new(options.max_memory),
            epsilon,
            stage: Cell::new((Structure::Hermitian, Method::Dense)),
            products: Cell::new(0),
            finished: Cell::new(0),
        }
    }

    /// Holds this much of the memory limit until the claim is dropped.
    pub(super) fn claim(&self, bytes: usize) -> Result<Claim> {
        let mut claim = self.budget.claim();
        claim.resize(bytes).map(|()| claim)
    }

    /// Tells the observer that this many eigenvalues of the current block have converged.
    pub(super) fn observe(&self, converged: usize) -> Result<()> {
        let ((structure, method), products) = (self.stage.get(), self.products.get());
        let eigenvalues = Some(self.finished.get() + converged);
        self.options.observe(Progress { structure, method, basis: 0, products, eigenvalues })
    }
}

/// The bytes of this many entries, or more than any machine has.
pub(super) fn bytes<T>(rows: usize, columns: usize) -> usize {
    rows.saturating_mul(columns).saturating_mul(size_of::<T>())
}
