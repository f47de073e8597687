//! Eigenvalues against constructions, and the structured solver against the dense one.

use std::f64::consts::{PI, TAU};
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use plusrank::gallery::{self, Random};
use plusrank::nalgebra::DMatrix;
use plusrank::num_complex::Complex64;
use plusrank::sprs::{CsMat, TriMat};
use plusrank::{
    Eigensolver, Eigenvalues, Error, LinearOperator, Obstacle, Options, Scalar, StopReason,
    eigenvalues, eigenvectors,
};

use crate::truth::*;

type Entries = Vec<(usize, usize, Complex64)>;

fn by(solver: Eigensolver) -> Options {
    Options::default().eigensolver(solver)
}

fn solve<A: LinearOperator>(a: &A) -> Eigenvalues {
    eigenvalues(a, &Options::default()).unwrap()
}

fn assemble(n: usize, entries: Entries) -> CsMat<Complex64> {
    let mut matrix = TriMat::new((n, n));
    entries.into_iter().for_each(|(i, j, value)| matrix.add_triplet(i, j, value));
    matrix.to_csr()
}

fn chain(n: usize, more: &[(usize, usize, Complex64)]) -> CsMat<Complex64> {
    assemble(n, laplacian(n).map(|(i, j, x)| (i, j, real(x))).chain(more.iter().copied()).collect())
}

