//! The entries of the run's operator, in the forms that the sparse method reads.

use crate::error::{Error, Result};
use crate::kernel::memory::{self, Claim};
use crate::kernel::sparse::Compressed;
use crate::operator::Storage;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::split::pattern::{Csr, MAX_ORDER, NormBounds, copy, frobenius_norm, samples};
use crate::structure::Method;

/// Calls `work` with the operator's entries, if the `method` can use them.
///
/// A dense matrix is compressed for `Sparse`, and for `Auto` if it is mostly zeros.
pub(crate) fn with_entries<'a, T: Scalar, R>(
    run: &mut Run<'a, T>,
    method: Method,
    work: impl FnOnce(&mut Run<'a, T>, Option<&Compressed<T>>) -> Result<R>,
) -> Result<R> {
    let (a, mut claim) = (run.operator, run.budget.claim());
    if method == Method::Sparse {
        run.rows.expect_undivided("the sparse method")?;
        if a.dim() > MAX_ORDER {
            let reason = format!("the sparse method's limit is {MAX_ORDER} rows");
            return Err(Error::invalid("matrix", reason));
        }
        if !a.storage().is_stored() {
            let reason =
                "the sparse method needs stored entries, and this operator has only products";
            return Err(Error::invalid("method", reason));
        }
    } else if method != Method::Auto || a.dim() > MAX_ORDER {
        return work(run, None);
    }
    let copy = match a.storage() {
        Storage::Sparse(entries) => return work(run, Some(&entries)),
        Storage::Products => None,
        _ if method == Method::Sparse => Some(copy(a, &mut claim)?),
        dense if is_mostly_zeros(&dense, a.dim()) => memory::if_it_fits(copy(a, &mut claim))?,
        _ => None,
    };
    work(run, copy.as_ref().map(|copy| Compressed::of(copy.view())).as_ref())
}

/// A sample with no zero in it spares a full matrix the count.
fn is_mostly_zeros<T: Scalar>(dense: &Storage<T>, n: usize) -> bool {
    samples(n * n).any(|at| dense.entry(at / n, at % n).is_zero()) && 2 * dense.count(n) < n * n
}

/// A norm near overflow. For dense storage it is the error that the other methods would meet.
fn overflow<T: Scalar>(run: &Run<'_, T>) -> Error {
    if run.options.method == Method::Auto && !run.operator.storage().is_sparse() {
        return Error::NonFiniteProduct;
    }
    Error::invalid("matrix", "its norm is near overflow; scale it down")
}

/// Stored entries, with what the structures of one contest share of the work on them.
pub(crate) struct Pattern<'a, T: Scalar> {
    pub(super) entries: &'a Compressed<'a, T>,
    rows: Option<(Csr<'a, T>, NormBounds, Claim)>,
    is_norm_capped: bool,
}

impl<'a, T: Scalar> Pattern<'a, T> {
    pub(crate) fn new(entries: &'a Compressed<'a, T>) -> Self {
        Self { entries, rows: None, is_norm_capped: false }
    }

    /// Bounds the run's norm from above, by one pass over the values.
    pub(super) fn cap_norm(&mut self, run: &mut Run<'_, T>) {
        if !std::mem::replace(&mut self.is_norm_capped, true) {
            run.cap_norm(frobenius_norm(self.entries.values()));
        }
    }

    /// The matrix by rows. This settles the run's norm.
    pub(super) fn rows(&mut self, run: &mut Run<'_, T>) -> Result<(&Csr<'a, T>, NormBounds)> {
        let made = match self.rows.take() {
            Some(made) => made,
            None => {
                let mut claim = run.budget.claim();
                claim.resize(Csr::bytes_of(self.entries))?;
                let rows = Csr::of(self.entries)?;
                let norm = NormBounds::of(&rows)?.ok_or_else(|| overflow(run))?;
                run.saw_norm(norm.lower);
                run.cap_norm(norm.upper);
                self.is_norm_capped = true;
                match norm.estimate() {
                    Some(estimate) => run.know_norm(estimate),
                    None => run.settle_norm()?,
                }
                (rows, norm, claim)
            }
        };
        let (rows, norm, _) = self.rows.insert(made);
        Ok((rows, *norm))
    }

    /// Frees the copy by rows, which only covers need.
    pub(crate) fn free_rows(&mut self) {
        self.rows = None;
    }
}
