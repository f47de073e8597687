//! Eigenvectors for chosen eigenvalues, in parallel.
//!
//! A few solves with `A − z`, or with a part of it, give a small subspace that holds the vector, and the
//! one there of least residual is taken. Vectors of near values are then made orthogonal wherever that
//! keeps their residuals small, which it does for a normal matrix.

mod resolvent;
pub(crate) mod subspace;

use nalgebra::DMatrix;
use num_complex::Complex64 as C64;

use super::matrix::Matrix;
use crate::error::{Error, Result};
use crate::kernel::eigen::{standardize, threads};
use crate::kernel::memory::bytes;
use crate::kernel::{memory, packing, random, small, tall};
use crate::roots::approximation::{OBLIQUE, modulus, sort_key};
use crate::run::Run;
use resolvent::Resolvent;
use subspace::{least_residual, orthonormal, project_out};

/// Beyond this distance, relative to the norm, a normal matrix's vectors come out orthogonal to 1e-11.
const NEAR: f64 = 1e-4;
/// The residual, in roundings of the entries that a vector meets, that orthogonality may cost.
const ROUNDINGS: f64 = 256.0;
/// A shift this many roundings off a repeated value favours none of its vectors.
const ASIDE: f64 = 8.0;
/// Tries at a vector that is orthogonal to the earlier ones.
const TRIES: usize = 3;
/// Jobs for each thread between two reports to the observer.
const BATCH: usize = 16;

/// Right eigenvectors, each with its residual.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Eigenvectors {
    pub(crate) vectors: DMatrix<C64>,
    pub(crate) residuals: Vec<f64>,
}

impl Eigenvectors {
    /// A column of length 1 for each value, in the order given. Its largest entry is turned to the
    /// positive real axis.
    pub fn vectors(&self) -> &DMatrix<C64> {
        &self.vectors
    }

    /// `‖Ax − λx‖₂` for each value λ and its vector x, computed from the entries of A.
    ///
    /// For a matrix polynomial it is the backward error, `‖P(λ)x‖₂/Σ|λ|ⁱ‖Aᵢ‖₂`.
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
    let (n, count) = (a.order(), values.len());
    if !values.iter().all(|value| value.is_finite()) {
        return Err(Error::invalid("eigenvalue", "it is not finite"));
    }
    if count > n {
        let reason = format!("a matrix of order {n} does not have {count}");
        return Err(Error::invalid("eigenvalues", reason));
    }
    let _claim = run.budget.reserve(bytes::<C64>(n, count))?;
    let mut vectors = memory::zero_matrix(n, count)?;
    if count == 0 {
        return Ok(Eigenvectors { vectors, residuals: Vec::new() });
    }
    let (resolvent, _work) = Resolvent::new(a, count, run)?;
    let norm = tall::largest(&[a.entries.data()]).max(tall::largest(&[values]));
    let search = Search { resolvent: &resolvent, norm, seed: run.options.seed };
    let mut tasks: Vec<Task<'_>> = (0..)
        .zip(values)
        .zip(tall::columns_mut(&mut vectors))
        .map(|((number, &z), x)| Task { number, z, x })
        .collect();
    for (batch, tasks) in tasks.chunks_mut(BATCH * threads()).enumerate() {
        run.observe_values(batch * BATCH * threads())?;
        packing::map(tasks.iter_mut().collect(), |task| search.alone(task))
            .into_iter()
            .collect::<Result<()>>()?;
    }
    tasks.sort_by(|x, y| sort_key(x.z).total_cmp(&sort_key(y.z)));
    let mut groups = tasks.chunk_by_mut(|x, y| sort_key(y.z - x.z) <= NEAR * norm).peekable();
    while groups.peek().is_some() {
        run.observe_values(count)?;
        let some = groups.by_ref().take(BATCH * threads()).collect();
        packing::map(some, |group| search.set_apart(group)).into_iter().collect::<Result<()>>()?;
    }
    let mut vectors = resolvent.in_given_basis(vectors);
    let residuals = packing::map(
        tall::columns_mut(&mut vectors).into_iter().zip(values).collect(),
        |(x, &z)| {
            standardize(x);
            small::norm(&a.residual(z, x))
        },
    );
    match residuals.iter().all(|residual| residual.is_finite()) {
        true => Ok(Eigenvectors { vectors, residuals }),
        false => Err(Error::NoConvergence { what: "inverse iteration" }),
    }
}

/// A value, its number, and the place for its vector.
struct Task<'a> {
    number: usize,
    z: C64,
    x: &'a mut [C64],
}

struct Search<'a> {
    resolvent: &'a Resolvent<'a>,
    /// A lower bound on that of A.
    norm: f64,
    seed: u64,
}

impl Search<'_> {
    fn start(&self, task: &Task<'_>) -> Vec<C64> {
        let mut start = vec![C64::ZERO; task.x.len()];
        random::fill(&mut [&mut start], self.seed.wrapping_add(task.number as u64), 0, 0, 1.0);
        start
    }

    /// The best vector for z among the solutions at `shift` that are orthogonal to the `earlier` ones.
    fn best(
        &self,
        z: C64,
        shift: C64,
        start: &[C64],
        earlier: &[&[C64]],
    ) -> Result<Option<Vec<C64>>> {
        let basis = orthonormal(self.resolvent.subspace(shift, start), earlier);
        least_residual(&basis, &|x| self.resolvent.residual(z, x))
    }

    fn alone(&self, task: &mut Task<'_>) -> Result<()> {
        let x = self.best(task.z, task.z, &self.start(task), &[])?;
        task.x.copy_from_slice(&x.ok_or(Error::NoConvergence { what: "inverse iteration" })?);
        Ok(())
    }

    /// A defective value has fewer vectors than copies, and those that are left keep what they have.
    fn set_apart(&self, group: &mut [Task<'_>]) -> Result<()> {
        let mut is_apart = vec![true; group.len()];
        for at in 1..group.len() {
            let (before, [task, ..]) = group.split_at_mut(at) else { break };
            let (z, reach) = (task.z, NEAR * self.norm);
            let near =
                before.iter().zip(&is_apart).rev().take_while(|it| sort_key(z - it.0.z) <= reach);
            let near = near.filter(|(other, is_apart)| **is_apart && modulus(z - other.z) <= reach);
            let (earlier, values): (Vec<&[C64]>, Vec<C64>) =
                near.map(|it| (&*it.0.x, it.0.z)).unzip();
            if earlier.is_empty() {
                continue;
            }
            let residual = |x: &[C64]| small::norm(&self.resolvent.residual(z, x));
            let rounding =
                f64::EPSILON * (self.resolvent.size_along(task.x).min(self.norm) + modulus(z));
            let allowed = (4.0 * residual(task.x)).max(ROUNDINGS * rounding);
            let mut x = project_out(task.x.to_vec(), &earlier);
            let mut start = self.start(task);
            // Only at a repeated value is there another vector to look for.
            let is_repeated = values.iter().any(|other| modulus(z - other) <= allowed);
            for _ in 0..if is_repeated { TRIES } else { 0 } {
                if x.as_ref().is_some_and(|x| residual(x) <= allowed / 16.0) {
                    break;
                }
                x = self.best(z, z + OBLIQUE * ASIDE * rounding, &start, &earlier)?;
                start = x.clone().unwrap_or(start);
            }
            match x.filter(|x| residual(x) <= allowed) {
                Some(x) => task.x.copy_from_slice(&x),
                None => is_apart[at] = false,
            }
        }
        Ok(())
    }
}
