//! Symmetry that a diagonal similarity or rounding errors hide.

use num_complex::Complex64 as C64;

use super::matrix::Matrix;
use super::wide::Wide;
use crate::roots::approximation::modulus;

/// A similarity that spans fewer binary digits than this gains too little.
const LEAST_SPREAD: i64 = 8;
/// The roundings by which two mirrored entries may differ.
const ROUNDINGS: f64 = 16.0;

/// The similar matrix whose mirrored entries have equal moduli, if there is one and it is far from A.
///
/// A chain with unequal hops has condition numbers that grow exponentially with its length. Yet each of
/// its rows is as long as its column, so Osborne's balancing leaves it as it is.
pub(super) fn evened(a: &Matrix) -> Option<Matrix> {
    a.iter().find(|&(i, j, entry)| entry.norm_sqr() != a.get(j, i).norm_sqr())?;
    // The squares of the similarity, as quotients: dⱼ²/dᵢ² = |aⱼᵢ|/|aᵢⱼ| along a spanning tree.
    let mut squares: Vec<Option<[Wide; 2]>> = vec![None; a.order()];
    let (mut pending, mut least, mut most) = (vec![0], 0, 0);
    *squares.first_mut()? = Some([Wide::ONE; 2]);
    while let Some(i) = pending.pop() {
        let [above, below] = squares[i]?;
        for (j, entry) in a.row(i).filter(|entry| entry.0 != i) {
            let mirror = modulus(*a.entries.get(j, i)?);
            let next = [above.times(mirror.into()), below.times(modulus(entry).into())];
            let Some(known) = squares[j] else {
                let digits = (next[0].exponent() - next[1].exponent()) / 2;
                (squares[j], least, most) = (Some(next), digits.min(least), digits.max(most));
                pending.push(j);
                continue;
            };
            let mismatch = next[0].over(known[0]) / next[1].over(known[1]) - 1.0;
            (mismatch.l1_norm() <= 4.0 * f64::EPSILON).then_some(())?;
        }
    }
    (most - least >= LEAST_SPREAD && squares.iter().all(Option::is_some)).then(|| {
        a.map(|i, j, entry| match a.entries.get(j, i).filter(|_| i != j) {
            Some(&mirror) => {
                entry / modulus(entry) * (modulus(entry).sqrt() * modulus(mirror).sqrt())
            }
            None => entry,
        })
    })
}

/// Whether mirrored entries differ only by roundings of the smaller of their rows.
pub(super) fn is_hermitian(a: &Matrix) -> bool {
    let size = |i: usize| a.row(i).map(|entry| entry.1.l1_norm()).fold(0.0, f64::max);
    let sizes: Vec<f64> = (0..a.order()).map(size).collect();
    a.iter().all(|(i, j, entry)| {
        let mirror = a.entries.get(j, i).copied().unwrap_or(C64::ZERO);
        (entry - mirror.conj()).l1_norm() <= ROUNDINGS * f64::EPSILON * sizes[i].min(sizes[j])
    })
}
