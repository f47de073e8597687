//! The nearest structured matrix and its distances.

use plusrank::nalgebra::DMatrix;
use plusrank::num_complex::Complex64;
use plusrank::operator::Adjoint;
use plusrank::{Error, LinearOperator, Method, Options, Scalar, StopReason, Structure, nearest};

use crate::truth::*;

for_all_scalars!(
    the_dense_answer_is_the_nearest,
    restarts_find_the_outermost_deviations,
    multiplicities_are_counted,
    low_rank_input_is_within_the_tolerance,
    the_frobenius_estimate_is_within_its_error,
    slow_convergence_gives_true_bounds,
    random_spectra_give_the_dense_distance,
    a_faint_deviation_among_many_rows_is_found,
    awkward_ends_converge,
);

/// The 2-norm and the Frobenius distance to rank `k`, by the paper's formulas.
fn distances(deviations: &[f64], k: usize) -> (f64, f64) {
    let above = deviations.iter().skip(k).filter(|&&value| value > 0.0);
    let dropped: Vec<f64> = above
        .chain(deviations.iter().rev().skip(k).filter(|&&value| value < 0.0))
        .copied()
        .collect();
    (
        dropped.iter().fold(0.0, |most, value| most.max(value.abs())),
        dropped.iter().map(|value| value * value).sum::<f64>().sqrt(),
    )
}

/// A matrix with the structure, near `f` if that has it.
fn perturbed(draw: &mut Draw, f: &Wide, structure: Structure, size: f64) -> Wide {
    let n = f.nrows();
    let e = draw.gaussian(n, n) * real(size);
    let (skew, identity) = (&e - e.adjoint(), Wide::identity(n, n));
    match structure {
        H => f + &e + e.adjoint(),
        K => f + skew,
        _ => f * (&identity - &skew).try_inverse().unwrap() * (identity + skew),
    }
}

fn the_dense_answer_is_the_nearest<T: Scalar>() {
    for seed in 0..60 {
        let mut draw = Draw::new::<T>(seed);
        let (n, structure) = (1 + draw.below(14), [H, K, U][seed as usize % 3]);
        let (k, mut narrowed) =
            (draw.below(n + 2), narrow::<T>(&(draw.gaussian(n, n) / real(2.0))));
        if seed % 2 == 0 {
            narrowed.columns_mut(0, n / 2).fill(T::of(0.0));
        }
        let (a, found) = (
            widen(&narrowed),
            nearest(&narrowed, structure, k, &Options::default().method(Method::Dense)).unwrap(),
        );
        let (x, truth, slack) = (
            widen(&found.matrix(&narrowed).unwrap()),
            deviations(&a, structure),
            100.0 * T::EPSILON * scale(&a, structure),
        );
        assert!(found.rank() <= k && defect(&x, found.g(), found.b(), structure) <= slack);
        let frobenius = found.frobenius_distances(&narrowed).unwrap();
        assert_eq!((found.distances().len(), frobenius.len()), (k.min(n) + 1, k.min(n) + 1));
        for (rank, (two, frobenius)) in found.distances().iter().zip(&frobenius).enumerate() {
            let expected = distances(&truth, rank);
            assert!(
                (two - expected.0).abs() <= slack && (frobenius.value - expected.1).abs() <= slack
            );
            assert_eq!(frobenius.standard_error, None);
        }
        let least = distances(&truth, k);
        assert!(
            (norm(&(&a - &x)) - least.0).abs() <= slack
                && ((&a - &x).norm() - least.1).abs() <= slack
        );

        let (g, b) = (widen(found.g().as_dense().unwrap()), widen(found.b().as_dense().unwrap()));
        for size in [1e-4, 1e-3, 1e-2, 1e-1, 1.0] {
            let [moved_g, moved_b] =
                [&g, &b].map(|factor| factor + draw.gaussian(n, g.ncols()) * real(size));
            let rival = perturbed(&mut draw, &(&x - outer(&g, &b)), structure, size)
                + outer(&moved_g, &moved_b);
            assert!(
                norm(&(&a - &rival)) >= found.distance() - slack
                    && (&a - rival).norm() >= least.1 - slack
            );
        }
    }
}

