//! The loop over plan, forms and judge.

use nalgebra::DMatrix;
use num_complex::Complex64 as C64;

use super::forms::{self, Form, Outcome};
use super::judge::{Verdict, judge};
use super::pairs::Pair;
use super::polynomial::Polynomial;
use super::{infinite, vectors};
use crate::eigen::result::{History, Route};
use crate::eigen::{Eigenvalues, Eigenvectors, plan};
use crate::error::{Error, Obstacle, Result, StopReason};
use crate::kernel::memory::bytes;
use crate::options::Options;
use crate::roots::approximation::ascending;
use crate::roots::{Approximation, conjugates};
use crate::run::{Run, Wide};

/// A value, and if it was asked for, its vector with that one's backward error.
type Solution = (Approximation, Vec<C64>, f64);

/// Without vectors, the second result is empty.
#[inline(never)]
pub(super) fn find(
    given: &[(Wide<'_>, f64)],
    with_vectors: bool,
    options: &Options,
) -> Result<(Eigenvalues, Eigenvectors)> {
    let (first, _) =
        given.first().ok_or_else(|| Error::invalid("coefficients", "there are none"))?;
    let (m, operator) = (first.order, first.over::<C64>());
    let mut run = Run::new(&operator, options)?;
    let mut history = History::new();
    history.route = Route::Dense(None);
    let found =
        if m == 0 { Ok(Vec::new()) } else { solve(given, with_vectors, &mut history, &mut run) };
    let mut found = found.map_err(|error| run.explain(error))?;
    found.sort_by(|a, b| ascending(a.0.value, b.0.value));
    let (count, infinite) =
        (if with_vectors { found.len() } else { 0 }, m * (given.len() - 1) - found.len());
    let vectors =
        DMatrix::from_iterator(m, count, found.iter().flat_map(|it| it.1.iter().copied()));
    let vectors =
        Eigenvectors { vectors, residuals: found[..count].iter().map(|it| it.2).collect() };
    let values = Eigenvalues::new(found.into_iter().map(|it| it.0).collect(), history);
    Ok((values.with_infinite(infinite), vectors))
}

fn solve(
    given: &[(Wide<'_>, f64)],
    with_vectors: bool,
    history: &mut History,
    run: &mut Run<'_, C64>,
) -> Result<Vec<Solution>> {
    let (p, _terms) = &Polynomial::new(given, run)?;
    let (m, infinite) = (p.order(), infinite::count(p, run)?);
    let (finite, zeros) = (m * p.degree() - infinite, m * p.lowest);
    // Each pair has two vectors and a residual, and the result two copies of one vector.
    let _claim = run.budget.reserve(bytes::<C64>(m, 5 * (finite + zeros)))?;
    let mut found = match finite {
        0 => Vec::new(),
        _ => by_forms(p, finite, with_vectors, history, run)?,
    };
    found.iter_mut().for_each(|it| it.0 = it.0.times(p.scaling.unit));
    if !found.iter().all(|it| it.0.value.is_finite()) {
        return Err(Error::invalid("coefficients", "an eigenvalue is beyond the range of doubles"));
    }
    // At 0 the polynomial vanishes, so every vector will do.
    let axis = |j: usize| {
        (0..if with_vectors { m } else { 0 }).map(|i| f64::from(i == j % m).into()).collect()
    };
    found.extend((0..zeros).map(|j| (Approximation::converged(C64::ZERO, 0.0, 0.0), axis(j), 0.0)));
    Ok(found)
}

fn by_forms(
    p: &Polynomial,
    finite: usize,
    with_vectors: bool,
    history: &mut History,
    run: &Run<'_, C64>,
) -> Result<Vec<Solution>> {
    let mut forms = forms::recognize(p, p.order() * p.degree() - finite, run)?;
    let mut route = Route::Unsplit;
    loop {
        let offers: Vec<_> = forms.iter().map(|form| form.offer(p, run)).collect();
        let Some(step) = plan::next(&offers) else { break };
        let form = forms.swap_remove(step.offer);
        let name = form.name();
        // A form that refines another's values does not take the credit.
        route = match &form {
            Form::Dense => Route::Dense(history.last_obstacle()),
            Form::Determinant(Some(_)) => route,
            _ => Route::Unsplit,
        };
        let (outcome, _claim) = form.attempt(p, finite, step, run)?;
        match outcome {
            Outcome::Nearby(nearby, inverse) => match judge(p, nearby, &*inverse, finite, run)? {
                Verdict::Accepted(mut pairs) => {
                    *history = history.clone().ending(name, route);
                    if with_vectors {
                        vectors::set_apart(p, &*inverse, &mut pairs, run)?;
                    }
                    return solutions(p, pairs, with_vectors);
                }
                Verdict::Rough(values) => {
                    history.add(name, Obstacle::Accuracy);
                    forms.push(Form::Determinant(Some(values)));
                }
            },
            Outcome::Values(mut values) => {
                if p.is_real {
                    conjugates::pair(&mut values);
                }
                if values.len() == finite && values.iter().all(Approximation::is_found) {
                    *history = history.clone().ending(name, route);
                    return match with_vectors {
                        true => solutions(p, vectors::for_values(p, values, run)?, true),
                        false => {
                            Ok(values.into_iter().map(|value| (value, Vec::new(), 0.0)).collect())
                        }
                    };
                }
                history.add(name, Obstacle::NoConvergence);
            }
            Outcome::Withdrawn => {}
            Outcome::Failed => history.add(name, Obstacle::NoConvergence),
        }
    }
    Err(match forms.is_empty() {
        true => Error::NoConvergence { what: "the iteration on the matrix polynomial" },
        false => StopReason::MemoryLimit(run.budget.limit()).into(),
    })
}

/// One for each pair, and one more for its conjugate.
fn solutions(p: &Polynomial, mut pairs: Vec<Pair>, with_vectors: bool) -> Result<Vec<Solution>> {
    let conjugates: Vec<Pair> =
        pairs.iter_mut().filter(|it| it.is_paired).map(Pair::part).collect();
    let solution = |pair: Pair| {
        let x = if with_vectors { vectors::given(p, &pair) } else { Vec::new() };
        let found = (pair.approximation(), x, pair.backward[1]);
        Some(found)
            .filter(|it| it.2.is_finite())
            .ok_or(Error::NoConvergence { what: "inverse iteration" })
    };
    pairs.into_iter().chain(conjugates).map(solution).collect()
}
