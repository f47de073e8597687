//! Restarted GMRES with a preconditioner on the right, for systems that have no short recurrence.
//!
//! It starts from the preconditioner's own answer. So an exact solver costs one solve and one
//! product, and a nearly exact one is refined.

use crate::error::{Error, Result};
use crate::kernel::memory::{self, Budget, bytes};
use crate::kernel::rotation::Rotation;
use crate::kernel::small::{self, Small};
use crate::kernel::tall;
use crate::operator::form::Product;
use crate::operator::rows::Rows;
use crate::run::basis::Basis;
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;

/// The most steps between restarts. The basis grows only as far as the solve and the memory go.
const RESTART: usize = 200;
/// A cycle that leaves more of the residual has stalled.
const STALLED: f64 = 0.99;

pub(crate) struct Gmres<'a, Z> {
    pub(crate) product: &'a Product<'a, Z>,
    /// An approximate inverse.
    pub(crate) preconditioner: Option<&'a Product<'a, Z>>,
    /// A solve is done when its residual is at most `tolerance · ‖b‖ + rounding · ‖x‖`.
    pub(crate) tolerance: f64,
    pub(crate) rounding: f64,
    pub(crate) max_iterations: usize,
    pub(crate) budget: &'a Budget,
}

impl<Z: Scalar> Gmres<'_, Z> {
    /// Solves for each column, and returns the steps that all took together.
    pub(crate) fn solve(&self, b: &[&[Z]], x: &mut [&mut [Z]]) -> Result<usize> {
        let Some(n) = b.first().map(|b| b.len()) else { return Ok(0) };
        let _claim = self.budget.reserve(bytes::<Z>(n, 1))?;
        let (mut basis, mut work) =
            (Basis::new(Rows::of(n, None), self.budget), memory::zeroed(n)?);
        match self.preconditioner {
            Some(preconditioner) => preconditioner(b, x)?,
            None => tall::zero(x),
        }
        b.iter().zip(x).map(|(b, x)| self.improve(&mut basis, &mut work, b, x)).sum()
    }

    fn improve(
        &self,
        basis: &mut Basis<'_, Z>,
        work: &mut [Z],
        b: &[Z],
        x: &mut [Z],
    ) -> Result<usize> {
        let (length, mut before, mut steps) = (small::norm(b), f64::INFINITY, 0);
        loop {
            basis.truncate(0);
            let (_, mut r) = basis.spare(1)?;
            (self.product)(&[x], &mut r)?;
            tall::zip(&mut r, &[b], |product, b| b - product);
            let gram = basis.measure(1, 0)?;
            let (residual, goal) =
                (gram.norm(), self.tolerance * length + self.rounding * small::norm(&*x));
            let fail = |cause| Err(Error::SolveNotConverged { cause, residual: residual / length });
            if residual <= goal {
                return Ok(steps);
            } else if steps == 0 && residual > 2.0 * length {
                // The preconditioner's answer is worse than none.
                x.fill(Z::zero());
                continue;
            } else if steps >= self.max_iterations {
                return fail("GMRES met the iteration limit; a better preconditioner would help");
            } else if residual > STALLED * before {
                return fail(
                    "GMRES stalled; it needs a better preconditioner, or stored entries to factor",
                );
            }
            before = residual;
            let start = basis.absorb(gram, 0.0)?.coefficients[(0, 0)];
            let y = self.cycle(basis, work, start, goal / 2.0, self.max_iterations - steps)?;
            steps += y.nrows();
            let (v, mut update) = basis.spare(1)?;
            tall::multiply(&v[..y.nrows()], &y, &mut update);
            if let Some(preconditioner) = self.preconditioner {
                preconditioner(&[update[0]], &mut [work])?;
                update[0].copy_from_slice(work);
            }
            tall::zip(&mut [x], &[update[0]], |x, update| x + update);
        }
    }

    /// Arnoldi's process on a residual that is `start` times the one vector of the basis. Returns the
    /// combination of the basis that leaves the least of it.
    fn cycle(
        &self,
        basis: &mut Basis<'_, Z>,
        work: &mut [Z],
        start: Z::Wide,
        goal: f64,
        most: usize,
    ) -> Result<Small<Z>> {
        // Rotations keep the Hessenberg matrix triangular, and turn the right-hand side with it.
        let (mut triangle, mut rotations, mut rhs) = (Vec::new(), Vec::new(), vec![start]);
        for j in 0..most.min(RESTART) {
            let (v, mut next) = basis.spare(1)?;
            match self.preconditioner {
                Some(preconditioner) => {
                    preconditioner(&v[j..], &mut [work])?;
                    (self.product)(&[work], &mut next)?;
                }
                None => (self.product)(&v[j..], &mut next)?,
            }
            let gram = basis.measure(1, 0)?;
            let floor = Z::EPSILON * gram.norm();
            let mut h = basis.absorb(gram, floor)?.coefficients.as_slice().to_vec();
            h.resize(j + 2, Z::Wide::default());
            let rotate =
                |x: &mut [Z::Wide], by: Rotation<Z::Wide>| (x[0], x[1]) = by.turn(x[0], x[1]);
            rotations.iter().enumerate().for_each(|(i, &rotation)| rotate(&mut h[i..], rotation));
            let norm = small::norm(&h[j..]);
            if norm <= floor {
                return Err(Error::SolveNotConverged {
                    cause: "the matrix or the preconditioner is singular",
                    residual: 1.0,
                });
            }
            rotations.push(Rotation(h[j].times(1.0 / norm), h[j + 1].times(1.0 / norm)));
            rhs.push(Z::Wide::default());
            rotate(&mut h[j..], rotations[j]);
            rotate(&mut rhs[j..], rotations[j]);
            triangle.push(h);
            if rhs[j + 1].magnitude() <= goal || basis.len() == j + 1 || !basis.has_room(2) {
                break;
            }
        }
        rhs.pop();
        for (j, h) in triangle.iter().enumerate().rev() {
            // The rotations leave a real diagonal.
            let y = rhs[j].times(1.0 / h[j].parts().0);
            rhs[j] = y;
            rhs[..j].iter_mut().zip(h).for_each(|(rhs, &h)| *rhs -= h * y);
        }
        Ok(Small::<Z>::from_vec(rhs.len(), 1, rhs))
    }
}
