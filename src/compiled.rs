//! The routines that are compiled here for the four scalars, and not again in each user's crate.
//!
//! A generic function is compiled wherever it is called. So each public one is a shim that erases
//! the operator's type and calls a hidden method of the scalar, whose four bodies are not generic.

// The trait can't be named outside the crate, so its signatures may use private types.
#![allow(private_interfaces)]

use nalgebra::DMatrix;
use num_complex::Complex;
use sprs::CsMat;

use crate::eigen::{Eigenvalues, Eigenvectors};
use crate::error::Result;
use crate::kernel::sparse::Compressed;
use crate::nearest::{Estimate, Nearest};
use crate::operator::{Direction, Factor, FactorView, Operator};
use crate::options::Options;
use crate::run::Wide;
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;
use crate::solve::Routines;
use crate::split::deviations::{Deviations, Side};
use crate::split::verify::Verification;
use crate::split::{Counts, Split};
use crate::structure::Structure;
use crate::survey::Survey;

macro_rules! compiled {
    ($($routines:tt)*) => {
        declare!($($routines)*);
        define!(f32: $($routines)*);
        define!(f64: $($routines)*);
        define!(Complex<f32>: $($routines)*);
        define!(Complex<f64>: $($routines)*);
    };
}

macro_rules! declare {
    ($($name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)? = $body:path;)*) => {
        /// The names are long because a bound `T: Scalar` brings them into a user's scope.
        pub trait Compiled: Sized {
            $(fn $name($($argument: $type),*) $(-> $result)? where Self: Scalar;)*
        }
    };
}

macro_rules! define {
    ($scalar:ty: $($name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)? = $body:path;)*) => {
        impl Compiled for $scalar {
            $(#[inline(never)]
            fn $name($($argument: $type),*) $(-> $result)? {
                $body($($argument),*)
            })*
        }
    };
}

compiled! {
    compiled_split(a: Operator<Self>, structures: &[Structure], options: &Options)
        -> Result<Split<Self>> = crate::split::best_split;
    compiled_count(a: Operator<Self>, structure: Structure, options: &Options)
        -> Result<Counts> = crate::split::counts;
    compiled_from_factors(
        a: Operator<Self>, structure: Structure, factors: [Factor<Self>; 2], options: &Options
    ) -> Result<Split<Self>> = crate::split::from_factors;
    compiled_verify(
        a: Operator<Self>, structure: Structure, factors: [FactorView<Self>; 2], options: &Options
    ) -> Result<Verification> = crate::split::verify::measure;
    compiled_survey(a: Operator<Self>, options: &Options) -> Result<Survey> = crate::survey::find_verdict;
    compiled_nearest(a: Operator<Self>, structure: Structure, k: usize, options: &Options)
        -> Result<Nearest<Self>> = crate::nearest::find;
    compiled_frobenius(nearest: &Nearest<Self>, a: Operator<Self>)
        -> Result<Estimate> = crate::nearest::frobenius::distance;
    compiled_nearest_matrix(nearest: &Nearest<Self>, a: Operator<Self>)
        -> Result<DMatrix<Self>> = Nearest::form;
    compiled_sparse_nearest(nearest: &Nearest<Self>, a: Operator<Self>)
        -> Result<CsMat<Self>> = Nearest::form_sparse;
    compiled_eigenvalues(a: Operator<Self>, split: Option<&Split<Self>>, options: &Options)
        -> Result<Eigenvalues> = crate::eigen::find_values;
    compiled_eigenvectors(a: Operator<Self>, values: &[Complex<f64>], options: &Options)
        -> Result<Eigenvectors> = crate::eigen::find_vectors;
    compiled_widen(a: Operator<'_, Self>) -> Result<Wide<'_>> = Wide::new;

    compiled_solver() -> Routines<Self, Self> = Routines::new;
    compiled_complex_solver() -> Routines<Self, <Self as Element>::Complex> = Routines::new;
    compiled_short_recurrence(split: &Split<Self>)
        -> Result<(Factor<Self>, Factor<Self>)> = Split::recurrence_factors;
    compiled_dense_part(split: &Split<Self>, a: Operator<Self>)
        -> Result<DMatrix<Self>> = Split::form_dense_part;
    compiled_sparse_part(split: &Split<Self>, a: Operator<Self>)
        -> Result<CsMat<Self>> = Split::form_sparse_part;
    compiled_vectors(deviations: &Deviations<Self>, side: Side)
        -> Result<DMatrix<Self>> = Deviations::vectors;

    compiled_sparse_product(
        matrix: &Compressed<Self>, direction: Direction, x: &[&[Self]], y: &mut [&mut [Self]]
    ) = crate::operator::stored::sparse_product;
    compiled_dense_product(
        columns: &[&[Self]], direction: Direction, x: &[&[Self]], y: &mut [&mut [Self]]
    ) = crate::operator::stored::dense_product;
    compiled_fill(a: Operator<Self>, matrix: DMatrix<Self>)
        -> Result<DMatrix<Self>> = crate::operator::form::fill;
}
