//! The three methods. Each estimates its cost, and makes an attempt within a budget.
//!
//! None calls another. Costs are in multiplications at the speed of a large dense product, and only
//! their ratios matter: a wrong one costs time, and never changes a rank.

pub(crate) mod dense;
pub(crate) mod factor;
pub(crate) mod krylov;
pub(crate) mod sparse;

use crate::error::{Error, Result, StopReason};
use crate::operator::Storage;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::structure::{Method, Structure};

/// All the work of one method on one structure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Attempt {
    /// The structure tried.
    pub structure: Structure,
    /// The method. Counting a window of lines is part of [`Method::Sparse`].
    pub method: Method,
    /// How it ended.
    pub ending: Ending,
    /// The structure's least rank was then known to be at least this.
    pub rank_at_least: usize,
}

/// How an attempt ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Ending {
    /// It found the least rank.
    Finished,
    /// Another attempt was cheaper, or the structure could no longer win.
    SetAside,
    /// It met a limit.
    Stopped(StopReason),
    /// Its rounding errors would be as large as the absolute tolerance.
    Unresolved,
}

impl Ending {
    /// A limit that was met anywhere within an attempt ends the attempt, and not the call.
    pub(crate) fn of(outcome: Result<Self>) -> Result<Self> {
        match outcome {
            Err(Error::Stopped(stopped)) => Ok(Self::Stopped(stopped.reason)),
            other => other,
        }
    }
}

/// The cost of one product with the run's operator.
pub(crate) fn product_cost<T: Scalar>(run: &Run<'_, T>) -> f64 {
    /// A sparse entry waits on its index and on memory.
    const SPARSE_ENTRY: f64 = 10.0;
    /// A dense entry waits on memory, since blocks are narrow.
    const DENSE_ENTRY: f64 = 2.0;
    /// A user's operator is taken to be like a stencil with this many points.
    const STENCIL: f64 = 5.0;
    let n = run.rows.global as f64;
    match run.operator.affine().storage {
        Storage::Sparse(entries) => SPARSE_ENTRY * entries.values().len() as f64,
        Storage::Products => SPARSE_ENTRY * STENCIL * n,
        _ => DENSE_ENTRY * n * n,
    }
}
