//! The highest gap in a structure's deviations that drops nothing above a ceiling.

use crate::error::{Result, StopReason};
use crate::operator::Operator;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::split::contest::{self, Answer, Rules, Undecided, Winner};
use crate::split::method::factor::rounding;
use crate::split::method::{Ending, sparse};
use crate::split::noise::{GAP, MANY};
use crate::split::{Split, form_factors};
use crate::structure::{Method, Structure};

/// Where no gap is clear, the widest serves if its ends differ by this factor.
pub(super) const NARROWEST: f64 = 2.0;

/// The rank is at most this from the tolerance `below` on, and at least this under `above`.
///
/// A count is only as sharp as its method, so `below` can be the greater of the two.
#[derive(Clone, Copy)]
pub(super) struct Plateau {
    pub(super) rank: usize,
    pub(super) below: f64,
    pub(super) above: f64,
    /// About the largest deviation that was seen under it, rounding errors aside.
    pub(super) seen_below: f64,
}

impl Plateau {
    pub(super) fn width(self) -> f64 {
        self.above / self.below
    }

    /// Both together if they have one rank, and otherwise the `other`.
    pub(super) fn joined(self, other: Self) -> Self {
        let (below, above) = (self.below.min(other.below), self.above.max(other.above));
        let seen_below = self.seen_below.max(other.seen_below);
        if self.rank == other.rank { Self { below, above, seen_below, ..other } } else { other }
    }

    /// What an answer at this `tolerance` shows.
    fn of<T: Scalar>(run: &Run<'_, T>, winner: &Winner<T>, tolerance: f64) -> Self {
        let (rank, values) =
            (winner.answer.counts(run, winner.structure).rank(), winner.answer.values());
        let distances = distances(&values);
        let above = match rank.checked_sub(1) {
            Some(last) => distances.get(last).copied().unwrap_or(tolerance),
            None => f64::INFINITY,
        };
        match &winner.answer {
            Answer::Cover(analysis, _) => {
                let (below, seen_below) = analysis.distance_bounds(run);
                Self { rank, below, above: above - analysis.dropped(), seen_below }
            }
            Answer::Deviations(_, found) => {
                let cut = distances.get(rank).copied().unwrap_or(0.0);
                let errors = rounding::<T>(values.len()) * found.size;
                let seen_below = if cut > errors { cut } else { 0.0 };
                Self { rank, below: cut + found.unexplained + errors, above, seen_below }
            }
        }
    }
}

/// A count at one tolerance.
pub(super) struct Count {
    pub(super) outcome: Result<Plateau, Undecided>,
    /// The deviations that it met, or Ritz values.
    pub(super) values: Vec<f64>,
    /// The lines of a cover, which bound the rank from above.
    pub(super) cover: Option<usize>,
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
    /// Does the work of `split` up to its factors, and `then` what is wanted of the answer.
    fn contest<R>(
        &self,
        run: &mut Run<'_, T>,
        tolerance: f64,
        then: impl FnOnce(&mut Run<'_, T>, Winner<T>) -> Result<R>,
    ) -> Result<Result<R, Undecided>> {
        let options = run.options.clone().absolute_tolerance(tolerance);
        run.on(self.operator, &options, self.norm, |run| {
            let held = sparse::with_entries(run, self.rules.method, |run, entries| {
                contest::find_least_rank(run, entries, &[self.structure], self.rules)
            })?;
            match held {
                Ok(winner) => then(run, winner).map(Ok),
                Err(undecided) if undecided.ending == Ending::Stopped(StopReason::Cancelled) => {
                    Err(StopReason::Cancelled.into())
                }
                Err(undecided) => Ok(Err(undecided)),
            }
        })
    }

    /// The count that `split` makes.
    pub(super) fn at(&self, run: &mut Run<'_, T>, tolerance: f64) -> Result<Count> {
        let counted = self.contest(run, tolerance, |run, winner| {
            let cover = match &winner.answer {
                Answer::Cover(analysis, _) => Some(analysis.merit(&analysis.unreduced()).columns),
                Answer::Deviations(..) => None,
            };
            let outcome = Ok(Plateau::of(run, &winner, tolerance));
            Ok(Count { outcome, values: winner.answer.values(), cover })
        })?;
        Ok(counted.unwrap_or_else(|mut undecided| {
            let (values, cover) = (std::mem::take(&mut undecided.values), undecided.cover);
            Count { outcome: Err(undecided), values, cover }
        }))
    }

    /// As [`at`](Self::at), and again by a decomposition if that is affordable and the count is in
    /// doubt. A search can miss deviations that lie just above the tolerance, among many under it.
    pub(super) fn sharply_at(&self, run: &mut Run<'_, T>, tolerance: f64) -> Result<Count> {
        let count = self.at(run, tolerance)?;
        let is_blurred = count.outcome.as_ref().is_ok_and(|it| it.below > tolerance);
        if !is_blurred || count.cover.is_some() || self.rules.method != Method::Auto {
            return Ok(count);
        }
        let rules = Rules { method: Method::Dense, ..self.rules };
        let dense = Self { rules, ..*self }.at(run, tolerance)?;
        Ok(if dense.outcome.is_ok() { dense } else { count })
    }

    /// The split itself, if the rules allow one.
    pub(super) fn split(
        &self,
        run: &mut Run<'_, T>,
        tolerance: f64,
    ) -> Result<Option<(Plateau, Split<T>)>> {
        let formed = self.contest(run, tolerance, |run, winner| {
            Ok((Plateau::of(run, &winner, tolerance), form_factors(run, winner)?))
        });
        formed.map(Result::ok)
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
            let lower = Self { rules, ..*self }.at(run, tolerance)?.outcome;
            if lower.as_ref().map_or_else(|it| it.at_least.rank(), |it| it.rank) > widest.rank {
                widest.seen_below = widest.seen_below.max(tolerance);
            }
            let Ok(lower) = lower else { break };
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
