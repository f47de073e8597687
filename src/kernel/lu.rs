//! An LU factorization that is kept for many solves, in double precision.

use bytemuck::{cast_slice, cast_slice_mut};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor;
use faer::linalg::triangular_solve as triangular;
use faer::{Conj, MatMut, MatRef, Par, c64};
use nalgebra::DMatrix;

use super::packing::parallelism;
use super::registers::clear_upper_halves;
use crate::error::Result;
use crate::scalar::Scalar;

/// `PS = LU`, with partial pivoting, of a real or complex S in double precision.
///
/// It does not judge the matrix: a singular one gives solutions that are vast or not finite.
#[derive(Clone, Debug)]
pub(crate) struct Lu {
    /// L under the diagonal, and U on and above it.
    factors: Vec<f64>,
    /// Real numbers in one entry.
    parts: usize,
    /// Row `i` of PS is row `rows[i]` of S.
    rows: Vec<usize>,
}

impl Lu {
    /// Factors a square matrix whose entries are far from overflow and underflow.
    pub(crate) fn new<W: Scalar<Wide = W>>(mut factors: DMatrix<W>) -> Result<Self> {
        let (order, entries) = (factors.nrows(), factors.as_mut_slice());
        let rows = match W::IS_COMPLEX {
            true => complex::factor(cast_slice_mut(entries), order, parallelism(order)?),
            false => real::factor(cast_slice_mut(entries), order, parallelism(order)?),
        };
        clear_upper_halves();
        Ok(Self {
            factors: bytemuck::allocation::cast_vec(factors.data.into()),
            parts: W::PARTS,
            rows,
        })
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.factors[..])
    }

    /// The moduli of the pivots.
    pub(crate) fn pivots(&self) -> impl Iterator<Item = f64> {
        let diagonal = self.factors.chunks(self.parts).step_by(self.rows.len() + 1);
        diagonal.map(|parts| parts.iter().fold(0.0, |modulus: f64, &part| modulus.hypot(part)))
    }

    /// `B ← S⁻¹B`, for a B of the type of S.
    pub(crate) fn solve<W: Scalar>(&self, b: &mut DMatrix<W>) {
        self.permute(b, |to, from, i, row| to[i] = from[row]);
        self.substitute(b, false);
    }

    /// `B ← S⁻*B`.
    pub(crate) fn solve_adjoint<W: Scalar>(&self, b: &mut DMatrix<W>) {
        self.substitute(b, true);
        self.permute(b, |to, from, i, row| to[row] = from[i]);
    }

    fn permute<W: Scalar>(&self, b: &mut DMatrix<W>, copy: impl Fn(&mut [W], &[W], usize, usize)) {
        for column in super::tall::columns_mut(b) {
            let before = column.to_vec();
            self.rows.iter().enumerate().for_each(|(i, &row)| copy(column, &before, i, row));
        }
    }

    fn substitute<W: Scalar>(&self, b: &mut DMatrix<W>, adjoint: bool) {
        let (shape, factors, b) = (b.shape(), self.factors.as_slice(), b.as_mut_slice());
        let par = parallelism(shape.0.min(shape.1)).unwrap_or(Par::Seq);
        match W::IS_COMPLEX {
            true => {
                complex::substitute(cast_slice(factors), cast_slice_mut(b), shape, adjoint, par)
            }
            false => real::substitute(cast_slice(factors), cast_slice_mut(b), shape, adjoint, par),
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
            pub(super) fn factor(entries: &mut [$W], n: usize, par: Par) -> Vec<usize> {
                let (mut rows, mut inverse) = (vec![0; n], vec![0; n]);
                let room = factor::lu_in_place_scratch::<usize, $W>(n, n, par, Default::default());
                let (a, mut buffer) =
                    (MatMut::from_column_major_slice_mut(entries, n, n), MemBuffer::new(room));
                factor::lu_in_place(
                    a,
                    &mut rows,
                    &mut inverse,
                    par,
                    MemStack::new(&mut buffer),
                    Default::default(),
                );
                rows
            }

            #[inline(never)]
            pub(super) fn substitute(
                lu: &[$W],
                b: &mut [$W],
                (n, k): (usize, usize),
                adjoint: bool,
                par: Par,
            ) {
                let lu = MatRef::from_column_major_slice(lu, n, n);
                let mut b = MatMut::from_column_major_slice_mut(b, n, k);
                if adjoint {
                    triangular::solve_lower_triangular_in_place_with_conj(
                        lu.transpose(),
                        Conj::Yes,
                        b.as_mut(),
                        par,
                    );
                    triangular::solve_unit_upper_triangular_in_place_with_conj(
                        lu.transpose(),
                        Conj::Yes,
                        b,
                        par,
                    );
                } else {
                    triangular::solve_unit_lower_triangular_in_place_with_conj(
                        lu,
                        Conj::No,
                        b.as_mut(),
                        par,
                    );
                    triangular::solve_upper_triangular_in_place_with_conj(lu, Conj::No, b, par);
                }
            }
        }
    };
}
field!(real, f64);
field!(complex, c64);
