//! A cover, its pieces, and the counts of each.

use super::piece;
use crate::error::{Gap, Result, StopReason};
use crate::kernel::memory::{self, Claim};
use crate::kernel::packing;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::split::method::factor::rounding;
use crate::split::noise;
use crate::split::pattern::{
    Cover, Csr, NormBounds, Overrun, Piece, PieceSpectrum, Pieces, SignCount,
};
use crate::structure::Inertia;
use crate::structure::{Method, Structure};

/// Multiplications for each entry of a piece that cost about as much as the cheapest elimination.
const WORK_PER_ENTRY: f64 = 1e3;
/// The same for a thick piece, which costs more to eliminate, and more to try the Krylov method on.
const WORK_PER_THICK_ENTRY: f64 = 1e4;
/// Multiplications that are too few to be worth avoiding, shared among the pieces.
const FREE_WORK: f64 = 2e7;
/// An elimination spends about this many times longer on a multiplication than compression does.
const ELIMINATION_COST: f64 = 32.0;
/// A piece with this many entries for each index can have a rank far below its cover.
const THICK: usize = 32;
/// Up to this support a piece is too small to divide among threads, so several are solved at once.
const SERIAL_SUPPORT: usize = 64;
/// So many of them take about a millisecond, which is worth a job.
const PIECES_PER_JOB: usize = 512;
/// Jobs between two calls of the observer.
const JOBS_PER_BATCH: usize = 64;

/// What is known of one piece.
pub(super) struct PieceCounts<T: Scalar> {
    pub(super) counts: Inertia,
    /// The deviations themselves, unless they were only counted.
    pub(super) decomposition: Option<Box<PieceSpectrum<T>>>,
}

impl<T: Scalar> PieceCounts<T> {
    pub(super) fn solved(solved: PieceSpectrum<T>) -> Self {
        Self { counts: solved.decomposition.counts(0.0), decomposition: Some(Box::new(solved)) }
    }
}

/// A cover, and how many deviations each of its pieces has.
pub(crate) struct Analysis<T: Scalar> {
    pub(super) cover: Cover<T>,
    pub(super) pieces: Pieces,
    pub(super) known: Vec<PieceCounts<T>>,
    /// The pieces not yet counted, each with what its elimination was last found to cost.
    open: Vec<(usize, f64)>,
    pub(crate) scale: f64,
    pub(crate) tolerance: f64,
    /// Memory for all of the above.
    claim: Claim,
    bytes: usize,
}

impl<T: Scalar> Analysis<T> {
    /// The cover and its pieces, with nothing counted yet.
    pub(super) fn new(
        run: &Run<'_, T>,
        a: &Csr<T>,
        norm: NormBounds,
        structure: Structure,
    ) -> Result<Self> {
        run.observe(structure, Method::Sparse, 0)?;
        let (scale, tolerance, mut claim) =
            (run.scale(structure), run.tolerance(structure), run.budget.claim());
        claim.resize(Cover::peak_bytes(a))?;
        let cover = Cover::new(a, structure, norm, tolerance)?;
        let pieces = Pieces::of(&cover)?;
        let count = pieces.sizes.len();
        let bytes =
            cover.bytes() + pieces.bytes() + count * size_of::<(PieceCounts<T>, usize, f64)>();
        claim.resize(bytes)?;
        let nothing = |_| PieceCounts { counts: Inertia::default(), decomposition: None };
        let (known, open) =
            ((0..count).map(nothing).collect(), (0..count).map(|piece| (piece, 0.0)));
        Ok(Self { cover, pieces, known, open: open.collect(), scale, tolerance, claim, bytes })
    }

    pub(crate) fn counts(&self) -> Inertia {
        self.known.iter().map(|piece| piece.counts).sum()
    }

    /// The deviations beyond the tolerance, unless some were only counted.
    pub(crate) fn values(&self) -> Option<Vec<f64>> {
        let solved = self.known.iter().filter_map(|piece| piece.decomposition.as_ref());
        let values: Vec<f64> =
            solved.flat_map(|piece| &piece.decomposition.values).copied().collect();
        (values.len() == self.counts().total()).then_some(values)
    }

