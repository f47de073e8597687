//! An LU factorization that is kept for many solves, in double precision.

use faer::linalg::solvers::{PartialPivLu, Solve};
use faer::{MatMut, MatRef, c64};
use nalgebra::DMatrix;

use super::registers::clear_upper_halves;
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;

/// `PS = LU`, with partial pivoting.
#[derive(Debug)]
pub(crate) enum Lu {
    Real(PartialPivLu<f64>),
    Complex(PartialPivLu<c64>),
}

impl Lu {
    /// Square matrices that are held at once while factoring: S, L and U.
    pub(crate) const COPIES: usize = 3;

    /// Factors a square matrix, unless a pivot is zero or not finite.
    pub(crate) fn new<W: Scalar<Wide = W>>(matrix: &DMatrix<W>) -> Option<Self> {
        let (entries, order) = (matrix.as_slice(), matrix.nrows());
        let lu = if W::IS_COMPLEX {
            complex::factor(bytemuck::cast_slice(entries), order).map(Self::Complex)
        } else {
            real::factor(bytemuck::cast_slice(entries), order).map(Self::Real)
        };
        clear_upper_halves();
        lu
    }

    /// `B ← S⁻¹B`, for a B of the type of S.
    pub(crate) fn solve<W: Scalar<Wide = W>>(&self, b: &mut DMatrix<W>) {
        let (shape, b) = (b.shape(), b.as_mut_slice());
        match self {
            Self::Real(lu) => real::solve(lu, bytemuck::cast_slice_mut(b), shape),
            Self::Complex(lu) => complex::solve(lu, bytemuck::cast_slice_mut(b), shape),
        }
        clear_upper_halves();
    }
}

/// faer's routines are slow to compile, so they are fixed to one type here and compiled once.
macro_rules! field {
    ($name:ident, $W:ty) => {
        mod $name {
            use super::*;

            #[inline(never)]
            pub(super) fn factor(entries: &[$W], order: usize) -> Option<PartialPivLu<$W>> {
                let lu = MatRef::from_column_major_slice(entries, order, order).partial_piv_lu();
                (0..order).all(|j| lu.U()[(j, j)].magnitude().is_normal()).then_some(lu)
            }

            #[inline(never)]
            pub(super) fn solve(lu: &PartialPivLu<$W>, b: &mut [$W], shape: (usize, usize)) {
                lu.solve_in_place(MatMut::from_column_major_slice_mut(b, shape.0, shape.1));
            }
        }
    };
}
field!(real, f64);
field!(complex, c64);
