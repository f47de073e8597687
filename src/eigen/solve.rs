//! Chooses a solver for each irreducible block, and joins their eigenvalues.

use super::balance::Balance;
use super::blocks::Blocks;
use super::call::{Call, bytes};
use super::estimate::Estimate;
use super::factors::Factors;
use super::matrix::Matrix;
use super::result::{Eigenvalues, Route};
use super::{cost, dense, structured};
use crate::error::{Error, Obstacle, Result, StopReason};
use crate::options::Eigensolver;

/// The route of the largest block stands for all.
#[inline(never)]
pub(super) fn by_blocks(a: &Matrix, call: &Call<'_>) -> Result<Eigenvalues> {
    let _claim = call.claim(bytes::<usize>(a.order(), 12))?;
    let blocks = Blocks::new(a);
    if blocks.len() == 1 {
        return whole(a, None, call);
    }
    let (mut estimates, mut largest) =
        (Vec::with_capacity(a.order()), (0, Route::Dense(Some(Obstacle::Small))));
    for block in 0..blocks.len() {
        if let &[i] = blocks.indices(block) {
            estimates.push(Estimate::converged(
                a.entries.get(i, i).copied().unwrap_or_default(),
                0.0,
                1.0,
            ));
            continue;
        }
        let matrix = blocks.matrix(a, block);
        let _claim = call.claim(matrix.bytes())?;
        call.finished.set(estimates.len());
        let (found, route) = solve(&matrix, None, call)?;
        estimates.extend(found);
        if matrix.order() > largest.0 {
            largest = (matrix.order(), route);
        }
    }
    Ok(Eigenvalues::new(estimates, largest.1))
}

#[inline(never)]
pub(super) fn whole(a: &Matrix, factors: Option<Factors>, call: &Call<'_>) -> Result<Eigenvalues> {
    let (estimates, route) = solve(a, factors, call)?;
    Ok(Eigenvalues::new(estimates, route))
}

fn solve(a: &Matrix, factors: Option<Factors>, call: &Call<'_>) -> Result<(Vec<Estimate>, Route)> {
    let balance = call.claim(a.bytes()).map(|_transpose| Balance::new(a))?;
    if !balance.norm_before.is_finite() {
        return Err(Error::invalid("matrix", "its norm is near overflow; scale it down"));
    }
    let obstacle = match call.options.eigensolver {
        Eigensolver::Dense => None,
        Eigensolver::Auto if a.order() <= cost::SMALL => Some(Obstacle::Small),
        Eigensolver::Structured if a.order() <= 1 => Some(Obstacle::Small),
        solver => match attempt(a, factors, &balance, call)? {
            Ok(found) => return Ok(found),
            Err(obstacle) if solver == Eigensolver::Auto => Some(obstacle),
            Err(obstacle) => return Err(Error::NoEigensolver { obstacle, dense_bytes: None }),
        },
    };
    let _claim = call.claim(dense::memory(a)).map_err(|stop| match obstacle {
        Some(obstacle) => Error::NoEigensolver { obstacle, dense_bytes: Some(dense::memory(a)) },
        None => stop,
    })?;
    Ok((dense::eigenvalues(a, &balance, call)?, Route::Dense(obstacle)))
}

type Attempt = Result<(Vec<Estimate>, Route), Obstacle>;

/// Runs the structured solver. Only the caller's own limits end the call.
fn attempt(
    a: &Matrix,
    factors: Option<Factors>,
    balance: &Balance,
    call: &Call<'_>,
) -> Result<Attempt> {
    let is_forced = call.options.eigensolver == Eigensolver::Structured;
    let highest = if is_forced { a.order() } else { cost::highest_rank(a.order()) };
    let limit = call.options.max_rank.unwrap_or(highest);
    let run = || -> Result<Attempt> {
        let factors = factors.map_or_else(|| Factors::find(a, limit, call), Ok)?;
        let route = Route::Structured(factors.structure, factors.rank());
        if factors.rank() > highest {
            return Ok(Err(Obstacle::RankAbove(highest)));
        }
        Ok(structured::eigenvalues(a, factors, balance, call)?.map(|estimates| (estimates, route)))
    };
    run().or_else(|error| match &error {
        Error::Stopped(stopped) => match stopped.reason {
            StopReason::RankLimit(_) if call.options.max_rank.is_none() => {
                Ok(Err(Obstacle::RankAbove(highest)))
            }
            StopReason::MemoryLimit(_) => Err(StopReason::MemoryLimit(call.budget.limit()).into()),
            _ => Err(error),
        },
        Error::NoConvergence { .. } | Error::NonFiniteProduct => Ok(Err(Obstacle::NoConvergence)),
        _ => Err(error),
    })
}
