//! `split`, `detect` and `verify` on the kinds of input that break Krylov codes.

use std::cell::Cell;

use plusrank::gallery::{self, Random};
use plusrank::nalgebra::DMatrix;
use plusrank::num_complex::Complex64;
use plusrank::operator::Adjoint;
use plusrank::{LinearOperator, Method, Options, Scalar, Structure, detect, split, verify};

use crate::truth::*;

for_all_scalars!(
    the_papers_random_cases,
    the_papers_linearizations,
    tiny_and_trivial_matrices,
    repeated_deviations,
    extreme_scales,
    a_vast_singular_value,
    a_vast_structured_part,
    noise_under_the_tolerance,
    noise_over_the_tolerance_shows_as_a_gap,
    deviations_that_decay_through_the_tolerance,
    a_faint_entry_among_many_rows,
    long_rows_and_columns,
    every_width_gives_the_same_rank,
    a_thousand_seeds_give_the_same_rank,
    the_bound_holds_for_random_spectra,
    the_vectors_belong_to_the_deviations,
    the_structure_is_detected,
    anyones_factors_are_verified,
);

/// Judges the Krylov and the dense method, and returns the defect of the first.
#[track_caller]
fn both<T: Scalar>(a: &DMatrix<T>, structure: Structure, expected: (usize, usize)) -> f64 {
    judge(a, &split(a, structure, &Options::default().method(Method::Dense)).unwrap(), expected);
    judge(a, &split(a, structure, &krylov()).unwrap(), expected)
}

fn the_papers_random_cases<T: Scalar>() {
    for (k, smallest) in [(5, 1e-2), (10, 1e-4), (15, 1e-6), (20, 1e-8)] {
        let (mut random, smallest) = (Random::new(k as u64), by_precision::<T, _>(smallest, 0.1));
        let hermitian = random.hermitian_plus::<T>(200, k, smallest).unwrap();
        let unitary = random.unitary_plus::<T>(200, k, smallest).unwrap();
        for (a, structure, roundings) in [(hermitian, H, 4.0), (unitary, U, 16.0)] {
            assert!(both(&a, structure, (k, k)) <= roundings, "{structure}, k = {k}");
            let (forward, adjoint) = (Cell::new(0), Cell::new(0));
            let one_by_one = plusrank::try_from_fn(
                200,
                |x, y| (forward.update(|count| count + 1), a.matvec(x, y)).1,
                |x, y| (adjoint.update(|count| count + 1), a.adjoint_matvec(x, y)).1,
            );
            let found = split(&one_by_one, structure, &Options::default()).unwrap();
            assert!(judge(&a, &found, (k, k)) <= roundings, "{structure}, k = {k}: {found}");
            assert_eq!(found.report().products, forward.get() + adjoint.get());
            assert!(forward.get().max(adjoint.get()) <= 3 * 2 * k + 40);
        }
    }
}

fn the_papers_linearizations<T: Scalar>() {
    let mut random = Random::new(3);
    let fiedler = gallery::pentadiagonal_fiedler(
        &random.coefficients::<T>(by_precision::<T, _>(128, 16)).unwrap(),
    )
    .unwrap();
    let half = fiedler.rows() / 2;
    for (a, structure, rank) in [
        (random.colleague(10, 20).unwrap(), H, 20),
        (random.companion(3, 50).unwrap(), U, 3),
        (fiedler, U, half),
    ] {
        judge(&densify(&a), &split(&a, structure, &krylov()).unwrap(), (rank, rank));
    }
}

#[test]
fn the_history_at_width_one_drops_after_2k_steps() {
    let a = Random::new(0).hermitian_plus::<Complex64>(200, 5, 1e-2).unwrap();
    let found = split(&a, H, &krylov().block_width(1)).unwrap();
    let history = &found.report().history;
    assert!(history[..10].iter().all(|&beta| beta > 1e-4) && history[10] < 1e-12, "{history:?}");
}

