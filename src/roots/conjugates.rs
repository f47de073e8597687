//! Makes the roots of a real problem real, or the exact conjugates of each other.

use num_complex::Complex64 as C64;

use super::approximation::{Approximation, modulus, nearest, sort_key};

/// The better value of a pair gives both, since a mean could have a larger backward error.
///
/// A value with no partner within the errors no longer counts as converged. The order changes.
pub(crate) fn pair(roots: &mut [Approximation]) {
    let key = |root: &Approximation| sort_key(C64::new(root.value.re, root.value.im.abs()));
    roots.sort_unstable_by(|a, b| key(a).total_cmp(&key(b)));
    let keys: Vec<f64> = roots.iter().map(key).collect();
    let mut by_error: Vec<(f64, usize)> = roots.iter().map(|root| root.error).zip(0..).collect();
    by_error.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut is_settled = vec![false; roots.len()];
    for (_, i) in by_error {
        let own = roots[i];
        if std::mem::replace(&mut is_settled[i], true) || !own.has_converged() {
            continue;
        }
        let offer = |j: usize| {
            let distance = modulus(roots[j].value.conj() - own.value);
            (distance <= 2.0 * (own.error + roots[j].error)).then_some(distance)
        };
        let to_axis = offer(i);
        let reach = to_axis.map_or(f64::INFINITY, f64::next_down);
        match nearest(&keys, i, reach, |j| offer(j).filter(|_| !is_settled[j])) {
            Some((j, _)) => {
                (roots[j], is_settled[j]) = (Approximation { value: own.value.conj(), ..own }, true)
            }
            None => match to_axis {
                Some(distance) => {
                    let error = own.error + distance / 2.0;
                    roots[i] = Approximation::converged(own.value.re.into(), error, own.backward);
                }
                None => roots[i] = Approximation::guess(own.value),
            },
        }
    }
}
