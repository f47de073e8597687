//! The survey of one structure: its bounds so far, and its reading if it has one.

use super::defect::{Defect, Judgement};
use super::gap::{Count, Counter, NARROWEST, Plateau, distances};
use super::reading::{EXACT, rounded};
use super::scan::Scan;
use super::{RankBounds, Reading, loud};
use crate::error::{Error, Result, StopReason};
use crate::kernel::sparse::Compressed;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::split::contest::Rules;
use crate::split::method::Ending;
use crate::split::noise;
use crate::split::pattern::SignCount;
use crate::structure::Inertia;
use crate::structure::{Method, Structure};

/// A unitary matrix has lines of size 1. Larger ones allow more noise, up to this many times.
const LOUDEST_UNITARY: f64 = 1e3;

pub(super) struct Candidate<'a, T: Scalar> {
    structure: Structure,
    entries: Option<&'a Compressed<'a, T>>,
    /// The sizes of A's lines, if its entries are at hand.
    sizes: Option<&'a [f64]>,
    scan: Scan,
    /// Deviations up to this are noise.
    ceiling: f64,
    /// The bounds are at a tolerance this much under the ceiling, since counts can err by that.
    uncertainty: f64,
    at_least: usize,
    at_most: usize,
    /// Counts that bound the rank from above at some tolerances.
    counts: Vec<Plateau>,
    /// A bound on the rank of any credible reading, which loud noise can put under `at_least`.
    credible_at_least: usize,
    distances: Vec<f64>,
    plateau: Option<Plateau>,
    /// The reading in the plateau, or at the ceiling if the deviations show no gap.
    reading: Option<Reading>,
    is_done: bool,
    limit_met: Option<StopReason>,
}

impl<'a, T: Scalar> Candidate<'a, T> {
    pub(super) fn new(
        run: &Run<'_, T>,
        entries: Option<&'a Compressed<'a, T>>,
        sizes: Option<&'a [f64]>,
        structure: Structure,
        max_rank: usize,
    ) -> Result<Self> {
        run.observe(structure, if sizes.is_some() { Method::Sparse } else { Method::Krylov }, 0)?;
        let (n, level) = (run.rows.global, noise::level::<T>());
        let least =
            sizes.map_or(run.norm(), |sizes| sizes.iter().copied().fold(f64::INFINITY, f64::min));
        let size = match structure {
            _ if !(least > 0.0 && least.is_finite()) => 1.0,
            Structure::Unitary => least.clamp(1.0, LOUDEST_UNITARY),
            _ => least,
        };
        let ceiling = (level * size).max(f64::MIN_POSITIVE);
        let noise = |i: usize, j: usize| match sizes.filter(|_| structure != Structure::Unitary) {
            Some(sizes) => level * sizes[i].min(sizes[j]),
            None => ceiling,
        };
        let finite = sizes.into_iter().flatten().copied().filter(|size| size.is_finite());
        let tolerance = ceiling.max(level * finite.fold(0.0, f64::max));
        let observe = &|| run.observe(structure, Method::Sparse, 0);
        let count = SignCount { structure, scale: 0.0, tolerance, budget: &run.budget, observe };
        let scan = entries.map(|entries| Scan::of(entries, count, max_rank, &noise));
        let scan = scan.transpose()?.unwrap_or_default();
        // The deviations of a real matrix from Hermitian come in pairs.
        let any = if structure == Structure::Hermitian && !T::IS_COMPLEX { n / 2 } else { n };
        let at_least = Inertia::of(&scan.deviations, ceiling).rank();
        Ok(Self {
            structure,
            entries,
            sizes,
            ceiling,
            uncertainty: 0.0,
            counts: Vec::new(),
            reading: None,
            at_least,
            at_most: scan.at_most.unwrap_or(any),
            credible_at_least: at_least,
            distances: distances(&scan.deviations),
            plateau: None,
            is_done: scan.is_hopeless,
            limit_met: None,
            scan,
        })
    }

    pub(super) fn credible_at_least(&self) -> usize {
        self.credible_at_least
    }

    /// The product or memory limit that ended the last count.
    pub(super) fn limit_met(&self) -> Option<StopReason> {
        self.limit_met
    }

    /// Looks for a reading within the rules. In the `last` round, a cover may pass their Krylov rank.
    pub(super) fn examine(&mut self, run: &mut Run<'_, T>, rules: Rules, last: bool) -> Result<()> {
        let reach = if last && self.entries.is_some() { usize::MAX } else { rules.max_krylov_rank };
        if self.is_done || self.credible_at_least > reach.min(rules.max_rank) {
            return Ok(());
        }
        let outcome = self.read(run, rules);
        self.take_reading();
        self.within_limits(outcome)
    }

    /// A limit ends the work on this structure, and not yet the survey.
    fn within_limits(&mut self, outcome: Result<()>) -> Result<()> {
        match outcome {
            Err(Error::Stopped(stopped)) if stopped.reason != StopReason::Cancelled => {
                self.limit_met = Some(stopped.reason);
                Ok(())
            }
            other => other,
        }
    }

