//! From one result to the next call: files, verdicts, and results that give up their parts.

use plusrank::files::Matrix;
use plusrank::gallery::{self, Random};
use plusrank::num_complex::Complex64;
use plusrank::{Options, Structure};

#[test]
fn a_verdict_gives_its_split_whatever_tolerance_the_options_have() {
    // Beside the penalty, the verdict's tolerance taken as a relative one would drop everything.
    let mut a = gallery::helmholtz::<Complex64>(12).unwrap();
    a[[70, 70]] += 1e20;
    let (file, options) =
        (Matrix::ComplexSparse(a.to_other_types()), Options::default().tolerance(0.1));
    let verdict = file.survey(&options).unwrap().verdict.unwrap();
    assert_eq!(verdict.split(&a, &options).unwrap().rank(), 12);
    assert_eq!(file.split_by(verdict, &options).unwrap().rank(), 12);
}

#[test]
fn a_file_has_eigenvalues_and_vectors() {
    let a = Matrix::RealSparse(gallery::companion(&[6.0, -5.0, 1.0]).unwrap().to_other_types());
    let (values, errors) = a.eigenvalues(&Options::default()).unwrap().into_parts();
    assert!((values[0] - 2.0).norm() <= errors[0] && (values[1] - 3.0).norm() <= errors[1]);
    let largest = a.eigs(1, plusrank::Wanted::Largest, &Options::default()).unwrap();
    assert!((largest.values[0] - 3.0).norm() < 1e-13);
    let (vectors, _) = a.eigenvectors(&values, &Options::default()).unwrap().into_parts();
    assert!((vectors[(0, 1)] / vectors[(1, 1)] - 3.0).norm() < 1e-13);
}

#[test]
fn the_nearest_matrix_gives_up_its_factors() {
    let a = Random::new(0).hermitian_plus::<f64>(20, 2, 0.5).unwrap();
    let found = plusrank::nearest(&a, Structure::Hermitian, 2, &Options::default()).unwrap();
    let (g, b) = found.into_factors();
    let h = a - g.into_dense().unwrap() * b.into_dense().unwrap().transpose();
    assert!((&h - h.transpose()).norm() < 1e-12);
}

#[cfg(feature = "ndarray")]
#[test]
fn no_layout_costs_the_eigenvalue_solver_a_product() {
    let entry = |i: usize, j: usize| if i <= j { (1 + j) as f64 } else { 0.0 };
    let by_rows = ndarray::Array2::from_shape_fn((8, 8), |(i, j)| entry(i, j));
    for (a, step) in [(by_rows.view(), 1), (by_rows.slice(ndarray::s![..;2, ..;2]), 2)] {
        let found = plusrank::eigenvalues(&a, &Options::default().max_products(0)).unwrap();
        let diagonal: Vec<Complex64> = (0..8).step_by(step).map(|i| entry(i, i).into()).collect();
        assert_eq!(found.values(), diagonal);
    }
}

#[cfg(all(feature = "serde", feature = "cli"))]
#[test]
fn eigenvalues_and_vectors_come_back_from_json() {
    let (a, options) = (gallery::companion(&[5.0, -2.0, 1.0]).unwrap(), Options::default());
    let values = plusrank::eigenvalues(&a, &options).unwrap();
    let vectors = plusrank::eigenvectors(&a, values.values(), &options).unwrap();
    let text = serde_json::to_string(&(&values, &vectors)).unwrap();
    let back: (plusrank::Eigenvalues, plusrank::Eigenvectors) =
        serde_json::from_str(&text).unwrap();
    assert!((back.0.values()[1] - Complex64::new(1.0, 2.0)).norm() < 1e-14);
    assert!(
        back.0.solver() == values.solver() && (back.1.vectors() - vectors.vectors()).norm() < 1e-15
    );
}
