//! Surveys of noisy and badly scaled matrices whose structure is known by construction.

use plusrank::gallery::{self, Random};
use plusrank::nalgebra::{DMatrix, DVector};
use plusrank::num_complex::{Complex32, Complex64};
use plusrank::sprs::{CsMat, TriMat};
use plusrank::{Error, LinearOperator, Options, Scalar, Structure, Survey, detect, split, survey};

use crate::truth::*;

for_all_scalars!(
    exact_families_keep_their_rank,
    products_alone_give_a_verdict,
    random_matrices_have_none
);

type Entry = (usize, usize, Complex64);

fn assemble(n: usize, entries: impl IntoIterator<Item = Entry>) -> CsMat<Complex64> {
    let mut matrix = TriMat::new((n, n));
    entries.into_iter().for_each(|(i, j, x)| matrix.add_triplet(i, j, x));
    matrix.to_csr()
}

/// The five-point Laplacian on a square.
fn grid(side: usize) -> impl Iterator<Item = Entry> {
    let along =
        move |k| laplacian(side).map(move |(i, j, x)| (side * k + i, side * k + j, real(x)));
    let across =
        move |k| laplacian(side).map(move |(i, j, x)| (side * i + k, side * j + k, real(x)));
    (0..side).flat_map(move |k| along(k).chain(across(k)))
}

fn diagonal(places: impl IntoIterator<Item = usize>, x: Complex64) -> impl Iterator<Item = Entry> {
    places.into_iter().map(move |i| (i, i, x))
}

fn single(a: &Wide) -> Wide {
    widen(&narrow::<Complex32>(a))
}

/// Checks every bound against a dense decomposition, and that a split reproduces the verdict.
#[track_caller]
fn verdict<T: Scalar>(a: &dyn LinearOperator<Scalar = T>) -> Option<(Structure, usize)> {
    let (found, dense): (Survey, _) =
        (survey(a, &Options::default()).unwrap(), widen(&a.to_matrix().unwrap()));
    for row in &found.structures {
        let values = deviations(&dense, row.structure);
        let largest = values.iter().fold(0.0f64, |most, x| most.max(x.abs()));
        let blur = 100.0 * f64::EPSILON * (largest + f64::from(row.structure == U));
        let rank =
            |threshold| <[usize; 2]>::from(counts(&values, threshold)).into_iter().max().unwrap();
        assert!(row.rank_at_least <= rank(row.tolerance / 1.0001 - blur), "{found}");
        assert!(row.rank_at_most >= rank(row.tolerance * 1.0001 + blur), "{found}");
    }
    let verdict = found.verdict?;
    assert!((verdict.gap.0..=verdict.gap.1).contains(&verdict.tolerance), "{verdict:?}");
    let again =
        split(a, verdict.structure, &Options::default().absolute_tolerance(verdict.tolerance))
            .unwrap();
    assert_eq!(again.rank(), verdict.rank, "{found}");
    Some((verdict.structure, verdict.rank))
}

/// The verdict, which must not depend on the storage.
#[track_caller]
fn in_any_storage(a: &CsMat<Complex64>) -> Option<(Structure, usize)> {
    let found = verdict(a);
    for other in
        [survey(&a.to_csc(), &Options::default()), survey(&densify(a), &Options::default())]
    {
        assert_eq!(other.unwrap().verdict.map(|it| (it.structure, it.rank)), found);
    }
    found
}

fn exact_families_keep_their_rank<T: Scalar>() {
    let mut random = Random::new(1);
    assert_eq!(verdict(&random.colleague::<T>(2, 40).unwrap()), Some((H, 4)));
    assert_eq!(verdict(&random.companion::<T>(3, 30).unwrap()), Some((U, 3)));
    assert_eq!(verdict(&random.hermitian_plus::<T>(90, 3, 0.5).unwrap()), Some((H, 3)));
    assert_eq!(verdict(&random.unitary_plus::<T>(90, 2, 0.5).unwrap()), Some((U, 2)));
    for n in [0, 1, 70] {
        let found = survey(&CsMat::<T>::zero((n, n)), &Options::default()).unwrap();
        assert_eq!(found.verdict.map(|it| (it.structure, it.rank)), Some((H, 0)));
    }
}

