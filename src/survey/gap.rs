//! The highest gap in a structure's deviations that drops nothing above a ceiling.

use crate::error::{Result, StopReason};
use crate::operator::Operator;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::split::contest::{self, Answer, Rules, Undecided};
use crate::split::method::factor::rounding;
use crate::split::method::{Ending, sparse};
use crate::split::noise::{GAP, MANY};
use crate::structure::Structure;

/// Where no gap is clear, the widest serves if its ends differ by this factor.
pub(super) const NARROWEST: f64 = 2.0;

/// Every tolerance from `below` up to `above` gives this rank.
#[derive(Clone, Copy)]
pub(super) struct Plateau {
    pub(super) rank: usize,
    pub(super) below: f64,
    pub(super) above: f64,
}

impl Plateau {
    pub(super) fn width(self) -> f64 {
        self.above / self.below
    }

    /// Both together if they have one rank, and otherwise the `other`.
    fn joined(self, other: Self) -> Self {
        let (below, above) = (self.below.min(other.below), self.above.max(other.above));
        if self.rank == other.rank { Self { below, above, ..other } } else { other }
    }
}

/// A count at one tolerance.
pub(super) struct Count {
    pub(super) outcome: Result<Plateau, Undecided>,
    /// The deviations that it met, or Ritz values.
    pub(super) values: Vec<f64>,
}

/// Counts of one structure on one operator, at any absolute tolerance.
pub(super) struct Counter<'a, T: Scalar> {
    pub(super) operator: Operator<'a, T>,
    /// Its norm, if that is settled.
    pub(super) norm: Option<f64>,
    pub(super) structure: Structure,
    pub(super) rules: Rules,
}

impl<T: Scalar> Counter<'_, T> {
    pub(super) fn at(&self, run: &mut Run<'_, T>, tolerance: f64) -> Result<Count> {
        let (options, structure) =
            (run.options.clone().absolute_tolerance(tolerance), self.structure);
        run.on(self.operator, &options, self.norm, |run| {
            let held = sparse::with_entries(run, self.rules.method, |run, entries| {
                contest::find_least_rank(run, entries, &[structure], self.rules)
            })?;
            let answer = match held {
                Ok(winner) => winner.answer,
                Err(undecided) if undecided.ending == Ending::Stopped(StopReason::Cancelled) => {
                    return Err(StopReason::Cancelled.into());
                }
                Err(mut undecided) => {
                    let values = std::mem::take(&mut undecided.values);
                    return Ok(Count { outcome: Err(undecided), values });
                }
            };
            let (rank, values) = (answer.counts(run, structure).rank(), answer.values());
            let distances = distances(&values);
            let below = match answer {
                Answer::Cover(analysis, _) => analysis.distance_bound(run),
                Answer::Deviations(_, found) => {
                    let cut = distances.get(rank).copied().unwrap_or(0.0);
                    cut + found.unexplained + rounding::<T>(values.len()) * found.size
                }
            };
            let above = match rank.checked_sub(1) {
                Some(last) => distances.get(last).copied().unwrap_or(tolerance),
                None => f64::INFINITY,
            };
            Ok(Count { outcome: Ok(Plateau { rank, below: below.min(tolerance), above }), values })
        })
    }

    /// From the count at the `ceiling`, the first clear gap on the way down, or else the widest.
    ///
    /// A narrower gap is clear too if many deviations lie under it, since those are noise.
    pub(super) fn widen(
        &self,
        run: &mut Run<'_, T>,
        ceiling: f64,
        first: Plateau,
    ) -> Result<Plateau> {
        let (mut last, mut tolerance, step) = (first, ceiling, GAP.sqrt());
        // Deviations that were only counted may lie far above the ceiling.
        if last.width() < GAP && last.above <= ceiling && (GAP * ceiling).is_finite() {
            last = self.at(run, GAP * ceiling)?.outcome.map_or(last, |higher| higher.joined(last));
        }
        let (mut widest, lowest) = (last, (T::EPSILON * ceiling).max(f64::MIN_POSITIVE));
        while widest.width() < GAP && tolerance / step > lowest {
            let most =
                if widest.width() >= step { widest.rank + MANY } else { run.rows.global / 3 };
            let rules = Rules { max_rank: most.min(self.rules.max_rank), ..self.rules };
            tolerance /= step;
            let Ok(lower) = Self { rules, ..*self }.at(run, tolerance)?.outcome else { break };
            last = last.joined(lower);
            if last.width() > widest.width() && last.rank <= run.rows.global / 3 {
                widest = last;
            }
        }
        Ok(widest)
    }
}

/// For k = 0, 1, …: the largest modulus that is left once k deviations of each sign are gone.
pub(super) fn distances(deviations: &[f64]) -> Vec<f64> {
    let sides = [1.0, -1.0].map(|sign| {
        let mut side: Vec<f64> = deviations.iter().map(|x| sign * x).filter(|&x| x > 0.0).collect();
        side.sort_by(|a, b| b.total_cmp(a));
        side
    });
    let left = |k: usize| sides.iter().filter_map(|side| side.get(k).copied()).reduce(f64::max);
    (0..).map_while(left).collect()
}
