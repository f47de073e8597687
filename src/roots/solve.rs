//! From a caller's coefficients to their roots: the checks, the limits and the choice of evaluator.

use std::cell::Cell;

use num_complex::Complex64 as C64;

use super::aberth::Watch;
use super::iteration::PATIENCE;
use super::{Approximation, Basis, Roots, SHARP_DEGREE, conjugates, monomial, series};
use crate::error::{Error, Result, StopReason};
use crate::kernel::eigen::threads;
use crate::kernel::jobs;
use crate::kernel::memory::Budget;
use crate::options::{Options, Progress};
use crate::structure::{Method, Structure};

/// Bytes for each root, beside the tables: its copies in the iteration, and the trees of all.
pub(crate) const PER_ROOT: usize = 448;
/// More than a root takes with all its tables.
pub(crate) const AMPLE: usize = 16 * PER_ROOT;
/// Polynomials above this degree are solved one at a time, since each can use all threads.
const ALONE: usize = 2000;
/// The sum of the squared degrees in one job, and the jobs for a thread between two reports.
const JOB: (usize, usize) = (1 << 13, 32);

/// Tells the observer of this many roots, and fails if it asks to stop.
fn report(options: &Options, roots: usize) -> Result<()> {
    let (structure, method) = (Structure::Unitary, Method::Auto);
    options.observe(Progress { structure, method, basis: 0, products: 0, eigenvalues: Some(roots) })
}

#[inline(never)]
pub(super) fn one(coefficients: &[C64], basis: Basis, options: &Options) -> Result<Roots> {
    // A low degree takes a few kilobytes, and asking the system would take longer than the roots.
    let is_small = coefficients.len() <= SHARP_DEGREE + 1 && options.max_memory.is_none();
    let limit = if is_small { usize::MAX } else { limit(coefficients.len(), options) };
    checked(coefficients, basis, limit, &|roots| report(options, roots)).map_err(at_limit(limit))
}

#[inline(never)]
pub(super) fn each(
    polynomials: &[Vec<C64>],
    basis: Basis,
    options: &Options,
) -> Result<Vec<Roots>> {
    let (longest, terms) =
        polynomials.iter().fold((1, 0), |(most, sum), c| (c.len().max(most), sum + c.len()));
    let whole = limit(terms, options);
    // The copies and the results stay, and the rest is shared among the threads.
    let kept = terms * (2 * size_of::<C64>() + size_of::<f64>());
    let limit = whole.checked_sub(kept).ok_or(StopReason::MemoryLimit(whole))?;
    let (mut found, mut done) = (Vec::with_capacity(polynomials.len()), 0);
    let named = |number: usize, outcome: Result<Roots>| {
        outcome.map_err(|error| match error {
            Error::InvalidArgument { name, reason } => {
                Error::invalid(name, format!("in polynomial {number} (counted from 0), {reason}"))
            }
            other => at_limit(whole)(other),
        })
    };
    let share = (JOB.0 / longest.saturating_mul(longest)).max(1);
    for some in polynomials.chunks(if longest > ALONE { 1 } else { share * JOB.1 * threads() }) {
        report(options, done)?;
        let outcomes = match some {
            [only] => {
                vec![vec![checked(only, basis, limit, &|roots| report(options, done + roots))]]
            }
            _ => jobs::map(some.chunks(share).collect(), |some: &[Vec<C64>]| {
                some.iter().map(|c| checked(c, basis, limit / threads(), &|_| Ok(()))).collect()
            }),
        };
        for outcome in outcomes.into_iter().flatten() {
            let roots = named(found.len(), outcome)?;
            done += roots.values().len();
            found.push(roots);
        }
    }
    Ok(found)
}

/// The memory limit for this many coefficients. The default one is looked up only if it could matter.
fn limit(terms: usize, options: &Options) -> usize {
    let (budget, ample) = (Budget::new(options.max_memory), terms.saturating_mul(AMPLE));
    if options.max_memory.is_none() && budget.admits(ample) { usize::MAX } else { budget.limit() }
}

/// Makes a stop for memory name the caller's limit, and not a part of it.
fn at_limit(limit: usize) -> impl Fn(Error) -> Error {
    move |error| match &error {
        Error::Stopped(stop)
            if matches!(stop.reason, StopReason::MemoryLimit(_)) && limit < usize::MAX =>
        {
            StopReason::MemoryLimit(limit).into()
        }
        _ => error,
    }
}

fn checked(
    coefficients: &[C64],
    basis: Basis,
    limit: usize,
    observe: &dyn Fn(usize) -> Result<()>,
) -> Result<Roots> {
    if let Some(k) = coefficients.iter().position(|c| !c.is_finite()) {
        return Err(Error::invalid("coefficients", format!("that of degree {k} is not finite")));
    }
    let Some(degree) = coefficients.iter().rposition(|&c| c != C64::ZERO) else {
        let reason = match coefficients {
            [] => "there are none",
            _ => "they are all zero, so every number is a root",
        };
        return Err(Error::invalid("coefficients", reason));
    };
    let coefficients = &coefficients[..=degree];
    // A second pass over the roots takes none of them back from the observer.
    let most = Cell::new(0);
    let observe = &|converged: usize| {
        most.set(most.get().max(converged));
        observe(most.get())
    };
    let mut roots =
        within(coefficients, basis, true, limit, Watch { patience: PATIENCE, observe })?;
    if coefficients.iter().all(|c| c.im == 0.0) {
        conjugates::pair(&mut roots);
    }
    Ok(Roots::new(roots))
}

/// The roots of finite coefficients, of which the last is not zero, in `limit` bytes.
///
/// If they are not `exact`, but rounded once, the errors cover that and no step is compensated.
pub(crate) fn within(
    coefficients: &[C64],
    basis: Basis,
    is_exact: bool,
    limit: usize,
    watch: Watch<'_>,
) -> Result<Vec<Approximation>> {
    let room =
        limit.checked_sub(coefficients.len() * PER_ROOT).ok_or(StopReason::MemoryLimit(limit))?;
    match basis {
        Basis::Monomial => monomial::solve(coefficients, is_exact, room, watch),
        _ => series::solve(coefficients, basis, is_exact, room, watch),
    }
}
