//! The wanted values among all eigenvalues of the transform, for small orders.

use num_complex::Complex64 as C64;

use super::search::{Candidates, Request};
use super::transform::Transform;
use crate::eigen::{eigenvalues, eigenvectors};
use crate::error::{Error, Result};
use crate::kernel::memory::{self, bytes};
use crate::operator::form::visit_columns;
use crate::run::Run;
use crate::scalar::Scalar;

/// The largest order for which all eigenvalues are an alternative.
pub(super) const MOST: usize = 3000;
/// The matrix, the solver's copy, and its decomposition, in units of the complex matrix.
const COPIES: usize = 12;

/// Whether all eigenvalues can be found within the limits.
pub(super) fn is_possible<W: Scalar>(request: &Request, run: &Run<'_, W>) -> bool {
    let n = request.problem.a.order;
    n <= MOST.max(4 * request.count)
        && run.afford(n + request.count).is_ok()
        && run.budget.has_room(bytes::<W::Complex>(n, COPIES * n))
}

pub(super) fn search<W: Scalar<Wide = W>>(
    request: &Request,
    transform: &Transform<W>,
    run: &mut Run<'_, W>,
) -> Result<Candidates> {
    /// A θ within this many errors of 0 belongs to an infinite eigenvalue.
    const MARGIN: f64 = 4.0;
    let n = request.problem.a.order;
    run.spend(n)?;
    let (_claim, mut matrix) =
        (run.budget.reserve(bytes::<W>(n, n))?, memory::zero_matrix::<W>(n, n)?);
    visit_columns(n, &|x, y| transform.apply(x, y), &mut |j, column| {
        matrix.column_mut(j).copy_from_slice(column);
        column.iter().all(W::is_finite).then_some(true).ok_or(Error::NonFiniteProduct)
    })?;
    let options = run.options.for_inner_call(run.budget.free());
    let (all, errors) = eigenvalues(&matrix, &options)?.into_parts();
    let dominant = all.iter().map(|theta| theta.norm()).fold(0.0, f64::max);
    // Near a target such values come last anyway, and their vectors tell what they are.
    let may_be_infinite = transform.shift.is_some() && request.wanted.target().is_none();
    let is_finite = |&(theta, error): &(C64, f64)| {
        !may_be_infinite || theta.norm() > MARGIN * error.max(f64::EPSILON * dominant)
    };
    let mut thetas: Vec<_> = all.into_iter().zip(errors).filter(is_finite).map(|it| it.0).collect();
    thetas.sort_by(|&a, &b| transform.key(a).total_cmp(&transform.key(b)));
    thetas.truncate(request.count);
    let (vectors, _) = eigenvectors(&matrix, &thetas, &options)?.into_parts();
    Ok(Candidates { thetas, vectors, dominant, stop: None })
}
