//! Inverse operators, against faer's dense LU factorization.

use std::cell::Cell;

use faer::linalg::solvers::Solve;
use plusrank::gallery::{self, Random};
use plusrank::nalgebra::{DMatrix, DVector};
use plusrank::num_complex::{Complex32, Complex64};
use plusrank::operator::Scaled;
use plusrank::solve::{Shift, SolveOptions};
use plusrank::{Error, LinearOperator, Method, Options, Scalar, Split, StopReason, Structure};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::truth::hidden;

type Wide = DMatrix<Complex64>;

fn wide<T: Scalar>(matrix: &DMatrix<T>) -> Wide {
    matrix.map(|entry| entry.cast())
}

/// Right-hand sides without a pattern.
fn block<T: Scalar>(n: usize, count: usize) -> DMatrix<T> {
    DMatrix::from_fn(n, count, |i, j| {
        let (im, re) = ((i * (i + 7 * j) + j) as f64).sin_cos();
        T::from_parts(re, im)
    })
}

fn minus(a: &Wide, z: Complex64) -> Wide {
    a - Wide::identity(a.nrows(), a.nrows()) * z
}

fn lu_solve(a: &Wide, b: &Wide) -> Wide {
    let (n, mut x) = (a.nrows(), b.clone());
    let lu = faer::MatRef::from_column_major_slice(a.as_slice(), n, n).partial_piv_lu();
    lu.solve_in_place(faer::MatMut::from_column_major_slice_mut(x.as_mut_slice(), n, b.ncols()));
    x
}

fn split<A: LinearOperator>(a: &A, structure: Structure) -> Split<A::Scalar> {
    plusrank::split(a, structure, &Options::default()).unwrap()
}

/// Both products of `inverse` agree with an LU solve with `shifted`, and have small residuals.
#[track_caller]
fn assert_inverts<Z: Scalar>(inverse: &dyn LinearOperator<Scalar = Z>, shifted: &Wide) {
    let (n, tolerance) = (shifted.nrows(), if Z::IS_DOUBLE { 1e-12 } else { 1e-5 });
    let b = block::<Z>(n, 19);
    for is_adjoint in [false, true] {
        let mut x = DMatrix::from_element(n, b.ncols(), Z::of(f64::NAN));
        let from: Vec<_> = b.as_slice().chunks(n).collect();
        let mut to: Vec<_> = x.as_mut_slice().chunks_mut(n).collect();
        let matrix = if is_adjoint {
            inverse.adjoint_matmat(&from, &mut to).unwrap();
            shifted.adjoint()
        } else {
            inverse.matmat(&from, &mut to).unwrap();
            shifted.clone()
        };
        let (b, x) = (wide(&b), wide(&x));
        let truth = lu_solve(&matrix, &b);
        let error = (&x - &truth).norm() / truth.norm();
        assert!(error <= 100.0 * tolerance, "error {error:e}, adjoint: {is_adjoint}");
        for (b, x) in b.column_iter().zip(x.column_iter()) {
            let rounding = 4.0 * Z::EPSILON * matrix.norm() * x.norm();
            assert!((&matrix * x - b).norm() <= tolerance * b.norm() + rounding);
        }
    }
}

#[track_caller]
fn assert_shift_inverts<A: LinearOperator, Z: Shift<A::Scalar>>(a: &A, structure: Structure, z: Z) {
    let shifted = minus(&wide(&a.to_matrix().unwrap()), z.cast());
    let by_pattern = a.storage().is_sparse().then_some(Method::Sparse);
    for method in [Method::Auto, Method::Krylov].into_iter().chain(by_pattern) {
        let found = plusrank::split(a, structure, &Options::default().method(method)).unwrap();
        assert_inverts(&found.shift_invert(a, z, &SolveOptions::default()).unwrap(), &shifted);
        let inverse = found.shift_invert(hidden(a), z, &SolveOptions::default()).unwrap();
        assert_inverts(&inverse, &shifted);
    }
}

