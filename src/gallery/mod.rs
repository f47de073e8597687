//! Matrices that are Hermitian or unitary plus low rank, from coefficients or from a seed.
//!
//! A polynomial of degree d is given by its d + 1 coefficients, **lowest degree first, the leading
//! one included**. The eigenvalues of each linearization are its roots.
//!
//! ```
//! use plusrank::gallery;
//!
//! // 6 − 5x + x² = (x − 2)(x − 3)
//! let a = gallery::companion(&[6.0, -5.0, 1.0])?;
//! assert_eq!(a.data(), [5.0, -6.0, 1.0]);
//!
//! let b = gallery::Random::new(7).colleague::<f64>(10, 100)?;
//! assert_eq!(b.shape(), (1000, 1000));
//! # Ok::<(), plusrank::Error>(())
//! ```
//!
//! Sparse results are in CSR form, store no zeros, and take time in proportion to their entries.
//!
//! # Errors
//!
//! [`Error::InvalidArgument`] for coefficients that are missing or not finite, or whose leading one
//! is singular or so small that dividing by it overflows. [`Error::Stopped`], before allocating,
//! for a matrix past the default of [`Options::max_memory`](crate::Options::max_memory), or
//! the limit of [`with_max_memory`].
//!
//! [`Error::InvalidArgument`]: crate::Error::InvalidArgument
//! [`Error::Stopped`]: crate::Error::Stopped

mod fiedler;
mod helmholtz;
mod monic;
mod random;
mod recurrence;
mod storage;

pub use fiedler::{fiedler, pentadiagonal_fiedler};
pub use helmholtz::helmholtz;
pub use random::Random;
pub use recurrence::{block_colleague, block_companion, colleague, companion};
pub use storage::with_max_memory;