fn tiny_and_trivial_matrices<T: Scalar>() {
    for structure in [H, K, U] {
        for n in [0, 1, 2, 3, 5, 9] {
            let a = narrow::<T>(&Draw::new::<T>(n as u64).gaussian(n, n));
            if n > 0 {
                both(&a, structure, counts(&deviations(&widen(&a), structure), 1e-9));
            }
            let zero = DMatrix::<T>::zeros(n, n);
            for method in [Method::Auto, Method::Krylov, Method::Dense] {
                let found = split(&zero, structure, &Options::default().method(method)).unwrap();
                assert_eq!(found.g().shape(), (n, if structure == U { n } else { 0 }));
                assert_eq!(found.structured_matrix(&zero).unwrap().shape(), (n, n));
                assert!(
                    verify(&zero, structure, found.g(), found.b(), &Options::default())
                        .unwrap()
                        .passed()
                );
            }
        }
    }
    both(&DMatrix::<T>::zeros(30, 30), U, (0, 30));
    both(&densify(&sparse::<T>(100, laplacian(100))), H, (0, 0));
    both(&densify(&sparse::<T>(100, cyclic_shift(100))), U, (0, 0));
    both(&densify(&sparse::<T>(100, cyclic_shift(100).take(99))), U, (0, 1));
    both(&DMatrix::from_fn(23, 23, |i, j| T::of(if i == j { 2.0 } else { 1.0 })), U, (1, 0));
    both(&(DMatrix::<T>::identity(4, 4) * T::of(5.0)), U, (4, 0));
}

fn repeated_deviations<T: Scalar>() {
    let mut draw = Draw::new::<T>(4);
    let values = [[2.0; 37].as_slice(), &[0.5; 5], &[-1.0; 21]].concat();
    for structure in [H, K, U] {
        let a = narrow::<T>(&draw.with_deviations(160, structure, &values));
        both(&a, structure, draw.counts(structure, &values));
    }
    if T::IS_COMPLEX {
        let a = gallery::helmholtz::<T>(14).unwrap();
        judge(&densify(&a), &split(&a, H, &krylov()).unwrap(), (0, 14));
    }
}

/// Orders at which the dense decompositions divide and conquer, which clusters can upset.
#[test]
fn large_clusters_are_decomposed_accurately() {
    for seed in 0..12 {
        let (mut draw, structure) = (Draw::new::<f64>(seed), [H, K, U][seed as usize % 3]);
        let values = [vec![2.0; 60 + draw.below(40)], vec![-1.0; 40 + draw.below(40)]].concat();
        let a = narrow::<f64>(&draw.with_deviations(370, structure, &values));
        both(&a, structure, draw.counts(structure, &values));
    }
}

fn extreme_scales<T: Scalar>() {
    let (mut draw, values) = (Draw::new::<T>(5), [2.0, 1.0, 1.0, 0.01, -0.3, -1.0]);
    for factor in by_precision::<T, _>([1e-280, 1e-18, 1e100, 1e300], [1e-28, 1e-9, 1e18, 1e35]) {
        for structure in [H, K] {
            let a = narrow::<T>(&(draw.with_deviations(70, structure, &values) * real(factor)));
            both(&a, structure, draw.counts(structure, &values));
        }
        let a = narrow::<T>(&(draw.with_deviations(20, U, &[]) * real(factor)));
        both(&a, U, if factor > 1.0 { (20, 0) } else { (0, 20) });
    }
}

fn a_vast_singular_value<T: Scalar>() {
    let mut draw = Draw::new::<T>(6);
    for large in by_precision::<T, _>([1e4, 1e8, 1e11], [1e1, 1e2, 1e3]) {
        both(
            &narrow::<T>(&draw.with_deviations(120, U, &[large, 1.0, -0.5, -0.9, -1.0])),
            U,
            (2, 3),
        );
    }
    for large in by_precision::<T, _>([1e14, 1e200], [1e6, 1e30]) {
        let a = narrow::<T>(&draw.with_deviations(120, U, &[large, large / 7.0, -0.5]));
        both(&a, U, (2, 0));
        assert!(split(&a, U, &krylov()).unwrap().report().small_singular_values_unresolved);
    }
}

/// Near a tolerance of 1, `σ² − 1` is larger for a harmless σ above 1 than for σ = 0.
#[test]
fn zero_singular_values_are_counted_at_any_tolerance_under_one() {
    for tolerance in [0.3, 0.45, 0.7, 0.95] {
        let sigma = |i| {
            if i < 20 {
                0.0
            } else if i < 60 {
                1.0 + 0.97 * tolerance
            } else {
                1.0
            }
        };
        let a = sparse::<f64>(200, (0..200).map(|i| (i, i, sigma(i))));
        for seed in 0..12 {
            let found =
                split(&a, U, &krylov().tolerance(tolerance / sigma(20)).seed(seed)).unwrap();
            assert_eq!((found.k_plus(), found.k_minus()), (0, 20), "{tolerance}, seed {seed}");
        }
    }
}

