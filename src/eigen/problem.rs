//! One irreducible matrix, and what several forms want to know of it.

use std::cell::{Cell, OnceCell};

use num_complex::Complex64 as C64;

use super::balance::Balance;
use super::matrix::Matrix;
use super::symmetry;
use crate::error::{Error, Result};
use crate::kernel::memory::Claim;
use crate::roots::{self, Approximation, Evaluator, Watch};
use crate::run::Run;

pub(super) struct Problem<'a> {
    pub(super) given: &'a Matrix,
    /// A similar matrix that is far nearer to normal, if there is one.
    evened: Option<(Matrix, Claim)>,
    balance: OnceCell<Balance>,
    /// The most values that the observer has heard of. A later attempt takes none back.
    reported: Cell<usize>,
}

impl<'a> Problem<'a> {
    /// A caller's split holds only for the matrix as it is, which then `may_change` not.
    pub(super) fn new(given: &'a Matrix, may_change: bool, run: &Run<'_, C64>) -> Result<Self> {
        let evened = match may_change.then(|| symmetry::evened(given)).flatten() {
            Some(matrix) => Some((matrix, run.budget.reserve(given.bytes())?)),
            None => None,
        };
        Ok(Self { given, evened, balance: OnceCell::new(), reported: Cell::new(0) })
    }

    pub(super) fn matrix(&self) -> &Matrix {
        self.evened.as_ref().map_or(self.given, |evened| &evened.0)
    }

    /// It is found on first use, since a polynomial has no need of it.
    pub(super) fn balance(&self, run: &Run<'_, C64>) -> Result<&Balance> {
        if self.balance.get().is_none() {
            run.budget.reserve(self.given.bytes())?;
        }
        let balance = self.balance.get_or_init(|| Balance::new(self.matrix()));
        match balance.norm_before.is_finite() {
            true => Ok(balance),
            false => Err(Error::invalid("matrix", "its norm is near overflow; scale it down")),
        }
    }

    pub(super) fn observe(&self, converged: usize, run: &Run<'_, C64>) -> Result<()> {
        self.reported.set(self.reported.get().max(converged));
        run.observe_values(self.reported.get())
    }
}

/// What one attempt on a problem works with.
#[derive(Clone, Copy)]
pub(super) struct Attempt<'a, 'r> {
    pub(super) problem: &'a Problem<'a>,
    pub(super) run: &'a Run<'r, C64>,
    /// The evaluations for each value after which it gives up.
    pub(super) patience: usize,
}

impl Attempt<'_, '_> {
    pub(super) fn watch<R>(self, work: impl FnOnce(Watch<'_>) -> R) -> R {
        let observe = &|converged| self.problem.observe(converged, self.run);
        work(Watch { patience: self.patience, observe })
    }

    /// The project's one iteration, on the `values` that have not converged.
    pub(super) fn iterate(self, p: &mut dyn Evaluator, values: &mut [Approximation]) -> Result<()> {
        self.watch(|watch| roots::find(p, values, watch))
    }
}