/// A skew-Hermitian matrix plus rank 3.
fn skew_plus<T: Scalar>(n: usize, seed: u64) -> DMatrix<T> {
    let mut random = Random::new(seed);
    let x = random.unitary_plus::<T>(n, n, 0.5).unwrap();
    let update = block::<T>(n, 3) * block::<T>(n + 1, 3).rows(1, n).adjoint();
    &x - x.adjoint() + update.map(|entry| entry.times(1.0 / n as f64))
}

/// What a solve with `inverse` gives for a right-hand side without a pattern.
fn outcome<A: LinearOperator, Z: Scalar, S: LinearOperator<Scalar = Z>>(
    inverse: plusrank::Result<plusrank::solve::Inverse<'_, A, Z, S>>,
) -> plusrank::Result<DMatrix<Z>> {
    inverse.and_then(|inverse| inverse.solve(&block(inverse.dim(), 2)))
}

/// A diagonal matrix of the integers around 0.
fn singular_diagonal<T: Scalar>(n: usize) -> DMatrix<T> {
    DMatrix::from_fn(n, n, |i, j| T::of(if i == j { i as f64 - (n / 2) as f64 } else { 0.0 }))
}

macro_rules! for_each_scalar {
    ($($module:ident: $T:ty, $C:ty;)*) => {$(
        mod $module {
            use super::*;

            #[test]
            fn unitary() {
                let mut random = Random::new(1);
                let zero = <$T>::default();
                assert_shift_inverts(&random.unitary_plus::<$T>(70, 5, 0.1).unwrap(), Structure::Unitary, zero);
                let companion = gallery::companion(&random.coefficients::<$T>(90).unwrap()).unwrap();
                assert_shift_inverts(&companion, Structure::Unitary, zero);
                assert_shift_inverts(&companion, Structure::Unitary, <$C>::new(0.3, 0.4));
                assert_shift_inverts(&companion, Structure::Unitary, <$C>::new(-4.0, 0.0));
                let fiedler = gallery::pentadiagonal_fiedler(&random.coefficients::<$T>(40).unwrap());
                assert_shift_inverts(&fiedler.unwrap(), Structure::Unitary, zero);
            }

            #[test]
            fn hermitian() {
                hermitian_with::<$T, $C>();
            }

            #[test]
            fn skew_hermitian() {
                skew_hermitian_with::<$T, $C>();
            }

            #[test]
            fn own_solver() {
                own_solver_with::<$T, $C>();
            }

            #[test]
            fn cayley() {
                cayley_of::<$T>();
            }

            #[test]
            fn singular_matrices_are_named() {
                singular_in::<$T>();
            }

            #[test]
            fn short_recurrence_form() {
                let mut random = Random::new(5);
                assert_form(&random.hermitian_plus::<$T>(40, 3, 0.1).unwrap(), Structure::Hermitian);
                assert_form(&random.colleague::<$T>(2, 60).unwrap(), Structure::Hermitian);
                assert_form(&skew_plus::<$T>(40, 5), Structure::SkewHermitian);
            }
        }
    )*};
}
for_each_scalar! {
    single: f32, Complex32;
    double: f64, Complex64;
    complex_single: Complex32, Complex32;
    complex_double: Complex64, Complex64;
}

fn hermitian_with<T: Shift<T>, C: Shift<T>>() {
    let dense = Random::new(2).hermitian_plus::<T>(60, 4, 0.1).unwrap();
    assert_shift_inverts(&dense, Structure::Hermitian, T::of(0.7));
    assert_shift_inverts(&dense, Structure::Hermitian, C::from_parts(-3.0, 0.5));
    let sparse = Random::new(3).colleague::<T>(2, 50).unwrap();
    assert_shift_inverts(&sparse, Structure::Hermitian, T::of(0.3));
    assert_shift_inverts(&sparse, Structure::Hermitian, C::from_parts(0.3, -0.2));
}

fn skew_hermitian_with<T: Shift<T>, C: Shift<T>>() {
    let a = skew_plus::<T>(50, 4);
    assert_shift_inverts(&a, Structure::SkewHermitian, T::of(0.0));
    assert_shift_inverts(&a, Structure::SkewHermitian, T::of(-0.4));
    assert_shift_inverts(&a, Structure::SkewHermitian, C::from_parts(0.1, 0.6));
}

