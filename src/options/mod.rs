//! The settings that every entry point takes.

mod eigensolver;
mod names;
mod workspace;

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

pub use eigensolver::Eigensolver;
pub(crate) use workspace::Loan;
pub use workspace::Workspace;

use crate::error::{Error, Result, StopReason};
use crate::scalar::Scalar;
use crate::structure::{Method, Structure};

/// The widest block that [`Options::block_width`] takes.
const MAX_BLOCK_WIDTH: usize = 1024;

type Observer = dyn Fn(&Progress) -> ControlFlow<()> + Send + Sync;

/// Settings for a run. The defaults need no tuning.
///
/// ```
/// use plusrank::{Method, Options};
///
/// let options = Options::default().tolerance(1e-8).method(Method::Krylov).max_rank(50);
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Options {
    pub(crate) method: Method,
    pub(crate) tolerance: Option<f64>,
    pub(crate) absolute_tolerance: Option<f64>,
    pub(crate) eigensolver: Eigensolver,
    pub(crate) seed: u64,
    pub(crate) max_rank: Option<usize>,
    pub(crate) max_products: Option<usize>,
    pub(crate) max_memory: Option<usize>,
    pub(crate) block_width: Option<usize>,
    pub(crate) workspace: Option<Workspace>,
    observer: Option<Arc<Observer>>,
}

/// How far a run has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The structure being tried.
    pub structure: Structure,
    /// The method at work.
    pub method: Method,
    /// Vectors in the Krylov basis. A finished split has a few more than `k₊ + k₋`.
    pub basis: usize,
    /// Vectors sent through A plus vectors sent through A*.
    pub products: usize,
    /// The eigenvalues or eigenvectors that are done, once the work on them has begun.
    pub eigenvalues: Option<usize>,
}

impl Options {
    /// The method. The default is [`Method::Auto`].
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Deviations up to this fraction of the *scale* count as zero.
    ///
    /// The scale is `‖A‖₂`, or `max(1, ‖A‖₂)` for the unitary structure, estimated within a factor
    /// of 2. The tolerance must be below 1 and at least the scalar type's ε. The default is 1e-12
    /// in double precision and 1e-4 in single.
    pub fn tolerance(self, relative: f64) -> Self {
        Self { tolerance: Some(relative), absolute_tolerance: None, ..self }
    }

    /// Deviations up to this positive number count as zero, whatever the scale. It replaces
    /// [`tolerance`](Self::tolerance), and a [`survey`](crate::survey()) suggests one.
    ///
    /// Stored entries give `A ∓ A*` exactly, so it may be far under the rounding errors of A's largest
    /// entries. If no method can resolve it, the error is [`Error::InvalidArgument`].
    pub fn absolute_tolerance(self, absolute: f64) -> Self {
        Self { tolerance: None, absolute_tolerance: Some(absolute), ..self }
    }

    /// The solver of [`eigenvalues`](crate::eigenvalues). The default is [`Eigensolver::Auto`].
    pub fn eigensolver(self, eigensolver: Eigensolver) -> Self {
        Self { eigensolver, ..self }
    }

    /// The seed of the random vectors, 0 by default. The same seed and thread count give the same bits.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Stops once the rank is known to be above this.
    ///
    /// By default the Krylov method stops above 2000, and the other methods have no rank limit.
    pub fn max_rank(self, rank: usize) -> Self {
        Self { max_rank: Some(rank), ..self }
    }

    /// Stops before more vectors than this have gone through A and A* together.
    pub fn max_products(self, count: usize) -> Self {
        Self { max_products: Some(count), ..self }
    }

    /// Stops before the run's own memory, the result included, would pass this many bytes.
    ///
    /// The default on Linux is half of what the machine or any control group around the process
    /// allows, half of what `ulimit -v` or `-d` leaves, and at most three quarters of what is free.
    /// Elsewhere it is 4 GiB.
    pub fn max_memory(self, bytes: usize) -> Self {
        Self { max_memory: Some(bytes), ..self }
    }