    pub(super) fn gap(&self, run: &Run<'_, T>) -> Result<Option<Gap>> {
        self.values()
            .map_or(Ok(None), |values| noise::gap(run, &values, self.tolerance, self.scale))
    }

    /// What the rounding errors on a piece are relative to, and the tolerance that it is counted at.
    pub(super) fn thresholds(&self, run: &Run<'_, T>, piece: usize) -> (f64, f64) {
        let (structure, norm) = (self.cover.structure, self.pieces.sizes[piece].norm);
        let norm = if structure == Structure::Unitary { 1.0 + norm } else { norm };
        let scale = run.rounding_scale(structure, norm).min(self.scale);
        (scale, self.tolerance.max(run.resolution(scale)))
    }

    /// Whether a piece was counted at the tolerance itself, and not at a coarser one.
    pub(super) fn is_fine(&self, run: &Run<'_, T>, piece: usize) -> bool {
        self.thresholds(run, piece).1 == self.tolerance
    }

    /// Whether the least rank is certain. Coarse counts are lower bounds, which the cover may meet.
    pub(super) fn is_resolved(&self, run: &Run<'_, T>) -> bool {
        let counts = self.counts();
        let coarse = (0..self.known.len()).filter(|&piece| !self.is_fine(run, piece));
        let at_most = coarse.fold(counts, |sum, piece| {
            let (lines, seen) = (self.pieces.sizes[piece].lines, self.known[piece].counts);
            sum + Inertia {
                plus: lines.saturating_sub(seen.plus),
                minus: lines.saturating_sub(seen.minus),
            }
        });
        at_most.rank() == counts.rank()
    }

    /// Sets aside memory for good.
    pub(super) fn hold(&mut self, bytes: usize) -> Result<()> {
        self.claim.resize(self.bytes.saturating_add(bytes))?;
        self.bytes += bytes;
        Ok(())
    }

    /// The most that may be spent on a piece without a look at the other methods.
    fn cheap_work(&self, size: &Piece) -> f64 {
        let per_entry = if is_thick(size) { WORK_PER_THICK_ENTRY } else { WORK_PER_ENTRY };
        per_entry * size.entries as f64 + FREE_WORK / self.known.len() as f64
    }

    /// The cost of [`count`](Self::count) with no budget.
    pub(super) fn cheap_cost(&self) -> f64 {
        self.pieces.sizes.iter().map(|size| size.work().min(self.cheap_work(size))).sum()
    }

    /// Counts each piece that takes linear time or fits the `budget`. Returns the cost of the others.
    pub(super) fn count(&mut self, run: &Run<'_, T>, budget: f64) -> Result<f64> {
        let (mut serial, mut large) = (Vec::new(), Vec::new());
        for (piece, cost) in std::mem::take(&mut self.open) {
            let size = self.pieces.sizes[piece];
            let is_serial = size.support <= SERIAL_SUPPORT
                && size.work() <= self.cheap_work(&size)
                && self.hold(size.bytes::<T>().1).is_ok();
            if is_serial { serial.push(piece) } else { large.push((piece, cost)) }
        }
        for batch in serial.chunks(JOBS_PER_BATCH * PIECES_PER_JOB) {
            self.compress_side_by_side(run, batch)?;
        }
        let mut left = 0.0;
        for (piece, eliminating) in large {
            left += self.count_piece(run, piece, eliminating, budget)?;
        }
        Ok(left)
    }

    fn compress_side_by_side(&mut self, run: &Run<'_, T>, batch: &[usize]) -> Result<()> {
        run.observe(self.cover.structure, Method::Sparse, 0)?;
        let tasks: Vec<_> =
            batch.iter().map(|&piece| (piece, self.thresholds(run, piece))).collect();
        let (cover, pieces) = (&self.cover, &self.pieces);
        let solve = |&(piece, (scale, tolerance)): &(usize, (f64, f64))| {
            PieceSpectrum::of(cover, pieces, piece, scale, tolerance).map(PieceCounts::solved)
        };
        let jobs = tasks.chunks(PIECES_PER_JOB).collect();
        let found = packing::map(jobs, |job| job.iter().map(solve).collect::<Vec<_>>());
        for (&piece, counts) in batch.iter().zip(found.into_iter().flatten()) {
            self.known[piece] = counts?;
        }
        Ok(())
    }

