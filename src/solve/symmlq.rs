//! Solves `(H − zI) x = b` for a Hermitian or skew-Hermitian H and any z, by Paige and Saunders's
//! SYMMLQ with the shift moved into the tridiagonal matrix.
//!
//! Lanczos gives `(H − zI) Vⱼ = Vⱼ (Tⱼ − zI) + βⱼ₊₁ vⱼ₊₁ eⱼᵀ` with a real Tⱼ, and a basis that does
//! not depend on z: it stays real for a real H. The factorization `Tⱼ − zI = LQ` exists even where
//! Tⱼ − zI is singular, and x is summed along the orthonormal columns of `VⱼQ*`. So the residual
//! can fall to `ε ‖H‖ ‖x‖`, where MINRES may lose another factor of the condition number, and a
//! step needs one vector fewer. The residual formula rests on the recurrence alone, so it holds
//! when H is Hermitian only up to the error of the split.

use nalgebra::ComplexField;
use num_complex::Complex64;

use crate::error::{Error, Result};
use crate::kernel::columns::Columns;
use crate::kernel::lockstep::{self, Step, Vectors};
use crate::kernel::{small, tall};
use crate::operator::form::Product;
use crate::options::Workspace;
use crate::run::parts;
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;

/// Vectors that one recurrence holds.
pub(super) const VECTORS: usize = 5;

/// When a solve with the structured part ends.
#[derive(Clone, Copy)]
pub(super) struct Goal {
    /// The relative residual to reach.
    pub(super) tolerance: f64,
    /// `H − zI` counts as singular once `‖b‖/‖x‖` falls below this fraction of its norm.
    pub(super) singular: f64,
}

/// `H − zI`.
pub(super) struct Symmlq<'a, T> {
    pub(super) product: &'a Product<'a, T>,
    /// Whether `H* = −H`.
    pub(super) skew: bool,
    pub(super) z: Complex64,
    /// About `‖H‖ + |z|`. The recurrence runs on the operator divided by it.
    pub(super) norm: f64,
    pub(super) max_iterations: usize,
}

/// One right-hand side, or one part of a complex one for a real H.
struct Lane<'a, T, Z> {
    vectors: Vectors<'a, T, Z>,
    /// The norms of the previous and the current basis vector, which are never normalized.
    lengths: [f64; 2],
    lq: Lq,
    /// Its solution times `weight` is a term of this column of x.
    column: usize,
    weight: Complex64,
}

