//! One structure in a contest: its bounds, and each method's work on it so far.

use super::Rules;
use crate::error::{Gap, Result, StopReason};
use crate::kernel::sparse::Compressed;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::split::deviations::DeviationsInBasis;
use crate::split::method::krylov::{self, DEFAULT_MAX_RANK, Krylov};
use crate::split::method::sparse::{Analysis, Counting, Pattern, Reduction, Windows};
use crate::split::method::{Ending, dense};
use crate::split::noise;
use crate::split::plan::{Merit, Standing};
use crate::structure::Inertia;
use crate::structure::{Method, Structure};

/// All that is needed to form the factors.
pub(crate) enum Answer<T: Scalar> {
    Deviations(Method, DeviationsInBasis<T>),
    Cover(Box<Analysis<T>>, Reduction),
}

impl<T: Scalar> Answer<T> {
    pub(crate) fn counts(&self, run: &Run<'_, T>, structure: Structure) -> Inertia {
        match self {
            Self::Deviations(_, found) => found.decomposition.counts(run.tolerance(structure)),
            Self::Cover(analysis, _) => analysis.counts(),
        }
    }

    /// The deviations that were met. There are none if some were only counted.
    pub(crate) fn values(&self) -> Vec<f64> {
        match self {
            Self::Deviations(_, found) => found.decomposition.values.clone(),
            Self::Cover(analysis, _) => analysis.values().unwrap_or_default(),
        }
    }
}

pub(super) struct Candidate<'a, T: Scalar> {
    structure: Structure,
    rules: Rules,
    pub(super) at_least: Inertia,
    /// The deviations or Ritz values when they were last taken.
    pub(super) values: Vec<f64>,
    pub(super) answer: Option<Answer<T>>,
    windows: Windows,
    counting: Option<Counting<T>>,
    search: Option<Krylov<'a, T>>,
    /// The methods that can't go on, in the order in which they ended.
    closed: Vec<(Method, Ending)>,
}

impl<'a, T: Scalar> Candidate<'a, T> {
    pub(super) fn new(
        run: &Run<'a, T>,
        entries: Option<&Compressed<T>>,
        structure: Structure,
        rules: Rules,
    ) -> Self {
        let entries = entries.filter(|_| matches!(rules.method, Method::Auto | Method::Sparse));
        Self {
            structure,
            rules,
            at_least: Inertia::default(),
            values: Vec::new(),
            answer: None,
            windows: Windows::new(entries),
            counting: entries.map(|entries| Counting::new(run, entries, structure)),
            search: None,
            closed: Vec::new(),
        }
    }

    pub(super) fn cover_lines(&self) -> Option<usize> {
        Some(self.counting.as_ref()?.cover()?.merit.columns)
    }

    /// What its counts may have ignored of A.
    pub(super) fn dropped(&self) -> f64 {
        self.counting.as_ref().and_then(Counting::cover).map_or(0.0, |cover| cover.dropped)
    }

    /// The facts that the plan goes by.
    pub(super) fn standing(&self, run: &Run<'a, T>) -> Standing {
        let rank_at_least = self.at_least.rank();
        let cover = self.counting.as_ref().and_then(Counting::cover);
        let methods = [Method::Sparse, Method::Krylov, Method::Dense].into_iter();
        Standing {
            rank_at_least,
            columns_at_least: match cover {
                Some(cover) if self.rules.method == Method::Sparse => cover.merit.columns,
                Some(cover) => cover.columns_at_least(rank_at_least),
                None => rank_at_least,
            },
            cover: cover.map(|cover| cover.merit),
            answer: self.answer.as_ref().map(|answer| match answer {
                Answer::Cover(analysis, reduction) => analysis.merit(reduction),
                Answer::Deviations(..) => {
                    Merit::computed(answer.counts(run, self.structure).rank())
                }
            }),
            window: self.windows.cost(),
            offers: methods.filter_map(|method| Some((method, self.cost(run, method)?))).collect(),
        }
    }

    /// A method's estimate, if it is allowed and could finish.
    fn cost(&self, run: &Run<'a, T>, method: Method) -> Option<f64> {
        let (is_named, is_auto) = (self.rules.method == method, self.rules.method == Method::Auto);
        if !(is_named || is_auto)
            || self.answer.is_some()
            || self.closed.iter().any(|closed| closed.0 == method)
        {
            return None;
        }
        let cost = match method {
            Method::Sparse => self.counting.as_ref()?.cost(),
            Method::Krylov => {
                let likely = self.counting.as_ref().map_or(0, Counting::likely_rank);
                let cost =
                    krylov::cost(run, self.search.as_ref(), likely.max(self.at_least.rank()));
                return (is_named || self.out_of_krylov_reach(run).is_none()).then_some(cost);
            }
            // It stands in for a search only at orders where that would have finished too.
            _ if is_auto && (run.rows.is_divided() || run.rows.global > DEFAULT_MAX_RANK) => {
                return None;
            }
            _ => dense::cost(run),
        };
        (cost <= self.rules.max_cost).then_some(cost)
    }

    /// The limit that a search would only run into.
    fn out_of_krylov_reach(&self, run: &Run<'a, T>) -> Option<StopReason> {
        let (rank, most) = (self.at_least.rank(), self.rules.max_krylov_rank);
        let no_room = !run.budget.admits(krylov::least_bytes(run, rank));
        let memory = no_room.then(|| StopReason::MemoryLimit(run.budget.limit()));
        memory.or((rank > most).then_some(StopReason::RankLimit(most)))
    }

