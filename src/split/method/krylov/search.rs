//! The search for every deviation beyond the tolerance: expand to a breakdown, probe, and go on.

mod confine;

use super::border::Border;
use super::probe::{self, Probe};
use super::process::{self, Process, Purpose};
use super::width::width_for;
use crate::error::Result;
use crate::kernel::memory::{Budget, Claim};
use crate::kernel::small;
use crate::operator::rows::Rows;
use crate::run::{Run, norm_after_steps};
use crate::scalar::Scalar;
use crate::split::deviations::DeviationsInBasis;
use crate::split::deviations::dense::DenseDeviations;
use crate::split::method::Ending;
use crate::structure::Inertia;
use crate::structure::{Method, Structure};

/// The rank limit when the options give none.
pub(crate) const DEFAULT_MAX_RANK: usize = 2000;
/// Once this many times the basis would fill the space, that is cheaper than probing for each copy
/// of a repeated deviation, which takes two products instead of one.
const NEARLY_FULL: usize = 2;

/// A search that can be advanced step by step, so that several can take turns.
pub(super) struct Search<'a, T: Scalar> {
    structure: Structure,
    process: Box<dyn Process<'a, T> + 'a>,
    /// What surrounds the live rows, if the process runs on those alone.
    border: Option<Border<'a, T>>,
    /// The largest column of each off-diagonal block.
    history: Vec<f64>,
    /// The Frobenius norm of all that the Krylov relation leaves out.
    dropped: f64,
    plateau: Plateau,
    probes: usize,
    probe_width: usize,
    /// The bound on the deviations outside the basis, once the search is over.
    outside: Option<f64>,
    /// The size of the basis at which the Ritz values are next counted.
    next_count: usize,
    at_least: Inertia,
    /// The Ritz values at the last count.
    counted: Option<Vec<f64>>,
    /// The final decomposition, if it had to be looked at before the search could end.
    concluded: Option<DenseDeviations<T::Wide>>,
    /// Memory for the projected problem.
    claim: Claim,
}

/// Tells noise from deviations among residuals that are under the tolerance: noise does not fall.
#[derive(Default)]
struct Plateau {
    /// The residual at the last halving in this round.
    mark: Option<f64>,
    /// Steps and vectors spent under the tolerance since.
    spent: (usize, usize),
    /// The noise level that earlier rounds ended on.
    level: f64,
}

impl Plateau {
    /// Whether a round whose latest step gave `width` vectors and this `residual` should end.
    fn reached(&mut self, residual: f64, tolerance: f64, width: usize, basis: usize) -> bool {
        if residual > tolerance {
            return false;
        }
        if self.mark.is_none_or(|mark| residual <= mark / 2.0) {
            (self.mark, self.spent) = (Some(residual), (0, 0));
            return false;
        }
        self.spent = (self.spent.0 + 1, self.spent.1 + width);
        // Near the tolerance, deviations that decay slowly decide the count, so wait longer. Far
        // under it there is little left to gain.
        let reached = match tolerance / residual {
            ..8.0 => self.spent.0 >= 2 && self.spent.1 >= (basis / 3).max(32),
            ..64.0 => self.spent.0 >= 2,
            _ => true,
        };
        if reached {
            self.level = self.level.max((1.5 * residual).min(tolerance / 8.0));
        }
        reached
    }
}

impl<'a, T: Scalar> Search<'a, T> {
    pub(super) fn new(rows: Rows<'a>, budget: &Budget, structure: Structure) -> Self {
        Self {
            structure,
            process: process::start(rows, budget, structure, Purpose::All),
            border: None,
            history: Vec::new(),
            dropped: 0.0,
            plateau: Plateau::default(),
            probes: 0,
            probe_width: probe::LEAST_WIDTH,
            outside: None,
            next_count: 0,
            at_least: Inertia::default(),
            counted: None,
            concluded: None,
            claim: budget.claim(),
        }
    }

    /// The vectors that have been multiplied, or whose products are known without that.
    pub(super) fn size(&self) -> usize {
        self.process.done() + self.border.as_ref().map_or(0, Border::size)
    }

