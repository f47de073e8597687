//! From the counts to factors: the cover's own, or fewer columns by the lemmas.

use super::analysis::Analysis;
use super::counting::CoverBounds;
use super::piece::{self, PieceSolver};
use crate::error::Result;
use crate::kernel::memory;
use crate::operator::Factor;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::split::deviations::Side;
use crate::split::method::krylov::DEFAULT_MAX_RANK;
use crate::split::pattern::Scattered;
use crate::split::plan::Merit;
use crate::split::{Report, Split};
use crate::structure::Inertia;
use crate::structure::{Method, Structure};

/// For each piece, whether its lines go into G and B as they are.
pub(crate) struct Reduction {
    keeps: Vec<bool>,
    /// The columns of G and B that come of it.
    columns: usize,
}

impl<T: Scalar> Analysis<T> {
    /// The cover as it is.
    pub(crate) fn unreduced(&self) -> Reduction {
        Reduction { keeps: vec![true; self.known.len()], columns: self.cover.lines.len() }
    }

    pub(crate) fn merit(&self, reduction: &Reduction) -> Merit {
        let (columns, drops_entries) = (self.cover.lines.len(), self.cover.drops_entries);
        let own = Merit { columns, drops_entries, is_computed: false };
        own.min(Merit::computed(reduction.columns))
    }

    pub(super) fn bounds(&self, run: &Run<'_, T>) -> CoverBounds {
        let largest = self.pieces.sizes.iter().max_by_key(|size| size.lines);
        let (largest, lines) = (largest.copied().unwrap_or_default(), self.cover.lines.len());
        // A rank that the Krylov method would normally reach is too good to pass over in silence.
        let mut fitting = DEFAULT_MAX_RANK;
        if largest.lines > fitting {
            fitting = fitting.max(run.budget.limit() / factor_bytes::<T>(largest.support, 1));
        }
        let (merit, kept_lines) = (self.merit(&self.unreduced()), largest.lines);
        CoverBounds {
            merit,
            dropped: self.dropped(),
            kept_above: lines - kept_lines + fitting,
            kept_lines,
        }
    }

    /// The least rank that is foreseen to fit in memory, with as many lines kept as that allows.
    pub(crate) fn best_reduction(&self, run: &Run<'_, T>) -> Reduction {
        if self.counts().rank() >= self.cover.lines.len() {
            return self.unreduced();
        }
        let mut keeps = self.lose_nothing_by_keeping();
        (0..keeps.len()).for_each(|piece| keeps[piece] |= !self.is_fine(run, piece));
        let open: Vec<_> = (0..keeps.len()).filter(|&piece| !keeps[piece]).collect();
        let (mut free, mut all_fit) = (run.budget.free(), true);
        for &piece in &open {
            let (size, deviations) = (&self.pieces.sizes[piece], self.known[piece].counts.total());
            let work =
                if self.lacks_vectors(piece) { piece::bytes::<T>(size, deviations) } else { 0 };
            let result = factor_bytes::<T>(size.support, deviations);
            keeps[piece] = work.saturating_add(result) > free;
            if keeps[piece] { all_fit = false } else { free -= result }
        }
        // With the least rank out of reach, a few columns less are not worth large decompositions.
        for &piece in open.iter().filter(|_| !all_fit) {
            keeps[piece] |= self.lacks_vectors(piece) && self.suits_compression(piece);
        }
        self.keeping(keeps)
    }

    /// The pieces that have one line for each deviation of the commoner sign, as long as the others
    /// have enough of that sign to pair with the rarer one.
    fn lose_nothing_by_keeping(&self) -> Vec<bool> {
        let all = self.counts();
        let mut surplus = all.plus.abs_diff(all.minus);
        let keeps = self.known.iter().zip(&self.pieces.sizes).map(|(piece, size)| {
            let Inertia { plus, minus } = piece.counts;
            let (commoner, rarer) =
                if all.minus > all.plus { (minus, plus) } else { (plus, minus) };
            let excess = commoner.saturating_sub(rarer);
            let keep = commoner == size.lines && excess <= surplus;
            surplus -= if keep { excess } else { 0 };
            keep
        });
        keeps.collect()
    }

    fn lacks_vectors(&self, piece: usize) -> bool {
        self.known[piece].decomposition.is_none() && self.known[piece].counts.total() > 0
    }