    /// What to blame once no method is left: first of all, a limit that the user could raise.
    pub(super) fn obstacle(&self, run: &Run<'a, T>) -> Ending {
        let endings = self.closed.iter().map(|closed| closed.1);
        let endings = endings.chain(self.out_of_krylov_reach(run).map(Ending::Stopped));
        let weight = |ending: &Ending| match ending {
            Ending::Stopped(StopReason::ProductLimit(_)) => 0,
            Ending::Stopped(StopReason::MemoryLimit(_)) => 1,
            Ending::Stopped(_) => 2,
            _ => 3,
        };
        endings.min_by_key(weight).unwrap_or(Ending::SetAside)
    }

    pub(super) fn count_window(
        &mut self,
        run: &mut Run<'a, T>,
        pattern: Option<&mut Pattern<T>>,
    ) -> Result<Ending> {
        let Some(pattern) = pattern else { return Ok(Ending::SetAside) };
        Ending::of(self.windows.count_next(run, pattern, self.structure).map(|seen| {
            self.at_least = self.at_least.max(seen);
            Ending::SetAside
        }))
    }

    /// Runs a method within a budget, and until the rank is known to pass `max_rank`.
    pub(super) fn attempt(
        &mut self,
        run: &mut Run<'a, T>,
        pattern: Option<&mut Pattern<T>>,
        method: Method,
        (budget, max_rank): (f64, usize),
    ) -> Result<Ending> {
        if method != Method::Krylov {
            run.budget.free_idle();
        }
        let outcome = match pattern {
            Some(pattern) if method == Method::Sparse => self.by_pattern(run, pattern, budget),
            pattern => {
                pattern.into_iter().for_each(Pattern::free_rows);
                if method == Method::Krylov {
                    self.by_search(run, budget, max_rank)
                } else {
                    self.by_decomposition(run)
                }
            }
        };
        let ending = Ending::of(outcome)?;
        if let Some(answer) = &self.answer {
            self.at_least = answer.counts(run, self.structure);
            self.search = None;
            self.counting.iter_mut().for_each(Counting::free);
        } else if ending != Ending::SetAside {
            self.tighten(run)?;
            self.closed.push((method, ending));
            match method {
                Method::Krylov => self.search = None,
                Method::Sparse => self.counting.iter_mut().for_each(Counting::free),
                _ => {}
            }
        }
        Ok(ending)
    }

    fn by_pattern(
        &mut self,
        run: &mut Run<'a, T>,
        pattern: &mut Pattern<T>,
        budget: f64,
    ) -> Result<Ending> {
        let Some(counting) = &mut self.counting else { return Ok(Ending::SetAside) };
        let ending = counting.attempt(run, pattern, budget.min(self.rules.max_cost))?;
        self.at_least = self.at_least.max(counting.counts());
        if let Some(analysis) = counting.take_if(ending == Ending::Finished) {
            let is_auto = self.rules.method == Method::Auto;
            let reduction =
                if is_auto { analysis.best_reduction(run) } else { analysis.unreduced() };
            self.answer = Some(Answer::Cover(analysis, reduction));
        }
        Ok(ending)
    }

    fn by_search(&mut self, run: &mut Run<'a, T>, budget: f64, max_rank: usize) -> Result<Ending> {
        let most = self.rules.max_krylov_rank;
        let search = self.search.get_or_insert_with(|| Krylov::new(run, self.structure));
        let ending = search.attempt(run, budget, max_rank.min(most))?;
        self.at_least = self.at_least.max(search.at_least());
        if let Some(search) = self.search.take_if(|_| ending == Ending::Finished) {
            let answer = Answer::Deviations(Method::Krylov, search.finish(run)?);
            self.at_least = answer.counts(run, self.structure);
            if self.at_least.rank() > most {
                self.values = answer.values();
            } else {
                self.answer = Some(answer);
            }
        }
        let is_out = self.at_least.rank() > most;
        Ok(if is_out { Ending::Stopped(StopReason::RankLimit(most)) } else { ending })
    }

    fn by_decomposition(&mut self, run: &mut Run<'a, T>) -> Result<Ending> {
        let found = dense::deviations(run, self.structure)?;
        let resolution = run.resolution(found.size);
        if resolution > run.tolerance(self.structure) {
            self.at_least = self.at_least.max(found.decomposition.counts(resolution));
            return Ok(Ending::Unresolved);
        }
        self.answer = Some(Answer::Deviations(Method::Dense, found));
        Ok(Ending::Finished)
    }

    /// Frees a basis that is not likely to be needed again.
    pub(super) fn free_search(&mut self) {
        self.search = None;
    }

    /// Takes in all that the work so far shows, which is not worth its cost after every attempt.
    pub(super) fn tighten(&mut self, run: &mut Run<'a, T>) -> Result<()> {
        if let Some(answer) = &self.answer {
            self.values = answer.values();
        }
        if let Some(counting) = &self.counting {
            self.at_least = self.at_least.max(counting.counts());
        }
        if let Some(search) = &mut self.search {
            self.values = search.count(run)?;
            self.at_least = self.at_least.max(search.at_least());
        }
        Ok(())
    }

    /// A looser tolerance that would give a lower rank.
    pub(super) fn gap(&self, run: &Run<'a, T>) -> Result<Option<Gap>> {
        noise::gap(run, &self.values, run.tolerance(self.structure), run.scale(self.structure))
    }
}
