//! Block Golub–Kahan on A. At width 1 this is the iteration of the paper's Algorithm 2.
//!
//! `A*A` is never applied as such: projecting between the two products keeps the error at `ε‖A‖`,
//! so singular values near 1 survive beside one of 1e11.
//!
//! Any start is valid, since the probe ends the search. Where a few rows or columns of A are far
//! larger than the others, their unit vectors start it best: they lie in the span of the singular
//! vectors that are sought, so the basis needs no room for random ones.

use std::ops::Range;

use super::live;
use super::process::{Process, Purpose, Staircase};
use crate::error::Result;
use crate::kernel::memory::Budget;
use crate::kernel::small::{self, Small};
use crate::kernel::tall;
use crate::operator::Direction;
use crate::operator::rows::Rows;
use crate::run::basis::Gram;
use crate::run::basis::{Absorbed, Basis};
use crate::run::{ADJOINT_WIDTH, Run};
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;
use crate::split::deviations::dense::DenseDeviations;
use crate::split::deviations::span::Bases;
use crate::structure::Structure;

/// `A V[..done] = U M` and `A* U = V N`, up to what was dropped. M is square.
///
/// A* takes the place of A if the start is from unit vectors on the left.
pub(super) struct GolubKahan<'a, T: Scalar> {
    u: Basis<'a, T>,
    v: Basis<'a, T>,
    m: Staircase<T>,
    n: Staircase<T>,
    purpose: Purpose,
    /// The product that takes V to U.
    forward: Direction,
    has_random_start: bool,
}

impl<'a, T: Scalar> GolubKahan<'a, T> {
    pub(super) fn new(rows: Rows<'a>, budget: &Budget, purpose: Purpose) -> Self {
        let basis = || Basis::new(rows, budget);
        Self {
            u: basis(),
            v: basis(),
            m: Staircase::new(),
            n: Staircase::new(),
            purpose,
            forward: Direction::Forward,
            has_random_start: true,
        }
    }

    /// The value of `σ² − 1` halfway between the two ends of the tolerance. A probe sees only
    /// moduli, so D is shifted by this where it matters.
    fn center(&self, run: &Run<'_, T>) -> f64 {
        let tolerance = run.tolerance(Structure::Unitary);
        if self.purpose == Purpose::All && (0.01..1.0).contains(&tolerance) {
            tolerance * tolerance
        } else {
            0.0
        }
    }

    /// Whether the first products may show a better start.
    fn is_looking(&self, run: &Run<'_, T>) -> bool {
        self.done() == 0
            && self.has_random_start
            && self.purpose == Purpose::All
            && live::is_allowed(run)
    }

    /// Starts anew from the unit vectors of these `rows`, which the `forward` product takes first.
    fn start_from(
        &mut self,
        run: &mut Run<'_, T>,
        rows: &[usize],
        forward: Direction,
        floor: f64,
    ) -> Result<Absorbed<T>> {
        (self.forward, self.has_random_start) = (forward, false);
        self.u.truncate(0);
        self.v.start_with_units(rows)?;
        self.expand(run, floor)
    }

    /// Adds a few rounding errors to the measured block `A V₀`. Exact products would keep U in the
    /// range of a singular A, where the left vectors of its zero singular values are not.
    fn roughen(&mut self, run: &mut Run<'_, T>, block: &Gram<T>) -> Result<Gram<T>> {
        let width = block.width();
        run.random.fill(&mut self.u.spare(2 * width)?.1[width..]);
        self.u.blend(width, block.unit, 4.0 * T::EPSILON * block.largest_column(), 0)
    }
}

