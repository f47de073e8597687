//! The conveniences around a split: pointers, saved factors, views, text and serde.

use std::fmt::Debug;
use std::rc::Rc;
use std::sync::Arc;

use plusrank::gallery::Random;
use plusrank::nalgebra::{DMatrix, DVector};
use plusrank::sprs::CsMatI;
use plusrank::{Ending, Error, LinearOperator, Method, Options, Split, detect, from_fn, split};

use crate::truth::*;

#[test]
fn shared_pointers_keep_the_sparse_method() {
    let a = Random::new(0).colleague::<f64>(2, 100).unwrap();
    for found in [
        detect(&Rc::new(a.clone()), &Options::default()),
        detect(&Arc::new(a), &Options::default()),
    ] {
        let found = found.unwrap();
        assert_eq!((found.report().method, found.least_rank()), (Method::Sparse, 4));
        let last = found.report().attempts.iter().find(|it| it.ending == Ending::Finished).unwrap();
        assert_eq!((last.structure, last.method, last.rank_at_least), (H, Method::Sparse, 4));
        assert!(found.to_string().starts_with("hermitian plus rank 4, error at most"), "{found}");
    }
}

#[test]
fn every_index_type_gives_the_same_product() {
    let a = Random::new(1).colleague::<f64>(2, 20).unwrap();
    let by_products = |a: &dyn LinearOperator<Scalar = f64>| {
        plusrank::operator::Adjoint::new(a).to_matrix().unwrap()
    };
    macro_rules! check {
        ($($index:ty, $pointer:ty;)*) => {$(
            let other: CsMatI<f64, $index, $pointer> = a.to_other_types();
            assert_eq!(by_products(&other), densify(&a).transpose());
        )*};
    }
    check!(u32, u32; i32, i64; u64, isize; i16, u16;);
}

#[test]
fn saved_factors_lead_on_to_an_inverse_that_outlives_them() {
    let (a, options) =
        (Arc::new(Random::new(2).companion::<f64>(2, 40).unwrap()), Options::default());
    let (g, b) = split(&a, U, &options).unwrap().into_factors();
    let swapped = Split::from_factors(&a, U, b.clone(), g.clone(), &options);
    assert!(matches!(swapped, Err(Error::InvalidArgument { name: "factors", .. })));

    let by_rows = g.as_sparse().unwrap().to_csr();
    let found = Split::from_factors(&a, U, by_rows, b, &options).unwrap();
    assert_eq!(
        (found.k_plus(), found.k_minus()),
        counts(&deviations(&widen(&densify(&a)), U), 1e-9)
    );
    assert_eq!(found.sparse_structured_matrix(&a).unwrap().nnz(), 80);
    let inverse = found.inverse(a.clone(), &Default::default()).unwrap().into_owned();
    drop(found);

    let b = DMatrix::from_fn(90, 3, |i, j| ((i + 7 * j) as f64).sin());
    let view = b.rows(5, 80).columns(1, 2).into_owned();
    let x = std::thread::spawn(move || inverse.solve(&b.view((5, 1), (80, 2))))
        .join()
        .unwrap()
        .unwrap();
    assert!((densify(&a) * x - view).amax() < 1e-10);
}

#[test]
fn a_closure_operator_can_be_cloned_and_shared_among_threads() {
    fn shareable<A: Clone + Debug + Send + Sync>(a: A) -> A {
        a
    }
    let scale = |x: &[f64], y: &mut [f64]| {
        y.copy_from_slice(x);
        y[0] *= 3.0;
    };
    let a = shareable(from_fn::<f64>(100, scale, scale));
    std::thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| assert_eq!(split(&a.clone(), U, &krylov()).unwrap().rank(), 1));
        }
    });
}

#[test]
fn a_matrix_of_mostly_zeros_gets_dense_factors_and_its_deviations() {
    let a = densify(&Random::new(3).pentadiagonal_fiedler::<f64>(300).unwrap());
    let found = split(&a, U, &Options::default()).unwrap();
    assert!(found.g().as_dense().is_some() && found.report().method == Method::Sparse);
    let values = DVector::from_column_slice(found.deviations().unwrap().values());
    assert_eq!(values.len(), found.k_plus() + found.k_minus());
    assert!((values[0] - deviations(&widen(&a), U)[0]).abs() < 1e-12);
}

#[test]
fn what_is_formed_from_a_split_stays_within_its_memory_limit() {
    let a = Random::new(4).colleague::<f64>(1, 1000).unwrap();
    let found = split(&a, H, &Options::default().max_memory(4 << 20)).unwrap();
    assert!(matches!(found.structured_matrix(&a), Err(Error::Stopped(_))));
}

#[cfg(all(feature = "serde", feature = "cli"))]
#[test]
fn a_report_comes_back_from_json() {
    let found =
        detect(&Random::new(5).companion::<f64>(1, 200).unwrap(), &Options::default()).unwrap();
    let text = serde_json::to_string(found.report()).unwrap();
    let back: plusrank::Report = serde_json::from_str(&text).unwrap();
    assert!(text.contains("\"sparse\"") && back.attempts == found.report().attempts);
    assert!((back.error_bound / found.report().error_bound - 1.0).abs() < 1e-14);
}
