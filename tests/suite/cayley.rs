//! The Cayley transform, against its definition and faer's decompositions.

use faer::Mat;
use plusrank::cayley::{Image, Map};
use plusrank::gallery::{self, Random};
use plusrank::nalgebra::DMatrix;
use plusrank::num_complex::{Complex32, Complex64, c64};
use plusrank::sprs::CsMat;
use plusrank::{Error, Options, Scalar, Structure};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

type Dense = DMatrix<Complex64>;

fn wide<T: Scalar>(a: &DMatrix<T>) -> Dense {
    a.map(|x| x.cast())
}

fn identity(n: usize) -> Dense {
    Dense::identity(n, n)
}

fn singular_values(a: &Dense) -> Vec<f64> {
    Mat::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)]).singular_values().unwrap()
}

fn norm(a: &Dense) -> f64 {
    singular_values(a)[0]
}

/// The 2-norm distance from `a` to the structure.
fn distance(a: &Dense, structure: Structure) -> f64 {
    match structure {
        Structure::Hermitian => norm(&(a - a.adjoint())) / 2.0,
        Structure::SkewHermitian => norm(&(a + a.adjoint())) / 2.0,
        _ => singular_values(a).iter().fold(0.0, |most, sigma| most.max((sigma - 1.0).abs())),
    }
}

/// The distance to the structure that the carried split leaves.
fn carried_error<C: Scalar, T: Scalar>(image: &Image<C>, g: &DMatrix<T>, b: &DMatrix<T>) -> f64 {
    let (new_g, new_b) = image.carry(g, b).unwrap();
    assert_eq!((new_g.shape(), new_b.shape()), (g.shape(), b.shape()));
    distance(&(wide(image.matrix()) - wide(&new_g) * wide(&new_b).adjoint()), image.structure())
}

/// A matrix of the structure plus `GB*`, where G and B have norms near `√size`.
fn planted<T: Scalar>(
    structure: Structure,
    (n, k): (usize, usize),
    size: f64,
    seed: u64,
) -> [DMatrix<T>; 3] {
    let mut random = Random::new(seed);
    let mut unitary = || random.unitary_plus::<T>(n, n, 1.0).unwrap();
    let (x, g, b) = (unitary(), unitary(), unitary());
    let [g, b] = [g, b].map(|x| x.columns(0, k).map(|x| x.times(size.sqrt() / 2.0)));
    let base = match structure {
        Structure::Hermitian => &x + x.adjoint(),
        Structure::SkewHermitian => &x - x.adjoint(),
        _ => random.unitary_plus(n, 0, 1.0).unwrap(),
    };
    [base + &g * b.adjoint(), g, b]
}

/// Each map with its structure and its ω.
fn maps() -> [(Map, Structure, Complex64); 2] {
    [
        (Map::hermitian(), Structure::Hermitian, Complex64::I),
        (Map::skew_hermitian(), Structure::SkewHermitian, Complex64::ONE),
    ]
}

