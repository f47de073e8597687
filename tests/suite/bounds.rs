//! Every bound that is stated is true, whatever stops the run.

use plusrank::nalgebra::DMatrix;
use plusrank::num_complex::{Complex32, Complex64};
use plusrank::sprs::CsMat;
use plusrank::{
    Ending, Error, LinearOperator, Method, Options, Scalar, StopReason, Structure, detect, from_fn,
    split,
};

use crate::truth::*;

for_all_scalars!(bounds_hold_for_any_method_limit_and_structure, long_lines_sum_accurately);

/// Plane rotations of the pairs of indices from `first` on.
fn rotations(n: usize, first: usize) -> CsMat<f64> {
    let (sin, cos) = 1f64.sin_cos();
    let turn = |i: usize, j: usize| [(i, i, cos), (i, j, -sin), (j, i, sin), (j, j, cos)];
    sparse(n, (0..n / 2).flat_map(|k| turn(2 * k + first, (2 * k + first + 1) % n)))
}

/// One of four backgrounds, a few large entries, and faint ones on either side of the tolerance.
fn draw_matrix<T: Scalar>(draw: &mut Draw, tolerance: f64) -> CsMat<T> {
    let n = 2 * (5 + draw.below(70));
    let mut entries: Vec<_> = match draw.below(4) {
        0 => laplacian(n).collect(),
        1 => cyclic_shift(n).collect(),
        2 => rotations(n, 0).iter().map(|(&x, (i, j))| (i, j, x)).collect(),
        _ => (0..2 * n).map(|k| (k / 2, draw.below(n), draw.uniform(-1.0, 1.0))).collect(),
    };
    let (large, faint) = ([1.0, 300.0][draw.below(2)], [0.0, 20.0, 3e3][draw.below(3)] * tolerance);
    entries.extend((0..draw.below(12)).map(|_| (draw.below(n), draw.below(n), large)));
    entries.extend((0..n).map(|i| (i, (i + 2) % n, faint)));
    sparse(n, entries)
}

fn bounds_hold_for_any_method_limit_and_structure<T: Scalar>() {
    let (mut draw, tolerance) = (Draw::new::<T>(11), by_precision::<T, _>(1e-9, 1e-4));
    for _ in 0..12 {
        let a = draw_matrix::<T>(&mut draw, tolerance);
        let dense = widen(&densify(&a));
        let truth =
            Structure::ALL.map(|it| (deviations(&dense, it), tolerance * scale(&dense, it)));
        // The scale is only promised within a factor of 2.
        let at = |place: usize, slack: f64| counts(&truth[place].0, slack * truth[place].1);
        let rank = |place, slack| at(place, slack).0.max(at(place, slack).1);
        for _ in 0..25 {
            let method =
                [Method::Auto, Method::Krylov, Method::Dense, Method::Sparse][draw.below(4)];
            let options =
                Options::default().tolerance(tolerance).method(method).seed(draw.below(99) as u64);
            let options = match draw.below(3) {
                0 => options.max_rank(draw.below(20)),
                1 => options.max_products(draw.below(80)),
                _ => options.max_memory(draw.below(200) * a.rows() * size_of::<T>()),
            };
            let named = Some(draw.below(4)).filter(|&place| place < 3);
            let outcome = match named {
                Some(place) => split(&a, Structure::ALL[place], &options),
                None => detect(&a, &options),
            };
            let mut places = (0..3).filter(|&place| named.is_none_or(|named| named == place));
            match outcome {
                Err(Error::Stopped(stopped)) => {
                    let claimed = stopped.k_plus.max(stopped.k_minus);
                    assert!(
                        places.all(|place| claimed <= rank(place, 0.45)),
                        "{options:?}: {stopped}"
                    );
                    let most = named.map_or((claimed, claimed), |place| at(place, 0.45));
                    assert!(
                        stopped.k_plus <= most.0 && stopped.k_minus <= most.1,
                        "{options:?}: {stopped}"
                    );
                }
                found => {
                    let found = found.unwrap();
                    assert!(
                        defect(&dense, found.g(), found.b(), found.structure())
                            <= found.report().error_bound + 1e-14 * norm(&dense)
                    );
                    let is_least = places.all(|place| found.least_rank() <= rank(place, 0.45));
                    assert!(is_least || method == Method::Sparse, "{options:?}: {found}");
                    for attempt in &found.report().attempts {
                        let place =
                            Structure::ALL.iter().position(|&it| it == attempt.structure).unwrap();
                        assert!(
                            attempt.rank_at_least <= rank(place, 0.45),
                            "{options:?}: {attempt:?}"
                        );
                    }
                }
            }
        }
    }
}

