//! The block products and the sparse LU, beside what faer and sprs offer. An element is a real flop.

mod support;

use criterion::{Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
use faer::linalg::matmul::matmul;
use faer::linalg::solvers::Solve;
use faer::sparse::{SparseColMat, Triplet};
use faer::{Accum, MatMut, MatRef, Par};
use plusrank::gallery::{self, Random};
use plusrank::nalgebra::DMatrix;
use plusrank::num_complex::Complex64;
use plusrank::solve::SolveOptions;
use plusrank::sprs::{self, CsMat};
use plusrank::{LinearOperator, Options, Result, Scalar};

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

/// Factoring `A − zI` and solving with it, ours with its refinement.
fn factor(criterion: &mut Criterion, name: &str, a: Result<CsMat<Complex64>>, z: Complex64) {
    let a = &a.expect("the matrix fits in memory");
    let (n, b) = (a.rows(), block::<Complex64>(a.rows(), 2));
    let found = plusrank::detect(a, &Options::default()).expect("it has a structure");
    let ours = || found.shift_invert(a, z, &SolveOptions::default()).expect("it is regular");
    let entries = a.iter().map(|(&x, (i, j))| Triplet::new(i, j, x));
    let entries: Vec<_> = entries.chain((0..n).map(|i| Triplet::new(i, i, -z))).collect();
    let shifted = SparseColMat::try_new_from_triplets(n, n, &entries).expect("it fits in memory");
    let theirs = || shifted.sp_lu().expect("it is regular");
    let (inverse, lu) = (ours(), theirs());
    let mut group = criterion.benchmark_group(name);
    group.sampling_mode(SamplingMode::Flat);
    group.bench_function("factor, plusrank", |timer| timer.iter(ours));
    group.bench_function("factor, faer", |timer| timer.iter(theirs));
    group.bench_function("solve, plusrank", |timer| timer.iter(|| inverse.solve(&b)));
    let b = MatRef::from_column_major_slice(b.as_slice(), n, 2);
    group.bench_function("solve, faer", |timer| timer.iter(|| lu.solve(b)));
}

fn sparse_lu(criterion: &mut Criterion) {
    factor(criterion, "LU, Helmholtz n=40000", gallery::helmholtz(200), Complex64::ZERO);
    factor(criterion, "LU, colleague n=4000", Random::new(0).colleague(4, 1000), 0.3.into());
}

criterion_group! {
    name = kernels;
    config = support::brief();
    targets = dense, sparse, sparse_lu
}
criterion_main!(kernels);