    /// Whether every deviation beyond the tolerance is in the basis.
    pub(super) fn is_over(&self) -> bool {
        self.outside.is_some()
    }

    /// The counts of the Ritz values when they were last taken.
    pub(super) fn at_least(&self) -> Inertia {
        self.at_least
    }

    /// Takes a step, and returns whether the rank is now known to be above `max_rank`.
    pub(super) fn advance(&mut self, run: &mut Run<'_, T>, max_rank: usize) -> Result<bool> {
        self.step(run)?;
        Ok(!self.is_over() && self.has_passed(run, max_rank)?)
    }

    /// The probability with which one more probe may fail. These shares sum to at most all of it.
    fn share_of_failure(&mut self) -> f64 {
        self.probes += 1;
        probe::FAILURE / (self.probes as f64 * (self.probes + 1) as f64)
    }

    /// Counts the Ritz values now and then, once they could pass `max_rank`.
    fn has_passed(&mut self, run: &mut Run<'_, T>, max_rank: usize) -> Result<bool> {
        // The deviations of a real matrix from Hermitian come in pairs.
        let each = if self.structure == Structure::Hermitian && !T::IS_COMPLEX { 2 } else { 1 };
        let size = self.size();
        if size / each > max_rank && size >= self.next_count {
            run.settle_scale(self.structure)?;
            self.count(run)?;
            // Counting is cubic in the size, so wait until the counts so far predict a stop.
            let predicted = size * (max_rank + 1) / self.at_least.rank().max(1);
            self.next_count = predicted.min(2 * size) + size / 16;
        }
        Ok(self.at_least.rank() > max_rank)
    }

    /// Counts the Ritz values that are sure to be beyond the final tolerance, and returns them all.
    pub(super) fn count(&mut self, run: &mut Run<'_, T>) -> Result<Vec<f64>> {
        let values = match self.counted.take().filter(|values| values.len() == self.size()) {
            Some(values) => values,
            None => self.decomposition(run, self.process.done(), false)?.values,
        };
        if !self.process.has_random_start() {
            // The basis then bounds no norm. At a limit, the steps so far still give a bound.
            Ending::of(run.settle_norm().map(|()| Ending::Finished))?;
        } else if self.structure == Structure::Unitary {
            // A round that has ended holds every polynomial of its start block.
            let steps = if self.probes > 0 { usize::MAX } else { self.history.len() };
            run.cap_norm(norm_after_steps(run.norm(), steps, run.rows.global));
        }
        let resolution = run.resolution(run.scale(self.structure));
        let slack = self.border.as_ref().map_or(0.0, |border| border.slack(border.unexplained));
        let tolerance = run.tolerance_at_most(self.structure).max(resolution) + slack;
        self.at_least = self.at_least.max(Inertia::of(&values, tolerance));
        Ok(self.counted.insert(values).clone())
    }

    fn step(&mut self, run: &mut Run<'_, T>) -> Result<()> {
        let (done, basis) = (self.process.done(), self.process.basis());
        if basis.len() > done {
            self.expand(run)
        } else if basis.room() == 0 {
            run.settle_scale(self.structure)?;
            self.outside = Some(0.0);
            Ok(())
        } else if done == 0
            || (self.probe_width > probe::LEAST_WIDTH && basis.room() <= NEARLY_FULL * done)
        {
            let width = if done == 0 { width_for(run, 0) } else { width_for(run, usize::MAX) };
            basis.append_random(&mut run.random, width)?;
            self.expand(run)
        } else {
            self.probe(run)
        }
    }

    /// Residuals up to this are dropped: rounding errors, of the products or of the entries, or noise.
    fn floor(&self, run: &Run<'_, T>) -> f64 {
        // Golub–Kahan goes through two products, and a computed unitary matrix is itself only
        // unitary to about √n/5 roundings.
        let unitary = ((run.rows.global as f64).sqrt() / 5.0).clamp(4.0, 16.0);
        let roundings = if self.structure == Structure::Unitary { unitary } else { 2.0 };
        let rounding = roundings * T::EPSILON * run.scale(self.structure);
        rounding.min(run.tolerance(self.structure) / 2.0).max(self.plateau.level)
    }

