//! Eigenvectors for chosen eigenvalues.
//!
//! An eigenvector lies in the span of `(S − z)⁻¹G`, or is one of S. So a few solves with the band
//! `S − z` give a small subspace that holds it, and the vector there of least residual is taken.
//! Without such a band the subspace comes from inverse iteration with the dense `A − z`.

use nalgebra::DMatrix;
use num_complex::Complex64 as C64;

use super::cost;
use super::factors::Factors;
use super::matrix::Matrix;
use super::subspace::{Resolvent, least_residuals, orthonormalize};
use crate::error::{Error, Result, StopReason};
use crate::kernel::memory::bytes;
use crate::kernel::{memory, random, small, tall};
use crate::run::Run;

/// Values this near, relative to the norm, are taken for copies of one eigenvalue.
const REPEATED: f64 = 1e3 * f64::EPSILON;

/// Right eigenvectors, each with its residual.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Eigenvectors {
    vectors: DMatrix<C64>,
    residuals: Vec<f64>,
}

impl Eigenvectors {
    /// A column of length 1 for each value, in the order given. Its largest entry is turned to the
    /// positive real axis.
    pub fn vectors(&self) -> &DMatrix<C64> {
        &self.vectors
    }

    /// `‖Ax − λx‖₂` for each value λ and its vector x, computed from the entries of A.
    pub fn residuals(&self) -> &[f64] {
        &self.residuals
    }

    /// The vectors and their residuals, with no copy.
    pub fn into_parts(self) -> (DMatrix<C64>, Vec<f64>) {
        (self.vectors, self.residuals)
    }
}

#[inline(never)]
pub(super) fn find(a: &Matrix, values: &[C64], run: &mut Run<'_, C64>) -> Result<Eigenvectors> {
    let n = a.order();
    if !values.iter().all(|value| value.is_finite()) {
        return Err(Error::invalid("eigenvalue", "it is not finite"));
    }
    if values.len() > n {
        return Err(Error::invalid(
            "eigenvalues",
            format!("a matrix of order {n} does not have {}", values.len()),
        ));
    }
    let _claim = run.budget.reserve(bytes::<C64>(n, values.len()))?;
    let mut found = Eigenvectors {
        vectors: memory::zero_matrix(n, values.len())?,
        residuals: vec![f64::NAN; values.len()],
    };
    if values.is_empty() {
        return Ok(found);
    }
    let factors = split(a, run)?;
    let resolvent = Resolvent::new(a, factors, run)?;
    let norm = tall::largest(&[a.entries.data()]).max(tall::largest(&[values]));
    for (first, &z) in values.iter().enumerate() {
        if !found.residuals[first].is_nan() {
            continue;
        }
        run.observe_values(first)?;
        let is_copy =
            |&j: &usize| found.residuals[j].is_nan() && (values[j] - z).norm() <= REPEATED * norm;
        let copies: Vec<usize> = (first..values.len()).filter(is_copy).collect();
        let _claim =
            run.budget.reserve(bytes::<C64>(n, 4 * (copies.len() + 2 * resolvent.rank())))?;
        let mut random = memory::zero_matrix(n, n.min(copies.len() + resolvent.rank()))?;
        random::fill(&mut tall::columns_mut(&mut random), run.options.seed, 0, 0, 1.0);
        let mut basis = resolvent.subspace(z, random)?;
        orthonormalize(&mut basis);
        let vectors = least_residuals(a, z, &basis, copies.len())?;
        let vectors = tall::columns(&vectors);
        for (copy, &j) in copies.iter().enumerate() {
            // A defective eigenvalue has fewer vectors than copies, and the first stands for the rest.
            let residual = |x: &[C64]| small::norm(&a.residual(values[j], x));
            let is_sound = |x: &&[C64]| residual(x) <= residual(vectors[0]) + 4.0 * REPEATED * norm;
            let x = vectors.get(copy).copied().filter(is_sound).unwrap_or(vectors[0]);
            let largest = x
                .iter()
                .copied()
                .fold(C64::ZERO, |most, x| if x.norm_sqr() > most.norm_sqr() { x } else { most });
            let scale = largest.conj() / (largest.norm() * small::norm(x));
            let x: Vec<C64> = x.iter().map(|entry| entry * scale).collect();
            found.residuals[j] = residual(&x);
            found.vectors.column_mut(j).copy_from_slice(&x);
        }
    }
    if found.residuals.iter().all(|residual| residual.is_finite()) {
        Ok(found)
    } else {
        Err(Error::NoConvergence { what: "inverse iteration" })
    }
}

/// The factors of a split, if it has a low rank.
fn split(a: &Matrix, run: &mut Run<'_, C64>) -> Result<Option<Factors>> {
    if a.order() <= cost::SMALL {
        return Ok(None);
    }
    match Factors::find(a, cost::highest_rank(a.order()), run) {
        Err(Error::Stopped(stopped)) if matches!(stopped.reason, StopReason::RankLimit(_)) => {
            Ok(None)
        }
        found => found.map(Some),
    }
}
