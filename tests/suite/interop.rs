//! Other crates' matrices as operators, and operators as faer's.

use plusrank::gallery::Random;
use plusrank::nalgebra::DMatrix;
use plusrank::num_complex::Complex64;
use plusrank::{Error, LinearOperator, Options, Structure};

const N: usize = 24;

fn truth() -> DMatrix<Complex64> {
    Random::new(0).colleague(2, N / 2).unwrap().to_matrix().unwrap()
}

/// `a` has the products, the entries and the split of [`truth`].
#[track_caller]
fn assert_is_truth(a: &dyn LinearOperator<Scalar = Complex64>) {
    let (truth, x) = (truth(), Random::new(1).unitary_plus::<Complex64>(N, 5, 0.5).unwrap());
    let (from, mut y): (Vec<_>, _) = (x.as_slice().chunks(N).collect(), x.clone());
    a.matmat(&from, &mut y.as_mut_slice().chunks_mut(N).collect::<Vec<_>>()).unwrap();
    assert!((&y - &truth * &x).norm() < 1e-13);
    a.adjoint_matmat(&from, &mut y.as_mut_slice().chunks_mut(N).collect::<Vec<_>>()).unwrap();
    assert!((&y - truth.adjoint() * &x).norm() < 1e-13);
    assert_eq!(a.to_matrix().unwrap(), truth);
    assert_eq!(plusrank::split(a, Structure::Hermitian, &Options::default()).unwrap().rank(), 4);
}

fn error_of(a: &dyn LinearOperator<Scalar = f64>) -> Error {
    plusrank::detect(a, &Options::default()).unwrap_err()
}

#[cfg(feature = "faer")]
mod with_faer {
    use faer::dyn_stack::{MemBuffer, MemStack};
    use faer::matrix_free::{BiLinOp, LinOp, eigen};
    use faer::sparse::{SparseColMat, SparseRowMat, SymbolicSparseColMat, Triplet};
    use faer::{Col, Mat, Par};
    use plusrank::interop::faer::{AsLinOp, FromLinOp, csc, csr};
    use plusrank::solve::SolveOptions;

    use super::*;

    fn dense() -> Mat<Complex64> {
        let truth = truth();
        Mat::from_fn(N, N, |i, j| truth[(i, j)])
    }

    #[test]
    fn dense_matrices_of_any_layout() {
        assert_is_truth(&dense());
        assert_is_truth(&dense().transpose().to_owned().transpose());
        assert_is_truth(&dense().reverse_rows_and_cols().to_owned().reverse_rows_and_cols());
        assert!(matches!(error_of(&Mat::<f64>::zeros(2, 3)), Error::NotSquare { .. }));
        let error = error_of(&faer::mat![[1.0, f64::NAN], [0.0, 1.0]]);
        assert!(matches!(error, Error::NonFiniteEntry { row: 0, column: 1, .. }));
    }

    #[test]
    fn sorted_sparse_matrices_are_borrowed() {
        let sparse = Random::new(0).colleague::<Complex64>(2, N / 2).unwrap();
        let entries: Vec<_> =
            sparse.iter().map(|(&value, (i, j))| Triplet::new(i as u32, j as u32, value)).collect();
        let by_columns = SparseColMat::try_new_from_triplets(N, N, &entries).unwrap();
        let view = csc(by_columns.as_ref()).unwrap();
        assert_eq!(view.data().as_ptr(), by_columns.val().as_ptr());
        assert_is_truth(&view);
        let by_rows = SparseRowMat::try_new_from_triplets(N, N, &entries).unwrap();
        assert_is_truth(&csr(by_rows.as_ref()).unwrap());
        assert_is_truth(&FromLinOp::new(&by_columns));
    }

    #[test]
    fn unsorted_and_uncompressed_sparse_matrices_are_copied() {
        let matrix = |counts| {
            let (starts, indices) = (vec![0usize, 3, 4], vec![1, 0, 1, 0]);
            let pattern = SymbolicSparseColMat::new_unsorted_checked(2, 2, starts, counts, indices);
            let matrix = SparseColMat::new(pattern, vec![1.0, 2.0, 3.0, 5.0]);
            csc(matrix.as_ref()).unwrap().to_matrix().unwrap()
        };
        assert_eq!(matrix(None).as_slice(), [2.0, 4.0, 5.0, 0.0]);
        assert_eq!(matrix(Some(vec![2, 1])).as_slice(), [2.0, 1.0, 5.0, 0.0]);
    }