/// A few deviations that stand out, and noise up to `noise` on every other direction.
fn full_rank<T: Scalar>(
    draw: &mut Draw,
    n: usize,
    structure: Structure,
    outliers: &[f64],
    noise: f64,
) -> DMatrix<T> {
    let count = if structure == H && !T::IS_COMPLEX { n / 2 } else { n };
    let values: Vec<f64> = (0..count)
        .map(|i| outliers.get(i).copied().unwrap_or_else(|| draw.uniform(-noise, noise)))
        .collect();
    narrow(&draw.with_deviations(n, structure, &values))
}

/// Checks the Krylov answer's distances, and that its G and B leave no more than the last of them.
#[track_caller]
fn judge_krylov<T: Scalar>(a: &DMatrix<T>, structure: Structure, k: usize) -> plusrank::Nearest<T> {
    let (found, truth) =
        (nearest(a, structure, k, &krylov()).unwrap(), deviations(&widen(a), structure));
    for (rank, distance) in found.distances().iter().enumerate() {
        let expected = distances(&truth, rank).0;
        assert!(
            (distance - expected).abs() <= found.tolerance(),
            "{structure}, rank {rank} of {k}: {distance}, not {expected}"
        );
    }
    assert!(
        found.rank() <= k
            && defect(&widen(a), found.g(), found.b(), structure)
                <= found.distance() + 3.0 * found.tolerance()
    );
    found
}

fn restarts_find_the_outermost_deviations<T: Scalar>() {
    let mut draw = Draw::new::<T>(1);
    for structure in [H, K, U] {
        let a = full_rank::<T>(&mut draw, 200, structure, &[2.0, 1.0, 0.6, -0.8, -0.5], 0.2);
        for k in [0, 2, 5, 12] {
            let found = judge_krylov(&a, structure, k);
            let (x, slack) = (widen(&found.matrix(&a).unwrap()), 10.0 * found.tolerance());
            assert!((norm(&(widen(&a) - &x)) - found.distance()).abs() <= slack);
            assert!(norm(&(widen(&found.operator(&a).to_matrix().unwrap()) - &x)) <= slack);
            assert!(
                norm(
                    &(widen(&Adjoint::new(found.operator(&a)).to_matrix().unwrap()) - x.adjoint())
                ) <= slack
            );
        }
    }
}

fn multiplicities_are_counted<T: Scalar>() {
    let mut draw = Draw::new::<T>(2);
    for structure in [H, K, U] {
        let outliers = [[1.0; 9].as_slice(), &[0.7, 0.5], &[-0.6; 3], &[-0.4]].concat();
        for noise in [1e-30, 0.05] {
            let a = full_rank::<T>(&mut draw, 160, structure, &outliers, noise);
            [1, 3, 8, 9, 10].into_iter().for_each(|k| drop(judge_krylov(&a, structure, k)));
        }
    }
}

fn random_spectra_give_the_dense_distance<T: Scalar>() {
    for seed in 0..90 {
        let mut draw = Draw::new::<T>(seed);
        let (n, structure) = (2 + draw.below(100), [H, K, U][seed as usize % 3]);
        let mut values: Vec<f64> = Vec::new();
        let low = [-1.0, 0.1][draw.below(2)];
        for _ in 0..draw.below(n / 2) + 1 {
            let fresh = draw.uniform(low, 2.0);
            values.push(values.last().copied().filter(|_| draw.below(3) == 0).unwrap_or(fresh));
        }
        judge_krylov(
            &narrow::<T>(&draw.with_deviations(n, structure, &values)),
            structure,
            draw.below(12),
        );
    }
}