#[test]
fn runs_along_diagonals_multiply_as_any_other_lines() {
    let mut draw = Draw::new::<Complex64>(13);
    for n in [17, 300, 9000] {
        // Pieces of diagonals, many of them over the same rows, and a few entries that break them.
        let mut entries = Vec::new();
        for _ in 0..if n == 300 { 400 } else { 6 } {
            let (len, spread) = (1 + draw.below(n.min(2000) - 1), if n == 300 { 1 } else { n });
            let (i, j) = (draw.below(n - len), draw.below(spread.min(n - len)));
            entries.extend((0..len).map(|k| (i + k, j + k, ((i + k) % 7) as f64 - 3.0)));
        }
        entries.extend((0..n / 40).map(|_| (draw.below(n), draw.below(n), 1.0)));
        let a = sparse::<Complex64>(n, entries).map(|x| x * Complex64::new(1.0, 2.0));
        let x: Vec<_> = (0..n).map(|i| Complex64::new((i % 5) as f64, (i % 3) as f64)).collect();
        let mut exact = [vec![real(0.0); n], vec![real(0.0); n]];
        for (value, (i, j)) in &a {
            exact[0][i] += value * x[j];
            exact[1][j] += value.conj() * x[i];
        }
        for a in [a.to_csc(), a] {
            let mut y = [vec![real(9.0); n], vec![real(9.0); n]];
            a.matvec(&x, &mut y[0]).unwrap();
            a.adjoint_matvec(&x, &mut y[1]).unwrap();
            assert!(y == exact, "order {n}");
        }
    }
}

#[test]
fn one_structures_bound_is_not_given_for_another() {
    let found = detect(&rotations(100, 0), &Options::default().method(Method::Sparse).max_rank(10))
        .unwrap();
    assert_eq!((found.structure(), found.least_rank()), (U, 0));
    let attempts = &found.report().attempts;
    assert!(
        attempts
            .iter()
            .any(|it| (it.structure, it.ending, it.rank_at_least) == (H, Ending::Finished, 50))
    );
}

#[test]
fn a_limit_that_rules_out_the_best_structure_is_named() {
    let n = 20_000;
    let spikes = sparse::<f64>(n, (5..n).step_by(1000).map(|i| (i, i, 0.5)));
    let a = &(&rotations(n, 0) * &rotations(n, 1)) + &spikes;
    match detect(&a, &Options::default().max_memory(16 << 20)) {
        Err(Error::Stopped(stopped)) => {
            assert_eq!(stopped.reason, StopReason::MemoryLimit(16 << 20));
            assert!(stopped.k_plus.max(stopped.k_minus) <= 20, "{stopped}");
        }
        found => assert_eq!(found.unwrap().least_rank(), 20),
    }
}

#[test]
fn nothing_is_counted_against_a_norm_that_is_not_yet_known() {
    let n = 100_000;
    let diagonal = |rest: Complex64| {
        let values = (0..n).map(|i| if i == 0 { real(20.0) } else { rest }).collect();
        CsMat::new((n, n), (0..=n).collect(), (0..n).collect(), values)
    };
    let found = split(&diagonal(real(1.0 + 8e-6)), U, &krylov().tolerance(1e-6).max_rank(2));
    assert_eq!(found.unwrap().rank(), 1);
    for products in [4, 8, 12, 20] {
        let options = krylov().max_products(products);
        let outcomes = [
            (split(&diagonal(Complex64::new(1.0, 5e-12)), H, &options), 0),
            (split(&diagonal(real(1.0 + 8e-6)), U, &options.tolerance(1e-6)), 1),
        ];
        for (outcome, rank) in outcomes {
            match outcome {
                Err(Error::Stopped(stopped)) => assert!(stopped.k_plus <= rank, "{stopped}"),
                found => assert_eq!(found.unwrap().rank(), rank),
            }
        }
    }
}