/// Matches each value to its own one of the `truth`, within its error plus that one's. Returns the
/// largest distance.
#[track_caller]
fn matches(found: &Eigenvalues, truth: impl IntoIterator<Item = (Complex64, f64)>) -> f64 {
    let mut truth: Vec<_> = truth.into_iter().collect();
    assert_eq!(found.values().len(), truth.len());
    let mut by_error: Vec<_> = found.values().iter().zip(found.errors()).collect();
    by_error.sort_by(|a, b| a.1.total_cmp(b.1));
    let distances = by_error.into_iter().map(|(value, error)| {
        let distance = |at: &usize| (truth[*at].0 - value).norm();
        let nearest = (0..truth.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap();
        let (true_value, slack) = truth.swap_remove(nearest);
        let distance = (true_value - value).norm();
        assert!(
            distance <= error + slack,
            "{value} is {distance:e} from {true_value}, not {error:e}"
        );
        distance
    });
    distances.fold(0.0, f64::max)
}

/// Values that a formula gives, to its own rounding.
fn exact(values: impl IntoIterator<Item = Complex64>) -> impl Iterator<Item = (Complex64, f64)> {
    values.into_iter().map(|value| (value, 8.0 * f64::EPSILON * value.norm()))
}

fn largest_error(found: &Eigenvalues) -> f64 {
    found.errors().iter().copied().fold(0.0, f64::max)
}

#[track_caller]
fn is_paired(found: &Eigenvalues) {
    let copies = |z: Complex64| found.values().iter().filter(|&&other| other == z).count();
    assert!(found.values().iter().all(|&z| copies(z) == copies(z.conj())));
}

/// The structured solver runs by default, and agrees with the dense one.
#[track_caller]
fn agrees<T: Scalar>(a: &impl LinearOperator<Scalar = T>) -> Eigenvalues {
    let (found, dense) = (solve(a), eigenvalues(a, &by(Eigensolver::Dense)).unwrap());
    assert_eq!(
        (found.solver(), dense.solver()),
        (Eigensolver::Structured, Eigensolver::Dense),
        "{found}"
    );
    matches(&found, dense.values().iter().copied().zip(dense.errors().iter().copied()));
    if a.to_matrix().unwrap().iter().all(|entry| entry.parts().1 == 0.0) {
        is_paired(&found);
    }
    found
}

fn linearizations_agree_with_the_dense_solver<T: Scalar>() {
    let mut random = Random::new(1);
    for m in [1, 3] {
        let companion = agrees(&random.companion::<T>(m, 120 / m).unwrap());
        let colleague = agrees(&random.colleague::<T>(m, 120 / m).unwrap().to_csc());
        assert_eq!((companion.split(), colleague.split()), (Some((U, m)), Some((H, 2 * m))));
        assert!(largest_error(&companion).max(largest_error(&colleague)) < 1e-11);
    }
    let found = agrees(&random.hermitian_plus::<T>(90, 2, 0.01).unwrap());
    assert!(largest_error(&found) < by_precision::<T, _>(1e-11, 1e-3));
}

for_all_scalars!(linearizations_agree_with_the_dense_solver);

#[test]
fn random_bands_and_permutations_plus_lines_agree_with_the_dense_solver() {
    for seed in 0..36 {
        let mut draw =
            if seed % 2 == 0 { Draw::new::<f64>(seed) } else { Draw::new::<Complex64>(seed) };
        let (n, width) = (70 + draw.below(50), 1 + draw.below(4));
        let mut names: Vec<usize> = (0..n).collect();
        (1..n).for_each(|i| names.swap(i, draw.below(i + 1)));
        let (values, mut entries) = (draw.gaussian(n, width + 1), Entries::new());
        for i in 0..n {
            if seed % 3 == 0 {
                entries.push((names[(i + 1) % n], names[i], values[i] / values[i].norm()));
                continue;
            }
            for offset in 0..=width.min(i) {
                let (j, value) = (i - offset, values[(i, offset)]);
                let mirror = if seed % 3 == 1 { value.conj() } else { -value.conj() };
                entries.extend([(names[i], names[j], value), (names[j], names[i], mirror)]);
            }
        }
        for _ in 0..1 + draw.below(3) {
            let (i, size) = (draw.below(n), 10f64.powf(draw.uniform(-6.0, 0.5)));
            entries.extend(
                draw.gaussian(n, 1).iter().enumerate().map(|(j, value)| (i, j, value * size)),
            );
        }
        assert!(largest_error(&agrees(&assemble(n, entries))) < 1e-8, "seed {seed}");
    }
}

#[test]
fn exact_structures_give_their_known_values() {
    let n = 700;
    let found = solve(&chain(n, &[]));
    let sine = |j: usize| real(4.0 * (PI * j as f64 / (2 * n + 2) as f64).sin().powi(2));
    assert!(matches(&found, exact((1..=n).map(sine))) < 1e-14);
    assert_eq!(found.split(), Some((H, 0)));
    let found = solve(&sparse::<f64>(n, cyclic_shift(n)));
    assert!(
        matches(&found, exact((0..n).map(|j| Complex64::cis(TAU * j as f64 / n as f64)))) < 2e-15
    );
    is_paired(&found);
}

#[test]
fn a_long_companion_matrix_needs_little_memory_and_loses_no_root() {
    let n = 20_000;
    let coefficients = Random::new(2).coefficients::<f64>(n).unwrap();
    let a = gallery::companion(&coefficients).unwrap();
    let found = eigenvalues(&a, &Options::default().max_memory(32 << 20)).unwrap();
    // Newton's identities give the first two power sums.
    let [first, second] = [1, 2].map(|back| -coefficients[n - back] / coefficients[n]);
    for (power, sum) in [(1, first), (2, first * first + 2.0 * second)] {
        assert!(
            (found.values().iter().map(|z| z.powi(power)).sum::<Complex64>() - sum).norm() < 1e-10
        );
    }
}

#[test]
fn graded_coefficients_keep_their_roots_accurate() {
    // Scaling the variable by a power of two scales the roots exactly.
    let (m, d) = (2, 80);
    let blocks: Vec<DMatrix<f64>> =
        (0..=d).map(|j| narrow(&Draw::new::<f64>(j).gaussian(m, m))).collect();
    for size in [1, m] {
        let companion = |ratio: f64| {
            let scaled = (0..)
                .zip(&blocks)
                .map(|(j, block)| block.view((0, 0), (size, size)) / ratio.powi(j));
            gallery::block_companion(&scaled.collect::<Vec<_>>()).unwrap()
        };
        let plain = solve(&companion(1.0));
        for ratio in [1.0 / 64.0, 0.5, 2.0] {
            let truth = plain
                .values()
                .iter()
                .zip(plain.errors())
                .map(|(z, error)| (z * ratio, error * ratio));
            let found = solve(&companion(ratio).transpose_into());
            assert_eq!(found.solver(), Eigensolver::Structured, "{found}");
            assert!(matches(&found, truth) < 1e-12 * ratio);
        }
    }
}

#[test]
fn a_function_with_decaying_coefficients_keeps_its_zeros() {
    let (degree, frequency) = (200, 110.0);
    let angle = |i: usize| PI * (i as f64 + 0.5) / (degree + 1) as f64;
    let coefficient = |j: usize| {
        let terms = (0..=degree)
            .map(|i| (frequency * angle(i).cos() + 0.3).sin() * (j as f64 * angle(i)).cos());
        terms.sum::<f64>() * if j == 0 { 0.5 } else { 1.0 }
    };
    let found =
        solve(&gallery::colleague(&(0..=degree).map(coefficient).collect::<Vec<_>>()).unwrap());
    // The norm is some 1e14, and beside it the recurrence's last row would pass for symmetric.
    assert_eq!(found.split(), Some((H, 2)), "{found}");
    for zero in (-34..=35).map(|j| (PI * f64::from(j) - 0.3) / frequency) {
        assert!(
            found.values().iter().any(|z| z.im == 0.0 && (z.re - zero).abs() < 1e-12),
            "{zero}"
        );
    }
}

#[test]
fn multiple_roots_are_all_found_and_their_errors_cover_them() {
    // (x⁴⁰ − 1)ᵐ.
    for binomials in [&[1.0, -2.0, 1.0][..], &[1.0, -4.0, 6.0, -4.0, 1.0]] {
        let m = binomials.len() - 1;
        let coefficient = |j: usize| if j.is_multiple_of(40) { binomials[j / 40] } else { 0.0 };
        let a = gallery::companion(&(0..=40 * m).map(coefficient).collect::<Vec<_>>()).unwrap();
        for solver in [Eigensolver::Structured, Eigensolver::Dense] {
            let found = eigenvalues(&a, &by(solver)).unwrap();
            let roots = (0..40 * m).map(|j| Complex64::cis(TAU * (j % 40) as f64 / 40.0));
            assert!(matches(&found, exact(roots)) < f64::EPSILON.powf(1.0 / m as f64) * 10.0);
            is_paired(&found);
        }
    }
}

#[test]
fn repeated_poles_are_kept_and_get_orthogonal_vectors() {
    let (n, mut draw) = (100, Draw::new::<Complex64>(3));
    let (u, v) = (draw.orthonormal(n, 1), draw.orthonormal(n, 1));
    let a = Wide::identity(n, n) + outer(&u, &v);
    let found = agrees(&a);
    matches(&found, exact((0..n).map(|j| real(1.0) + if j == 0 { v.dotc(&u) } else { real(0.0) })));
    let vectors = eigenvectors(&a, &[real(1.0); 3], &Options::default()).unwrap();
    let x = vectors.vectors();
    assert!(norm(&(outer(&x.adjoint(), &x.adjoint()) - Wide::identity(3, 3))) < 1e-13);
    assert!(vectors.residuals().iter().all(|&residual| residual < 1e-13));
    // A square grid has many double eigenvalues, and one of multiplicity 12.
    let side = 12;
    let grid = (0..side).flat_map(|l| {
        laplacian(side).flat_map(move |(i, j, x)| {
            [(side * l + i, side * l + j, real(x)), (side * i + l, side * j + l, real(x))]
        })
    });
    agrees(&assemble(side * side, grid.chain([(0, 0, -Complex64::I)]).collect()));
}

#[test]
fn extreme_scales_and_penalties_lose_no_digits() {
    let a = Random::new(4).colleague::<f64>(2, 50).unwrap();
    let plain = solve(&a);
    for factor in [2f64.powi(-500), 2f64.powi(500)] {
        let truth = plain
            .values()
            .iter()
            .zip(plain.errors())
            .map(|(z, error)| (z * factor, error * factor));
        assert!(matches(&solve(&a.map(|entry| entry * factor)), truth) < 1e-12 * factor);
    }
    // A penalty cuts off the first site.
    let loss = |i| (i, i, Complex64::new(0.0, -0.5));
    let (found, rest) =
        (solve(&chain(100, &[(0, 0, real(1e30)), loss(9)])), solve(&chain(99, &[loss(8)])));
    assert!(
        rest.values()
            .iter()
            .zip(found.values())
            .all(|(truth, value)| (truth - value).norm() < 1e-12)
    );
}

#[test]
fn the_dense_solver_finds_a_constructed_spectrum_and_says_why_it_ran() {
    let (n, mut draw) = (60, Draw::new::<f64>(5));
    // Close complex pairs beside one large value, in a real matrix.
    let pair = |j: usize| Complex64::new(1e-7 * j as f64, 1e-7);
    let mut blocks = Wide::zeros(n, n);
    for j in (2..n).step_by(2) {
        let Complex64 { re, im } = pair(j);
        blocks.view_mut((j, j), (2, 2)).copy_from_slice(&[re, im, -im, re].map(real));
    }
    blocks[(0, 0)] = real(1.0);
    let q = draw.orthonormal(n, n);
    let found = solve(&narrow::<f64>(&outer(&outer(&q, &blocks.adjoint()), &q)));
    assert!(matches!(found.obstacle(), Some(Obstacle::RankAbove(_))) && found.split().is_none());
    let truth =
        (2..n).step_by(2).flat_map(|j| [pair(j), pair(j).conj()]).chain([real(1.0), real(0.0)]);
    matches(&found, truth.map(|value| (value, 1e-15)));
    assert!(largest_error(&found) < 1e-12);
    is_paired(&found);

    let unitary = Random::new(5).unitary_plus::<f64>(80, 1, 0.5).unwrap();
    assert_eq!(solve(&unitary).obstacle(), Some(Obstacle::GeneralUnitary));
    let refused = eigenvalues(&unitary, &by(Eigensolver::Structured));
    assert!(matches!(refused, Err(Error::NoEigensolver { dense_bytes: None, .. })));
}

#[test]
fn reducible_and_tiny_matrices_are_solved_block_by_block() {
    let jordan = solve(&sparse::<f32>(
        300,
        (0..300).map(|i| (i, i, 2.0)).chain((1..300).map(|i| (i, i - 1, 1.0))),
    ));
    assert_eq!((jordan.values(), jordan.errors()), (&[real(2.0); 300][..], &[0.0; 300][..]));
    let n = 60;
    let twice = cyclic_shift(n).flat_map(|(i, j, x)| {
        [(2 * i, 2 * j, x), (2 * i + 1, 2 * j + 1, x), (2 * i, 2 * j + 1, 7.0)]
    });
    let found = solve(&sparse::<f64>(2 * n, twice));
    assert!(
        matches(&found, exact((0..2 * n).map(|j| Complex64::cis(TAU * (j % n) as f64 / n as f64))))
            < 2e-15
    );
    for solver in [Eigensolver::Auto, Eigensolver::Structured, Eigensolver::Dense] {
        assert!(
            eigenvalues(&DMatrix::<f64>::zeros(0, 0), &by(solver)).unwrap().values().is_empty()
        );
        assert_eq!(
            eigenvalues(&DMatrix::from_element(1, 1, -3.0), &by(solver)).unwrap().values(),
            [real(-3.0)]
        );
        let found =
            eigenvalues(&gallery::companion(&[6.0, -5.0, 1.0]).unwrap(), &by(solver)).unwrap();
        assert!(matches(&found, exact([real(2.0), real(3.0)])) < 1e-13);
    }
}

#[test]
fn a_split_and_a_matrix_free_operator_give_the_same_values() {
    let (a, options) = (Random::new(6).colleague::<f64>(2, 60).unwrap(), Options::default());
    let plain = solve(&a);
    let truth = || plain.values().iter().copied().zip(plain.errors().iter().copied());
    for options in [options.clone(), krylov()] {
        let found = plusrank::split(&a, H, &options).unwrap().eigenvalues(&a, &options).unwrap();
        assert_eq!(found.split(), Some((H, 4)), "{found}");
        matches(&found, truth());
    }
    let hidden = plusrank::operator::Scaled::new(&a, 1.0);
    matches(&solve(&hidden), truth());
    let stopped = eigenvalues(&hidden, &options.clone().max_products(100));
    assert!(
        matches!(stopped, Err(Error::Stopped(stop)) if stop.reason == StopReason::ProductLimit(100))
    );

    // The split of another matrix is never believed.
    let split =
        plusrank::split(&Random::new(7).colleague::<f64>(2, 60).unwrap(), H, &options).unwrap();
    assert!(matches(&split.eigenvalues(&a, &options).unwrap(), truth()) < 1e-12);
    let mismatch = split.eigenvalues(&DMatrix::<f64>::zeros(3, 3), &options);
    assert!(matches!(mismatch, Err(Error::DimensionMismatch { .. })));
}

#[test]
fn eigenvectors_have_the_residuals_that_they_state() {
    let (mut random, options) = (Random::new(8), Options::default());
    let sparse = [
        random.companion::<Complex64>(2, 60).unwrap(),
        random.colleague::<Complex64>(2, 60).unwrap(),
        chain(120, &[(5, 5, Complex64::new(0.0, 1e-9)), (60, 70, real(0.5))]),
        chain(120, &[]),
        assemble(60, (1..60).map(|i| (i, i - 1, real(1.0))).collect()),
    ];
    let dense = [Draw::new::<f64>(8).gaussian(50, 50), Wide::zeros(4, 4), Wide::identity(1, 1)];
    for a in sparse.iter().map(densify).chain(dense) {
        let picked: Vec<_> = solve(&a).values().iter().copied().step_by(7).collect();
        let (found, norm) = (eigenvectors(&a, &picked, &options).unwrap(), norm(&a));
        let images = outer(&a, &found.vectors().adjoint());
        for (j, x) in found.vectors().column_iter().enumerate() {
            let residual = (images.column(j) - x * picked[j]).norm();
            assert!(
                (x.norm() - 1.0).abs() < 1e-14 && residual <= 300.0 * f64::EPSILON * norm,
                "{residual:e}"
            );
            assert!((residual - found.residuals()[j]).abs() <= 10.0 * f64::EPSILON * norm);
        }
    }
    assert!(eigenvectors(&chain(120, &[]), &[real(5.0)], &options).unwrap().residuals()[0] >= 1.0);
}

#[test]
fn limits_and_bad_input_give_typed_errors() {
    let (a, options) = (Random::new(9).colleague::<f64>(3, 100).unwrap(), Options::default());
    let reason = |options: Options| match eigenvalues(&a, &options) {
        Err(Error::Stopped(stopped)) => stopped.reason,
        other => panic!("{other:?}"),
    };
    assert_eq!(reason(options.clone().max_rank(5)), StopReason::RankLimit(5));
    assert_eq!(reason(options.clone().max_memory(100_000)), StopReason::MemoryLimit(100_000));
    let seen = Arc::new(Mutex::new(Vec::new()));
    let record = seen.clone();
    let cancelling = options.clone().observer(move |progress| {
        record.lock().unwrap().extend(progress.eigenvalues);
        if progress.eigenvalues > Some(250) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    assert_eq!(reason(cancelling), StopReason::Cancelled);
    assert!(seen.lock().unwrap().is_sorted());

    let mut draw = Draw::new::<f64>(9);
    let scattered = (0..3000).flat_map(|i| [(i, (i + 1) % 3000, 1.0), (i, draw.below(3000), 2.0)]);
    let scattered = sparse::<f64>(3000, scattered.collect::<Vec<_>>());
    let error = eigenvalues(&scattered, &options.clone().max_memory(1 << 27)).unwrap_err();
    assert!(matches!(
        error,
        Error::NoEigensolver { obstacle: Obstacle::RankAbove(_), dense_bytes: Some(_), .. }
    ));
    assert!(error.to_string().contains("the dense solver needs"));

    assert!(matches!(
        eigenvalues(&DMatrix::<f64>::zeros(2, 3), &options),
        Err(Error::NotSquare { .. })
    ));
    let spoiled = DMatrix::from_row_slice(2, 2, &[1.0, f64::NAN, 0.0, 1.0]);
    assert!(matches!(
        eigenvalues(&spoiled, &options),
        Err(Error::NonFiniteEntry { row: 0, column: 1, .. })
    ));
    assert!(matches!(
        eigenvectors(&a, &[real(f64::NAN)], &options),
        Err(Error::InvalidArgument { .. })
    ));
}
