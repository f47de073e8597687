//! Errors for multiple roots, from the size of the pseudospectrum around them.
//!
//! A first-order estimate grows without bound as a point nears a defective eigenvalue, or one that a
//! rounding error has made so. The truth is the distance at which the errors could no longer put one.

use std::f64::consts::TAU;

use num_complex::Complex64 as C64;

use crate::eigen::approximation::{Approximation, sort_key};
use crate::kernel::jobs;

/// An error this many times the distance to the next root is past the reach of first order.
const CROWDED: f64 = 100.0;
/// Halvings of the range of the logarithm, which leave the radius uncertain by a factor under 2.
const BISECTIONS: usize = 6;
const DIRECTIONS: usize = 3;

/// Lowers the errors of crowded roots, to no less than `least`.
///
/// `noise_over_residual` gives the size of the errors over the least perturbation that makes a point an eigenvalue.
pub(super) fn sharpen(
    roots: &mut [Approximation],
    least: f64,
    noise_over_residual: &(dyn Fn(&[C64]) -> Vec<f64> + Sync),
) {
    let mut order: Vec<usize> = (0..roots.len()).collect();
    order.sort_unstable_by(|&i, &j| sort_key(roots[i].value).total_cmp(&sort_key(roots[j].value)));
    let is_crowded = |&at: &usize| {
        let (own, neighbours) =
            (roots[order[at]], [order.get(at.wrapping_sub(1)), order.get(at + 1)]);
        let is_near = |&j: &usize| {
            own.error > CROWDED * (roots[j].value - own.value).l1_norm().max(least / 8.0)
        };
        own.has_converged() && neighbours.into_iter().flatten().any(is_near)
    };
    let crowded: Vec<usize> = (0..roots.len()).filter(is_crowded).map(|at| order[at]).collect();
    let sharpened = jobs::map(crowded.clone(), |i| {
        let Approximation { value, error, condition } = roots[i];
        let (mut inside, mut outside, mut found) = (least, error.min(1.0 + value.l1_norm()), None);
        for _ in 0..BISECTIONS {
            let radius = (inside * outside).sqrt();
            let around = |j: usize| {
                value + C64::from_polar(radius, 0.5 + TAU * j as f64 / DIRECTIONS as f64)
            };
            if noise_over_residual(&std::array::from_fn::<_, DIRECTIONS, _>(around))
                .iter()
                .all(|&ratio| ratio <= 0.5)
            {
                (outside, found) = (radius, Some(radius));
            } else {
                inside = radius;
            }
        }
        let backward = if error < f64::MAX { error / condition } else { least };
        found.map_or(roots[i], |radius| Approximation::converged(value, radius, radius / backward))
    });
    crowded.into_iter().zip(sharpened).for_each(|(i, root)| roots[i] = root);
}
