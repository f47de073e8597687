//! An operator plus or minus a product of tall factors.

use super::rows::{Processes, Rows};
use super::{Direction, FactorView, LinearOperator, products};
use crate::error::{Error, Result};
use crate::kernel::{memory, tall};
use crate::scalar::sealed::Element;

/// `A + GB*` or `A − GB*`, never formed.
#[derive(Clone, Copy, Debug)]
pub struct LowRankUpdate<'a, A: LinearOperator> {
    a: A,
    sign: f64,
    g: FactorView<'a, A::Scalar>,
    b: FactorView<'a, A::Scalar>,
}

impl<'a, A: LinearOperator> LowRankUpdate<'a, A> {
    /// `A + GB*`. Shapes that do not fit are an error at first use.
    pub fn plus(
        a: A,
        g: impl Into<FactorView<'a, A::Scalar>>,
        b: impl Into<FactorView<'a, A::Scalar>>,
    ) -> Self {
        Self { a, sign: 1.0, g: g.into(), b: b.into() }
    }

    /// `A − GB*`. Shapes that do not fit are an error at first use.
    pub fn minus(
        a: A,
        g: impl Into<FactorView<'a, A::Scalar>>,
        b: impl Into<FactorView<'a, A::Scalar>>,
    ) -> Self {
        Self { sign: -1.0, ..Self::plus(a, g, b) }
    }

    /// Adds `±GB* x` or `±BG* x` to `y`.
    pub(crate) fn add_update(
        &self,
        direction: Direction,
        x: &[&[A::Scalar]],
        y: &mut [&mut [A::Scalar]],
    ) -> Result<()> {
        let (outer, inner) =
            if direction == Direction::Forward { (self.g, self.b) } else { (self.b, self.g) };
        let (n, rank) = inner.shape();
        let (mut weights, mut update) =
            (memory::zero_matrix(rank, x.len())?, memory::zero_matrix(n, x.len())?);
        inner.apply(Direction::Adjoint, x, &mut tall::columns_mut(&mut weights));
        Rows::sum_over(self.processes(), weights.as_mut_slice());
        outer.apply(
            Direction::Forward,
            &tall::columns(&weights),
            &mut tall::columns_mut(&mut update),
        );
        let sign = self.sign;
        tall::zip(y, &tall::columns(&update), |y, update| y + update.times(sign));
        Ok(())
    }
}

impl<A: LinearOperator> LinearOperator for LowRankUpdate<'_, A> {
    type Scalar = A::Scalar;

    fn dim(&self) -> usize {
        self.a.dim()
    }

    products!(|this, direction, x, y| {
        // Every process must reach the sum in the update, even one whose product failed.
        let product = direction.apply(&this.a, x, y);
        this.add_update(direction, x, y)?;
        product
    });

    fn check(&self) -> Result<()> {
        self.a.check()?;
        Error::expect_size("the number of rows of G", self.dim(), self.g.shape().0)?;
        Error::expect_size("the number of rows of B", self.dim(), self.b.shape().0)?;
        Error::expect_size("the number of columns of B", self.g.shape().1, self.b.shape().1)
    }

    fn processes(&self) -> Option<&dyn Processes> {
        self.a.processes()
    }
}