fn a_faint_deviation_among_many_rows_is_found<T: Scalar>() {
    let n = 100_000;
    for tolerance in [by_precision::<T, _>(1e-12, 1e-4), 1e-3] {
        let size = 20.0 * tolerance;
        let a = sparse::<T>(n, (0..n).map(|i| (i, i, 1.0)).chain([(15, 177, 2.0 * size)]));
        for (structure, expected) in [(H, size), (U, size + size * size / 2.0)] {
            let found = nearest(&a, structure, 0, &krylov().tolerance(tolerance)).unwrap();
            assert!((found.distance() - expected).abs() <= found.tolerance(), "{structure}");
        }
    }
}

fn awkward_ends_converge<T: Scalar>() {
    let n = 3000;
    let diagonal = |entry: &dyn Fn(usize) -> f64| sparse::<T>(n, (0..n).map(|i| (i, i, entry(i))));
    let singular = diagonal(&|i| {
        [0.0, 0.0, 0.0, 0.5, 3.0, 2.5, 2.2, 1.3]
            .get(i)
            .copied()
            .unwrap_or(1.0 + 0.1 * (i as f64).sin())
    });
    let decaying = diagonal(&|i| if i < 200 { 0.9f64.powi(i as i32) } else { 0.0 });
    let band_below =
        diagonal(&|i| [3.0, 2.0, 1.0].get(i).copied().unwrap_or(0.01 * (i as f64).sin()));
    let repeated = diagonal(&|i| {
        if i == 0 {
            2.0
        } else if i < 58 {
            1.01
        } else {
            1.0
        }
    });
    for (a, structure, k, expected) in [
        (&singular, U, 2, 1.2),
        (&singular, U, 3, 0.5),
        (&decaying, K, 1, 0.9),
        (&band_below, K, 2, 1.0),
        (&repeated, U, 12, 0.01),
    ] {
        let found = nearest(a, structure, k, &krylov().max_products(4000)).unwrap();
        assert!((found.distance() - expected).abs() <= found.tolerance(), "{structure}, k = {k}");
        let left = plusrank::verify(a, structure, found.g(), found.b(), &krylov()).unwrap();
        assert!(left.error_estimate <= expected + 3.0 * found.tolerance());
    }
}

fn low_rank_input_is_within_the_tolerance<T: Scalar>() {
    let mut draw = Draw::new::<T>(3);
    for structure in [H, K, U] {
        let a = narrow::<T>(&draw.with_deviations(100, structure, &[1.0, 0.5, 0.25]));
        assert!(!judge_krylov(&a, structure, 2).is_within_tolerance());
        for k in [3, 7] {
            let found = judge_krylov(&a, structure, k);
            assert!(found.is_within_tolerance() && found.rank() == 3);
            assert!(found.frobenius_distance(&a).unwrap().value <= 10.0 * found.tolerance());
            assert!(
                norm(&widen(&(found.operator(&a).to_matrix().unwrap() - &a))) <= found.tolerance()
            );
        }
        let empty = DMatrix::<T>::zeros(0, 0);
        for options in [krylov(), Options::default()] {
            let found = nearest(&empty, structure, 2, &options).unwrap();
            assert_eq!((found.distances(), found.matrix(&empty).unwrap().len()), (&[0.0][..], 0));
            assert_eq!(found.frobenius_distance(&empty).unwrap().value, 0.0);
        }
    }
}

fn the_frobenius_estimate_is_within_its_error<T: Scalar>() {
    let mut draw = Draw::new::<T>(4);
    for structure in [H, K, U] {
        let a =
            full_rank::<T>(&mut draw, 200, structure, &[30.0, 20.0, 9.0, -1.0, -1.0, -0.95], 0.3);
        let (found, truth) =
            (nearest(&a, structure, 2, &krylov()).unwrap(), deviations(&widen(&a), structure));
        let hidden =
            plusrank::try_from_fn(200, |x, y| a.matvec(x, y), |x, y| a.adjoint_matvec(x, y));
        for (rank, estimate) in found.frobenius_distances(&hidden).unwrap().into_iter().enumerate()
        {
            let (error, expected) = (estimate.standard_error.unwrap(), distances(&truth, rank).1);
            assert!(
                (estimate.value - expected).abs() <= 4.0 * error && error <= 0.15 * expected,
                "{estimate:?} {expected}"
            );
        }
        let stored = found.frobenius_distance(&a).unwrap();
        assert_eq!(stored.standard_error.is_none(), structure != U);
        if structure != U {
            assert!((stored.value - distances(&truth, 2).1).abs() <= found.tolerance());
        }
    }
}

