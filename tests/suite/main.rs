//! The integration tests, as one binary because linking is slow.

mod cayley;
mod gallery;
mod matrix_market;
#[cfg(feature = "cli")]
mod plot;
mod sparse;