impl<T: Scalar> Symmlq<'_, T> {
    /// Solves for all columns in lockstep, one block product a step.
    pub(super) fn solve<Z: Scalar>(
        &self,
        goal: Goal,
        b: &[&[Z]],
        x: &mut [&mut [Z]],
    ) -> Result<()> {
        let (n, width) = (b[0].len(), b.len() * parts::count::<T, Z>());
        let (mut basis, mut sums) = (Columns::<T>::new(n), Columns::<Z>::new(n));
        basis.reserve(3 * width, &Workspace::default())?;
        sums.reserve(2 * width, &Workspace::default())?;
        let mut lanes = self.start(b, basis.split(0..3 * width).1, sums.split(0..2 * width).1);
        x.iter_mut().for_each(|x| x.fill(Z::default()));
        for _ in 0..self.max_iterations {
            if lanes.is_empty() {
                break;
            }
            self.step(&mut lanes)?;
            for lane in lanes.extract_if(.., |lane| lane.lq.has_reached::<T>(goal)) {
                lane.add_to(x);
            }
            if let Some(lane) = lanes.iter().find(|lane| lane.lq.is_singular(goal)) {
                return Err(Error::SingularStructuredPart { distance: lane.lq.length.recip() });
            }
        }
        match lanes.iter().map(|lane| lane.lq.residual).reduce(f64::max) {
            Some(residual) => Err(Error::SolveNotConverged {
                cause: "the recurrence on H - zI reached its iteration limit",
                residual,
            }),
            None => Ok(()),
        }
    }

    /// A complex skew-Hermitian system is multiplied by i, which makes it Hermitian.
    fn is_turned(&self) -> bool {
        self.skew && T::IS_COMPLEX
    }

    fn phase(&self) -> Complex64 {
        if self.is_turned() { Complex64::I } else { Complex64::ONE }
    }

    /// A lane for each part of `b` that is not zero, in the given zeroed columns.
    fn start<'v, Z: Scalar>(
        &self,
        b: &[&[Z]],
        basis: Vec<&'v mut [T]>,
        sums: Vec<&'v mut [Z]>,
    ) -> Vec<Lane<'v, T, Z>> {
        let (mut basis, mut sums) = (basis.into_iter(), sums.into_iter());
        let count = parts::count::<T, Z>();
        let lane = |index: usize| {
            let (column, part) = (index / count, index % count);
            let (previous, current, next) = (basis.next()?, basis.next()?, basis.next()?);
            let (direction, solution) = (sums.next()?, sums.next()?);
            current.iter_mut().zip(parts::part(b[column], part)).for_each(|(v, b)| *v = b);
            let length = small::norm(&*current);
            let unit = small::power_of_two::<T>(length);
            current.iter_mut().for_each(|v| *v = v.times(unit.recip()));
            (length > 0.0).then(|| Lane {
                vectors: Vectors { previous, current, next, direction, solution },
                lengths: [1.0, length / unit],
                lq: Lq::new(),
                column,
                weight: [Complex64::ONE, Complex64::I][part]
                    * self.phase()
                    * (unit / self.norm)
                    * (length / unit),
            })
        };
        (0..count * b.len()).filter_map(lane).collect()
    }

    /// `βⱼ₊₁ vⱼ₊₁ = H vⱼ − αⱼ vⱼ ∓ βⱼ vⱼ₋₁`, in one pass with the last rotation's update of x.
    fn step<Z: Scalar>(&self, lanes: &mut [Lane<'_, T, Z>]) -> Result<()> {
        let (current, mut next): (Vec<_>, Vec<_>) =
            lanes.iter_mut().map(|lane| (&*lane.vectors.current, &mut *lane.vectors.next)).unzip();
        (self.product)(&current, &mut next)?;
        if self.is_turned() {
            tall::zip(&mut next, &current, |y, _| T::from_parts(-y.parts().1, y.parts().0));
        }
        // A real skew matrix has a zero diagonal, and opposite signs beside it.
        let (sign, dots) = match self.skew && !self.is_turned() {
            true => (-1.0, vec![0.0; current.len()]),
            false => (1.0, lockstep::real_dots(&current, &tall::shared(&next))),
        };
        let alpha = |(lane, dot): (&Lane<'_, T, Z>, f64)| dot / self.norm / lane.lengths[1].powi(2);
        let alphas: Vec<f64> = lanes.iter().zip(dots).map(alpha).collect();
        let steps: Vec<_> = (lanes.iter().zip(&alphas))
            .map(|(lane, &alpha)| lane.weights(self.norm, alpha, sign))
            .collect();
        let vectors = lanes.iter_mut().map(|lane| lane.vectors.reborrow()).collect();
        let squares = lockstep::advance(vectors, &steps);

        for ((lane, alpha), square) in lanes.iter_mut().zip(alphas).zip(squares) {
            if !square.is_finite() {
                return Err(Error::NonFiniteProduct);
            }
            let Vectors { previous, current, next, .. } = &mut lane.vectors;
            std::mem::swap(previous, current);
            std::mem::swap(current, next);
            lane.lengths = [lane.lengths[1], square.sqrt()];
            lane.lq.extend(alpha - self.phase() * self.z / self.norm, square.sqrt(), sign);
        }
        Ok(())
    }
}

impl<T: Scalar, Z: Scalar> Lane<'_, T, Z> {
    fn weights(&self, norm: f64, alpha: f64, sign: f64) -> Step<Z> {
        let ([previous, current], Lq { c, s, beta, zeta: [_, zeta], .. }) = (self.lengths, self.lq);
        Step {
            next: [1.0 / current / norm, -alpha / current, -sign * beta / previous],
            // x ← x + ζ (c̄ w̄ + s v), and w̄ ← −s w̄ + c v.
            solution: [(zeta * c.conjugate()).cast(), (zeta * s / current).cast()],
            direction: (-s, (c / current).cast()),
        }
    }

    /// Moves to the Galerkin point `x + ζ̄ w̄`, whose residual is the one that was tested.
    fn add_to(self, x: &mut [&mut [Z]]) {
        let (weight, last): (Z, Z) = (self.weight.cast(), self.lq.galerkin.cast());
        let terms = self.vectors.solution.iter().zip(&*self.vectors.direction);
        for (x, (&sum, &direction)) in x[self.column].iter_mut().zip(terms) {
            *x += weight * (sum + last * direction);
        }
    }
}

