//! The block products, beside what faer and sprs offer. An element is a real flop.

mod support;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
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
fn dense(criterion: &mut Criterion) {
    let n = 2000;
    let a = block::<Complex64>(n, n);
    for (name, adjoint) in [("dense forward", false), ("dense adjoint", true)] {
        for width in [1, 4, 12] {
            let (x, mut y) = (block(n, width), block(n, width));
            let mut group = criterion.benchmark_group(format!("{name}, {width} columns"));
            group.throughput(Throughput::Elements((8 * n * n * width) as u64));
            group.bench_function("plusrank", |timer| {
                timer.iter(|| product(&a, adjoint, &x, &mut y))
            });
            let mut by_faer = || {
                let a = MatRef::from_column_major_slice(a.as_slice(), n, n);
                let x = MatRef::from_column_major_slice(x.as_slice(), n, width);
                let y = MatMut::from_column_major_slice_mut(y.as_mut_slice(), n, width);
                if adjoint {
                    matmul(y, Accum::Replace, a.adjoint(), x, Complex64::ONE, Par::rayon(0));
                } else {
                    matmul(y, Accum::Replace, a, x, Complex64::ONE, Par::rayon(0));
                }
            };
            group.bench_function("faer", |timer| timer.iter(&mut by_faer));
        }
    }
}

fn compare<T: Scalar + sprs::MulAcc>(
    criterion: &mut Criterion,
    name: &str,
    a: Result<CsMat<T>>,
    width: usize,
) {
    let a = &a.expect("the matrix fits in memory");
    let (n, x, mut y) = (a.rows(), block::<T>(a.rows(), width), block::<T>(a.rows(), width));
    let flops_each = if size_of::<T>() == size_of::<T::RealField>() { 2 } else { 8 };
    let mut group = criterion.benchmark_group(format!("{name}, {width} columns"));
    group.throughput(Throughput::Elements((flops_each * a.nnz() * width) as u64));
    for (name, adjoint) in [("plusrank", false), ("adjoint", true)] {
        group.bench_function(name, |timer| timer.iter(|| product(a, adjoint, &x, &mut y)));
    }
    let mut by_sprs = || {
        for (x, y) in x.as_slice().chunks(n).zip(y.as_mut_slice().chunks_mut(n)) {
            sprs::prod::mul_acc_mat_vec_csr(a.view(), x, y);
        }
    };
    group.bench_function("sprs", |timer| timer.iter(&mut by_sprs));
}

fn sparse(criterion: &mut Criterion) {
    let mut random = Random::new(0);
    compare(criterion, "colleague m=d=100", random.colleague::<f64>(100, 100), 24);
    compare(criterion, "colleague n=1e6", random.colleague::<f64>(4, 250_000), 4);
    compare(criterion, "Helmholtz n=22500", gallery::helmholtz::<Complex64>(150), 12);
}

criterion_group! {
    name = kernels;
    config = support::brief();
    targets = dense, sparse
}
criterion_main!(kernels);
