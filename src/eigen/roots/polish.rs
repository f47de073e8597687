//! Refines eigenvalues on A's own entries, where A is a Hessenberg matrix in some order.
//!
//! Hyman's method finds `det(A − zI)` as if each entry had a small relative error. No scaling of the
//! rows and columns changes what that does, so the values are as good as after any balancing.

use num_complex::Complex64 as C64;

use super::aberth::{self, Sample};
use crate::eigen::call::Call;
use crate::eigen::estimate::Estimate;
use crate::eigen::matrix::Matrix;
use crate::error::Result;
use crate::kernel::eigen::hyman::{Hessenberg, LANES, Wide};

/// The first indices that are tried, from each end. A companion matrix offers two.
const CANDIDATES: usize = 4;

/// A, reordered to upper Hessenberg form and divided by `unit`.
pub(in crate::eigen) struct Polisher {
    matrix: Hessenberg,
    flipped: Hessenberg,
    unit: f64,
}

impl Polisher {
    /// For an irreducible A. `unit` is a power of two near the largest eigenvalue.
    pub(in crate::eigen) fn new(a: &Matrix, unit: f64) -> Option<Self> {
        let n = a.order();
        if a.entries.nnz() > n * (n + 3) / 2 {
            return None;
        }
        let transpose = a.transpose();
        let reversed = |order: Vec<usize>| order.into_iter().rev().collect::<Vec<_>>();
        let order = chain(&transpose).or_else(|| chain(a).map(reversed))?;
        let matrix = hessenberg(a, &order, unit)?;
        Some(Self { matrix, flipped: hessenberg(&transpose, &reversed(order), unit)?, unit })
    }

    /// The most bytes that polishing takes.
    pub(in crate::eigen) fn bytes(a: &Matrix, threads: usize) -> usize {
        3 * a.bytes() + 2 * threads * (a.order() + 1) * size_of::<Wide>()
    }

    /// Iterates on the `roots` that have not converged.
    pub(in crate::eigen) fn polish(&self, roots: &mut [Estimate], call: &Call<'_>) -> Result<()> {
        roots.iter_mut().for_each(|root| *root = root.times(1.0 / self.unit));
        aberth::iterate(&|points| self.sample(points), roots, call)?;
        roots.iter_mut().for_each(|root| *root = root.times(self.unit));
        Ok(())
    }

    fn sample(&self, points: &[C64]) -> Vec<Sample> {
        let mut work = vec![Wide::default(); 2 * self.matrix.order() + 2];
        let mut samples = Vec::with_capacity(points.len());
        for points in points.chunks(LANES) {
            let lanes = std::array::from_fn(|lane| points[lane.min(points.len() - 1)]);
            for (&z, value) in
                points.iter().zip(self.matrix.evaluate(&self.flipped, &lanes, &mut work))
            {
                let (step, noise) =
                    (value.newton.norm(), f64::EPSILON * (value.sensitivity + z.l1_norm()));
                let root = (step <= noise).then(|| {
                    Estimate::converged(z, step + 2.0 * noise, value.sensitivity / z.norm())
                });
                samples.push(Sample { newton: value.newton, root });
            }
        }
        samples
    }
}

/// An order in which each row has exactly one entry in a later column, and that is the next one.
fn chain(a: &Matrix) -> Option<Vec<usize>> {
    let n = a.order();
    let firsts: Vec<usize> =
        (0..n).filter(|&i| a.row(i).filter(|entry| entry.0 != i).count() == 1).collect();
    let follow = |&first: &usize| {
        let (mut order, mut is_placed) = (vec![first], vec![false; n]);
        while order.len() < n {
            let last = order[order.len() - 1];
            is_placed[last] = true;
            let mut later = a.row(last).filter(|entry| !is_placed[entry.0]);
            order.push(later.next().filter(|_| later.next().is_none())?.0);
        }
        Some(order)
    };
    firsts.iter().take(CANDIDATES).chain(firsts.iter().rev().take(CANDIDATES)).find_map(follow)
}

/// `None` if an entry of the subdiagonal is too small to divide by.
fn hessenberg(a: &Matrix, order: &[usize], unit: f64) -> Option<Hessenberg> {
    let mut places = vec![0; order.len()];
    order.iter().enumerate().for_each(|(place, &index)| places[index] = place);
    let mut matrix =
        Hessenberg { starts: vec![0], upper: Vec::new(), pivots: vec![C64::ONE; order.len()] };
    for (i, &index) in order.iter().enumerate() {
        for (j, entry) in a.row(index).map(|(j, entry)| (places[j], entry / unit)) {
            if j < i {
                matrix.pivots[i] = -entry.finv();
            } else {
                matrix.upper.push((j, entry));
            }
        }
        matrix.starts.push(matrix.upper.len());
    }
    matrix.pivots.iter().all(|pivot| pivot.is_finite()).then_some(matrix)
}
