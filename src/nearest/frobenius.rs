//! The Frobenius distance: exact where the entries give it, and otherwise by random sampling.

use nalgebra::DMatrix;

use super::result::Nearest;
use crate::error::{Error, Result};
use crate::kernel::small;
use crate::kernel::tall::{self, Change};
use crate::operator::{Direction, LinearOperator, LowRankUpdate, stored};
use crate::run::Run;
use crate::run::basis::Gram;
use crate::scalar::Scalar;
use crate::split::deviations::dense::DenseDeviations;
use crate::structure::Structure;

/// Samples are drawn this many at a time, at least twice and at most 16 times.
const BATCH: usize = 4;
/// Sampling ends at this relative standard error.
const WANTED: f64 = 0.01;
/// The most Golub–Kahan steps for one sample of the unitary distance.
const MOST_STEPS: usize = 256;

/// A number that may have been found by random sampling.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Estimate {
    /// The number.
    pub value: f64,
    /// Its standard error, or `None` if it is exact up to rounding.
    pub standard_error: Option<f64>,
}

impl Estimate {
    /// `√(value² + known²)`.
    pub(super) fn with(self, known: f64) -> Self {
        let value = self.value.hypot(known);
        let shrink = if value > 0.0 { self.value / value } else { 1.0 };
        Self { value, standard_error: self.standard_error.map(|error| error * shrink) }
    }
}

pub(crate) fn distance<T: Scalar>(
    nearest: &Nearest<T>,
    a: &dyn LinearOperator<Scalar = T>,
) -> Result<Estimate> {
    let rest = LowRankUpdate::minus(a, &nearest.g, &nearest.b);
    let options = nearest.options.clone().seed(!nearest.options.seed);
    let mut run = Run::new(&rest, &options)?;
    match nearest.exact_frobenius.or_else(|| from_entries(nearest, a)) {
        Some(value) => Ok(Estimate { value, standard_error: None }),
        None => by_sampling(&mut run, nearest).map_err(|error| run.explain(error)),
    }
}

/// The squares of all deviations sum to `‖(A ∓ A*)/2‖_F²`, so those not kept make up the difference.
fn from_entries<T: Scalar>(
    nearest: &Nearest<T>,
    a: &dyn LinearOperator<Scalar = T>,
) -> Option<f64> {
    if nearest.structure == Structure::Unitary {
        return None;
    }
    let (all, kept) = (
        stored::part_norm(a, nearest.structure.adjoint_sign())?,
        small::norm(nearest.deviations.values()),
    );
    // The difference is exact only if it is far above the errors of the kept deviations.
    let error = 64.0 * T::EPSILON * nearest.scale.max(all) * f64::from(kept > 0.0);
    (all - kept >= error / T::EPSILON.cbrt()).then(|| (all - kept).sqrt() * (all + kept).sqrt())
}

/// Hutchinson's estimate: for a random z of mean square norm 1, `n ‖(A − X) z‖²` has the mean `‖A − X‖_F²`.
fn by_sampling<T: Scalar>(run: &mut Run<'_, T>, nearest: &Nearest<T>) -> Result<Estimate> {
    let ((mut blocks, _claim), mut samples) = (run.blocks(BATCH)?, Vec::new());
    loop {
        run.observe(nearest.structure, nearest.method, 0)?;
        run.random.fill(&mut tall::columns_mut(&mut blocks[0]));
        samples.extend(match nearest.structure {
            Structure::Unitary => unitary_samples(run, &mut blocks, nearest.tolerance)?,
            structure => hermitian_samples(run, &mut blocks, structure.adjoint_sign())?,
        });
        let count = samples.len() as f64;
        let root_mean = small::norm(&samples) / count.sqrt();
        let spread: f64 =
            samples.iter().map(|sample| ((sample / root_mean).powi(2) - 1.0).powi(2)).sum();
        // The square root halves the relative error of the mean.
        let relative =
            if root_mean > 0.0 { (spread / (count * (count - 1.0))).sqrt() / 2.0 } else { 0.0 };
        if samples.len() == 16 * BATCH || (samples.len() >= 2 * BATCH && relative <= WANTED) {
            let value = (run.rows.global as f64).sqrt() * root_mean;
            return Ok(Estimate {
                value: value.max(nearest.distance()),
                standard_error: Some(relative * value),
            });
        }
    }
}

