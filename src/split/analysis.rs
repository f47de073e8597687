//! The sparse method's first half: a cover, its pieces, and the counts of each.

use super::factor::rounding;
use super::piece::{self, Solver};
use crate::error::{Error, Result, StopReason, Stopped};
use crate::kernel::jobs;
use crate::kernel::memory::Claim;
use crate::krylov::Run;
use crate::pattern::{Cover, Csr, Local, MAX_ORDER, NormBounds, Piece, Pieces, Question};
use crate::scalar::Scalar;
use crate::structure::{Method, Structure};

/// Multiplications for each entry of a piece that cost about as much as the cheapest elimination.
const WORK_PER_ENTRY: f64 = 1e3;
/// The same for a thick piece, which costs more to eliminate, and more to try the Krylov method on.
const WORK_PER_THICK_ENTRY: f64 = 1e4;
/// Multiplications that are too few to be worth avoiding, shared among the pieces.
const FREE_WORK: f64 = 2e7;
/// An elimination spends about this many times longer on a multiplication than compression does.
const ELIMINATION_COST: f64 = 32.0;
/// Pieces with a support up to this are solved side by side, this many to a job.
const TINY: (usize, usize) = (64, 512);
/// A piece with this many entries for each index can have a rank far below its cover.
const THICK: usize = 32;
/// Before a costly elimination, the Krylov method may look for a rank up to this.
const TRIAL_RANK: usize = 32;

/// The entries of the run's operator, with its norm settled.
pub(super) struct Stored<'a, T: Scalar> {
    rows: Csr<'a, T>,
    norm: NormBounds,
    _claim: Claim,
}

impl<'a, T: Scalar> Stored<'a, T> {
    pub(super) fn of(run: &mut Run<'a, T>) -> Result<Self> {
        run.rows.expect_undivided("the sparse method")?;
        let (n, mut claim) = (run.rows.global, run.budget.claim());
        if n > MAX_ORDER {
            return Err(Error::invalid(
                "matrix",
                format!("the sparse method's limit is {MAX_ORDER} rows"),
            ));
        }
        let bytes = |entries: usize| 24 * n + entries * (8 + size_of::<T>());
        let rows = match run.operator.entries() {
            Some(entries) => {
                claim.resize(bytes(entries.values().len())).and_then(|()| Csr::of(entries))?
            }
            None if run.operator.is_stored() => {
                claim.resize(bytes(2 * n * n))?;
                Csr::of_dense(&run.operator.to_matrix()?)?
            }
            None => {
                return Err(Error::invalid(
                    "method",
                    "the sparse method needs stored entries, and this operator has only products",
                ));
            }
        };
        let norm = NormBounds::of(&rows)?;
        run.saw_norm(norm.estimate().unwrap_or(norm.lower));
        if norm.estimate().is_none() {
            run.settle_norm()?;
        }
        Ok(Self { rows, norm, _claim: claim })
    }
}

/// Runs `ask` on the question of a structure's counts, with the run's scale, limits and observer.
pub(super) fn with_question<T: Scalar, R>(
    run: &Run<'_, T>,
    structure: Structure,
    ask: impl FnOnce(Question) -> R,
) -> R {
    ask(Question {
        structure,
        scale: run.scale(structure),
        relative_tolerance: run.options.relative_tolerance::<T>(),
        budget: &run.budget,
        observe: &|| run.observe(structure, Method::Sparse, 0),
    })
}

/// What is known of one piece.
pub(super) struct Finding<T: Scalar> {
    /// `[k₊, k₋]`.
    pub(super) counts: [usize; 2],
    /// The deviations themselves, unless they were only counted.
    pub(super) local: Option<Box<Local<T>>>,
}

impl<T: Scalar> Finding<T> {
    pub(super) fn solved(local: Local<T>) -> Self {
        Self { counts: local.spectrum.counts(0.0).into(), local: Some(Box::new(local)) }
    }
}