#[test]
fn sparse_entries_give_the_exact_frobenius_distance() {
    let a = sparse::<f64>(
        300,
        laplacian(300).chain([(0, 9, 4.0), (1, 2, 2.0), (50, 20, 1.0), (7, 7, 3.0)]),
    );
    let exact = nearest(&a, H, 1, &krylov()).unwrap().frobenius_distance(&a).unwrap();
    assert!(exact.standard_error.is_none() && (exact.value - 2.5f64.sqrt()).abs() < 1e-12);
}

fn slow_convergence_gives_true_bounds<T: Scalar>() {
    let (n, mut draw) = (5000, Draw::new::<T>(5));
    // The deviations fill an interval, so the outermost ones are close together.
    let mut values: Vec<f64> = (0..n).map(|_| draw.uniform(-0.9, 0.5)).collect();
    let skew = sparse::<T>(n, values.iter().enumerate().map(|(i, &value)| (i, i, value)));
    let unitary = sparse::<T>(n, cyclic_shift(n).map(|(i, j, _)| (i, j, 1.0 + values[i])));
    let hermitian =
        sparse::<T>(2 * n, values.iter().enumerate().map(|(i, &value)| (i, n + i, 2.0 * value)));
    values.sort_by(|a, b| b.total_cmp(a));
    let expected = distances(&values, 2).0;
    for (a, structure) in [(hermitian, H), (skew, K), (unitary, U)] {
        for limit in [0, 20, 800] {
            let options = krylov().max_products(limit).tolerance(10.0 * T::EPSILON);
            let Err(Error::Stopped(stopped)) = nearest(&a, structure, 2, &options) else {
                panic!("no stop")
            };
            let (lower, upper) = stopped.distance.unwrap();
            assert!(stopped.reason == StopReason::ProductLimit(limit) && stopped.products <= limit);
            assert!(
                lower <= expected + 1e-6 && expected <= upper,
                "{structure}: {lower} {expected} {upper}"
            );
            assert!(
                limit < 800 || (lower >= 0.98 * expected && upper <= 1.15 * expected),
                "{structure}: {lower} {upper}"
            );
        }
    }
}

#[test]
fn a_singular_rest_has_no_polar_iteration() {
    let a = narrow::<f64>(&Draw::new::<f64>(6).with_deviations(40, U, &[3.0, -1.0, -1.0]));
    let found = nearest(&a, U, 1, &Options::default()).unwrap();
    let cause = found.operator(&a).matvec(&[1.0; 40], &mut [0.0; 40]).unwrap_err();
    assert!(matches!(cause.downcast_ref(), Some(Error::NoConvergence { .. })));
}

/// The third negative deviation is kept, lies at the edge of the noise, and is far under the distance.
#[test]
fn the_lesser_side_is_resolved_too() {
    let mut draw = Draw::new::<Complex64>(2);
    for structure in [H, K, U] {
        let outliers = [2.0, 1.0, 1.0, 0.5, -0.8, -0.4];
        let a = full_rank::<Complex64>(&mut draw, 120, structure, &outliers, 0.1);
        let [by_krylov, by_dense] = [krylov(), Options::default().method(Method::Dense)]
            .map(|options| nearest(&a, structure, 3, &options).unwrap().matrix(&a).unwrap());
        assert!((by_krylov - by_dense).norm() < 1e-8, "{structure}");
    }
}