    fn read(&mut self, run: &mut Run<'_, T>, mut rules: Rules) -> Result<()> {
        let structure = self.structure;
        let Some(sizes) = self.sizes.filter(|_| structure != Structure::Unitary) else {
            self.count(run, &self.on_whole(run, rules))?;
            self.credible_at_least = self.at_least;
            return Ok(());
        };
        let part = Defect::of(run, self.entries, structure.adjoint_sign())?;
        let Some(Judgement { ceiling, loud_noise }) = part.judge(sizes)? else {
            self.plateau =
                Some(Plateau { rank: 0, below: 0.0, above: f64::INFINITY, seen_below: 0.0 });
            self.is_done = true;
            return Ok(());
        };
        if ceiling > self.ceiling {
            self.ceiling = ceiling;
            self.at_least = Inertia::of(&self.scan.deviations, ceiling).rank();
        }
        let mut quiet_at_least = usize::MAX;
        if let Some(noise) = loud_noise {
            let quiet = part.without_noise(run, sizes)?;
            let counter = Counter { operator: quiet.operator(), norm: None, structure, rules };
            match counter.at(run, self.ceiling)?.outcome {
                // By Weyl's inequality, the noise moves no deviation by more than its norm.
                Ok(Plateau { rank, below, above, .. }) => {
                    let plateau = Plateau {
                        rank,
                        below: below + noise,
                        above: above - noise,
                        seen_below: noise,
                    };
                    self.plateau = Some(plateau).filter(|plateau| plateau.width() >= NARROWEST);
                    rules.max_rank = self.plateau.map_or(rules.max_rank, |_| rank);
                }
                Err(undecided) => quiet_at_least = undecided.at_least.rank(),
            }
        }
        self.count(run, &Counter { operator: part.operator(), norm: None, structure, rules })?;
        self.credible_at_least = self.credible_at_least.max(self.at_least.min(quiet_at_least));
        self.is_done = (self.is_done && quiet_at_least == usize::MAX) || self.plateau.is_some();
        Ok(())
    }

