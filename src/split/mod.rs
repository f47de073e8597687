//! The paper: from the deviations of A to G and B of least rank. This file has the entry points.

pub(crate) mod contest;
mod count;
pub(crate) mod deviations;
mod lemma;
pub(crate) mod method;
pub(crate) mod noise;
pub(crate) mod pattern;
mod plan;
mod result;
mod saved;
pub(crate) mod verify;

pub(crate) use count::counts;
pub use count::{Counts, count};
pub use result::{Report, Split};
pub(crate) use saved::from_factors;

use crate::compiled::Compiled;
use crate::error::{Error, Result, Stopped};
use crate::operator::LinearOperator;
use crate::operator::Operator;
use crate::options::Options;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::structure::{Method, Structure};
use contest::{Answer, Rules, Winner};
use method::{factor, sparse};
use pattern::{Occupied, without_adaptors};

/// Finds G and B of least rank such that `A − GB*` has the given structure.
///
/// The rank is `max(k₊, k₋)`, the larger count of deviations beyond the tolerance on either side.
/// Sparse factors can have more columns: always by [`Method::Sparse`](crate::Method::Sparse) if no
/// cover attains that rank, and by default only if that rank would pass the memory limit.
/// A real operator gives real factors, in real arithmetic.
///
/// ```
/// use plusrank::{Options, Structure, gallery};
///
/// let a = gallery::Random::new(0).colleague::<f64>(3, 200)?;
/// let found = plusrank::split(&a, Structure::Hermitian, &Options::default())?;
/// assert_eq!(found.rank(), 6);
/// assert!(found.report().error_bound < 1e-10);
/// # Ok::<(), plusrank::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::Stopped`](crate::Error::Stopped) at a limit or a cancel, with lower bounds on the
/// counts. Any other error names a fault in the operator or the options.
pub fn split<A: LinearOperator + ?Sized>(
    a: &A,
    structure: Structure,
    options: &Options,
) -> Result<Split<A::Scalar>> {
    A::Scalar::compiled_split(&a, &[structure], options)
}

/// As [`split`], for whichever structure gives the least rank.
///
/// Where a least rank is above 2000 and would pass the memory limit, the rank of the sparse factors
/// counts instead. Equal ranks go to factors that drop no entry of A, then to those that the pattern
/// gives directly, then to Hermitian, skew-Hermitian and unitary in that order.
///
/// If a limit rules out a structure that could win, the call stops. A stop carries the counts of the
/// structure with the lowest bound on its rank, so that bound on the rank holds for all three.
///
/// ```
/// use plusrank::{Options, Structure, gallery};
///
/// let a = gallery::Random::new(0).companion::<f64>(1, 500)?;
/// let found = plusrank::detect(&a, &Options::default())?;
/// assert_eq!((found.structure(), found.rank()), (Structure::Unitary, 1));
/// # Ok::<(), plusrank::Error>(())
/// ```
pub fn detect<A: LinearOperator + ?Sized>(a: &A, options: &Options) -> Result<Split<A::Scalar>> {
    A::Scalar::compiled_split(&a, &Structure::ALL, options)
}

pub(crate) fn best_split<T: Scalar>(
    a: Operator<T>,
    structures: &[Structure],
    options: &Options,
) -> Result<Split<T>> {
    let mut run = Run::new(a, options)?;
    without_adaptors(&mut run, options.method, |run| on_occupied_lines(run, structures))
        .map_err(|error| run.explain(error))
}

/// Leaves out the empty lines if they are nearly all. Only the unitary structure needs them.
fn on_occupied_lines<T: Scalar>(
    run: &mut Run<'_, T>,
    structures: &[Structure],
) -> Result<Split<T>> {
    let options = run.options;
    let occupied =
        if structures == [Structure::Unitary] { None } else { Occupied::of(run, options.method)? };
    let Some(occupied) = occupied else { return on_all_lines(run, structures) };
    let found = run.on(&occupied.matrix, options, None, |run| on_all_lines(run, structures))?;
    let (g, b) = (occupied.lift(found.g)?, occupied.lift(found.b)?);
    Ok(Split { g, b, deviations: found.deviations.map(|it| occupied.lift_deviations(it)), ..found })
}

fn on_all_lines<T: Scalar>(run: &mut Run<'_, T>, structures: &[Structure]) -> Result<Split<T>> {
    let rules = Rules::of(run.options);
    let winner = sparse::with_entries(run, rules.method, |run, entries| {
        Ok(contest::find_least_rank(run, entries, structures, rules)??)
    })?;
    form_factors(run, winner)
}

/// The winner's factors. A limit that is met on the way still gives its counts.
pub(crate) fn form_factors<T: Scalar>(run: &mut Run<'_, T>, winner: Winner<T>) -> Result<Split<T>> {
    let Winner { structure, answer, attempts } = winner;
    let counts = answer.counts(run, structure);
    let formed = match answer {
        Answer::Deviations(method, found) => factor::split(run, structure, method, found),
        Answer::Cover(analysis, reduction) => {
            run.budget.free_idle();
            let as_dense =
                run.options.method == Method::Auto && !run.operator.storage().is_sparse();
            analysis.split(run, reduction, as_dense, contest::solve_piece)
        }
    };
    match formed {
        Ok(split) => Ok(Split { report: Report { attempts, ..split.report }, ..split }),
        Err(Error::Stopped(stopped)) => Err(Stopped::with(stopped.reason, counts).into()),
        Err(other) => Err(other),
    }
}