/// The solver is a dense inverse with three digits, so refinement has work to do.
fn own_solver_with<T: Scalar, C: Shift<T>>() {
    let (mut random, z) = (Random::new(6), C::from_parts(0.2, 0.5));
    let hermitian = (random.hermitian_plus::<T>(40, 2, 0.1).unwrap(), Structure::Hermitian);
    let unitary = (random.unitary_plus::<T>(40, 2, 0.1).unwrap(), Structure::Unitary);
    for (a, structure) in [hermitian, unitary] {
        let found = split(&a, structure);
        let part = minus(&wide(&found.structured_matrix(&a).unwrap()), z.cast());
        let solver = lu_solve(&part, &Wide::identity(40, 40))
            .map(|entry| C::from_parts(1.001 * entry.re, entry.im));
        let inverse = found.shift_invert_with(&a, z, solver, &SolveOptions::default()).unwrap();
        assert_inverts(&inverse, &minus(&wide(&a), z.cast()));
    }
}

fn cayley_of<T: Scalar>() {
    let a = Random::new(7).hermitian_plus::<T>(30, 2, 0.3).unwrap();
    let found = split(&a, Structure::Hermitian);
    let transform = found.cayley(&a, &SolveOptions::default()).unwrap();
    let truth = lu_solve(&minus(&wide(&a), -Complex64::I), &minus(&wide(&a), Complex64::I));
    let allowed = if T::IS_DOUBLE { 1e-11 } else { 1e-4 };
    assert!((wide(&transform.to_matrix().unwrap()) - &truth).camax() < allowed);
    let adjoint = plusrank::operator::Adjoint::new(&transform).to_matrix().unwrap();
    assert!((wide(&adjoint) - truth.adjoint()).camax() < allowed);
}

fn singular_in<T: Shift<T>>() {
    let (n, options) = (41, SolveOptions::default());
    let is_singular = |a: &DMatrix<T>, structure| {
        let error = outcome(split(a, structure).inverse(a, &options)).unwrap_err();
        let by_products = outcome(split(a, structure).inverse(hidden(a), &options)).unwrap_err();
        for error in [error, by_products] {
            assert!(
                matches!(error, Error::Singular { distance, .. } if distance < 1e-4),
                "{error}"
            );
        }
    };
    let mut a = singular_diagonal::<T>(n);
    is_singular(&a, Structure::Hermitian);
    a[(0, 5)] = T::of(3.0);
    is_singular(&a, Structure::Hermitian);
    is_singular(&DMatrix::zeros(n, n), Structure::Hermitian);

    // A zero column in a matrix whose structured part is regular.
    let mut random = Random::new(8);
    let hermitian = (random.hermitian_plus::<T>(n, 1, 1.0).unwrap(), Structure::Hermitian);
    let unitary = (random.unitary_plus::<T>(n, 1, 1.0).unwrap(), Structure::Unitary);
    for (mut a, structure) in [hermitian, unitary] {
        a.column_mut(3).fill(T::default());
        is_singular(&a, structure);
    }
}

#[track_caller]
fn assert_form<A: LinearOperator>(a: &A, structure: Structure) {
    let method = if a.storage().is_sparse() { Method::Sparse } else { Method::Auto };
    let found = plusrank::split(a, structure, &Options::default().method(method)).unwrap();
    let a = wide(&a.to_matrix().unwrap());
    let (f, g) = found.short_recurrence_form().unwrap();
    assert_eq!(f.shape(), (a.nrows(), found.k_plus() + found.k_minus()));
    assert_eq!(f.as_sparse().is_some(), found.g().as_sparse().is_some());
    let wanted =
        if structure == Structure::Hermitian { &a - a.adjoint() } else { &a + a.adjoint() };
    let product = wide(&f.to_dense().unwrap()) * wide(&g.to_dense().unwrap()).adjoint();
    assert!((wanted - product).camax() <= 2.0 * found.report().error_bound);
}

