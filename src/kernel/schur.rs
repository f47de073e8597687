//! The Schur form of a small matrix, in an order of choice. faer keeps its own private.
//!
//! One code serves both fields: Francis's double shift and plane rotations. A real matrix keeps
//! a 2 × 2 block for each complex pair.

use std::ops::Range;

use nalgebra::DMatrix;
use num_complex::Complex64 as C64;

use super::rotation::Rotation;
use super::{small, tall};
use crate::error::{Error, Result};
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;

/// Sweeps for one eigenvalue. It takes two or three, and a defective one some tens.
const MOST_SWEEPS: usize = 300;
/// An entry this small beside its neighbours may be dropped to split or to swap two blocks.
const ROUNDING: f64 = 32.0 * f64::EPSILON;

/// `H Z = Z T`, for a unitary Z and a block upper triangular T.
pub(crate) struct Schur<W> {
    pub(crate) t: DMatrix<W>,
    pub(crate) z: DMatrix<W>,
}

impl<W: Scalar> Schur<W> {
    /// Decomposes a square matrix whose entries are far from overflow and underflow.
    pub(crate) fn new(h: DMatrix<W>) -> Result<Self> {
        let m = h.nrows();
        let mut schur = Self { t: h, z: DMatrix::identity(m, m) };
        for j in 0..m {
            (j + 1..m.saturating_sub(1)).rev().for_each(|k| schur.annihilate(k, j, m));
        }
        // What is under this beside the whole matrix is dropped even between zeros on the diagonal.
        let floor = f64::EPSILON * f64::EPSILON * tall::largest(&[schur.t.as_slice()]);
        let (mut end, mut sweeps) = (m, 0);
        while end > 1 {
            let start =
                (1..end).rev().find(|&k| schur.deflate(k, f64::EPSILON, floor)).unwrap_or(0);
            if end - start <= 2 {
                (start + 1..end).for_each(|k| schur.split(k - 1));
                (end, sweeps) = (start, 0);
            } else if sweeps == MOST_SWEEPS {
                return Err(Error::NoConvergence {
                    what: "the Schur form of the projected matrix",
                });
            } else {
                sweeps += 1;
                schur.sweep(start..end, sweeps % 10 == 0);
            }
        }
        Ok(schur)
    }

    /// A similarity in the plane of k and k + 1. Those rows are zero before the `first` column, and
    /// those columns from row `end` on.
    fn rotate(&mut self, rotation: Rotation<W>, k: usize, first: usize, end: usize) {
        rotation.rows(&mut self.t, k, first);
        rotation.columns(&mut self.t, k, end);
        rotation.columns(&mut self.z, k, usize::MAX);
    }

    /// Rotates the entry in row k + 1 of column j into row k.
    fn annihilate(&mut self, k: usize, j: usize, end: usize) {
        if let Some(rotation) = Rotation::zeroing(self.t[(k, j)], self.t[(k + 1, j)]) {
            self.rotate(rotation, k, j, end);
        }
        self.t[(k + 1, j)] = W::zero();
    }

    /// Drops the subdiagonal entry of row k, if it is small beside its neighbours or under a `floor`.
    fn deflate(&mut self, k: usize, relative: f64, floor: f64) -> bool {
        let size = |i, j| self.t[(i, j)].parts().0.abs() + self.t[(i, j)].parts().1.abs();
        let is_small = size(k, k - 1) <= floor.max(relative * (size(k - 1, k - 1) + size(k, k)));
        if is_small {
            self.t[(k, k - 1)] = W::zero();
        }
        is_small
    }