fn products_alone_give_a_verdict<T: Scalar>() {
    let mut draw = Draw::new::<T>(2);
    for structure in [H, K, U] {
        let noise = draw.gaussian(120, 120) * real(1e-9);
        let a = narrow::<T>(&(draw.with_deviations(120, structure, &[1.0, 0.5]) + noise));
        let a = plusrank::try_from_fn(120, |x, y| a.matvec(x, y), |x, y| a.adjoint_matvec(x, y));
        assert_eq!(verdict(&a), Some((structure, 2)));
        assert!(!survey(&a, &Options::default()).unwrap().from_entries);
        assert!(matches!(survey(&a, &Options::default().max_products(20)), Err(Error::Stopped(_))));
    }
}

fn random_matrices_have_none<T: Scalar>() {
    let mut draw = Draw::new::<T>(3);
    assert_eq!(verdict(&narrow::<T>(&draw.gaussian(80, 80))), None);
    let (n, each) = by_precision::<T, _>((20_000, 5), (2100, 40));
    let entries: Vec<_> =
        (0..each * n).map(|k| (k / each, draw.below(n), draw.uniform(-1.0, 1.0))).collect();
    let found = survey(&sparse::<T>(n, entries), &Options::default()).unwrap();
    assert!(found.verdict.is_none() && found.products == 0, "{found}");
    assert!(found.structures.iter().all(|row| row.rank_at_least > Survey::DEFAULT_RANK), "{found}");
}

#[test]
fn penalty_entries_hide_nothing() {
    for penalty in [1e12, 1e30, 1e200] {
        let held = || grid(12).chain(diagonal((0..144).step_by(12), real(penalty)));
        let absorbing = held().chain(diagonal(0..12, Complex64::new(0.0, -0.7)));
        assert_eq!(in_any_storage(&assemble(144, absorbing)), Some((H, 12)));
        let drift = (1..144).flat_map(|i| [(i, i - 1, real(0.9)), (i - 1, i, real(-0.9))]);
        assert_eq!(in_any_storage(&assemble(144, held().chain(drift))), None);
    }
    let mut a = Random::new(4).hermitian_plus::<f64>(70, 2, 0.5).unwrap();
    a[(5, 5)] = 1e30;
    assert_eq!(verdict(&a), Some((H, 2)));
    let by_products = krylov().absolute_tolerance(1e-6);
    assert!(matches!(split(&a, H, &by_products), Err(Error::InvalidArgument { .. })));
}

#[test]
fn identity_rows_give_one_rank_in_any_units() {
    let on_rim = |i: usize| [i / 15, i % 15].iter().any(|k| k % 14 == 0);
    for unit in [1.0, 2e11, 1e-15] {
        let inside = grid(15).filter(|entry| !on_rim(entry.0)).map(|(i, j, x)| (i, j, x * unit));
        let a = assemble(225, inside.chain(diagonal((0..225).filter(|&i| on_rim(i)), real(1.0))));
        // The ring of nodes next to the rim.
        assert_eq!(in_any_storage(&a), Some((H, 48)), "{unit}");
    }
}

#[test]
fn single_precision_and_broadening_are_noise() {
    for n in [4, 16, 64] {
        let gate = Draw::new::<Complex64>(5).orthonormal(n, n);
        assert_eq!(verdict(&single(&gate)), Some((U, 0)));
        let leak = DMatrix::from_diagonal(&DVector::from_fn(n, |i, _| {
            real(if i == 0 { 0.9 } else { 1.0 })
        }));
        assert_eq!(verdict(&single(&(gate * leak))), Some((U, 1)));
    }
    let faint = Random::new(5).hermitian_plus::<Complex64>(150, 5, 0.02).unwrap();
    assert_eq!(verdict(&single(&faint)), Some((H, 5)));
    let broadened =
        diagonal(0..144, Complex64::new(0.0, -1e-9)).chain(diagonal(0..7, -Complex64::I));
    assert_eq!(in_any_storage(&assemble(144, grid(12).chain(broadened))), Some((H, 7)));
}

