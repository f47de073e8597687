//! A few eigenvalues, against closed forms and faer's dense solver.

use std::f64::consts::PI;
use std::ops::ControlFlow;

use plusrank::Wanted::{Highest, Largest, Leftmost, Lowest, Near, Rightmost};
use plusrank::gallery::Random;
use plusrank::nalgebra::DMatrix;
use plusrank::num_complex::Complex64 as C;
use plusrank::solve::SolveOptions;
use plusrank::sprs::CsMat;
use plusrank::{
    Eigenpairs, Eigenproblem, Error, Incomplete, Options, Scalar, Shortfall, StopReason, Wanted,
    eigs,
};

use crate::truth::*;

fn key(wanted: Wanted, z: C) -> f64 {
    match wanted {
        Near(target) => (z - target).norm(),
        Largest => -z.norm(),
        Rightmost => -z.re,
        Leftmost => z.re,
        Highest => -z.im,
        _ => z.im,
    }
}

fn complex<T: Scalar>(a: &CsMat<T>) -> CsMat<C> {
    a.map(|x| x.cast())
}

fn all_eigenvalues(a: &CsMat<C>) -> Vec<C> {
    let a = densify(a);
    faer::MatRef::from_column_major_slice(a.as_slice(), a.nrows(), a.nrows()).eigenvalues().unwrap()
}

fn times(a: &CsMat<C>, x: &Wide) -> Wide {
    let mut y = Wide::zeros(x.nrows(), x.ncols());
    a.iter()
        .for_each(|(&value, (i, j))| (0..x.ncols()).for_each(|k| y[(i, k)] += value * x[(j, k)]));
    y
}

/// The vectors are independent unit eigenvectors, and the stated residuals are the true ones.
#[track_caller]
fn assert_pairs(a: &CsMat<C>, mass: Option<&CsMat<C>>, found: &Eigenpairs, tolerance: f64) {
    let (x, size) =
        (&found.vectors, |a: &CsMat<C>| a.data().iter().map(|x| x.norm_sqr()).sum::<f64>().sqrt());
    let (ax, mx) = (times(a, x), mass.map_or(x.clone(), |mass| times(mass, x)));
    for (j, (value, stated)) in found.values.iter().zip(&found.residuals).enumerate() {
        let (residual, size) = (
            (ax.column(j) - mx.column(j) * *value).norm(),
            size(a) + value.norm() * mass.map_or(1.0, size),
        );
        assert!(
            residual <= tolerance * size && (residual - stated).abs() <= tolerance * size / 50.0,
            "{residual:e}, {stated:e}"
        );
        assert!((x.column(j).norm() - 1.0).abs() < 1e-13);
    }
    assert!(singular_values(x).iter().all(|&sigma| sigma > 1e-3), "the vectors are dependent");
}

/// The values are the most wanted of `all`, in order, and each stands for one of its own.
#[track_caller]
fn assert_values(found: &Eigenpairs, wanted: Wanted, all: &[C], slack: f64) {
    let mut all = all.to_vec();
    all.sort_by(|&a, &b| key(wanted, a).total_cmp(&key(wanted, b)));
    for (&value, &truth) in found.values.iter().zip(&all) {
        assert!(
            (key(wanted, value) - key(wanted, truth)).abs() <= slack,
            "{wanted:?}: {value}, not {truth}"
        );
    }
    for value in &found.values {
        all.remove(
            all.iter().position(|truth| (truth - value).norm() <= slack).expect("it is doubled"),
        );
    }
}

#[track_caller]
fn assert_finds<T: Scalar>(a: &CsMat<T>, count: usize, wanted: Wanted, all: &[C]) -> Eigenpairs {
    let found = eigs(a, count, wanted, &Options::default()).unwrap();
    assert_eq!(found.values.len(), count);
    assert_pairs(&complex(a), None, &found, by_precision::<T, _>(1e-12, 1e-5));
    assert_values(&found, wanted, all, by_precision::<T, _>(1e-9, 1e-4));
    found
}

fn chain(n: usize) -> (CsMat<f64>, Vec<C>) {
    let value = |j: usize| real(4.0 * (PI * j as f64 / (2 * n + 2) as f64).sin().powi(2));
    (sparse(n, laplacian(n)), (1..=n).map(value).collect())
}

fn copies(a: &CsMat<f64>, count: usize) -> CsMat<f64> {
    let block =
        |k: usize| a.iter().map(move |(&x, (i, j))| (k * a.rows() + i, k * a.rows() + j, x));
    sparse(count * a.rows(), (0..count).flat_map(block))
}

