//! Lower bounds from ever larger windows of lines, for as long as they keep rising.

use super::Pattern;
use crate::error::Result;
use crate::kernel::sparse::Compressed;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::split::pattern::{SignCount, count_window, deviations_apart};
use crate::structure::Inertia;
use crate::structure::{Method, Structure};

/// Lines in the first window: enough to show a rank in proportion to n.
const FIRST: usize = 64;
/// Each window is this many times the last, so that together they cost little more than the largest.
const GROWTH: usize = 4;
/// The cost of gathering, ordering and eliminating one line, with up to so many entries.
const LINE_COST: f64 = 4e4;
const SHORT_LINE: usize = 8;

pub(crate) struct Windows {
    /// The lines in the next window, if there is to be one.
    next: Option<usize>,
    /// Beyond half of the lines, counting them all costs little more.
    most: usize,
    line_cost: f64,
    rank: usize,
}

impl Windows {
    pub(crate) fn new<T: Scalar>(entries: Option<&Compressed<T>>) -> Self {
        let most = entries.map_or(0, |entries| entries.lines() / 2);
        let mean = entries.map_or(0, |entries| entries.values().len() / entries.lines().max(1));
        let line_cost = LINE_COST * mean.div_ceil(SHORT_LINE).max(1) as f64;
        Self { next: (FIRST <= most).then_some(FIRST), most, line_cost, rank: 0 }
    }

    pub(crate) fn cost(&self) -> Option<f64> {
        self.next.map(|lines| self.line_cost * lines as f64)
    }

    pub(crate) fn count_next<T: Scalar>(
        &mut self,
        run: &mut Run<'_, T>,
        pattern: &mut Pattern<T>,
        structure: Structure,
    ) -> Result<Inertia> {
        let Some(lines) = self.next.take() else { return Ok(Inertia::default()) };
        pattern.cap_norm(run);
        let tolerance = run.tolerance_at_most(structure);
        let observe = &|| run.observe(structure, Method::Sparse, 0);
        let count = SignCount { structure, scale: 0.0, tolerance, budget: &run.budget, observe };
        // Neighbourhoods show more for each line, but only lines apart are free of fill.
        let seen = count_window(pattern.entries, lines, count)?;
        let apart = deviations_apart(pattern.entries, structure, lines / 2, &|_, _| tolerance)?;
        let seen = seen.max(Inertia::of(&apart, 0.0));
        if seen.rank() > self.rank && lines < self.most {
            self.next = Some((GROWTH * lines).min(self.most));
        }
        self.rank = seen.rank();
        Ok(seen)
    }
}
