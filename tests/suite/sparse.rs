//! The sparse method, counting, and the choice that `auto` makes, against dense decompositions.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};

use plusrank::Structure::{Hermitian, SkewHermitian, Unitary};
use plusrank::gallery::{self, Random};
use plusrank::nalgebra::{DMatrix, DVector};
use plusrank::num_complex::{Complex32, Complex64};
use plusrank::sprs::{CsMat, CsMatI, TriMat};
use plusrank::{
    Error, LinearOperator, Method, Options, Scalar, Split, StopReason, Stopped, Structure, count,
    detect, split,
};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Generator;

use crate::truth::{self, deviations, real};

type Entries = Vec<(usize, usize, Complex64)>;

const STRUCTURES: [Structure; 3] = [Hermitian, SkewHermitian, Unitary];

fn sparse() -> Options {
    Options::default().method(Method::Sparse)
}

fn wide<T: Scalar>(x: T) -> Complex64 {
    let (re, im) = x.parts();
    Complex64::new(re, im)
}

/// A real type drops the imaginary parts.
fn matrix<T: Scalar>(n: usize, entries: &Entries) -> CsMat<T> {
    let mut triplets = TriMat::new((n, n));
    entries.iter().for_each(|&(i, j, x)| triplets.add_triplet(i, j, T::from_parts(x.re, x.im)));
    triplets.to_csr()
}

fn entries_of<T: Scalar>(a: &CsMat<T>) -> Entries {
    a.iter().map(|(&x, (i, j))| (i, j, wide(x))).collect()
}

fn beyond(values: &[f64], threshold: f64) -> [usize; 2] {
    truth::counts(values, threshold).into()
}

fn dense<T: Scalar>(a: &CsMat<T>) -> DMatrix<Complex64> {
    a.to_matrix().unwrap().map(wide)
}

/// Checks the scale, the counts, the error bound and any deviations of one split.
fn judge<T: Scalar>(a: &CsMat<T>, found: &Split<T>) {
    let (m, structure, report) = (dense(a), found.structure(), found.report());
    let scale = truth::scale(&m, structure);
    assert!(
        report.scale <= 2.0 * scale && scale <= 2.0 * report.scale,
        "{} for {scale}",
        report.scale
    );

    let (values, counts) = (deviations(&m, structure), [found.k_plus(), found.k_minus()]);
    let (least, most) =
        (beyond(&values, 1.3 * report.tolerance), beyond(&values, 0.7 * report.tolerance));
    assert!(
        (0..2).all(|k| (least[k]..=most[k]).contains(&counts[k])),
        "{counts:?} for {least:?} to {most:?}"
    );

    let [g, b] = [found.g(), found.b()].map(|factor| factor.to_dense().unwrap().map(wide));
    let error = deviations(&(&m - g * b.adjoint()), structure)
        .iter()
        .fold(0.0, |most: f64, x| most.max(x.abs()));
    let own_rounding = 32.0 * f64::EPSILON * scale;
    assert!(
        error <= report.error_bound + own_rounding,
        "{error:e} is over {:e}",
        report.error_bound
    );
    assert!(report.error_bound <= 3.0 * report.tolerance, "{report:?}");

    if let Some(known) = found.deviations() {
        assert_eq!(beyond(known.values(), 0.0), counts);
        let [left, right] =
            [known.left_vectors(), known.right_vectors()].map(|side| side.unwrap().map(wide));
        let (map, shift) = match structure {
            Unitary => (m, 1.0),
            Hermitian => ((&m - m.adjoint()) * real(0.5), 0.0),
            _ => ((&m + m.adjoint()) * real(0.5), 0.0),
        };
        let diagonal = DVector::from_iterator(
            left.ncols(),
            known.values().iter().map(|value| real(value + shift)),
        );
        let residual = map * &right - left * DMatrix::from_diagonal(&diagonal);
        assert!(residual.iter().all(|x| x.norm() <= 2.0 * report.tolerance));
        let gram = right.adjoint() * &right - DMatrix::identity(right.ncols(), right.ncols());
        assert!(gram.iter().all(|x| x.norm() <= 1e3 * T::EPSILON));
    }
}

