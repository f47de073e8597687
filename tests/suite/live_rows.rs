//! Searches on the few rows where the deviations' vectors live.

use plusrank::nalgebra::DMatrix;
use plusrank::{Error, LinearOperator, Scalar, from_fn, split, verify};

use crate::truth::*;

for_all_scalars!(a_boundary_term_is_found_through_closures);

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