fn incomplete(outcome: plusrank::Result<Eigenpairs>) -> Incomplete {
    match outcome {
        Err(Error::Incomplete(incomplete)) => *incomplete,
        other => panic!("{:?}", other.map(|found| found.values)),
    }
}

fn near_a_target<T: Scalar>() {
    let mut random = Random::new(1);
    for (a, target) in [
        (random.colleague::<T>(2, 130).unwrap(), real(0.3)),
        (random.companion(2, 130).unwrap(), C::new(0.6, 0.8)),
    ] {
        assert_finds(&a, 9, Near(target), &all_eigenvalues(&complex(&a)));
    }
}
for_all_scalars!(near_a_target);

#[test]
fn every_end_of_a_real_and_of_a_complex_spectrum() {
    // Blocks [a b; −b a] have the values a ± ib, and entries above them change none.
    let (n, mut draw) = (4000, Draw::new::<f64>(2));
    let (mut entries, mut all) = (Vec::new(), Vec::new());
    for i in (0..n).step_by(2) {
        let z = C::from_polar(draw.uniform(0.0, 1.0).powf(-0.3), draw.uniform(0.0, PI));
        entries.extend([(i, i, z.re), (i + 1, i + 1, z.re), (i, i + 1, z.im), (i + 1, i, -z.im)]);
        entries.extend((i + 2 < n).then(|| (i, i + 2 + draw.below(n - i - 2), 0.3)));
        all.extend([z, z.conj()]);
    }
    let a: CsMat<f64> = sparse(n, entries);
    for wanted in [Largest, Rightmost, Leftmost, Highest, Lowest] {
        let found = assert_finds(&a, 6, wanted, &all);
        if !matches!(wanted, Highest | Lowest) {
            assert_eq!(found.values[0], found.values[1].conj());
            assert_eq!(found.vectors.column(0), found.vectors.column(1).conjugate());
        }
        let turned: Vec<C> = all.iter().map(|z| z * C::new(0.6, 0.8)).collect();
        assert_finds(&a.map(|x| x * C::new(0.6, 0.8)), 5, wanted, &turned);
    }
}

#[test]
fn a_slow_end_of_a_small_matrix_is_found_among_all_values() {
    let graded = (0..400).map(|i| (i, i, 1.03f64.powi(i as i32) - 1.0));
    let all: Vec<C> = graded.clone().map(|entry| real(entry.2)).collect();
    assert_finds::<f64>(&sparse(400, graded), 3, Leftmost, &all);
}

#[test]
fn every_copy_of_a_repeated_value() {
    let (a, values) = chain(150);
    for (times, count) in [(2, 7), (3, 9), (5, 12), (13, 30), (40, 10)] {
        let found =
            assert_finds(&copies(&a, times), count, Near(real(1.01)), &values.repeat(times));
        assert!(found.values.iter().all(|value| value.im == 0.0));
        let gram = found.vectors.adjoint() * &found.vectors;
        assert!(
            (gram - Wide::identity(count, count)).norm() < 1e-9,
            "a symmetric matrix has orthogonal vectors"
        );
    }
    let few = (0..900).map(|i| (i, i, [3.0, 2.0, 1.0][usize::from(i >= 7) + usize::from(i >= 12)]));
    let all: Vec<C> = few.clone().map(|entry| real(entry.2)).collect();
    assert_finds::<f64>(&sparse(900, few), 14, Largest, &all);
    assert_finds(&CsMat::<f64>::eye(5000), 4, Largest, &[C::ONE; 4]);
    assert_finds(&CsMat::<f64>::zero((500, 500)), 4, Near(C::ZERO), &[C::ZERO; 4]);
}

#[test]
fn a_target_at_or_near_an_eigenvalue() {
    let (a, values) = chain(999);
    for gap in [0.0, 1e-15, 1e-13, 1e-11, 1e-9, 1e-7, 1e-5] {
        assert_finds(&a, 8, Near(real(2.0 + gap)), &values);
        assert_finds(&a, 1, Near(real(2.0 + gap)), &values);
    }
    assert_finds(&copies(&a, 3), 7, Near(real(2.0)), &values.repeat(3));
    let ring: CsMat<f64> = sparse(1000, cyclic_shift(1000));
    let roots: Vec<C> = (0..1000).map(|j| C::from_polar(1.0, PI * j as f64 / 500.0)).collect();
    [C::ONE, C::I]
        .into_iter()
        .for_each(|target| drop(assert_finds(&ring, 5, Near(target), &roots)));
}

