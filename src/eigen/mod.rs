//! All eigenvalues, by the cheapest form of the matrix that is as accurate as a dense decomposition.
//!
//! `forms/` recognizes and runs the forms, `plan` picks the next, `judge` accepts its values or not, and
//! `solve` is the loop over the three. The entry points only copy the operator's entries, so nothing
//! else is generic.

mod accuracy;
mod balance;
mod blocks;
pub(crate) mod cost;
pub(crate) mod forms;
mod gather;
mod judge;
mod matrix;
mod ordering;
pub(crate) mod plan;
mod problem;
pub(crate) mod result;
mod solve;
mod symmetry;
pub(crate) mod vectors;
mod wide;

use num_complex::Complex64;

pub use result::Eigenvalues;
pub use vectors::Eigenvectors;

use crate::compiled::Compiled;
use crate::error::{Error, Result};
use crate::operator::{LinearOperator, Operator};
use crate::options::Options;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::split::Split;
use forms::low_rank::factors::Factors;
use matrix::Matrix;

/// Finds all eigenvalues of a square matrix, each with an estimate of its error.
///
/// Companion, Fiedler and colleague matrices, narrow bands, and matrices that are diagonal, Hermitian,
/// skew-Hermitian or a permutation plus low rank take far less than O(n³) time. Any other goes to a
/// balanced dense solver, and the result says why.
/// The arithmetic is in double precision for every scalar type. An operator that stores no entries
/// costs n products.
///
/// ```
/// use plusrank::{Eigensolver, Options, gallery};
///
/// // The roots of x¹⁰⁰⁰ − 2.
/// let mut coefficients = vec![0.0; 1001];
/// (coefficients[0], coefficients[1000]) = (-2.0, 1.0);
/// let found = plusrank::eigenvalues(&gallery::companion(&coefficients)?, &Options::default())?;
/// assert_eq!(found.solver(), Eigensolver::Structured);
/// assert!(found.values().iter().all(|z| (z.norm() - 2f64.powf(0.001)).abs() < 1e-14));
/// # Ok::<(), plusrank::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::NoEigensolver`] if the structured solver can't be used and the dense one is ruled out.
/// [`Error::Stopped`] at a limit or a cancel. Any other error names a fault in the operator or the
/// options.
pub fn eigenvalues<A: LinearOperator + ?Sized>(a: &A, options: &Options) -> Result<Eigenvalues> {
    A::Scalar::compiled_eigenvalues(&a, None, options)
}

/// Finds a right eigenvector for each of some `values` that [`eigenvalues`] gave.
///
/// A value that is given m times gets m orthogonal vectors, if it has that many, and those of a normal
/// matrix are orthonormal. Each takes O(n) time for a sparse structured matrix. Any other is reduced to
/// Hessenberg form once, and each then takes O(n²). A value that is no eigenvalue shows in its residual.
///
/// ```
/// use plusrank::{Options, gallery};
///
/// let (a, options) = (gallery::Random::new(0).colleague::<f64>(2, 200)?, Options::default());
/// let found = plusrank::eigenvalues(&a, &options)?;
/// let leftmost = plusrank::eigenvectors(&a, &found.values()[..3], &options)?;
/// assert_eq!(leftmost.vectors().shape(), (400, 3));
/// assert!(leftmost.residuals().iter().all(|&residual| residual < 1e-12));
/// # Ok::<(), plusrank::Error>(())
/// ```
pub fn eigenvectors<A: LinearOperator + ?Sized>(
    a: &A,
    values: &[Complex64],
    options: &Options,
) -> Result<Eigenvectors> {
    A::Scalar::compiled_eigenvectors(&a, values, options)
}

impl<T: Scalar> Split<T> {
    /// As [`eigenvalues`], from this split. `a` is the operator that was split.
    ///
    /// What the split dropped counts as an error. If that is more than rounding, set its tolerance in
    /// the `options` too, or the values are refined or found again by the dense solver.
    pub fn eigenvalues<A: LinearOperator<Scalar = T> + ?Sized>(
        &self,
        a: &A,
        options: &Options,
    ) -> Result<Eigenvalues> {
        T::compiled_eigenvalues(&a, Some(self), options)
    }
}

pub(crate) fn find_values<T: Scalar>(
    a: Operator<T>,
    split: Option<&Split<T>>,
    options: &Options,
) -> Result<Eigenvalues> {
    with_entries(a, options, |a, run| {
        if let Some(split) = split {
            Error::expect_size("the order of the matrix", split.g().shape().0, a.order())?;
        }
        match split.filter(|_| a.order() > 0) {
            Some(split) => solve::whole(a, Some(Factors::of(split, run)?), run),
            None => solve::by_blocks(a, run),
        }
    })
}

pub(crate) fn find_vectors<T: Scalar>(
    a: Operator<T>,
    values: &[Complex64],
    options: &Options,
) -> Result<Eigenvectors> {
    with_entries(a, options, |a, run| vectors::find(a, values, run))
}

/// Does `work` on a copy of the entries, within the limits of one run.
fn with_entries<T: Scalar, R>(
    a: Operator<T>,
    options: &Options,
    work: impl FnOnce(&Matrix, &mut Run<'_, Complex64>) -> Result<R>,
) -> Result<R> {
    let mut run = Run::new(a, options)?;
    let outcome = Matrix::gather(&mut run).and_then(|(matrix, _claim)| {
        run.on(&matrix.entries, options, None, |run| work(&matrix, run))
    });
    outcome.map_err(|error| run.explain(error))
}
