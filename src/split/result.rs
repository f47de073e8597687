//! A finished split and its report.

use std::fmt;

use nalgebra::DMatrix;
use sprs::CsMat;

use crate::error::{Error, Gap, Result};
use crate::kernel::memory::Budget;
use crate::operator::Operator;
use crate::operator::{Factor, LinearOperator, LowRankUpdate, form};
use crate::run::Run;
use crate::scalar::Scalar;
use crate::split::deviations::Deviations;
use crate::split::deviations::dense::keep_part;
use crate::split::method::Attempt;
use crate::split::pattern;
use crate::structure::Inertia;
use crate::structure::{Method, Structure};

/// G and B such that `A − GB*` has a structure, and how they were found.
#[derive(Clone, Debug)]
pub struct Split<T: Scalar> {
    pub(crate) structure: Structure,
    pub(crate) g: Factor<T>,
    pub(crate) b: Factor<T>,
    pub(crate) counts: Inertia,
    pub(crate) deviations: Option<Deviations<T>>,
    pub(crate) report: Report,
    /// The limit that it was found under, which holds for what is formed from it.
    pub(crate) max_memory: Option<usize>,
}

impl<T: Scalar> Split<T> {
    /// The structure of `A − GB*`.
    pub fn structure(&self) -> Structure {
        self.structure
    }

    /// The number of columns of G and of B. Sparse factors can have more than the least.
    pub fn rank(&self) -> usize {
        self.g.shape().1
    }

    /// The least rank of any split at this tolerance: `max(k₊, k₋)`.
    pub fn least_rank(&self) -> usize {
        self.counts.rank()
    }

    /// The number of deviations above the tolerance.
    pub fn k_plus(&self) -> usize {
        self.counts.plus
    }

    /// The number of deviations below the negative of the tolerance.
    pub fn k_minus(&self) -> usize {
        self.counts.minus
    }

    /// G.
    pub fn g(&self) -> &Factor<T> {
        &self.g
    }

    /// B.
    pub fn b(&self) -> &Factor<T> {
        &self.b
    }

    /// G and B alone. This frees the Krylov basis that holds the deviations' vectors.
    pub fn into_factors(self) -> (Factor<T>, Factor<T>) {
        (self.g, self.b)
    }

    /// The deviations beyond the tolerance. The Krylov and dense methods always give them, and the
    /// sparse method does unless it only counted some.
    pub fn deviations(&self) -> Option<&Deviations<T>> {
        self.deviations.as_ref()
    }

