//! Operators from and for other crates. Each is behind a feature of its name, off by default.
//!
//! | Feature | What it adds |
//! |---|---|
//! | `faer` | `Mat` and `MatRef` as operators, and `interop::faer`: sparse matrices, and `LinOp` in both directions. |
//! | `nalgebra-sparse` | `interop::nalgebra_sparse`: CSR and CSC matrices as operators. |
//! | `ndarray` | Two-dimensional arrays and views of any layout as operators. |
//!
//! A sparse matrix becomes a sprs matrix over the same storage, so it gets the same kernels and
//! the same methods.

#[cfg(any(feature = "faer", feature = "ndarray"))]
mod dense;
#[cfg(feature = "faer")]
pub mod faer;
#[cfg(feature = "nalgebra-sparse")]
pub mod nalgebra_sparse;
#[cfg(feature = "ndarray")]
mod ndarray;
