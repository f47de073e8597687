//! Solves with an operator that has been split, for linear systems and for eigensolvers.
//!
//! A stored matrix gets a sparse or dense LU factorization, in which dense rows and columns cause no
//! fill. Where there are only products, or factors would cost more, the split does the work.
//! With `A − zI = M + GB*`, where `M = H − zI` is the shifted structured part, the Woodbury identity
//! gives `(A − zI)⁻¹ = M⁻¹ − M⁻¹G S⁻¹ B*M⁻¹` through the k × k Schur complement `S = I + B*M⁻¹G`.
//! Solves with M are cheap: a unitary M is inverted by its adjoint, and every structure has a
//! three-term recurrence for every shift.
//!
//! ```
//! use plusrank::nalgebra::DVector;
//! use plusrank::num_complex::Complex64;
//! use plusrank::solve::SolveOptions;
//! use plusrank::{Options, gallery};
//!
//! let a = gallery::Random::new(0).colleague::<f64>(2, 200)?;
//! let found = plusrank::detect(&a, &Options::default())?;
//! let z = Complex64::new(0.3, 0.1);
//! let inverse = found.shift_invert(&a, z, &SolveOptions::default())?; // (A − zI)⁻¹
//! let x = inverse.solve(&DVector::from_element(400, Complex64::ONE))?;
//! assert_eq!(x.len(), 400);
//! # Ok::<(), plusrank::Error>(())
//! ```
//!
//! | To get | Use |
//! |---|---|
//! | `A⁻¹` | [`Split::inverse`](crate::Split::inverse) |
//! | `(A − zI)⁻¹` | [`Split::shift_invert`](crate::Split::shift_invert) |
//! | the same with your own solver for `H − zI` | [`Split::shift_invert_with`](crate::Split::shift_invert_with) |
//! | the same with your own preconditioner | [`Split::shift_invert_preconditioned`](crate::Split::shift_invert_preconditioned) |
//! | `(A − iI)(A + iI)⁻¹` | [`Split::cayley`](crate::Split::cayley) |
//! | `A − A* = FG*` | [`Split::short_recurrence_form`](crate::Split::short_recurrence_form) |

#[doc(hidden)]
pub mod cayley;
mod choice;
pub(crate) mod direct;
mod form;
pub(crate) mod gmres;
mod inverse;
mod options;
mod packed;
mod refine;
mod routines;
mod shift;
mod symmlq;
mod system;
mod woodbury;

pub use cayley::operator::Cayley;
pub use inverse::{BuiltIn, Inverse};
pub use options::SolveOptions;
pub(crate) use routines::Routines;
pub use shift::Shift;
