//! Pencils and matrix polynomials, from their coefficients.
//!
//! `polynomial` scales them, `infinite` counts what is not to be found, `forms/` finds the values, `pairs`
//! measures and refines them in the coefficients, and `solve` is the loop, under the plan of `eigen/`.

mod forms;
mod infinite;
mod inverse;
mod judge;
mod pairs;
mod polynomial;
mod scaling;
mod solve;
mod term;
mod vectors;

use std::fmt;

use crate::compiled::Compiled;
use crate::eigen::{Eigenvalues, Eigenvectors};
use crate::error::Result;
use crate::operator::LinearOperator;
use crate::options::Options;
use crate::run::Wide;

/// Finds all finite z for which `Σ zⁱAᵢ` is singular, from the `coefficients` A₀, A₁, …
///
/// Each value has an estimate of its error, and is exact for coefficients that differ from these by about
/// 200 ε of their norms or less. [`Eigenvalues::infinite`] counts the values that a singular leading
/// coefficient takes away. [`MatrixPolynomial`] also gives vectors, and takes coefficients of mixed types.
///
/// ```
/// use plusrank::Options;
/// use plusrank::nalgebra::DMatrix;
///
/// // One spring, damper and mass: 5 + 2z + z² = 0.
/// let [k, c, m] = [5.0, 2.0, 1.0].map(|x| DMatrix::from_element(1, 1, x));
/// let found = plusrank::polyeig(&[k, c, m], &Options::default())?;
/// assert!(found.values().iter().all(|z| (z.re + 1.0).hypot(z.im.abs() - 2.0) < 1e-14));
/// # Ok::<(), plusrank::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::DimensionMismatch`](crate::Error::DimensionMismatch) for coefficients of two orders, and
/// [`Error::SingularEverywhere`](crate::Error::SingularEverywhere) if the determinant vanishes for every z.
/// [`Error::Stopped`](crate::Error::Stopped) at a limit or a cancel.
pub fn polyeig<A: LinearOperator>(coefficients: &[A], options: &Options) -> Result<Eigenvalues> {
    coefficients
        .iter()
        .try_fold(MatrixPolynomial::default(), MatrixPolynomial::then)?
        .eigenvalues(options)
}

/// `P(z) = Σ zⁱAᵢ`, built from the lowest degree up. Its coefficients may have different types.
///
/// ```
/// use plusrank::nalgebra::DMatrix;
/// use plusrank::{MatrixPolynomial, Options};
///
/// // Ax = λBx, where B is singular.
/// let a = DMatrix::from_row_slice(2, 2, &[2.0, 1.0, 0.0, 3.0]);
/// let b = DMatrix::from_row_slice(2, 2, &[1.0, 0.0, 0.0, 0.0]);
/// let (found, vectors) = MatrixPolynomial::pencil(&a, &b)?.eigenpairs(&Options::default())?;
/// assert!((found.values()[0] - 2.0).norm() < 1e-14 && found.infinite() == 1);
/// assert_eq!(vectors.vectors().shape(), (2, 1));
/// # Ok::<(), plusrank::Error>(())
/// ```
#[must_use]
#[derive(Default)]
pub struct MatrixPolynomial<'a> {
    /// Each with its sign.
    coefficients: Vec<(Wide<'a>, f64)>,
}

impl<'a> MatrixPolynomial<'a> {
    /// `A − zB`, whose eigenvalues solve `Ax = λBx`.
    pub fn pencil<A: LinearOperator, B: LinearOperator>(a: &'a A, b: &'a B) -> Result<Self> {
        Self::default().then(a)?.with(B::Scalar::compiled_widen(b)?, -1.0)
    }

    /// Adds the coefficient of the next power. Fails unless it is square, and of the order of the first.
    pub fn then<A: LinearOperator>(self, coefficient: &'a A) -> Result<Self> {
        self.with(A::Scalar::compiled_widen(coefficient)?, 1.0)
    }

    fn with(mut self, matrix: Wide<'a>, sign: f64) -> Result<Self> {
        let order = self.coefficients.first().map_or(matrix.order, |first| first.0.order);
        self.coefficients.push((matrix.of_order("the order of a later matrix", order)?, sign));
        Ok(self)
    }

    /// As [`polyeig()`].
    pub fn eigenvalues(&self, options: &Options) -> Result<Eigenvalues> {
        solve::find(&self.coefficients, false, options).map(|found| found.0)
    }

    /// Also finds a unit x with `P(λ)x = 0` for each value. A repeated value gets independent ones, as far
    /// as it has them.
    pub fn eigenpairs(&self, options: &Options) -> Result<(Eigenvalues, Eigenvectors)> {
        solve::find(&self.coefficients, true, options)
    }
}

impl fmt::Debug for MatrixPolynomial<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MatrixPolynomial")
            .field("order", &self.coefficients.first().map(|first| first.0.order))
            .field("coefficients", &self.coefficients.len())
            .finish()
    }
}