#[test]
fn helmholtz() {
    let a = gallery::helmholtz::<Complex64>(18).unwrap();
    assert_shift_inverts(&a, Structure::Hermitian, Complex64::ZERO);
    assert_form(&a, Structure::Hermitian);
    let turned = a.map(|entry| entry * Complex64::I);
    assert_shift_inverts(&turned, Structure::SkewHermitian, Complex64::new(0.01, 0.2));
    assert_form(&turned, Structure::SkewHermitian);
    let single = gallery::helmholtz::<Complex32>(12).unwrap();
    assert_shift_inverts(&single, Structure::Hermitian, Complex32::new(0.5, 0.01));
}

#[test]
fn a_singular_structured_part_is_overcome() {
    // A real skew matrix of odd order is singular, whichever the split takes.
    assert_shift_inverts(&skew_plus::<f64>(31, 9), Structure::SkewHermitian, 0.0);

    let a = Random::new(9).hermitian_plus::<f64>(30, 3, 0.5).unwrap();
    let found = split(&a, Structure::Hermitian);
    let h = found.structured_matrix(&a).unwrap();
    let h = faer::MatRef::from_column_major_slice(h.as_slice(), 30, 30);
    let eigenvalue = h.self_adjoint_eigenvalues(faer::Side::Lower).unwrap()[12];
    for z in [0.0, 1e-13, 1e-11, 1e-9, 1e-7].map(|gap| eigenvalue + gap) {
        let inverse = found.shift_invert(hidden(&a), z, &SolveOptions::default()).unwrap();
        assert_inverts(&inverse, &minus(&wide(&a), z.into()));
    }
}

#[test]
fn a_singular_structured_part_is_named_for_an_own_solver() {
    let a = skew_plus::<f64>(31, 9);
    let found = split(&a, Structure::SkewHermitian);
    let k = wide(&found.structured_matrix(&a).unwrap());
    let solver = lu_solve(&k, &Wide::identity(31, 31)).map(|entry| entry.re);
    let error = outcome(found.shift_invert_with(&a, 0.0, solver, &SolveOptions::default()));
    assert!(matches!(error, Err(Error::SingularStructuredPart { .. })), "{error:?}");
}

#[test]
fn a_shift_near_an_eigenvalue_is_solved_backward_stably() {
    let mut a = Random::new(10).hermitian_plus::<f64>(50, 2, 0.5).unwrap();
    a.column_mut(0).fill(0.0);
    let (found, b) = (split(&a, Structure::Hermitian), block::<f64>(50, 1));
    for z in [1e-3, 1e-6, 1e-9] {
        let x = found.shift_invert(&a, z, &SolveOptions::default()).unwrap().solve(&b).unwrap();
        assert!(x.norm() > 0.01 / z);
        assert!((&a * &x - z * &x - &b).norm() <= 8.0 * f64::EPSILON * a.norm() * x.norm());
    }
}

#[test]
fn refinement_absorbs_a_loose_split() {
    let (mut random, loose) = (Random::new(11), Options::default().tolerance(1e-4));
    let hermitian = (random.hermitian_plus::<f64>(60, 8, 1e-8).unwrap(), Structure::Hermitian);
    let unitary = (random.unitary_plus::<f64>(60, 8, 1e-8).unwrap(), Structure::Unitary);
    for (a, structure) in [hermitian, unitary] {
        let found = plusrank::split(&a, structure, &loose).unwrap();
        assert!(found.rank() < 6);
        assert_inverts(&found.inverse(hidden(&a), &SolveOptions::default()).unwrap(), &wide(&a));
    }
}

#[test]
fn extreme_scales_change_nothing() {
    let a = Random::new(12).colleague::<f64>(2, 40).unwrap();
    let (b, z) = (block::<f64>(80, 1), 0.3);
    let truth = lu_solve(&minus(&wide(&a.to_matrix().unwrap()), z.into()), &wide(&b));
    for (scale, size) in [(1e-200, 1.0), (1e200, 1.0), (1.0, 1e-250), (1e100, 1e250)] {
        let a = Scaled::new(&a, scale);
        let found = split(&a, Structure::Hermitian);
        let inverse = found.shift_invert(&a, z * scale, &SolveOptions::default()).unwrap();
        let x = inverse.solve(&(&b * size)).unwrap() * (scale / size);
        assert!((wide(&x) - &truth).norm() < 1e-10 * truth.norm());
    }
}

