//! The deviations of one piece of a cover, with their vectors.

use super::analysis::Analysis;
use crate::deviations::{Deviations, Found};
use crate::error::Result;
use crate::krylov::{Run, Search};
use crate::pattern::{Local, Piece, assemble, symmetrize};
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;
use crate::structure::{Method, Structure};

/// The Krylov method is the faster for a piece whose projection is this many times its deviations.
const FEW: usize = 4;

/// A way to find the deviations of a piece.
#[derive(Clone, Copy)]
pub(super) enum Solver {
    /// A dense decomposition of its projection on the span of its lines.
    Compression,
    /// The Krylov method on the piece alone.
    Krylov { max_rank: usize },
}

impl Solver {
    /// The better way for a piece with this many deviations.
    pub(super) fn suited(size: &Piece, deviations: usize) -> Self {
        if FEW * deviations >= size.order() {
            Self::Compression
        } else {
            Self::Krylov { max_rank: usize::MAX }
        }
    }

    /// About the memory that it takes.
    pub(super) fn bytes<T: Scalar>(self, size: &Piece, deviations: usize) -> usize {
        let Self::Krylov { .. } = self else { return size.bytes::<T>().0 };
        // Two bases, the vectors of two sides, and the projected problem.
        let basis = deviations + deviations / 4 + 64;
        basis.saturating_mul(4 * size.support + 8 * basis).saturating_mul(size_of::<T::Wide>())
    }
}

/// The deviations beyond the tolerance, and the memory that they keep.
pub(super) fn solve<T: Scalar>(
    run: &mut Run<'_, T>,
    of: &Analysis<T>,
    piece: usize,
    solver: Solver,
) -> Result<(Local<T>, usize)> {
    let (size, structure, mut claim) =
        (of.pieces.sizes[piece], of.cover.structure, run.budget.claim());
    let Solver::Krylov { max_rank } = solver else {
        run.observe(structure, if size.is_small() { Method::Dense } else { Method::Sparse }, 0)?;
        let (peak, kept) = size.bytes::<T>();
        claim.resize(peak)?;
        return Ok((Local::of(&of.cover, &of.pieces, piece, of.scale, of.tolerance)?, kept));
    };
    claim.resize(6 * (size.entries + size.support) * (8 + size_of::<T>()))?;
    let entries = of.pieces.entries(&of.cover, piece);
    let mut matrix = assemble(size.support, || entries.iter().copied())?;
    drop(entries);
    if structure != Structure::Unitary {
        // Unlike F, this part of it is no larger than A, so it leaves the scale alone.
        matrix = symmetrize(&matrix, structure.adjoint_sign())?;
    }
    let mut inner = Run::new(&matrix, run.options)?;
    inner.continue_from(run);
    inner.budget = run.budget.clone();
    let found = search(&mut inner, structure, max_rank);
    run.products = inner.products;

    let Found { mut spectrum, bases, unexplained, .. } = found?;
    let order = spectrum.values.len();
    let cut = spectrum.keep(spectrum.counts(of.tolerance));
    let bytes = 2 * size.support * spectrum.values.len() * size_of::<T::Wide>();
    claim.resize(bytes + bytes / 2)?;
    let deviations = Deviations::new(spectrum.clone(), &bases);
    spectrum.left = deviations.left_vectors()?.map(Element::cast);
    spectrum.right = deviations.right_vectors()?.map(Element::cast);
    Ok((Local::whole(spectrum, unexplained + cut, order), bytes))
}

fn search<T: Scalar>(
    run: &mut Run<'_, T>,
    structure: Structure,
    max_rank: usize,
) -> Result<Found<T>> {
    let mut search = Search::new(run, structure);
    while !search.is_over() {
        search.advance(run, max_rank)?;
    }
    search.finish(run)
}
