//! Faulty operators and options, limits, and cancelling.

use std::cell::Cell;
use std::ops::ControlFlow;

use plusrank::nalgebra::DMatrix;
use plusrank::sprs::CsMat;
use plusrank::{
    Error, LinearOperator, Method, Options, Scalar, StopReason, Stopped, detect, gallery, nearest,
    split, verify,
};

use crate::truth::*;

for_all_scalars!(
    bad_matrices_are_named,
    a_product_that_fails_midway_is_reported,
    a_wrong_adjoint_is_caught,
    nonsensical_options_are_refused,
    limits_stop_with_true_lower_bounds,
    the_observer_can_cancel_at_every_step,
);

fn methods() -> [Options; 3] {
    [Method::Auto, Method::Krylov, Method::Dense].map(|method| Options::default().method(method))
}

#[track_caller]
fn stop<V: std::fmt::Debug>(outcome: plusrank::Result<V>) -> Stopped {
    match outcome {
        Err(Error::Stopped(stopped)) => *stopped,
        other => panic!("no stop: {other:?}"),
    }
}

fn bad_matrices_are_named<T: Scalar>() {
    for options in methods() {
        for structure in [H, K, U] {
            let not_square = |outcome: Result<_, _>| {
                matches!(outcome, Err(Error::NotSquare { rows: 3, columns: 4, .. }))
            };
            assert!(not_square(split(&DMatrix::<T>::zeros(3, 4), structure, &options)));
            assert!(not_square(split(&CsMat::<T>::zero((3, 4)), structure, &options)));
            for bad in [f64::NAN, f64::INFINITY] {
                let a = sparse::<T>(100, laplacian(100).chain([(70, 3, bad)]));
                let errors = [
                    split(&a, structure, &options).err(),
                    split(&a.to_csc(), structure, &options).err(),
                    split(&densify(&a), structure, &options).err(),
                    nearest(&a, structure, 1, &options).err(),
                ];
                for error in errors {
                    assert!(
                        matches!(error, Some(Error::NonFiniteEntry { row: 70, column: 3, .. })),
                        "{error:?}"
                    );
                }
            }
            let vast = DMatrix::from_fn(60, 60, |i, j| {
                T::of(by_precision::<T, _>(1e308, 3e38) * f64::from(i < j))
            });
            // The dense method works in double precision, where a single-precision norm can't overflow.
            let outcome = split(&vast, structure, &by_precision::<T, _>(options.clone(), krylov()));
            assert!(
                matches!(outcome, Err(Error::NonFiniteProduct)),
                "{structure}: {:?}",
                outcome.map(|found| found.report().clone())
            );
        }
    }
    let (a, g) = (DMatrix::<T>::zeros(5, 5), DMatrix::<T>::zeros(5, 2));
    for b in [DMatrix::zeros(4, 2), DMatrix::zeros(5, 3)] {
        assert!(matches!(
            verify(&a, H, &g, &b, &Options::default()),
            Err(Error::DimensionMismatch { .. })
        ));
    }
}

fn a_product_that_fails_midway_is_reported<T: Scalar>() {
    let a = gallery::Random::new(0).colleague::<T>(2, 30).unwrap();
    for structure in [H, U] {
        let total = split(&a, structure, &krylov()).unwrap().report().products;
        for (failing, with_nan) in (0..total).step_by(3).flat_map(|at| [(at, false), (at, true)]) {
            let calls = Cell::new(0);
            let fault = |y: &mut [T]| match calls.replace(calls.get() + 1) == failing {
                true if with_nan => {
                    y[7] = T::of(f64::NAN);
                    Ok(())
                }
                true => Err(std::fmt::Error),
                false => Ok(()),
            };
            let faulty = plusrank::try_from_fn(
                60,
                |x, y| (a.matvec(x, y).unwrap(), fault(y)).1,
                |x, y| (a.adjoint_matvec(x, y).unwrap(), fault(y)).1,
            );
            match split(&faulty, structure, &krylov()) {
                Err(Error::NonFiniteProduct) if with_nan => {}
                Err(Error::Product(cause)) if !with_nan => assert!(cause.is::<std::fmt::Error>()),
                other => panic!("product {failing}: {:?}", other.map(|found| found.rank())),
            }
        }
    }
}

