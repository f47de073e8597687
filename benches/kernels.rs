//! The block products, beside what faer and sprs offer. Speeds are in real GFLOP/s.

mod support;

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use plusrank::gallery::{self, Random};
use plusrank::nalgebra::DMatrix;
use plusrank::num_complex::Complex64;
use plusrank::sprs::{self, CsMat};
use plusrank::{LinearOperator, Result, Scalar};

fn block<T: Scalar>(rows: usize, columns: usize) -> DMatrix<T> {
    DMatrix::from_fn(rows, columns, |i, j| nalgebra::convert(((i + 3 * j) as f64).sin()))
}

fn product<T: Scalar>(
    a: &dyn LinearOperator<Scalar = T>,
    adjoint: bool,
    x: &DMatrix<T>,
    y: &mut DMatrix<T>,
) {
    let x: Vec<_> = x.as_slice().chunks(a.dim()).collect();
    let mut y: Vec<_> = y.as_mut_slice().chunks_mut(a.dim()).collect();
    if adjoint { a.adjoint_matmat(&x, &mut y) } else { a.matmat(&x, &mut y) }
        .expect("the shapes agree");
}

/// A dense matrix times a narrow block runs on the same two kernels as the Krylov basis does.
fn dense() {
    let n = 2000;
    let a = block::<Complex64>(n, n);
    for (name, adjoint) in [("dense forward", false), ("dense adjoint", true)] {
        for width in [1, 4, 12] {
            let (x, mut y, mut z) = (block(n, width), block(n, width), block(n, width));
            let by_faer = &mut || {
                let a = MatRef::from_column_major_slice(a.as_slice(), n, n);
                let x = MatRef::from_column_major_slice(x.as_slice(), n, width);
                let z = MatMut::from_column_major_slice_mut(z.as_mut_slice(), n, width);
                if adjoint {
                    matmul(z, Accum::Replace, a.adjoint(), x, Complex64::ONE, Par::rayon(0));
                } else {
                    matmul(z, Accum::Replace, a, x, Complex64::ONE, Par::rayon(0));
                }
            };
            let seconds = support::in_turn([&mut || product(&a, adjoint, &x, &mut y), by_faer]);
            let [ours, faer] = seconds.map(|seconds| (8 * n * n * width) as f64 / seconds / 1e9);
            println!("{name}, {width} columns: {ours:.1}, faer {faer:.1}");
        }
    }
}

fn sparse<T: Scalar + sprs::MulAcc>(name: &str, a: &CsMat<T>, width: usize) {
    let (n, x) = (a.rows(), block::<T>(a.rows(), width));
    let [mut y, mut z, mut w] = [(); 3].map(|()| block::<T>(n, width));
    let flops_each = if size_of::<T>() == size_of::<T::RealField>() { 2 } else { 8 };
    let by_sprs = &mut || {
        for (x, w) in x.as_slice().chunks(n).zip(w.as_mut_slice().chunks_mut(n)) {
            sprs::prod::mul_acc_mat_vec_csr(a.view(), x, w);
        }
    };
    let (forward, adjoint) =
        (&mut || product(a, false, &x, &mut y), &mut || product(a, true, &x, &mut z));
    let flops = (flops_each * a.nnz() * width) as f64;
    let [forward, adjoint, sprs] =
        support::in_turn([forward, adjoint, by_sprs]).map(|seconds| flops / seconds / 1e9);
    println!("{name}, {width} columns: {forward:.1}, adjoint {adjoint:.1}, sprs {sprs:.1}");
}

fn main() -> Result<()> {
    let mut random = Random::new(0);
    dense();
    sparse("colleague m=d=100", &random.colleague::<f64>(100, 100)?, 24);
    sparse("colleague n=1e6", &random.colleague::<f64>(4, 250_000)?, 4);
    sparse("Helmholtz n=22500", &gallery::helmholtz::<Complex64>(150)?, 12);
    Ok(())
}