    fn expand(&mut self, run: &mut Run<'_, T>) -> Result<()> {
        let size = self.process.basis().len();
        let width = size - self.process.done();
        self.claim.raise(process::projected_bytes::<T>(self.size() + width))?;
        let floor = self.floor(run);
        let absorbed = self.process.expand(run, floor)?;
        let residual = absorbed.residual();
        let largest = residual.column_iter().map(|column| small::norm(&column)).fold(0.0, f64::max);
        self.history.push(if absorbed.added > 0 {
            largest
        } else {
            absorbed.dropped / (width as f64).sqrt()
        });
        self.dropped = self.dropped.hypot(absorbed.dropped);

        let tolerance = run.tolerance(self.structure);
        if absorbed.added > 0 && self.plateau.reached(largest, tolerance, absorbed.added, size) {
            self.dropped = self.dropped.hypot(small::norm(&residual));
            self.process.cut_frontier();
        } else if absorbed.added == width && largest > tolerance {
            let more = width_for(run, size).saturating_sub(width);
            if more >= probe::LEAST_WIDTH {
                self.process.basis().append_random(&mut run.random, more)?;
            }
        }
        Ok(())
    }

    /// Either shows that nothing beyond the tolerance is left, or makes what is left the frontier.
    fn probe(&mut self, run: &mut Run<'_, T>) -> Result<()> {
        self.plateau.mark = None;
        let probability = self.share_of_failure();
        let (process, width) = (&mut *self.process, self.probe_width);
        let mut probe = Probe::new(process, run, width, probability)?;
        loop {
            let clear = probe.multiply(process, run)?;
            // Near the tolerance the decision needs the final scale.
            if clear <= 1e3 * run.tolerance(self.structure) {
                run.settle_scale(self.structure)?;
            }
            let tolerance = run.tolerance(self.structure);
            if clear > tolerance {
                break;
            }
            let (lower, upper) = probe.project(process, run)?;
            if lower > tolerance {
                probe.remeasure(process)?;
                break;
            }
            if upper <= tolerance || probe.is_exhausted(tolerance) {
                self.outside = Some(upper);
                return Ok(());
            }
            run.observe(self.structure, Method::Krylov, process.done())?;
        }
        let noise = self.floor(run) / self.process.divisor(run);
        let added = probe.absorb(&mut *self.process, noise)?;
        // A repeated deviation gives one copy for each start vector, so success calls for more.
        let most = width_for(run, usize::MAX).max(probe::LEAST_WIDTH);
        self.probe_width = if added == width { (2 * width).min(most) } else { probe::LEAST_WIDTH };
        if added == 0 {
            self.process.basis().append_random(&mut run.random, 1)?;
        }
        Ok(())
    }

    /// The Ritz values, from so many `short` vectors if there is a border. By interlacing, A has at
    /// least as many deviations beyond any threshold, less the border's [`slack`](Border::slack).
    fn decomposition(
        &mut self,
        run: &mut Run<'_, T>,
        short: usize,
        vectors: bool,
    ) -> Result<DenseDeviations<T::Wide>> {
        let mut projected = self.process.projected();
        if let Some(border) = &self.border {
            projected = border.around(&projected, &self.process.basis().get(0..short));
        }
        process::decomposition(projected, run, self.structure, vectors)
    }

    /// A bound on the distance from A to a matrix with exactly the Ritz values as its deviations.
    fn unexplained(&self) -> f64 {
        let around = self.border.as_ref().map_or(0.0, |border| border.unexplained);
        self.dropped + self.outside.unwrap_or(f64::INFINITY) + around
    }

    /// The deviations of a search that is over.
    pub(super) fn finish(mut self, run: &mut Run<'_, T>) -> Result<DeviationsInBasis<T>> {
        let decomposition = match self.concluded.take() {
            Some(decomposition) => decomposition,
            None => self.decomposition(run, self.process.done(), true)?,
        };
        let (unexplained, size) = (self.unexplained(), run.scale(self.structure));
        let bases = match self.border {
            Some(border) => border.into_bases(self.process.into_bases()),
            None => self.process.into_bases(),
        };
        Ok(DeviationsInBasis { decomposition, bases, unexplained, size, history: self.history })
    }
}
