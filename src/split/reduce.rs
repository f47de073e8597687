//! The sparse method's second half: the cover's own factors, or fewer columns by the lemmas.

use super::analysis::{Analysis, unless_too_large};
use super::piece::Solver;
use super::result::{Report, Split};
use crate::error::{Result, StopReason};
use crate::krylov::Run;
use crate::operator::Factor;
use crate::pattern::{Scattered, Side};
use crate::scalar::Scalar;
use crate::spectrum::gap;
use crate::structure::{Method, Structure};

/// For each piece, whether its lines go into G and B as they are.
pub(super) struct Plan {
    keeps: Vec<bool>,
    /// The columns of G and B that come of it.
    pub(super) rank: usize,
}

impl<T: Scalar> Analysis<T> {
    /// The cover as it is.
    pub(super) fn plain(&self) -> Plan {
        Plan { keeps: vec![true; self.findings.len()], rank: self.cover.lines.len() }
    }

    /// The least rank that is foreseen to fit in memory, with as many lines kept as that allows.
    pub(super) fn least(&self, run: &Run<'_, T>) -> Plan {
        let [plus, minus] = self.counts();
        if plus.max(minus) >= self.cover.lines.len() {
            return self.plain();
        }
        let mut keeps = self.lose_nothing_by_keeping();
        let open: Vec<_> = (0..keeps.len()).filter(|&piece| !keeps[piece]).collect();
        let (mut free, mut all_fit) = (run.budget.free(), true);
        for &piece in &open {
            let (size, deviations) =
                (&self.pieces.sizes[piece], self.findings[piece].counts.iter().sum());
            let work = self.solver(piece).map_or(0, |solver| solver.bytes::<T>(size, deviations));
            let result = factor_bytes::<T>(size.support, deviations);
            keeps[piece] = work.saturating_add(result) > free;
            if keeps[piece] { all_fit = false } else { free -= result }
        }
        // With the least rank out of reach, a few columns less are not worth large decompositions.
        for &piece in open.iter().filter(|_| !all_fit) {
            keeps[piece] |= matches!(self.solver(piece), Some(Solver::Compression));
        }
        self.plan(keeps)
    }

    /// The pieces that have one line for each deviation of the commoner sign, as long as the others
    /// have enough of that sign to pair with the rarer one.
    fn lose_nothing_by_keeping(&self) -> Vec<bool> {
        let [plus, minus] = self.counts();
        let (commoner, mut surplus) = (usize::from(minus > plus), plus.abs_diff(minus));
        let keeps = self.findings.iter().zip(&self.pieces.sizes).map(|(finding, size)| {
            let excess = finding.counts[commoner].saturating_sub(finding.counts[1 - commoner]);
            let keep = finding.counts[commoner] == size.lines && excess <= surplus;
            surplus -= if keep { excess } else { 0 };
            keep
        });
        keeps.collect()
    }

    /// How to find the vectors of a piece, if it has any that are not yet known.
    fn solver(&self, piece: usize) -> Option<Solver> {
        let (finding, size) = (&self.findings[piece], &self.pieces.sizes[piece]);
        let deviations = finding.counts.iter().sum();
        (finding.local.is_none() && deviations > 0).then(|| Solver::suited(size, deviations))
    }

    /// A rank that no plan goes below, and the count of either sign beyond which that is sure:
    /// the largest piece then has more vectors than fit in memory, and keeps its lines.
    pub(super) fn floor(&self, run: &Run<'_, T>) -> (usize, usize) {
        let largest =
            self.pieces.sizes.iter().max_by_key(|size| size.lines).copied().unwrap_or_default();
        let fitting = run.budget.limit() / factor_bytes::<T>(largest.support.max(1), 1);
        (largest.lines, self.cover.lines.len() - largest.lines + fitting)
    }

    /// The plan that keeps these pieces, or the plain one if that is no worse.
    fn plan(&self, keeps: Vec<bool>) -> Plan {
        let (mut lines, mut rest) = (0, [0, 0]);
        for ((finding, size), &keep) in self.findings.iter().zip(&self.pieces.sizes).zip(&keeps) {
            if keep {
                lines += size.lines
            } else {
                rest = [0, 1].map(|sign| rest[sign] + finding.counts[sign])
            }
        }
        let rank = lines + rest[0].max(rest[1]);
        if rank < self.cover.lines.len() { Plan { keeps, rank } } else { self.plain() }
    }

    /// Finds the vectors that a plan needs. A piece that proves too large keeps its lines.
    fn prepare(&mut self, run: &mut Run<'_, T>, mut plan: Plan) -> Result<Plan> {
        for (piece, keep) in plan.keeps.iter_mut().enumerate() {
            if let Some(solver) = self.solver(piece).filter(|_| !*keep) {
                match unless_too_large(self.solve(run, piece, solver))? {
                    Some(finding) => self.findings[piece] = finding,
                    None => *keep = true,
                }
            }
        }
        Ok(self.plan(plan.keeps))
    }

    /// The split that a plan leads to.
    pub(super) fn split(mut self, run: &mut Run<'_, T>, plan: Plan) -> Result<Split<T>> {
        if let Some(limit) =
            run.options.max_rank.filter(|&limit| self.counts().iter().any(|&count| count > limit))
        {
            return Err(self.stopped(StopReason::RankLimit(limit)));
        }
        let Plan { keeps, rank } = match self.prepare(run, plan) {
            Err(crate::Error::Stopped(stopped)) => return Err(self.stopped(stopped.reason)),
            other => other?,
        };
        let replaced = (0..keeps.len()).filter(|&piece| !keeps[piece]);
        let error_bound =
            self.cover.error + replaced.map(|piece| self.left_behind(piece)).fold(0.0, f64::max);
        let all_known =
            self.findings.iter().all(|finding| finding.local.is_some() || finding.counts == [0, 0]);
        let (counts, structure) = (self.counts().into(), self.cover.structure);

        let Self { mut cover, pieces, findings, scale, tolerance, .. } = self;
        let locals = findings
            .into_iter()
            .enumerate()
            .filter_map(|(piece, finding)| Some((piece, *finding.local?)));
        let scattered = Scattered::new(locals.collect(), pieces, cover.q.take());
        let (g, b) = if rank == cover.lines.len() {
            (Factor::Sparse(cover.lines.g), Factor::Sparse(cover.lines.b))
        } else {
            (
                scattered.factor(&cover, &keeps, Side::Left)?,
                scattered.factor(&cover, &keeps, Side::Right)?,
            )
        };
        let deviations = all_known.then(|| scattered.into_deviations());
        let report = Report {
            method: Method::Sparse,
            scale,
            tolerance,
            error_bound,
            products: run.products,
            memory: run.budget.peak(),
            history: Vec::new(),
            gap: deviations
                .as_ref()
                .and_then(|deviations| gap(deviations.values(), tolerance, scale)),
            small_singular_values_unresolved: structure == Structure::Unitary && tolerance >= 1.0,
        };
        Ok(Split { structure, g, b, counts, deviations, report })
    }
}

/// The memory for a piece's part of G and B, with indices, and for its vectors of one side.
fn factor_bytes<T>(support: usize, deviations: usize) -> usize {
    support.saturating_mul(deviations).saturating_mul(3 * size_of::<T>() + 16)
}
