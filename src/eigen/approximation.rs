//! An eigenvalue with its error, and what only a whole set of them can show.

use num_complex::Complex64 as C64;

#[derive(Clone, Copy, Debug)]
pub(super) struct Approximation {
    pub(super) value: C64,
    /// Infinite until the value has converged.
    pub(super) error: f64,
    /// The error over the backward error.
    pub(super) condition: f64,
}

impl Approximation {
    pub(super) fn guess(value: C64) -> Self {
        Self { value, error: f64::INFINITY, condition: 1.0 }
    }

    /// At a defective eigenvalue the error and the condition number may be infinite or NaN.
    pub(super) fn converged(value: C64, error: f64, condition: f64) -> Self {
        Self { value, error: error.min(f64::MAX), condition: condition.max(1.0) }
    }

    pub(super) fn has_converged(&self) -> bool {
        self.error.is_finite()
    }

    pub(super) fn times(self, factor: f64) -> Self {
        let error =
            if self.has_converged() { (self.error * factor).min(f64::MAX) } else { self.error };
        Self { value: self.value * factor, error, ..self }
    }
}

/// A coordinate along a direction in which no common spectrum is aligned. It shrinks no distance by
/// much, and stretches none.
pub(super) fn sort_key(z: C64) -> f64 {
    0.8 * z.re + 0.6 * z.im
}

/// Raises the errors in each cluster to its width.
///
/// A first-order estimate falls short by up to m at an eigenvalue of multiplicity m that rounding has
/// scattered. Its copies then lie within each other's errors.
pub(super) fn widen_clusters(estimates: &mut [Approximation]) {
    /// The copies stand on a ring, about 2π first-order errors apart.
    const REACH: f64 = 8.0;
    /// Scattered copies have condition numbers far above this. Those under it can be many and equal.
    const SENSITIVE: f64 = 1e3;
    let mut members: Vec<usize> =
        (0..estimates.len()).filter(|&i| estimates[i].condition > SENSITIVE).collect();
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

/// Makes each eigenvalue of a real matrix real, or the exact conjugate of another.
///
/// The better value of a pair gives both, since a mean could have a larger backward error. Returns
/// false if a value has no partner within the errors.
pub(super) fn pair_conjugates(estimates: &mut [Approximation]) -> bool {
    estimates.sort_by(|a, b| conjugate_sort_key(a).total_cmp(&conjugate_sort_key(b)));
    let mut is_settled = vec![false; estimates.len()];
    let mut by_error: Vec<usize> = (0..estimates.len()).collect();
    by_error.sort_by(|&i, &j| estimates[i].error.total_cmp(&estimates[j].error));
    for i in by_error {
        if std::mem::replace(&mut is_settled[i], true) {
            continue;
        }
        let own = estimates[i];
        let Some((partner, distance)) = partner(estimates, &is_settled, i) else { return false };
        is_settled[partner] = true;
        estimates[partner] = if partner == i {
            Approximation { value: own.value.re.into(), error: own.error + distance / 2.0, ..own }
        } else {
            let error = estimates[partner].error.min(own.error + distance);
            Approximation { value: own.value.conj(), error, ..own }
        };
    }
    true
}

/// A coordinate that a value shares with its conjugate.
fn conjugate_sort_key(estimate: &Approximation) -> f64 {
    sort_key(C64::new(estimate.value.re, estimate.value.im.abs()))
}

/// The value that could be the conjugate of number `i` and is nearest to it, with its distance.
fn partner(estimates: &[Approximation], is_settled: &[bool], i: usize) -> Option<(usize, f64)> {
    let own = estimates[i];
    let offer = |j: usize| {
        let distance = (estimates[j].value.conj() - own.value).norm();
        (distance <= 2.0 * (own.error + estimates[j].error)).then_some((j, distance))
    };
    let mut best = offer(i);
    // Both sides are searched together, so a near partner on either ends the search.
    for step in 1..estimates.len() {
        let reach = best.map_or(f64::INFINITY, |best| best.1);
        let is_in_reach = |&j: &usize| {
            estimates.get(j).is_some_and(|other| {
                (conjugate_sort_key(other) - conjugate_sort_key(&own)).abs() < reach
            })
        };
        let mut neighbours =
            [i + step, i.wrapping_sub(step)].into_iter().filter(is_in_reach).peekable();
        if neighbours.peek().is_none() {
            break;
        }
        let offers = neighbours.filter(|&j| !is_settled[j]).filter_map(offer);
        best = best.into_iter().chain(offers).min_by(|a, b| a.1.total_cmp(&b.1));
    }
    best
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