    fn suits_compression(&self, piece: usize) -> bool {
        piece::suits_compression(&self.pieces.sizes[piece], self.known[piece].counts.total())
    }

    /// The reduction that keeps these pieces, or the cover itself if that is no worse.
    fn keeping(&self, keeps: Vec<bool>) -> Reduction {
        let pieces = |kept: bool| keeps.iter().zip(0..).filter(move |(keep, _)| **keep == kept);
        let lines: usize =
            pieces(true).map(|(_, piece): (_, usize)| self.pieces.sizes[piece].lines).sum();
        let rest: Inertia = pieces(false).map(|(_, piece)| self.known[piece].counts).sum();
        let columns = lines + rest.rank();
        if columns < self.cover.lines.len() {
            Reduction { keeps, columns }
        } else {
            self.unreduced()
        }
    }

    /// Finds the vectors that a reduction needs, or `all` of them. A piece that proves too large
    /// keeps its lines.
    fn find_vectors(
        &mut self,
        run: &mut Run<'_, T>,
        Reduction { mut keeps, .. }: Reduction,
        all: bool,
        solver: PieceSolver<T>,
    ) -> Result<Reduction> {
        for (piece, keep) in keeps.iter_mut().enumerate() {
            if self.lacks_vectors(piece) && (all || !*keep) {
                memory::if_it_fits(match self.suits_compression(piece) {
                    true => piece::compress(run, self, piece),
                    false => piece::delegate(run, self, piece, solver),
                })?;
                *keep |= self.lacks_vectors(piece);
            }
        }
        Ok(self.keeping(keeps))
    }

    /// The split that a reduction leads to. With `as_dense` it has dense factors and its deviations,
    /// as from the other methods.
    pub(crate) fn split(
        mut self,
        run: &mut Run<'_, T>,
        reduction: Reduction,
        as_dense: bool,
        solver: PieceSolver<T>,
    ) -> Result<Split<T>> {
        let Reduction { keeps, columns } = self.find_vectors(run, reduction, as_dense, solver)?;
        let replaced = (0..keeps.len()).filter(|&piece| !keeps[piece]);
        let left = replaced.map(|piece| self.left_behind(run, piece)).fold(0.0, f64::max);
        let error_bound = self.cover.dropped + self.cover.rounding + left;
        let all_known = !(0..keeps.len()).any(|piece| self.lacks_vectors(piece));
        let coarsest =
            (0..keeps.len()).map(|piece| self.thresholds(run, piece).1).fold(0.0, f64::max);
        let (counts, structure, gap) = (self.counts(), self.cover.structure, self.gap(run)?);

        let Self { mut cover, pieces, known, scale, tolerance, .. } = self;
        let solved = known
            .into_iter()
            .zip(0..)
            .filter_map(|(known, piece)| Some((piece, *known.decomposition?)));
        let scattered = Scattered::new(solved.collect(), pieces, cover.q.take());
        let mut factors = if columns == cover.lines.len() {
            [cover.lines.g, cover.lines.b].map(Factor::Sparse)
        } else {
            let factor = |side| scattered.factor(&cover, &keeps, side);
            [factor(Side::Left)?, factor(Side::Right)?]
        };
        let mut claim = run.budget.claim();
        for factor in factors.iter_mut().filter(|factor| as_dense && factor.as_sparse().is_some()) {
            claim.resize(2 * columns * run.rows.global * size_of::<T>())?;
            *factor = Factor::Dense(factor.to_dense()?);
        }
        let mut report =
            Report::new(run, structure, Method::Sparse, (scale, tolerance), error_bound);
        report.gap = gap;
        report.small_singular_values_unresolved |=
            structure == Structure::Unitary && coarsest >= 1.0;
        let ([g, b], deviations) = (factors, all_known.then(|| scattered.into_deviations()));
        Ok(Split {
            structure,
            g,
            b,
            counts,
            deviations,
            report,
            max_memory: run.options.max_memory,
        })
    }
}

/// The memory for a piece's part of G and B, with indices, and for its vectors of one side.
fn factor_bytes<T>(support: usize, deviations: usize) -> usize {
    support.saturating_mul(deviations).saturating_mul(3 * size_of::<T>() + 16)
}
