//! faer's matrices and operators as ours, and ours as faer's.
//!
//! | From | To | By |
//! |---|---|---|
//! | `Mat`, `MatRef` | an operator | passing it as it is |
//! | `SparseColMatRef`, `SparseRowMatRef` | an operator | [`csc`], [`csr`] |
//! | any `BiLinOp` | an operator | [`FromLinOp`] |
//! | an operator | `LinOp` and `BiLinOp` | [`AsLinOp`] |
//!
//! ```
//! use plusrank::{Options, Structure};
//!
//! let a = faer::mat![[2.0, 1.0, 5.0], [1.0, 3.0, 0.0], [0.0, 0.0, 4.0]];
//! assert_eq!(plusrank::split(&a, Structure::Hermitian, &Options::default())?.rank(), 1);
//! # Ok::<(), plusrank::Error>(())
//! ```

mod lin_op;
mod matrices;

pub use lin_op::{AsLinOp, FromLinOp};
pub use matrices::{Sparse, csc, csr};
