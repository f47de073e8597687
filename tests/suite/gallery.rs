//! The gallery's matrices, against their definitions and faer's decompositions.

use std::f64::consts::PI;

use faer::Mat;
use plusrank::gallery::{self, Random};
use plusrank::nalgebra::DMatrix;
use plusrank::num_complex::{Complex32, Complex64, c64};
use plusrank::sprs::CsMat;
use plusrank::{Error, Result, Scalar, StopReason};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

type Dense = Mat<Complex64>;

fn wide<T: Scalar>(x: T) -> Complex64 {
    x.cast()
}

fn from_sparse<T: Scalar>(a: &CsMat<T>) -> Dense {
    assert!(a.is_csr() && a.data().iter().all(|x| !x.is_zero()));
    Mat::from_fn(a.rows(), a.cols(), |i, j| a.get(i, j).map_or(Complex64::ZERO, |&x| wide(x)))
}

fn from_dense<T: Scalar>(a: &DMatrix<T>) -> Dense {
    Mat::from_fn(a.nrows(), a.ncols(), |i, j| wide(a[(i, j)]))
}

/// How many of `deviations` lie above `tolerance`, and how many below its negative.
fn counts(deviations: &[f64], tolerance: f64) -> (usize, usize) {
    let beyond = |sign: f64| deviations.iter().filter(|&&x| sign * x > tolerance).count();
    (beyond(1.0), beyond(-1.0))
}

fn hermitian_deviations(a: &Dense) -> Vec<f64> {
    let s =
        Mat::from_fn(a.nrows(), a.ncols(), |i, j| (a[(i, j)] - a[(j, i)].conj()) / c64(0.0, 2.0));
    s.self_adjoint_eigenvalues(faer::Side::Lower).unwrap()
}

fn unitary_deviations(a: &Dense) -> Vec<f64> {
    a.singular_values().unwrap().iter().map(|sigma| sigma - 1.0).collect()
}

/// The roots must be further apart than twice the tolerance, so that each has its own eigenvalue.
#[track_caller]
fn assert_eigenvalues<T: Scalar>(a: Result<CsMat<T>>, roots: &[Complex64]) {
    let eigenvalues = from_sparse(&a.unwrap()).eigenvalues().unwrap();
    assert_eq!(eigenvalues.len(), roots.len());
    for root in roots {
        let error = eigenvalues.iter().map(|z| (z - root).norm()).fold(f64::MAX, f64::min);
        assert!(error < 4000.0 * T::EPSILON, "{root} is missed by {error:e}");
    }
}

/// Points of a circle, or of an interval, that `phase` moves. Real types get a conjugate-closed set.
fn roots<T: Scalar>(d: usize, chebyshev: bool, phase: usize) -> Vec<Complex64> {
    let (radius, shift) = (1.0 - 0.13 * phase as f64, wide(T::from_parts(0.05, 0.03)));
    let point = |k| match PI * (k as f64 + 0.5) / d as f64 {
        angle if chebyshev => c64(angle.cos(), 0.0),
        angle => Complex64::cis(2.0 * angle),
    };
    (0..d).map(|k| radius * point(k) + shift + 0.02 * phase as f64).collect()
}

/// The coefficients of a multiple of Π (x − root), in either basis.
fn expand<T: Scalar>(roots: &[Complex64], chebyshev: bool) -> Vec<T> {
    let mut c = vec![wide(T::from_parts(-3.0, 2.0))];
    for root in roots {
        let mut next = vec![Complex64::ZERO; c.len() + 1];
        for (k, c) in c.iter().enumerate() {
            // x Tₖ = (Tₖ₊₁ + T_|k − 1|) / 2, and x xᵏ = xᵏ⁺¹
            next[k + 1] += c / 2.0;
            next[if chebyshev { k.abs_diff(1) } else { k + 1 }] += c / 2.0;
            next[k] -= c * root;
        }
        c = next;
    }
    c.iter().map(|z| T::from_parts(z.re, z.im)).collect()
}

/// The coefficients of X diag(p₀, p₁, p₂) Y, and the roots of the three polynomials.
fn matrix_polynomial<T: Scalar>(d: usize, chebyshev: bool) -> (Vec<DMatrix<T>>, Vec<Complex64>) {
    let roots = [0, 1, 2].map(|phase| roots::<T>(d, chebyshev, phase));
    let p = roots.each_ref().map(|roots| expand::<T>(roots, chebyshev));
    let x = |i, j| T::from_parts(if (i + 1) % 3 == j { 4.0 } else { 0.5 * i as f64 }, j as f64);
    let entry = |k: usize, i, j| (0..3).fold(T::zero(), |sum, l| sum + x(i, l) * p[l][k] * x(l, j));
    ((0..=d).map(|k| DMatrix::from_fn(3, 3, |i, j| entry(k, i, j))).collect(), roots.concat())
}

