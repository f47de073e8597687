//! Chooses a solver for each irreducible block, and joins their eigenvalues.

use super::approximation::Approximation;
use super::balance::Balance;
use super::blocks::Blocks;
use super::factors::Factors;
use super::matrix::Matrix;
use super::result::{Eigenvalues, Route};
use crate::kernel::memory::bytes;
use crate::run::Run;
use num_complex::Complex64 as C64;

use super::{cost, dense, structured};
use crate::error::{Error, Obstacle, Result, StopReason};
use crate::options::Eigensolver;

/// The route of the largest block stands for all.
#[inline(never)]
pub(super) fn by_blocks(a: &Matrix, run: &mut Run<'_, C64>) -> Result<Eigenvalues> {
    let _claim = run.budget.reserve(bytes::<usize>(a.order(), 12))?;
    let blocks = Blocks::new(a);
    if blocks.len() == 1 {
        return whole(a, None, run);
    }
    let (mut estimates, mut largest) =
        (Vec::with_capacity(a.order()), (0, Route::Dense(Some(Obstacle::Small))));
    for block in 0..blocks.len() {
        if let &[i] = blocks.indices(block) {
            estimates.push(Approximation::converged(
                a.entries.get(i, i).copied().unwrap_or_default(),
                0.0,
                0.0,
            ));
            continue;
        }
        let matrix = blocks.matrix(a, block);
        let _claim = run.budget.reserve(matrix.bytes())?;
        run.finished = estimates.len();
        let (found, route) = solve(&matrix, None, run)?;
        estimates.extend(found);
        if matrix.order() > largest.0 {
            largest = (matrix.order(), route);
        }
    }
    Ok(Eigenvalues::new(estimates, largest.1))
}

#[inline(never)]
pub(super) fn whole(
    a: &Matrix,
    factors: Option<Factors>,
    run: &mut Run<'_, C64>,
) -> Result<Eigenvalues> {
    let (estimates, route) = solve(a, factors, run)?;
    Ok(Eigenvalues::new(estimates, route))
}

fn solve(
    a: &Matrix,
    factors: Option<Factors>,
    run: &mut Run<'_, C64>,
) -> Result<(Vec<Approximation>, Route)> {
    let balance = run.budget.reserve(a.bytes()).map(|_transpose| Balance::new(a))?;
    if !balance.norm_before.is_finite() {
        return Err(Error::invalid("matrix", "its norm is near overflow; scale it down"));
    }
    let obstacle = match run.options.eigensolver {
        Eigensolver::Dense => None,
        Eigensolver::Auto if a.order() <= cost::SMALL => Some(Obstacle::Small),
        Eigensolver::Structured if a.order() <= 1 => Some(Obstacle::Small),
        solver => match attempt(a, factors, &balance, run)? {
            Ok(found) => return Ok(found),
            Err(obstacle) if solver == Eigensolver::Auto => Some(obstacle),
            Err(obstacle) => return Err(Error::NoEigensolver { obstacle, dense_bytes: None }),
        },
    };
    let _claim = run.budget.reserve(dense::memory(a)).map_err(|stop| match obstacle {
        Some(obstacle) => Error::NoEigensolver { obstacle, dense_bytes: Some(dense::memory(a)) },
        None => stop,
    })?;
    Ok((dense::eigenvalues(a, &balance, run)?, Route::Dense(obstacle)))
}

type Attempt = Result<(Vec<Approximation>, Route), Obstacle>;

/// Runs the structured solver. Only the caller's own limits end the call.
fn attempt(
    a: &Matrix,
    factors: Option<Factors>,
    balance: &Balance,
    run: &mut Run<'_, C64>,
) -> Result<Attempt> {
    let is_forced = run.options.eigensolver == Eigensolver::Structured;
    let highest = if is_forced { a.order() } else { cost::highest_rank(a.order()) };
    let limit = run.options.max_rank.unwrap_or(highest);
    let structured = || -> Result<Attempt> {
        let factors = factors.map_or_else(|| Factors::find(a, limit, run), Ok)?;
        let route = Route::Structured(factors.structure, factors.rank());
        if factors.rank() > highest {
            return Ok(Err(Obstacle::RankAbove(highest)));
        }
        Ok(structured::eigenvalues(a, factors, balance, run)?.map(|estimates| (estimates, route)))
    };
    structured().or_else(|error| match &error {
        Error::Stopped(stopped) => match stopped.reason {
            StopReason::RankLimit(_) if run.options.max_rank.is_none() => {
                Ok(Err(Obstacle::RankAbove(highest)))
            }
            StopReason::MemoryLimit(_) => Err(StopReason::MemoryLimit(run.budget.limit()).into()),
            _ => Err(error),
        },
        Error::NoConvergence { .. } | Error::NonFiniteProduct => Ok(Err(Obstacle::NoConvergence)),
        _ => Err(error),
    })
}