#[test]
fn a_unitary_solve_takes_two_products() {
    let a = gallery::companion(&Random::new(13).coefficients::<f64>(200).unwrap()).unwrap();
    let count = Cell::new(0);
    let tally = |outcome| {
        count.set(count.get() + 1);
        outcome
    };
    let counted = plusrank::try_from_fn(
        200,
        |x, y| tally(a.matvec(x, y)),
        |x, y| tally(a.adjoint_matvec(x, y)),
    );
    let found = split(&a, Structure::Unitary);
    let inverse = found.inverse(&counted, &SolveOptions::default()).unwrap();
    count.set(0);
    inverse.solve(&block(200, 1)).unwrap();
    assert_eq!(count.get(), 2);
}

#[test]
fn large_orders_take_the_threaded_path() {
    let (a, z) = (Random::new(14).colleague::<f64>(3, 9001).unwrap(), Complex64::new(0.2, 0.4));
    let (found, b) = (split(&a, Structure::Hermitian), block::<Complex64>(a.rows(), 5));
    let inverse =
        found.shift_invert(hidden(&a), z, &SolveOptions::default().tolerance(1e-10)).unwrap();
    let x = inverse.solve(&b).unwrap();
    let mut residual = &x * z + &b;
    for (&value, (i, j)) in &a {
        (0..5).for_each(|column| residual[(i, column)] -= value * x[(j, column)]);
    }
    assert!(residual.norm() <= 1e-10 * b.norm());
    assert_eq!(x, inverse.solve(&b).unwrap());
}

#[test]
fn full_rows_do_not_slow_the_recurrence() {
    // For a spectrum in [−1, 1], the residual falls by about 1 − Im z a step: 14 digits in 320.
    let (a, z) = (Random::new(17).colleague::<f64>(4, 1000).unwrap(), Complex64::new(0.3, 0.1));
    for method in [Method::Krylov, Method::Sparse] {
        let options = Options::default().method(method);
        let found = plusrank::split(&a, Structure::Hermitian, &options).unwrap();
        let inverse = found.shift_invert(hidden(&a), z, &SolveOptions::default()).unwrap();
        assert!(
            (1..400 * found.rank()).contains(&inverse.iterations()),
            "{method}: {}",
            inverse.iterations()
        );
    }
}

#[test]
fn a_vast_schur_complement_is_a_memory_stop() {
    let a = gallery::pentadiagonal_fiedler(&[2.0; 400_001]).unwrap();
    let options = Options::default().method(Method::Sparse);
    let found = plusrank::split(&a, Structure::Unitary, &options).unwrap();
    match found.inverse(hidden(&a), &SolveOptions::default()) {
        Err(Error::Stopped(stop)) => assert!(matches!(stop.reason, StopReason::MemoryLimit(_))),
        other => panic!("{:?}", other.err()),
    }
}

#[test]
fn trivial_systems() {
    let options = SolveOptions::default();
    for structure in [Structure::Hermitian, Structure::SkewHermitian, Structure::Unitary] {
        for n in [0, 1, 3] {
            let a = DMatrix::<f64>::identity(n, n) * 2.0;
            let found = split(&a, structure);
            let inverse = found.inverse(&a, &options).unwrap();
            let x = inverse.solve_adjoint(&DVector::from_element(n, 1.0)).unwrap();
            assert!(x.len() == n && x.iter().all(|x| (x - 0.5).abs() < 1e-14));
            assert_eq!(inverse.solve(&DVector::zeros(n)).unwrap(), DVector::zeros(n));
            assert_eq!(inverse.solve(&DMatrix::zeros(n, 0)).unwrap().shape(), (n, 0));
        }
    }
}

