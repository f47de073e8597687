//! An estimate of `‖A‖₂` from below, by Golub–Kahan on one vector that keeps no basis.
//!
//! With A and A* in turn as M, `βⱼ qⱼ₊₁ = M qⱼ − βⱼ₋₁ qⱼ₋₁`. So the unit vector `q_d` is `P_d(M) q₀`
//! for a polynomial that follows from the β, and `|P_d(‖A‖₂)|` is at most the inverse of q₀'s part
//! along the top singular vector. Once `P_d` is larger than that at twice the estimate, the norm lies
//! below. The power method would take 1.6 times the products to show this.

use crate::error::Result;
use crate::kernel::columns::Columns;
use crate::kernel::memory::{Budget, Claim};
use crate::kernel::tall::{self, Change};
use crate::kernel::{random, small};
use crate::operator::Direction;
use crate::operator::rows::Rows;
use crate::run::basis::Gram;
use crate::scalar::Scalar;

/// The start vector's part along the top singular vector is taken to be at least this over √n.
/// The estimate is then at least half of the norm.
const LEAST_PART: f64 = 0.01;

/// `qⱼ₋₁`, `qⱼ`, and room for `M qⱼ`, which take the three columns in turn.
pub(super) struct Vectors<T: Scalar> {
    columns: Columns<T>,
    step: usize,
}

impl<T: Scalar> Vectors<T> {
    pub(super) fn get(&mut self) -> [&mut [T]; 3] {
        let mut columns = self.columns.split(0..3).1;
        std::array::from_fn(|i| std::mem::take(&mut columns[(self.step + i) % 3]))
    }
}

pub(super) struct NormEstimate<T: Scalar> {
    value: f64,
    /// A bound from above that comes from elsewhere.
    cap: f64,
    betas: Vec<f64>,
    settled: bool,
    vectors: Option<Vectors<T>>,
    claim: Claim,
}

impl<T: Scalar> NormEstimate<T> {
    pub(super) fn new(budget: &Budget) -> Self {
        Self {
            value: 0.0,
            cap: f64::INFINITY,
            betas: Vec::new(),
            settled: false,
            vectors: None,
            claim: budget.claim(),
        }
    }

    pub(super) fn value(&self) -> f64 {
        self.value
    }

    pub(super) fn raise(&mut self, at_least: f64) {
        self.value = self.value.max(at_least);
    }

    pub(super) fn cap(&mut self, at_most: f64) {
        self.cap = self.cap.min(at_most);
    }

    /// The most that the final estimate can be.
    pub(super) fn at_most(&self, rows: &Rows<'_>) -> f64 {
        if self.settled {
            return self.value;
        }
        let enough = (rows.global as f64).sqrt() / LEAST_PART;
        let doublings = std::iter::successors(Some(2.0 * self.value), |t| Some(2.0 * t));
        let by_steps = doublings.take(64).find(|&t| self.polynomial(t) >= enough);
        by_steps.unwrap_or(f64::INFINITY).min(self.cap).max(self.value)
    }

    /// Takes `value` as the estimate, with no further steps.
    pub(super) fn settle_at(&mut self, value: f64) {
        (self.value, self.settled, self.vectors) = (value, true, None);
        self.claim.lower(0);
    }

    /// The product that the next step needs, unless the estimate is settled.
    pub(super) fn wanted(&self) -> Option<Direction> {
        let is_even = self.betas.len().is_multiple_of(2);
        (!self.settled).then_some(if is_even { Direction::Forward } else { Direction::Adjoint })
    }

    /// Whether q₀ is still to be drawn.
    pub(super) fn is_fresh(&self) -> bool {
        self.betas.is_empty()
    }

    pub(super) fn take_vectors(&mut self, rows: &Rows<'_>) -> Result<Vectors<T>> {
        self.claim.raise(3 * rows.most * size_of::<T>())?;
        let new = || Vectors { columns: Columns::new(rows.local), step: 0 };
        let mut vectors = self.vectors.take().unwrap_or_else(new);
        vectors.columns.reserve(3, self.claim.budget().workspace())?;
        Ok(vectors)
    }

