//! The matrix-free method. docs/krylov.md explains it as a whole.

mod basis;
mod check;
mod golub_kahan;
mod gram;
mod lanczos;
mod norm;
mod probe;
mod process;
mod run;
mod search;

pub(crate) use check::largest_deviation;
pub(crate) use run::Run;
pub(crate) use search::{DEFAULT_MAX_RANK, Search};