fn check_linearizations<T: Scalar>() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    for d in 1..=8 {
        let (circle, interval) = (roots::<T>(d, false, 0), roots::<T>(d, true, 0));
        let c = expand::<T>(&circle, false);
        let mut order: Vec<_> = (0..d).collect();
        order.shuffle(&mut random);
        assert_eigenvalues(gallery::companion(&c), &circle);
        assert_eigenvalues(gallery::fiedler(&c, &order), &circle);
        assert_eigenvalues(gallery::pentadiagonal_fiedler(&c), &circle);
        assert_eigenvalues(gallery::colleague(&expand::<T>(&interval, true)), &interval);
        let (c, roots) = matrix_polynomial::<T>(d, false);
        assert_eigenvalues(gallery::block_companion(&c), &roots);
        let (c, roots) = matrix_polynomial::<T>(d, true);
        assert_eigenvalues(gallery::block_colleague(&c), &roots);
    }
}

#[test]
fn linearizations_have_the_roots_as_eigenvalues() {
    check_linearizations::<f32>();
    check_linearizations::<f64>();
    check_linearizations::<Complex32>();
    check_linearizations::<Complex64>();
}

#[test]
fn a_fiedler_matrix_is_the_product_of_its_factors() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
    for trial in 0..300 {
        let n = 1 + trial % 9;
        let c = Random::new(trial as u64).coefficients::<f64>(n).unwrap();
        let factor = |i: usize| {
            let mut f = Dense::identity(n, n);
            f[(i, i)] = wide(-c[i]);
            if i > 0 {
                [f[(i - 1, i - 1)], f[(i - 1, i)], f[(i, i - 1)]] = [0.0, 1.0, 1.0].map(wide);
            }
            f
        };
        let product =
            |order: &[usize]| order.iter().fold(Dense::identity(n, n), |a, &i| a * factor(i));
        let mut order: Vec<_> = (1..n).step_by(2).chain((0..n).step_by(2)).collect();
        assert_eq!(from_sparse(&gallery::pentadiagonal_fiedler(&c).unwrap()), product(&order));
        order.shuffle(&mut random);
        assert_eq!(from_sparse(&gallery::fiedler(&c, &order).unwrap()), product(&order));
    }
}

#[test]
fn scaling_a_polynomial_changes_nothing() {
    let c = [c64(6.0, 2.0), c64(-5.0, 0.0), c64(1.0, 1.0)];
    let truth = gallery::companion(&c).unwrap();
    for exponent in [-1020, 1020] {
        let scaled = c.map(|z| z * 2f64.powi(exponent));
        assert_eq!(gallery::companion(&scaled).unwrap(), truth);
        let blocks = gallery::block_companion(&scaled.map(|z| DMatrix::from_element(1, 1, z)));
        assert!((from_sparse(&blocks.unwrap()) - from_sparse(&truth)).norm_max() < 1e-14);
    }
}

fn check_ranks<T: Scalar>() {
    let (mut random, noise) = (Random::new(3), 100.0 * T::EPSILON);
    let unitary =
        |a: Result<CsMat<T>>| counts(&unitary_deviations(&from_sparse(&a.unwrap())), noise);
    assert_eq!(unitary(random.companion(3, 8)), (3, 3));
    assert_eq!(unitary(random.pentadiagonal_fiedler(6)), (3, 3));
    let (plus, minus) = unitary(random.fiedler(40));
    assert!((5..=20).contains(&plus.max(minus)));
    let a = from_sparse(&random.colleague::<T>(3, 8).unwrap());
    assert_eq!(counts(&hermitian_deviations(&a), noise), (6, 6));

    let a = from_dense(&random.hermitian_plus::<T>(30, 4, 1e-2).unwrap());
    assert_eq!(counts(&hermitian_deviations(&a), noise), (4, 4));
    let a = from_dense(&random.unitary_plus::<T>(30, 4, 1e-2).unwrap());
    assert_eq!(counts(&unitary_deviations(&a), noise), (4, 4));

    let c = random.coefficients::<T>(100).unwrap();
    assert!(c[100].is_one() && c[..100].iter().all(|&x| (1.1..=2.0).contains(&wide(x).norm())));
    let a = from_sparse(&gallery::pentadiagonal_fiedler(&c).unwrap());
    assert_eq!(counts(&unitary_deviations(&a), 1e-7), (50, 50));
}

#[test]
fn random_matrices_have_their_ranks() {
    check_ranks::<f32>();
    check_ranks::<f64>();
    check_ranks::<Complex32>();
    check_ranks::<Complex64>();
}

#[test]
fn the_update_has_graded_singular_values() {
    for draw in [Random::hermitian_plus::<Complex64>, Random::unitary_plus] {
        let [base, a] =
            [0, 4].map(|k| from_dense(&draw(&mut Random::new(4), 20, k, 1e-6).unwrap()));
        let sigma = (a - base).singular_values().unwrap();
        for (sigma, truth) in sigma.iter().zip([1.0, 1e-2, 1e-4, 1e-6, 0.0]) {
            assert!((sigma - truth).abs() < 1e-14);
        }
    }
}

