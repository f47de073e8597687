//! The deviations of a projected or dense matrix, and what can be read off them.

use nalgebra::DMatrix;

use crate::error::Result;
use crate::kernel::small::{self, Decomposition};
use crate::scalar::Scalar;
use crate::structure::Inertia;
use crate::structure::Structure;

/// Deviations in descending order, with the coordinates of their vectors if those were asked for.
pub(crate) type DenseDeviations<W> = Decomposition<W>;

impl<W: Scalar> DenseDeviations<W> {
    /// Every deviation of a square matrix.
    pub(crate) fn of(structure: Structure, mut matrix: DMatrix<W>, vectors: bool) -> Result<Self> {
        if structure != Structure::Unitary {
            keep_part(&mut matrix, structure.adjoint_sign());
        }
        match structure {
            Structure::Hermitian => small::skew_hermitian(matrix, vectors),
            Structure::SkewHermitian => small::hermitian(matrix, vectors),
            Structure::Unitary => {
                let mut decomposition = small::singular(matrix, vectors)?;
                decomposition.values.iter_mut().for_each(|sigma| *sigma -= 1.0);
                Ok(decomposition)
            }
        }
    }

    /// A lower bound on the 2-norm of the matrix.
    pub(crate) fn norm(&self, structure: Structure) -> f64 {
        let shift = if structure == Structure::Unitary { 1.0 } else { 0.0 };
        self.values.iter().fold(0.0, |most, value| most.max((value + shift).abs()))
    }

    /// `k₊` and `k₋`.
    pub(crate) fn counts(&self, tolerance: f64) -> Inertia {
        Inertia::of(&self.values, tolerance)
    }

    /// Keeps the `plus` first and the `minus` last deviations. Returns the largest modulus cut.
    pub(crate) fn keep(&mut self, Inertia { plus, minus }: Inertia) -> f64 {
        let count = self.values.len() - plus - minus;
        for vectors in [&mut self.left, &mut self.right] {
            if vectors.ncols() > 0 {
                *vectors = std::mem::take(vectors).remove_columns(plus, count);
            }
        }
        self.values.drain(plus..plus + count).fold(0.0, |most, value| most.max(value.abs()))
    }
}

/// Replaces M by `(M + sign·M*)/2`.
pub(crate) fn keep_part<W: Scalar>(matrix: &mut DMatrix<W>, sign: f64) {
    for j in 0..matrix.ncols() {
        for i in 0..=j {
            let part = matrix[(i, j)].times(0.5) + matrix[(j, i)].conjugate().times(0.5 * sign);
            matrix[(j, i)] = part.conjugate().times(sign);
            matrix[(i, j)] = part;
        }
    }
}