    /// The tolerance, the error bound and the cost.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// `A − GB*` as an operator, never formed. `a` is the operator that was split.
    pub fn structured_part<A: LinearOperator<Scalar = T>>(&self, a: A) -> LowRankUpdate<'_, A> {
        LowRankUpdate::minus(a, &self.g, &self.b)
    }

    /// `A − GB*` as a dense matrix, made exactly Hermitian or skew-Hermitian if that is the structure.
    ///
    /// Fails if the matrix would pass the memory limit that the split was found under.
    pub fn structured_matrix<A: LinearOperator<Scalar = T> + ?Sized>(
        &self,
        a: &A,
    ) -> Result<DMatrix<T>> {
        T::compiled_dense_part(self, &a)
    }

    pub(crate) fn form_dense_part(&self, a: Operator<T>) -> Result<DMatrix<T>> {
        let budget = Budget::new(self.max_memory);
        let mut matrix = form::within(&self.structured_part(a), 1, &budget)?;
        if self.structure != Structure::Unitary {
            keep_part(&mut matrix, -self.structure.adjoint_sign());
        }
        Ok(matrix)
    }

    /// `A − GB*` as a CSR matrix, made exactly Hermitian or skew-Hermitian if that is the structure.
    ///
    /// Fails unless `a` is a sprs matrix and G and B are sparse, or if the result would pass the
    /// memory limit that the split was found under.
    ///
    /// ```
    /// use plusrank::{Options, Structure, gallery};
    ///
    /// let a = gallery::Random::new(0).companion::<f64>(1, 1000)?;
    /// let found = plusrank::split(&a, Structure::Unitary, &Options::default())?;
    /// let permutation = found.sparse_structured_matrix(&a)?;
    /// assert_eq!(permutation.nnz(), 1000);
    /// # Ok::<(), plusrank::Error>(())
    /// ```
    pub fn sparse_structured_matrix<A: LinearOperator<Scalar = T> + ?Sized>(
        &self,
        a: &A,
    ) -> Result<CsMat<T>> {
        T::compiled_sparse_part(self, &a)
    }

    pub(crate) fn form_sparse_part(&self, a: Operator<T>) -> Result<CsMat<T>> {
        a.check()?;
        Error::expect_size("the order of the matrix", self.g.shape().0, a.dim())?;
        let budget = Budget::new(self.max_memory);
        let (mut claim, is_hidden) =
            (budget.claim(), !a.storage().is_stored() && a.affine().storage.is_sparse());
        let copy = is_hidden.then(|| pattern::copy(a, &mut claim)).transpose()?;
        let a = copy.as_ref().map_or(a, |copy| copy);
        let (Some(a), Some(g), Some(b)) =
            (a.storage().into_sparse(), self.g.as_sparse(), self.b.as_sparse())
        else {
            return Err(Error::invalid(
                "split",
                "A, G and B are not all sparse; use `structured_part` or `structured_matrix`",
            ));
        };
        let matrix = pattern::minus_product(&a, g, b, &budget)?;
        if self.structure == Structure::Unitary {
            Ok(matrix)
        } else {
            pattern::symmetrize(&matrix, -self.structure.adjoint_sign())
        }
    }
}

impl<T: Scalar> fmt::Display for Split<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} plus rank {}", self.structure, self.rank())?;
        if self.rank() > self.least_rank() {
            write!(f, " (the least is {})", self.least_rank())?;
        }
        write!(f, ", {}", self.report)
    }
}

/// How a split was found, and how far it can be trusted.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Report {
    /// The method that ran. Never [`Method::Auto`].
    pub method: Method,
    /// `‖A‖₂`, or `max(1, ‖A‖₂)` for the unitary structure, estimated within a factor of 2.
    pub scale: f64,
    /// The absolute threshold: the relative tolerance times the scale.
    pub tolerance: f64,
    /// A bound on the 2-norm distance from `A − GB*` to the structure. It fails with probability at
    /// most 1e-6.
    pub error_bound: f64,
    /// Vectors sent through A plus vectors sent through A*.
    pub products: usize,
    /// The most bytes that the run held at once, as the memory limit counts them.
    pub memory: usize,
    /// The largest column norm of each off-diagonal block of the Krylov process, in order. At block
    /// width 1 these are the entries that the paper plots. Empty for the other methods, and
    /// where products with the unit vectors of a few dense rows or columns gave every deviation.
    pub history: Vec<f64>,
    /// A looser tolerance that gives a much lower rank, if the deviations show one.
    pub gap: Option<Gap>,
    /// The structure is unitary and the tolerance is 1 or more. Singular values below 1 then can't
    /// be told from 1, and `k₋` is 0 whatever they are.
    pub small_singular_values_unresolved: bool,
    /// Each method that was tried on each structure, in the order of their first steps.
    pub attempts: Vec<Attempt>,
}

impl Report {
    pub(crate) fn new<T: Scalar>(
        run: &Run<'_, T>,
        structure: Structure,
        method: Method,
        (scale, tolerance): (f64, f64),
        error_bound: f64,
    ) -> Self {
        Self {
            method,
            scale,
            tolerance,
            error_bound,
            products: run.products,
            memory: run.budget.peak(),
            history: Vec::new(),
            gap: None,
            small_singular_values_unresolved: structure == Structure::Unitary && tolerance >= 1.0,
            attempts: Vec::new(),
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { error_bound, tolerance, method, .. } = self;
        write!(
            f,
            "error at most {error_bound:.1e} at a tolerance of {tolerance:.1e}, by the {method} method"
        )?;
        self.gap.map_or(Ok(()), |gap| write!(f, "; {gap}"))
    }
}
