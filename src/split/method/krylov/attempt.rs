//! The Krylov method's attempts on one structure: a search, on the live rows alone if they are few.

use super::search::Search;
use super::submatrix::Submatrix;
use crate::error::Result;
use crate::operator::LinearOperator;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::split::deviations::DeviationsInBasis;
use crate::split::method::Ending;
use crate::structure::Inertia;
use crate::structure::{Method, Structure};

pub(crate) struct Krylov<'a, T: Scalar> {
    structure: Structure,
    search: Search<'a, T>,
    /// The submatrix that the search runs on.
    confined: Option<Submatrix<'a, T>>,
}

/// Does `work` with the operator that a search runs on.
fn within<T: Scalar, R>(
    run: &mut Run<'_, T>,
    confined: &Option<Submatrix<T>>,
    work: impl FnOnce(&mut Run<'_, T>) -> Result<R>,
) -> Result<R> {
    match confined {
        Some(submatrix) => run.on(submatrix, run.options, Some(run.norm()), work),
        None => work(run),
    }
}

impl<'a, T: Scalar> Krylov<'a, T> {
    pub(crate) fn new(run: &Run<'a, T>, structure: Structure) -> Self {
        Self { structure, search: Search::new(run.rows, &run.budget, structure), confined: None }
    }

    /// The vectors that have been multiplied.
    pub(crate) fn size(&self) -> usize {
        self.search.size()
    }

    /// The length of the vectors.
    pub(crate) fn rows(&self) -> Option<usize> {
        self.confined.as_ref().map(Submatrix::dim)
    }

    /// The counts of the Ritz values when they were last taken.
    pub(crate) fn at_least(&self) -> Inertia {
        self.search.at_least()
    }

    /// Goes on until the search is over, or its cost passes `budget`, or its rank `max_rank`.
    pub(crate) fn attempt(
        &mut self,
        run: &mut Run<'a, T>,
        budget: f64,
        max_rank: usize,
    ) -> Result<Ending> {
        loop {
            run.observe(self.structure, Method::Krylov, self.size())?;
            let has_passed = within(run, &self.confined, |run| self.search.advance(run, max_rank))?;
            if run.resolution(run.scale(self.structure)) > run.tolerance(self.structure) {
                return Ok(Ending::Unresolved);
            }
            if self.search.is_over() {
                if within(run, &self.confined, |run| self.search.conclude(run))? {
                    return Ok(Ending::Finished);
                }
                self.confined = None;
                self.search.start_anew(run, run.rows);
            }
            if self.confined.is_none() && !has_passed {
                self.confined = self.search.confine(run, max_rank)?;
            }
            if has_passed || super::cost(run, Some(self), 0) > budget {
                return Ok(Ending::SetAside);
            }
        }
    }

    /// Counts the Ritz values that are sure to be beyond the final tolerance, and returns them all.
    pub(crate) fn count(&mut self, run: &mut Run<'a, T>) -> Result<Vec<f64>> {
        within(run, &self.confined, |run| self.search.count(run))
    }

    /// The deviations of a search that is over.
    pub(crate) fn finish(self, run: &mut Run<'a, T>) -> Result<DeviationsInBasis<T>> {
        let found = within(run, &self.confined, |run| self.search.finish(run))?;
        run.saw_norm(found.decomposition.norm(self.structure));
        Ok(found)
    }
}