/// Judges `sparse`, `auto` and `count` on one matrix. Returns the cover's rank and the least.
fn judge_all<T: Scalar>(a: &CsMat<T>, structure: Structure, options: &Options) -> (usize, usize) {
    let cover = split(a, structure, &options.clone().method(Method::Sparse)).unwrap();
    judge(a, &cover);
    let stored = cover.g().as_sparse().unwrap().nnz() + cover.b().as_sparse().unwrap().nnz();
    assert!(stored <= a.nnz() + 2 * a.rows());
    let counts = count(a, structure, options).unwrap();
    assert_eq!((counts.k_plus, counts.k_minus), (cover.k_plus(), cover.k_minus()));

    let least = split(a, structure, options).unwrap();
    judge(a, &least);
    assert_eq!(least.rank(), least.k_plus().max(least.k_minus()));
    (cover.rank(), least.rank())
}

/// A structured matrix, made of blocks, with a few rows, columns, entries and products added.
fn random_entries(rng: &mut Generator, n: usize, structure: Structure) -> Entries {
    let kind = rng.random_range(0..4);
    let value = |rng: &mut Generator| match kind {
        0 => real(rng.random_range(-1..=1).into()),
        1 => Complex64::from_polar(
            10f64.powf(-rng.random_range(0.0..16.0)),
            rng.random_range(0.0..6.3),
        ),
        _ => Complex64::new(rng.random_range(-2.0..2.0), rng.random_range(-2.0..2.0)),
    };
    let mut order: Vec<_> = (0..n).collect();
    order.shuffle(rng);
    let mut entries = Entries::new();
    for (i, &j) in order.iter().enumerate() {
        let x = value(rng);
        match structure {
            Unitary if rng.random_bool(0.95) => entries.push((
                i,
                j,
                [real(1.0), real(-1.0), Complex64::cis(x.re)][rng.random_range(0..2 + kind / 3)],
            )),
            Unitary => {}
            _ => entries.extend([
                (i, j, x),
                (j, i, if structure == Hermitian { x.conj() } else { -x.conj() }),
            ]),
        }
    }
    let index = |rng: &mut Generator| rng.random_range(0..n);
    for _ in 0..rng.random_range(0..6) {
        let (rows, columns) = [(1, 1), (1, n), (n, 1), (3, 3), (2, n / 2)][rng.random_range(0..5)];
        let u: Vec<_> = (0..rows).map(|_| (index(rng), value(rng))).collect();
        let v: Vec<_> = (0..columns).map(|_| (index(rng), value(rng))).collect();
        entries.extend(u.iter().flat_map(|&(i, x)| v.iter().map(move |&(j, y)| (i, j, x * y))));
    }
    let scattered = [0, 0, n / 4, n, 2 * n][rng.random_range(0..5)];
    entries.extend((0..scattered).map(|_| (index(rng), index(rng), value(rng))));
    entries
}

fn random_patterns<T: Scalar>(seeds: std::ops::Range<u64>) {
    for seed in seeds {
        let mut rng = Generator::seed_from_u64(seed);
        let n = if seed % 10 == 0 { rng.random_range(170..230) } else { rng.random_range(1..70) };
        let structure = STRUCTURES[seed as usize % 3];
        let a = matrix::<T>(n, &random_entries(&mut rng, n, structure));
        println!("seed {seed}, order {n}, {structure}");
        judge_all(&if rng.random() { a.to_csc() } else { a }, structure, &Options::default());
    }
}

#[test]
fn random_patterns_agree_with_dense_decompositions_in_double_precision() {
    random_patterns::<f64>(0..240);
    random_patterns::<Complex64>(240..480);
}

#[test]
fn random_patterns_agree_with_dense_decompositions_in_single_precision() {
    random_patterns::<f32>(480..570);
    random_patterns::<Complex32>(570..660);
}

