//! An orthonormal basis that grows by blocks. It alone is responsible for orthogonality.

mod gram;

use std::ops::Range;

use crate::error::{Error, Result};
use crate::kernel::columns::{Columns, Parted};
use crate::kernel::memory::{Budget, Claim};
use crate::kernel::small::{self, Small};
use crate::kernel::tall::{self, Change};
use crate::operator::rows::Rows;
use crate::run::RandomVectors;
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;
pub(crate) use gram::Gram;

/// A pass is the last if it magnifies the rounding errors of its inner products by at most this.
const GROWTH: f64 = 4.0;
/// Each pass gains half of the digits or more, so a block needs no more than about five.
const MOST_PASSES: usize = 16;

/// Orthonormal columns V, followed in the same storage by *spare* columns for work.
///
/// A block is written to the first spare columns, measured, and absorbed in place.
pub(crate) struct Basis<'a, T: Scalar> {
    rows: Rows<'a>,
    columns: Columns<T>,
    len: usize,
    /// The most columns in use so far, spare ones included.
    reserved: usize,
    claim: Claim,
}

/// How a block W went into the basis: `W = V · coefficients + dropped columns`.
pub(crate) struct Absorbed<T: Scalar> {
    /// One row for each column of the basis, the new ones included.
    pub(crate) coefficients: Small<T>,
    /// The columns added.
    pub(crate) added: usize,
    /// The Frobenius norm of what was dropped.
    pub(crate) dropped: f64,
}

impl<T: Scalar> Absorbed<T> {
    /// The rows of the coefficients that belong to the new columns.
    pub(crate) fn residual(&self) -> Small<T> {
        self.coefficients.rows_range(self.coefficients.nrows() - self.added..).into()
    }
}