#[test]
fn a_mass_matrix_in_any_units_and_with_massless_nodes() {
    // Condensing every other node leaves a chain of half the stiffness.
    let ((a, _), (_, halves)) = (chain(801), chain(400));
    for unit in [1.0, 1e-12, 1e100] {
        let mass: CsMat<f64> = sparse(801, (1..801).step_by(2).map(|i| (i, i, unit)));
        let (problem, all) = (
            Eigenproblem::new(&a).unwrap().mass(&mass).unwrap(),
            Vec::from_iter(halves.iter().map(|z| z / 2.0 / unit)),
        );
        for wanted in [Near(all[0] * 0.0), Near(all[100]), Largest] {
            let found = problem.eigs(6, wanted, &Options::default()).unwrap();
            assert_pairs(&complex(&a), Some(&complex(&mass)), &found, 1e-12);
            assert_values(&found, wanted, &all, 1e-10 / unit);
        }
    }
}

#[test]
fn a_regular_mass_serves_an_end_of_the_spectrum() {
    let a: CsMat<C> = sparse(4000, (0..4000).map(|i| (i, i, C::new(1.0, 1.0 / (1 + i) as f64))));
    let mass: CsMat<f32> =
        sparse(4000, (0..4000).map(|i| (i, i, if i % 2 == 0 { 1.0 } else { 4.0 })));
    let all: Vec<C> = (0..4000).map(|i| a[[i, i]] / f64::from(mass[[i, i]])).collect();
    let found = Eigenproblem::new(&a)
        .unwrap()
        .mass(&mass)
        .unwrap()
        .eigs(4, Highest, &Options::default())
        .unwrap();
    assert_values(&found, Highest, &all, 1e-5);
}

#[test]
fn infinite_values_are_reported_as_missing() {
    for n in [20, 600] {
        let (a, mass): (_, CsMat<f64>) =
            (chain(n).0, sparse(n, [(3, 3, 1.0), (9, 9, 2.0), (15, 15, 1.0)]));
        let outcome = Eigenproblem::new(&a).unwrap().mass(&mass).unwrap().eigs(
            5,
            Near(C::ZERO),
            &Options::default(),
        );
        let Incomplete { found, missing, cause, .. } = incomplete(outcome);
        assert_eq!((found.values.len(), missing, cause), (3, 2, Shortfall::Infinite));
        assert_pairs(&complex(&a), Some(&complex(&mass)), &found, 1e-12);
    }
}

#[test]
fn an_operator_is_solved_with_by_its_split_or_by_the_users_solver() {
    // Too large to be formed: a chain, and on three of its sites a loss that gives outlying values.
    let (n, options, wanted) = (20_001, Options::default(), Near(C::new(2.0, -3.0)));
    let losses = [(1000, 3.5), (9000, 4.0), (15_000, 4.5)];
    let entries = laplacian(n).map(|(i, j, x)| (i, j, real(x)));
    let a: CsMat<C> = sparse(n, entries.chain(losses.map(|(i, loss)| (i, i, C::new(0.0, -loss)))));
    let truth = losses.map(|(_, loss): (_, f64)| C::new(2.0, -(loss * loss - 4.0).sqrt()));
    let (split, operator) = (plusrank::detect(&a, &options).unwrap(), hidden(&a));
    let [exact, rough] = [-3.0, -3.1]
        .map(|im| split.shift_invert(&a, C::new(2.0, im), &SolveOptions::default()).unwrap());
    let (problem, identity) = (|| Eigenproblem::new(&operator).unwrap(), CsMat::<f64>::eye(n));
    // A mass matrix rules out the split, which leaves GMRES alone.
    for problem in [
        Ok(problem()),
        problem().solver(&exact),
        problem().solver(&rough),
        problem().mass(&identity),
    ] {
        let found = problem.unwrap().eigs(1, wanted, &options).unwrap();
        assert_pairs(&a, None, &found, 1e-12);
        assert_values(&found, wanted, &truth, 1e-10);
    }
    let (small, values) = chain(301);
    assert_values(
        &eigs(&hidden(&small), 4, Near(real(2.0)), &options).unwrap(),
        Near(real(2.0)),
        &values,
        1e-11,
    );
}