    /// One step of Francis's iteration on an unreduced block. An `exceptional` one breaks a cycle.
    fn sweep(&mut self, Range { start, end }: Range<usize>, exceptional: bool) {
        let (t, last) = (&self.t, end - 1);
        // The shifts are the roots of (x − a)(x − d) − bc.
        let (mut a, mut d) = (t[(last - 1, last - 1)], t[(last, last)]);
        let mut bc = t[(last - 1, last)] * t[(last, last - 1)];
        if exceptional {
            let size = t[(last, last - 1)].magnitude() + t[(last - 1, last - 2)].magnitude();
            d += W::of(0.75 * size);
            (a, bc) = (d, W::of(-0.4375 * size * size));
        }
        let (first, below) = (t[(start, start)], t[(start + 1, start)]);
        let mut bulge = [
            (first - a) * (first - d) - bc + t[(start, start + 1)] * below,
            below * ((first - a) + (t[(start + 1, start + 1)] - d)),
            below * t[(start + 2, start + 1)],
        ];
        for k in [1, 0] {
            if let Some(rotation @ Rotation(c, s)) = Rotation::zeroing(bulge[k], bulge[k + 1]) {
                bulge[k] = c.conjugate() * bulge[k] + s.conjugate() * bulge[k + 1];
                self.rotate(rotation, start + k, start, start + 4);
            }
        }
        for j in start..end - 2 {
            (j + 1..last.min(j + 3)).rev().for_each(|k| self.annihilate(k, j, j + 5));
        }
    }

    /// The eigenvalues of the 2 × 2 block at k, less its last diagonal entry. The first is the larger.
    fn offsets(&self, k: usize) -> [C64; 2] {
        let entry = |i, j| self.t[(k + i, k + j)].cast::<C64>();
        let (half, bc) = ((entry(0, 0) - entry(1, 1)) / 2.0, entry(0, 1) * entry(1, 0));
        let root = (half * half + bc).sqrt();
        let root = if (half.conj() * root).re < 0.0 { -root } else { root };
        [half + root, half - root]
    }

    /// Makes the 2 × 2 block at k triangular, if its eigenvalues lie in the field.
    fn split(&mut self, k: usize) {
        let offset = self.offsets(k)[0];
        if !self.deflate(k + 1, ROUNDING, 0.0) && (W::IS_COMPLEX || offset.im == 0.0) {
            // The first column becomes an eigenvector.
            if let Some(rotation) = Rotation::zeroing(offset.cast(), self.t[(k + 1, k)]) {
                self.rotate(rotation, k, k, k + 2);
            }
            self.t[(k + 1, k)] = W::zero();
        }
    }

    /// The rows of the diagonal block that holds row k.
    pub(crate) fn block(&self, k: usize) -> Range<usize> {
        let is_tied = |k: usize| k > 0 && k < self.t.nrows() && !self.t[(k, k - 1)].is_zero();
        k - usize::from(is_tied(k))..k + 1 + usize::from(is_tied(k + 1))
    }

    /// The eigenvalue in row k. Those of a 2 × 2 block are exact conjugates.
    pub(crate) fn value(&self, k: usize) -> C64 {
        let block = self.block(k);
        let last = self.t[(block.end - 1, block.end - 1)].cast::<C64>();
        if block.len() == 1 { last } else { last + self.offsets(block.start)[k - block.start] }
    }

    /// Moves the eigenvalues of least `key` to the first `count` rows, in order. A pair goes by its
    /// lesser key. Two blocks that are too near to tell apart may keep their order.
    pub(crate) fn sort(&mut self, count: usize, key: &dyn Fn(C64) -> f64) {
        let mut done = 0;
        while done < count.min(self.t.nrows()) {
            let keys = (done..self.t.nrows()).map(|k| (k, key(self.value(k))));
            let mut at = self
                .block(keys.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(done, |best| best.0))
                .start;
            while at > done {
                at = self.block(at - 1).start;
                self.swap(at);
            }
            done = self.block(done).end;
        }
    }

