//! The nearest matrix as an operator.

use std::cell::OnceCell;
use std::f64::consts::PI;

use super::result::Nearest;
use crate::error::{Error, Result};
use crate::kernel::{small, tall};
use crate::operator::rows::Processes;
use crate::operator::{Direction, LinearOperator, LowRankUpdate, products};
use crate::options::Options;
use crate::run::Run;
use crate::scalar::sealed::Element;
use crate::split::method::krylov::{Chebyshev, Interval};
use crate::structure::Structure;

/// The highest degree of the polar iteration. It allows `A − GB*` a condition number of about 500.
const MAX_DEGREE: usize = 10_000;
const NO_POLAR_FACTOR: Error = Error::NoConvergence {
    what: "the iteration for the polar factor of a nearly singular A - GB*",
};

/// The nearest matrix `X = F + GB*`, where F is the structured part of `R = A − GB*`.
///
/// For the Hermitian structures `F = (R ± R*)/2`, at two products with A. For the unitary one F is
/// the polar factor `R (R*R)^(−1/2)`, by a Chebyshev iteration of about `37/ln(1/d)` steps at a
/// distance `d < 1`. If R has a condition number above 500, its products fail with
/// [`Error::NoConvergence`] inside; [`Nearest::matrix`] has no such limit.
///
/// ```
/// use plusrank::{Options, Structure, gallery};
///
/// let (a, options) = (gallery::Random::new(0).colleague::<f64>(3, 400)?, Options::default());
/// let found = plusrank::nearest(&a, Structure::Hermitian, 2, &options)?;
/// assert_eq!(plusrank::split(&found.operator(&a), Structure::Hermitian, &options)?.rank(), 2);
/// # Ok::<(), plusrank::Error>(())
/// ```
#[derive(Debug)]
pub struct NearestOperator<'a, A: LinearOperator> {
    a: A,
    nearest: &'a Nearest<A::Scalar>,
    /// The Chebyshev coefficients of `t^(−1/2)`, if few enough of them do.
    series: OnceCell<Option<Vec<f64>>>,
}

impl<'a, A: LinearOperator> NearestOperator<'a, A> {
    pub(super) fn new(nearest: &'a Nearest<A::Scalar>, a: A) -> Self {
        Self { a, nearest, series: OnceCell::new() }
    }

    fn rest(&self) -> LowRankUpdate<'_, &A> {
        LowRankUpdate::minus(&self.a, &self.nearest.g, &self.nearest.b)
    }

    fn multiply(
        &self,
        direction: Direction,
        x: &[&[A::Scalar]],
        y: &mut [&mut [A::Scalar]],
    ) -> Result<()> {
        let (rest, options, nearest) = (self.rest(), Options::default(), self.nearest);
        let mut run = Run::new(&rest, &options)?;
        let ([mut work], _claim) = run.blocks(x.len())?;
        let mut work = tall::columns_mut(&mut work);
        if nearest.structure != Structure::Unitary {
            let sign = -nearest.structure.adjoint_sign();
            run.multiply(direction, x, y)?;
            run.multiply(direction.reversed(), x, &mut work)?;
            tall::zip(y, &tall::shared(&work), |y, other| y.times(0.5) + other.times(0.5 * sign));
        } else {
            if direction == Direction::Forward {
                self.inverse_root(&mut run, x, &mut work)?;
                run.multiply(direction, &tall::shared(&work), y)?;
            } else {
                run.multiply(direction, x, &mut work)?;
                self.inverse_root(&mut run, &tall::shared(&work), y)?;
            }
            self.expect_same_norms(&run, x, &tall::shared(y))?;
        }
        LowRankUpdate::plus(&self.a, &nearest.g, &nearest.b).add_update(direction, x, y)
    }

    /// `y = (R*R)^(−1/2) x`.
    fn inverse_root(
        &self,
        run: &mut Run<'_, A::Scalar>,
        x: &[&[A::Scalar]],
        y: &mut [&mut [A::Scalar]],
    ) -> Result<()> {
        let (above, below) = self.nearest.remaining;
        let interval = Interval::of(Structure::Unitary, above, below);
        let series = self.series.get_or_init(|| inverse_root_series(interval, A::Scalar::EPSILON));
        let series = series.as_ref().ok_or(NO_POLAR_FACTOR)?;
        let mut blocks = Chebyshev::new(run, Structure::Unitary, interval, x.len())?;
        tall::zip(&mut blocks.current_mut(), x, |_, x| x);
        tall::zip(y, x, |_, x| x.times(series[0]));
        for &coefficient in &series[1..] {
            blocks.advance(run)?;
            tall::zip(y, &tall::shared(&blocks.current_mut()), |y, term| {
                y + term.times(coefficient)
            });
        }
        Ok(())
    }

    /// A singular value outside the interval would go unnoticed but for this.
    fn expect_same_norms(
        &self,
        run: &Run<'_, A::Scalar>,
        x: &[&[A::Scalar]],
        y: &[&[A::Scalar]],
    ) -> Result<()> {
        let norm =
            |block: &[&[A::Scalar]]| run.rows.norm(small::norm(block.iter().copied().flatten()));
        let allowed = A::Scalar::EPSILON.sqrt() + self.nearest.tolerance;
        if (norm(y) - norm(x)).abs() <= allowed * norm(x) { Ok(()) } else { Err(NO_POLAR_FACTOR) }
    }
}

/// The coefficients of the Chebyshev interpolant of `t^(−1/2)` that is accurate to `epsilon`.
fn inverse_root_series(Interval { center, radius }: Interval, epsilon: f64) -> Option<Vec<f64>> {
    // They fall by a constant factor, which the distance of the interval from the pole at 0 sets.
    let degree = ((2.0 / epsilon).ln() / (center / radius).acosh()).ceil();
    let points = (degree <= MAX_DEGREE as f64).then(|| degree as usize + 2)?;
    let cosines: Vec<f64> =
        (0..4 * points).map(|i| (PI * i as f64 / (2 * points) as f64).cos()).collect();
    let values: Vec<f64> =
        (0..points).map(|i| 1.0 / (center + radius * cosines[2 * i + 1]).sqrt()).collect();
    let coefficient = |q: usize| {
        let sum: f64 = values
            .iter()
            .enumerate()
            .map(|(i, value)| value * cosines[q * (2 * i + 1) % (4 * points)])
            .sum();
        sum * if q == 0 { 1.0 } else { 2.0 } / points as f64
    };
    Some((0..points - 1).map(coefficient).collect())
}

impl<A: LinearOperator> LinearOperator for NearestOperator<'_, A> {
    type Scalar = A::Scalar;

    fn dim(&self) -> usize {
        self.a.dim()
    }

    products!(|this, direction, x, y| this
        .multiply(direction, x, y)
        .map_err(Error::into_product_error));

    fn check(&self) -> Result<()> {
        self.rest().check()
    }

    fn processes(&self) -> Option<&dyn Processes> {
        self.a.processes()
    }
}
