//! Inverses of stored matrices by sparse LU, and GMRES with a preconditioner, against residuals.

use plusrank::gallery::{self, Random};
use plusrank::nalgebra::DMatrix;
use plusrank::num_complex::Complex64 as C;
use plusrank::solve::SolveOptions;
use plusrank::sprs::CsMat;
use plusrank::{Error, LinearOperator, Method, Options, Split, StopReason, Structure};

use crate::truth::*;

fn cover(a: &CsMat<C>, structure: Structure) -> Split<C> {
    plusrank::split(a, structure, &Options::default().method(Method::Sparse)).unwrap()
}

/// The backward error of `x` in `(A − zI)x = b` or in its adjoint, relative to the largest entry.
fn backward_error(a: &CsMat<C>, z: C, is_adjoint: bool, b: &Wide, x: &Wide) -> f64 {
    let mut residual = b + x * if is_adjoint { z.conj() } else { z };
    for (&value, (i, j)) in a {
        let (i, j, value) = if is_adjoint { (j, i, value.conj()) } else { (i, j, value) };
        (0..b.ncols()).for_each(|column| residual[(i, column)] -= value * x[(j, column)]);
    }
    let size = a.data().iter().map(|x| x.norm()).fold(z.norm(), f64::max);
    residual.norm() / (size * x.norm() + b.norm())
}

/// Solves both ways with no iteration, in at most so many bytes for each row.
#[track_caller]
fn assert_factors(a: &CsMat<C>, found: &Split<C>, z: C, bytes_per_row: usize) {
    let options = SolveOptions::default().max_memory(bytes_per_row * a.rows() + (32 << 20));
    let (inverse, b) =
        (found.shift_invert(a, z, &options).unwrap(), Draw::new::<C>(1).gaussian(a.rows(), 3));
    for (is_adjoint, x) in [(false, inverse.solve(&b)), (true, inverse.solve_adjoint(&b))] {
        let error = backward_error(a, z, is_adjoint, &b, &x.unwrap());
        assert!(error < 1e-12, "z = {z}: {error:e}");
    }
    assert_eq!(inverse.iterations(), 0, "z = {z}");
}

fn grid(sides: &[usize], loss: f64) -> CsMat<C> {
    let (n, mut stride, mut entries) =
        (sides.iter().product(), 1, vec![(0, 0, C::new(0.0, -loss))]);
    for side in sides {
        let pairs = (0..n).filter(|i| i / stride % side > 0);
        entries.extend(pairs.flat_map(|i| [(i, i - stride, C::ONE), (i - stride, i, C::ONE)]));
        stride *= side;
    }
    sparse(n, entries)
}

#[test]
fn dense_rows_and_columns_do_not_fill() {
    // Full factors would take 320 kB a row. Inside the unit circle, the rest of a companion matrix is
    // singular to working precision.
    let (n, mut random) = (20_000, Random::new(0));
    let (companion, colleague) =
        (random.companion::<C>(2, n / 2).unwrap(), random.colleague::<C>(4, n / 4).unwrap());
    let column = (0..n).map(|i| (i, n - 1, C::new((i as f64).sin(), 1.0)));
    let both = &companion + &sparse::<C>(n, column);
    let by_columns = companion.transpose_view().to_owned();
    for (a, structure) in [(companion, U), (by_columns, U), (both, U), (colleague, H)] {
        let found = cover(&a, structure);
        for z in [C::new(0.9, 0.0), C::new(0.0, 0.99), C::new(0.6, 0.8), C::new(0.3, 0.01)] {
            assert_factors(&a, &found, z, 1500);
        }
    }
}

#[test]
fn a_fiedler_matrix_of_any_rank_has_an_inverse() {
    let a = Random::new(1).pentadiagonal_fiedler::<C>(20_000).unwrap();
    assert_factors(&a, &cover(&a, U), C::new(0.6, 0.8), 1000);
}

#[test]
fn pivots_wait_where_the_diagonal_is_zero() {
    for sides in [&[50, 61][..], &[10, 12, 16]] {
        let a = grid(sides, 0.5);
        [0.0, 1e-9, 0.3]
            .into_iter()
            .for_each(|z| assert_factors(&a, &cover(&a, H), z.into(), 10_000));
    }
}

#[test]
fn random_patterns_with_graded_rows_match_their_residuals() {
    for seed in 0..40 {
        let mut draw = Draw::new::<C>(seed);
        let (n, shift) = (100 + draw.below(200), 1 + draw.below(50));
        let mut entries: Vec<_> = (0..n).map(|i| (i, (i + shift) % n, real(3.0))).collect();
        for _ in 0..n {
            entries.push((
                draw.below(n),
                draw.below(n),
                C::new(draw.uniform(-1.0, 1.0), draw.uniform(-1.0, 1.0)),
            ));
        }
        let grades: Vec<f64> = (0..n).map(|_| 10f64.powf(draw.uniform(-2.0, 2.0))).collect();
        let a = sparse(n, entries.into_iter().map(|(i, j, x)| (i, j, x * grades[i])));
        assert_factors(&a, &cover(&a, H), C::ZERO, 10_000);
    }
}

#[test]
fn a_singular_sparse_matrix_is_named() {
    // A path with an odd number of nodes has the eigenvalue 0.
    let a = grid(&[1001], 0.0);
    let outcome = cover(&a, H).inverse(&a, &SolveOptions::default()).map(drop);
    assert!(matches!(outcome, Err(Error::Singular { .. })), "{outcome:?}");
}

#[test]
fn the_recurrence_takes_over_where_factors_cost_more_or_do_not_fit() {
    let a = grid(&[24, 24, 24], 0.5);
    let (found, b) = (cover(&a, H), Draw::new::<C>(2).gaussian(a.rows(), 1));
    let tight = SolveOptions::default().max_memory(40 << 20);
    for (z, options) in [(C::new(1.0, 6.0), SolveOptions::default()), (real(6.1), tight)] {
        let inverse = found.shift_invert(&a, z, &options).unwrap();
        assert!(backward_error(&a, z, false, &b, &inverse.solve(&b).unwrap()) < 1e-12);
        assert!(inverse.iterations() > 0);
    }
    let outcome =
        found.shift_invert(&a, real(6.1), &SolveOptions::default().max_memory(1 << 20)).map(drop);
    assert!(
        matches!(outcome, Err(Error::Stopped(stop)) if stop.reason == StopReason::MemoryLimit(1 << 20))
    );
}

#[test]
fn a_preconditioner_may_be_rough_but_not_singular() {
    let (a, z, options) =
        (gallery::helmholtz::<C>(20).unwrap(), real(0.2), SolveOptions::default());
    let (found, b) = (cover(&a, H), Draw::new::<C>(3).gaussian(400, 2));
    // The shifted Laplacian, with which plain refinement would hardly converge.
    let damped = found.shift_invert(&a, C::new(0.2, 0.3), &options).unwrap();
    let inverse = found.shift_invert_preconditioned(hidden(&a), z, &damped, &options).unwrap();
    assert!(backward_error(&a, z, false, &b, &inverse.solve(&b).unwrap()) < 1e-12);
    assert!(backward_error(&a, z, true, &b, &inverse.solve_adjoint(&b).unwrap()) < 1e-12);
    assert!((4..400).contains(&inverse.iterations()), "{}", inverse.iterations());

    let zero = DMatrix::<C>::zeros(inverse.dim(), 400);
    let outcome =
        found.shift_invert_preconditioned(&a, z, zero, &options).and_then(|it| it.solve(&b));
    assert!(matches!(outcome, Err(Error::SolveNotConverged { .. })), "{outcome:?}");
}
