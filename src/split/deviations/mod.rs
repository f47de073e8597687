//! Deviations with their vectors, as a method finds them and as a result shows them.

pub(crate) mod dense;
pub(crate) mod span;

use std::sync::Arc;

use nalgebra::DMatrix;

use crate::error::Result;
use crate::kernel::memory::Budget;
use crate::kernel::tall;
use crate::scalar::Scalar;
use crate::split::deviations::dense::DenseDeviations;
use crate::split::deviations::span::{Bases, Span, Vectors};
use crate::split::lemma;
use crate::structure::Structure;

/// The left or the right vectors, and G or B with them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Left,
    Right,
}

/// What a method found, before anything is cut at the tolerance.
pub(crate) struct DeviationsInBasis<T: Scalar> {
    pub(crate) decomposition: DenseDeviations<T::Wide>,
    pub(crate) bases: Bases<T>,
    /// A bound on the distance from A to a matrix with exactly these deviations, rounding aside.
    pub(crate) unexplained: f64,
    /// What its rounding errors are relative to.
    pub(crate) size: f64,
    pub(crate) history: Vec<f64>,
}

/// The deviations that G and B account for, and their vectors.
///
/// With `Λ = diag(values)`, L the left and R the right vectors, each with orthonormal columns:
///
/// | Structure | Relation | Vectors |
/// |---|---|---|
/// | Hermitian | `(A − A*)/2 · R = L Λ` | Complex A: R holds eigenvectors of `(A − A*)/2i`, and `L = iR`. Real A: the eigenvector is `(r − i l)/√2`. |
/// | skew-Hermitian | `(A + A*)/2 · R = L Λ` | `L = R`, the eigenvectors. |
/// | unitary | `A R = L (I + Λ)` | The singular vectors. |
///
/// The vectors are kept as coordinates in a basis, and formed when asked for.
#[derive(Clone, Debug)]
pub struct Deviations<T: Scalar> {
    decomposition: DenseDeviations<T::Wide>,
    below_tolerance: Vec<f64>,
    left: Span<T>,
    right: Span<T>,
}

impl<T: Scalar> Deviations<T> {
    pub(crate) fn new(decomposition: DenseDeviations<T::Wide>, bases: &Bases<T>) -> Self {
        let (left, right) = (bases.left.clone(), bases.right.clone());
        Self { decomposition, below_tolerance: Vec::new(), left, right }
    }

    pub(crate) fn with_below_tolerance(self, below_tolerance: Vec<f64>) -> Self {
        Self { below_tolerance, ..self }
    }

    pub(crate) fn on_demand(
        values: Vec<f64>,
        left: Arc<dyn Vectors<T>>,
        right: Arc<dyn Vectors<T>>,
    ) -> Self {
        let decomposition =
            DenseDeviations { values, left: DMatrix::default(), right: DMatrix::default() };
        let (left, right) = (Span::OnDemand(left), Span::OnDemand(right));
        Self { decomposition, below_tolerance: Vec::new(), left, right }
    }

    /// The signed values in descending order: the positive ones, then the negative ones.
    pub fn values(&self) -> &[f64] {
        &self.decomposition.values
    }

    /// The signed values that a split met and cut at the tolerance, in descending order.
    ///
    /// The dense method meets them all. The Krylov method gives its few remaining Ritz values, which
    /// understate the deviations in their places. It is empty for the sparse method, and
    /// after [`nearest`](crate::nearest()).
    pub fn below_tolerance(&self) -> &[f64] {
        &self.below_tolerance
    }

    /// L, one column for each value. Fails only if memory is refused.
    pub fn left_vectors(&self) -> Result<DMatrix<T>> {
        T::compiled_vectors(self, Side::Left)
    }

    /// R, one column for each value. Fails only if memory is refused.
    pub fn right_vectors(&self) -> Result<DMatrix<T>> {
        T::compiled_vectors(self, Side::Right)
    }

    pub(crate) fn vectors(&self, side: Side) -> Result<DMatrix<T>> {
        match side {
            Side::Left => self.left.expand(&self.decomposition.left, &Budget::unlimited()),
            Side::Right => self.right.expand(&self.decomposition.right, &Budget::unlimited()),
        }
    }

    /// G and B, by the lemmas.
    pub(crate) fn factors(
        &self,
        structure: Structure,
        budget: &Budget,
    ) -> Result<(DMatrix<T>, DMatrix<T>)> {
        let (g, b) = lemma::factors(
            structure,
            self.values(),
            &self.decomposition.left,
            &self.decomposition.right,
        );
        let values = self.values();
        let b = self.right.expand(&b, budget)?;
        if structure == Structure::Unitary
            || values
                .first()
                .zip(values.last())
                .is_none_or(|(top, bottom)| *top > 0.0 && *bottom < 0.0)
        {
            return Ok((self.left.expand(&g, budget)?, b));
        }
        // Deviations of one sign have no partners, so G is ±iB or ±B, which needs no second product.
        let sign = values[0].signum();
        let phase =
            if structure == Structure::Hermitian { T::from_parts(0.0, sign) } else { T::of(sign) };
        let mut g = budget.result_matrix(b.nrows(), b.ncols())?;
        tall::zip(&mut tall::columns_mut(&mut g), &tall::columns(&b), |_, b| phase * b);
        Ok((g, b))
    }
}
