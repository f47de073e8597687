//! The one loop behind the entry points: plan, attempt, tighten the bounds.

mod candidate;

use sprs::CsMat;

use crate::error::{Error, Result, StopReason, Stopped};
use crate::kernel::sparse::Compressed;
use crate::options::Options;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::split::deviations::DeviationsInBasis;
use crate::split::method::krylov::DEFAULT_MAX_RANK;
use crate::split::method::sparse::Pattern;
use crate::split::method::{Attempt, Ending};
use crate::split::plan::{self, Step};
use crate::structure::Inertia;
use crate::structure::{Method, Structure};
pub(crate) use candidate::Answer;
use candidate::Candidate;

/// What is allowed in a contest.
#[derive(Clone, Copy)]
pub(crate) struct Rules {
    pub(crate) method: Method,
    /// A structure is out once its rank is known to be above this.
    pub(crate) max_rank: usize,
    /// The Krylov method gives up above this rank, and leaves the structure to the others.
    pub(crate) max_krylov_rank: usize,
    /// The other methods, whose cost no rank limit bounds, give up above this cost.
    pub(crate) max_cost: f64,
}

impl Rules {
    pub(crate) fn of(options: &Options) -> Self {
        Self {
            method: options.method,
            max_rank: options.max_rank.unwrap_or(usize::MAX),
            max_krylov_rank: options.max_rank.unwrap_or(DEFAULT_MAX_RANK),
            max_cost: f64::INFINITY,
        }
    }
}

/// The structure of least rank, with its deviations found or counted, and no factors yet.
pub(crate) struct Winner<T: Scalar> {
    pub(crate) structure: Structure,
    pub(crate) answer: Answer<T>,
    pub(crate) attempts: Vec<Attempt>,
}

/// Why there is no winner, and lower bounds that hold for every structure in the contest.
pub(crate) struct Undecided {
    pub(crate) ending: Ending,
    pub(crate) at_least: Inertia,
    /// The lower bounds hold for a matrix that is this near to A.
    pub(crate) dropped: f64,
    /// A bound on the rank from above, if a cover gave one.
    pub(crate) cover: Option<usize>,
    pub(crate) gap: Option<crate::error::Gap>,
    /// The deviations or Ritz values that were met for the structure with the lowest bound.
    pub(crate) values: Vec<f64>,
}

impl From<Undecided> for Error {
    fn from(Undecided { ending, at_least, gap, .. }: Undecided) -> Self {
        match ending {
            Ending::Stopped(reason) => Stopped { gap, ..Stopped::with(reason, at_least) }.into(),
            _ => Error::invalid(
                "absolute tolerance",
                "it is under the rounding errors of every method that could run; raise it",
            ),
        }
    }
}

/// Finds which of `structures` has the least rank. `entries` are those of the run's operator.
pub(crate) fn find_least_rank<T: Scalar>(
    run: &mut Run<'_, T>,
    entries: Option<&Compressed<T>>,
    structures: &[Structure],
    rules: Rules,
) -> Result<Result<Winner<T>, Undecided>> {
    let mut pattern = entries.map(Pattern::new);
    let mut candidates: Vec<_> = structures
        .iter()
        .map(|&structure| Candidate::new(run, entries, structure, rules))
        .collect();
    let mut attempts = Vec::new();
    let ending = loop {
        let standings: Vec<_> = candidates.iter().map(|each| each.standing(run)).collect();
        let step = plan::next(&standings, rules.max_rank);
        let (place, method, ending) = match step {
            Step::Window(place) => {
                (place, Method::Sparse, candidates[place].count_window(run, pattern.as_mut())?)
            }
            Step::Attempt { place, method, budget, max_rank } => {
                // A cover that leads may yet prove too costly to count, so only answers free rivals.
                if standings.iter().any(|known| known.answer.is_some()) {
                    let open = plan::contenders(&standings, rules.max_rank);
                    let losers =
                        candidates.iter_mut().zip(0..).filter(|(_, at)| !open.contains(at));
                    losers.for_each(|(loser, _)| loser.free_search());
                }
                let limits = (budget, max_rank);
                (place, method, candidates[place].attempt(run, pattern.as_mut(), method, limits)?)
            }
            Step::Answer(place) => {
                let structure = structures[place];
                if let Some(answer) = candidates.swap_remove(place).answer {
                    return Ok(Ok(Winner { structure, answer, attempts }));
                }
                unreachable!("the plan names a winner only once it has an answer")
            }
            Step::Blocked(place) => break candidates[place].obstacle(run),
            Step::AboveLimit => break Ending::Stopped(StopReason::RankLimit(rules.max_rank)),
        };
        let (structure, rank_at_least) = (structures[place], candidates[place].at_least.rank());
        let attempt = Attempt { structure, method, ending, rank_at_least };
        match attempts.iter_mut().find(|old| (old.structure, old.method) == (structure, method)) {
            Some(old) if old.ending == Ending::SetAside => *old = attempt,
            Some(old) => old.rank_at_least = rank_at_least,
            None => attempts.push(attempt),
        }
        if ending == Ending::Stopped(StopReason::Cancelled) {
            break ending;
        }
    };
    candidates.iter_mut().try_for_each(|candidate| candidate.tighten(run))?;
    let cover = candidates.iter().filter_map(Candidate::cover_lines).min();
    let dropped = candidates.iter().map(Candidate::dropped).fold(0.0, f64::max);
    let gaps = candidates.iter().map(|candidate| candidate.gap(run)).collect::<Result<Vec<_>>>()?;
    let gap = gaps.into_iter().flatten().min_by_key(|gap| gap.rank);
    let lowest = candidates.into_iter().min_by_key(|candidate| candidate.at_least.rank());
    let (at_least, values) = lowest.map(|it| (it.at_least, it.values)).unwrap_or_default();
    Ok(Err(Undecided { ending, at_least, dropped, cover, gap, values }))
}

/// The deviations of a piece that the sparse method has counted, by a contest of its own.
///
/// Its rounding errors are relative to `norm`. Gives `None` if they are too large.
pub(crate) fn solve_piece<T: Scalar>(
    run: &mut Run<'_, T>,
    piece: &CsMat<T>,
    structure: Structure,
    norm: f64,
) -> Result<Option<DeviationsInBasis<T>>> {
    let (options, unlimited) = (run.options, usize::MAX);
    let (method, max_cost) = (Method::Auto, f64::INFINITY);
    let rules = Rules { method, max_rank: unlimited, max_krylov_rank: unlimited, max_cost };
    run.on(piece, options, Some(norm), |run| {
        match find_least_rank(run, None, &[structure], rules)? {
            Ok(Winner { answer: Answer::Deviations(_, found), .. }) => Ok(Some(found)),
            Err(Undecided { ending: Ending::Stopped(reason), .. }) => Err(reason.into()),
            _ => Ok(None),
        }
    })
}
