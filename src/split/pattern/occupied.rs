//! A matrix that is nearly all empty lines, as a small one with the same Hermitian deviations.
//!
//! Every method holds some vectors of A's order. This frees the memory from that order.

use std::sync::Arc;

use nalgebra::DMatrix;
use sprs::CsMat;

use super::builder::Builder;
use super::storage::{MAX_ORDER, assemble};
use crate::error::{Error, Result};
use crate::kernel::memory::{self, Claim};
use crate::operator::Factor;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::split::deviations::span::Vectors;
use crate::split::deviations::{Deviations, Side};
use crate::structure::Method;

/// It is worth a copy from so many lines for each entry,
const LINES_PER_ENTRY: usize = 16;
/// and from this order.
const LEAST_ORDER: usize = 1 << 12;
/// Empty lines pad the copy to this many times the others. So its rank from unitary is still the
/// count of singular values under 1, and above any rank from Hermitian.
const PADDING: usize = 4;

/// The rows and columns of A at the indices that its entries have, and then some empty ones.
pub(crate) struct Occupied<T> {
    pub(crate) matrix: CsMat<T>,
    /// Ascending.
    pub(crate) indices: Vec<usize>,
    order: usize,
    _claim: Claim,
}

impl<T: Scalar> Occupied<T> {
    /// That of the run's operator, if the `method` reads entries and there are few enough.
    pub(crate) fn of(run: &Run<'_, T>, method: Method) -> Result<Option<Self>> {
        let order = run.rows.global;
        let is_wanted = matches!(method, Method::Auto | Method::Sparse)
            && (LEAST_ORDER..=MAX_ORDER).contains(&order);
        let a = is_wanted.then(|| run.operator.storage().into_sparse()).flatten();
        let Some(a) = a.filter(|a| a.values().len() <= order / LINES_PER_ENTRY) else {
            return Ok(None);
        };
        let count = a.values().len();
        let _claim = run.budget.reserve(count * (4 * size_of::<T>() + 16 * PADDING + 64))?;
        let mut entries = Vec::with_capacity(count);
        run.operator.storage().visit(order, |i, j, x| entries.push((i, j, x)));
        if let Some(&(row, column, _)) = entries.iter().find(|entry| !entry.2.is_finite()) {
            return Err(Error::NonFiniteEntry { row, column });
        }
        let mut indices: Vec<_> = entries.iter().flat_map(|&(i, j, _)| [i, j]).collect();
        indices.sort_unstable();
        indices.dedup();
        let place = |index| indices.partition_point(|&other| other < index) as u32;
        let terms = || entries.iter().map(|&(i, j, x)| (place(i), place(j), x));
        let matrix = assemble(PADDING * (indices.len() + 1), terms)?;
        Ok(Some(Self { matrix, indices, order, _claim }))
    }

    /// The empty lines of A that the copy lacks.
    pub(crate) fn left_out(&self) -> usize {
        self.order - self.matrix.rows()
    }

    /// The factor of A that one of the copy stands for.
    pub(crate) fn lift(&self, factor: Factor<T>) -> Result<Factor<T>> {
        let factor = factor.into_sparse().into_csc();
        let mut lifted = Builder::new(factor.cols(), factor.nnz())?;
        for column in factor.outer_iterator() {
            lifted
                .push(column.iter().filter_map(|(i, &x)| Some((*self.indices.get(i)? as u32, x))));
        }
        Ok(Factor::Sparse(lifted.finish(self.order)))
    }

    /// The deviations of A that those of the copy stand for.
    pub(crate) fn lift_deviations(&self, deviations: Deviations<T>) -> Deviations<T> {
        let values = deviations.values().to_vec();
        let shared = Arc::new((deviations, self.indices.clone()));
        let side = |side| Arc::new(Lifted { of: shared.clone(), order: self.order, side });
        Deviations::on_demand(values, side(Side::Left), side(Side::Right))
    }
}

#[derive(Debug)]
struct Lifted<T: Scalar> {
    of: Arc<(Deviations<T>, Vec<usize>)>,
    order: usize,
    side: Side,
}

impl<T: Scalar> Vectors<T> for Lifted<T> {
    fn form(&self) -> Result<DMatrix<T>> {
        let (short, indices) = (self.of.0.vectors(self.side)?, &self.of.1);
        let mut long = memory::matrix_within_limit(self.order, short.ncols())?;
        indices.iter().zip(short.row_iter()).for_each(|(&i, row)| long.set_row(i, &row));
        Ok(long)
    }
}