fn check_both_directions<T: Scalar>(shape: (usize, usize), s: f64, angle: f64, seed: u64) {
    let (one, xi) = (identity(shape.0), Complex64::cis(angle));
    for (map, structure, omega) in maps() {
        let (map, shift) = (map.scale(s).rotation(3.0 * xi), &one * (s * omega));

        let [a, g, b] = planted::<T>(structure, shape, 1.0, seed);
        let image = map.transform(&a).unwrap();
        let (a, u) = (wide(&a), wide(image.matrix()));
        let noise = 16.0 * T::EPSILON * image.condition();
        assert!(norm(&(&u * xi * (&a + &shift) - (&a - &shift))) <= noise * (norm(&a) + s));
        assert!(carried_error(&image, &g, &b) <= noise * norm(&u).max(1.0 / s));
        let back = map.inverse(image.matrix()).unwrap();
        let error = norm(&(wide(back.matrix()) - &a));
        assert!(error <= noise * back.condition() * (norm(&a) + s));

        let [u, g, b] = planted::<T>(Structure::Unitary, shape, 1.0, seed);
        let image = map.inverse(&u).unwrap();
        let (v, a) = (wide(&u) * xi, wide(image.matrix()));
        let noise = 16.0 * T::EPSILON * image.condition() * (norm(&a) + s);
        assert_eq!(image.structure(), structure);
        assert!(norm(&(&a * (&one - &v) - &shift * (&one + &v))) <= noise);
        assert!(carried_error(&image, &g, &b) <= noise);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 32, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn both_directions_meet_their_definitions_and_carry_a_split(
        n in 1usize..24, k in 0usize..5, s in 0.2..5.0, angle in 0.1..3.0, seed: u64,
    ) {
        let shape = (n, k.min(n));
        check_both_directions::<f64>(shape, s, angle, seed);
        check_both_directions::<f32>(shape, s, angle, seed);
        check_both_directions::<Complex64>(shape, s, angle, seed);
        check_both_directions::<Complex32>(shape, s, angle, seed);
    }
}

#[test]
fn the_counts_of_deviations_are_kept() {
    let a = gallery::helmholtz::<Complex64>(6).unwrap();
    let u = Map::hermitian().transform(&a).unwrap().into_matrix();
    // All 6 deviations are negative, and the lower half-plane goes outside the circle.
    let sigma = singular_values(&u);
    assert!(sigma[5] > 1.01 && sigma[6..].iter().all(|sigma| (sigma - 1.0).abs() < 1e-13));
}

#[test]
fn a_large_update_costs_only_its_own_rounding_errors() {
    for size in [1e4, 1e8] {
        let [a, g, b] = planted::<Complex64>(Structure::Hermitian, (30, 3), size, 1);
        let error = carried_error(&Map::hermitian().transform(&a).unwrap(), &g, &b);
        assert!(error < 100.0 * f64::EPSILON * size, "{error:e}");

        let [u, g, b] = planted::<Complex64>(Structure::Unitary, (30, 3), size, 1);
        let image = Map::hermitian().rotated_for(&u).unwrap().inverse(&u).unwrap();
        let (error, growth) = (carried_error(&image, &g, &b), norm(image.matrix()).powi(2));
        assert!(error < 4.0 * f64::EPSILON * size * growth, "{error:e}");
    }
}

#[test]
fn a_split_is_carried_although_its_unitary_part_is_at_the_pole() {
    // x⁸ − 3 is the cyclic shift, which has the eigenvalue 1, plus 2 e₁e₈ᵀ.
    let u = gallery::companion::<f64>(&[-3.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0]).unwrap();
    let column = |row, value: f64| CsMat::new_csc((8, 1), vec![0, 1], vec![row], vec![value]);
    let image = Map::hermitian().inverse(&u).unwrap();
    let (g, b) = image.carry(&column(0, 2e200), &column(7, 1e-200)).unwrap();
    assert!(distance(&(image.matrix() - &g * b.adjoint()), Structure::Hermitian) < 1e-14);
    assert!((g.norm() / b.norm() - 1.0).abs() < 1e-14);
}

#[test]
fn a_matching_scale_makes_the_size_of_the_matrix_irrelevant() {
    let [a, g, b] = planted::<f64>(Structure::Hermitian, (12, 2), 1.0, 2);
    let expected = Map::hermitian().transform(&a).unwrap().into_matrix();
    for size in [1e-200, 1e200] {
        let map = Map::hermitian().scale(size);
        let image = map.transform(&(&a * size)).unwrap();
        assert!(norm(&(image.matrix() - &expected)) < 1e-14);
        assert!(carried_error(&image, &(&g * size), &b) < 1e-14);

        let (unitary_g, unitary_b) = image.carry(&(&g * size), &b).unwrap();
        let back = map.inverse(image.matrix()).unwrap();
        let (g, b) = back.carry(&unitary_g, &unitary_b).unwrap();
        let rest = (back.matrix() - g * b.adjoint()).unscale(size);
        assert!(distance(&rest, Structure::Hermitian) < 1e-13);
    }
    let unscaled = Map::hermitian().transform(&(&a * 1e200)).unwrap().carry(&(&g * 1e200), &b);
    assert!(matches!(unscaled, Err(Error::InvalidArgument { name: "scale", .. })));
}

#[track_caller]
fn pole_of<T: std::fmt::Debug>(result: plusrank::Result<T>) -> Complex64 {
    match result {
        Err(Error::AtPole { pole, condition, .. }) if condition > 1e6 => pole,
        other => panic!("{other:?}"),
    }
}

#[test]
fn the_poles_are_where_the_formulas_put_them() {
    let scalar = |z: Complex64| identity(3) * z;
    assert_eq!(pole_of(Map::hermitian().transform(&scalar(-Complex64::I))), -Complex64::I);
    assert_eq!(pole_of(Map::skew_hermitian().transform(&-identity(3))), -Complex64::ONE);
    assert_eq!(pole_of(Map::hermitian().inverse(&identity(3))), Complex64::ONE);
    assert_eq!(Map::hermitian().inverse(&-identity(3)).unwrap().matrix().norm(), 0.0);
    // A − pI is perfectly conditioned here, and nothing but rounding error.
    pole_of(Map::hermitian().inverse(&scalar(c64(1.0 + f64::EPSILON, 0.0))));
    assert!(Map::hermitian().scale(2.0).transform(&scalar(-Complex64::I)).is_ok());
}

#[test]
fn a_pole_is_found_that_no_pivot_shows() {
    // I − U is unit upper triangular with −1 above the diagonal: its inverse reaches 2⁵⁸.
    let u = DMatrix::from_fn(60, 60, |i, j| f64::from(i < j));
    pole_of(Map::hermitian().inverse(&u));
    assert!(Map::hermitian().rotated_for(&u).unwrap().inverse(&u).unwrap().condition() < 1e4);
}

#[test]
fn a_pole_is_judged_in_the_precision_of_the_input() {
    let q = Random::new(3).unitary_plus::<f64>(40, 0, 1.0).unwrap();
    let with_eigenvalue = |first: f64| {
        let diagonal = |i, j| {
            if i != j {
                0.0
            } else if i == 0 {
                first
            } else {
                -1.0
            }
        };
        &q * DMatrix::from_fn(40, 40, diagonal) * q.transpose()
    };
    pole_of(Map::hermitian().inverse(&with_eigenvalue(1.0)));
    let near = with_eigenvalue(1.0 - 1e-9);
    assert!((1e9..1e11).contains(&Map::hermitian().inverse(&near).unwrap().condition()));
    pole_of(Map::hermitian().inverse(&near.map(|x| x as f32)));
}

#[test]
fn the_rotation_finds_room_between_the_roots_of_unity() {
    for n in [1, 2, 7, 64, 120] {
        let shift = DMatrix::from_fn(n, n, |i, j| f64::from(i == (j + 1) % n));
        pole_of(Map::hermitian().inverse(&shift));
        let map = Map::hermitian().rotated_for(&shift).unwrap();
        // The pole's n-th power is 1 on a root, and −1 midway between two.
        assert!(map.inverse_pole().powu(n as u32).re < 0.0, "{n}");
        let h = map.inverse(&shift).unwrap().into_matrix();
        assert!(distance(&h, Structure::Hermitian) < 1e-12 * norm(&h));
    }
}

#[test]
fn the_rotation_fails_when_the_whole_circle_is_at_the_pole() {
    let u = DMatrix::from_fn(30, 30, |i, j| if i + 1 == j { 100.0 } else { 0.0 });
    pole_of(Map::hermitian().rotated_for(&u));
}

#[test]
fn a_found_split_is_carried() {
    let u = Random::new(4).pentadiagonal_fiedler::<f64>(20).unwrap();
    let found = plusrank::split(&u, Structure::Unitary, &Options::default()).unwrap();
    let image = Map::skew_hermitian().rotated_for(&u).unwrap().inverse(&u).unwrap();
    let (g, b) = image.carry(found.g(), found.b()).unwrap();
    assert_eq!(g.ncols(), 10);
    assert!(distance(&(image.matrix() - g * b.adjoint()), Structure::SkewHermitian) < 1e-12);
}

#[test]
fn order_zero_is_no_special_case() {
    let empty = DMatrix::<f64>::zeros(0, 0);
    let map = Map::hermitian().rotated_for(&empty).unwrap();
    for image in [map.transform(&empty).unwrap(), map.inverse(&empty).unwrap()] {
        assert!(image.matrix().is_empty() && image.carry(&empty, &empty).unwrap().0.is_empty());
    }
}

#[test]
fn bad_input_is_named() {
    let (map, zero) = (Map::hermitian(), DMatrix::<f64>::zeros(2, 2));
    let fault = |error| match error {
        Error::InvalidArgument { name, .. } => name,
        other => panic!("{other:?}"),
    };
    assert!(matches!(map.transform(&DMatrix::<f64>::zeros(2, 3)), Err(Error::NotSquare { .. })));
    let nan = DMatrix::from_row_slice(2, 2, &[0.0, f64::NAN, 0.0, 0.0]);
    assert!(matches!(map.inverse(&nan), Err(Error::NonFiniteEntry { row: 0, column: 1, .. })));
    assert!(matches!(map.transform(&CsMat::<f64>::eye(1 << 20)), Err(Error::Stopped(_))));
    for scale in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert_eq!(fault(map.scale(scale).transform(&zero).unwrap_err()), "scale");
    }
    for rotation in [Complex64::ZERO, c64(f64::NAN, 0.0), c64(f64::INFINITY, 1.0)] {
        assert_eq!(fault(map.rotation(rotation).inverse(&zero).unwrap_err()), "rotation");
    }
    assert_eq!(fault(map.scale(1e60).inverse(&DMatrix::<f32>::zeros(2, 2)).unwrap_err()), "scale");

    let image = Map::skew_hermitian().transform(&zero).unwrap();
    let narrow = DMatrix::zeros(2, 1);
    assert!(matches!(image.carry(&zero, &narrow), Err(Error::DimensionMismatch { .. })));
    assert_eq!(fault(image.carry(&nan, &zero).unwrap_err()), "split");
    let one = DMatrix::<f64>::identity(2, 2);
    assert_eq!(fault(image.carry(&one, &one).unwrap_err()), "split");
}
