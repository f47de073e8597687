//! Guesses for the roots of a polynomial from its Newton polygon, as Bini proposed.
//!
//! Each edge of the upper hull of the points `(j, log|aⱼ|)` stands for as many roots as it is wide,
//! with a modulus that its slope gives. The norms of matrix coefficients serve the same way.

use std::f64::consts::TAU;

use num_complex::Complex64 as C64;

use super::hessenberg::Hessenberg;

/// Radians by which the circles are turned, so that no guess is real and no two circles line up.
const TWIST: f64 = 0.7;

/// One guess for each eigenvalue, if the matrix is a companion matrix.
pub(super) fn guesses(form: &Hessenberg) -> Option<Vec<C64>> {
    let (n, m) = (form.matrix.order(), form.block);
    if (m..n).any(|i| form.matrix.slices(i).0.len() > 1) {
        return None;
    }
    // Scaling the subdiagonal to 1 multiplies each column by the entries above it in its chain.
    let mut scales = vec![0.0; n];
    (m..n).for_each(|j| scales[j] = scales[j - m] + form.pivot(j - m).norm().ln());
    let mut heights = vec![f64::NEG_INFINITY; n.div_ceil(m)];
    for (j, entry) in (0..m).flat_map(|i| form.matrix.row(i)) {
        heights[j / m] = heights[j / m].max(entry.norm().ln() + scales[j]);
    }

    let slope = |from: (usize, f64), to: (usize, f64)| (to.1 - from.1) / (to.0 - from.0) as f64;
    let mut hull = vec![(0, 0.0)];
    for point in (1..).zip(heights).filter(|point| point.1.is_finite()) {
        while matches!(hull[..], [.., before, last] if slope(before, last) <= slope(last, point)) {
            hull.pop();
        }
        hull.push(point);
    }
    let mut guesses = Vec::with_capacity(n);
    for (number, edge) in hull.windows(2).enumerate() {
        let (radius, count) = (slope(edge[0], edge[1]).exp(), n.min(m * edge[1].0) - m * edge[0].0);
        let angle = |i: usize| TAU * i as f64 / count as f64 + TWIST * (number + 1) as f64;
        guesses.extend((0..count).map(|i| C64::from_polar(radius, angle(i))));
    }
    (guesses.len() == n).then_some(guesses)
}
