//! G and B as the solver takes them: dense, complex and in double precision.

use nalgebra::DMatrix;
use num_complex::Complex64 as C64;

use super::call::{Call, bytes};
use super::matrix::Matrix;
use crate::error::{Error, Result};
use crate::kernel::memory::{self, Claim};
use crate::operator::{Factor, LinearOperator};
use crate::options::Options;
use crate::scalar::Scalar;
use crate::split::{Split, detect};
use crate::structure::Structure;

/// What a split drops is an error in every eigenvalue, so it may drop only this many roundings.
pub(super) const ROUNDINGS: f64 = 64.0;
/// A matrix with more than one entry in this many is split in dense storage.
const SPARSE: usize = 4;

pub(super) struct Factors {
    pub(super) structure: Structure,
    /// `[G B]`.
    pub(super) columns: DMatrix<C64>,
    /// The split's bound on the distance from `A − GB*` to the structure.
    pub(super) error_bound: f64,
    _claim: Claim,
}

impl Factors {
    pub(super) fn rank(&self) -> usize {
        self.columns.ncols() / 2
    }

    pub(super) fn of<T: Scalar>(split: &Split<T>, call: &Call<'_>) -> Result<Self> {
        let ((n, k), report) = (split.g().shape(), split.report());
        let _claim = call.claim(bytes::<C64>(n, 2 * k))?;
        let mut columns = memory::zero_matrix(n, 2 * k)?;
        for (first, factor) in [(0, split.g()), (k, split.b())] {
            let out = &mut columns.as_mut_slice()[first * n..];
            match factor {
                Factor::Dense(matrix) => {
                    out.iter_mut().zip(matrix).for_each(|(out, entry)| *out = entry.cast())
                }
                Factor::Sparse(matrix) => {
                    matrix.iter().for_each(|(entry, (i, j))| out[j * n + i] = entry.cast())
                }
            }
        }
        call.stage.set((split.structure(), report.method));
        let error_bound = report.error_bound.max(report.tolerance);
        Ok(Self { structure: split.structure(), columns, error_bound, _claim })
    }

    /// Splits A for whichever structure gives the least rank, if that is at most `max_rank`.
    pub(super) fn find(a: &Matrix, max_rank: usize, call: &Call<'_>) -> Result<Self> {
        let n = a.order();
        let is_sparse = a.entries.nnz() <= n.saturating_mul(n) / SPARSE;
        let _copy = call.claim(if is_sparse { a.bytes() } else { bytes::<C64>(n, n) })?;
        let mut options = call.options.clone().max_rank(max_rank).max_memory(call.budget.free());
        if options.absolute_tolerance.is_none() {
            options.tolerance.get_or_insert(ROUNDINGS * call.epsilon);
        }
        options.max_products =
            options.max_products.map(|limit| limit.saturating_sub(call.products.get()));
        match (is_sparse, a.is_real) {
            (true, true) => Self::detect(&a.entries.map(|entry| entry.re), &options, call),
            (true, false) => Self::detect(&a.entries, &options, call),
            (false, true) => Self::detect(&a.to_dense(|_, _, entry| entry.re)?, &options, call),
            (false, false) => Self::detect(&a.to_dense(|_, _, entry| entry)?, &options, call),
        }
    }

    fn detect<W: Scalar>(
        a: &dyn LinearOperator<Scalar = W>,
        options: &Options,
        call: &Call<'_>,
    ) -> Result<Self> {
        let found = detect(a, options);
        let products = match &found {
            Ok(split) => split.report().products,
            Err(Error::Stopped(stopped)) => stopped.products,
            Err(_) => 0,
        };
        call.products.set(call.products.get() + products);
        Self::of(&found?, call)
    }
}