impl<'a, T: Scalar> Basis<'a, T> {
    pub(crate) fn new(rows: Rows<'a>, budget: &Budget) -> Self {
        Self { rows, columns: Columns::new(rows.local), len: 0, reserved: 0, claim: budget.claim() }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// The dimension of the orthogonal complement.
    pub(crate) fn room(&self) -> usize {
        self.rows.global - self.len
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    pub(crate) fn get(&self, range: Range<usize>) -> Vec<&[T]> {
        self.columns.get(range)
    }

    /// The storage, less the spare columns that can be freed, and the claim on memory that goes with it.
    pub(crate) fn into_columns(mut self) -> (Columns<T>, Claim) {
        let held = self.columns.shrink(self.len).min(self.reserved);
        self.claim.lower(held * self.rows.most * size_of::<T>());
        (self.columns, self.claim)
    }

    /// Whether the memory limit allows so many spare columns.
    pub(crate) fn has_room(&self, count: usize) -> bool {
        let more = (self.len + count).saturating_sub(self.reserved);
        self.claim.budget().has_room(more.saturating_mul(self.rows.most * size_of::<T>()))
    }

    /// The basis, and `count` spare columns, which keep what was last written to them.
    pub(crate) fn spare(&mut self, count: usize) -> Result<Parted<'_, T>> {
        let total = self.len + count;
        if total > self.reserved {
            let bytes = total.saturating_mul(self.rows.most).saturating_mul(size_of::<T>());
            let claimed = self.claim.raise(bytes);
            let workspace = self.claim.budget().workspace();
            self.rows.agree(claimed.and_then(|()| self.columns.reserve(total, workspace)))?;
            self.reserved = total;
        }
        Ok(self.columns.split(self.len..total))
    }

    /// Measures the block in the first `width` spare columns against the basis from column `near`.
    pub(crate) fn measure(&mut self, width: usize, near: usize) -> Result<Gram<T>> {
        let (v, mut block) = self.columns.split(self.len..self.len + width);
        Gram::measure(&self.rows, &v[near..], &mut block, Change::Keep)
    }

    /// As [`measure`](Self::measure), after `W ← αW + βX` for the next `width` spare columns X.
    pub(crate) fn blend(
        &mut self,
        width: usize,
        alpha: f64,
        beta: f64,
        near: usize,
    ) -> Result<Gram<T>> {
        let (v, mut both) = self.columns.split(self.len..self.len + 2 * width);
        let (block, x) = both.split_at_mut(width);
        Gram::measure(
            &self.rows,
            &v[near..],
            block,
            Change::Blend { alpha, beta, x: &tall::shared(x) },
        )
    }

    /// Replaces a measured block by `factor` times its part orthogonal to the basis, by one
    /// projection, and measures it against nothing.
    pub(crate) fn project(&mut self, gram: &Gram<T>, factor: f64) -> Result<Gram<T>> {
        let z = Small::<T>::from_diagonal_element(
            gram.width(),
            gram.width(),
            Element::of(factor * gram.unit),
        );
        self.transform(gram, &z, self.len)
    }

    /// `W ← (W − V V*W) Z`, measured against the basis from column `near`.
    fn transform(&mut self, gram: &Gram<T>, z: &Small<T>, near: usize) -> Result<Gram<T>> {
        let (v, mut block) = self.columns.split(self.len..self.len + gram.width());
        let change =
            Change::Replace { v: &v[self.len - gram.along.nrows()..], z: &gram.projected(z) };
        Gram::measure(&self.rows, &v[near..], &mut block, change)
    }

    /// Orthonormalizes a measured block and appends it, less the directions of norm at most `floor`.
    ///
    /// Each pass is a step of block Gram–Schmidt and of pivoted Cholesky QR at once, and measures its
    /// own result on the way. The first may be against the last columns only, where a recurrence
    /// puts most of the block. The last is against all columns, and cancels nearly nothing.
    pub(crate) fn absorb(&mut self, mut gram: Gram<T>, floor: f64) -> Result<Absorbed<T>> {
        let (len, width) = (self.len, gram.width());
        // What lies under ε² of the block is left by rounding alone, and would shrink without end.
        let floor = floor.max(T::EPSILON * T::EPSILON * gram.norm());
        // The original block is V·along + W·within + dropped columns.
        let (mut along, mut within) =
            (Small::<T>::zeros(len, width), Small::<T>::identity(width, width));
        let mut dropped = 0.0f64;
        for pass in 0..MOST_PASSES {
            let near = len - gram.along.nrows();
            within.apply(|x| *x = x.times(gram.unit));
            let weights: Vec<f64> = within.row_iter().map(|row| small::norm(&row)).collect();
            let step = gram.step(&weights, floor);
            let mut measured = along.rows_range_mut(near..);
            measured += small::plain_product(&gram.along, &within);
            within = small::plain_product(&step.f, &within);
            dropped = dropped.hypot(step.dropped);

            let added = within.nrows();
            if added == 0
                || (near == 0
                    && step.resolved == added
                    && step.growth <= GROWTH
                    && added <= self.room())
            {
                let (v, mut block) = self.columns.split(len..len + gram.width());
                tall::sweep(
                    &mut block,
                    Change::Replace { v: &v[near..], z: &gram.projected(&step.z) },
                    None,
                );
                self.len += added;
                let mut coefficients = along.resize_vertically(len + added, Element::of(0.0));
                coefficients.rows_range_mut(len..).copy_from(&within);
                return Ok(Absorbed { coefficients, added, dropped });
            }
            // A block that cancelled wholly is likely to be dropped, and then needs no full pass.
            let next = if pass == 0 && step.resolved == 0 { near } else { 0 };
            gram = self.transform(&gram, &step.z, next)?;
        }
        Err(Error::NoConvergence { what: "the orthogonalization of a block" })
    }

    /// Replaces the first columns, as many as Z has rows, by `V Z`. The columns after them move up.
    pub(crate) fn rotate(&mut self, z: &Small<T>) {
        let (before, after) = z.shape();
        let (_, mut v) = self.columns.split(0..self.len);
        tall::sweep(&mut v[..before], Change::Replace { v: &[], z }, None);
        for from in (before..self.len).filter(|_| after < before) {
            let (moved, rest) = v.split_at_mut(from);
            tall::zip(&mut moved[from - (before - after)..][..1], &[rest[0]], |_, x| x);
        }
        self.len -= before - after;
    }

    /// Starts anew with the unit vectors of these distinct `rows`, which must all be local.
    pub(crate) fn start_with_units(&mut self, rows: &[usize]) -> Result<()> {
        self.len = 0;
        let (_, mut units) = self.spare(rows.len())?;
        tall::zero(&mut units);
        units.into_iter().zip(rows).for_each(|(unit, &i)| unit[i] = T::one());
        self.len = rows.len();
        Ok(())
    }

    /// Appends `count` random directions, or as many as there is room for.
    pub(crate) fn append_random(&mut self, random: &mut RandomVectors, count: usize) -> Result<()> {
        let wanted = self.len + count.min(self.room());
        while self.len < wanted {
            let width = wanted - self.len;
            random.fill(&mut self.spare(width)?.1);
            let gram = self.measure(width, 0)?;
            self.absorb(gram, T::EPSILON)?;
        }
        Ok(())
    }
}
