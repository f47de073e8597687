//! The entry points for a matrix whose field is known only once it is read.

use std::fmt;

use num_complex::Complex64;

use super::Matrix;
use crate::eigen::{Eigenvalues, Eigenvectors, eigenvalues, eigenvectors};
use crate::eigs::{Wanted, eigs};
use crate::error::{Eigenpairs, Result};
use crate::operator::{Factor, FactorView, LinearOperator};
use crate::options::Options;
use crate::split::verify::{Verification, verify};
use crate::split::{Report, Split, detect, split};
use crate::structure::Structure;
use crate::survey::{Reading, Survey, survey};

/// Evaluates `$body` with `$a` bound to the matrix as an operator of either field.
macro_rules! in_either_field {
    ($matrix:expr, |$a:ident| $body:expr) => {
        match $matrix.operator() {
            AnyOperator::Real($a) => $body,
            AnyOperator::Complex($a) => $body,
        }
    };
}

/// A [`Matrix`] as an operator, for any entry point of the crate.
#[derive(Clone, Copy)]
pub enum AnyOperator<'a> {
    /// The matrix is real.
    Real(&'a dyn LinearOperator<Scalar = f64>),
    /// The matrix is complex.
    Complex(&'a dyn LinearOperator<Scalar = Complex64>),
}

/// The [`Split`] of a [`Matrix`].
#[derive(Clone, Debug)]
pub enum AnySplit {
    /// The matrix is real, and so are G and B.
    Real(Split<f64>),
    /// The matrix is complex.
    Complex(Split<Complex64>),
}

impl Matrix {
    /// The matrix as an operator.
    ///
    /// ```no_run
    /// use plusrank::files::{self, AnyOperator};
    /// use plusrank::{Options, Structure::Unitary, nearest};
    ///
    /// let distance = match files::read("a.npy")?.operator() {
    ///     AnyOperator::Real(a) => nearest(a, Unitary, 3, &Options::default())?.distance(),
    ///     AnyOperator::Complex(a) => nearest(a, Unitary, 3, &Options::default())?.distance(),
    /// };
    /// # Ok::<(), plusrank::Error>(())
    /// ```
    pub fn operator(&self) -> AnyOperator<'_> {
        match self {
            Self::RealSparse(a) => AnyOperator::Real(a),
            Self::RealDense(a) => AnyOperator::Real(a),
            Self::ComplexSparse(a) => AnyOperator::Complex(a),
            Self::ComplexDense(a) => AnyOperator::Complex(a),
        }
    }

    /// [`split()`] on this matrix.
    pub fn split(&self, structure: Structure, options: &Options) -> Result<AnySplit> {
        match self.operator() {
            AnyOperator::Real(a) => split(a, structure, options).map(AnySplit::Real),
            AnyOperator::Complex(a) => split(a, structure, options).map(AnySplit::Complex),
        }
    }

    /// [`detect()`] on this matrix.
    pub fn detect(&self, options: &Options) -> Result<AnySplit> {
        match self.operator() {
            AnyOperator::Real(a) => detect(a, options).map(AnySplit::Real),
            AnyOperator::Complex(a) => detect(a, options).map(AnySplit::Complex),
        }
    }

    /// [`survey()`] on this matrix.
    pub fn survey(&self, options: &Options) -> Result<Survey> {
        in_either_field!(self, |a| survey(a, options))
    }

    /// [`Reading::split`] on this matrix: the split that a survey's `verdict` describes.
    pub fn split_by(&self, verdict: Reading, options: &Options) -> Result<AnySplit> {
        self.split(verdict.structure, &verdict.options(options))
    }

    /// [`eigenvalues()`] of this matrix.
    pub fn eigenvalues(&self, options: &Options) -> Result<Eigenvalues> {
        in_either_field!(self, |a| eigenvalues(a, options))
    }

    /// [`eigenvectors()`] of this matrix.
    pub fn eigenvectors(&self, values: &[Complex64], options: &Options) -> Result<Eigenvectors> {
        in_either_field!(self, |a| eigenvectors(a, values, options))
    }

    /// [`eigs()`] of this matrix.
    pub fn eigs(&self, count: usize, wanted: Wanted, options: &Options) -> Result<Eigenpairs> {
        in_either_field!(self, |a| eigs(a, count, wanted, options))
    }

    /// [`verify()`] on this matrix, with G and B as they were read.
    ///
    /// If some of the three are complex, the others are copied as complex matrices.
    pub fn verify(
        &self,
        structure: Structure,
        g: &Self,
        b: &Self,
        options: &Options,
    ) -> Result<Verification> {
        let promoted;
        let a = match (self.operator(), g.real_view(), b.real_view()) {
            (AnyOperator::Real(a), Some(g), Some(b)) => {
                return verify(a, structure, g, b, options);
            }
            (AnyOperator::Complex(a), ..) => a,
            (AnyOperator::Real(_), ..) => {
                promoted = complex_operator(self.clone());
                &*promoted
            }
        };
        let [g, b] = [g, b].map(|factor| Factor::<Complex64>::from(factor.clone()));
        verify(a, structure, &g, &b, options)
    }

    fn real_view(&self) -> Option<FactorView<'_, f64>> {
        match self {
            Self::RealSparse(matrix) => Some(matrix.into()),
            Self::RealDense(matrix) => Some(matrix.into()),
            Self::ComplexSparse(_) | Self::ComplexDense(_) => None,
        }
    }
}

fn complex_operator(matrix: Matrix) -> Box<dyn LinearOperator<Scalar = Complex64>> {
    match Factor::<Complex64>::from(matrix) {
        Factor::Dense(a) => Box::new(a),
        Factor::Sparse(a) => Box::new(a),
    }
}

impl AnySplit {
    /// The structure of `A − GB*`.
    pub fn structure(&self) -> Structure {
        match self {
            Self::Real(found) => found.structure(),
            Self::Complex(found) => found.structure(),
        }
    }

    /// The number of columns of G and of B.
    pub fn rank(&self) -> usize {
        match self {
            Self::Real(found) => found.rank(),
            Self::Complex(found) => found.rank(),
        }
    }

    /// The tolerance, the error bound and the cost.
    pub fn report(&self) -> &Report {
        match self {
            Self::Real(found) => found.report(),
            Self::Complex(found) => found.report(),
        }
    }
}

impl fmt::Display for AnySplit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Real(found) => fmt::Display::fmt(found, f),
            Self::Complex(found) => fmt::Display::fmt(found, f),
        }
    }
}

impl fmt::Debug for AnyOperator<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (field, order) = match self {
            Self::Real(a) => ("Real", a.dim()),
            Self::Complex(a) => ("Complex", a.dim()),
        };
        f.debug_struct(field).field("dim", &order).finish_non_exhaustive()
    }
}
