//! The deviations of one piece of a cover, with their vectors.

use sprs::CsMat;

use super::analysis::{Analysis, PieceCounts};
use crate::error::Result;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;
use crate::split::deviations::{Deviations, DeviationsInBasis};
use crate::split::pattern::{Piece, PieceSpectrum, assemble, symmetrize};
use crate::structure::{Method, Structure};

/// Compression is the slower way for a piece whose projection is this many times its deviations.
const FEW: usize = 4;

/// Hands a piece back to the plan as a matrix of its own, with what its rounding is relative to.
pub(crate) type PieceSolver<T> =
    fn(&mut Run<'_, T>, &CsMat<T>, Structure, f64) -> Result<Option<DeviationsInBasis<T>>>;

/// Whether a piece with this many deviations is best solved by compression.
pub(super) fn suits_compression(size: &Piece, deviations: usize) -> bool {
    FEW * deviations >= size.order()
}

/// About the memory that solving a piece takes.
pub(super) fn bytes<T: Scalar>(size: &Piece, deviations: usize) -> usize {
    if suits_compression(size, deviations) {
        return size.bytes::<T>().0;
    }
    // Two bases, the vectors of two sides, and the projected problem.
    let basis = deviations + deviations / 4 + 64;
    basis.saturating_mul(4 * size.support + 8 * basis).saturating_mul(size_of::<T::Wide>())
}

/// Solves a piece by a dense decomposition of its projection on the span of its lines.
pub(super) fn compress<T: Scalar>(
    run: &Run<'_, T>,
    of: &mut Analysis<T>,
    piece: usize,
) -> Result<()> {
    let (size, mut claim) = (of.pieces.sizes[piece], run.budget.claim());
    let method = if size.is_small() { Method::Dense } else { Method::Sparse };
    run.observe(of.cover.structure, method, 0)?;
    let ((peak, kept), (scale, tolerance)) = (size.bytes::<T>(), of.thresholds(run, piece));
    claim.resize(peak)?;
    let solved = PieceSpectrum::of(&of.cover, &of.pieces, piece, scale, tolerance)?;
    drop(claim);
    of.hold(kept)?;
    of.known[piece] = PieceCounts::solved(solved);
    Ok(())
}

/// Solves a piece through the plan. It stays as it is if no method resolves it.
pub(super) fn delegate<T: Scalar>(
    run: &mut Run<'_, T>,
    of: &mut Analysis<T>,
    piece: usize,
    solver: PieceSolver<T>,
) -> Result<()> {
    let (size, structure, mut claim) =
        (of.pieces.sizes[piece], of.cover.structure, run.budget.claim());
    claim.resize(6 * (size.entries + size.support) * (8 + size_of::<T>()))?;
    let entries = of.pieces.entries(&of.cover, piece);
    let mut matrix = assemble(size.support, || entries.iter().copied())?;
    drop(entries);
    if structure != Structure::Unitary {
        // Unlike F, this part of it is no larger than A, so it leaves the scale alone.
        matrix = symmetrize(&matrix, structure.adjoint_sign())?;
    }
    let (scale, tolerance) = of.thresholds(run, piece);
    let Some(found) = solver(run, &matrix, structure, scale)? else { return Ok(()) };

    let DeviationsInBasis { mut decomposition, bases, unexplained, .. } = found;
    let order = decomposition.values.len();
    let cut = decomposition.keep(decomposition.counts(tolerance));
    let bytes = 2 * size.support * decomposition.values.len() * size_of::<T::Wide>();
    claim.resize(bytes + bytes / 2)?;
    let deviations = Deviations::new(decomposition.clone(), &bases);
    decomposition.left = deviations.left_vectors()?.map(Element::cast);
    decomposition.right = deviations.right_vectors()?.map(Element::cast);
    drop((claim, bases));
    of.hold(bytes)?;
    of.known[piece] =
        PieceCounts::solved(PieceSpectrum::whole(decomposition, unexplained + cut, order));
    Ok(())
}
