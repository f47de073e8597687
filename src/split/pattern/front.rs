//! One front of an elimination that only counts signs.
//!
//! Pivots are made by diagonalizing, so all are 1 × 1. One that is too small for its column
//! *waits*, and is mixed with later variables. A matrix near a structure has nearly n such pivots,
//! which would make the last front dense. So those of one sign are merged, by a congruence, into no
//! more than the front has rows.

use nalgebra::DMatrix;

use crate::error::Result;
use crate::kernel::front::{TINY, jacobi, subtract_pivots};
use crate::kernel::small;
use crate::scalar::Scalar;

/// A pivot is taken if no multiplier passes this,
const MAX_MULTIPLIER: f64 = 10.0;
/// or if it changes no entry by more than this. The matrix has a norm near 1.
const HARMLESS_UPDATE: f64 = 1e-3;
/// Pivots are moved this far from zero, which is well within rounding.
const LEAST_PIVOT: f64 = 1e-20;
/// Variables diagonalized together in a large front.
const PANEL: usize = 32;
/// Diagonalizing a block takes about this many times the cube of its order.
const DIAGONALIZING: usize = 2;

/// The Hermitian matrix `[[D, C*], [C, X]]`, with D diagonal, in double precision.
#[derive(Default)]
pub(crate) struct Front<W> {
    order: usize,
    /// The rows of X before this one are gone.
    pub(crate) done: usize,
    /// The lower triangle of X, by columns.
    x: Vec<W>,
    /// D: the waiting pivots.
    pivots: Vec<f64>,
    /// C, by columns of length `order`.
    couplings: Vec<W>,
    /// The positive pivots taken out so far.
    pub(crate) positive: usize,
    /// While waiting pivots are being merged: the sign in hand, and the columns that are done.
    merging: Option<(f64, usize)>,
}

impl<W: Scalar> Front<W> {
    /// Becomes a zero matrix of this order.
    pub(crate) fn reset(&mut self, order: usize) {
        (self.order, self.done, self.positive) = (order, 0, 0);
        self.x.clear();
        self.x.resize(order * order, W::zero());
        self.pivots.clear();
        self.couplings.clear();
    }

    pub(crate) fn bytes(&self) -> usize {
        (self.x.len() + self.couplings.len()) * size_of::<W>()
    }

    /// A bound on the further bytes that [`Front::step`] takes.
    pub(crate) fn step_bytes(&self) -> usize {
        let block = self.pivots.len() + self.pivots.len().max(PANEL).min(self.order);
        block * (6 * block + 5 * self.order) * size_of::<W>()
    }

    /// Adds to an entry of X on or below the diagonal.
    #[inline]
    pub(crate) fn add(&mut self, row: usize, column: usize, value: W) {
        self.x[column * self.order + row] += value;
    }

    /// Adds what is left of a child, whose rows go to the increasing `places`. Returns the work done.
    pub(crate) fn absorb(&mut self, child: &Self, places: &[usize]) -> usize {
        let columns = child.x.chunks_exact(child.order).skip(child.done);
        for (k, (column, &j)) in columns.zip(places).enumerate() {
            let below = column[child.done + k..].iter().zip(&places[k..]);
            below.for_each(|(&value, &i)| self.add(i, j, value));
        }
        for (&pivot, coupling) in child.pivots.iter().zip(child.couplings.chunks_exact(child.order))
        {
            let start = self.couplings.len();
            self.couplings.resize(start + self.order, W::zero());
            let entries = coupling[child.done..].iter().zip(places);
            entries.for_each(|(&value, &i)| self.couplings[start + i] = value);
            self.pivots.push(pivot);
        }
        self.merge_if_crowded();
        places.len() * (places.len() + child.pivots.len())
    }

    /// Whether steps are still needed to eliminate the variables before `end`, and to merge.
    pub(crate) fn is_busy(&self, end: usize) -> bool {
        self.done < end || self.merging.is_some()
    }

