//! The matrix-free method. docs/krylov.md explains it as a whole.

mod basis;
mod chebyshev;
mod check;
mod convergence;
mod golub_kahan;
mod gram;
mod lanczos;
mod norm;
mod outermost;
mod probe;
mod process;
mod run;
mod search;
#[cfg(test)]
mod tests;

pub(crate) use basis::Basis;
pub(crate) use chebyshev::{Chebyshev, Interval, distance_bound};
pub(crate) use check::largest_deviation;
pub(crate) use gram::Gram;
pub(crate) use outermost::Outermost;
pub(crate) use run::Run;
pub(crate) use search::{DEFAULT_MAX_RANK, Search};
