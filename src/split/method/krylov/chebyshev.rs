//! Chebyshev polynomials of the operator whose eigenvalues give the deviations, applied to a block.

use nalgebra::DMatrix;

use super::probe;
use crate::error::{Error, Result};
use crate::kernel::memory::Claim;
use crate::kernel::tall::{self, Change};
use crate::operator::Direction;
use crate::run::Run;
use crate::run::basis::Gram;
use crate::scalar::Scalar;
use crate::structure::Structure;

/// An interval of eigenvalues of `(A ∓ A*)/2`, up to a factor `i`, or of `A*A`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Interval {
    pub(crate) center: f64,
    pub(crate) radius: f64,
}

impl Interval {
    /// The one that holds the deviations from `−below` to `above`. For the Hermitian structures it
    /// is symmetric.
    pub(crate) fn of(structure: Structure, above: f64, below: f64) -> Self {
        if structure != Structure::Unitary {
            return Self { center: 0.0, radius: above.max(below) };
        }
        // σ² − 1 at the two ends.
        let (top, bottom) = (above * (2.0 + above), -below.min(1.0) * (2.0 - below.min(1.0)));
        Self { center: 1.0 + (top + bottom) / 2.0, radius: (top - bottom) / 2.0 }
    }

    /// The largest modulus of a deviation in it.
    fn deviation(self, structure: Structure) -> f64 {
        if structure != Structure::Unitary {
            return self.radius;
        }
        let deviation =
            |shift: f64| (shift.max(-1.0) / (1.0 + (1.0 + shift).max(0.0).sqrt())).abs();
        deviation(self.center - 1.0 + self.radius).max(deviation(self.center - 1.0 - self.radius))
    }
}

/// The blocks `T_q(D) X` for `q = 0, 1, …`, where D maps an interval to `[−1, 1]`.
pub(crate) struct Chebyshev<T> {
    structure: Structure,
    interval: Interval,
    degree: usize,
    /// The blocks of degree `q − 1` and `q`, and two for work.
    blocks: [DMatrix<T>; 4],
    _claim: Claim,
}

impl<T: Scalar> Chebyshev<T> {
    /// Starts from a block of zeros, to be set through [`current_mut`](Self::current_mut).
    pub(crate) fn new(
        run: &Run<'_, T>,
        structure: Structure,
        interval: Interval,
        width: usize,
    ) -> Result<Self> {
        let (blocks, _claim) = run.blocks(width)?;
        Ok(Self { structure, interval, degree: 0, blocks, _claim })
    }

    pub(crate) fn current_mut(&mut self) -> Vec<&mut [T]> {
        tall::columns_mut(&mut self.blocks[1])
    }

    /// `T_{q+1} = 2 D T_q − T_{q−1}`.
    pub(crate) fn advance(&mut self, run: &mut Run<'_, T>) -> Result<()> {
        let [previous, current, forward, adjoint] = &mut self.blocks;
        let (x, mut forward, mut product) =
            (tall::columns(current), tall::columns_mut(forward), tall::columns_mut(adjoint));
        run.multiply(Direction::Forward, &x, &mut forward)?;
        let (forward, Interval { center, radius }) = (tall::shared(&forward), self.interval);
        if self.structure == Structure::Unitary {
            run.multiply(Direction::Adjoint, &forward, &mut product)?;
            tall::zip(&mut product, &x, |product, x| product - x.times(center));
        } else {
            run.multiply(Direction::Adjoint, &x, &mut product)?;
            let sign = self.structure.adjoint_sign();
            tall::zip(&mut product, &forward, |adjoint, forward| {
                (forward + adjoint.times(sign)).times(0.5)
            });
        }
        // A skew-Hermitian D has imaginary eigenvalues. The other sign gives iᵠ T_q(D/i), which is real.
        let sign = if self.structure == Structure::Hermitian { 1.0 } else { -1.0 };
        let weight = if self.degree == 0 { 1.0 } else { 2.0 } / radius;
        tall::zip(
            &mut tall::columns_mut(previous),
            &tall::shared(&product),
            |previous, product| product.times(weight) + previous.times(sign),
        );
        self.blocks.swap(0, 1);
        self.degree += 1;
        Ok(())
    }
}

/// A bound on the largest deviation of the run's operator that fails with probability at most 1e-6,
/// from as many products as the run has left. It is sharpest if `guess` is just under the truth.
///
/// An eigenvalue λ of D beyond 1 makes `‖T_q(D) X‖_F ≥ cosh(q acosh λ) δ`, with δ as for a probe.
pub(crate) fn distance_bound<T: Scalar>(
    run: &mut Run<'_, T>,
    structure: Structure,
    guess: f64,
) -> Result<f64> {
    /// Growth by this much leaves little to gain, and more could overflow.
    const ENOUGH: f64 = 1e12;
    let (interval, width) = (Interval::of(structure, guess, guess), probe::LEAST_WIDTH);
    let delta = probe::log_delta(T::PARTS * width, run.random.side, probe::FAILURE).exp();
    let mut blocks = Chebyshev::new(run, structure, interval, width)?;
    run.random.fill(&mut blocks.current_mut());
    let (mut bound, mut norm) = (f64::INFINITY, 0.0);
    while norm < ENOUGH && run.products + 2 * width <= run.max_products {
        blocks.advance(run)?;
        norm = match Gram::measure(&run.rows, &[], &mut blocks.current_mut(), Change::Keep) {
            Err(Error::NonFiniteProduct) => break,
            gram => gram?.norm(),
        };
        let stretch = ((norm / delta).max(1.0).acosh() / blocks.degree as f64).cosh();
        bound = bound
            .min(Interval { radius: stretch * interval.radius, ..interval }.deviation(structure));
    }
    Ok(bound)
}
