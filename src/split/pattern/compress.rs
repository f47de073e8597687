//! The deviations of one piece, from a dense problem of about twice its cover's size.
//!
//! Each line of F is `e ℓ*` or `ℓ e*`. So F is zero outside the span of the anchors e and the
//! vectors ℓ, and its projection on that span has all its deviations.

use nalgebra::DMatrix;

use super::cover::Cover;
use super::pieces::{Piece, Pieces};
use crate::error::Result;
use crate::kernel::columns::Columns;
use crate::kernel::memory::{self, Budget};
use crate::kernel::small::Small;
use crate::kernel::{jobs, tall};
use crate::operator::rows::Rows;
use crate::run::basis::Basis;
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;
use crate::split::deviations::Side;
use crate::split::deviations::dense::DenseDeviations;
use crate::structure::Structure;

/// Matrices of the projection's order that its decomposition needs at once.
const COPIES: usize = 8;
/// The vectors of a piece with a support up to this are formed at once, and its basis is freed.
const SHORT: usize = 4096;

/// The deviations of a piece that are beyond the tolerance.
#[derive(Debug)]
pub(crate) struct PieceSpectrum<T: Scalar> {
    /// Its coordinates are the first places of the support, then the columns of the basis.
    pub(crate) decomposition: DenseDeviations<T::Wide>,
    /// Orthonormal columns on the last places of the support, and how many there are.
    basis: Option<(Columns<T>, usize)>,
    /// A bound on the deviations left out, rounding aside.
    pub(crate) unexplained: f64,
    /// The order of the problem that was decomposed.
    pub(crate) order: usize,
}

impl Piece {
    /// Whether the whole support is nearly as small as the span of the lines.
    pub(crate) fn is_small(&self) -> bool {
        self.support <= (self.direct + 2 * self.long_lines).max(16)
    }

    /// A bound on the order of the projection.
    pub(crate) fn order(&self) -> usize {
        if self.is_small() { self.support } else { self.direct + self.long_lines }
    }

    /// About the multiplications that [`PieceSpectrum::of`] takes.
    pub(crate) fn work(&self) -> f64 {
        let tall = if self.is_small() {
            0.0
        } else {
            self.support as f64 * (self.long_lines as f64).powi(2)
        };
        3.0 * tall + 5.0 * (self.order() as f64).powi(3)
    }

    /// The most memory that [`PieceSpectrum::of`] takes, and the most that its result keeps.
    pub(crate) fn bytes<T: Scalar>(&self) -> (usize, usize) {
        let (order, wide) = (self.order(), size_of::<T::Wide>());
        let square = order.saturating_mul(order).saturating_mul(wide);
        let tall =
            if self.support <= SHORT { 2 * order * wide } else { self.long_lines * size_of::<T>() };
        let tall = tall.saturating_mul(self.support).saturating_add(size_of::<PieceSpectrum<T>>());
        (
            tall.saturating_add(square.saturating_mul(COPIES)),
            tall.saturating_add(square.saturating_mul(2)),
        )
    }
}

impl<T: Scalar> PieceSpectrum<T> {
    /// From deviations with vectors on the whole support.
    pub(crate) fn whole(
        decomposition: DenseDeviations<T::Wide>,
        unexplained: f64,
        order: usize,
    ) -> Self {
        Self { decomposition, basis: None, unexplained, order }
    }

    /// Solves a piece. The caller answers for its [`Piece::bytes`].
    pub(crate) fn of(
        cover: &Cover<T>,
        pieces: &Pieces,
        piece: usize,
        scale: f64,
        tolerance: f64,
    ) -> Result<Self> {
        let floor = (T::EPSILON * scale).min(tolerance / 16.0);
        let Projected { coordinates, basis, dropped } = Projected::of(cover, pieces, piece, floor)?;
        let matrix = projection(cover, pieces, pieces.lines.list(piece), &coordinates)?;
        let mut decomposition = DenseDeviations::of(cover.structure, matrix, true)?;
        let unexplained = dropped + decomposition.keep(decomposition.counts(tolerance));
        let mut local = Self { decomposition, basis, unexplained, order: coordinates.nrows() };
        if local.basis.is_some() && pieces.sizes[piece].support <= SHORT {
            let widen = |side| local.vectors(side).map(|vectors| vectors.map(Element::cast));
            (local.decomposition.left, local.decomposition.right) =
                (widen(Side::Left)?, widen(Side::Right)?);
            local.basis = None;
        }
        Ok(local)
    }