    #[test]
    fn the_four_products_of_a_lin_op() {
        let (a, x) = (dense(), dense().subcols(1, 3).to_owned());
        let (ours, stack) = (AsLinOp::new(truth()).unwrap(), MemStack::new(&mut []));
        let mut y = [(); 4].map(|()| Mat::zeros(N, 3));
        ours.apply(y[0].as_mut(), x.as_ref(), Par::Seq, stack);
        ours.conj_apply(y[1].as_mut(), x.as_ref(), Par::Seq, stack);
        ours.transpose_apply(y[2].as_mut(), x.as_ref(), Par::Seq, stack);
        ours.adjoint_apply(y[3].as_mut(), x.as_ref(), Par::Seq, stack);
        let wanted = [&a * &x, a.conjugate() * &x, a.transpose() * &x, a.adjoint() * &x];
        assert!(y.iter().zip(&wanted).all(|(y, wanted)| (y - wanted).norm_l2() < 1e-13));
        assert_is_truth(&FromLinOp::new(&ours as &dyn BiLinOp<Complex64>));
        ours.finish().unwrap();
    }

    /// The eigenvalue of a triangular matrix with the diagonal 0, 1, 2, … that is nearest `z`.
    fn nearest_eigenvalue(z: f64) -> plusrank::Result<Complex64> {
        let n = 100;
        let entry = |i, j| if i == j { i as f64 } else { f64::from(i == 0) };
        let a = DMatrix::from_fn(n, n, |i, j| Complex64::from(entry(i, j)));
        let found = plusrank::detect(&a, &Options::default())?;
        let inverse =
            AsLinOp::new(found.shift_invert(&a, Complex64::from(z), &SolveOptions::default())?)?;
        let (mut theta, mut vector) = ([Complex64::ZERO], Mat::zeros(n, 1));
        let params = eigen::PartialEigenParams { max_restarts: 5, ..Default::default() };
        let mut buffer =
            MemBuffer::new(eigen::partial_eigen_scratch(&inverse, 1, Par::Seq, params));
        let (start, stack) = (Col::full(n, Complex64::ONE), MemStack::new(&mut buffer));
        let (vector, start) = (vector.as_mut(), start.as_ref());
        eigen::partial_eigen(vector, &mut theta, &inverse, start, 1e-12, Par::Seq, stack, params);
        inverse.finish()?;
        Ok(z + theta[0].inv())
    }

    #[test]
    fn an_eigensolver_takes_an_inverse_and_its_error_is_kept() {
        assert!((nearest_eigenvalue(41.2).unwrap() - 41.0).norm() < 1e-10);
        let failed = nearest_eigenvalue(41.0);
        assert!(matches!(failed, Err(Error::Singular { .. })), "{failed:?}");
    }
}

#[cfg(feature = "nalgebra-sparse")]
#[test]
fn nalgebra_sparse_matrices() {
    use nalgebra_sparse::{CscMatrix, CsrMatrix};
    use plusrank::interop::nalgebra_sparse::{csc, csr};

    assert_is_truth(&csr(&CsrMatrix::from(&truth())).unwrap());
    assert_is_truth(&csc(&CscMatrix::from(&truth())).unwrap());
    assert!(matches!(error_of(&csr(&CsrMatrix::zeros(2, 3)).unwrap()), Error::NotSquare { .. }));
}

#[cfg(feature = "ndarray")]
#[test]
fn ndarray_views_of_any_layout() {
    use ndarray::{Array2, ShapeBuilder, s};

    let truth = truth();
    let by_rows = Array2::from_shape_fn((N, N), |at| truth[at]);
    assert_eq!(by_rows.dim(), (N, N), "the trait must not hide the array's own method");
    assert_is_truth(&by_rows);
    assert_is_truth(&Array2::from_shape_fn((N, N).f(), |at| truth[at]).view());
    let doubled = Array2::from_shape_fn((2 * N, 2 * N), |(i, j)| truth[(i / 2, j / 2)]);
    assert_is_truth(&doubled.slice(s![..;2, ..;2]));
    assert!(matches!(error_of(&Array2::<f64>::zeros((2, 3))), Error::NotSquare { .. }));
}