impl<'a, T: Scalar> Process<'a, T> for GolubKahan<'a, T> {
    fn basis(&mut self) -> &mut Basis<'a, T> {
        &mut self.v
    }

    fn done(&self) -> usize {
        self.n.columns()
    }

    fn expand(&mut self, run: &mut Run<'_, T>, floor: f64) -> Result<Absorbed<T>> {
        let (done, width) = (self.done(), self.v.len() - self.done());
        let frontier = done..done + width;

        // A Vⱼ = Uⱼ₋₁ Mⱼ₋₁,ⱼ + Uⱼ Mⱼ,ⱼ
        run.multiply(self.forward, &self.v.get(frontier.clone()), &mut self.u.spare(width)?.1)?;
        if self.is_looking(run)
            && let Some(rows) = live::outstanding(&tall::shared(&self.u.spare(width)?.1))
        {
            return self.start_from(run, &rows, Direction::Adjoint, floor);
        }
        let mut gram = self.u.measure(width, self.n.coupled_from())?;
        if done == 0 && self.purpose == Purpose::Outermost {
            gram = self.roughen(run, &gram)?;
        }
        run.saw_norm(gram.largest_column());
        // Only a block that A annihilates is cut here, so that the coupling stays in M.
        let left = self.u.absorb(gram, floor.min(T::EPSILON * run.norm()))?;
        self.u.append_random(&mut run.random, width - left.added)?;

        // A* Uⱼ = Vⱼ Mⱼ,ⱼ* + Vⱼ₊₁ Mⱼ,ⱼ₊₁*
        run.multiply(self.forward.reversed(), &self.u.get(frontier), &mut self.v.spare(width)?.1)?;
        if self.is_looking(run)
            && let Some(columns) = live::outstanding(&tall::shared(&self.v.spare(width)?.1))
        {
            return self.start_from(run, &columns, Direction::Forward, floor);
        }
        let gram = self.v.measure(width, done)?;
        run.saw_norm(gram.largest_column());
        let mut right = self.v.absorb(gram, floor)?;

        let m = left.coefficients.resize_vertically(done + width, Element::of(0.0));
        if done == 0 && width >= ADJOINT_WIDTH && self.has_random_start {
            run.expect_adjoint(&m - right.coefficients.rows(0, width).adjoint())?;
        }
        run.test_adjoint()?;
        self.m.push(m);
        self.n.push(right.coefficients.clone());
        right.dropped = right.dropped.hypot(left.dropped);
        Ok(right)
    }

    fn has_random_start(&self) -> bool {
        self.has_random_start
    }

    fn cut_frontier(&mut self) {
        self.v.truncate(self.done());
        self.n.cut_frontier();
    }

    /// D = A* (I − UU*) A − (1 + center) I, over the divisor.
    fn deflated(&mut self, run: &mut Run<'_, T>, width: usize) -> Result<Gram<T>> {
        let divisor = self.divisor(run);
        let (_, mut spare) = self.v.spare(2 * width)?;
        let (out, x) = spare.split_at_mut(width);
        run.multiply(self.forward, &tall::shared(x), &mut self.u.spare(width)?.1)?;
        let gram = self.u.measure(width, 0)?;
        let unit = self.u.project(&gram, 1.0 / divisor)?.unit;
        run.multiply(self.forward.reversed(), &tall::shared(&self.u.spare(width)?.1), out)?;
        let identity = (1.0 + self.center(run)) / divisor;
        self.v.blend(width, unit, -identity, 0)
    }

    fn probe_columns(&self, width: usize) -> Range<usize> {
        width..2 * width
    }

    fn divisor(&self, run: &Run<'_, T>) -> f64 {
        small::power_of_two::<T>(run.scale(Structure::Unitary))
    }

    fn deviation(&self, run: &Run<'_, T>, norm: f64) -> (f64, f64) {
        // Either σ² − 1 is the center plus the norm, or it is the center minus the norm.
        let (divisor, center) = (self.divisor(run), self.center(run));
        let (up, down) = (norm + center / divisor, divisor * norm - center);
        let above = divisor.sqrt() * (up / ((1.0 / divisor + up).sqrt() + 1.0 / divisor.sqrt()));
        let below = if down < 1.0 { down / (1.0 + (1.0 - down).sqrt()) } else { 1.0 };
        (if down > 1.0 { above } else { above.min(below) }, above.max(below))
    }

    fn projected(&self) -> Small<T> {
        // M and N* are the same matrix with independent rounding errors.
        let order = self.done();
        let (m, n) = if self.forward == Direction::Forward {
            (&self.m, &self.n)
        } else {
            (&self.n, &self.m)
        };
        m.square(order).zip_map(&n.square(order).adjoint(), |m, n| m.times(0.5) + n.times(0.5))
    }

    fn residuals(&self, ritz: &DenseDeviations<T::Wide>) -> Small<T> {
        self.n.beyond(&ritz.left)
    }

    fn restart(&mut self, ritz: &DenseDeviations<T::Wide>) {
        let count = ritz.values.len();
        let sigma = Small::<T>::from_fn(count, count, |i, j| {
            Element::of(if i == j { 1.0 + ritz.values[i] } else { 0.0 })
        });
        self.m = Staircase::restarted(sigma.clone(), &Small::<T>::zeros(0, count));
        self.n = Staircase::restarted(sigma, &self.residuals(ritz));
        self.u.rotate(&ritz.left);
        self.v.rotate(&ritz.right);
    }

    fn into_bases(self: Box<Self>) -> Bases<T> {
        let (u, v) = (self.u.into_columns(), self.v.into_columns());
        if self.forward == Direction::Forward {
            Bases::separate(u, v)
        } else {
            Bases::separate(v, u)
        }
    }
}