/// Sets `y ← αy + βx` and returns the norm of y.
fn blend<T: Scalar>(run: &Run<'_, T>, y: &mut [T], alpha: f64, beta: f64, x: &[T]) -> Result<f64> {
    let gram = Gram::measure(&run.rows, &[], &mut [y], Change::Blend { alpha, beta, x: &[x] })?;
    if gram.unit != 1.0 {
        tall::scale(&mut [y], gram.unit);
    }
    Ok(gram.norm())
}

/// `‖(R ∓ R*) z/2‖` for each column z of the first block, where `R = A − GB*`.
fn hermitian_samples<T: Scalar>(
    run: &mut Run<'_, T>,
    blocks: &mut [DMatrix<T>; 3],
    sign: f64,
) -> Result<Vec<f64>> {
    let [z, mut forward, mut adjoint] = blocks.each_mut().map(tall::columns_mut);
    run.multiply(Direction::Forward, &tall::shared(&z), &mut forward)?;
    run.multiply(Direction::Adjoint, &tall::shared(&z), &mut adjoint)?;
    forward
        .into_iter()
        .zip(adjoint)
        .map(|(forward, adjoint)| blend(run, forward, 0.5, 0.5 * sign, adjoint))
        .collect()
}

/// `‖(√(R*R) − I) z‖` for each column z of the first block, by Gauss quadrature.
///
/// Golub–Kahan from z gives a bidiagonal matrix. Its singular values are the nodes, and the first
/// entries of its right vectors the weights. Lost orthogonality only splits a weight among copies.
fn unitary_samples<T: Scalar>(
    run: &mut Run<'_, T>,
    blocks: &mut [DMatrix<T>; 3],
    tolerance: f64,
) -> Result<Vec<f64>> {
    let [mut current, mut previous, mut product] = blocks.each_mut().map(tall::columns_mut);
    // For each sample: ‖z‖, then α₁, β₁, α₂, …. The vectors are stored times their coefficient.
    let first =
        current.iter_mut().zip(&previous).map(|(z, any)| Ok(vec![blend(run, z, 1.0, 0.0, any)?]));
    let mut entries: Vec<Vec<f64>> = first.collect::<Result<_>>()?;
    let (mut direction, mut last) = (Direction::Forward, Vec::new());
    for half_step in 0..2 * MOST_STEPS {
        for (vector, entries) in current.iter_mut().zip(&entries) {
            let norm = entries[half_step];
            tall::scale(&mut [vector], if norm > 0.0 { 1.0 / norm } else { 0.0 });
        }
        run.multiply(direction, &tall::shared(&current), &mut product)?;
        for ((next, product), entries) in previous.iter_mut().zip(&product).zip(&mut entries) {
            let coupling = if half_step == 0 { 0.0 } else { entries[half_step] };
            entries.push(blend(run, next, -coupling, 1.0, product)?);
        }
        std::mem::swap(&mut current, &mut previous);
        direction = direction.reversed();
        // After 2, 4, 8, … nodes, until the samples no longer move.
        if half_step > 0 && (half_step + 2).is_power_of_two() {
            let mut samples: Vec<f64> =
                run.rows.agree(entries.iter().map(|entries| quadrature(entries)).collect())?;
            run.rows.broadcast(0, &mut samples);
            let settled = |(new, old): (&f64, &f64)| {
                (new - old).abs() <= WANTED / 10.0 * new + tolerance * T::EPSILON.sqrt()
            };
            let is_noise = samples.iter().all(|&sample| sample <= tolerance);
            if is_noise || (!last.is_empty() && samples.iter().zip(&last).all(settled)) {
                return Ok(samples);
            }
            last = samples;
        }
    }
    Err(Error::NoConvergence { what: "the quadrature for the Frobenius distance" })
}

fn quadrature(entries: &[f64]) -> Result<f64> {
    let order = entries.len() / 2;
    let bidiagonal =
        DMatrix::from_fn(
            order,
            order,
            |i, j| if j == i || j == i + 1 { entries[1 + i + j] } else { 0.0 },
        );
    let nodes = DenseDeviations::of(Structure::Unitary, bidiagonal, true)?;
    let terms: Vec<f64> = nodes
        .values
        .iter()
        .zip(&nodes.right.row(0))
        .map(|(deviation, weight)| deviation * weight)
        .collect();
    Ok(entries[0] * small::norm(&terms))
}
