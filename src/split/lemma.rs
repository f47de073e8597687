//! The paper's two 2×2 lemmas: deviations in, small factors out.
//!
//! Both take one deviation of each sign and give `g = (up, down)`, `b = (up, −down)`. They differ
//! only in the weights, and in both the two columns have the same norm.

use nalgebra::DMatrix;

use crate::scalar::Scalar;
use crate::structure::Inertia;
use crate::structure::Structure;

/// The weights for which `(g bᵀ + b gᵀ)/2 = diag(above, below)`, where `above ≥ 0 ≥ below`.
fn hermitian_pair(above: f64, below: f64) -> (f64, f64) {
    (above.sqrt(), (-below).sqrt())
}

/// The weights for which `diag(σ₁, σ₂) − g bᵀ` is a rotation, where `σ₁ = 1 + above ≥ 1` and
/// `σ₂ = 1 + below` lies in `[0, 1]`.
fn unitary_pair(above: f64, below: f64) -> (f64, f64) {
    // weight² = |σ² − 1|/(σ₁ + σ₂). Dividing first keeps it from overflowing.
    let sum = (1.0 + above) + (1.0 + below);
    let weight = |deviation: f64| ((2.0 + deviation) / sum * deviation.abs()).sqrt();
    (weight(above), weight(below))
}

/// The weights `(up, down)` for one deviation of each sign, either of which may be 0.
pub(crate) fn weights(structure: Structure, above: f64, below: f64) -> (f64, f64) {
    if structure == Structure::Unitary {
        unitary_pair(above, below)
    } else {
        hermitian_pair(above, below)
    }
}

/// G and B of least rank from nonzero `deviations` in descending order and their vectors.
///
/// The outermost deviation of each sign make the first column, the next two the second, and so on.
/// One without a partner is paired with 0.
pub(crate) fn factors<W: Scalar>(
    structure: Structure,
    deviations: &[f64],
    left: &DMatrix<W>,
    right: &DMatrix<W>,
) -> (DMatrix<W>, DMatrix<W>) {
    let Inertia { plus, minus } = Inertia::of(deviations, 0.0);
    let mut g = DMatrix::zeros(left.nrows(), plus.max(minus));
    let mut b = DMatrix::zeros(right.nrows(), plus.max(minus));
    for top in 0..plus.max(minus) {
        let bottom = deviations.len() - 1 - top;
        let above = if top < plus { deviations[top] } else { 0.0 };
        let below = if top < minus { deviations[bottom] } else { 0.0 };
        let (up, down) = weights(structure, above, below);
        g.set_column(
            top,
            &left.column(top).zip_map(&left.column(bottom), |x, y| x.times(up) + y.times(down)),
        );
        b.set_column(
            top,
            &right.column(top).zip_map(&right.column(bottom), |x, y| x.times(up) - y.times(down)),
        );
    }
    (g, b)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn update(structure: Structure, deviations: &[f64]) -> (DMatrix<f64>, usize) {
        let identity = DMatrix::<f64>::identity(deviations.len(), deviations.len());
        let (g, b) = factors(structure, deviations, &identity, &identity);
        for (g, b) in g.column_iter().zip(b.column_iter()) {
            assert_eq!(g.norm(), b.norm());
        }
        (&g * b.transpose(), g.ncols())
    }

    /// Descending deviations from the exponents of the positive and of the negative ones.
    fn deviations(above: &[f64], below: &[f64]) -> Vec<f64> {
        let mut all: Vec<f64> = above
            .iter()
            .map(|e| 10f64.powf(*e))
            .chain(below.iter().map(|e| -(10f64.powf(*e))))
            .collect();
        all.sort_by(|a, b| b.total_cmp(a));
        all
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn the_symmetric_part_of_the_update_holds_the_deviations(
            above in prop::collection::vec(-150.0..150.0, 0..5),
            below in prop::collection::vec(-150.0..150.0, 0..5),
        ) {
            let values = deviations(&above, &below);
            let (update, rank) = update(Structure::Hermitian, &values);
            prop_assert_eq!(rank, above.len().max(below.len()));
            for i in 0..values.len() {
                for j in 0..values.len() {
                    let wanted = if i == j { values[i] } else { 0.0 };
                    let found = (update[(i, j)] + update[(j, i)]) / 2.0;
                    prop_assert!((found - wanted).abs() <= 2.0 * f64::EPSILON * wanted.abs());
                }
            }
        }

        #[test]
        fn what_the_update_leaves_is_orthogonal(
            above in prop::collection::vec(-15.0..8.0, 0..5),
            below in prop::collection::vec(prop_oneof![-15.0..0.0, Just(0.0)], 0..5),
        ) {
            let values = deviations(&above, &below);
            let (update, rank) = update(Structure::Unitary, &values);
            prop_assert_eq!(rank, above.len().max(below.len()));
            let n = values.len();
            let q = DMatrix::from_fn(n, n, |i, j| if i == j { 1.0 + values[i] } else { 0.0 }) - update;
            let scale = values.iter().fold(1.0f64, |most, value| most.max(1.0 + value));
            prop_assert!((q.transpose() * &q - DMatrix::identity(n, n)).amax() <= 8.0 * f64::EPSILON * scale);
        }
    }

    #[test]
    fn a_vast_singular_value_does_not_overflow() {
        let (up, down) = unitary_pair(1e300, -0.5);
        assert!((up / 1e150 - 1.0).abs() < 1e-15 && (down * down / 0.75e-300 - 1.0).abs() < 1e-15);
    }
}