#[test]
fn a_seed_fixes_the_matrix_in_both_precisions() {
    let draw = |seed| Random::new(seed).colleague::<f64>(10, 400).unwrap();
    assert!(draw(5) == draw(5) && draw(5) != draw(6));
    assert_eq!(Random::new(5).colleague::<f32>(10, 400).unwrap(), draw(5).map(|&x| x as f32));
    let variance = draw(5).data()[..40_000].iter().map(|x| x * x).sum::<f64>() / 40_000.0;
    assert!((variance - 1.0).abs() < 0.03);
}

#[test]
fn helmholtz_is_a_shifted_laplacian_that_absorbs() {
    let a = from_sparse(&gallery::helmholtz::<Complex64>(6).unwrap());
    let truth =
        Mat::from_fn(36, 36, |i, j| match (i / 6).abs_diff(j / 6) + (i % 6).abs_diff(j % 6) {
            0 => c64(3.51, if i % 6 == 0 { -0.7 } else { 0.0 }),
            1 => c64(-1.0, 0.0),
            _ => Complex64::ZERO,
        });
    assert!((&a - truth).norm_max() < 1e-15);
    assert_eq!(counts(&hermitian_deviations(&a), 0.69), (0, 6));
}

#[test]
fn order_zero_works() {
    let mut random = Random::new(0);
    let sparse = [
        gallery::companion(&[2.0]),
        gallery::colleague(&[2.0]),
        gallery::fiedler(&[2.0], &[]),
        gallery::block_colleague(&[DMatrix::identity(2, 2)]),
        gallery::block_companion(&vec![DMatrix::zeros(0, 0); 3]),
        random.companion(0, usize::MAX),
        random.colleague(usize::MAX, 0),
        random.fiedler(0),
    ];
    assert!(sparse.into_iter().all(|a| a.unwrap().shape() == (0, 0)));
    assert!(random.hermitian_plus::<f64>(0, 0, 1.0).unwrap().is_empty());
    assert!(random.unitary_plus::<Complex32>(0, 0, 1.0).unwrap().is_empty());
    assert_eq!(gallery::helmholtz::<Complex32>(0).unwrap().shape(), (0, 0));
}

#[test]
fn bad_arguments_are_named() {
    let (mut random, eye) = (Random::new(0), DMatrix::<f64>::identity(2, 2));
    let singular = DMatrix::from_row_slice(2, 2, &[0.1, 0.7, 0.3, 2.1]);
    let errors = [
        (gallery::companion::<f64>(&[]).err(), "none"),
        (gallery::colleague(&[1.0, 0.0]).err(), "is zero"),
        (gallery::companion(&[1.0, f64::NAN, 1.0]).err(), "degree 1 is not finite"),
        (gallery::companion(&[1e30f32, 1e-30]).err(), "overflows"),
        (gallery::fiedler(&[1.0; 3], &[0]).err(), "must be 2"),
        (gallery::fiedler(&[1.0; 3], &[1, 1]).err(), "twice"),
        (gallery::fiedler(&[1.0; 3], &[1, 2]).err(), "too large"),
        (gallery::block_companion(&[eye.clone(), singular]).err(), "singular"),
        (gallery::block_companion(&[&eye * 1e200, &eye * 1e-200]).err(), "overflows"),
        (gallery::block_colleague(&[DMatrix::zeros(2, 3), eye.clone()]).err(), "square"),
        (gallery::block_colleague(&[DMatrix::zeros(3, 3), eye]).err(), "must be 2"),
        (gallery::helmholtz::<f64>(3).err(), "complex"),
        (random.hermitian_plus::<f64>(3, 4, 0.1).err(), "above the order"),
        (random.unitary_plus::<f64>(3, 1, f64::NAN).err(), "singular value"),
    ];
    for (error, cause) in errors {
        let message = error.expect(cause).to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn vast_sizes_stop_at_the_memory_limit() {
    let mut random = Random::new(0);
    for n in [usize::MAX / 1024, usize::MAX] {
        for error in [
            random.companion::<f64>(n, n).err(),
            random.colleague::<f32>(1, n).err(),
            random.fiedler::<f64>(n).err(),
            random.pentadiagonal_fiedler::<f64>(n).err(),
            random.coefficients::<f64>(n).err(),
            random.hermitian_plus::<f64>(n, 1, 1.0).err(),
            random.unitary_plus::<f64>(n, 1, 1.0).err(),
            gallery::helmholtz::<Complex64>(n).err(),
        ] {
            let Some(Error::Stopped(stopped)) = error else { panic!("{error:?}") };
            assert!(matches!(stopped.reason, StopReason::MemoryLimit(_)));
        }
    }
}
