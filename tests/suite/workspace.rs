//! A workspace saves memory traffic, and changes nothing else.

use plusrank::gallery::{self, Random};
use plusrank::num_complex::Complex64;
use plusrank::{LinearOperator, Options, Scalar, Structure, Workspace, from_fn, split};

use crate::truth::*;

fn same_bits<T: Scalar>(
    a: &impl LinearOperator<Scalar = T>,
    structure: Structure,
    kept: &Workspace,
) {
    let [alone, shared] =
        [krylov(), krylov().workspace(kept)].map(|options| split(a, structure, &options).unwrap());
    assert_eq!(alone.g().to_dense().unwrap(), shared.g().to_dense().unwrap());
    assert_eq!(alone.b().to_dense().unwrap(), shared.b().to_dense().unwrap());
    assert_eq!(alone.report().error_bound, shared.report().error_bound);
}

#[test]
fn what_earlier_calls_left_does_not_show() {
    let (workspace, mut random) = (Workspace::default(), Random::new(0));
    let spoil = |_: &[f64], y: &mut [f64]| y.fill(f64::NAN);
    for d in [500, 700, 500, 40] {
        let spoiled = split(&from_fn(3 * d, spoil, spoil), H, &krylov().workspace(&workspace));
        assert!(spoiled.is_err() && workspace.bytes() > 0);
        same_bits(&random.colleague::<f64>(3, d).unwrap(), H, &workspace);
        same_bits(&random.companion::<f64>(3, d).unwrap(), U, &workspace);
        same_bits(&random.colleague::<f32>(2, d).unwrap(), H, &workspace);
        same_bits(&gallery::helmholtz::<Complex64>(d / 15).unwrap(), H, &workspace);
    }
}

#[test]
fn repeated_calls_need_no_more_and_a_result_keeps_its_vectors() {
    let (workspace, a) = (Workspace::default(), Random::new(1).companion::<f64>(3, 900).unwrap());
    let options = krylov().workspace(&workspace);
    let first = split(&a, U, &options).unwrap();
    let vectors = first.deviations().unwrap().right_vectors().unwrap();
    let held = [1, 2, 3].map(|seed| {
        assert_eq!(split(&a, U, &options.clone().seed(seed)).unwrap().rank(), 3);
        workspace.bytes()
    });
    assert!(held[0] > 0 && held == [held[0]; 3], "{held:?}");
    drop((options, workspace));
    assert_eq!(first.deviations().unwrap().right_vectors().unwrap(), vectors);
}

#[test]
fn another_method_can_go_on_after_the_product_limit() {
    let (workspace, a) =
        (Workspace::default(), Random::new(2).hermitian_plus::<f64>(300, 5, 0.1).unwrap());
    let spoil = |_: &[f64], y: &mut [f64]| y.fill(f64::NAN);
    for limit in 0..40 {
        assert!(split(&from_fn(300, spoil, spoil), H, &krylov().workspace(&workspace)).is_err());
        let [alone, shared] =
            [Options::default(), Options::default().workspace(&workspace)].map(|options| {
                split(&a, H, &options.max_products(limit))
                    .map(|it| (it.rank(), it.report().scale))
                    .map_err(|error| error.to_string())
            });
        assert_eq!(alone, shared, "{limit} products");
    }
}
