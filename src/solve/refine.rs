//! Iterative refinement against A itself, and the reason when it fails.
//!
//! It absorbs the error of the split, of the solves with M, and the cancellation in the Woodbury
//! identity. No solution is returned before its residual has been computed and accepted.

use super::system::System;
use super::woodbury::{Woodbury, nearly_singular};
use crate::error::{Error, Result};
use crate::kernel::{memory, small, tall};
use crate::scalar::Scalar;

/// One right-hand side that is not solved yet.
struct Column<'a, Z> {
    b: &'a [Z],
    x: &'a mut [Z],
    b_norm: f64,
    /// The relative residual.
    residual: f64,
}

enum Verdict {
    Solved,
    Improving,
    Stalled,
}

/// Sets `x = (A − zI)⁻¹ b`, or the adjoint if `inverse` is that of the adjoint.
pub(super) fn solve<T: Scalar, Z: Scalar>(
    system: &System<'_, T, Z>,
    inverse: &Woodbury<Z>,
    b: &[&[Z]],
    x: &mut [&mut [Z]],
) -> Result<()> {
    let mut columns = Vec::new();
    for (&b, x) in b.iter().zip(x) {
        let b_norm = small::norm(b);
        if !b_norm.is_finite() {
            return Err(Error::invalid("right-hand side", "it has no finite norm"));
        }
        x.fill(Z::default());
        columns.extend((b_norm > 0.0).then_some(Column { b, x, b_norm, residual: 1.0 }));
    }
    while !columns.is_empty() {
        let block = columns.split_off(columns.len().saturating_sub(system.width()));
        refine(system, inverse, block).map_err(|error| inverse.blame(error))?;
    }
    Ok(())
}

/// `x ← x + inverse · (b − (A − zI) x)`, until each residual is small or stops halving.
fn refine<T: Scalar, Z: Scalar>(
    system: &System<'_, T, Z>,
    inverse: &Woodbury<Z>,
    mut columns: Vec<Column<'_, Z>>,
) -> Result<()> {
    let mut work = memory::zero_matrix::<Z>(system.a.dim(), 2 * columns.len())?;
    let mut r = tall::columns_mut(&mut work);
    let mut d = r.split_off(columns.len());
    r.iter_mut().zip(&columns).for_each(|(r, column)| r.copy_from_slice(column.b));
    let mut is_first = true;
    while let Some(worst) = columns.iter().map(|column| column.residual).reduce(f64::max) {
        let tolerance = (system.problem.tolerance / worst / 2.0).clamp(T::EPSILON, 0.1);
        inverse.apply(system, tolerance, &tall::shared(&r), &mut d)?;
        let (b, mut x): (Vec<_>, Vec<_>) = columns.iter_mut().map(|c| (c.b, &mut *c.x)).unzip();
        tall::zip(&mut x, &tall::shared(&d), |x, d| x + d);
        system.shifted(inverse.direction, &tall::shared(&x), &mut r)?;
        tall::zip(&mut r, &b, |product, b| b - product);

        for j in (0..columns.len()).rev() {
            let residual = system.length(r[j])? / columns[j].b_norm;
            match columns[j].judge(system, residual, is_first) {
                Verdict::Improving => columns[j].residual = residual,
                Verdict::Stalled => return Err(cause(system, inverse, residual, d[j], r[j])?),
                Verdict::Solved => {
                    columns.remove(j);
                    r.remove(j);
                    d.remove(j);
                }
            }
        }
        is_first = false;
    }
    Ok(())
}

impl<Z: Scalar> Column<'_, Z> {
    /// What a new relative residual means. The first may exceed 1 if x is long, yet shrink later.
    fn judge<T: Scalar>(
        &self,
        system: &System<'_, T, Z>,
        residual: f64,
        is_first: bool,
    ) -> Verdict {
        if residual <= system.problem.tolerance {
            return Verdict::Solved;
        }
        let rounding = T::EPSILON * system.problem.norm * (small::norm(&*self.x) / self.b_norm);
        let is_within = |roundings: f64| residual <= (roundings * rounding).min(T::EPSILON.cbrt());
        match is_first || residual < self.residual / 2.0 {
            true if is_within(0.5) => Verdict::Solved,
            true => Verdict::Improving,
            false if is_within(32.0) => Verdict::Solved,
            false => Verdict::Stalled,
        }
    }
}

/// Why refinement stalled with the correction `d`.
///
/// That correction is a step of inverse iteration, and `‖(A − zI) d‖/‖d‖` bounds the distance from
/// `A − zI` to a singular matrix.
fn cause<T: Scalar, Z: Scalar>(
    system: &System<'_, T, Z>,
    inverse: &Woodbury<Z>,
    residual: f64,
    d: &[Z],
    work: &mut [Z],
) -> Result<Error> {
    system.shifted(inverse.direction, &[d], &mut [work])?;
    let distance = system.length(work)? / small::norm(d) / system.problem.norm;
    Ok(match inverse.near_singularity {
        _ if distance <= 4.0 * nearly_singular::<T>() => Error::Singular { distance },
        Some(distance) => Error::SingularStructuredPart { distance },
        None => Error::SolveNotConverged {
            cause: "refinement stalled, so the split, the solver or the products \
                    are too inexact for this shift",
            residual,
        },
    })
}