fn a_vast_structured_part<T: Scalar>() {
    let mut draw = Draw::new::<T>(7);
    let (x, low) = (draw.gaussian(150, 150), outer(&draw.gaussian(150, 3), &draw.gaussian(150, 3)));
    let large = real(by_precision::<T, _>(1e8, 1e2));
    both(&narrow::<T>(&((&x + x.adjoint()) * large + &low)), H, (3, 3));
    both(&narrow::<T>(&((&x - x.adjoint()) * large + &low)), K, (3, 3));
}

/// A matrix with a few deviations, and noise of full rank whose largest deviation is about `noise`.
fn noisy<T: Scalar>(n: usize, structure: Structure, noise: f64) -> (DMatrix<T>, (usize, usize)) {
    let (mut draw, values) = (Draw::new::<T>(8), [1.0, -0.5, -0.7]);
    let error = draw.gaussian(n, n) * real(noise / (2.0 * (n * T::PARTS) as f64).sqrt());
    (
        narrow(&(draw.with_deviations(n, structure, &values) + error)),
        draw.counts(structure, &values),
    )
}

fn noise_under_the_tolerance<T: Scalar>() {
    for structure in [H, K, U] {
        for noise in [1e-6, 1e-4, 6e-4] {
            let (a, expected) = noisy::<T>(250, structure, noise);
            let found = split(&a, structure, &krylov().tolerance(1e-3)).unwrap();
            judge(&a, &found, expected);
            assert!(
                found.deviations().unwrap().below_tolerance().len() < 100,
                "the noise was chased"
            );
        }
    }
}

fn noise_over_the_tolerance_shows_as_a_gap<T: Scalar>() {
    let (tolerance, noise) = by_precision::<T, _>((1e-12, 1e-8), (2e-6, 1e-4));
    for structure in [H, K, U] {
        let ((a, expected), options) =
            (noisy::<T>(100, structure, noise), krylov().tolerance(tolerance));
        let finished = split(&a, structure, &options).unwrap().report().gap.unwrap();
        let Err(plusrank::Error::Stopped(stopped)) = split(&a, structure, &options.max_rank(15))
        else {
            panic!("no stop")
        };
        for gap in [finished, stopped.gap.unwrap()] {
            assert_eq!(gap.rank, expected.0.max(expected.1));
            judge(&a, &split(&a, structure, &krylov().tolerance(gap.tolerance)).unwrap(), expected);
        }
    }
}

fn deviations_that_decay_through_the_tolerance<T: Scalar>() {
    let mut draw = Draw::new::<T>(9);
    let values: Vec<f64> = (0..110).map(|i| 0.9 * (-0.9f64).powi(i)).collect();
    for structure in [H, K, U] {
        let a = narrow::<T>(&draw.with_deviations(260, structure, &values));
        let found = split(&a, structure, &krylov().tolerance(1e-3)).unwrap();
        judge(&a, &found, counts(&deviations(&widen(&a), structure), found.report().tolerance));
    }
}

fn a_faint_entry_among_many_rows<T: Scalar>() {
    let (n, tolerance) = (100_000, by_precision::<T, _>(1e-12, 1e-4));
    for seed in 0..3 {
        // Each faint deviation is under twice the tolerance, and a random vector shrinks it 300 times.
        let hermitian =
            sparse::<T>(n, laplacian(n).chain([(5, n - 5, 1.0), (77, 4000, 15.0 * tolerance)]));
        let found = split(&hermitian, H, &krylov().seed(seed)).unwrap();
        assert_eq!((found.k_plus(), found.k_minus()), (2, 2));
        let unitary =
            sparse::<T>(n, cyclic_shift(n).chain([(11, 10, 1.0), (501, 500, 3.0 * tolerance)]));
        let found = split(&unitary, U, &krylov().seed(seed)).unwrap();
        assert_eq!((found.k_plus(), found.k_minus()), (2, 0));
        assert!((found.deviations().unwrap().values()[1] / (3.0 * tolerance) - 1.0).abs() < 0.01);
    }
}

