//! The nearest matrix, as its factors and its distances.

use nalgebra::DMatrix;
use sprs::CsMat;

use super::frobenius::Estimate;
use super::operator::NearestOperator;
use crate::error::Result;
use crate::kernel::memory::Budget;
use crate::kernel::small;
use crate::operator::Operator;
use crate::operator::{Factor, LinearOperator, LowRankUpdate, form};
use crate::options::Options;
use crate::scalar::Scalar;
use crate::split::deviations::Deviations;
use crate::split::deviations::dense::keep_part;
use crate::split::method::dense;
use crate::structure::Inertia;
use crate::structure::{Method, Structure};

/// The nearest matrix X to A for which `X − GB*` has a structure and G has at most `k` columns.
///
/// Methods that take `a` need the operator that [`nearest`](crate::nearest()) was called on.
#[derive(Clone, Debug)]
pub struct Nearest<T: Scalar> {
    pub(super) structure: Structure,
    pub(super) method: Method,
    pub(super) g: Factor<T>,
    pub(super) b: Factor<T>,
    pub(super) deviations: Deviations<T>,
    pub(super) distances: Vec<f64>,
    /// How far the deviations of `A − GB*` reach above and below zero.
    pub(super) remaining: (f64, f64),
    /// The Frobenius distance, if every deviation was found.
    pub(super) exact_frobenius: Option<f64>,
    pub(super) scale: f64,
    pub(super) tolerance: f64,
    pub(super) products: usize,
    pub(super) options: Options,
}

impl<T: Scalar> Nearest<T> {
    /// The structure of `X − GB*`.
    pub fn structure(&self) -> Structure {
        self.structure
    }

    /// The method that ran. Never [`Method::Auto`].
    pub fn method(&self) -> Method {
        self.method
    }

    /// The number of columns of G and of B. It is under `k` if A needs no more.
    pub fn rank(&self) -> usize {
        self.g.shape().1
    }

    /// G.
    pub fn g(&self) -> &Factor<T> {
        &self.g
    }

    /// B.
    pub fn b(&self) -> &Factor<T> {
        &self.b
    }

    /// G and B, with no copy.
    pub fn into_factors(self) -> (Factor<T>, Factor<T>) {
        (self.g, self.b)
    }

    /// The deviations that X keeps.
    pub fn deviations(&self) -> &Deviations<T> {
        &self.deviations
    }

    /// `‖A − X‖₂`, to within the tolerance.
    pub fn distance(&self) -> f64 {
        self.distances.last().copied().unwrap_or(0.0)
    }

    /// The 2-norm distance for each rank from 0 to `k`, or to n if that is less.
    pub fn distances(&self) -> &[f64] {
        &self.distances
    }

    /// Whether A itself has the structure up to rank `k`, to within the tolerance.
    pub fn is_within_tolerance(&self) -> bool {
        self.distance() <= self.tolerance
    }

    /// The absolute tolerance: the relative one times the [scale](Self::scale).
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// `‖A‖₂`, or `max(1, ‖A‖₂)` for the unitary structure, estimated within a factor of 2.
    pub fn scale(&self) -> f64 {
        self.scale
    }

    /// Vectors sent through A plus vectors sent through A*.
    pub fn products(&self) -> usize {
        self.products
    }

    /// `‖A − X‖_F`.
    ///
    /// It is exact after the dense method, and for the Hermitian structures when `a` stores its
    /// entries and the subtraction from their norm keeps its digits. Otherwise it is estimated with
    /// further products, under a product limit of their own, and has a standard error.
    pub fn frobenius_distance<A: LinearOperator<Scalar = T> + ?Sized>(
        &self,
        a: &A,
    ) -> Result<Estimate> {
        T::compiled_frobenius(self, &a)
    }

    /// As [`frobenius_distance`](Self::frobenius_distance), for each rank of [`distances`](Self::distances).
    pub fn frobenius_distances<A: LinearOperator<Scalar = T> + ?Sized>(
        &self,
        a: &A,
    ) -> Result<Vec<Estimate>> {
        let (last, values) = (self.frobenius_distance(a)?, self.deviations.values());
        let Inertia { plus, minus } = Inertia::of(values, 0.0);
        let mut estimates = vec![last; self.distances.len()];
        for rank in (0..self.rank()).rev() {
            let above = if rank < plus { values[rank] } else { 0.0 };
            let below = if rank < minus { values[values.len() - 1 - rank] } else { 0.0 };
            estimates[rank] = estimates[rank + 1].with(above.hypot(below));
        }
        Ok(estimates)
    }

    /// X as an operator, never formed.
    pub fn operator<A: LinearOperator<Scalar = T>>(&self, a: A) -> NearestOperator<'_, A> {
        NearestOperator::new(self, a)
    }

    /// X as a dense matrix. Fails if it would pass the memory limit that X was found under.
    pub fn matrix<A: LinearOperator<Scalar = T> + ?Sized>(&self, a: &A) -> Result<DMatrix<T>> {
        T::compiled_nearest_matrix(self, &a)
    }

    /// X as a CSR matrix. It differs from A only among the indices at which A breaks the structure.
    ///
    /// ```
    /// use plusrank::{Options, Structure, gallery, num_complex::Complex64};
    ///
    /// let a = gallery::helmholtz::<Complex64>(20)?;
    /// let found = plusrank::nearest(&a, Structure::Hermitian, 0, &Options::default())?;
    /// assert_eq!(found.sparse_matrix(&a)?.nnz(), a.nnz());
    /// # Ok::<(), plusrank::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::InvalidArgument`](crate::Error::InvalidArgument) if X is not sparse: `a` is not, the
    /// structure is unitary, or the rank is above 0 and over half of the indices break the structure.
    /// A stop if it would pass the memory limit that X was found under.
    pub fn sparse_matrix<A: LinearOperator<Scalar = T> + ?Sized>(&self, a: &A) -> Result<CsMat<T>> {
        T::compiled_sparse_nearest(self, &a)
    }

    pub(crate) fn form(&self, a: Operator<T>) -> Result<DMatrix<T>> {
        let (rest, budget) =
            (LowRankUpdate::minus(a, &self.g, &self.b), Budget::new(self.options.max_memory));
        // The structured part, the update, and their sum.
        let mut rest = form::within(&rest, 3, &budget)?;
        if self.structure == Structure::Unitary {
            dense::claim::<T>(&budget, rest.nrows())?;
            // The polar factor of U Σ V* is U V*.
            let svd = small::singular::<T::Wide>(small::recast(rest), true)?;
            rest = small::recast(small::product(&svd.left, &svd.right.adjoint()));
        } else {
            keep_part(&mut rest, -self.structure.adjoint_sign());
        }
        Ok(rest + small::product(&self.g.to_dense()?, &self.b.to_dense()?.adjoint()))
    }
}

impl<T: Scalar> std::fmt::Display for Nearest<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (distance, structure, rank) = (self.distance(), self.structure, self.rank());
        write!(f, "at a distance of {distance:.6e} from {structure} plus rank {rank}")
    }
}
