//! The nearest matrix that has a structure up to a given rank.

mod frobenius;
mod operator;
mod result;

pub use frobenius::Estimate;
pub use operator::NearestOperator;
pub use result::Nearest;

use crate::deviations::{Deviations, Found};
use crate::error::{Error, Result, StopReason, Stopped};
use crate::kernel::small;
use crate::krylov::{Outermost, Run, distance_bound};
use crate::operator::{Factor, LinearOperator, LowRankUpdate};
use crate::options::Options;
use crate::scalar::Scalar;
use crate::split::dense;
use crate::split::factor::{factors_within_limit, rounding};
use crate::structure::{Method, Structure};

/// The product limit when the options give none: this, and 1% more for each unit of rank.
const DEFAULT_MAX_PRODUCTS: usize = 20_000;
/// `Auto` decomposes a stored matrix up to this order at once, and any matrix up to the second
/// order if the iteration proves slow.
const DENSE_UP_TO: (usize, usize) = (600, 5000);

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
    let mut run = Run::new(&a, options)?;
    let k = k.min(run.rows.global);
    choose(&mut run, structure, k).map_err(|error| run.explain(error))
}

fn choose<T: Scalar>(run: &mut Run<'_, T>, structure: Structure, k: usize) -> Result<Nearest<T>> {
    let (n, may_decompose) = (run.rows.global, !run.rows.is_divided());
    let small = n <= Outermost::<T>::first_capacity(k).saturating_mul(2)
        || (n <= DENSE_UP_TO.0 && run.operator.is_stored());
    match run.options.method {
        Method::Krylov => by_krylov(run, structure, k),
        Method::Dense => by_dense(run, structure, k),
        Method::Sparse => {
            Err(Error::invalid("method", "`sparse` only splits; use `auto`, `krylov` or `dense`"))
        }
        Method::Auto if may_decompose && small => by_dense(run, structure, k),
        Method::Auto
            if may_decompose && n <= DENSE_UP_TO.1 && run.options.max_products.is_none() =>
        {
            match by_krylov(run, structure, k) {
                Err(Error::Stopped(stopped))
                    if matches!(stopped.reason, StopReason::ProductLimit(_)) =>
                {
                    run.max_products = usize::MAX;
                    // The bounds are worth more than a memory stop of the second attempt.
                    by_dense(run, structure, k).map_err(|error| match error {
                        Error::Stopped(second) if second.reason != StopReason::Cancelled => {
                            Error::Stopped(stopped)
                        }
                        other => other,
                    })
                }
                other => other,
            }
        }
        Method::Auto => by_krylov(run, structure, k),
    }
}

fn by_dense<T: Scalar>(run: &mut Run<'_, T>, structure: Structure, k: usize) -> Result<Nearest<T>> {
    let found = dense::deviations(run, structure)?;
    let residuals = vec![0.0; found.spectrum.values.len()];
    assemble(run, structure, k, Method::Dense, found, &residuals)
}

fn by_krylov<T: Scalar>(
    run: &mut Run<'_, T>,
    structure: Structure,
    k: usize,
) -> Result<Nearest<T>> {
    let limit = run
        .options
        .max_products
        .unwrap_or((DEFAULT_MAX_PRODUCTS / 100).saturating_mul(k.saturating_add(100)));
    // The upper bound of a run that does not converge needs products too.
    run.max_products = limit - (limit / 4).min(2000);
    let mut search = Outermost::new(run, structure, k);
    let reason = match search.converge(run) {
        Ok((ritz, residuals)) => {
            return assemble(run, structure, k, Method::Krylov, search.finish(ritz), &residuals);
        }
        Err(Error::Stopped(stopped)) => stopped.reason,
        Err(other) => return Err(other),
    };
    let ritz = search.ritz(run)?;
    let mut stopped = Stopped { gap: None, ..run.stopped(structure, &ritz.values, reason) };
    // Ritz values drift by a few roundings in each restart.
    let drift = run.tolerance(structure).min(1e4 * T::EPSILON * run.scale(structure));
    let (lower, mut upper) = ((distance(&ritz.values, k) - drift).max(0.0), f64::INFINITY);
    if let StopReason::ProductLimit(_) = reason {
        stopped.reason = StopReason::ProductLimit(limit);
        run.max_products = limit;
        match upper_bound(run, structure, k, search.finish(ritz)) {
            Err(Error::Stopped(_)) => {}
            bound => upper = bound?,
        }
    }
    Err(Stopped { distance: Some((lower, upper.max(lower))), ..stopped }.into())
}

/// Any G and B of rank `k` bound the distance from above, by the largest deviation that they leave.
fn upper_bound<T: Scalar>(
    run: &mut Run<'_, T>,
    structure: Structure,
    k: usize,
    found: Found<T>,
) -> Result<f64> {
    let residuals = vec![0.0; found.spectrum.values.len()];
    let rough = assemble(run, structure, k, Method::Krylov, found, &residuals)?;
    let rest = LowRankUpdate::minus(run.operator, rough.g(), rough.b());
    let mut check = Run::new(&rest, run.options)?;
    check.continue_from(run);
    check.max_products = run.max_products;
    let bound = distance_bound(
        &mut check,
        structure,
        rough.distance().max(rough.tolerance).max(f64::MIN_POSITIVE),
    );
    run.products = check.products;
    bound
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
    found: Found<T>,
    residuals: &[f64],
) -> Result<Nearest<T>> {
    let (Found { mut spectrum, bases, .. }, scale, tolerance) =
        (found, run.scale(structure), run.tolerance(structure));
    let order = spectrum.values.len();
    let noise = rounding::<T>(order) * scale;
    // A full decomposition resolves deviations down to its rounding errors.
    let (plus, minus) =
        spectrum.counts(if method == Method::Dense { noise.min(tolerance) } else { tolerance });
    let (plus, minus) = (plus.min(k), minus.min(k));
    let (left, left_residuals) =
        (&spectrum.values[plus..order - minus], &residuals[plus..order - minus]);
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
    let distances: Vec<f64> = (0..=k).map(|rank| distance(&spectrum.values, rank)).collect();

    spectrum.keep((plus, minus));
    let deviations = Deviations::new(spectrum, &bases);
    let factors = match run.options.max_rank.filter(|&limit| plus.max(minus) > limit) {
        Some(limit) => {
            Err(run.stopped(structure, deviations.values(), StopReason::RankLimit(limit)).into())
        }
        None => factors_within_limit(run, structure, &deviations),
    };
    let (g, b) = factors.map_err(|error| match error {
        Error::Stopped(stopped) => {
            let distance = Some(((distances[k] - tolerance).max(0.0), distances[k] + tolerance));
            Stopped { distance, gap: None, ..*stopped }.into()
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
