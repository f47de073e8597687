//! The Woodbury identity: `(M + GB*)⁻¹ = (I − W S⁻¹ B*) M⁻¹`, where `W = M⁻¹G` and `S = I + B*W`.
//!
//! The adjoint is the same with M*, B and G for M, G and B.

use nalgebra::DMatrix;

use super::symmlq::Goal;
use super::system::System;
use crate::error::{Error, Result};
use crate::kernel::lu::Lu;
use crate::kernel::memory::{self, Budget};
use crate::kernel::small::{self, Small};
use crate::kernel::tall::{self, Change};
use crate::operator::Direction;
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;

/// A matrix this near to a singular one, relative to its norm, leaves a third of the digits.
pub(super) fn nearly_singular<T: Scalar>() -> f64 {
    T::EPSILON.powf(2.0 / 3.0)
}

/// An approximate inverse of `A − zI`, or of its adjoint.
#[derive(Debug)]
pub(super) struct Woodbury<Z> {
    pub(super) direction: Direction,
    w: DMatrix<Z>,
    schur: Lu,
    /// What is added to z to keep M regular.
    nudge: f64,
    /// A bound on `‖I + WB*‖`. Since `A − zI = M (I + WB*)`, it bounds `σₘᵢₙ(A − zI) / σₘᵢₙ(M)`.
    growth: f64,
    /// M's relative distance to a singular matrix, if that proved to be small.
    pub(super) near_singularity: Option<f64>,
}

impl<Z: Scalar> Woodbury<Z> {
    /// Takes the k solves for W, and factors S.
    pub(super) fn new<T: Scalar>(system: &System<'_, T, Z>, direction: Direction) -> Result<Self> {
        match Self::nudged(system, direction, 0.0) {
            // A − zI may be fine all the same. Its inverse at a shift √ε away is then right to
            // half the digits, since rounding errors grow by only 1/√ε, and refinement does the rest.
            Err(Error::SingularStructuredPart { distance }) if system.iterates() => {
                let nudge = T::EPSILON.sqrt() * system.problem.norm;
                let nudged = Self::nudged(system, direction, nudge)?;
                Ok(Self { near_singularity: Some(distance), ..nudged })
            }
            outcome => outcome,
        }
    }

    fn nudged<T: Scalar>(
        system: &System<'_, T, Z>,
        direction: Direction,
        nudge: f64,
    ) -> Result<Self> {
        let (left, right) = system.problem.factors(direction);
        let (n, k) = (system.a.dim(), left.rank());
        Budget::new(system.problem.options.max_memory).claim().resize(bytes(system))?;
        // The residual of W is multiplied by B*x, which may well be longer than b.
        let tolerance = (system.problem.tolerance.min(T::EPSILON.sqrt()) / 100.0).max(T::EPSILON);
        let goal = Goal { tolerance, singular: nearly_singular::<T>() };

        let mut w = memory::zero_matrix::<Z>(n, k)?;
        let mut schur: Small<Z> = memory::zero_matrix(k, k)?;
        let mut g = memory::zero_matrix::<Z>(n, system.width().min(k))?;
        let (mut distance, mut growth) = (f64::INFINITY, 1.0);
        for (block, w) in tall::columns_mut(&mut w).chunks_mut(system.width()).enumerate() {
            let (first, g) = (block * system.width(), &mut tall::columns_mut(&mut g)[..w.len()]);
            g.iter_mut().enumerate().for_each(|(j, g)| left.column(first + j, g));
            system.solve_structured(direction, (goal, nudge), &tall::shared(g), w)?;
            if system.solver.is_some() {
                distance =
                    distance.min(distance_shown(system, &tall::shared(g), &tall::shared(w))?);
            }
            for (j, (w, b)) in w.iter().zip(g).enumerate() {
                right.column(first + j, b);
                growth += small::norm(&**w) * small::norm(&**b);
            }
            let sums = right.inner(&tall::shared(w))?;
            schur.columns_mut(first, w.len()).copy_from(&sums.map(Z::cast));
        }
        (0..k).for_each(|j| schur[(j, j)] += Z::Wide::of(1.0));
        system.length(schur.as_slice())?;

        // det(A − zI) = det M · det S
        let near_singularity = (distance <= goal.singular).then_some(distance);
        let schur = Lu::new(schur)?;
        if !schur.pivots().all(f64::is_normal) {
            return Err(match near_singularity {
                Some(distance) => Error::SingularStructuredPart { distance },
                None => Error::Singular { distance: 0.0 },
            });
        }
        Ok(Self { direction, w, schur, nudge, growth, near_singularity })
    }

    /// Says that `A − zI` is singular where an error about M implies it.
    pub(super) fn blame(&self, error: Error) -> Error {
        match error {
            Error::SingularStructuredPart { distance }
                if distance * self.growth <= nearly_singular::<Z>() * 4.0 =>
            {
                Error::Singular { distance: distance * self.growth }
            }
            other => other,
        }
    }

    /// `x ≈ (A − zI)⁻¹ b`, by one solve with M to this relative `tolerance`.
    pub(super) fn apply<T: Scalar>(
        &self,
        system: &System<'_, T, Z>,
        tolerance: f64,
        b: &[&[Z]],
        x: &mut [&mut [Z]],
    ) -> Result<()> {
        let goal = Goal { tolerance, singular: 16.0 * T::EPSILON };
        system.solve_structured(self.direction, (goal, self.nudge), b, x)?;
        if system.solver.is_some() {
            distance_shown(system, b, &tall::shared(x))?;
        }
        if self.w.ncols() > 0 {
            let right = system.problem.factors(self.direction).1;
            let mut z: Small<Z> = right.inner(&tall::shared(x))?.map(|sum| (-sum).cast());
            self.schur.solve(&mut z);
            tall::sweep(
                x,
                Change::Combine { v: &tall::columns(&self.w), z: &z, conjugate: false, add: true },
                None,
            );
        }
        Ok(())
    }
}

/// The memory for W, for the factors of S, and for work.
fn bytes<T: Scalar, Z: Scalar>(system: &System<'_, T, Z>) -> usize {
    let k = system.problem.factors(Direction::Forward).0.rank();
    let column = system.a.dim() * size_of::<Z>() + k * size_of::<Z::Wide>();
    column.saturating_mul(k).saturating_add(system.work_bytes())
}

/// The least `‖b‖/‖x‖` for `x = M⁻¹b` from the user's solver, relative to the norm. It bounds M's
/// distance to a singular matrix, and it is an error if no digit of x can be right.
fn distance_shown<T: Scalar, Z: Scalar>(
    system: &System<'_, T, Z>,
    b: &[&[Z]],
    x: &[&[Z]],
) -> Result<f64> {
    let shown = |(b, x): (&&[Z], &&[Z])| match small::norm(*x) {
        length if length.is_finite() => small::norm(*b) / length / system.problem.norm,
        _ => 0.0,
    };
    match b.iter().zip(x).map(shown).fold(f64::INFINITY, f64::min) {
        distance if distance <= T::EPSILON => Err(Error::SingularStructuredPart { distance }),
        distance => Ok(distance),
    }
}