#[test]
fn noise_on_large_entries_may_be_above_what_is_real_on_small_ones() {
    let mut draw = Draw::new::<f64>(6);
    let weight = |i: usize| 1e4f64.powf(i as f64 / 143.0);
    let graded = grid(12).map(|(i, j, x)| {
        (i, j, x * (weight(i) * weight(j)).sqrt() * draw.uniform(1.0, 1.0 + 1e-7))
    });
    let a = assemble(144, graded.chain(diagonal(0..5, Complex64::I)));
    assert_eq!(in_any_storage(&a), Some((H, 5)));
}

#[test]
fn a_faint_loss_and_a_huge_entry_are_no_noise() {
    let lossy = assemble(144, grid(12).chain(diagonal(0..30, Complex64::new(0.0, -1e-3))));
    assert_eq!(in_any_storage(&lossy), Some((H, 30)));
    assert_eq!(detect(&lossy, &Options::default()).unwrap().report().gap, None);

    let mut draw = Draw::new::<f64>(7);
    let entries: Vec<_> =
        (0..600).map(|k| (k / 4, draw.below(150), real(draw.uniform(1.0, 2.0)))).collect();
    let spiked = assemble(150, entries.into_iter().chain([(3, 77, real(1e9))]));
    assert_eq!(in_any_storage(&spiked), None);
    assert_eq!(split(&spiked, H, &Options::default()).unwrap().report().gap, None);
}

#[test]
fn deviations_that_decay_are_kept_down_to_their_gap() {
    let values: Vec<f64> = (0..12).map(|k| 0.2f64.powi(k)).collect();
    let a = Draw::new::<Complex64>(8).with_deviations(100, U, &values);
    assert_eq!(verdict(&a), Some((U, 12)));
}

#[test]
fn a_companion_matrix_keeps_its_ones_however_large_its_coefficients() {
    for degree in [12, 15, 20] {
        let mut coefficients = vec![1.0];
        for root in 1..=degree {
            coefficients.insert(0, 0.0);
            (0..root).for_each(|k| coefficients[k] -= root as f64 * coefficients[k + 1]);
        }
        let a = gallery::companion(&coefficients).unwrap();
        for a in [&a as &dyn LinearOperator<Scalar = f64>, &a.transpose_view(), &densify(&a)] {
            let found = detect(a, &Options::default()).unwrap();
            assert_eq!((found.structure(), found.rank()), (U, 1));
            // The one entry that the corner's coefficient absorbs may be rounded.
            let part = found.structured_matrix(a).unwrap();
            assert!(
                part.iter().all(|&x| x == 0.0 || x == 1.0) && part.sum() >= (degree - 1) as f64
            );
            assert_eq!(survey(a, &Options::default()).unwrap().verdict.unwrap().structure, U);
        }
    }
}

#[test]
fn a_long_line_of_a_colleague_matrix_stays_out_of_its_hermitian_part() {
    let n = 30;
    let line = (0..n).map(|i| (i, n - 1, 3f64.powi((n - i) as i32) * (i as f64).cos()));
    let band = (1..n).flat_map(|i| [(i, i - 1, 0.5), (i - 1, i, 0.5)]);
    let a = sparse::<f64>(n, band.chain(line));
    for a in [&a as &dyn LinearOperator<Scalar = f64>, &a.transpose_view(), &densify(&a)] {
        let found = detect(a, &Options::default()).unwrap();
        assert_eq!((found.structure(), found.rank()), (H, 1));
        assert!(norm(&widen(&found.structured_matrix(a).unwrap())) < 1.01);
    }
}

