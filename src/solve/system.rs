//! `A − zI = M + GB*`: its products, and solves with M.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use sprs::CsMat;

use super::choice;
use super::options::SolveOptions;
use super::packed::PackedFactor;
use super::parts;
use super::symmlq::{self, Goal, Symmlq};
use crate::error::{Error, Result};
use crate::kernel::sparse::{Compressed, Layout};
use crate::kernel::{memory, random, small, tall};
use crate::operator::rows::Rows;
use crate::operator::{Direction, LinearOperator, stored};
use crate::scalar::Scalar;
use crate::split::Split;
use crate::structure::Structure;

/// All of a shifted system but its operators.
#[derive(Debug)]
pub(super) struct Problem<'a, T: Scalar, Z> {
    pub(super) structure: Structure,
    g: PackedFactor<'a, T>,
    b: PackedFactor<'a, T>,
    /// `A − GB*`, if the recurrence is faster on it formed.
    formed: Option<(CsMat<T>, Layout)>,
    pub(super) z: Z,
    /// About `‖A‖ + |z|`.
    pub(super) norm: f64,
    /// The split's bound on the distance from `A − GB*` to the structure.
    pub(super) error_bound: f64,
    pub(super) tolerance: f64,
    pub(super) options: SolveOptions,
    /// Steps of the recurrence so far, over all columns.
    pub(super) iterations: AtomicUsize,
}

impl<'a, T: Scalar, Z: Scalar> Problem<'a, T, Z> {
    /// Fails unless the operators fit the split, and M can be solved with.
    pub(super) fn new(
        split: &'a Split<T>,
        a: &dyn LinearOperator<Scalar = T>,
        z: Z,
        solver: Option<&dyn LinearOperator<Scalar = Z>>,
        options: &SolveOptions,
    ) -> Result<Self> {
        let (structure, n) = (split.structure(), split.g().shape().0);
        let tolerance = options.relative_tolerance::<T>()?;
        a.check()?;
        Rows::of(a.dim(), a.processes()).expect_undivided("an inverse")?;
        Error::expect_size("the order of the operator", n, a.dim())?;
        if !z.is_finite() {
            return Err(Error::invalid("shift", "it is not finite"));
        }
        if let Some(solver) = solver {
            solver.check()?;
            Error::expect_size("the order of the solver", n, solver.dim())?;
        } else if structure == Structure::Unitary && !z.is_zero() {
            let reason = "a unitary split gives the inverse of A alone; \
                          for another shift, pass a solver for Q - zI to `shift_invert_with`";
            return Err(Error::invalid("shift", reason));
        }
        let ([g, b], formed) = match solver.is_none() && structure != Structure::Unitary {
            true => (choice::turned(split, a)?, choice::formed(split, a)),
            false => (choice::as_given(split), None),
        };
        Ok(Self {
            structure,
            g: PackedFactor::new(g)?,
            b: PackedFactor::new(b)?,
            formed: formed.map(|h| {
                let layout = Compressed::of(h.view()).layout();
                (h, layout)
            }),
            z,
            norm: split.report().scale + z.magnitude(),
            error_bound: split.report().error_bound,
            tolerance,
            options: options.clone(),
            iterations: AtomicUsize::new(0),
        })
    }

    pub(super) fn into_owned(self) -> Problem<'static, T, Z> {
        let (g, b) = (self.g.into_owned(), self.b.into_owned());
        let Self {
            structure, formed, z, norm, error_bound, tolerance, options, iterations, ..
        } = self;
        Problem { structure, g, b, formed, z, norm, error_bound, tolerance, options, iterations }
    }

    /// The left and the right factor of the low-rank term of A, or of A*.
    pub(super) fn factors(
        &self,
        direction: Direction,
    ) -> (&PackedFactor<'a, T>, &PackedFactor<'a, T>) {
        if direction == Direction::Forward { (&self.g, &self.b) } else { (&self.b, &self.g) }
    }
}

/// A problem with its operator, and the user's `M⁻¹` if there is one.
pub(super) struct System<'a, T: Scalar, Z> {
    pub(super) problem: &'a Problem<'a, T, Z>,
    pub(super) a: &'a dyn LinearOperator<Scalar = T>,
    pub(super) solver: Option<&'a dyn LinearOperator<Scalar = Z>>,
}