    /// Counts a piece by elimination or compression, whichever is cheaper, or leaves it open and
    /// returns that cost. `eliminating` is what an elimination is known to cost at least.
    fn count_piece(
        &mut self,
        run: &Run<'_, T>,
        piece: usize,
        mut eliminating: f64,
        budget: f64,
    ) -> Result<f64> {
        let size = self.pieces.sizes[piece];
        let fits = run.budget.has_room(size.bytes::<T>().0);
        let compressing = if fits { size.work() } else { f64::INFINITY };
        let is_cheap = compressing <= self.cheap_work(&size);
        // A thick piece would spend long on its ordering alone.
        let linear = if is_thick(&size) { 0.0 } else { WORK_PER_ENTRY * size.entries as f64 };
        let allowed = budget.max(ELIMINATION_COST * linear).min(compressing);
        if !is_cheap && eliminating < allowed {
            match memory::if_it_fits(self.eliminate(run, piece, allowed / ELIMINATION_COST))? {
                Some(Ok(counts)) => {
                    self.known[piece].counts = counts;
                    return Ok(0.0);
                }
                Some(Err(Overrun(work))) => eliminating = ELIMINATION_COST * work,
                None => eliminating = f64::INFINITY,
            }
        }
        let cost = compressing.min(eliminating.max(self.cheap_work(&size)));
        if cost == f64::INFINITY {
            return Err(StopReason::MemoryLimit(run.budget.limit()).into());
        }
        if is_cheap || (fits && compressing <= budget.min(eliminating)) {
            piece::compress(run, self, piece)?;
            return Ok(0.0);
        }
        self.open.push((piece, eliminating));
        Ok(cost)
    }

    fn eliminate(
        &self,
        run: &Run<'_, T>,
        piece: usize,
        max_work: f64,
    ) -> Result<Result<Inertia, Overrun>> {
        let (structure, order) = (self.cover.structure, self.pieces.sizes[piece].support);
        let (scale, tolerance) = self.thresholds(run, piece);
        let observe = &|| run.observe(structure, Method::Sparse, 0);
        let count = SignCount { structure, scale, tolerance, budget: &run.budget, observe };
        count.of(self.pieces.entries(&self.cover, piece), (order, order), max_work)
    }

    /// A bound on the deviations of a piece that the lemmas would leave behind.
    pub(super) fn left_behind(&self, run: &Run<'_, T>, piece: usize) -> f64 {
        /// An elimination errs about as a decomposition of this order does.
        const ELIMINATION_ORDER: usize = 1024;
        let (scale, tolerance) = self.thresholds(run, piece);
        let solved = self.known[piece].decomposition.as_ref();
        let (cut, order) = solved
            .map_or((tolerance, ELIMINATION_ORDER), |solved| (solved.unexplained, solved.order));
        // F can be twice as large as A.
        cut + 2.0 * rounding::<T>(order) * scale
    }

    /// A bound on the norm of the entries that the cover leaves out. The counts are those of the rest.
    pub(crate) fn dropped(&self) -> f64 {
        self.cover.dropped
    }

    /// A bound on the distance from A to the structure plus the least rank, and the part of that
    /// bound which is no mere allowance for rounding errors or for deviations that were only counted.
    pub(crate) fn distance_bounds(&self, run: &Run<'_, T>) -> (f64, f64) {
        let is_least = self.counts().rank() >= self.cover.lines.len();
        // A piece that was counted at a coarser tolerance keeps its lines.
        let reduced = (0..self.known.len()).filter(|&piece| !is_least && self.is_fine(run, piece));
        let (left, seen) = reduced.fold((0.0_f64, 0.0_f64), |(left, seen), piece| {
            let bound = self.left_behind(run, piece);
            let cut = self.known[piece].decomposition.as_ref().map_or(0.0, |it| it.unexplained);
            (left.max(bound), seen.max(if 2.0 * cut > bound { cut } else { 0.0 }))
        });
        (self.cover.dropped + left, self.cover.dropped + seen)
    }
}

fn is_thick(size: &Piece) -> bool {
    size.entries >= THICK * size.support
}