#[test]
fn a_fiedler_cover_attains_the_least_rank_whatever_the_order_and_the_coefficients() {
    for seed in 0..300 {
        let mut rng = Generator::seed_from_u64(seed);
        let n = rng.random_range(2..26);
        let choices: &[f64] =
            [&[1.5, -2.0, 1.25][..], &[1.0, -1.0], &[0.0, 1.0, -1.0, 2.0]][seed as usize % 3];
        let mut coefficients: Vec<_> =
            (0..n).map(|_| choices[rng.random_range(0..choices.len())]).collect();
        coefficients.push(1.0);
        let [order, rows, columns] = [(); 3].map(|()| {
            let mut order: Vec<_> = (0..n).collect();
            order.shuffle(&mut rng);
            order
        });
        let entries = entries_of(&gallery::fiedler(&coefficients, &order).unwrap());
        let shuffled = entries.iter().map(|&(i, j, x)| (rows[i], columns[j], x)).collect();
        let (cover, least) = judge_all(&matrix::<f64>(n, &shuffled), Unitary, &Options::default());
        assert!(cover <= n.div_ceil(2), "seed {seed}");
        // Other coefficients can cancel, which no pattern shows.
        assert!(seed % 3 != 0 || cover == least, "seed {seed}");
    }
}

#[test]
fn colleague_and_companion_matrices_get_sparse_factors_and_their_deviations() {
    let mut random = Random::new(1);
    let colleague = random.colleague::<Complex64>(5, 40).unwrap();
    let companion = random.companion::<Complex64>(5, 40).unwrap();
    for (a, structure, rank) in [(colleague, Hermitian, 10), (companion, Unitary, 5)] {
        for a in [a.to_csc(), a.clone().transpose_into(), a] {
            assert_eq!(judge_all(&a, structure, &Options::default()), (rank, rank));
            let found = detect(&a, &Options::default()).unwrap();
            assert_eq!((found.structure(), found.report().method), (structure, Method::Sparse));
            assert!(found.g().as_sparse().is_some() && found.deviations().is_some());
        }
    }
}

#[test]
fn long_vectors_stay_in_their_basis_until_they_are_asked_for() {
    // Two equal rows: the cover has a line too many, and the basis a direction less.
    let n = 6000;
    let rows = (2..n).flat_map(|j| [0, 1].map(|i| (i, j, real((j as f64).sin()))));
    let a = matrix::<f64>(n, &rows.collect());
    let found = split(&a, Hermitian, &Options::default()).unwrap();
    assert_eq!(found.rank(), 1);
    let norm = (2..n).map(|j| (j as f64).sin().powi(2)).sum::<f64>().sqrt();
    assert!((found.deviations().unwrap().values()[0] / (norm / 2f64.sqrt()) - 1.0).abs() < 1e-14);
    assert!(
        plusrank::verify(&a, Hermitian, found.g(), found.b(), &Options::default())
            .unwrap()
            .passed()
    );
}

#[test]
fn any_index_type_and_a_view_into_a_larger_matrix_are_read_alike() {
    let a = Random::new(2).pentadiagonal_fiedler::<f64>(40).unwrap();
    let expected = split(&a, Unitary, &sparse()).unwrap().into_factors();
    let narrow: CsMatI<f64, i16, u32> = a.to_other_types();
    assert_eq!(split(&narrow, Unitary, &sparse()).unwrap().into_factors(), expected);
    let twice = plusrank::sprs::vstack(&[a.view(), a.view()]);
    assert_eq!(
        split(&twice.slice_outer(40..), Unitary, &sparse()).unwrap().into_factors(),
        expected
    );
    assert_eq!(
        split(&a.to_matrix().unwrap(), Unitary, &sparse()).unwrap().into_factors(),
        expected
    );
}

#[test]
fn noise_under_the_tolerance_adds_no_rank() {
    let mut rng = Generator::seed_from_u64(3);
    let (colleague, companion) = (
        Random::new(3).colleague::<f64>(2, 100).unwrap(),
        Random::new(3).companion::<f64>(2, 100).unwrap(),
    );
    for (a, structure, rank) in [(colleague, Hermitian, 4), (companion, Unitary, 2)] {
        let tolerance = split(&a, structure, &sparse()).unwrap().report().tolerance;
        for level in [1e-3, 0.4] {
            let noisy = entries_of(&a)
                .iter()
                .map(|&(i, j, x)| (i, j, x + level * tolerance * rng.random_range(-1.0..1.0)))
                .collect();
            let (cover, least) =
                judge_all(&matrix::<f64>(200, &noisy), structure, &Options::default());
            assert_eq!(least, rank);
            assert!(level > 0.1 || cover == rank);
        }
    }
}

