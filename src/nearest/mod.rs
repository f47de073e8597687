//! The nearest matrix that has a structure up to a given rank.

pub(crate) mod frobenius;
mod operator;
mod result;
mod sparse;

pub use frobenius::Estimate;
pub use operator::NearestOperator;
pub use result::Nearest;

use crate::compiled::Compiled;
use crate::error::{Error, Result, StopReason, Stopped};
use crate::kernel::{memory, small};
use crate::operator::Operator;
use crate::operator::{Factor, LinearOperator, LowRankUpdate};
use crate::options::Options;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::split::deviations::{Deviations, DeviationsInBasis};
use crate::split::method::dense;
use crate::split::method::factor::{factors_within_limit, rounding};
use crate::split::method::krylov::{Outermost, distance_bound};
use crate::structure::Inertia;
use crate::structure::{Method, Structure};

/// The product limit when the options give none: this, and 1% more for each unit of rank.
const DEFAULT_MAX_PRODUCTS: usize = 20_000;
/// Up to this order a stored matrix is decomposed in less time than a slow iteration takes.
const DENSE_AT_ONCE: usize = 600;
/// Up to this order a decomposition takes minutes at most, which is better than no answer.
const DENSE_AT_LAST: usize = 5000;

/// Finds the nearest matrix to A that is Hermitian, skew-Hermitian or unitary plus rank `k`.
///
/// It keeps the `k` outermost deviations of each sign and sets the rest to zero, which is optimal
/// in both the 2-norm and the Frobenius norm. The dense method decomposes A. The Krylov method
/// restarts in O(nk) memory until the residuals are under the tolerance.
///
/// ```
/// use plusrank::nalgebra::{DMatrix, DVector};
/// use plusrank::{Options, Structure};
///
/// let diagonal = |entries: [f64; 5]| DMatrix::from_diagonal(&DVector::from_row_slice(&entries));
/// let a = diagonal([2.0, 1.5, 1.0, 1.0, 0.5]);
/// let found = plusrank::nearest(&a, Structure::Unitary, 1, &Options::default())?;
/// assert!((found.distance() - 0.5).abs() < 1e-14);
/// let x = found.matrix(&a)?;
/// assert!((x - diagonal([2.0, 1.0, 1.0, 1.0, 0.5])).norm() < 1e-14);
/// # Ok::<(), plusrank::Error>(())
/// ```
///
/// # Errors
///
/// Slow convergence ends in [`Error::Stopped`] at the product limit, by default `20000 + 200k`, with
/// [bounds on the distance](Stopped::distance). A looser tolerance converges sooner.
pub fn nearest<A: LinearOperator + ?Sized>(
    a: &A,
    structure: Structure,
    k: usize,
    options: &Options,
) -> Result<Nearest<A::Scalar>> {
    A::Scalar::compiled_nearest(&a, structure, k, options)
}

pub(crate) fn find<T: Scalar>(
    a: Operator<T>,
    structure: Structure,
    k: usize,
    options: &Options,
) -> Result<Nearest<T>> {
    let mut run = Run::new(a, options)?;
    let k = k.min(run.rows.global);
    choose(&mut run, structure, k).map_err(|error| run.explain(error))
}

fn choose<T: Scalar>(run: &mut Run<'_, T>, structure: Structure, k: usize) -> Result<Nearest<T>> {
    let (n, method) = (run.rows.global, run.options.method);
    if method == Method::Sparse {
        return Err(Error::invalid(
            "method",
            "`sparse` only splits; use `auto`, `krylov` or `dense`",
        ));
    }
    let may_decompose = method == Method::Auto && !run.rows.is_divided();
    let is_small = n <= Outermost::<T>::first_capacity(k).saturating_mul(2)
        || (n <= DENSE_AT_ONCE && run.operator.storage().is_stored());
    if method == Method::Dense || (may_decompose && is_small) {
        return by_dense(run, structure, k);
    }
    let stopped = match by_krylov(run, structure, k)? {
        Ok(found) => return Ok(found),
        Err(stopped) => stopped,
    };
    let is_slow =
        matches!(stopped.reason, StopReason::ProductLimit(_)) && run.options.max_products.is_none();
    if !(may_decompose && is_slow && n <= DENSE_AT_LAST) {
        return Err(stopped.into());
    }
    run.max_products = usize::MAX;
    // The bounds are worth more than a memory stop of the second attempt.
    memory::if_it_fits(by_dense(run, structure, k))?.ok_or(stopped.into())
}

fn by_dense<T: Scalar>(run: &mut Run<'_, T>, structure: Structure, k: usize) -> Result<Nearest<T>> {
    let found = dense::deviations(run, structure)?;
    let residuals = vec![0.0; found.decomposition.values.len()];
    assemble(run, structure, k, Method::Dense, found, &residuals)
}