fn with_digits(a: &Wide, digits: usize) -> Wide {
    let round = |x: f64| format!("{x:.*e}", digits - 1).parse().unwrap();
    a.map(|z| Complex64::new(round(z.re), round(z.im)))
}

#[test]
fn bounds_hold_where_noise_straddles_the_tolerance() {
    for seed in 0..12 {
        let mut draw = Draw::new::<f64>(seed);
        let (h, level) = (draw.gaussian(150, 150), 1e-5 * draw.uniform(0.8, 1.3));
        let noisy = narrow::<f64>(&(&h + h.transpose() + draw.gaussian(150, 150) * real(level)));
        assert_eq!(verdict(&noisy), Some((H, 0)));
        // A loss is no noise, so here the bounds are those at the ceiling.
        let losses: Vec<_> =
            (0..144).map(|i| (i, i, Complex64::new(0.0, -draw.uniform(0.0, 1e-4)))).collect();
        verdict(&assemble(144, grid(12).chain(losses)));
    }
}

#[test]
fn few_digits_are_noise() {
    let mut draw = Draw::new::<Complex64>(9);
    for (structure, digits) in [(H, 4), (K, 5), (U, 4), (U, 5)] {
        for (n, values) in [(3, &[][..]), (16, &[]), (16, &[0.7]), (90, &[1.0, 0.5])] {
            let a = with_digits(&draw.with_deviations(n, structure, values), digits);
            assert_eq!(verdict(&a), Some((structure, values.len())), "{n}, {digits} digits");
        }
    }
    // Real gates of order 4 are also Hermitian plus rank 1, half of the time.
    let mut real_draw = Draw::new::<f64>(9);
    (0..8).for_each(|_| {
        assert_eq!(
            verdict(&narrow::<f64>(&with_digits(&real_draw.orthonormal(4, 4), 4))),
            Some((U, 0))
        )
    });
    // Heavy tails, where a few large entries make a few large errors.
    let h = real_draw.gaussian(120, 120).map(|z| z * z * z);
    let a = with_digits(
        &(&h + h.transpose() + outer(&real_draw.gaussian(120, 1), &real_draw.gaussian(120, 1))),
        4,
    );
    assert_eq!(verdict(&narrow::<f64>(&a)), Some((H, 1)));
    let measured = grid(12).map(|(i, j, x)| (i, j, x * draw.uniform(1.0, 1.0005)));
    let a = assemble(144, measured.chain(diagonal([7, 70], Complex64::I)));
    assert_eq!(in_any_storage(&a), Some((H, 2)));
    let found = survey(&a, &Options::default()).unwrap();
    let dropped = found.dropped.unwrap();
    assert!(dropped.entries.is_none() && dropped.norm >= deviations(&densify(&a), H)[2], "{found}");
    assert_eq!(found.location.indices.iter().sum::<usize>(), 77);
}

#[test]
fn a_loss_on_all_nodes_is_no_noise() {
    assert_eq!(
        in_any_storage(&assemble(
            144,
            grid(12).chain(diagonal(0..144, Complex64::new(0.0, -1e-3)))
        )),
        None
    );
    let gate = Draw::new::<Complex64>(10).orthonormal(40, 40);
    assert_eq!(verdict(&(&gate * real(0.998))), None);
    let half =
        DMatrix::from_diagonal(&DVector::from_fn(40, |i, _| real(1.0 - 2e-3 * (i % 2) as f64)));
    assert_eq!(verdict(&(half * gate)), None);
}

#[test]
fn a_layer_with_no_gap_has_its_rank_at_the_level_of_noise() {
    for decay in [0.6f64, 0.8] {
        let layer = (0..200).map(|i| (i, i, Complex64::new(0.0, -decay.powi(i as i32))));
        let a = assemble(200, laplacian(200).map(|(i, j, x)| (i, j, real(x))).chain(layer));
        let (structure, rank) = in_any_storage(&a).unwrap();
        assert!(structure == H && (1e-5..1e-4).contains(&decay.powi(rank as i32 - 1)), "{rank}");
    }
}

