//! Searches on the few rows where the deviations' vectors live.

use plusrank::nalgebra::DMatrix;
use plusrank::{Error, LinearOperator, Scalar, from_fn, split, verify};

use crate::truth::*;

for_all_scalars!(a_boundary_term_is_found_through_closures, large_lines_start_the_unitary_search);

const N: usize = 3000;

/// A chain whose two products round differently, plus these entries.
fn chain<T: Scalar>(entries: &[(usize, usize, f64)]) -> impl LinearOperator<Scalar = T> {
    let product = move |is_adjoint: bool| {
        move |x: &[T], y: &mut [T]| {
            for i in 0..N {
                let [before, after] = [i + N - 1, i + 1].map(|j| x[j % N].times(0.7));
                y[i] = if is_adjoint { x[i] + before + after } else { before + after + x[i] };
            }
            for &(i, j, value) in entries {
                let (i, j) = if is_adjoint { (j, i) } else { (i, j) };
                y[i] += x[j].times(value);
            }
        }
    };
    from_fn(N, product(false), product(true))
}

fn a_boundary_term_is_found_through_closures<T: Scalar>() {
    let entries: Vec<_> = (0..40).map(|k| (70 * k, 70 * k + 31, 0.5)).collect();
    let a = chain::<T>(&entries);
    let found = split(&a, H, &krylov()).unwrap();
    assert_eq!((found.rank(), found.k_plus(), found.k_minus()), (40, 40, 40));
    let check = verify(&a, H, found.g(), found.b(), &krylov()).unwrap();
    assert!(
        check.passed() && check.error_estimate <= found.report().error_bound + 4.0 * T::EPSILON
    );

    let deviations = found.deviations().unwrap();
    assert!(
        deviations.values().iter().all(|value| (value.abs() - 0.25).abs() < 100.0 * T::EPSILON)
    );
    let (left, right) =
        (widen(&deviations.left_vectors().unwrap()), widen(&deviations.right_vectors().unwrap()));
    let mut image = DMatrix::zeros(N, 80);
    for &(i, j, value) in &entries {
        image.set_row(i, &(right.row(j) * real(value / 2.0)));
        image.set_row(j, &(right.row(i) * real(-value / 2.0)));
    }
    let wanted = DMatrix::from_fn(N, 80, |i, k| left[(i, k)] * deviations.values()[k]);
    assert!((image - wanted).camax() < 100.0 * T::EPSILON);
    // Only a search on those rows alone leaves exact zeros on the others.
    assert!(right.row(1).iter().all(|x| x.norm() == 0.0));

    let Err(Error::Stopped(stopped)) = split(&a, H, &krylov().max_rank(10)) else {
        panic!("no stop")
    };
    assert!((11..=40).contains(&stopped.k_plus), "{stopped}");
}

#[test]
fn rows_that_only_look_dead_are_not_dropped() {
    // The large diagonal entries set the level of rounding, under which the faint pair hides.
    let large = (0..N).filter(|i| !(100..200).contains(i)).map(|i| (i, i, 1e3));
    let entries: Vec<_> = large.chain([(5, 9, 1.0), (120, 150, 4e-12)]).collect();
    for seed in 0..5 {
        let found =
            split(&chain::<f64>(&entries), H, &krylov().seed(seed).tolerance(4e-15)).unwrap();
        let faint = 2e-12;
        assert!(found.rank() == 2 || found.report().error_bound >= faint, "{found}");
    }
    let entries = [(5, 9, 1.0), (120, 150, 1e-10)];
    assert_eq!(split(&chain::<f64>(&entries), H, &krylov()).unwrap().rank(), 2);
}

/// Each replaced line of a permutation gives one singular value above 1 and one under it, and each
/// scaled entry one of its own, which the unit vectors of the large lines do not reach.
fn large_lines_start_the_unitary_search<T: Scalar>() {
    let (n, mut draw) = (1100, Draw::new::<T>(3));
    for (lines, scaled, tails) in [(1, 0, 0), (3, 0, 0), (3, 0, 1), (2, 5, 1)] {
        let mut a = densify(&sparse::<T>(n, cyclic_shift(n)));
        for k in 0..lines {
            let line = draw.gaussian(1, n).map(|z| z * z.norm().powi(tails) * (10 + 5 * k) as f64);
            a.set_row(k, &narrow::<T>(&line).row(0));
        }
        (0..scaled).for_each(|k| a.row_mut(100 + k).iter_mut().for_each(|x| *x = x.times(0.5)));
        let expected = (lines, lines + scaled);
        for a in [a.adjoint(), a] {
            let found = split(&a, U, &krylov()).unwrap();
            assert_eq!((found.k_plus(), found.k_minus()), expected);
            // The 2-norm of S*S − I is twice the defect, which may reach the largest residual that is dropped.
            let [g, b] = [found.g(), found.b()].map(|factor| widen(&factor.to_dense().unwrap()));
            let (rest, mut x) = (widen(&a) - outer(&g, &b), draw.gaussian(n, 1));
            for _ in 0..8 {
                x.unscale_mut(x.norm());
                x = rest.ad_mul(&(&rest * &x)) - &x;
            }
            assert!(x.norm() / 2.0 <= 16.0 * T::EPSILON * found.report().scale, "{:e}", x.norm());
            // The blocks that show the lines, two steps from them, a probe, and the check of the norm.
            // In single precision the probe takes more steps, since ε‖A‖² is above the tolerance.
            let (report, is_single) = (found.report(), T::EPSILON > f64::EPSILON);
            let is_thrifty = is_single || report.products <= 8 + 4 * lines + 8 + 8;
            assert!(scaled > 0 || (report.history.len() == 2 && is_thrifty), "{report:?}");

            let closures =
                from_fn(n, |x, y| a.matvec(x, y).unwrap(), |x, y| a.adjoint_matvec(x, y).unwrap());
            assert_eq!(split(&closures, U, &krylov()).unwrap().rank(), found.rank());
            let wrong = from_fn(n, |x, y| a.matvec(x, y).unwrap(), |x, y| a.matvec(x, y).unwrap());
            assert!(matches!(split(&wrong, U, &krylov()), Err(Error::WrongAdjoint { .. })));
            for limit in [5, 12, 20] {
                let Err(Error::Stopped(stopped)) =
                    split(&closures, U, &krylov().max_products(limit))
                else {
                    panic!()
                };
                assert!(stopped.k_plus <= expected.0 && stopped.k_minus <= expected.1);
            }
        }
    }
    // A large row must not hide from the rank limit that the rest is far from unitary.
    let a = sparse::<T>(N, laplacian(N).chain((0..N).map(|j| (0, j, 3.0))));
    let Err(Error::Stopped(stopped)) = split(&a, U, &krylov().max_rank(10)) else { panic!() };
    assert!(stopped.k_plus.max(stopped.k_minus) > 10 && stopped.products < 200, "{stopped:?}");
}