/// Sums of many equal terms round the worst, along a row or down a column.
fn long_rows_and_columns<T: Scalar>() {
    let n = 200_000;
    for stride in [1, 2] {
        let a = sparse::<T>(n, laplacian(n).chain((1..n).step_by(stride).map(|j| (0, j, 0.1))));
        let expected = 0.05 * ((n - 1).div_ceil(stride) as f64).sqrt();
        for a in [a.clone(), a.to_csc()] {
            let found = split(&a, H, &krylov()).unwrap();
            assert_eq!((found.k_plus(), found.k_minus()), (1, 1));
            assert!(
                (found.deviations().unwrap().values()[0] / expected - 1.0).abs()
                    < 100.0 * T::EPSILON
            );
        }
    }
}

fn every_width_gives_the_same_rank<T: Scalar>() {
    let (mut draw, values) =
        (Draw::new::<T>(10), [3.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.01, -0.25, -0.25, -1.0]);
    for structure in [H, K, U] {
        let a = narrow::<T>(&draw.with_deviations(50, structure, &values));
        for width in (1..=26).chain([49, 50, 64]) {
            judge(
                &a,
                &split(&a, structure, &krylov().block_width(width)).unwrap(),
                draw.counts(structure, &values),
            );
        }
    }
}

fn a_thousand_seeds_give_the_same_rank<T: Scalar>() {
    let (mut draw, values) =
        (Draw::new::<T>(11), [1.0, 1.0, by_precision::<T, _>(1e-10, 2e-3), -1.0]);
    for structure in [H, K, U] {
        let a = narrow::<T>(&draw.with_deviations(18, structure, &values));
        for seed in 0..1000 {
            let options = if seed % 2 == 0 { krylov() } else { krylov().block_width(1) };
            judge(
                &a,
                &split(&a, structure, &options.seed(seed)).unwrap(),
                draw.counts(structure, &values),
            );
        }
    }
}

/// Deviations of any size, some repeated and some on either side of the tolerance.
fn the_bound_holds_for_random_spectra<T: Scalar>() {
    for seed in 0..150 {
        let mut draw = Draw::new::<T>(seed);
        let (n, structure) = (2 + draw.below(70), [H, K, U][seed as usize % 3]);
        let mut values: Vec<f64> = Vec::new();
        for _ in 0..draw.below(n / 2) + 1 {
            let fresh = T::EPSILON.powf(draw.uniform(0.0, 1.0)) * [1.0, -1.0][draw.below(2)];
            values.push(values.last().copied().filter(|_| draw.below(2) == 0).unwrap_or(fresh));
        }
        let a = narrow::<T>(&draw.with_deviations(n, structure, &values));
        let found = split(
            &a,
            structure,
            &krylov().seed(seed).tolerance(T::EPSILON.powf(draw.uniform(0.3, 0.65))),
        )
        .unwrap();
        let (truth, tolerance) = (deviations(&widen(&a), structure), found.report().tolerance);
        let (least, most) = (counts(&truth, 1.25 * tolerance), counts(&truth, 0.99 * tolerance));
        judge(
            &a,
            &found,
            (found.k_plus().clamp(least.0, most.0), found.k_minus().clamp(least.1, most.1)),
        );
    }
}

fn the_vectors_belong_to_the_deviations<T: Scalar>() {
    let (mut draw, values) = (Draw::new::<T>(12), [2.0, 0.5, 0.5, -0.1, -1.0]);
    for (structure, method) in
        [H, K, U].into_iter().flat_map(|s| [(s, Method::Krylov), (s, Method::Dense)])
    {
        let narrowed = narrow::<T>(&draw.with_deviations(61, structure, &values));
        let (a, found) = (
            widen(&narrowed),
            split(&narrowed, structure, &Options::default().method(method)).unwrap(),
        );
        let deviations = found.deviations().unwrap();
        let (left, right) = (
            widen(&deviations.left_vectors().unwrap()),
            widen(&deviations.right_vectors().unwrap()),
        );
        let (part, shift) = match structure {
            U => (a.clone(), 1.0),
            _ => (
                (&a + a.adjoint() * real(if structure == H { -1.0 } else { 1.0 })) * real(0.5),
                0.0,
            ),
        };
        let scaled = DMatrix::from_fn(61, left.ncols(), |i, j| {
            left[(i, j)] * (deviations.values()[j] + shift)
        });
        let close = 200.0 * T::EPSILON;
        assert!(deviations.values().is_sorted_by(|a, b| a >= b));
        assert!(norm(&(part * &right - scaled)) <= close);
        for vectors in [left, right] {
            assert!(
                norm(
                    &(vectors.adjoint() * &vectors
                        - DMatrix::identity(vectors.ncols(), vectors.ncols()))
                ) <= close
            );
        }
        let structured = widen(&found.structured_matrix(&narrowed).unwrap());
        let update =
            outer(&widen(found.g().as_dense().unwrap()), &widen(found.b().as_dense().unwrap()));
        assert!(norm(&(&structured + update - &a)) <= close);
        let off = crate::truth::deviations(&structured, structure);
        assert!(off.iter().all(|value| value.abs() <= if structure == U { close } else { 0.0 }));
    }
}

