//! Splits a square operator as Hermitian, skew-Hermitian or unitary plus least rank.

mod error;
pub mod gallery;
mod kernel;
pub mod matrix_market;
mod options;
mod scalar;
mod structure;

pub use error::{Error, Gap, ProductError, Result, StopReason, Stopped};
pub use options::{Options, Progress};
pub use scalar::Scalar;
pub use structure::{Method, Structure};
pub use {nalgebra, num_complex, sprs};
