//! Between sprs matrices and compressed rows.

use std::borrow::Cow;

use sprs::CsMat;

use super::builder::Builder;
use super::csr::Csr;
use crate::error::Result;
use crate::kernel::memory::{Budget, zeroed};
use crate::kernel::sparse::Compressed;
use crate::scalar::Scalar;

/// The largest order: rows and columns together must have 32-bit numbers.
pub(crate) const MAX_ORDER: usize = i32::MAX as usize;

impl<'a, T: Scalar> Csr<'a, T> {
    /// The rows of a square matrix of order at most [`MAX_ORDER`]. Those of a CSR one share its values.
    pub(crate) fn of(stored: &Compressed<'a, T>) -> Result<Self> {
        let (mut starts, mut indices) =
            (zeroed(stored.lines() + 1)?, zeroed(stored.values().len())?);
        stored.copy_pattern(&mut starts, &mut indices);
        let lines = Csr { starts, indices, values: Cow::Borrowed(stored.values()) };
        if stored.by_rows() { Ok(lines) } else { lines.transpose() }
    }

    /// The most memory that [`Csr::of`] takes.
    pub(crate) fn bytes_of(stored: &Compressed<T>) -> usize {
        // The starts, with the cursors and the starts of a transpose; and the indices of both.
        let (per_line, per_entry) = (3 * size_of::<usize>(), 2 * size_of::<u32>() + size_of::<T>());
        stored.lines() * per_line + stored.values().len() * per_entry
    }
}

/// The CSR matrix that sums the `(row, column, value)` that `terms` yields, without its zeros.
pub(crate) fn assemble<T: Scalar, I>(order: usize, terms: impl Fn() -> I) -> Result<CsMat<T>>
where
    I: Iterator<Item = (u32, u32, T)>,
{
    let terms = Csr::group(order, terms)?;
    let (mut rows, mut row) = (Builder::new(order, terms.nnz())?, Vec::new());
    for i in 0..order {
        row.clear();
        row.extend(terms.row(i));
        rows.push_sum(&mut row);
    }
    Ok(rows.finish(order).transpose_into())
}

/// The CSR matrix `A − GB*` for CSC factors, within a memory limit.
pub(crate) fn minus_product<T: Scalar>(
    a: &Compressed<T>,
    g: &CsMat<T>,
    b: &CsMat<T>,
    budget: &Budget,
) -> Result<CsMat<T>> {
    let pairs = || g.outer_iterator().zip(b.outer_iterator());
    let terms = pairs().fold(a.values().len(), |sum, (g, b)| sum.saturating_add(g.nnz() * b.nnz()));
    // The terms and their sums, and twice as many again to make the result symmetric.
    budget.claim().resize(terms.saturating_mul(5 * (8 + size_of::<T>())))?;
    let a = Csr::of(a)?;
    let outer_product = |k: usize| {
        let entries = |factor: &CsMat<T>| factor.indptr().outer_inds_sz(k);
        let term = move |x: usize, y: usize| {
            (g.indices()[x] as u32, b.indices()[y] as u32, -g.data()[x] * b.data()[y].conjugate())
        };
        let across = entries(b);
        entries(g).flat_map(move |x| across.clone().map(move |y| term(x, y)))
    };
    assemble(a.rows(), || a.entries().chain((0..g.cols()).flat_map(outer_product)))
}

/// The CSR matrix `(M + sign M*)/2`, which has its symmetry exactly.
pub(crate) fn symmetrize<T: Scalar>(matrix: &CsMat<T>, sign: f64) -> Result<CsMat<T>> {
    let halves = |(x, (i, j)): (&T, (usize, usize))| {
        [(i as u32, j as u32, x.times(0.5)), (j as u32, i as u32, x.conjugate().times(0.5 * sign))]
    };
    assemble(matrix.rows(), || matrix.iter().flat_map(halves))
}