#[test]
fn many_entries_under_the_tolerance_can_add_up_to_a_deviation() {
    let faint = (1..200).flat_map(|i| (1..200).map(move |j| (i, j, Complex64::new(0.0, 5e-14))));
    let a = matrix::<Complex64>(200, &faint.chain([(0, 0, real(1.0))]).collect());
    assert_eq!(judge_all(&a, Hermitian, &Options::default()).1, 1);
}

#[test]
fn extreme_scales_change_nothing() {
    let (fiedler, colleague) = (
        Random::new(4).coefficients::<Complex64>(200).unwrap(),
        Random::new(4).colleague::<Complex64>(3, 20).unwrap(),
    );
    for a in [gallery::pentadiagonal_fiedler(&fiedler).unwrap(), colleague] {
        let expected = judge_all(&a, Hermitian, &Options::default());
        for factor in [1e-200, 1e200] {
            let scaled = a.map(|x| x.scale(factor));
            assert_eq!(judge_all(&scaled, Hermitian, &Options::default()), expected);
            judge_all(&scaled, Unitary, &Options::default());
        }
    }
}

/// A product of two layers of plane rotations, with its first `changed` rows doubled.
fn rotations(n: usize, changed: usize) -> CsMat<f64> {
    let layer = |first: usize| {
        let mut entries: Entries =
            [0, n - 1][..2 * first].iter().map(|&i| (i, i, real(1.0))).collect();
        for i in (first..n - 1).step_by(2) {
            let (sin, cos) = (1.0 + (i as f64).sin() / 4.0).sin_cos();
            entries.extend(
                [(i, i, cos), (i, i + 1, sin), (i + 1, i, -sin), (i + 1, i + 1, cos)]
                    .map(|(i, j, x)| (i, j, real(x))),
            );
        }
        matrix::<f64>(n, &entries)
    };
    let product = entries_of(&(&layer(0) * &layer(1)));
    matrix(
        n,
        &product.iter().map(|&(i, j, x)| (i, j, if i < changed { 2.0 * x } else { x })).collect(),
    )
}

#[test]
fn a_pattern_that_offers_nothing_goes_to_the_krylov_method() {
    let a = rotations(200, 2);
    assert_eq!(judge_all(&a, Unitary, &Options::default()), (200, 2));
    assert_eq!(split(&a, Unitary, &Options::default()).unwrap().report().method, Method::Krylov);
    assert_eq!(detect(&a, &Options::default()).unwrap().rank(), 2);
}

#[test]
fn a_cover_far_above_the_least_rank_is_reduced_on_its_support() {
    // A large identity beside the rotations, and beside that a Fiedler matrix, which keeps its lines.
    let fiedler = gallery::pentadiagonal_fiedler(&[2.0; 1001]).unwrap();
    let mut entries = entries_of(&rotations(400, 3));
    entries.extend(entries_of(&fiedler).iter().map(|&(i, j, x)| (400 + i, 400 + j, x)));
    entries.extend((1400..20_000).map(|i| (i, i, real(1.0))));
    let a = matrix::<f64>(20_000, &entries);
    let found = split(&a, Unitary, &Options::default()).unwrap();
    assert_eq!((found.rank(), found.k_plus(), found.k_minus()), (503, 503, 500));
    assert!(found.g().as_sparse().unwrap().nnz() < 4000);
    assert!(
        plusrank::verify(&a, Unitary, found.g(), found.b(), &Options::default()).unwrap().passed()
    );
}

#[test]
fn deviations_of_opposite_signs_pair_up_across_pieces() {
    let n = 30_000;
    let a =
        matrix::<f64>(n, &(0..n).map(|i| (i, (i + 1) % n, real([3.0, 0.5, 0.0][i % 3]))).collect());
    let found = split(&a, Unitary, &Options::default()).unwrap();
    assert_eq!((found.rank(), found.k_plus(), found.k_minus()), (20_000, 10_000, 20_000));
    let q = found.sparse_structured_matrix(&a).unwrap();
    let gram = &q.transpose_view().to_csr() * &q;
    assert!(
        gram.nnz() >= n && gram.iter().all(|(x, (i, j))| (x - f64::from(i == j)).abs() < 1e-14)
    );
}