    /// Swaps the block at row k with the next, as Bai and Demmel do, unless that would be unstable.
    fn swap(&mut self, k: usize) {
        let p = self.block(k).len();
        let q = self.block(k + p).len();
        if p + q == 2 {
            let (a, b, d) = (self.t[(k, k)], self.t[(k, k + 1)], self.t[(k + 1, k + 1)]);
            if let Some(rotation) = Rotation::zeroing(b, d - a) {
                self.rotate(rotation, k, k, k + 2);
                (self.t[(k, k)], self.t[(k + 1, k)], self.t[(k + 1, k + 1)]) = (d, W::zero(), a);
            }
            return;
        }
        // With T₁₁ X − X T₂₂ = −T₁₂, the columns of [X; I] span the second block's invariant subspace.
        let mut both = self.t.view((k, k), (p + q, p + q)).map(|x| x.parts().0);
        let sylvester = DMatrix::from_fn(p * q, p * q, |row, column| {
            let ((i, j), (r, s)) = ((row % p, row / p), (column % p, column / p));
            f64::from(j == s) * both[(i, r)] - f64::from(i == r) * both[(p + s, p + j)]
        });
        let coupling = DMatrix::from_fn(p * q, 1, |row, _| -both[(row % p, p + row / p)]);
        let Some(x) = sylvester.lu().solve(&coupling) else { return };
        let mut span =
            DMatrix::from_fn(
                p + q,
                q,
                |i, j| if i < p { x[j * p + i] } else { f64::from(i - p == j) },
            );
        let (norm, mut rotations) = (small::norm(both.as_slice()), Vec::new());
        for (i, j) in (0..q).flat_map(|j| (j..p + q - 1).rev().map(move |i| (i, j))) {
            if let Some(rotation) = Rotation::zeroing(span[(i, j)], span[(i + 1, j)]) {
                rotation.rows(&mut span, i, j);
                rotation.rows(&mut both, i, 0);
                rotation.columns(&mut both, i, p + q);
                rotations.push((k + i, Rotation(W::of(rotation.0), W::of(rotation.1))));
            }
        }
        if both.view((q, 0), (p, q)).iter().all(|x| x.abs() <= ROUNDING * norm) {
            rotations.into_iter().for_each(|(i, rotation)| self.rotate(rotation, i, k, k + p + q));
            self.t.view_mut((k + q, k), (p, q)).fill(W::zero());
            [(k, q), (k + q, p)].into_iter().filter(|it| it.1 == 2).for_each(|it| self.split(it.0));
        }
    }

    /// Unit eigenvectors of T for its first `count` rows, which must end with a block.
    ///
    /// A coupling of at most `allowed(λ)` is left in the residual. So the copies of a repeated value
    /// get independent vectors where they have them, and a normal matrix orthogonal ones.
    pub(crate) fn vectors(&self, count: usize, allowed: &dyn Fn(C64) -> f64) -> DMatrix<C64> {
        let t = self.t.view((0, 0), (count, count)).map(|x| x.cast::<C64>());
        let mut complex = Schur { t, z: DMatrix::identity(count, count) };
        for k in (0..count).filter(|&k| self.block(k) == (k..k + 2)) {
            complex.split(k);
        }
        let (t, mut y) = (&complex.t, DMatrix::<C64>::identity(count, count));
        for (j, y) in tall::columns_mut(&mut y).into_iter().enumerate() {
            let value = t[(j, j)];
            let least = allowed(value).max(f64::MIN_POSITIVE);
            for i in (0..j).rev() {
                let coupling: C64 = (i + 1..=j).map(|l| t[(i, l)] * y[l]).sum();
                if coupling.norm() * (count as f64).sqrt() > least {
                    let gap = value - t[(i, i)];
                    let floor = f64::EPSILON * coupling.norm().max(value.norm());
                    y[i] = coupling.fdiv(if gap.norm() < floor { floor.into() } else { gap });
                    let length = y[i].norm().hypot(1.0);
                    y.iter_mut().for_each(|x| *x /= length);
                }
            }
        }
        small::plain_product(&complex.z, &y)
    }
}
