//! `A − zI = M + GB*`: its products, and solves with M. Where M is all of `A − zI`, G has no columns.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use num_complex::Complex64;
use sprs::CsMat;

use super::choice;
use super::direct::Direct;
use super::gmres::Gmres;
use super::options::SolveOptions;
use super::packed::PackedFactor;
use super::symmlq::{self, Goal, Symmlq};
use crate::error::{Error, Result};
use crate::kernel::memory::Budget;
use crate::kernel::sparse::{Compressed, Layout};
use crate::kernel::{memory, random, small, tall};
use crate::operator::rows::Rows;
use crate::operator::{Direction, LinearOperator, stored};
use crate::run::parts;
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;
use crate::split::Split;
use crate::structure::Structure;

/// What the user's operator is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Aid {
    /// Nearly `(A − GB* − zI)⁻¹`.
    Solver,
    /// Roughly `(A − zI)⁻¹`.
    Preconditioner,
}

/// How M is solved with.
#[derive(Debug)]
pub(super) enum Way<T> {
    /// By the factors of `A − zI`.
    Direct(Direct),
    /// M is unitary, so by its adjoint.
    Adjoint,
    /// By the recurrence, with `A − GB*` if that is faster on it formed.
    Recurrence(Option<(CsMat<T>, Layout)>),
    /// By the recurrence on `MM*`, which for a shifted unitary matrix converges as fast as any method.
    Normal,
    Aided(Aid),
}

/// All of a shifted system but its operators.
#[derive(Debug)]
pub(super) struct Problem<'a, T: Scalar, Z> {
    pub(super) structure: Structure,
    g: PackedFactor<'a, T>,
    b: PackedFactor<'a, T>,
    pub(super) way: Way<T>,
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
        aid: Option<(Aid, &dyn LinearOperator<Scalar = Z>)>,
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
        let way = match aid {
            Some((aid, solver)) => {
                solver.check()?;
                Error::expect_size("the order of the solver", n, solver.dim())?;
                Way::Aided(aid)
            }
            None => match choice::direct(split, a, z, tolerance, options.max_memory)? {
                Some(direct) => Way::Direct(direct),
                None if structure != Structure::Unitary => {
                    Way::Recurrence(choice::formed(split, a).map(|h| {
                        let layout = Compressed::of(h.view()).layout();
                        (h, layout)
                    }))
                }
                None if z.is_zero() => Way::Adjoint,
                None => Way::Normal,
            },
        };
        let [g, b] = match way {
            Way::Direct(_) | Way::Aided(Aid::Preconditioner) => choice::none(n),
            Way::Recurrence(_) => choice::turned(split, a)?,
            _ => choice::as_given(split),
        };
        Ok(Self {
            structure,
            g: PackedFactor::new(g)?,
            b: PackedFactor::new(b)?,
            way,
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
        let Self { structure, way, z, norm, error_bound, tolerance, options, iterations, .. } =
            self;
        Problem { structure, g, b, way, z, norm, error_bound, tolerance, options, iterations }
    }

    /// The left and the right factor of the low-rank term of A, or of A*.
    pub(super) fn factors(
        &self,
        direction: Direction,
    ) -> (&PackedFactor<'a, T>, &PackedFactor<'a, T>) {
        if direction == Direction::Forward { (&self.g, &self.b) } else { (&self.b, &self.g) }
    }
}