    /// Fixes the width of the Krylov blocks, from 1 to 1024. Width 1 gives the paper's algorithms.
    ///
    /// By default the width follows the rank found so far.
    pub fn block_width(self, width: usize) -> Self {
        Self { block_width: Some(width), ..self }
    }

    /// Takes the Krylov method's long vectors from this [`Workspace`], and leaves them there for
    /// the next call. What is idle in it does not count toward [`max_memory`](Self::max_memory).
    pub fn workspace(self, workspace: &Workspace) -> Self {
        Self { workspace: Some(workspace.clone()), ..self }
    }

    /// Calls `observer` on the calling thread before every step. It can end the run with
    /// [`ControlFlow::Break`], which gives [`StopReason::Cancelled`].
    pub fn observer(
        self,
        observer: impl Fn(&Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        Self { observer: Some(Arc::new(observer)), ..self }
    }

    /// The seed and the observer, for a step of a call that has these `bytes` left for it.
    pub(crate) fn for_inner_call(&self, bytes: usize) -> Self {
        Self { seed: self.seed, observer: self.observer.clone(), ..Self::default() }
            .max_memory(bytes)
    }

    /// The relative tolerance in force for the scalar type `T`.
    pub(crate) fn relative_tolerance<T: Scalar>(&self) -> f64 {
        self.tolerance.unwrap_or(if T::IS_DOUBLE { 1e-12 } else { 1e-4 })
    }

    /// The absolute tolerance in force for this `scale`.
    pub(crate) fn threshold<T: Scalar>(&self, scale: f64) -> f64 {
        self.absolute_tolerance.unwrap_or(self.relative_tolerance::<T>() * scale)
    }

    /// The settings that steer a run, for comparing them between processes.
    pub(crate) fn numbers<T: Scalar>(&self) -> Vec<f64> {
        let limits = [self.max_rank, self.max_products, self.block_width];
        let limits = limits.map(|limit| limit.map_or(-1.0, |limit| limit as f64));
        [self.relative_tolerance::<T>(), self.threshold::<T>(0.0), self.method as u8 as f64]
            .into_iter()
            .chain(limits)
            .collect()
    }

    /// Tells the observer, and fails if it asks to stop.
    pub(crate) fn observe(&self, progress: Progress) -> Result<()> {
        match self.observer.as_ref().map(|observer| observer(&progress)) {
            Some(ControlFlow::Break(())) => Err(StopReason::Cancelled.into()),
            _ => Ok(()),
        }
    }

    /// Fails on a setting that makes no sense for the scalar type `T`. Every entry point calls it first.
    pub fn validate<T: Scalar>(&self) -> Result<()> {
        check_relative_tolerance::<T>(self.relative_tolerance::<T>())?;
        if let Some(absolute) = self.absolute_tolerance.filter(|x| !(x.is_normal() && *x > 0.0)) {
            let reason = format!("{absolute:e} is not a positive, normal number");
            return Err(Error::invalid("absolute tolerance", reason));
        }
        match self.block_width {
            Some(width) if !(1..=MAX_BLOCK_WIDTH).contains(&width) => Err(Error::invalid(
                "block width",
                format!("{width} is not between 1 and {MAX_BLOCK_WIDTH}"),
            )),
            _ => Ok(()),
        }
    }
}

/// Fails unless a relative tolerance is below 1 and at least the scalar type's ε.
pub(crate) fn check_relative_tolerance<T: Scalar>(tolerance: f64) -> Result<()> {
    if (T::EPSILON..1.0).contains(&tolerance) {
        return Ok(());
    }
    let reason = format!("{tolerance:e} is not between the precision, {:.1e}, and 1", T::EPSILON);
    Err(Error::invalid("tolerance", reason))
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("method", &self.method)
            .field("tolerance", &self.tolerance)
            .field("absolute_tolerance", &self.absolute_tolerance)
            .field("eigensolver", &self.eigensolver)
            .field("seed", &self.seed)
            .field("max_rank", &self.max_rank)
            .field("max_products", &self.max_products)
            .field("max_memory", &self.max_memory)
            .field("block_width", &self.block_width)
            .field("workspace", &self.workspace)
            .field("observed", &self.observer.is_some())
            .finish()
    }
}