#[test]
fn limits_are_typed() {
    let a = Random::new(15).colleague::<f64>(2, 200).unwrap();
    let found = split(&a, Structure::Hermitian);
    let error =
        outcome(found.shift_invert(hidden(&a), 0.3, &SolveOptions::default().max_iterations(10)));
    assert!(matches!(error, Err(Error::SolveNotConverged { residual, .. }) if residual > 1e-12));
    match found.inverse(&a, &SolveOptions::default().max_memory(10_000)) {
        Err(Error::Stopped(stop)) => assert_eq!(stop.reason, StopReason::MemoryLimit(10_000)),
        other => panic!("{other:?}"),
    }
    let useless = DMatrix::<f64>::identity(400, 400);
    let error = outcome(found.shift_invert_with(&a, 0.3, useless, &SolveOptions::default()));
    assert!(matches!(error, Err(Error::SolveNotConverged { .. })), "{error:?}");
}

#[test]
fn bad_arguments_are_named() {
    let (mut random, options) = (Random::new(16), SolveOptions::default());
    let (a, other) = (random.colleague::<f64>(1, 30).unwrap(), random.colleague(1, 30).unwrap());
    let (found, unitary) = (split(&a, Structure::Hermitian), split(&a, Structure::Unitary));
    let name = |error: Option<Error>| match error {
        Some(Error::InvalidArgument { name, .. }) => name,
        other => panic!("{other:?}"),
    };
    assert_eq!(name(found.shift_invert(&a, f64::NAN, &options).err()), "shift");
    assert_eq!(name(found.inverse(&a, &options.clone().tolerance(0.0)).err()), "tolerance");
    assert_eq!(name(found.inverse(hidden(&other), &options).err()), "operator");
    assert_eq!(name(unitary.inverse(hidden(&other), &options).err()), "operator");
    assert_eq!(name(unitary.cayley(&a, &options).err()), "split");
    assert_eq!(name(unitary.short_recurrence_form().err()), "split");

    let inverse = found.inverse(&a, &options).unwrap();
    assert_eq!(name(inverse.solve(&DVector::from_element(30, f64::NAN)).err()), "right-hand side");
    let small = DMatrix::<f64>::identity(3, 3);
    for error in [
        inverse.solve(&DVector::zeros(29)).err(),
        found.inverse(&small, &options).err(),
        found.shift_invert_with(&a, 0.0, &small, &options).err(),
    ] {
        assert!(matches!(error, Some(Error::DimensionMismatch { .. })));
    }
}

#[test]
fn errors_come_back_whole() {
    let a = singular_diagonal::<f64>(9);
    let found = split(&a, Structure::Hermitian);
    let inverse = found.inverse(hidden(&a), &SolveOptions::default()).unwrap();
    let boxed = inverse.matvec(&[1.0; 9], &mut [0.0; 9]).unwrap_err();
    assert!(matches!(boxed.downcast_ref(), Some(Error::Singular { .. })));
    let nested = plusrank::detect(&inverse, &Options::default()).unwrap_err();
    assert!(matches!(nested.root(), Error::Singular { .. }));

    let offline = |_: &[f64], _: &mut [f64]| Err(std::io::Error::other("offline"));
    let solver = plusrank::try_from_fn(9, offline, offline);
    match outcome(found.shift_invert_with(&a, 0.5, solver, &SolveOptions::default())) {
        Err(Error::Product(cause)) => assert!(cause.is::<std::io::Error>()),
        other => panic!("{other:?}"),
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_small_system_matches_the_dense_solve(
        seed: u64,
        n in 4..40usize,
        k in 0..4usize,
        re in -5.0..5.0,
        im in prop_oneof![Just(0.0), -2.0..2.0],
    ) {
        let (mut random, z) = (Random::new(seed), Complex64::new(re, im));
        assert_shift_inverts(&random.hermitian_plus::<f64>(n, k, 0.1).unwrap(), Structure::Hermitian, z);
        assert_shift_inverts(&skew_plus::<Complex64>(n, seed), Structure::SkewHermitian, z);
        assert_shift_inverts(&random.unitary_plus::<f64>(n, k, 0.1).unwrap(), Structure::Unitary, 0.0);
    }
}