    /// Counts on A itself, as `split` does.
    fn on_whole<'r>(&self, run: &Run<'r, T>, rules: Rules) -> Counter<'r, T> {
        let norm = self.sizes.is_none().then(|| run.norm());
        Counter { operator: run.operator, norm, structure: self.structure, rules }
    }

    /// The size of the lines that noise is measured against.
    pub(super) fn size(&self) -> f64 {
        self.ceiling / noise::level::<T>()
    }

    fn take_reading(&mut self) {
        self.reading =
            self.plateau.map(|it| Reading::in_gap(self.structure, it, self.ceiling, self.size()));
    }

    /// Looks for a reading above noise that passes the ceiling, unless one has a clear gap already.
    pub(super) fn allow_loud_noise(&mut self, run: &mut Run<'_, T>, rules: Rules) -> Result<()> {
        let is_unitary = self.structure == Structure::Unitary;
        let loudest = loud::LOUDEST * if is_unitary { 1.0 } else { self.size() };
        // Among a handful of deviations, noise has wide gaps by chance.
        let clear = if run.rows.global < loud::LEAST_FLAT_ORDER { noise::GAP } else { loud::CLEAR };
        let is_clear = self.plateau.is_some_and(|it| it.width() >= clear);
        let at_least = self.distances.partition_point(|&distance| distance > loudest);
        if is_clear
            || at_least > rules.max_rank
            || self.limit_met.is_some()
            || run.rows.is_divided()
        {
            return Ok(());
        }
        let mut look = || {
            if let Some(entries) = self.entries {
                let (structure, budget) = (self.structure, &run.budget);
                let observe = &|| run.observe(structure, Method::Sparse, 0);
                let count =
                    SignCount { structure, scale: 0.0, tolerance: loudest, budget, observe };
                if Scan::is_above(entries, count, rules.max_rank)? {
                    return Ok(());
                }
            }
            let is_formed = self.sizes.is_some() && !is_unitary;
            let part = is_formed
                .then(|| Defect::of(run, self.entries, self.structure.adjoint_sign()))
                .transpose()?;
            let whole = self.on_whole(run, rules);
            let operator = part.as_ref().map_or(whole.operator, Defect::operator);
            if let Some(plateau) = loud::plateau(run, &Counter { operator, ..whole }, loudest)? {
                self.plateau = Some(plateau);
                self.credible_at_least = self.credible_at_least.min(plateau.rank);
                self.take_reading();
            }
            Ok(())
        };
        let outcome = look();
        self.within_limits(outcome)
    }

    /// Takes the rank that `split` finds at the ceiling, if it is low and the deviations show no gap.
    pub(super) fn allow_no_gap(&mut self, run: &mut Run<'_, T>, rules: Rules) -> Result<()> {
        let is_low = self.counts.first().is_some_and(|first| first.rank <= rules.max_rank);
        if !is_low || self.plateau.is_some() {
            return Ok(());
        }
        let tolerance = rounded(self.ceiling, 2);
        if let Ok(plateau) = self.on_whole(run, rules).at(run, tolerance)?.outcome {
            let Plateau { rank, below, above, .. } = plateau;
            let is_sharp = below <= tolerance && tolerance < above;
            let gap =
                if is_sharp { (below, above.min(self.size())) } else { (tolerance, tolerance) };
            self.reading = Some(Reading { structure: self.structure, rank, tolerance, gap });
            self.plateau = Some(Plateau { seen_below: tolerance, ..plateau });
        }
        Ok(())
    }

    /// Withdraws a reading that `split` would not find, if A has so large a `norm` that this can be.
    pub(super) fn confirm(&mut self, run: &mut Run<'_, T>, rules: Rules, norm: f64) -> Result<()> {
        /// No method's resolution is as coarse as this many roundings of the Frobenius norm.
        const ROUNDINGS: f64 = 256.0;
        let is_delicate =
            |it: &Reading| it.tolerance <= ROUNDINGS * T::EPSILON * self.structure.scale(norm);
        if let Some(reading) = self.reading.filter(is_delicate) {
            self.reading = reading.confirmed(run, &self.on_whole(run, rules))?;
        }
        Ok(())
    }

    /// Counts a high rank from unitary, if the pattern shows that it is still far under the order.
    pub(super) fn count_by_pattern(&mut self, run: &mut Run<'_, T>, rules: Rules) -> Result<()> {
        let is_news =
            self.structure == Structure::Unitary && 4 * self.at_most <= 3 * run.rows.global;
        if !is_news || self.entries.is_none() || !self.counts.is_empty() {
            return Ok(());
        }
        let counter = self.on_whole(run, Rules { method: Method::Sparse, ..rules });
        self.take_in(counter.at(run, self.ceiling)?);
        Ok(())
    }

    /// Counts at the ceiling, and looks for a gap from there.
    fn count(&mut self, run: &mut Run<'_, T>, counter: &Counter<T>) -> Result<()> {
        let count = counter.sharply_at(run, self.ceiling)?;
        self.limit_met = match count.outcome.as_ref().map_err(|undecided| undecided.ending) {
            Err(Ending::Stopped(StopReason::RankLimit(_))) => None,
            Err(Ending::Stopped(reason)) => Some(reason),
            _ => None,
        };
        let Some(first) = self.take_in(count) else { return Ok(()) };
        self.is_done = true;
        if first.rank <= run.rows.global / 3 {
            // A lower gap has a higher rank, which may well be past this round's.
            let rules = Rules { max_krylov_rank: super::search_limit(run), ..counter.rules };
            let widest = Counter { rules, ..*counter }.widen(run, self.ceiling, first)?;
            self.counts.push(widest);
            self.plateau = Some(widest).filter(|it| it.width() >= NARROWEST).or(self.plateau);
        }
        Ok(())
    }

    /// Tightens the bounds by a count at the ceiling, and returns its plateau if it finished.
    fn take_in(&mut self, count: Count) -> Option<Plateau> {
        let seen = distances(&count.values);
        self.distances.resize(self.distances.len().max(seen.len()), 0.0);
        self.distances.iter_mut().zip(seen).for_each(|(old, new)| *old = old.max(new));
        self.at_most = self.at_most.min(count.cover.unwrap_or(usize::MAX));
        let (rank, uncertainty) = match &count.outcome {
            Ok(plateau) => (plateau.rank, self.ceiling - plateau.above),
            Err(undecided) => (undecided.at_least.rank(), undecided.dropped),
        };
        (self.at_least, self.uncertainty) =
            (self.at_least.max(rank), self.uncertainty.max(uncertainty));
        self.counts.extend(count.outcome.as_ref().ok());
        count.outcome.ok()
    }

    /// The reading, and how much it drops as a fraction of the ceiling.
    pub(super) fn reading(&self) -> Option<(Reading, f64)> {
        Some((self.reading?, (self.plateau?.below / self.ceiling).max(EXACT)))
    }

    pub(super) fn plateau(&self) -> Option<Plateau> {
        self.plateau
    }

    pub(super) fn bounds(&self) -> RankBounds {
        let (rank_at_least, rank_at_most, tolerance) = match self.reading {
            Some(it) if it.gap.0 < it.gap.1 => (it.rank, it.rank, it.tolerance),
            _ => {
                let tolerance = self.ceiling - self.uncertainty;
                let holding = self.counts.iter().filter(|count| count.below <= tolerance);
                let at_most = holding.map(|count| count.rank).fold(self.at_most, usize::min);
                (self.at_least, at_most.max(self.at_least), tolerance)
            }
        };
        let (structure, distances_at_least) = (self.structure, self.distances.clone());
        RankBounds { structure, rank_at_least, rank_at_most, tolerance, distances_at_least }
    }
}