    /// Goes on merging, or eliminates some of the variables before `end`. Returns the work done, in
    /// multiplications.
    pub(crate) fn step(&mut self, end: usize) -> Result<usize> {
        if let Some((sign, kept)) = self.merging {
            return Ok(self.merge_step(sign, kept));
        }
        let (waiting, rows) = (self.pivots.len(), self.order - self.done);
        let one_by_one = rows <= PANEL && waiting < TINY;
        let width = if one_by_one { 1 } else { waiting.max(PANEL).min(end - self.done) };
        self.diagonalize(width)?;
        self.take_pivots();
        self.merge_if_crowded();
        let block = waiting + width;
        Ok(block * rows * (rows / 2 + block) + DIAGONALIZING * block.pow(3))
    }

    /// Moves `width` variables from X to D, which a unitary congruence makes diagonal again.
    fn diagonalize(&mut self, width: usize) -> Result<()> {
        let (order, first, waiting) = (self.order, self.done, self.pivots.len());
        self.couplings.extend_from_slice(&self.x[first * order..(first + width) * order]);
        self.pivots.extend((first..first + width).map(|j| self.x[j * order + j].parts().0));
        self.done += width;
        let (count, done) = (waiting + width, self.done);
        let lower = |i: usize, j: usize| match i.checked_sub(waiting) {
            _ if i == j => W::of(self.pivots[j]),
            Some(row) => self.couplings[j * order + first + row],
            None => W::zero(),
        };
        let entry = |i, j| if i >= j { lower(i, j) } else { lower(j, i).conjugate() };
        if count > TINY {
            let found = small::hermitian(DMatrix::from_fn(count, count, entry), true)?;
            let c = DMatrix::from_column_slice(order, count, &self.couplings);
            self.couplings = small::product(&c, &found.right).data.into();
            self.pivots = found.values;
        } else if count > 1 {
            let mut block = [[W::zero(); TINY]; TINY];
            (0..count).for_each(|j| (0..count).for_each(|i| block[j][i] = entry(i, j)));
            jacobi(&mut block, count, |p, q, rotation| {
                let (left, right) = self.couplings.split_at_mut(q * order);
                for (x, y) in left[p * order..][done..order].iter_mut().zip(&mut right[done..]) {
                    (*x, *y) = rotation.apply(*x, *y);
                }
            });
            (0..count).for_each(|j| self.pivots[j] = block[j][j].parts().0);
        }
        Ok(())
    }

    /// `X −= c c*/d` for each pivot d that is large enough for its column c.
    fn take_pivots(&mut self) {
        let (order, mut kept) = (self.order, 0);
        for k in 0..self.pivots.len() {
            let size = self.pivots[k].abs().max(LEAST_PIVOT);
            self.pivots[k] = size.copysign(self.pivots[k]);
            let square = largest_square(&self.couplings[k * order..][self.done..order]).1;
            if square > (MAX_MULTIPLIER * size).powi(2).max(HARMLESS_UPDATE * size) {
                self.swap(k, kept);
                kept += 1;
            }
        }
        let (c, d) = (&self.couplings[kept * order..], &self.pivots[kept..]);
        subtract_pivots(&mut self.x, order, self.done, c, d);
        self.keep(kept);
    }

    /// Counts and forgets the pivots from `kept` on.
    fn keep(&mut self, kept: usize) {
        self.positive += self.pivots.drain(kept..).filter(|&pivot| pivot > 0.0).count();
        self.couplings.truncate(kept * self.order);
    }

    fn swap(&mut self, later: usize, earlier: usize) {
        if later != earlier {
            self.pivots.swap(later, earlier);
            let (left, right) = self.couplings.split_at_mut(later * self.order);
            left[earlier * self.order..][..self.order].swap_with_slice(&mut right[..self.order]);
        }
    }