fn the_structure_is_detected<T: Scalar>() {
    let (mut draw, values) = (Draw::new::<T>(13), [2.0, 0.5, 0.4, 0.3, -0.5, -0.6]);
    for structure in [H, K, U] {
        let a = narrow::<T>(&draw.with_deviations(200, structure, &values));
        for method in [Method::Krylov, Method::Dense] {
            let found = detect(&a, &Options::default().method(method)).unwrap();
            assert_eq!(found.structure(), structure);
            judge(&a, &found, draw.counts(structure, &values));
        }
        let products =
            |found: plusrank::Result<plusrank::Split<T>>| found.unwrap().report().products;
        assert!(products(detect(&a, &krylov())) <= 4 * products(split(&a, structure, &krylov())));
    }
    // The identity is both, and a tie goes to Hermitian. One changed entry above the diagonal keeps the tie.
    let mut a = DMatrix::<T>::identity(80, 80);
    assert_eq!(detect(&a, &krylov()).unwrap().structure(), H);
    a[(0, 1)] = T::of(1.0);
    assert_eq!(detect(&a, &krylov()).unwrap().structure(), H);
    a[(1, 0)] = T::of(-1.0);
    (a[(0, 0)], a[(1, 1)]) = (T::of(0.0), T::of(0.0));
    assert_eq!(
        detect(&a, &krylov()).map(|found| (found.structure(), found.rank())).unwrap(),
        (U, 0)
    );
}

fn anyones_factors_are_verified<T: Scalar>() {
    let (mut draw, options) = (Draw::new::<T>(14), Options::default());
    for structure in [H, K, U] {
        let (g, b) = (draw.orthonormal(120, 3), draw.orthonormal(120, 3));
        let a = narrow::<T>(&(draw.with_deviations(120, structure, &[]) + outer(&g, &b)));
        let exact = verify(&a, structure, &narrow::<T>(&g), &narrow::<T>(&b), &options).unwrap();
        assert!(exact.passed() && exact.error_bound < 100.0 * T::EPSILON, "{exact:?}");
        assert!(
            verify(&Adjoint::new(&a), structure, &narrow::<T>(&b), &narrow::<T>(&g), &options)
                .unwrap()
                .passed()
        );
        for error in [by_precision::<T, _>(1e-10, 3e-3), 0.1] {
            let (g, b) = (narrow::<T>(&(&g * real(1.0 + error))), narrow::<T>(&b));
            let checked = verify(&a, structure, &g, &b, &options).unwrap();
            let truth = defect(
                &widen(&a),
                &plusrank::Factor::Dense(g),
                &plusrank::Factor::Dense(b),
                structure,
            );
            assert!(!checked.passed() && checked.error_estimate <= 1.001 * truth, "{checked:?}");
            assert!(
                truth <= checked.error_bound && checked.error_bound <= 1.6 * truth,
                "{checked:?} {truth}"
            );
        }
    }
}

#[test]
fn the_same_seed_and_threads_give_the_same_bits() {
    let a = Random::new(1).colleague::<f64>(70, 60).unwrap();
    for threads in [1, 3] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let [first, again, other] =
            [5, 5, 6].map(|seed| pool.install(|| split(&a, H, &krylov().seed(seed)).unwrap()));
        assert!(
            first.g() == again.g() && first.b() == again.b() && first.report() == again.report()
        );
        assert!(other.rank() == 140 && first.g() != other.g());
    }
}