    /// The vectors of one side, by places in the support.
    pub(crate) fn vectors(&self, side: Side) -> Result<DMatrix<T>> {
        let coordinates =
            if side == Side::Left { &self.decomposition.left } else { &self.decomposition.right };
        let Some((basis, added)) = &self.basis else { return Ok(coordinates.map(Element::cast)) };
        let (direct, count) = (coordinates.nrows() - added, coordinates.ncols());
        let mut vectors = memory::zero_matrix::<T>(direct + basis.rows(), count)?;
        vectors.rows_mut(0, direct).copy_from(&coordinates.rows(0, direct).map(Element::cast::<T>));
        if *added > 0 && count > 0 {
            let mut rest: Vec<_> = tall::columns_mut(&mut vectors)
                .into_iter()
                .map(|column| &mut column[direct..])
                .collect();
            tall::multiply(
                &basis.get(0..*added),
                &coordinates.rows_range(direct..).into(),
                &mut rest,
            );
        }
        Ok(vectors)
    }
}

/// The vectors ℓ of a piece in the coordinates of a [`PieceSpectrum`].
struct Projected<T: Scalar> {
    /// One column for each line.
    coordinates: Small<T>,
    basis: Option<(Columns<T>, usize)>,
    /// The Frobenius norm of what the basis leaves out.
    dropped: f64,
}

impl<T: Scalar> Projected<T> {
    /// Directions of norm up to `floor` are left out.
    fn of(cover: &Cover<T>, pieces: &Pieces, piece: usize, floor: f64) -> Result<Self> {
        let (size, lines) = (pieces.sizes[piece], pieces.lines.list(piece));
        let direct = if size.is_small() { size.support } else { size.direct };
        let write = |(line, first, rest): (&u32, &mut [T::Wide], &mut [T])| {
            cover.visit(*line as usize, |index, x| match pieces.place(index) {
                place if place < direct => first[place] = x.cast(),
                place => rest[place - direct] = x,
            });
        };
        let mut coordinates: Small<T> = memory::zero_matrix(direct, lines.len())?;
        let firsts = lines.iter().zip(coordinates.as_mut_slice().chunks_mut(direct));
        if size.is_small() {
            firsts.for_each(|(line, first)| write((line, first, &mut [])));
            return Ok(Self { coordinates, basis: None, dropped: 0.0 });
        }

        let is_long = |line: u32| cover.length(line as usize) > 1;
        let mut basis = Basis::new(Rows::of(size.support - direct, None), &Budget::unlimited());
        let mut rests = basis.spare(size.long_lines)?.1.into_iter();
        let mut rest =
            |line| if is_long(line) { rests.next().unwrap_or_default() } else { &mut [] };
        let columns = firsts.map(|(line, first)| (line, first, rest(*line)));
        if size.support > SHORT {
            drop(jobs::map(columns.collect(), write))
        } else {
            columns.for_each(write)
        }
        let gram = basis.measure(size.long_lines, 0)?;
        let absorbed = basis.absorb(gram, floor)?;

        coordinates.resize_vertically_mut(direct + absorbed.added, Element::of(0.0));
        let long = (0..lines.len()).filter(|&k| is_long(lines[k]));
        for (k, column) in long.zip(absorbed.coefficients.column_iter()) {
            coordinates.column_mut(k).rows_range_mut(direct..).copy_from(&column);
        }
        let basis = Some((basis.into_columns().0, absorbed.added));
        Ok(Self { coordinates, basis, dropped: absorbed.dropped })
    }
}

/// F, or `I + F` for the unitary structure, from the coordinates of its lines.
fn projection<T: Scalar>(
    cover: &Cover<T>,
    pieces: &Pieces,
    lines: &[u32],
    coordinates: &Small<T>,
) -> Result<Small<T>> {
    let mut matrix: Small<T> = memory::zero_matrix(coordinates.nrows(), coordinates.nrows())?;
    if cover.structure == Structure::Unitary {
        matrix.fill_diagonal(Element::of(1.0));
    }
    for (line, vector) in lines.iter().map(|&line| line as usize).zip(coordinates.column_iter()) {
        let anchor = pieces.place(cover.anchor(line));
        for (place, &x) in vector.iter().enumerate() {
            if cover.is_row(line) {
                matrix[(anchor, place)] += nalgebra::ComplexField::conjugate(x);
            } else {
                matrix[(place, anchor)] += x;
            }
        }
    }
    Ok(matrix)
}