/// The nearest matrix, or bounds on its distance.
fn by_krylov<T: Scalar>(
    run: &mut Run<'_, T>,
    structure: Structure,
    k: usize,
) -> Result<Result<Nearest<T>, Stopped>> {
    let limit = run
        .options
        .max_products
        .unwrap_or((DEFAULT_MAX_PRODUCTS / 100).saturating_mul(k.saturating_add(100)));
    // The upper bound of a run that does not converge needs products too.
    run.max_products = limit - (limit / 4).min(2000);
    let mut search = Outermost::new(run, structure, k);
    let reason = match search.converge(run) {
        Ok((ritz, residuals)) => {
            let found = search.finish(run, ritz);
            return assemble(run, structure, k, Method::Krylov, found, &residuals).map(Ok);
        }
        Err(Error::Stopped(stopped)) => stopped.reason,
        Err(other) => return Err(other),
    };
    let ritz = search.ritz(run)?;
    let mut stopped =
        Stopped::with(reason, Inertia::of(&ritz.values, run.tolerance_at_most(structure)));
    // Ritz values drift by a few roundings in each restart.
    let drift = run.tolerance(structure).min(1e4 * T::EPSILON * run.scale(structure));
    let (lower, mut upper) = ((distance(&ritz.values, k) - drift).max(0.0), f64::INFINITY);
    if let StopReason::ProductLimit(_) = reason {
        stopped.reason = StopReason::ProductLimit(limit);
        run.max_products = limit;
        match upper_bound(run, structure, k, search.finish(run, ritz)) {
            Err(Error::Stopped(_)) => {}
            bound => upper = bound?,
        }
    }
    Ok(Err(Stopped { distance: Some((lower, upper.max(lower))), ..stopped }))
}

/// Any G and B of rank `k` bound the distance from above, by the largest deviation that they leave.
fn upper_bound<T: Scalar>(
    run: &mut Run<'_, T>,
    structure: Structure,
    k: usize,
    found: DeviationsInBasis<T>,
) -> Result<f64> {
    let residuals = vec![0.0; found.decomposition.values.len()];
    let rough = assemble(run, structure, k, Method::Krylov, found, &residuals)?;
    let rest = LowRankUpdate::minus(run.operator, rough.g(), rough.b());
    let (guess, options) =
        (rough.distance().max(rough.tolerance).max(f64::MIN_POSITIVE), run.options);
    run.on(&rest, options, Some(run.norm()), |run| distance_bound(run, structure, guess))
}

/// The 2-norm distance to rank `k`, from descending deviations that include the `k + 1` outermost.
fn distance(deviations: &[f64], k: usize) -> f64 {
    let (above, below) = (deviations.get(k), deviations.iter().rev().nth(k));
    above.map_or(0.0, |above| above.max(0.0)).max(below.map_or(0.0, |below| -below))
}

/// Keeps the `k` outermost deviations of each sign, and applies the lemmas to them.
fn assemble<T: Scalar>(
    run: &Run<'_, T>,
    structure: Structure,
    k: usize,
    method: Method,
    found: DeviationsInBasis<T>,
    residuals: &[f64],
) -> Result<Nearest<T>> {
    let (DeviationsInBasis { mut decomposition, bases, .. }, scale, tolerance) =
        (found, run.scale(structure), run.tolerance(structure));
    let order = decomposition.values.len();
    let noise = rounding::<T>(order) * scale;
    // A full decomposition resolves deviations down to its rounding errors.
    let Inertia { plus, minus } = decomposition.counts(if method == Method::Dense {
        noise.min(tolerance)
    } else {
        tolerance
    });
    let (plus, minus) = (plus.min(k), minus.min(k));
    let (left, left_residuals) =
        (&decomposition.values[plus..order - minus], &residuals[plus..order - minus]);
    let end = |pair: Option<(&f64, &f64)>, sign: f64| {
        pair.map_or(0.0, |(value, residual)| sign * value + 4.0 * residual).max(0.0)
            + tolerance
            + noise
    };
    let remaining = (
        end(left.first().zip(left_residuals.first()), 1.0),
        end(left.last().zip(left_residuals.last()), -1.0),
    );
    let exact_frobenius = (order == run.rows.global).then(|| small::norm(left));
    let distances: Vec<f64> = (0..=k).map(|rank| distance(&decomposition.values, rank)).collect();

    let kept = Inertia { plus, minus };
    decomposition.keep(kept);
    let deviations = Deviations::new(decomposition, &bases);
    let factors = match run.options.max_rank.filter(|&limit| plus.max(minus) > limit) {
        Some(limit) => Err(StopReason::RankLimit(limit).into()),
        None => factors_within_limit(run, structure, &deviations),
    };
    let (g, b) = factors.map_err(|error| match error {
        Error::Stopped(stopped) => {
            let distance = Some(((distances[k] - tolerance).max(0.0), distances[k] + tolerance));
            let at_least = Inertia::of(deviations.values(), tolerance);
            Stopped { distance, ..Stopped::with(stopped.reason, at_least) }.into()
        }
        other => other,
    })?;
    let (g, b, options) = (Factor::Dense(g), Factor::Dense(b), run.options.clone());
    Ok(Nearest {
        structure,
        method,
        g,
        b,
        deviations,
        distances,
        remaining,
        exact_frobenius,
        scale,
        tolerance,
        products: run.products,
        options,
    })
}
