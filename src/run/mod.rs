//! What one call owns: its operator and options, its budgets, its random vectors and its observer.

mod adjoint;
pub(crate) mod basis;
mod norm;
pub(crate) mod parts;
mod products;
mod random;
mod scale;
mod wide;

use std::cell::Cell;

use nalgebra::DMatrix;

use crate::error::{Error, Result, StopReason};
use crate::kernel::memory::{self, Budget, Claim};
use crate::operator::Operator;
use crate::operator::rows::Rows;
use crate::operator::stored;
use crate::options::{Options, Progress};
use crate::scalar::Scalar;
use crate::structure::{Method, Structure};
pub(crate) use adjoint::ADJOINT_WIDTH;
use norm::NormEstimate;
pub(crate) use norm::{norm_after_steps, power_method};
pub(crate) use products::Multiplier;
pub(crate) use random::RandomVectors;
pub(crate) use wide::{Entries, Wide};

/// No machine holds one vector that is longer, and up to here its size in bytes can't overflow.
const MOST_ROWS: u64 = 1 << 48;

/// What the attempts of one call share.
pub(crate) struct Run<'a, T: Scalar> {
    pub(crate) operator: Operator<'a, T>,
    pub(crate) multiplier: Multiplier<'a, T>,
    pub(crate) options: &'a Options,
    pub(crate) rows: Rows<'a>,
    pub(crate) budget: Budget,
    /// Vectors sent through A plus vectors sent through A*.
    pub(crate) products: usize,
    pub(crate) max_products: usize,
    pub(crate) random: RandomVectors,
    /// The structure and the method that the observer last heard of.
    pub(crate) stage: Cell<(Structure, Method)>,
    /// The eigenvalues of the blocks that are done.
    pub(crate) finished: usize,
    norm: NormEstimate<T>,
    adjoint_checked: bool,
}

impl<'a, T: Scalar> Run<'a, T> {
    pub(crate) fn new(operator: Operator<'a, T>, options: &'a Options) -> Result<Self> {
        let rows = Rows::of(operator.dim(), operator.processes());
        rows.agree(options.validate::<T>().and_then(|()| operator.check()))?;
        rows.expect_same("options", &options.numbers::<T>())?;
        let limit = rows.memory_limit(options.max_memory);
        let budget = Budget::with_workspace(limit, options.workspace.clone());
        if rows.most as u64 > MOST_ROWS {
            return Err(StopReason::MemoryLimit(budget.limit()).into());
        }
        Ok(Self {
            operator,
            multiplier: Multiplier::new(operator),
            options,
            rows,
            norm: NormEstimate::new(&budget),
            budget,
            products: 0,
            stage: Cell::new((Structure::Hermitian, Method::Dense)),
            finished: 0,
            max_products: options.max_products.unwrap_or(usize::MAX),
            random: RandomVectors::new::<T>(options.seed, &rows),
            // Both products of a stored matrix are ours.
            adjoint_checked: operator.storage().is_stored(),
        })
    }

    /// Does `work` on a related operator, within this run's budgets, and with its `norm` if that is known.
    pub(crate) fn on<W: Scalar, R>(
        &mut self,
        operator: Operator<'_, W>,
        options: &Options,
        norm: Option<f64>,
        work: impl FnOnce(&mut Run<'_, W>) -> Result<R>,
    ) -> Result<R> {
        let mut inner = Run::new(operator, options)?;
        inner.budget = self.budget.clone();
        (inner.products, inner.max_products) = (self.products, self.max_products);
        inner.adjoint_checked |= self.adjoint_checked;
        inner.random.continue_from(&self.random);
        inner.norm = NormEstimate::new(&self.budget);
        norm.into_iter().for_each(|norm| inner.norm.settle_at(norm));
        let outcome = work(&mut inner);
        self.products = inner.products;
        self.random.continue_from(&inner.random);
        outcome
    }

    /// Some blocks of zeros of this `width`, within the memory limit.
    pub(crate) fn blocks<const COUNT: usize>(
        &self,
        width: usize,
    ) -> Result<([DMatrix<T>; COUNT], Claim)> {
        let (mut blocks, mut claim) =
            ([(); COUNT].map(|()| DMatrix::zeros(0, 0)), self.budget.claim());
        claim.resize(self.rows.most.saturating_mul(COUNT * width * size_of::<T>()))?;
        self.budget.free_idle();
        for block in &mut blocks {
            *block = self.rows.agree(memory::zero_matrix(self.rows.local, width))?;
        }
        Ok((blocks, claim))
    }

    /// Tells the observer, and fails on every process if it asks to stop on one.
    pub(crate) fn observe(&self, structure: Structure, method: Method, basis: usize) -> Result<()> {
        self.stage.set((structure, method));
        self.tell(basis, None)
    }

    /// Tells the observer that this many eigenvalues of the current block have converged.
    pub(crate) fn observe_values(&self, converged: usize) -> Result<()> {
        self.tell(0, Some(self.finished + converged))
    }

    /// Tells the observer that this many eigenpairs have converged, in a Krylov `basis` of this size.
    pub(crate) fn observe_pairs(&self, basis: usize, converged: usize) -> Result<()> {
        self.stage.set((self.stage.get().0, Method::Krylov));
        self.tell(basis, Some(converged))
    }

    fn tell(&self, basis: usize, eigenvalues: Option<usize>) -> Result<()> {
        let ((structure, method), products) = (self.stage.get(), self.products);
        let progress = Progress { structure, method, basis, products, eigenvalues };
        self.rows.agree(self.options.observe(progress))
    }

    /// Adds what the run knows to an error on its way out.
    pub(crate) fn explain(&self, error: Error) -> Error {
        match error {
            Error::NonFiniteProduct => {
                let named = stored::non_finite_entry(self.operator)
                    .map_or(Ok(()), |(row, column)| Err(Error::NonFiniteEntry { row, column }));
                self.rows.agree(named).err().unwrap_or(error)
            }
            Error::Stopped(mut stopped) => {
                stopped.products = self.products;
                Error::Stopped(stopped)
            }
            other => other,
        }
    }
}