fn a_wrong_adjoint_is_caught<T: Scalar>() {
    let mut draw = Draw::new::<T>(1);
    let a = narrow::<T>(&draw.with_deviations(70, U, &[0.5]));
    let mut one_entry_off = a.adjoint();
    one_entry_off[(3, 4)] += T::of(by_precision::<T, _>(1e-6, 0.3));
    let mut pairs = vec![
        (a.clone(), a.clone()),
        (a.clone(), one_entry_off),
        (a.clone(), a.adjoint() * T::of(2.0)),
    ];
    if T::IS_COMPLEX {
        // This one is complex symmetric, so with its transpose it would pass for Hermitian.
        let a = densify(&gallery::helmholtz::<T>(9).unwrap());
        pairs.push((a.clone(), a.transpose()));
    }
    for (a, wrong) in &pairs {
        let operator =
            plusrank::try_from_fn(a.nrows(), |x, y| a.matvec(x, y), |x, y| wrong.matvec(x, y));
        for options in methods().into_iter().chain([krylov().block_width(1)]) {
            for structure in [H, K, U] {
                let none = DMatrix::<T>::zeros(a.nrows(), 0);
                let errors = [
                    split(&operator, structure, &options).err(),
                    nearest(&operator, structure, 1, &options).err(),
                    verify(&operator, structure, &none, &none, &options).err(),
                ];
                for error in errors {
                    assert!(
                        matches!(error, Some(Error::WrongAdjoint { .. })),
                        "{structure} {options:?}: {error:?}"
                    );
                }
            }
        }
    }
}

fn nonsensical_options_are_refused<T: Scalar>() {
    let tolerances = [0.0, -1e-6, 1.0, f64::NAN, T::EPSILON / 2.0]
        .map(|value| (krylov().tolerance(value), "tolerance"));
    let widths = [0, usize::MAX].map(|width| (krylov().block_width(width), "block width"));
    for (options, expected) in tolerances.into_iter().chain(widths) {
        let outcome = split(&DMatrix::<T>::zeros(2, 2), H, &options);
        assert!(matches!(outcome, Err(Error::InvalidArgument { name, .. }) if name == expected));
    }
}

fn limits_stop_with_true_lower_bounds<T: Scalar>() {
    let n = 300;
    let a = sparse::<T>(n, laplacian(n).chain((3..n).map(|j| (j - 3, j, 1.0))));
    for structure in [H, K, U] {
        let truth = counts(&deviations(&widen(&densify(&a)), structure), 0.0);
        let bytes = 200 * n * size_of::<T>();
        for (options, reason) in [
            (krylov().max_rank(20), StopReason::RankLimit(20)),
            (krylov().max_products(100), StopReason::ProductLimit(100)),
            (krylov().max_memory(bytes), StopReason::MemoryLimit(bytes)),
            (Options::default().method(Method::Dense).max_rank(20), StopReason::RankLimit(20)),
        ] {
            let stopped = stop(split(&a, structure, &options));
            assert_eq!(stopped.reason, reason);
            assert!(stopped.k_plus <= truth.0 && stopped.k_minus <= truth.1, "{stopped:?}");
            let least = if reason == StopReason::RankLimit(20) { 21 } else { 5 };
            assert!(
                stopped.k_plus.max(stopped.k_minus) >= least && stopped.products <= 200,
                "{stopped:?}"
            );
            assert_eq!(stop(detect(&a, &options)).reason, reason);
        }
    }
    // A limit that the answer just meets is no stop.
    let a = gallery::Random::new(0).colleague::<T>(3, 50).unwrap();
    let products = split(&a, H, &krylov().max_rank(6)).unwrap().report().products;
    assert_eq!(split(&a, H, &krylov().max_products(products)).unwrap().rank(), 6);
    assert_eq!(stop(split(&a, H, &krylov().max_rank(5))).k_plus, 6);
    assert_eq!(stop(split(&a, H, &krylov().max_memory(0))).reason, StopReason::MemoryLimit(0));
}

#[test]
fn an_order_that_no_machine_holds_is_a_memory_stop() {
    for n in [1 << 45, 1 << 48, 1 << 61, usize::MAX] {
        let a = plusrank::from_fn(n, |_: &[f64], _| unreachable!(), |_, _| unreachable!());
        for options in methods() {
            for structure in [H, U] {
                assert!(matches!(
                    stop(split(&a, structure, &options)).reason,
                    StopReason::MemoryLimit(_)
                ));
                assert!(matches!(
                    stop(nearest(&a, structure, usize::MAX, &options)).reason,
                    StopReason::MemoryLimit(_)
                ));
            }
        }
        let detected = plusrank::detect(&a, &Options::default());
        assert!(matches!(stop(detected).reason, StopReason::MemoryLimit(_)));
        assert!(matches!(stop(a.to_matrix()).reason, StopReason::MemoryLimit(_)));
    }
}

fn the_observer_can_cancel_at_every_step<T: Scalar>() {
    let a = gallery::Random::new(0).colleague::<T>(5, 30).unwrap();
    let mut best = 0;
    for size in (0..=24).step_by(4) {
        let options = krylov().observer(move |progress| {
            if progress.basis >= size { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        let stopped = stop(split(&a, H, &options));
        assert_eq!(stopped.reason, StopReason::Cancelled);
        assert!(best <= stopped.k_plus && stopped.k_plus <= 10);
        best = stopped.k_plus;
    }
    assert_eq!(best, 10);
    for options in methods() {
        let options = options.observer(|_| ControlFlow::Break(()));
        assert_eq!(stop(detect(&a, &options)).reason, StopReason::Cancelled);
        assert_eq!(stop(nearest(&a, H, 1, &options)).reason, StopReason::Cancelled);
    }
}
