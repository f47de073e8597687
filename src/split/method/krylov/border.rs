//! The columns of K on a border, which products with unit vectors give whole.
//!
//! With the rows in the order border, dead, live, and with s the sign in `K* = sK`,
//!
//! ```text
//!     ⎡ C    s(QR)*  sE* ⎤
//! K = ⎢ QR   0       0   ⎥      Q*Q = I.
//!     ⎣ E    0       K₁  ⎦
//! ```
//!
//! Only Q has long columns. It has one for each pair of deviations that the border gives, and a
//! search with short vectors finds those of K₁.

use std::sync::Arc;

use nalgebra::{ComplexField, DMatrix};

use super::live::{self, Support};
use super::probe::LEAST_WIDTH;
use super::width::widest;
use crate::error::Result;
use crate::kernel::memory::{self, Claim};
use crate::kernel::small::Small;
use crate::kernel::tall;
use crate::run::Run;
use crate::run::basis::Basis;
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;
use crate::split::deviations::span::{Bases, Bordered, Span};
use crate::structure::{Method, Structure};

/// A border is given up once more than this many of its columns have added nothing to Q. Up to there it takes
/// no more products than a search would, since K has at least twice the rank of Q.
const MOST_IDLE: usize = 8;

pub(super) struct Border<'a, T: Scalar> {
    pub(super) support: Support,
    sign: f64,
    q: Basis<'a, T>,
    /// C over R, with room for a square R.
    coefficients: Small<T>,
    /// E.
    edge: DMatrix<T>,
    /// A bound on what these leave out of K.
    pub(super) unexplained: f64,
    _claim: Claim,
}

impl<'a, T: Scalar> Border<'a, T> {
    /// Multiplies by the border's unit vectors, in the spare columns of `work`. Directions of norm at
    /// most `floor` are dropped, and `outside` bounds what the zeros above stand for.
    pub(super) fn new(
        run: &mut Run<'a, T>,
        structure: Structure,
        work: &mut Basis<'a, T>,
        support: Support,
        (floor, outside): (f64, f64),
    ) -> Result<Option<Self>> {
        let (Support { border, live }, sign) = (&support, structure.adjoint_sign());
        let (size, mut claim) = (border.len(), run.budget.claim());
        claim.resize((2 * size + live.len()) * size * size_of::<T::Wide>())?;
        let mut coefficients: Small<T> = memory::zero_matrix(2 * size, size)?;
        let mut edge: DMatrix<T> = memory::zero_matrix(live.len(), size)?;
        let (mut q, mut done, mut dropped) = (Basis::new(run.rows, &run.budget), 0, 0.0f64);
        while done < size {
            run.observe(structure, Method::Krylov, done + q.len())?;
            let width = done.clamp(LEAST_WIDTH, widest::<T>()).min(size - done);
            let ((_, mut spare), (_, mut y)) = (work.spare(2 * width)?, q.spare(width)?);
            let (x, adjoint) = spare.split_at_mut(width);
            tall::zero(x);
            x.iter_mut().zip(&border[done..]).for_each(|(x, &i)| x[i] = T::one());
            run.multiply_each_way(&tall::shared(x), [&mut y, adjoint])?;
            tall::zip(&mut y, &tall::shared(adjoint), |y, x| y.times(0.5) + x.times(0.5 * sign));
            for (j, y) in (done..).zip(&y) {
                (0..size).for_each(|i| coefficients[(i, j)] = y[border[i]].cast());
                (0..live.len()).for_each(|i| edge[(i, j)] = y[live[i]]);
            }
            live::clear(&mut y, border);
            live::clear(&mut y, live);
            let gram = q.measure(width, 0)?;
            let absorbed = q.absorb(gram, floor)?;
            coefficients.view_mut((size, done), (q.len(), width)).copy_from(&absorbed.coefficients);
            (done, dropped) = (done + width, dropped.hypot(absorbed.dropped));
            if done > q.len() + MOST_IDLE {
                return Ok(None);
            }
        }
        let unexplained = outside + dropped;
        Ok(Some(Self { support, sign, q, coefficients, edge, unexplained, _claim: claim }))
    }

    /// The vectors that it adds to a basis.
    pub(super) fn size(&self) -> usize {
        self.support.border.len() + self.q.len()
    }

    /// By how much a value of [`around`](Self::around) can exceed the deviation in its place. The
    /// zeros there stand for what is `unexplained`, so only without a border is it a compression of K.
    pub(super) fn slack(&self, unexplained: f64) -> f64 {
        if self.size() > 0 { unexplained } else { 0.0 }
    }

    /// Extends a basis of the live rows by the range of E, less the directions of norm at most `floor`.
    pub(super) fn absorb_edge(&mut self, v: &mut Basis<'a, T>, floor: f64) -> Result<()> {
        let mut dropped = 0.0f64;
        for block in tall::columns(&self.edge).chunks(widest::<T>()) {
            if v.room() > 0 {
                tall::zip(&mut v.spare(block.len())?.1, block, |_, x| x);
                let gram = v.measure(block.len(), 0)?;
                dropped = dropped.hypot(v.absorb(gram, floor)?.dropped);
            }
        }
        self.unexplained += dropped;
        Ok(())
    }

    /// K in the border's vectors and the short ones `v`. `core` is K₁ in the first of those.
    pub(super) fn around(&self, core: &Small<T>, v: &[&[T]]) -> Small<T> {
        let (size, first) = (self.support.border.len(), self.size());
        let mut k = Small::<T>::zeros(first + v.len(), first + v.len());
        k.view_mut((0, 0), (first, size)).copy_from(&self.coefficients.rows(0, first));
        let edge = tall::inner(v, &tall::columns(&self.edge));
        k.view_mut((first, 0), edge.shape()).copy_from(&edge);
        k.view_mut((first, first), core.shape()).copy_from(core);
        for j in size..k.ncols() {
            (0..size).for_each(|i| k[(i, j)] = k[(j, i)].conjugate().times(self.sign));
        }
        k
    }

    /// The bases that the vectors of such a matrix refer to, from those of the `core`.
    pub(super) fn into_bases(self, mut core: Bases<T>) -> Bases<T> {
        let (Support { border, live }, long_count) = (self.support, self.q.len());
        let (long, claim) = self.q.into_columns();
        core.claims.push(claim);
        let bordered = Bordered { border, long, long_count, live, core: core.right };
        let span = Span::Bordered(Arc::new(bordered));
        Bases { left: span.clone(), right: span, claims: core.claims }
    }
}