/// A first row with equal entries at any stride, times a constant vector: the worst case for a
/// running sum.
fn long_lines_sum_accurately<T: Scalar>() {
    let n = 1 << 17;
    let strides: [&dyn Fn(usize) -> bool; 4] =
        [&|j| j % 2 == 1, &|j| j % 7 == 3, &|j| j % 512 > 300, &|j| j < 900];
    for is_filled in strides {
        let row: Vec<_> = (0..n).filter(|&j| is_filled(j)).map(|j| (0, j, 0.1)).collect();
        let exact = row.len() as f64 * T::of(0.1).parts().0;
        let a = sparse::<T>(n, row.into_iter().chain((1..n).map(|i| (i, i, 2.0))));
        for a in [a.to_csc(), a] {
            let (x, mut y) = (vec![T::of(1.0); n], vec![T::of(0.0); n]);
            a.matvec(&x, &mut y).unwrap();
            assert!((y[0].parts().0 / exact - 1.0).abs() <= 16.0 * T::EPSILON);
            assert!(y[1..].iter().all(|&y| y == T::of(2.0)));
        }
    }
}

fn one_entry_needs_the_conjugate<T: Scalar>(entry: T) {
    let n = 300_000;
    let times = |entry: T| {
        move |x: &[T], y: &mut [T]| {
            y.copy_from_slice(x);
            y[n / 3] *= entry;
        }
    };
    for (seed, structure) in (0..).zip([H, K, U, H]) {
        let options = krylov().seed(seed).max_rank(3);
        let wrong = split(&from_fn(n, times(entry), times(entry)), structure, &options);
        assert!(matches!(wrong, Err(Error::WrongAdjoint { .. })), "{structure}");
        let right = split(&from_fn(n, times(entry), times(entry.conjugate())), structure, &options);
        assert!(matches!(right, Ok(_) | Err(Error::Stopped(_))), "{structure}");
    }
}

#[test]
fn a_transpose_is_caught_by_one_entry_among_many() {
    one_entry_needs_the_conjugate(Complex32::I);
    one_entry_needs_the_conjugate(Complex64::new(1.0, 1e-8));
}

#[test]
fn a_right_operator_of_low_rank_or_with_cancellation_raises_no_alarm() {
    let mut draw = Draw::new::<Complex32>(12);
    let low = outer(&draw.gaussian(200, 1), &draw.gaussian(200, 1));
    for a in [low.clone() * real(1e4) + DMatrix::identity(200, 200), low] {
        let a = narrow::<Complex32>(&a);
        let a = plusrank::try_from_fn(200, |x, y| a.matvec(x, y), |x, y| a.adjoint_matvec(x, y));
        for seed in 0..20 {
            assert!(detect(&a, &krylov().seed(seed).tolerance(1e-5)).is_ok());
        }
    }
}

#[test]
fn solves_do_not_depend_on_faers_global_parallelism() {
    if std::env::var_os("PLUSRANK_TEST_ALONE").is_none() {
        // The setting is global, and the other tests' own measurements use it.
        let mut alone = std::process::Command::new(std::env::current_exe().unwrap());
        let alone = alone.env("PLUSRANK_TEST_ALONE", "1").arg("solves_do_not_depend_on_faers");
        return assert!(alone.output().unwrap().status.success());
    }
    faer::disable_global_parallelism();
    let a = plusrank::gallery::Random::new(0).unitary_plus::<f64>(60, 3, 0.1).unwrap();
    let found = split(&a, U, &Options::default()).unwrap();
    let b = DMatrix::identity(60, 2);
    let x = found.inverse(&a, &Default::default()).unwrap().solve(&b).unwrap();
    assert!((&a * x - b).amax() < 1e-10);
    plusrank::cayley::Map::hermitian().transform(&a).unwrap();
}