    /// Scales the waiting pivots to ±1. Then any unitary mixing of those of one sign is a
    /// congruence, and an LQ factorization leaves all but as many as there are rows uncoupled.
    fn merge_if_crowded(&mut self) {
        let (order, done) = (self.order, self.done);
        if self.pivots.len() <= 3 * (order - done) + 1 {
            return;
        }
        for (c, pivot) in self.couplings.chunks_exact_mut(order).zip(&self.pivots) {
            scale(&mut c[done..], pivot.abs().sqrt().recip());
        }
        self.merging = Some((1.0, 0));
    }

    /// One reflection of that factorization, or its end. Returns the work done.
    fn merge_step(&mut self, sign: f64, kept: usize) -> usize {
        // A search for the pivot, and the two passes of a reflection.
        let work = 3 * (self.pivots.len() - kept) * (self.order - self.done);
        match self.largest_coupling(kept, sign) {
            Some((k, row)) => {
                self.swap(k, kept);
                self.reflect(kept, row);
                self.merging = Some((sign, kept + 1));
            }
            None if sign > 0.0 => self.merging = Some((-1.0, kept)),
            None => self.end_merge(kept),
        }
        work
    }

    fn end_merge(&mut self, kept: usize) {
        let (order, done) = (self.order, self.done);
        self.merging = None;
        self.keep(kept);
        for (c, pivot) in self.couplings.chunks_exact_mut(order).zip(&mut self.pivots) {
            let size = pivot.abs().min(largest_square(&c[done..]).1.recip());
            scale(&mut c[done..], size.sqrt());
            *pivot = size.copysign(*pivot);
        }
    }

    /// The column, from `first` on and with a pivot of this sign, and the row of the largest entry.
    ///
    /// The columns differ in size by many orders. Complete pivoting keeps each one's own accuracy.
    fn largest_coupling(&self, first: usize, sign: f64) -> Option<(usize, usize)> {
        let columns = (first..self.pivots.len()).filter(|&k| self.pivots[k] * sign > 0.0);
        let sizes = columns
            .map(|k| (k, largest_square(&self.couplings[k * self.order..][self.done..self.order])));
        let (k, (row, square)) = sizes.max_by(|a, b| a.1.1.total_cmp(&b.1.1))?;
        (square > LEAST_PIVOT.powi(2)).then_some((k, self.done + row))
    }

    /// A Householder reflection that gathers one row of the later columns of its sign into `lead`.
    fn reflect(&mut self, lead: usize, row: usize) {
        let (order, done) = (self.order, self.done);
        let alike = |&k: &usize| self.pivots[k] * self.pivots[lead] > 0.0;
        let mut v: Vec<_> = (lead..self.pivots.len())
            .filter(alike)
            .map(|k| (k, self.couplings[k * order + row]))
            .collect();
        let (norm, head) =
            (v.iter().map(|(_, x)| x.squared()).sum::<f64>().sqrt(), v[0].1.magnitude());
        v[0].1 = v[0].1.times(1.0 + norm / head);
        // C −= (C v̄) vᵀ / (norm (norm + head))
        let mut w = vec![W::zero(); order - done];
        for &(k, weight) in &v {
            let c = &self.couplings[k * order..][done..order];
            w.iter_mut().zip(c).for_each(|(w, &c)| *w += c * weight.conjugate());
        }
        scale(&mut w, (norm * (norm + head)).recip());
        for &(k, weight) in &v {
            let c = &mut self.couplings[k * order..][done..order];
            c.iter_mut().zip(&w).for_each(|(c, &w)| *c -= w * weight);
            if k != lead {
                c[row - done] = W::zero();
            }
        }
    }
}

fn scale<W: Scalar>(column: &mut [W], factor: f64) {
    column.iter_mut().for_each(|x| *x = x.times(factor));
}

/// The place and the squared modulus of the largest entry.
#[inline]
fn largest_square<W: Scalar>(column: &[W]) -> (usize, f64) {
    let squares = column.iter().map(|x| x.squared()).enumerate();
    squares.fold((0, 0.0), |most, next| if next.1 > most.1 { next } else { most })
}