/// The last row of `Tⱼ − zI = LQ` and of the solution of `L ζ = e₁`.
#[derive(Clone, Copy)]
struct Lq {
    /// The last rotation, `[c̄ −s; s c]`.
    c: Complex64,
    s: f64,
    /// The next subdiagonal entry of T.
    beta: f64,
    /// The next row of L before the last rotation: `ε` and `δ̄`.
    row: (f64, Complex64),
    /// The next entry of e₁.
    unit: f64,
    /// The last two entries of ζ.
    zeta: [Complex64; 2],
    /// `‖ζ‖`, which grows towards the norm of the solution.
    length: f64,
    /// ζ̄, the last entry of ζ without the last rotation.
    galerkin: Complex64,
    /// The norm of the residual at the Galerkin point.
    residual: f64,
}

impl Lq {
    fn new() -> Self {
        let zero = Complex64::ZERO;
        Self {
            c: Complex64::ONE,
            s: 0.0,
            beta: 0.0,
            row: (0.0, zero),
            unit: 1.0,
            zeta: [zero; 2],
            length: 0.0,
            galerkin: zero,
            residual: 1.0,
        }
    }

    /// Adds a row with this diagonal entry. Below it lies `beta`, and right of it `sign · beta`.
    fn extend(&mut self, diagonal: Complex64, beta: f64, sign: f64) {
        let Self { c, s, row: (epsilon, delta_bar), zeta, .. } = *self;
        // (δ, γ̄) = (δ̄, diagonal) [c̄ −s; s c]
        let delta = c.conjugate() * delta_bar + s * diagonal;
        let gamma_bar = c * diagonal - s * delta_bar;
        let gamma = gamma_bar.norm().hypot(beta);
        let rest = self.unit - epsilon * zeta[0] - delta * zeta[1];
        let galerkin = rest / gamma_bar;
        *self = Self {
            c: gamma_bar / gamma,
            s: sign * beta / gamma,
            beta,
            row: (s * beta, c * beta),
            unit: 0.0,
            zeta: [zeta[1], rest / gamma],
            length: self.length.hypot(rest.norm() / gamma),
            galerkin,
            // Where γ̄ = 0 there is no Galerkin point, and `min` turns the NaN into infinity.
            residual: (beta * (s * zeta[1] + c * galerkin).norm()).min(f64::INFINITY),
        };
    }

    /// Whether the residual meets the goal, or is below what rounding leaves in any case.
    fn has_reached<T: Scalar>(&self, goal: Goal) -> bool {
        !self.is_singular(goal)
            && self.residual <= goal.tolerance.max(T::EPSILON / 4.0 * self.length)
    }

    fn is_singular(&self, goal: Goal) -> bool {
        self.length.is_nan() || self.length * goal.singular >= 1.0
    }
}
