//! What only a whole set of eigenvalues can show.

use num_complex::Complex64 as C64;

pub(super) use crate::roots::Approximation;
use crate::roots::approximation::sort_key;
use crate::roots::conjugates;

/// Raises the errors in each cluster to its width.
///
/// A first-order estimate falls short by up to m at an eigenvalue of multiplicity m that rounding has
/// scattered. Its copies then lie within each other's errors.
pub(super) fn widen_clusters(estimates: &mut [Approximation]) {
    /// The copies stand on a ring, about 2π first-order errors apart.
    const REACH: f64 = 8.0;
    /// Scattered copies have condition numbers far above this. Those under it can be many and equal.
    const SENSITIVE: f64 = 1e3;
    let mut members: Vec<usize> = (0..estimates.len())
        .filter(|&i| estimates[i].error > SENSITIVE * estimates[i].backward)
        .collect();
    members.sort_by(|&i, &j| sort_key(estimates[i].value).total_cmp(&sort_key(estimates[j].value)));
    let mut is_taken = vec![false; members.len()];
    for first in 0..members.len() {
        if std::mem::replace(&mut is_taken[first], true) {
            continue;
        }
        let (mut cluster, mut next) = (vec![first], 0);
        while let Some(&at) = cluster.get(next) {
            let own = estimates[members[at]];
            let is_in_reach = |&other: &usize| {
                (sort_key(estimates[members[other]].value) - sort_key(own.value)).abs()
                    <= REACH * own.error
            };
            for other in (at + 1..members.len())
                .take_while(is_in_reach)
                .chain((0..at).rev().take_while(is_in_reach))
            {
                let theirs = estimates[members[other]];
                if !is_taken[other]
                    && (theirs.value - own.value).norm() <= REACH * own.error.min(theirs.error)
                {
                    is_taken[other] = true;
                    cluster.push(other);
                }
            }
            next += 1;
        }
        let center = cluster.iter().map(|&at| estimates[members[at]].value).sum::<C64>()
            / cluster.len() as f64;
        for &at in &cluster {
            let estimate = &mut estimates[members[at]];
            let distance = (estimate.value - center).norm();
            estimate.error += distance.min(cluster.len() as f64 * estimate.error);
        }
    }
}

/// Whether the values of a real matrix pair off within their errors, which they then do exactly.
pub(super) fn pair_conjugates(estimates: &mut [Approximation]) -> bool {
    conjugates::pair(estimates);
    estimates.iter().all(Approximation::has_converged)
}

/// Whether the values add up to the diagonal of A, within their errors. One that is lost or doubled
/// spoils that.
pub(super) fn match_trace(
    estimates: &[Approximation],
    diagonal: impl Iterator<Item = C64>,
) -> bool {
    let mut allowed: f64 = estimates.iter().map(|estimate| estimate.error).sum();
    let (mut sum, mut lost) = (C64::ZERO, C64::ZERO);
    for term in estimates.iter().map(|estimate| estimate.value).chain(diagonal.map(|entry| -entry))
    {
        // Kahan's summation.
        let (term, before) = (term - lost, sum);
        sum += term;
        lost = (sum - before) - term;
        allowed += 2.0 * f64::EPSILON * term.l1_norm();
    }
    sum.norm() <= allowed
}
