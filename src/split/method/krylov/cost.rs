//! What a search is likely to cost.

use super::Krylov;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::split::method::{dense, product_cost};

/// Vectors in a basis beyond the deviations: the start block and a probe.
const EXTRA: usize = 8;
/// Only a lower bound on the rank is known, so the basis is taken to grow by this factor. A search
/// that loses to another method has then cost about a quarter as much.
const GROWTH: f64 = 2.0;
/// What each vector costs however short it is.
const OVERHEAD: f64 = 1.4e5;
/// Passes over the basis for each vector: two projections, of two products each.
const PASSES: f64 = 4.0;

/// The whole cost of a search that may have begun, and whose rank is at least `rank`.
pub(crate) fn cost<T: Scalar>(run: &Run<'_, T>, search: Option<&Krylov<T>>, rank: usize) -> f64 {
    let (basis, n) = (search.map_or(0, Krylov::size), search.and_then(Krylov::rows));
    let (n, m) = (n.unwrap_or(run.rows.global) as f64, GROWTH * basis.max(2 * rank + EXTRA) as f64);
    m * (OVERHEAD + 2.0 * product_cost(run) + PASSES * n * m + dense::CUBES * m * m)
}

/// The least memory for this rank: a column each of the basis, of G and of B.
pub(crate) fn least_bytes<T: Scalar>(run: &Run<'_, T>, rank: usize) -> usize {
    (3 * size_of::<T>()).saturating_mul(rank).saturating_mul(run.rows.most)
}
