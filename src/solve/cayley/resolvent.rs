//! `(A − pI)⁻¹` for a dense A and a pole p, and how near A is to having that eigenvalue.

use nalgebra::DMatrix;
use num_complex::Complex64;

use crate::error::{Error, Result};
use crate::kernel::dense_solve;
use crate::kernel::lu::Lu;
use crate::kernel::memory::{self, Budget};
use crate::kernel::{random, small, tall};
use crate::operator::{LinearOperator, stored};
use crate::scalar::sealed::Element;

/// A matrix in the precision that all the work is done in.
pub(super) type Dense = DMatrix<Complex64>;

/// Matrices of order n alive at once: A, its shifted copy, L, U and the result.
const COPIES: usize = 5;
/// A change of this many ε, relative to the norm, can't be told from the rounding errors in A.
const ROUNDINGS: f64 = 8.0;

/// A finite square matrix, and the precision that it came in.
pub(super) struct Source {
    matrix: Dense,
    norm: f64,
    epsilon: f64,
}

impl Source {
    pub(super) fn of<A: LinearOperator + ?Sized>(a: &A) -> Result<Self> {
        a.check()?;
        let bytes = a.dim().saturating_mul(a.dim()).saturating_mul(COPIES * size_of::<Complex64>());
        Budget::new(None).claim().resize(bytes)?;
        let matrix = dense_solve::convert(a.to_matrix()?)?;
        let norm = one_norm(&matrix);
        if !norm.is_finite() {
            let entry = stored::non_finite_entry(&a);
            let named = entry.map(|(row, column)| Error::NonFiniteEntry { row, column });
            return Err(named.unwrap_or(Error::NonFiniteProduct));
        }
        Ok(Self { matrix, norm, epsilon: A::Scalar::EPSILON })
    }

    /// Whether a pole with this condition number is further from A than its rounding errors reach.
    pub(super) fn is_clear(&self, condition: f64) -> bool {
        ROUNDINGS * self.epsilon * condition < 1.0
    }
}

/// The factors of `(A − pI)/unit`.
#[derive(Clone, Debug)]
pub(super) struct Resolvent {
    lu: Lu,
    pub(super) order: usize,
    pub(super) pole: Complex64,
    /// A power of two that brings the entries near 1.
    unit: f64,
    /// `(‖A‖₁ + |p|)/unit`. The norm of `A − pI` would miss that the subtraction itself can cancel.
    size: f64,
}

impl Resolvent {
    pub(super) fn new(a: &Source, pole: Complex64) -> Result<Self> {
        let (order, unit) = (a.matrix.nrows(), small::power_of_two::<f64>(a.norm.max(pole.norm())));
        let mut shifted: Dense = memory::zero_matrix(order, order)?;
        shifted.zip_apply(&a.matrix, |y, x| *y = x / unit);
        (0..order).for_each(|i| shifted[(i, i)] -= pole / unit);
        let size = a.norm / unit + pole.norm() / unit;
        Ok(Self { lu: Lu::new(shifted)?, order, pole, unit, size })
    }

    /// `(A − pI)⁻¹ X`.
    pub(super) fn solve(&self, mut x: Dense) -> Dense {
        self.lu.solve(&mut x);
        x.unscale(self.unit)
    }

    /// `(A − pI)⁻* X`.
    pub(super) fn solve_adjoint(&self, mut x: Dense) -> Dense {
        self.lu.solve_adjoint(&mut x);
        x.unscale(self.unit)
    }

    /// `(A + pI)(A − pI)⁻¹`, and the condition number `(‖A‖₁ + |p|) ‖(A − pI)⁻¹‖₁`.
    pub(super) fn quotient(&self) -> Result<(Dense, f64)> {
        let mut x: Dense = memory::zero_matrix(self.order, self.order)?;
        x.fill_diagonal(Complex64::ONE);
        self.lu.solve(&mut x);
        let condition = self.size * one_norm(&x);
        // (A + pI)(A − pI)⁻¹ = I + 2p (A − pI)⁻¹
        x *= self.pole / self.unit * 2.0;
        (0..self.order).for_each(|i| x[(i, i)] += 1.0);
        Ok((x, condition))
    }

    /// The condition number with `‖(A − pI)⁻¹‖` in the Frobenius norm, from a few random solves.
    pub(super) fn estimated_condition(&self) -> f64 {
        const WIDTH: usize = 8;
        let mut x = Dense::zeros(self.order, WIDTH);
        // Entries of variance 1/WIDTH make ‖M‖² the mean of ‖MX‖².
        random::fill(&mut tall::columns_mut(&mut x), 0, 0, 0, (6.0 / WIDTH as f64).sqrt());
        self.lu.solve(&mut x);
        if one_norm(&x).is_finite() { self.size * small::norm(&x) } else { f64::INFINITY }
    }

    /// `(‖A‖₁ + |p|)/|p|`.
    pub(super) fn size_over_pole(&self) -> f64 {
        self.size * (self.unit / self.pole.norm())
    }
}

/// The largest column sum, or infinity if an entry is not finite.
pub(super) fn one_norm(x: &Dense) -> f64 {
    let sums = x.column_iter().map(|column| column.iter().map(|x| x.norm()).sum::<f64>());
    sums.fold(0.0, |most, sum| if sum.is_nan() { f64::INFINITY } else { most.max(sum) })
}
