//! Block Lanczos on `K = (A ∓ A*)/2`. At width 1 this is the iteration of the paper's Algorithm 1.
//!
//! For the Hermitian structure K is `i` times the paper's S, which keeps a real A real.

use std::ops::Range;

use super::live::{self, Notable};
use super::process::{Process, Staircase};
use crate::error::Result;
use crate::kernel::memory::Budget;
use crate::kernel::small::Small;
use crate::kernel::tall;
use crate::operator::rows::Rows;
use crate::run::Run;
use crate::run::basis::Gram;
use crate::run::basis::{Absorbed, Basis};
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;
use crate::split::deviations::dense::DenseDeviations;
use crate::split::deviations::span::Bases;
use crate::structure::Structure;

/// `K V[..done] = V T`, up to what was dropped.
pub(super) struct Lanczos<'a, T: Scalar> {
    v: Basis<'a, T>,
    t: Staircase<T>,
    sign: f64,
    notable_rows: Option<Notable>,
}

impl<'a, T: Scalar> Lanczos<'a, T> {
    pub(super) fn new(rows: Rows<'a>, budget: &Budget, structure: Structure) -> Self {
        Self {
            v: Basis::new(rows, budget),
            t: Staircase::new(),
            sign: structure.adjoint_sign(),
            notable_rows: None,
        }
    }

    /// Writes `A X` and `A* X` to the two halves of `out`.
    fn products_each_way(run: &mut Run<'_, T>, x: &[&[T]], out: &mut [&mut [T]]) -> Result<()> {
        let (forward, adjoint) = out.split_at_mut(x.len());
        run.multiply_each_way(x, [forward, adjoint])
    }
}

impl<'a, T: Scalar> Process<'a, T> for Lanczos<'a, T> {
    fn basis(&mut self) -> &mut Basis<'a, T> {
        &mut self.v
    }

    fn done(&self) -> usize {
        self.t.columns()
    }

    fn expand(&mut self, run: &mut Run<'_, T>, floor: f64) -> Result<Absorbed<T>> {
        let (done, width) = (self.done(), self.v.len() - self.done());
        // K Vⱼ = Vⱼ₋₁ Tⱼ₋₁,ⱼ + Vⱼ Tⱼ,ⱼ + Vⱼ₊₁ Tⱼ₊₁,ⱼ
        let (v, mut out) = self.v.spare(2 * width)?;
        Self::products_each_way(run, &v[done..], &mut out)?;
        let typical = (done == 0 && live::is_allowed(run)).then(|| live::typical(out[0]));
        let gram = self.v.blend(width, 0.5, 0.5 * self.sign, self.t.coupled_from())?;
        if let Some(typical) = typical {
            self.notable_rows =
                live::notable(&tall::shared(&self.v.spare(width)?.1), &gram, typical);
        }
        run.saw_norm(gram.largest_column());
        let absorbed = self.v.absorb(gram, floor)?;
        self.t.push(absorbed.coefficients.clone());
        Ok(absorbed)
    }

    fn take_notable_rows(&mut self) -> Option<Notable> {
        self.notable_rows.take()
    }

    fn cut_frontier(&mut self) {
        self.v.truncate(self.done());
        self.t.cut_frontier();
    }

    /// D = K.
    fn deflated(&mut self, run: &mut Run<'_, T>, width: usize) -> Result<Gram<T>> {
        let (_, mut spare) = self.v.spare(3 * width)?;
        let (out, x) = spare.split_at_mut(2 * width);
        Self::products_each_way(run, &tall::shared(x), out)?;
        self.v.blend(width, 0.5, 0.5 * self.sign, 0)
    }

    fn probe_columns(&self, width: usize) -> Range<usize> {
        2 * width..3 * width
    }

    fn deviation(&self, _: &Run<'_, T>, norm: f64) -> (f64, f64) {
        (norm, norm)
    }

    fn projected(&self) -> Small<T> {
        self.t.square(self.done())
    }

    fn residuals(&self, ritz: &DenseDeviations<T::Wide>) -> Small<T> {
        self.t.beyond(&ritz.right)
    }

    fn restart(&mut self, ritz: &DenseDeviations<T::Wide>) {
        // T R = L Λ, and L is ±R, iR, or R in reverse, so R* L has one entry in each column.
        let count = ritz.values.len();
        let mut square = Small::<T>::zeros(count, count);
        for (j, &value) in ritz.values.iter().enumerate() {
            let i = if self.sign < 0.0 && !T::IS_COMPLEX { count - 1 - j } else { j };
            square[(i, j)] = ritz.right.column(i).dotc(&ritz.left.column(j)).times(value);
        }
        self.t = Staircase::restarted(square, &self.residuals(ritz));
        self.v.rotate(&ritz.right);
    }

    fn into_bases(self: Box<Self>) -> Bases<T> {
        Bases::shared(self.v.into_columns())
    }
}