/// A cover, and how many deviations each of its pieces has.
pub(super) struct Analysis<T: Scalar> {
    pub(super) cover: Cover<T>,
    pub(super) pieces: Pieces,
    pub(super) findings: Vec<Finding<T>>,
    pub(super) scale: f64,
    pub(super) tolerance: f64,
    /// Memory for all of the above.
    claim: Claim,
    bytes: usize,
}

impl<T: Scalar> Analysis<T> {
    /// The cover and its pieces, with nothing counted yet.
    pub(super) fn new(run: &Run<'_, T>, a: &Stored<T>, structure: Structure) -> Result<Self> {
        run.observe(structure, Method::Sparse, 0)?;
        let (scale, tolerance, mut claim) =
            (run.scale(structure), run.tolerance(structure), run.budget.claim());
        claim.resize(Cover::peak_bytes(&a.rows))?;
        let cover = Cover::new(&a.rows, structure, a.norm, tolerance)?;
        let pieces = Pieces::of(&cover)?;
        let bytes = cover.bytes() + pieces.bytes() + pieces.sizes.len() * size_of::<Finding<T>>();
        claim.resize(bytes)?;
        let findings =
            pieces.sizes.iter().map(|_| Finding { counts: [0; 2], local: None }).collect();
        Ok(Self { cover, pieces, findings, scale, tolerance, claim, bytes })
    }

    /// Counts every piece. Unless `may_iterate`, the Krylov method takes no part.
    pub(super) fn counted(mut self, run: &mut Run<'_, T>, may_iterate: bool) -> Result<Self> {
        match self.count_all(run, may_iterate) {
            Err(Error::Stopped(stopped)) => Err(self.stopped(stopped.reason)),
            other => other.map(|()| self),
        }
    }

    /// `[k₊, k₋]`.
    pub(super) fn counts(&self) -> [usize; 2] {
        [0, 1].map(|sign| self.findings.iter().map(|finding| finding.counts[sign]).sum())
    }

    /// A stop that carries the counts so far.
    pub(super) fn stopped(&self, reason: StopReason) -> Error {
        let [k_plus, k_minus] = self.counts();
        let solved = self.findings.iter().filter_map(|finding| finding.local.as_ref());
        let values: Vec<f64> = solved.flat_map(|local| &local.spectrum.values).copied().collect();
        let gap = crate::spectrum::gap(&values, self.tolerance, self.scale)
            .filter(|_| values.len() == k_plus + k_minus);
        Stopped { k_plus, k_minus, gap, ..Stopped::new(reason) }.into()
    }

    /// Sets aside memory for good.
    fn hold(&mut self, bytes: usize) -> Result<()> {
        self.claim.resize(self.bytes.saturating_add(bytes))?;
        self.bytes += bytes;
        Ok(())
    }

    /// Whether a compression of this piece fits beside what is held.
    fn can_compress(&self, run: &Run<'_, T>, size: &Piece) -> bool {
        run.budget.claim().resize(size.bytes::<T>().0).is_ok()
    }

    fn count_all(&mut self, run: &mut Run<'_, T>, may_iterate: bool) -> Result<()> {
        let free_work = FREE_WORK / self.findings.len() as f64;
        let is_cheap = |size: &Piece| {
            let per_entry = if is_thick(size) { WORK_PER_THICK_ENTRY } else { WORK_PER_ENTRY };
            size.work() <= per_entry * size.entries as f64 + free_work
        };
        let (mut tiny, mut others) = (Vec::new(), Vec::new());
        for piece in 0..self.findings.len() {
            let size = self.pieces.sizes[piece];
            let is_tiny =
                size.support <= TINY.0 && is_cheap(&size) && self.hold(size.bytes::<T>().1).is_ok();
            if is_tiny { tiny.push(piece) } else { others.push(piece) }
        }
        for batch in tiny.chunks(64 * TINY.1) {
            run.observe(self.cover.structure, Method::Sparse, 0)?;
            let (cover, pieces, scale, tolerance) =
                (&self.cover, &self.pieces, self.scale, self.tolerance);
            let solve = |&piece: &usize| {
                Local::of(cover, pieces, piece, scale, tolerance).map(Finding::solved)
            };
            let found = jobs::map(batch.chunks(TINY.1).collect(), |job| {
                job.iter().map(solve).collect::<Vec<_>>()
            });
            for (&piece, finding) in batch.iter().zip(found.into_iter().flatten()) {
                self.findings[piece] = finding?;
            }
        }
        for piece in others {
            let size = self.pieces.sizes[piece];
            self.findings[piece] = if is_cheap(&size) && self.can_compress(run, &size) {
                self.solve(run, piece, Solver::Compression)?
            } else {
                self.count_large(run, piece, may_iterate)?
            };
        }
        Ok(())
    }