impl<T: Scalar, Z: Scalar> System<'_, T, Z> {
    /// Fails if `A − GB*` is far from the structure, since the recurrence would then run to its limit.
    pub(super) fn check_structure(&self) -> Result<()> {
        let Problem { structure, norm, error_bound, .. } = *self.problem;
        let mut work = memory::zero_matrix::<T>(self.a.dim(), 3)?;
        let [x, y, back] = &mut tall::columns_mut(&mut work)[..] else { return Ok(()) };
        random::fill(&mut [x], 0, 0, 0, (self.a.dim() as f64).sqrt().recip());
        self.structured(Direction::Forward, &[x], &mut [y])?;
        // Q*Qx = x, or H*x = ±Hx.
        let (from, wanted, sign, allowed) = match structure {
            Structure::Unitary => (&**y, &**x, -1.0, error_bound * (2.0 + error_bound)),
            _ => (&**x, &**y, structure.adjoint_sign(), 2.0 * error_bound),
        };
        self.structured(Direction::Adjoint, &[from], &mut [back])?;
        tall::zip(&mut [back], &[wanted], |back, wanted| back + wanted.times(sign));
        let mismatch = self.length(back)?;
        if mismatch > (2.0 * allowed + T::EPSILON.sqrt() * norm) * small::norm(&**x) {
            let reason =
                format!("A - GB* is not {structure}; is this the operator that was split?");
            return Err(Error::invalid("operator", reason));
        }
        Ok(())
    }

    /// The norm of what a product gave, which must be finite.
    pub(super) fn length<S: Scalar>(&self, product: &[S]) -> Result<f64> {
        match small::norm(product) {
            length if length.is_finite() => Ok(length),
            _ => Err(stored::non_finite_entry(self.a).map_or(
                Error::NonFiniteProduct,
                |(row, column)| Error::NonFiniteEntry { row, column },
            )),
        }
    }

    /// Columns to solve for together: enough for a step to be worth the threads, and to share the
    /// reading of A, G and B, but for a large n no more than k.
    pub(super) fn width(&self) -> usize {
        const ENTRIES: usize = 1 << 18;
        (ENTRIES / self.a.dim().max(1)).clamp(self.problem.g.rank().clamp(1, 8), 32)
    }

    /// Bytes of work vectors for [`width`](Self::width) columns.
    pub(super) fn work_bytes(&self) -> usize {
        // Beside the recurrences: a residual, a correction, and two blocks of parts.
        let vectors = symmlq::VECTORS * parts::count::<T, Z>() + 4;
        (vectors * self.width() * size_of::<Z>()).saturating_mul(self.a.dim())
    }

    /// `y = (A − zI) x`, or the adjoint.
    pub(super) fn shifted(
        &self,
        direction: Direction,
        x: &[&[Z]],
        y: &mut [&mut [Z]],
    ) -> Result<()> {
        parts::apply(x, y, |x, y| direction.apply(self.a, x, y).map_err(Error::Product))?;
        let z = direction.of(self.problem.z);
        tall::zip(y, x, |y, x| y - z * x);
        Ok(())
    }

    /// `y = (A − GB*) x`, or the adjoint.
    fn structured(&self, direction: Direction, x: &[&[T]], y: &mut [&mut [T]]) -> Result<()> {
        direction.apply(self.a, x, y).map_err(Error::Product)?;
        let (left, right) = self.problem.factors(direction);
        if left.rank() == 0 { Ok(()) } else { left.subtract(&right.inner(x)?, y) }
    }

    /// Whether solves with M are by the recurrence.
    pub(super) fn iterates(&self) -> bool {
        self.solver.is_none() && self.problem.structure != Structure::Unitary
    }

    /// `x = M⁻¹ b`, or the adjoint. The recurrence alone heeds `goal`, and adds `nudge` to the shift.
    pub(super) fn solve_structured(
        &self,
        direction: Direction,
        (goal, nudge): (Goal, f64),
        b: &[&[Z]],
        x: &mut [&mut [Z]],
    ) -> Result<()> {
        if let Some(solver) = self.solver {
            return direction.apply(solver, b, x).map_err(Error::Product);
        }
        if self.problem.structure == Structure::Unitary {
            return parts::apply(b, x, |b, x| self.structured(direction.reversed(), b, x));
        }
        let z: num_complex::Complex64 = direction.of(self.problem.z).cast();
        let skew = self.problem.structure == Structure::SkewHermitian;
        let product = |x: &[&[T]], y: &mut [&mut [T]]| {
            self.problem.iterations.fetch_add(x.len(), Relaxed);
            let Some((h, layout)) = &self.problem.formed else {
                return self.structured(direction, x, y);
            };
            // It has its structure exactly, and the product along rows is the faster one.
            let adjoint = skew && direction == Direction::Adjoint;
            Compressed::of(h.view()).multiply(layout, adjoint, x, y);
            Ok(())
        };
        let recurrence = Symmlq {
            product: &product,
            skew,
            z: z + nudge,
            norm: small::power_of_two::<T>(self.problem.norm),
            max_iterations: self.problem.options.iteration_limit(self.a.dim()),
        };
        recurrence.solve(goal, b, x)
    }
}
