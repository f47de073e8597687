//! The survey of one structure: its bounds so far, and its reading if it has one.

use super::defect::{Defect, Judgement};
use super::gap::{Counter, NARROWEST, Plateau, distances};
use super::scan::Scan;
use super::{RankBounds, Reading};
use crate::error::{Error, Result, StopReason};
use crate::kernel::sparse::Compressed;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::split::contest::Rules;
use crate::split::method::Ending;
use crate::split::noise::{self, GAP};
use crate::split::pattern::SignCount;
use crate::structure::Inertia;
use crate::structure::{Method, Structure};

/// A unitary matrix has lines of size 1. Larger ones allow more noise, up to this many times.
const LOUDEST_UNITARY: f64 = 1e3;
/// Readings that drop less than this fraction of the ceiling are all exact.
const EXACT: f64 = 1e-6;

pub(super) struct Candidate<'a, T: Scalar> {
    structure: Structure,
    entries: Option<&'a Compressed<'a, T>>,
    /// The sizes of A's lines, if its entries are at hand.
    sizes: Option<&'a [f64]>,
    scan: Scan,
    /// Deviations up to this are noise. The bounds are at this tolerance.
    ceiling: f64,
    at_least: usize,
    at_most: usize,
    /// A bound on the rank of any credible reading, which loud noise can put under `at_least`.
    credible_at_least: usize,
    distances: Vec<f64>,
    plateau: Option<Plateau>,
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
        match self.read(run, rules) {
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
            let norm = self.sizes.is_none().then(|| run.norm());
            self.count(run, &Counter { operator: run.operator, norm, structure, rules })?;
            self.credible_at_least = self.at_least;
            return Ok(());
        };
        let part = Defect::of(run, self.entries, structure.adjoint_sign())?;
        let Some(Judgement { ceiling, loud_noise }) = part.judge(sizes)? else {
            self.plateau = Some(Plateau { rank: 0, below: 0.0, above: f64::INFINITY });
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
                Ok(Plateau { rank, below, above }) => {
                    let plateau = Plateau { rank, below: below + noise, above: above - noise };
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

    /// Counts at the ceiling, and looks for a gap from there.
    fn count(&mut self, run: &mut Run<'_, T>, counter: &Counter<T>) -> Result<()> {
        let count = counter.at(run, self.ceiling)?;
        let seen = distances(&count.values);
        self.distances.resize(self.distances.len().max(seen.len()), 0.0);
        self.distances.iter_mut().zip(seen).for_each(|(old, new)| *old = old.max(new));
        self.limit_met = None;
        match count.outcome {
            Ok(first) => {
                (self.at_least, self.at_most, self.is_done) = (first.rank, first.rank, true);
                if first.rank <= run.rows.global / 3 {
                    // A lower gap has a higher rank, which may well be past this round's.
                    let rules =
                        Rules { max_krylov_rank: super::search_limit(run), ..counter.rules };
                    let widest = Counter { rules, ..*counter }.widen(run, self.ceiling, first)?;
                    self.plateau =
                        Some(widest).filter(|it| it.width() >= NARROWEST).or(self.plateau);
                }
            }
            Err(undecided) => {
                self.at_least = self.at_least.max(undecided.at_least.rank());
                self.at_most = self.at_most.min(undecided.cover.unwrap_or(usize::MAX));
                self.limit_met = match undecided.ending {
                    Ending::Stopped(StopReason::RankLimit(_)) => None,
                    Ending::Stopped(reason) => Some(reason),
                    _ => None,
                };
            }
        }
        Ok(())
    }

    /// The reading, and how much it drops as a fraction of what it may.
    pub(super) fn reading(&self) -> Option<(Reading, f64)> {
        let Plateau { rank, below, above } = self.plateau?;
        // An open end is closed where nobody would look beyond it.
        let low = below.max((EXACT / GAP * self.ceiling).min(above / GAP));
        let high = above.min((self.ceiling / noise::level::<T>()).max(GAP * low));
        // The middle of the gap, but not needlessly above the ceiling.
        let middle = (low.sqrt() * high.sqrt()).min(self.ceiling.max(GAP.sqrt() * low));
        let digits = if high >= 16.0 * low { 0 } else { 2 };
        let tolerance =
            format!("{middle:.digits$e}").parse().unwrap_or(middle).max(f64::MIN_POSITIVE);
        let reading = Reading { structure: self.structure, rank, tolerance, gap: (low, high) };
        Some((reading, (below / self.ceiling).max(EXACT)))
    }

    pub(super) fn bounds(&self) -> RankBounds {
        let (rank_at_least, rank_at_most, tolerance) = match self.reading() {
            Some((reading, _)) => (reading.rank, reading.rank, reading.tolerance),
            None => (self.at_least, self.at_most.max(self.at_least), self.ceiling),
        };
        let (structure, distances_at_least) = (self.structure, self.distances.clone());
        RankBounds { structure, rank_at_least, rank_at_most, tolerance, distances_at_least }
    }
}
