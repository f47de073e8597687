//! A few eigenvalues of a large matrix or pencil, with their vectors.
//!
//! `transform` makes the wanted values the dominant ones of an operator, `krylov_schur` or `dense`
//! finds them there, and `search` judges each by its residual and moves a shift that is too near.

mod dense;
mod krylov_schur;
mod search;
mod transform;
mod wanted;

use std::fmt;

pub use wanted::Wanted;

use crate::compiled::Compiled;
use crate::error::{Eigenpairs, Result};
use crate::operator::LinearOperator;
use crate::options::Options;
use crate::run::Wide;

/// Finds `count` eigenvalues of A, nearest a target or at an end of the spectrum, with their vectors.
///
/// A repeated value comes as often as it is repeated, and the target may be an eigenvalue. For a
/// target, a stored matrix is factored and an operator is solved with iteratively. An
/// [`Eigenproblem`] takes a mass matrix or your own solver too.
///
/// Each pair has a residual of at most `tolerance · (‖A‖ + |λ| ‖M‖)`, by default with 1e-12, or 1e-5
/// in single precision. The products stop at 20000 + 200 · `count` by default, where a solve counts as one.
///
/// ```
/// use plusrank::num_complex::Complex64;
/// use plusrank::{Options, Wanted, gallery};
///
/// // The roots of x¹⁰⁰⁰⁰ − 1 that are nearest to i.
/// let mut coefficients = vec![0.0; 10_001];
/// (coefficients[0], coefficients[10_000]) = (-1.0, 1.0);
/// let a = gallery::companion(&coefficients)?;
/// let found = plusrank::eigs(&a, 3, Wanted::Near(Complex64::I), &Options::default())?;
/// assert!((found.values[0] - Complex64::I).norm() < 1e-13);
/// assert_eq!(found.vectors.shape(), (10_000, 3));
/// # Ok::<(), plusrank::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::Incomplete`](crate::Error::Incomplete) at a limit or a cancel, or if too few values are
/// finite. It holds the pairs that have converged. Any other error names a fault in the input, or an
/// iterative solve that failed.
pub fn eigs<A: LinearOperator + ?Sized>(
    a: &A,
    count: usize,
    wanted: Wanted,
    options: &Options,
) -> Result<Eigenpairs> {
    Eigenproblem::new(&a)?.eigs(count, wanted, options)
}

/// The problem `Ax = λMx`, for [`eigs`](Self::eigs). Its operators may have different scalar types.
///
/// ```
/// use plusrank::nalgebra::{DMatrix, DVector};
/// use plusrank::{Eigenproblem, Options, Wanted};
///
/// // The last node has no mass, so one eigenvalue is infinite.
/// let stiffness = DMatrix::from_diagonal(&DVector::from_vec(vec![2.0, 6.0, 1.0]));
/// let mass = DMatrix::from_diagonal(&DVector::from_vec(vec![2.0, 2.0, 0.0]));
/// let problem = Eigenproblem::new(&stiffness)?.mass(&mass)?;
/// let found = problem.eigs(2, Wanted::Near(0.0.into()), &Options::default())?;
/// assert!((found.values[0] - 1.0).norm() < 1e-14 && (found.values[1] - 3.0).norm() < 1e-14);
/// # Ok::<(), plusrank::Error>(())
/// ```
#[must_use]
pub struct Eigenproblem<'a> {
    a: Wide<'a>,
    mass: Option<Wide<'a>>,
    solver: Option<Wide<'a>>,
}

impl<'a> Eigenproblem<'a> {
    /// The problem `Ax = λx`. Fails unless A is square and on one process.
    pub fn new<A: LinearOperator>(a: &'a A) -> Result<Self> {
        Ok(Self { a: A::Scalar::compiled_widen(a)?, mass: None, solver: None })
    }

    /// Sets M, which may be singular and need not be Hermitian. Fails unless it has the order of A.
    pub fn mass<M: LinearOperator>(self, mass: &'a M) -> Result<Self> {
        let mass = M::Scalar::compiled_widen(mass)?
            .of_order("the order of the mass matrix", self.a.order)?;
        Ok(Self { mass: Some(mass), ..self })
    }

    /// Takes the products of `solver` for `(A − σM)⁻¹` at the target σ, or for `M⁻¹` at an end of the
    /// spectrum, in place of the built-in solves.
    ///
    /// Its answers are checked and improved by GMRES, so a preconditioner will do. No adjoint is used.
    pub fn solver<S: LinearOperator>(self, solver: &'a S) -> Result<Self> {
        let solver =
            S::Scalar::compiled_widen(solver)?.of_order("the order of the solver", self.a.order)?;
        Ok(Self { solver: Some(solver), ..self })
    }

    /// As [`eigs()`], for this problem. Infinite eigenvalues are never wanted.
    pub fn eigs(&self, count: usize, wanted: Wanted, options: &Options) -> Result<Eigenpairs> {
        search::find(self, count, wanted, options)
    }

    /// A, and M if there is one.
    fn matrices(&self) -> impl Iterator<Item = &Wide<'a>> {
        std::iter::once(&self.a).chain(&self.mass)
    }
}

impl fmt::Debug for Eigenproblem<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Eigenproblem")
            .field("order", &self.a.order)
            .field("has_mass", &self.mass.is_some())
            .field("has_solver", &self.solver.is_some())
            .finish()
    }
}