    /// Tries the ways to count a piece, from the cheapest.
    fn count_large(
        &mut self,
        run: &mut Run<'_, T>,
        piece: usize,
        may_iterate: bool,
    ) -> Result<Finding<T>> {
        let size = self.pieces.sizes[piece];
        let can_compress = self.can_compress(run, &size);
        let max_work = if can_compress { size.work() / ELIMINATION_COST } else { f64::INFINITY };
        if may_iterate {
            let quick = max_work.min(WORK_PER_ENTRY * size.entries as f64);
            if !is_thick(&size)
                && let Some(Some(finding)) = unless_too_large(self.by_inertia(run, piece, quick))?
            {
                return Ok(finding);
            }
            if let Some(finding) =
                unless_too_large(self.solve(run, piece, Solver::Krylov { max_rank: TRIAL_RANK }))?
            {
                return Ok(finding);
            }
        }
        let counted = self.by_inertia(run, piece, max_work);
        match if can_compress { unless_too_large(counted)?.flatten() } else { counted? } {
            Some(finding) => Ok(finding),
            None => self.solve(run, piece, Solver::Compression),
        }
    }

    fn by_inertia(
        &self,
        run: &Run<'_, T>,
        piece: usize,
        max_work: f64,
    ) -> Result<Option<Finding<T>>> {
        let (entries, order) =
            (self.pieces.entries(&self.cover, piece), self.pieces.sizes[piece].support);
        let counts = with_question(run, self.cover.structure, |question| {
            Question { scale: self.scale, ..question }.by_inertia(entries, (order, order), max_work)
        })?;
        Ok(counts.map(|counts| Finding { counts, local: None }))
    }

    /// The deviations of a piece and their vectors, whose memory is then held.
    pub(super) fn solve(
        &mut self,
        run: &mut Run<'_, T>,
        piece: usize,
        solver: Solver,
    ) -> Result<Finding<T>> {
        let (local, bytes) = piece::solve(run, self, piece, solver)?;
        self.hold(bytes)?;
        Ok(Finding::solved(local))
    }

    /// A bound on the deviations of a piece that the lemmas would leave behind.
    pub(super) fn left_behind(&self, piece: usize) -> f64 {
        /// An elimination errs about as a decomposition of this order does.
        const ELIMINATION_ORDER: usize = 1024;
        let local = self.findings[piece].local.as_ref();
        let (cut, order) = local
            .map_or((self.tolerance, ELIMINATION_ORDER), |local| (local.unexplained, local.order));
        // F can be twice as large as A.
        cut + 2.0 * rounding::<T>(order) * self.scale
    }
}

fn is_thick(size: &Piece) -> bool {
    size.entries >= THICK * size.support
}

/// Turns a stop at a rank or memory limit into `None`.
pub(super) fn unless_too_large<R>(result: Result<R>) -> Result<Option<R>> {
    match result {
        Err(Error::Stopped(stopped))
            if matches!(stopped.reason, StopReason::RankLimit(_) | StopReason::MemoryLimit(_)) =>
        {
            Ok(None)
        }
        other => other.map(Some),
    }
}
