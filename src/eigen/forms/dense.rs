//! The dense solver: the QR algorithm on the balanced matrix, with errors from inverse iteration.

use num_complex::Complex64 as C64;

use super::pseudospectrum;
use crate::eigen::matrix::Matrix;
use crate::eigen::problem::Attempt;
use crate::error::Result;
use crate::kernel::eigen::dense::{self, NO_CONVERGENCE};
use crate::kernel::eigen::hessenberg::{Reduced, SHIFTS};
use crate::kernel::eigen::{inner, normalize, normalize_columns};
use crate::kernel::memory::bytes;
use crate::kernel::{jobs, small, tall};
use crate::roots::Approximation;
use crate::structure::Method;

/// A backward error above this fraction of the norm shows that the QR algorithm has failed.
const FAILED: f64 = 1e-10;

/// The memory that [`eigenvalues`] takes.
pub(in crate::eigen) fn memory(a: &Matrix) -> usize {
    bytes::<f64>(a.order(), a.order()).saturating_mul(dense::COPIES * if a.is_real { 1 } else { 2 })
}

pub(super) fn eigenvalues(
    Attempt { problem, run, .. }: Attempt<'_, '_>,
) -> Result<Vec<Approximation>> {
    let (a, balance) = (problem.matrix(), problem.balance(run)?);
    let (n, mut claim) = (a.order(), run.budget.reserve(memory(a))?);
    run.stage.set((run.stage.get().0, Method::Dense));
    let observe = || problem.observe(0, run);
    let unit = small::power_of_two::<f64>(balance.norm);
    let entry = |i, j, entry: C64| balance.entry(i, j, entry) / unit;
    let solve = |is_real: bool| -> Result<_> {
        observe()?;
        let (values, form) = match is_real {
            true => dense::decompose(a.to_dense(|i, j, x| entry(i, j, x).re)?, false)?,
            false => dense::decompose(a.to_dense(entry)?, false)?,
        };
        let norm = values.iter().map(|value| value.norm()).fold(balance.norm / unit, f64::max);
        let values = with_errors(&values, is_real, &form, norm);
        let is_sound = values.len() == n
            && values.iter().all(|it| it.value.is_finite() && it.backward <= FAILED * norm);
        Ok(is_sound.then_some((values, form, norm)))
    };
    let (mut values, form, norm) = match solve(a.is_real)? {
        Some(found) => found,
        None if a.is_real => {
            claim.raise(memory(a).saturating_mul(2))?;
            solve(false)?.ok_or(NO_CONVERGENCE)?
        }
        None => return Err(NO_CONVERGENCE),
    };
    let backward = values.iter().map(|value| value.backward).fold(0.0, f64::max);
    let clearances = |points: &[C64]| {
        let mut x = pseudospectrum::right_sides(n, points.len());
        let scales = form.solve(points, &mut tall::columns_mut(&mut x));
        scales.iter().zip(x.column_iter()).map(|(s, x)| s / small::norm(&x) / backward).collect()
    };
    let nearby: Vec<C64> = values.iter().map(|it| it.value).collect();
    pseudospectrum::cover(&mut values, &nearby, &clearances, &observe)?;
    // Every eigenvalue lies within the Frobenius norm of 0.
    let farthest = (n as f64).sqrt() * norm;
    values.iter_mut().for_each(|it| it.error = it.error.min(it.value.norm() + farthest));
    Ok(values.into_iter().map(|value| value.times(unit)).collect())
}

/// A solve and an adjoint solve give the least singular value of `H − λ`, and both its vectors.
fn with_errors(values: &[C64], is_real: bool, form: &Reduced, norm: f64) -> Vec<Approximation> {
    let n = values.len();
    // Those of the reduction, which add up like a random walk.
    let roundings = (4.0 + (n as f64).sqrt()) * f64::EPSILON * norm;
    let is_paired = |value: &C64| is_real && value.im != 0.0;
    let own: Vec<C64> = values.iter().copied().filter(|z| !is_paired(z) || z.im > 0.0).collect();
    let estimates = |shifts: &[C64]| {
        let mut x = pseudospectrum::right_sides(n, shifts.len());
        form.solve(shifts, &mut tall::columns_mut(&mut x));
        normalize_columns(&mut x);
        let mut y = x.clone();
        let mut y = tall::columns_mut(&mut y);
        let (scales, mut found) = (form.solve_adjoint(shifts, &mut y), Vec::new());
        for (((&z, x), y), scale) in shifts.iter().zip(tall::columns(&x)).zip(y).zip(scales) {
            let backward = scale / normalize(y) + roundings;
            let one = Approximation::converged(z, backward / inner(y, x).norm(), backward);
            found.push(one);
            found.extend(is_paired(&z).then_some(Approximation { value: z.conj(), ..one }));
        }
        found
    };
    jobs::map(own.chunks(if n > 4 * SHIFTS { SHIFTS } else { n }).collect(), estimates).concat()
}
