//! Searches that peel off a few dense rows or columns, and matrices that only seem to have some.

use plusrank::nalgebra::DMatrix;
use plusrank::num_complex::Complex64;
use plusrank::operator::LowRankUpdate;
use plusrank::{Error, LinearOperator, Options, Scalar, Structure, from_fn, gallery, split};

use crate::truth::*;

for_all_scalars!(any_border_gives_the_true_split_or_true_bounds);

const N: usize = 1100;

/// X and Y of a perturbation `X Y*`, with each kind of term present or not.
fn draw_terms(draw: &mut Draw) -> [Wide; 2] {
    let unit = |i: usize| Wide::from_fn(N, 1, |row, _| real(f64::from(row == i)));
    let dense = |draw: &mut Draw| draw.gaussian(N, 1) / real((N as f64).sqrt());
    let mut terms = Vec::new();
    // Rows and columns, of one size or graded. Some repeat an earlier one, or have few entries.
    let (grade, mut line) = ([1.0, 0.8][draw.below(2)], dense(draw));
    let repeats = [0, 0, 2, 9][draw.below(4)];
    for k in 0..1 + draw.below(30) {
        line = match draw.below(10) {
            kind if kind < repeats => line,
            9 => unit(draw.below(N)),
            _ => dense(draw),
        };
        let mut term = [unit(draw.below(N)) * real(f64::powi(grade, k as i32)), line.clone()];
        term.rotate_left(draw.below(2));
        terms.push(term);
    }
    // Small entries elsewhere, and perhaps a faint term on all rows.
    for _ in 0..[0, 3, 20][draw.below(3)] {
        terms.push([unit(draw.below(N)) * real(0.02), unit(draw.below(N))]);
    }
    if draw.below(4) == 0 {
        terms.push([dense(draw) * real([1e-2, 1e-9][draw.below(2)]), dense(draw)]);
    }
    [0, 1].map(|side| Wide::from_fn(N, terms.len(), |i, j| terms[j][side][i]))
}

fn beside(left: &Wide, right: &Wide) -> Wide {
    let columns = left.ncols() + right.ncols();
    DMatrix::from_iterator(N, columns, left.iter().chain(right).copied())
}

/// The deviations of `X Y*`, less most of its zeros.
fn deviations_of(x: &Wide, y: &Wide, structure: Structure) -> Vec<f64> {
    let q = range(&beside(x, y)).adjoint();
    deviations(&outer(&outer(&q, &x.adjoint()), &outer(&q, &y.adjoint())), structure)
}

fn any_border_gives_the_true_split_or_true_bounds<T: Scalar>() {
    let mut draw = Draw::new::<T>(5);
    for trial in 0..40 {
        let structure = [H, K][draw.below(2)];
        let size = by_precision::<T, _>([1.0, 1e-200, 1e200], [1.0, 1e-20, 1e20])[draw.below(3)];
        let [x, y] = draw_terms(&mut draw);
        let (x, y) = (narrow::<T>(&(x * real(size))), narrow::<T>(&y));
        let below = if structure == H { size } else { -size };
        let chain = sparse::<T>(N, (1..N).flat_map(|i| [(i, i - 1, below), (i - 1, i, size)]));
        let a = LowRankUpdate::plus(&chain, &x, &y);
        let (x, y) = (widen(&x), widen(&y));
        let truth = deviations_of(&x, &y, structure);

        let options = krylov().seed(trial);
        let found = split(&a, structure, &options).unwrap();
        let report = found.report();
        let [least, most] = [1.1, 0.9].map(|slack| counts(&truth, slack * report.tolerance));
        assert!((least.0..=most.0).contains(&found.k_plus()), "trial {trial}: {found}");
        assert!((least.1..=most.1).contains(&found.k_minus()), "trial {trial}: {found}");
        let [g, b] = [found.g(), found.b()].map(|it| widen(&it.to_dense().unwrap()));
        // Each factor has the square root of the size.
        let (g, b) = (g * real(size.sqrt()), b / real(-size.sqrt()));
        let left = deviations_of(&beside(&x, &g), &beside(&y, &b), structure);
        let defect = left.iter().fold(0.0f64, |most, value| most.max(value.abs()));
        assert!(defect <= report.error_bound, "trial {trial}: {defect:e} in {report:?}");
        assert!(report.error_bound <= 2.0 * report.tolerance, "trial {trial}: {report:?}");
        let vectors = widen(&found.deviations().unwrap().right_vectors().unwrap()).adjoint();
        let gram = outer(&vectors, &vectors) - Wide::identity(vectors.nrows(), vectors.nrows());
        assert!(gram.camax() <= 200.0 * T::EPSILON, "trial {trial}: {:e}", gram.camax());

        for limited in [
            options.clone().max_rank(draw.below(found.rank() + 1)),
            options.clone().max_products(draw.below(report.products)),
            options.clone().max_memory(draw.below(report.memory)),
        ] {
            match split(&a, structure, &limited) {
                Err(Error::Stopped(stop)) => {
                    assert!(stop.k_plus <= most.0 && stop.k_minus <= most.1, "{limited:?}: {stop}")
                }
                other => assert!((least.0..=most.0).contains(&other.unwrap().k_plus())),
            }
        }
    }
}