#[test]
fn the_sparse_structured_part_has_its_symmetry_exactly() {
    let a = Random::new(5).colleague::<Complex64>(3, 30).unwrap();
    for (structure, sign) in [(Hermitian, 1.0), (SkewHermitian, -1.0)] {
        let found = split(&a, structure, &sparse()).unwrap();
        let part = dense(&found.sparse_structured_matrix(&a).unwrap());
        assert_eq!(part.adjoint() * real(sign), part);
        assert!((part - found.structured_matrix(&a).unwrap()).camax() < 1e-14);
    }
    let by_krylov = split(&a, Hermitian, &Options::default().method(Method::Krylov)).unwrap();
    assert!(matches!(by_krylov.sparse_structured_matrix(&a), Err(Error::InvalidArgument { .. })));
}

#[test]
fn a_least_rank_that_does_not_fit_leaves_the_cover_and_the_true_counts() {
    let a = Random::new(6).pentadiagonal_fiedler::<f64>(20_000).unwrap();
    let options = Options::default().tolerance(1e-6).max_memory(64 << 20);
    let found = split(&a, Unitary, &options).unwrap();
    assert!(found.rank() == 10_000 && (9500..10_000).contains(&found.k_plus()));
    assert!(found.deviations().is_none());
    let detected = detect(&a, &options).unwrap();
    assert_eq!((detected.structure(), detected.rank()), (Unitary, 10_000));
}

#[test]
fn a_structure_that_can_not_win_is_not_counted() {
    // With shuffled rows, eliminating `A ± A*` would pass the memory limit.
    let n = 50_000;
    let mut rows: Vec<_> = (0..n).collect();
    rows.shuffle(&mut Generator::seed_from_u64(8));
    let entries = entries_of(&Random::new(8).pentadiagonal_fiedler::<f64>(n).unwrap());
    let a = matrix::<f64>(n, &entries.iter().map(|&(i, j, x)| (rows[i], j, x)).collect());
    let options = Options::default().max_memory(64 << 20);
    assert_eq!(stop(count(&a, Hermitian, &options)).reason, StopReason::MemoryLimit(64 << 20));
    let found = detect(&a, &options).unwrap();
    assert_eq!((found.structure(), found.rank()), (Unitary, n / 2));
}

fn stop<R: std::fmt::Debug>(result: plusrank::Result<R>) -> Stopped {
    match result {
        Err(Error::Stopped(stopped)) => *stopped,
        other => panic!("no stop: {other:?}"),
    }
}

