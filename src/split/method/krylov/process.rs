//! What block Lanczos and block Golub–Kahan have in common.

use std::ops::Range;

use super::golub_kahan::GolubKahan;
use super::lanczos::Lanczos;
use super::live::Notable;
use crate::error::Result;
use crate::kernel::memory::Budget;
use crate::kernel::small::{self, Small};
use crate::operator::rows::Rows;
use crate::run::Run;
use crate::run::basis::Gram;
use crate::run::basis::{Absorbed, Basis};
use crate::scalar::Scalar;
use crate::split::deviations::dense::DenseDeviations;
use crate::split::deviations::span::Bases;
use crate::structure::Structure;

/// A Krylov decomposition on a basis V. Its first [`done`](Self::done) columns have been
/// multiplied, and the rest are the *frontier*, which a caller may extend or cut.
pub(super) trait Process<'a, T: Scalar> {
    /// V.
    fn basis(&mut self) -> &mut Basis<'a, T>;

    fn done(&self) -> usize;

    /// Multiplies the frontier. What is new in the result, beyond `floor`, is the next frontier.
    fn expand(&mut self, run: &mut Run<'_, T>, floor: f64) -> Result<Absorbed<T>>;

    /// The few rows that the first expansion singled out, if it did.
    fn take_notable_rows(&mut self) -> Option<Notable> {
        None
    }

    /// Whether the first block is still the random one that it was given.
    fn has_random_start(&self) -> bool {
        true
    }

    /// Discards the frontier, as if the last expansion had found nothing new.
    fn cut_frontier(&mut self);

    /// Multiplies a block by an operator D whose compression to the complement of V vanishes exactly
    /// when no deviation is left there. The block is read from the spare columns at
    /// [`probe_columns`](Self::probe_columns), and the result is left in the first ones, measured.
    fn deflated(&mut self, run: &mut Run<'_, T>, width: usize) -> Result<Gram<T>>;

    /// The spare columns that [`deflated`](Self::deflated) reads.
    fn probe_columns(&self, width: usize) -> Range<usize>;

    /// D is divided by this, so that its norm is at most about that of A.
    fn divisor(&self, _: &Run<'_, T>) -> f64 {
        1.0
    }

    /// The least and the greatest that the largest deviation left can be, if D compressed has this norm.
    fn deviation(&self, run: &Run<'_, T>, norm: f64) -> (f64, f64);

    /// A matrix of order [`done`](Self::done) whose deviations are the Ritz values.
    fn projected(&self) -> Small<T>;

    /// The residuals of these Ritz vectors, as coordinates in the frontier.
    fn residuals(&self, ritz: &DenseDeviations<T::Wide>) -> Small<T>;

    /// Shrinks the multiplied part of the basis to these Ritz vectors: a thick restart.
    fn restart(&mut self, ritz: &DenseDeviations<T::Wide>);

    /// The bases that the singular or eigenvectors of the projected matrix refer to.
    fn into_bases(self: Box<Self>) -> Bases<T>;
}

/// What a process is for. Golub–Kahan needs to know.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// Finding every deviation beyond the tolerance.
    All,
    /// Finding the outermost deviations, perhaps with no breakdown on the way.
    Outermost,
    /// Measuring the largest deviation by probes alone.
    Largest,
}

/// An empty process for `structure`.
pub(super) fn start<'a, T: Scalar>(
    rows: Rows<'a>,
    budget: &Budget,
    structure: Structure,
    purpose: Purpose,
) -> Box<dyn Process<'a, T> + 'a> {
    match structure {
        Structure::Unitary => Box::new(GolubKahan::new(rows, budget, purpose)),
        _ => Box::new(Lanczos::new(rows, budget, structure)),
    }
}

/// The memory that a projected problem of this order needs: eight matrices at once.
pub(super) fn projected_bytes<T: Scalar>(order: usize) -> usize {
    8 * order * order * size_of::<T::Wide>()
}

/// The Ritz values of a projected matrix, the same to the bit on every process of a divided run.
pub(super) fn decomposition<T: Scalar>(
    projected: Small<T>,
    run: &mut Run<'_, T>,
    structure: Structure,
    vectors: bool,
) -> Result<DenseDeviations<T::Wide>> {
    let mut decomposition = run.rows.agree(DenseDeviations::of(structure, projected, vectors))?;
    run.rows.broadcast(0, &mut decomposition.values);
    run.rows.broadcast(0, decomposition.left.as_mut_slice());
    run.rows.broadcast(0, decomposition.right.as_mut_slice());
    run.saw_norm(decomposition.norm(structure));
    Ok(decomposition)
}

/// A matrix that grows by blocks of columns, each as tall as the basis was at the time.
pub(super) struct Staircase<T: Scalar> {
    blocks: Vec<Small<T>>,
    columns: usize,
}

impl<T: Scalar> Staircase<T> {
    pub(super) fn new() -> Self {
        Self { blocks: Vec::new(), columns: 0 }
    }

    pub(super) fn columns(&self) -> usize {
        self.columns
    }

    /// The first column that the frontier is coupled to: that of the last block, if it left a residual.
    pub(super) fn coupled_from(&self) -> usize {
        let coupled = self.blocks.last().filter(|block| block.nrows() > self.columns);
        self.columns - coupled.map_or(0, |block| block.ncols())
    }

    pub(super) fn push(&mut self, block: Small<T>) {
        self.columns += block.ncols();
        self.blocks.push(block);
    }

    /// Forgets the rows of the last block beyond the square, once that frontier has been cut.
    pub(super) fn cut_frontier(&mut self) {
        if let Some(last) = self.blocks.last_mut() {
            *last = last.rows(0, self.columns.min(last.nrows())).into();
        }
    }

    /// The rows beyond the square, which couple the last block to the frontier, times `coordinates`.
    pub(super) fn beyond(&self, coordinates: &Small<T>) -> Small<T> {
        let Some(last) = self.blocks.last() else {
            return Small::<T>::zeros(0, coordinates.ncols());
        };
        let coordinates = coordinates.rows_range(self.columns - last.ncols()..).into();
        small::plain_product(&last.rows_range(self.columns..).into(), &coordinates)
    }

    /// A single block: `square` over `beyond`.
    pub(super) fn restarted(square: Small<T>, beyond: &Small<T>) -> Self {
        let columns = square.ncols();
        let mut block = square.resize_vertically(columns + beyond.nrows(), Default::default());
        block.rows_range_mut(columns..).copy_from(beyond);
        Self { blocks: vec![block], columns }
    }

    /// The leading square of the given order, filled up with zeros.
    pub(super) fn square(&self, order: usize) -> Small<T> {
        let mut square = Small::<T>::zeros(order, order);
        let columns = self.blocks.iter().flat_map(|block| block.column_iter());
        for (mut target, column) in square.column_iter_mut().zip(columns) {
            target.iter_mut().zip(&column).for_each(|(target, &entry)| *target = entry);
        }
        square
    }
}
