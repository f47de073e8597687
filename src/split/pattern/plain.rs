//! A stored matrix behind adaptors, as a plain sparse one that the sparse method can read.

use sprs::CsMat;

use super::builder::Builder;
use super::storage::MAX_ORDER;
use crate::error::Result;
use crate::kernel::memory::{self, Claim};
use crate::operator::{Affine, Direction, Operator};
use crate::run::Run;
use crate::scalar::Scalar;
use crate::structure::Method;

/// Does `work` on a copy of the operator's entries, if adaptors hide them and the `method` wants them.
///
/// Unless that is the sparse method, products serve where the matrix is dense or the copy does not fit.
pub(crate) fn without_adaptors<T: Scalar, R>(
    run: &mut Run<'_, T>,
    method: Method,
    work: impl FnOnce(&mut Run<'_, T>) -> Result<R>,
) -> Result<R> {
    let (a, mut claim) = (run.operator, run.budget.claim());
    let copy = match method {
        _ if a.storage().is_stored() || a.dim() > MAX_ORDER => None,
        Method::Sparse if a.affine().storage.is_stored() => Some(copy(a, &mut claim)?),
        Method::Auto if a.affine().storage.is_sparse() => memory::if_it_fits(copy(a, &mut claim))?,
        _ => None,
    };
    let Some(copy) = copy else { return work(run) };
    run.on(&copy, run.options, None, |run| work(run).map_err(|error| run.explain(error)))
}

/// The entries of a stored matrix or of its adaptors, by the same lines.
pub(crate) fn copy<T: Scalar>(a: Operator<T>, claim: &mut Claim) -> Result<CsMat<T>> {
    let (n, Affine { storage, map }) = (a.dim(), a.affine());
    let count = storage.count(n) + if map.beta.is_zero() { 0 } else { n };
    claim.resize((count + n) * (size_of::<usize>() + size_of::<T>()))?;
    let (mut matrix, mut entries) = (Builder::new(n, count)?, Vec::new());
    for line in 0..n {
        storage.visit_line(n, line, |index, x| {
            // An infinite entry times 1 + 0i would lose its other part.
            let x = map.direction.of(x);
            entries.push((index as u32, if map.alpha == T::one() { x } else { map.alpha * x }));
        });
        match entries.binary_search_by_key(&(line as u32), |entry| entry.0) {
            _ if map.beta.is_zero() => {}
            Ok(at) => entries[at].1 += map.beta,
            Err(at) => entries.insert(at, (line as u32, map.beta)),
        }
        matrix.push(entries.drain(..).filter(|entry| !entry.1.is_zero()));
    }
    let (matrix, by_rows) =
        (matrix.finish(n), storage.by_rows() == (map.direction == Direction::Forward));
    Ok(if by_rows { matrix.transpose_into() } else { matrix })
}
