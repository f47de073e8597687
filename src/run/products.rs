//! Products with the run's operator: counted, within the limit, and with the norm's iteration riding along.

use std::cell::OnceCell;
use std::rc::Rc;

use super::Run;
use super::norm::Vectors;
use crate::error::{Error, ProductError, Result, StopReason};
use crate::kernel::small::Small;
use crate::kernel::sparse::{Compressed, Layout};
use crate::kernel::{dense, tall};
use crate::operator::Operator;
use crate::operator::{Affine, AffineMap, Direction, Storage};
use crate::scalar::Scalar;

/// An operator that is to make many products. A sparse matrix has its pattern examined once for
/// all, also behind adjoints, shifts and multiples.
#[derive(Clone)]
pub(crate) struct Multiplier<'a, T: Scalar> {
    operator: Operator<'a, T>,
    sparse: Rc<OnceCell<Option<Examined<'a, T>>>>,
}

type Examined<'a, T> = (Compressed<'a, T>, Layout, AffineMap<T>);

impl<'a, T: Scalar> Multiplier<'a, T> {
    pub(super) fn new(operator: Operator<'a, T>) -> Self {
        Self { operator, sparse: Rc::default() }
    }

    /// `y = A x` or `y = A* x`, uncounted.
    pub(crate) fn apply(
        &self,
        direction: Direction,
        x: &[&[T]],
        y: &mut [&mut [T]],
    ) -> Result<(), ProductError> {
        let sparse = self.sparse.get_or_init(|| {
            let Affine { storage, map } = self.operator.affine();
            let matrix = storage.into_sparse()?;
            let layout = matrix.layout();
            Some((matrix, layout, map))
        });
        let Some((matrix, layout, map)) = sparse else {
            return direction.apply(self.operator, x, y);
        };
        let map = map.seen_by(direction);
        matrix.multiply(layout, map.direction == Direction::Adjoint, x, y);
        map.finish(x, y);
        Ok(())
    }
}

impl<T: Scalar> Run<'_, T> {
    /// `y = A x` or `y = A* x`.
    pub(crate) fn multiply(
        &mut self,
        direction: Direction,
        x: &[&[T]],
        y: &mut [&mut [T]],
    ) -> Result<()> {
        self.spend(x.len())?;
        self.rows.agree(self.multiplier.apply(direction, x, y).map_err(Error::Product))
    }

    /// Counts `count` products that are about to be made.
    pub(crate) fn spend(&mut self, count: usize) -> Result<()> {
        self.afford(count)?;
        self.products += count;
        Ok(())
    }

    /// Fails unless `count` more products are within the limit.
    pub(crate) fn afford(&self, count: usize) -> Result<()> {
        if self.products + count > self.max_products {
            return Err(StopReason::ProductLimit(self.max_products).into());
        }
        Ok(())
    }

    /// `y[0] = A x` and `y[1] = A* x`, with the check of the adjoint. While the norm is unsettled, its
    /// iteration rides along as one more column, which costs no further pass over the matrix.
    pub(crate) fn multiply_each_way(
        &mut self,
        x: &[&[T]],
        [forward, adjoint]: [&mut [&mut [T]]; 2],
    ) -> Result<()> {
        let Storage::Columns(columns) = self.operator.storage() else {
            self.multiply_and_estimate(Direction::Forward, x, forward)?;
            self.multiply_and_estimate(Direction::Adjoint, x, adjoint)?;
            return self.check_adjoint(x, &tall::shared(forward), &tall::shared(adjoint));
        };
        let mut rider = match self.norm.wanted() {
            Some(direction) => Some((direction, self.norm_vectors(2 * x.len())?)),
            None => None,
        };
        let (mut x, mut y) = ([x.to_vec(), x.to_vec()], [forward, adjoint].map(tall::reborrowed));
        if let Some((direction, vectors)) = &mut rider {
            let (side, [_, from, to]) =
                (usize::from(*direction == Direction::Adjoint), vectors.get());
            x[side].push(from);
            y[side].push(to);
        }
        self.spend(x[0].len() + x[1].len())?;
        dense::products(&columns, [&x[0], &x[1]], y.each_mut().map(|y| &mut y[..]));
        rider.map_or(Ok(()), |(_, vectors)| self.norm.advance(&self.rows, vectors))
    }

    /// As [`multiply`](Self::multiply), with a step of the norm's iteration if that needs this product.
    pub(super) fn multiply_and_estimate(
        &mut self,
        direction: Direction,
        x: &[&[T]],
        y: &mut [&mut [T]],
    ) -> Result<()> {
        if self.norm.wanted() != Some(direction) {
            return self.multiply(direction, x, y);
        }
        let mut vectors = self.norm_vectors(x.len())?;
        let ([_, from, to], mut y) = (vectors.get(), tall::reborrowed(y));
        y.push(to);
        self.multiply(direction, &[x, &[from]].concat(), &mut y)?;
        self.norm.advance(&self.rows, vectors)
    }

    /// The vectors of the norm's iteration. Its next step multiplies the second into the third,
    /// along with so many `others`.
    fn norm_vectors(&mut self, others: usize) -> Result<Vectors<T>> {
        // Another method may go on after a stop, so that must not lose the vectors.
        self.afford(others + 1)?;
        let mut vectors = self.rows.agree(self.norm.take_vectors(&self.rows))?;
        if self.norm.is_fresh() {
            self.random.fill(&mut vectors.get()[1..2]);
        }
        Ok(vectors)
    }

    /// `U* W` over all rows.
    pub(crate) fn inner(&self, u: &[&[T]], w: &[&[T]]) -> Small<T> {
        let mut sums = tall::inner(u, w);
        self.rows.sum(sums.as_mut_slice());
        sums
    }
}
