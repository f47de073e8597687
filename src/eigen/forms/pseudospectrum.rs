//! True errors for the clusters of a backward stable solver, where condition numbers say too little.
//!
//! Its values are exact for a nearby problem. So a circle outside the pseudospectrum of that size holds as
//! many of them as true eigenvalues.

use std::f64::consts::TAU;

use nalgebra::DMatrix;
use num_complex::Complex64 as C64;

use crate::error::Result;
use crate::kernel::random;
use crate::roots::clusters;
use crate::roots::{Approximation, Evaluator, Sample};

/// No circle is clear whose radius is much under this many backward errors.
const LEAST_RADIUS: f64 = 4.0;

/// For each point, the least change of the problem that makes it an eigenvalue, over the backward error.
pub(crate) type Clearances<'a> = dyn Fn(&[C64]) -> Vec<f64> + Sync + 'a;

/// Entries of modulus 1 with no pattern, so that a solve with them shows the norm of the inverse.
pub(crate) fn right_side(n: usize) -> Vec<C64> {
    let mut turns = vec![0.0f64; n];
    random::fill(&mut [&mut turns], 0, 0, 0, 1.0);
    turns.into_iter().map(|turn| C64::cis(TAU * 100.0 * turn)).collect()
}

/// So many copies of it.
pub(crate) fn right_sides(n: usize, count: usize) -> DMatrix<C64> {
    DMatrix::from_vec(n, count, right_side(n).repeat(count))
}

/// Raises the errors in each cluster to cover it. The `nearby` problem has these eigenvalues.
pub(crate) fn cover(
    values: &mut [Approximation],
    nearby: &[C64],
    clearances: &Clearances<'_>,
    observe: &dyn Fn() -> Result<()>,
) -> Result<()> {
    let (mut nearby, mut groups) =
        (Nearby { values: nearby, clearances }, clusters::suspects(values));
    for it in &mut groups {
        it.radius = it.radius.max(LEAST_RADIUS * values[it.members[0]].backward);
    }
    let groups = clusters::count(&mut nearby, values, groups, observe)?;
    clusters::check_bystanders(&mut nearby, values, &groups)?;
    for cluster in &groups {
        cluster.cover(values);
        if !cluster.is_settled() {
            cluster.members.iter().for_each(|&i| values[i].error = f64::MAX);
        }
    }
    Ok(())
}

/// The characteristic polynomial of the nearby problem.
struct Nearby<'a> {
    values: &'a [C64],
    clearances: &'a Clearances<'a>,
}

impl Evaluator for Nearby<'_> {
    fn cost(&self) -> usize {
        self.values.len().pow(2)
    }

    fn sample(&self, points: &[C64], samples: &mut [Sample]) {
        for ((sample, &z), residual) in
            samples.iter_mut().zip(points).zip((self.clearances)(points))
        {
            let slope: C64 = self.values.iter().map(|it| (z - it).finv()).sum();
            *sample = Sample { residual, ..Sample::far(slope.finv()) };
        }
    }
}
