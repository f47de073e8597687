//! Moving a search to the live rows, and back if that leaves a count in doubt.

use std::mem::replace;

use super::Search;
use crate::error::Result;
use crate::kernel::memory;
use crate::operator::rows::Rows;
use crate::run::Run;
use crate::run::basis::Basis;
use crate::scalar::Scalar;
use crate::split::method::krylov::border::Border;
use crate::split::method::krylov::live::{Notable, Support};
use crate::split::method::krylov::probe::LEAST_WIDTH;
use crate::split::method::krylov::process::projected_bytes;
use crate::split::method::krylov::submatrix::Submatrix;

impl<'a, T: Scalar> Search<'a, T> {
    /// Starts anew on the live rows, if the first step singled out a few rows and they prove to hold
    /// every deviation. The search must then be advanced on the operator that this returns.
    pub(crate) fn confine(
        &mut self,
        run: &mut Run<'a, T>,
        max_rank: usize,
    ) -> Result<Option<Submatrix<'a, T>>> {
        // Only a search that has been there and come back has probed before its first step.
        let seen = self.process.take_notable_rows().filter(|_| self.probes == 0);
        let Some(seen) = seen else { return Ok(None) };
        let Some(Some(border)) = memory::if_it_fits(self.find_border(run, seen, max_rank))? else {
            return Ok(None);
        };
        let live = border.support.live.clone();
        let mut old = self.start_anew(run, Rows::of(live.len(), None));
        let work = replace(old.process.basis(), Basis::new(run.rows, &run.budget));
        (self.border, self.claim) = (Some(border), old.claim);
        Submatrix::new(run, live, work).map(Some)
    }

    /// Returns the search so far. Its counts and its shares of the failure probability carry over.
    pub(crate) fn start_anew(&mut self, run: &Run<'a, T>, rows: Rows<'a>) -> Self {
        let (probes, at_least) = (self.probes, self.at_least);
        replace(self, Self { probes, at_least, ..Self::new(rows, &run.budget, self.structure) })
    }

    fn find_border(
        &mut self,
        run: &mut Run<'a, T>,
        seen: Notable,
        max_rank: usize,
    ) -> Result<Option<Border<'a, T>>> {
        let (structure, work) = (self.structure, self.process.basis());
        // A first block that lost a column has caught all that stands out, and leaves little to save.
        let most = if work.len() == 2 * LEAST_WIDTH { max_rank } else { 0 };
        let Some(support) = Support::find(run, structure, work, seen, most)? else {
            return Ok(None);
        };
        let probability = self.share_of_failure();
        let outside = support.bound_outside(run, structure, self.process.basis(), probability)?;
        let Some(outside) = outside else { return Ok(None) };
        run.settle_norm()?;
        let floor = self.floor(run);
        let border = Border::new(run, structure, self.process.basis(), support, (floor, outside))?;
        self.claim.raise(projected_bytes::<T>(border.as_ref().map_or(0, Border::size)))?;
        Ok(border)
    }

    /// Whether the counts of a search that is over are sure not to be too high.
    pub(crate) fn conclude(&mut self, run: &mut Run<'_, T>) -> Result<bool> {
        let floor = self.floor(run);
        let Some(border) = &mut self.border else { return Ok(true) };
        border.absorb_edge(self.process.basis(), floor)?;
        let short = self.process.basis().len();
        self.claim.raise(projected_bytes::<T>(border.size() + short))?;
        let decomposition = self.decomposition(run, short, true)?;
        let slack = self.border.as_ref().map_or(0.0, |border| border.slack(self.unexplained()));
        let (decomposition, tolerance) =
            (self.concluded.insert(decomposition), run.tolerance(self.structure));
        Ok(decomposition.counts(tolerance) == decomposition.counts(tolerance + slack))
    }
}