#[test]
fn limits_and_the_observer_stop_the_run() {
    let a = gallery::pentadiagonal_fiedler(&[2.0; 2001]).unwrap();
    let stopped = stop(split(&a, Unitary, &sparse().max_rank(999)));
    assert_eq!(
        (stopped.reason, stopped.k_plus, stopped.k_minus),
        (StopReason::RankLimit(999), 1000, 1000)
    );
    assert_eq!(
        stop(count(&a, Unitary, &sparse().max_memory(1000))).reason,
        StopReason::MemoryLimit(1000)
    );
    for allowed in 0..3 {
        let calls = AtomicUsize::new(0);
        let options = sparse().observer(move |progress| {
            assert_eq!(progress.method, Method::Sparse);
            if calls.fetch_add(1, Ordering::Relaxed) < allowed {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        });
        assert_eq!(stop(split(&a, Unitary, &options)).reason, StopReason::Cancelled);
    }
}

#[test]
fn fill_beyond_the_memory_limit_is_an_error() {
    let (mut rng, n) = (Generator::seed_from_u64(7), 20_000);
    let a = matrix::<f64>(
        n,
        &(0..4 * n).map(|k| (k / 4, rng.random_range(0..n), real(rng.random()))).collect(),
    );
    let options = Options::default().max_memory(64 << 20);
    assert_eq!(stop(count(&a, Hermitian, &options)).reason, StopReason::MemoryLimit(64 << 20));
    for stopped in [stop(split(&a, Hermitian, &options)), stop(detect(&a, &options))] {
        assert_eq!(stopped.reason, StopReason::MemoryLimit(64 << 20));
        // Three columns for each unit of such a rank are beyond the limit.
        assert!(3 * 8 * n * stopped.k_plus.max(stopped.k_minus) > 64 << 20, "{stopped}");
    }
    let stopped = stop(detect(&a, &options.max_rank(50)));
    assert_eq!(stopped.reason, StopReason::RankLimit(50));
    assert!(stopped.k_plus.max(stopped.k_minus) > 50, "{stopped}");
}

/// Some lines are far larger than the others, so that the scale decides which deviations count.
fn bounds_at_a_rank_limit_are_true<T: Scalar>(seed: u64) {
    let (mut rng, n) = (Generator::seed_from_u64(seed), 150);
    let mut entries = Entries::new();
    for k in 0..2 * n {
        let size = if k < 2 && seed % 2 == 1 { 1e6 } else { 1.0 };
        let x = Complex64::new(rng.random_range(1.0..2.0), rng.random_range(-1.0..1.0));
        entries.push((k / 2, rng.random_range(0..n), x * size));
    }
    let (a, options) = (matrix::<T>(n, &entries), Options::default().tolerance(1e-4));
    for structure in STRUCTURES {
        let exact = split(&a, structure, &options.clone().method(Method::Dense)).unwrap();
        for limit in [0, 3, 10, 30] {
            let outcome = split(&a, structure, &options.clone().max_rank(limit));
            if exact.rank() <= limit {
                assert_eq!(outcome.unwrap().rank(), exact.rank(), "seed {seed}");
                continue;
            }
            let stopped = stop(outcome);
            assert_eq!(stopped.reason, StopReason::RankLimit(limit), "seed {seed}");
            assert!(stopped.k_plus.max(stopped.k_minus) > limit, "seed {seed}");
            assert!(
                stopped.k_plus <= exact.k_plus() && stopped.k_minus <= exact.k_minus(),
                "seed {seed}, {structure:?}: {stopped}"
            );
        }
    }
}

#[test]
fn a_rank_limit_gives_true_lower_bounds() {
    for seed in 0..4 {
        bounds_at_a_rank_limit_are_true::<f32>(seed);
        bounds_at_a_rank_limit_are_true::<f64>(seed);
        bounds_at_a_rank_limit_are_true::<Complex32>(seed);
        bounds_at_a_rank_limit_are_true::<Complex64>(seed);
    }
}

#[test]
fn bad_input_is_named() {
    for bad in [f64::NAN, f64::INFINITY] {
        let a = matrix::<f64>(
            100,
            &(0..100).map(|i| (i, 99 - i, real(if i == 7 { bad } else { 1.0 }))).collect(),
        );
        for result in [split(&a, Hermitian, &sparse()), detect(&a, &Options::default())] {
            assert!(matches!(result, Err(Error::NonFiniteEntry { row: 7, column: 92, .. })));
        }
    }
    let huge = matrix::<f64>(2, &vec![(0, 1, real(1e308)), (1, 0, real(-1e308))]);
    assert!(matches!(split(&huge, Hermitian, &sparse()), Err(Error::InvalidArgument { .. })));
    assert!(matches!(
        count(&CsMat::<f64>::zero((2, 3)), Unitary, &sparse()),
        Err(Error::NotSquare { .. })
    ));
    let copy = |x: &[f64], y: &mut [f64]| y.copy_from_slice(x);
    assert!(matches!(
        count(&plusrank::from_fn(3, copy, copy), Unitary, &sparse()),
        Err(Error::InvalidArgument { .. })
    ));
}

#[test]
fn empty_and_zero_matrices_are_split() {
    for (n, structure) in
        [0, 1, 100].into_iter().flat_map(|n| STRUCTURES.map(|structure| (n, structure)))
    {
        let a = CsMat::<f64>::zero((n, n));
        assert_eq!(
            split(&a, structure, &sparse()).unwrap().rank(),
            if structure == Unitary { n } else { 0 }
        );
        assert_eq!(detect(&a, &Options::default()).unwrap().structure(), Hermitian);
    }
}