#[test]
fn split_takes_the_verdict_however_bad_the_scaling() {
    let mut draw = Draw::new::<f64>(11);
    let mut verdicts = 0;
    for _ in 0..200 {
        let (mut a, scale) =
            (densify(&sparse::<f64>(20, laplacian(20))), 10f64.powf(draw.uniform(5.0, 30.0)));
        a.view_mut((0, 0), (5, 5)).scale_mut(scale);
        a[(0, 1)] *= 1.0 + 1e-15;
        a.row_mut(10).iter_mut().for_each(|x| *x += draw.uniform(-2.0, 2.0));
        verdicts += usize::from(verdict(&plusrank::Factor::Dense(a).into_sparse()).is_some());
    }
    assert!(verdicts > 100, "{verdicts}");
}

#[test]
fn the_lines_and_entries_that_break_the_structure_are_named() {
    let wrong = [(90, 17, real(0.4)), (40, 41, real(3.0)), (5, 5, Complex64::new(0.0, 0.1))];
    let a = assemble(144, grid(12).chain(wrong));
    for a in [&a as &dyn LinearOperator<Scalar = Complex64>, &a.to_csc(), &densify(&a)] {
        let found = survey(a, &Options::default()).unwrap();
        assert_eq!((&found.location.indices[..], found.dropped), (&[40, 41, 17, 90, 5][..], None));
        let entries: Vec<_> = found
            .location
            .entries
            .iter()
            .map(|it| (it.row, it.column, it.value.re, it.mirror.re))
            .collect();
        assert_eq!(entries, [(40, 41, 2.0, -1.0), (17, 90, 0.0, 0.4), (5, 5, 4.0, 4.0)]);
        let mut by_products = survey(a, &krylov()).unwrap().location.indices;
        by_products.sort_unstable();
        assert_eq!(by_products, [5, 17, 40, 41, 90]);
    }
    let mut leaky = Draw::new::<f64>(12).orthonormal(60, 60);
    leaky.row_mut(33).scale_mut(0.5);
    for a in [leaky.transpose(), leaky] {
        assert_eq!(survey(&a, &Options::default()).unwrap().location.indices[0], 33);
    }
    let slip = survey(&assemble(144, grid(12).chain([(40, 41, real(1e-6))])), &Options::default())
        .unwrap();
    let (count, fraction) = slip.dropped.unwrap().entries.unwrap();
    assert!(count == 1 && (fraction * 20f64.sqrt() - 1e-6).abs() < 1e-9, "{slip}");
    assert_eq!(slip.location.indices, [40, 41]);
}

#[test]
fn empty_lines_take_no_memory() {
    let n = 1 << 20;
    let a = sparse::<f64>(n, [(0, 1, 1.0), (5, 7, 2.0), (n - 1, 2, 3.0), (9, 9, 4.0)]);
    let options = Options::default().max_memory(1 << 20);
    let found = detect(&a, &options).unwrap();
    assert_eq!((found.structure(), found.rank(), found.g().shape()), (H, 3, (n, 3)));
    assert!(plusrank::verify(&a, H, found.g(), found.b(), &Options::default()).unwrap().passed());
    let vectors = found.deviations().unwrap().right_vectors().unwrap();
    assert!((vectors[(2, 0)].hypot(vectors[(n - 1, 0)]) - 1.0).abs() < 1e-15);
    let found = survey(&a, &options).unwrap();
    assert_eq!(found.location.indices, [2, n - 1, 5, 7, 0, 1]);
    // Its singular values are 4, 3, 2, 1 and zeros.
    assert!(
        (found.structures[2].rank_at_least..=found.structures[2].rank_at_most).contains(&(n - 4))
    );
}
