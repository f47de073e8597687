//! The integration tests, as one binary because linking is slow.

mod gallery;
mod matrix_market;
