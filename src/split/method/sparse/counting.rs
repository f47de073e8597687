//! The sparse method's attempts on one structure: the cover, then the cheap counts, then the rest.

use super::{Analysis, Pattern};
use crate::error::Result;
use crate::kernel::sparse::Compressed;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::split::method::Ending;
use crate::split::pattern::is_promising;
use crate::split::plan::Merit;
use crate::structure::Inertia;
use crate::structure::Structure;

/// The cost of a cover, for each entry and each line.
const COVER_COST: f64 = 160.0;
/// The same where a sample shows that the cover will be large, and will need an elimination.
const UNPROMISING_COST: f64 = 2e3;
/// Such a cover is also reduced afterwards, which costs this much however small it is.
const REDUCTION_COST: f64 = 2e7;

/// What a cover says about the factors that will come of it.
#[derive(Clone, Copy)]
pub(crate) struct CoverBounds {
    pub(crate) merit: Merit,
    /// A bound on the norm of the entries that it leaves out.
    pub(crate) dropped: f64,
    /// Above this rank the largest piece has too many vectors to hold, and keeps its lines.
    pub(super) kept_above: usize,
    pub(super) kept_lines: usize,
}

impl CoverBounds {
    pub(crate) fn columns_at_least(self, rank_at_least: usize) -> usize {
        rank_at_least.max(if rank_at_least > self.kept_above { self.kept_lines } else { 0 })
    }
}

pub(crate) struct Counting<T: Scalar> {
    structure: Structure,
    cost: f64,
    cover: Option<CoverBounds>,
    analysis: Option<Box<Analysis<T>>>,
    /// Whether the counts that take linear time have been made.
    is_past_cheap_counts: bool,
}

impl<T: Scalar> Counting<T> {
    pub(crate) fn new(run: &Run<'_, T>, entries: &Compressed<T>, structure: Structure) -> Self {
        let promising = is_promising(entries, structure, &|size| run.options.threshold::<T>(size));
        let items = (entries.values().len() + entries.lines()) as f64;
        let cost =
            if promising { COVER_COST * items } else { UNPROMISING_COST * items + REDUCTION_COST };
        Self { structure, cost, cover: None, analysis: None, is_past_cheap_counts: false }
    }

    /// The cost of the next attempt.
    pub(crate) fn cost(&self) -> f64 {
        self.cost
    }

    pub(crate) fn cover(&self) -> Option<CoverBounds> {
        self.cover
    }

    /// A cover that is cheap to count is seldom far above the rank. Of another, nothing is known.
    pub(crate) fn likely_rank(&self) -> usize {
        let cover = self.cover.filter(|_| self.analysis.is_some() && !self.is_past_cheap_counts);
        cover.map_or(0, |cover| cover.merit.columns)
    }

    /// The counts of the pieces done so far.
    pub(crate) fn counts(&self) -> Inertia {
        self.analysis.as_ref().map_or_else(Inertia::default, |analysis| analysis.counts())
    }

    pub(crate) fn attempt(
        &mut self,
        run: &mut Run<'_, T>,
        pattern: &mut Pattern<T>,
        budget: f64,
    ) -> Result<Ending> {
        let Some(analysis) = &mut self.analysis else {
            let (rows, norm) = pattern.rows(run)?;
            let analysis = Analysis::new(run, rows, norm, self.structure)?;
            (self.cost, self.cover) = (analysis.cheap_cost(), Some(analysis.bounds(run)));
            self.analysis = Some(Box::new(analysis));
            return Ok(Ending::SetAside);
        };
        pattern.free_rows();
        let is_first = !std::mem::replace(&mut self.is_past_cheap_counts, true);
        self.cost = analysis.count(run, if is_first { 0.0 } else { budget })?;
        Ok(match self.cost {
            0.0 if analysis.is_resolved(run) => Ending::Finished,
            0.0 => Ending::Unresolved,
            _ => Ending::SetAside,
        })
    }

    /// The analysis, once it `is_finished`.
    pub(crate) fn take_if(&mut self, is_finished: bool) -> Option<Box<Analysis<T>>> {
        self.analysis.take_if(|_| is_finished)
    }

    pub(crate) fn free(&mut self) {
        self.analysis = None;
    }
}
