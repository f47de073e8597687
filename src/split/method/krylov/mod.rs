//! The matrix-free method. docs/krylov.md explains it as a whole.

mod attempt;
mod border;
mod chebyshev;
mod check;
mod convergence;
mod cost;
mod golub_kahan;
mod lanczos;
mod live;
mod outermost;
mod probe;
mod process;
mod search;
mod submatrix;
#[cfg(test)]
mod tests;
mod width;

pub(crate) use attempt::Krylov;
pub(crate) use chebyshev::{Chebyshev, Interval, distance_bound};
pub(crate) use check::largest_deviation;
pub(crate) use cost::{cost, least_bytes};
pub(crate) use outermost::Outermost;
pub(crate) use search::DEFAULT_MAX_RANK;