#[test]
fn a_colleague_matrix_behind_closures_needs_a_long_vector_for_each_block_row_only() {
    let (m, n) = (12, 1200);
    let matrix = gallery::Random::new(3).colleague::<f64>(m, n / m).unwrap();
    let a = from_fn(
        n,
        |x: &[f64], y: &mut [f64]| matrix.matvec(x, y).unwrap(),
        |x: &[f64], y: &mut [f64]| matrix.adjoint_matvec(x, y).unwrap(),
    );
    let found = split(&a, H, &Options::default()).unwrap();
    assert!(judge(&densify(&matrix), &found, (2 * m, 2 * m)) <= 16.0);
    // A fixed width rules out the border, and the basis then has four long vectors for each row.
    let plain = split(&a, H, &krylov().block_width(4)).unwrap();
    assert!(judge(&densify(&matrix), &plain, (2 * m, 2 * m)) <= 64.0);
    assert!(found.report().memory + 2 * m * n * size_of::<f64>() < plain.report().memory);
}

#[test]
fn rows_that_stand_out_but_depend_on_each_other_cost_few_products() {
    let mut draw = Draw::new::<Complex64>(6);
    let mut x = draw.gaussian(N, 3);
    x.rows_range_mut(100..).fill(real(0.0));
    let (y, chain) = (draw.gaussian(N, 3), sparse::<Complex64>(N, laplacian(N)));
    let found = split(&LowRankUpdate::plus(&chain, &x, &y), H, &krylov()).unwrap();
    assert_eq!((found.k_plus(), found.k_minus()), (3, 3));
    assert!(found.report().products <= 110, "{found}");
}

#[test]
fn what_a_border_leaves_out_does_not_raise_a_count() {
    let tolerance = 1e-12;
    let on = |rows: std::ops::Range<usize>| {
        let entry = 1.0 / (rows.len() as f64).sqrt();
        DMatrix::from_fn(N, 1, |i, _| if rows.contains(&i) { entry } else { 0.0 })
    };
    let chain = sparse::<f64>(N, (1..N).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, 1.0)]));
    // The first row and w give a deviation of `faint − coupling²`, just inside the tolerance.
    for faint in [0.02, 0.05, 0.1].map(|share| share * tolerance) {
        let (w, coupling) = (on(100..600), f64::sqrt(tolerance + faint / 2.0));
        let terms = [
            [on(0..1), on(0..1) + &w * 2.0 * coupling],
            [&w * faint, w.clone()],
            [on(1..2), on(600..850)],
            [on(2..3), on(850..N)],
        ];
        let [x, y] = [0, 1].map(|side| DMatrix::from_fn(N, 4, |i, j| terms[j][side][i]));
        for seed in 0..4 {
            let options = krylov().absolute_tolerance(tolerance).seed(seed);
            let found = split(&LowRankUpdate::plus(&chain, &x, &y), K, &options).unwrap();
            assert_eq!((found.k_plus(), found.k_minus()), (3, 2), "{faint:e}, seed {seed}");
        }
    }
}

#[test]
fn a_memory_stop_with_a_border_keeps_its_counts() {
    let a = gallery::Random::new(4).colleague::<f64>(20, 400).unwrap();
    let needed = split(&a, H, &krylov()).unwrap().report().memory;
    let mut stops = 0;
    for tenths in 4..10 {
        match split(&a, H, &krylov().max_memory(needed / 10 * tenths)) {
            Ok(found) => assert_eq!(found.rank(), 40, "{tenths} tenths"),
            Err(Error::Stopped(stop)) => {
                assert!((1..=40).contains(&stop.k_plus), "{tenths} tenths: {stop}");
                stops += 1;
            }
            Err(other) => panic!("{tenths} tenths: {other}"),
        }
    }
    assert!(stops > 0, "no limit was low enough to stop the search");
}