#[test]
fn a_stop_keeps_true_pairs_and_counts_the_rest() {
    let ((a, values), wanted) = (chain(5000), Near(real(1.0001)));
    let mut counts = Vec::new();
    for limit in [0, 10, 45, 60, 70] {
        let Incomplete { found, missing, cause, .. } =
            incomplete(eigs(&a, 20, wanted, &Options::default().max_products(limit)));
        assert_eq!(
            (found.values.len() + missing, cause),
            (20, Shortfall::Stopped(StopReason::ProductLimit(limit)))
        );
        assert!(
            found.products <= limit
                && found
                    .values
                    .iter()
                    .all(|z| values.iter().any(|truth| (z - truth).norm() < 1e-11))
        );
        counts.push(found.values.len());
    }
    assert!(counts[0] == 0 && counts[4] > 0, "{counts:?}");

    let enough = |progress: &plusrank::Progress| {
        if progress.eigenvalues > Some(0) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    let Incomplete { found, cause, .. } =
        incomplete(eigs(&a, 20, wanted, &Options::default().observer(enough)));
    assert!(cause == Shortfall::Stopped(StopReason::Cancelled) && !found.values.is_empty());
    assert_pairs(&complex(&a), None, &found, 1e-12);
    let stopped = incomplete(eigs(&a, 20, Largest, &Options::default().max_memory(1 << 20)));
    assert_eq!(stopped.cause, Shortfall::Stopped(StopReason::MemoryLimit(1 << 20)));
}

#[test]
fn extreme_scales_far_targets_and_tiny_orders() {
    let (a, values) = chain(400);
    for unit in [1e-200, 1e200] {
        let found =
            eigs(&a.map(|x| x * unit), 3, Near(real(1.01 * unit)), &Options::default()).unwrap();
        assert_values(
            &found,
            Near(real(1.01 * unit)),
            &Vec::from_iter(values.iter().map(|z| z * unit)),
            1e-11 * unit,
        );
    }
    assert_finds(&a, 3, Near(real(300.0)), &values);
    for n in 1..5 {
        let (a, values) = chain(n);
        (1..=n).for_each(|count| drop(assert_finds(&a, count, Near(real(2.0)), &values)));
    }
    assert_eq!(
        eigs(&DMatrix::<f64>::zeros(0, 0), 0, Largest, &Options::default())
            .unwrap()
            .vectors
            .shape(),
        (0, 0)
    );
}

#[test]
fn bad_input_is_named() {
    let ((a, _), options) = (chain(300), Options::default());
    let message = |outcome: plusrank::Result<Eigenpairs>| outcome.unwrap_err().to_string();
    assert!(message(eigs(&a, 301, Largest, &options)).contains("invalid count"));
    assert!(message(eigs(&a, 1, Near(real(f64::NAN)), &options)).contains("invalid target"));
    assert!(
        Eigenproblem::new(&a)
            .unwrap()
            .mass(&chain(9).0)
            .unwrap_err()
            .to_string()
            .contains("order of the mass matrix is 9")
    );
    let mut broken = a.clone();
    broken[[7, 8]] = f64::NAN;
    assert!(message(eigs(&broken, 1, Near(C::ZERO), &options)).contains("row 7, column 8"));
    assert!(message(eigs(&hidden(&broken), 1, Largest, &options)).contains("not finite"));
    let singular: CsMat<f64> = sparse(300, (1..300).map(|i| (i, i, i as f64)));
    assert!(
        message(Eigenproblem::new(&singular).unwrap().mass(&singular).unwrap().eigs(
            2,
            Near(C::ONE),
            &options
        ))
        .contains("singular for every z")
    );
}

#[test]
fn random_sparse_matrices_match_the_dense_solver() {
    for seed in 0..24 {
        let mut draw = Draw::new::<f64>(seed);
        let (n, count) = (100 + draw.below(60), 1 + draw.below(10));
        // Nonnegative entries of very different sizes, on a cycle that makes the matrix irreducible.
        let mut entries: Vec<_> = cyclic_shift(n).collect();
        entries.extend(
            (0..3 * n).map(|_| (draw.below(n), draw.below(n), 10f64.powf(draw.uniform(-3.0, 0.5)))),
        );
        let a: CsMat<f64> = sparse(n, entries);
        let all = all_eigenvalues(&complex(&a));
        let target = [real(draw.uniform(-1.0, 1.0)), C::new(0.5, draw.uniform(0.0, 1.0)), all[0]]
            [seed as usize % 3];
        assert_finds(&a, count, Near(target), &all);
    }
}