/// A problem with its operator, and the user's [`Aid`] if there is one.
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

    /// Bytes of the factors of M, and of work vectors for [`width`](Self::width) columns.
    pub(super) fn work_bytes(&self) -> usize {
        // Beside the recurrences: a residual, a correction, and two blocks of parts.
        let vectors = 4 + match self.problem.way {
            Way::Recurrence(_) => symmlq::VECTORS * parts::count::<T, Z>(),
            Way::Normal => symmlq::VECTORS + 2,
            _ => 0,
        };
        let factors = if let Way::Direct(direct) = &self.problem.way { direct.bytes() } else { 0 };
        memory::bytes::<Z>(self.a.dim(), vectors * self.width()).saturating_add(factors)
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

    /// Whether solves with M are by a recurrence.
    pub(super) fn iterates(&self) -> bool {
        matches!(self.problem.way, Way::Recurrence(_) | Way::Normal)
    }

    /// `x = M⁻¹ b`, or the adjoint. An iteration heeds `goal`, and a recurrence adds `nudge` to the shift.
    pub(super) fn solve_structured(
        &self,
        direction: Direction,
        (goal, nudge): (Goal, f64),
        b: &[&[Z]],
        x: &mut [&mut [Z]],
    ) -> Result<()> {
        let Problem { structure, z, norm, ref options, ref iterations, .. } = *self.problem;
        let (z, max_iterations) = (z.cast::<Complex64>(), options.iteration_limit(self.a.dim()));
        let aid = |b: &[&[Z]], x: &mut [&mut [Z]]| {
            self.solver
                .iter()
                .try_for_each(|aid| direction.apply(*aid, b, x).map_err(Error::Product))
        };
        match &self.problem.way {
            Way::Direct(direct) => direct.solve(direction, b, x),
            Way::Adjoint => parts::apply(b, x, |b, x| self.structured(direction.reversed(), b, x)),
            Way::Aided(Aid::Solver) => aid(b, x),
            Way::Aided(Aid::Preconditioner) => {
                let gmres = Gmres {
                    product: &|x, y| self.shifted(direction, x, y),
                    preconditioner: Some(&aid),
                    tolerance: goal.tolerance,
                    rounding: 4.0 * T::EPSILON * norm,
                    max_iterations,
                    budget: &Budget::new(options.max_memory),
                };
                iterations.fetch_add(gmres.solve(b, x)?, Relaxed);
                Ok(())
            }
            Way::Recurrence(formed) => {
                let skew = structure == Structure::SkewHermitian;
                let product = &|x: &[&[T]], y: &mut [&mut [T]]| {
                    iterations.fetch_add(x.len(), Relaxed);
                    let Some((h, layout)) = formed else { return self.structured(direction, x, y) };
                    // It has its structure exactly, and the product along rows is the faster one.
                    let adjoint = skew && direction == Direction::Adjoint;
                    Compressed::of(h.view()).multiply(layout, adjoint, x, y);
                    Ok(())
                };
                let (z, norm) = (direction.of(z) + nudge, small::power_of_two::<T>(norm));
                Symmlq { product, skew, z, norm, max_iterations }.solve(goal, b, x)
            }
            Way::Normal => {
                // M is scaled to norm 1, so that its square stays in range. A nudge goes off the circle.
                let (z, unit) = (z + z.unscale(z.norm()) * nudge, 1.0 / (1.0 + z.norm()));
                let shifted = |direction: Direction, x: &[&[Z]], y: &mut [&mut [Z]]| {
                    parts::apply(x, y, |x, y| self.structured(direction, x, y))?;
                    let z = direction.of(z * unit).cast::<Z>();
                    tall::zip(y, x, |y, x| y.times(unit) - z * x);
                    Ok(())
                };
                let product = &|x: &[&[Z]], y: &mut [&mut [Z]]| {
                    iterations.fetch_add(x.len(), Relaxed);
                    let mut between = memory::zero_matrix(self.a.dim(), x.len())?;
                    shifted(direction.reversed(), x, &mut tall::columns_mut(&mut between))?;
                    shifted(direction, &tall::columns(&between), y)
                };
                let mut y = memory::zero_matrix::<Z>(self.a.dim(), b.len())?;
                let recurrence =
                    Symmlq { product, skew: false, z: Complex64::ZERO, norm: 1.0, max_iterations };
                recurrence.solve(goal, b, &mut tall::columns_mut(&mut y))?;
                shifted(direction.reversed(), &tall::columns(&y), x)?;
                tall::scale(x, unit);
                Ok(())
            }
        }
    }
}
