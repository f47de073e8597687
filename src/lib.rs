//! Splits a large square operator as Hermitian, skew-Hermitian or unitary plus least rank.
//!
//! Given A, perhaps only through `x ↦ Ax` and `x ↦ A*x`, [`split()`] finds G and B with the fewest
//! columns such that `A − GB*` has the [`Structure`], and a bound on what is left.
//!
//! ```
//! use plusrank::{Options, Structure, gallery};
//!
//! let a = gallery::Random::new(0).colleague::<f64>(4, 250)?; // a sprs matrix of order 1000
//! let found = plusrank::split(&a, Structure::Hermitian, &Options::default())?;
//! assert_eq!((found.rank(), found.k_plus(), found.k_minus()), (8, 8, 8));
//! assert!(found.report().error_bound < 1e-10);
//! let h = found.structured_part(&a); // A − GB* as an operator, never formed
//! # Ok::<(), plusrank::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | pass a matrix or your own products | [`LinearOperator`], [`from_fn`], [`operator`] |
//! | find the structure as well | [`detect`] |
//! | learn whether noisy or badly scaled data has a structure | [`survey()`] |
//! | find a few eigenvalues of a large matrix or pencil | [`eigs()`], [`Eigenproblem`] |
//! | compute all eigenvalues | [`eigenvalues`] |
//! | solve a pencil, a damped vibration or any matrix polynomial | [`polyeig()`], [`MatrixPolynomial`] |
//! | find the roots of a polynomial | [`roots()`] |
//! | find the nearest matrix of a given rank, and its distance | [`nearest()`] |
//! | check anyone's G and B | [`verify()`] |
//! | move between the Hermitian and the unitary structure | [`cayley`] |
//! | set the tolerance or a limit, or watch progress | [`Options`] |
//! | solve with A, or hand its inverse to an eigensolver | [`solve`], [`interop`] |
//! | build or read a matrix | [`gallery`], [`files`], [`matrix_market`] |
//!
//! Parallel work runs in the caller's rayon pool. The same seed and thread count give the same bits.
//!
//! The theory is from "When is a matrix unitary or Hermitian plus low rank?" by Gianna M. Del Corso,
//! Federico Poloni, Leonardo Robol and Raf Vandebril.

// docs/architecture.md gives the order of these layers, and a test holds them to it.
mod compiled;
mod eigen;
mod eigs;
mod error;
pub mod files;
pub mod gallery;
mod kernel;
mod nearest;
pub mod operator;
mod options;
mod polyeig;
mod roots;
mod run;
mod scalar;
pub mod solve;
mod split;
mod structure;
mod survey;

pub use eigen::{Eigenvalues, Eigenvectors, eigenvalues, eigenvectors};
pub use eigs::{Eigenproblem, Wanted, eigs};
pub use error::{
    Eigenpairs, Error, Gap, Incomplete, Obstacle, ProductError, Result, Shortfall, StopReason,
    Stopped,
};
#[doc(inline)]
pub use files::matrix_market;
#[cfg(feature = "mpi")]
pub use mpi;
pub use nearest::{Estimate, Nearest, NearestOperator, nearest};
#[cfg(feature = "mpi")]
#[doc(inline)]
pub use operator::distributed;
#[doc(inline)]
pub use operator::interop;
pub use operator::{Factor, LinearOperator, from_fn, try_from_fn};
pub use options::{Eigensolver, Options, Progress, Workspace};
pub use polyeig::{MatrixPolynomial, polyeig};
pub use roots::{Basis, Roots, roots, roots_of_each};
pub use scalar::Scalar;
#[doc(inline)]
pub use solve::cayley;
pub use split::deviations::Deviations;
pub use split::method::{Attempt, Ending};
pub use split::verify::{Verification, verify};
pub use split::{Counts, Report, Split, count, detect, split};
pub use structure::{Method, Structure};
pub use survey::{Dropped, Location, Mismatch, RankBounds, Reading, Survey, survey};
pub use {nalgebra, num_complex, sprs};

/// Runs the Rust blocks of the README and of docs/ as tests.
#[cfg(doctest)]
mod pages {
    macro_rules! pages {
        ($($name:ident: $path:literal,)*) => {$(
            #[doc = include_str!($path)]
            struct $name;
        )*};
    }
    pages! {
        Readme: "../README.md",
        Eigenvalues: "../docs/eigenvalues.md",
        Eigs: "../docs/eigs.md",
        Files: "../docs/files.md",
        Gallery: "../docs/gallery.md",
        Polyeig: "../docs/polyeig.md",
        Roots: "../docs/roots.md",
        Sparse: "../docs/sparse.md",
        Survey: "../docs/survey.md",
        UsingASplit: "../docs/using-a-split.md",
    }
}
