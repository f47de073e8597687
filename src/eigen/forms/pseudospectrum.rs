//! True errors for the dense solver's clusters, where condition numbers one by one say too little.
//!
//! Its values are exact for a nearby matrix. So a circle outside the pseudospectrum of that size holds as
//! many of them as true eigenvalues.

use std::f64::consts::TAU;

use nalgebra::DMatrix;
use num_complex::Complex64 as C64;

use crate::error::Result;
use crate::kernel::eigen::dense::Decomposition;
use crate::kernel::eigen::elimination::invert;
use crate::kernel::eigen::hessenberg::Reduced;
use crate::kernel::eigen::{inner, length};
use crate::kernel::random;
use crate::roots::approximation::modulus;
use crate::roots::clusters::{self, Cluster};
use crate::roots::{Approximation, Evaluator, Sample};

/// The vectors of a larger cluster are seldom independent enough to be worth asking.
const FEW: usize = 8;
/// Their bound is taken unless it is this many times the cluster's own size.
const LOOSE: f64 = 1e4;

/// Entries of modulus 1 with no pattern, so that a solve with them shows the norm of the inverse.
pub(super) fn right_side(n: usize) -> Vec<C64> {
    let mut turns = vec![0.0f64; n];
    random::fill(&mut [&mut turns], 0, 0, 0, 1.0);
    turns.into_iter().map(|turn| C64::cis(TAU * 100.0 * turn)).collect()
}

/// Raises the errors in each cluster to cover it. `matrix` makes the one that was decomposed.
pub(super) fn cover(
    values: &mut [Approximation],
    found: &Decomposition,
    matrix: &dyn Fn() -> Result<DMatrix<C64>>,
    observe: &dyn Fn() -> Result<()>,
) -> Result<()> {
    let mut groups = clusters::merge(clusters::suspects(values), values);
    for cluster in &mut groups {
        bound_by_vectors(cluster, values, found)
            .into_iter()
            .for_each(|radius| cluster.settle(radius));
    }
    groups = clusters::merge(groups, values);
    if !groups.iter().all(Cluster::is_settled) {
        let backward = values.iter().map(|value| value.backward).fold(0.0, f64::max);
        let (form, right_side) = (Reduced::new(matrix()?, false)?, right_side(values.len()));
        let points = values.iter().map(|it| it.value).collect();
        let mut nearby = Nearby { form, right_side, values: points, backward };
        groups = clusters::count(&mut nearby, values, groups, observe)?;
        clusters::check_bystanders(&mut nearby, values, &groups)?;
    }
    for cluster in &groups {
        cluster.cover(values);
        if !cluster.is_settled() {
            cluster.members.iter().for_each(|&i| values[i].error = f64::MAX);
        }
    }
    Ok(())
}

/// Bauer and Fike's bound within the cluster's invariant subspace, whose condition is `‖(Y*X)⁻¹‖`.
fn bound_by_vectors(
    cluster: &Cluster,
    values: &[Approximation],
    found: &Decomposition,
) -> Option<f64> {
    let m = Some(cluster.members.len()).filter(|&m| m <= FEW)?;
    let vectors: Vec<[Vec<C64>; 2]> = cluster.members.iter().map(|&j| found.vectors(j)).collect();
    let mut gram: Vec<C64> =
        (0..m * m).map(|at| inner(&vectors[at / m][1], &vectors[at % m][0])).collect();
    invert(&mut gram, m, &mut Vec::new());
    let members = cluster.members.iter().map(|&i| values[i]);
    let backward = members.clone().map(|it| it.backward).fold(0.0, f64::max);
    let spread = members.map(|it| modulus(it.value - cluster.center)).fold(0.0, f64::max);
    let radius = spread + (m as f64).sqrt() * length(&gram) * backward;
    let inside =
        values.iter().filter(|it| modulus(it.value - cluster.center) <= 2.0 * radius).count();
    (radius <= LOOSE * (spread + backward) && inside == m).then_some(radius)
}

/// The characteristic polynomial of the nearby matrix.
struct Nearby {
    form: Reduced,
    right_side: Vec<C64>,
    values: Vec<C64>,
    backward: f64,
}

impl Evaluator for Nearby {
    fn cost(&self) -> usize {
        4 * self.values.len().pow(2)
    }

    fn sample(&self, points: &[C64], samples: &mut [Sample]) {
        for (sample, &z) in samples.iter_mut().zip(points) {
            let mut x = self.right_side.clone();
            let smallest_singular_value = self.form.solve(z, &mut x) / length(&x);
            let slope: C64 = self.values.iter().map(|it| (z - it).finv()).sum();
            *sample = Sample {
                residual: smallest_singular_value / self.backward,
                ..Sample::far(slope.finv())
            };
        }
    }
}
