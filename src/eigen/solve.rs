//! The loop over plan, forms and judge, on each irreducible block.

use num_complex::Complex64 as C64;

use super::blocks::Blocks;
use super::forms::low_rank::factors::Factors;
use super::forms::{Form, Outcome, Starts};
use super::judge::{Verdict, judge};
use super::matrix::Matrix;
use super::problem::Problem;
use super::result::{Eigenvalues, History, Route};
use super::{forms, plan};
use crate::error::{Error, Obstacle, Result, StopReason};
use crate::kernel::memory::bytes;
use crate::options::Eigensolver;
use crate::roots::Approximation;
use crate::run::Run;

type Solution = (Vec<Approximation>, History);

/// The history of the largest block stands for all.
#[inline(never)]
pub(super) fn by_blocks(a: &Matrix, run: &mut Run<'_, C64>) -> Result<Eigenvalues> {
    let claim = run.budget.reserve(bytes::<usize>(a.order(), 12))?;
    let blocks = Blocks::new(a);
    if blocks.len() == 1 && a.order() > 1 {
        drop((blocks, claim));
        return whole(a, None, run);
    }
    let (mut values, mut largest) = (Vec::with_capacity(a.order()), (0, History::new()));
    for block in 0..blocks.len() {
        if let &[i] = blocks.indices(block) {
            let entry = a.entries.get(i, i).copied().unwrap_or_default();
            values.push(Approximation::converged(entry, 0.0, 0.0));
            continue;
        }
        let matrix = blocks.matrix(a, block);
        let _claim = run.budget.reserve(matrix.bytes())?;
        run.finished = values.len();
        let (found, history) = solve(&matrix, None, run)?;
        values.extend(found);
        if matrix.order() > largest.0 {
            largest = (matrix.order(), history);
        }
    }
    Ok(Eigenvalues::new(values, largest.1))
}

/// With the caller's `factors`, A may be reducible.
#[inline(never)]
pub(super) fn whole(
    a: &Matrix,
    factors: Option<Factors>,
    run: &mut Run<'_, C64>,
) -> Result<Eigenvalues> {
    let (values, history) = solve(a, factors, run)?;
    Ok(Eigenvalues::new(values, history))
}

fn solve(a: &Matrix, factors: Option<Factors>, run: &mut Run<'_, C64>) -> Result<Solution> {
    let (problem, solver) = (Problem::new(a, factors.is_none(), run)?, run.options.eigensolver);
    let mut forms = forms::recognize(&problem, factors, run)?;
    let (mut history, mut is_short_of_memory) = (History::new(), false);
    // The last values that were whole but rough, and which of them are.
    let mut rough: Option<(Solution, Vec<bool>)> = None;
    loop {
        let offers: Vec<_> = forms.iter().map(|form| form.offer(a, &run.budget)).collect();
        let Some(step) = plan::next(&offers) else { break };
        let form = forms.swap_remove(step.offer);
        let (name, is_normwise) = (form.name(), form.is_normwise());
        let starts = rough.as_ref().map(|(solution, marks)| Starts::new(&solution.0, marks));
        let (mut values, route) = match form.attempt(&problem, step, starts, run) {
            Ok(Outcome::Values(values, route)) => (values, route),
            Ok(Outcome::Withdrawn(obstacle)) => {
                history.add(name, obstacle);
                continue;
            }
            Err(Error::Stopped(stop)) if matches!(stop.reason, StopReason::MemoryLimit(_)) => {
                history.add(name, Obstacle::Memory);
                is_short_of_memory = true;
                continue;
            }
            Err(error) => return Err(error),
        };
        let route = match route {
            Route::Dense(_) if solver == Eigensolver::Auto => {
                Route::Dense(Some(history.obstacle()))
            }
            // A form that refines another's values has the same split.
            Route::Unsplit => rough.as_ref().map_or(route, |(solution, _)| solution.1.route),
            route => route,
        };
        match judge(&problem, &mut values, is_normwise, run)? {
            Verdict::Accepted => return Ok((values, history.ending(name, route))),
            Verdict::Incomplete => history.add(name, Obstacle::NoConvergence),
            Verdict::Rough(marks) => {
                if rough.is_none() {
                    let count = marks.iter().filter(|&&is_rough| is_rough).count();
                    forms.extend(Form::refining(&problem, count, run)?);
                }
                rough = Some(((values, history.clone().ending(name, route)), marks));
                history.add(name, Obstacle::Accuracy);
            }
        }
    }
    let obstacle = if rough.is_some() { Obstacle::Accuracy } else { history.obstacle() };
    match (solver, rough) {
        (Eigensolver::Structured, Some((solution, _))) => Ok(solution),
        _ if is_short_of_memory || (solver == Eigensolver::Dense && !forms.is_empty()) => {
            Err(StopReason::MemoryLimit(run.budget.limit()).into())
        }
        (Eigensolver::Structured, None) => {
            Err(Error::NoEigensolver { obstacle, dense_bytes: None })
        }
        _ if forms.iter().any(|form| matches!(form, Form::Dense)) => {
            Err(Error::NoEigensolver { obstacle, dense_bytes: Some(forms::dense::memory(a)) })
        }
        _ => Err(Error::NoConvergence { what: "the dense eigenvalue decomposition" }),
    }
}
