//! The entry points for a matrix whose field is known only once it is read.

use std::fmt;

use num_complex::Complex64;

use super::Matrix;
use crate::operator::FactorView;
use crate::{Factor, LinearOperator, Options, Report, Result, Split, Structure, Verification};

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

    /// [`split`](crate::split()) on this matrix.
    pub fn split(&self, structure: Structure, options: &Options) -> Result<AnySplit> {
        match self.operator() {
            AnyOperator::Real(a) => crate::split(a, structure, options).map(AnySplit::Real),
            AnyOperator::Complex(a) => crate::split(a, structure, options).map(AnySplit::Complex),
        }
    }

    /// [`detect`](crate::detect) on this matrix.
    pub fn detect(&self, options: &Options) -> Result<AnySplit> {
        match self.operator() {
            AnyOperator::Real(a) => crate::detect(a, options).map(AnySplit::Real),
            AnyOperator::Complex(a) => crate::detect(a, options).map(AnySplit::Complex),
        }
    }

    /// [`verify`](crate::verify()) on this matrix, with G and B as they were read.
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
                return crate::verify(a, structure, g, b, options);
            }
            (AnyOperator::Complex(a), ..) => a,
            (AnyOperator::Real(_), ..) => {
                promoted = complex_operator(self.clone());
                &*promoted
            }
        };
        let [g, b] = [g, b].map(|factor| Factor::<Complex64>::from(factor.clone()));
        crate::verify(a, structure, &g, &b, options)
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