    /// Takes in `next = M q`.
    pub(super) fn advance(&mut self, rows: &Rows<'_>, mut vectors: Vectors<T>) -> Result<()> {
        let [previous, q, next] = vectors.get();
        let measure = |x: &mut [T], change| Gram::measure(rows, &[], &mut [x], change);
        let residual = if let Some(&beta) = self.betas.last() {
            measure(next, Change::Blend { alpha: 1.0, beta: -beta, x: &[previous] })?
        } else {
            let length = measure(q, Change::Keep)?.norm();
            tall::scale(&mut [q, next], 1.0 / length);
            measure(next, Change::Keep)?
        };
        let beta = residual.norm();
        self.betas.push(beta);
        self.raise(self.ritz_value());
        let enough = (rows.global as f64).sqrt() / LEAST_PART;
        self.settled = beta == 0.0 || self.polynomial(2.0 * self.value) >= enough;
        if self.settled {
            self.claim.lower(0);
            return Ok(());
        }
        tall::scale(&mut [next], residual.unit / beta);
        self.vectors = Some(Vectors { step: vectors.step + 1, ..vectors });
        Ok(())
    }

    /// `β_j P_j+1(t)/P_j(t)` for j from 0 to d. These are the pivots of `tI − T` for the tridiagonal
    /// T of the β, so all are positive exactly if t is above every Ritz value.
    fn pivots(&self, t: f64) -> impl Iterator<Item = f64> {
        let later = self.betas.iter().scan(t, move |pivot, &beta| {
            *pivot = t - beta * (beta / *pivot);
            Some(*pivot)
        });
        std::iter::once(t).chain(later)
    }

    /// `P_d(t)`, for a t above the Ritz values.
    fn polynomial(&self, t: f64) -> f64 {
        self.pivots(t).zip(&self.betas).map(|(pivot, beta)| pivot / beta).product()
    }

    /// The largest Ritz value from below, by bisection. It is once to twice the largest β.
    fn ritz_value(&self) -> f64 {
        let least = self.betas.iter().fold(0.0, |most: f64, &beta| most.max(beta));
        (1..=30).fold(least, |low, halvings| {
            let t = low + least * 0.5f64.powi(halvings);
            if self.pivots(t).all(|pivot| pivot > 0.0) { low } else { t }
        })
    }
}

/// A bound on `‖A‖₂` from the largest Ritz value after so many `steps` of Golub–Kahan at order `n`.
///
/// The basis holds `p(A*A) q₀` for the Chebyshev polynomial p of degree `steps − 1` on `[0, ritz²]`.
/// Its Rayleigh quotient is at most `ritz²`, so `r = ‖A‖₂²/ritz²` has `(r − 1) p(‖A‖₂²)² ≤ 1/part²`.
pub(crate) fn norm_after_steps(ritz: f64, steps: usize, n: usize) -> f64 {
    let Some(degree) = steps.checked_sub(1) else { return f64::INFINITY };
    let enough = (n as f64).sqrt() / LEAST_PART;
    let growth =
        |excess: f64| excess.sqrt() * (degree as f64 * (1.0 + 2.0 * excess).acosh()).cosh();
    let excess = (-10..100).map(|power| 2f64.powi(power)).find(|&excess| growth(excess) >= enough);
    excess.map_or(f64::INFINITY, |excess| ritz * (1.0 + excess).sqrt())
}

/// A quick lower bound on the 2-norm of a matrix M of order `n`, outside a run's own operator.
///
/// `product(direction, x, y)` adds `Mx` or `M*x` to a y of zeros.
pub(crate) fn power_method<T: Scalar>(
    n: usize,
    steps: usize,
    seed: u64,
    mut product: impl FnMut(Direction, &[T], &mut [T]),
) -> f64 {
    let (mut x, mut direction) = (vec![T::zero(); n], Direction::Forward);
    random::fill(&mut [&mut x], seed, 0, 0, 1.0);
    for _ in 0..steps {
        let (length, mut y) = (small::norm(&x).max(f64::MIN_POSITIVE), vec![T::zero(); n]);
        tall::scale(&mut [&mut x], 1.0 / length);
        product(direction, &x, &mut y);
        (x, direction) = (y, direction.reversed());
    }
    small::norm(&x)
}
