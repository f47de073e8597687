//! The block products, beside what faer and sprs offer. Throughput is in real flops.

use criterion::{BenchmarkId, Criterion, Throughput};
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
        let mut group = criterion.benchmark_group(name);
        for width in [1, 4, 12] {
            let (x, mut y) = (block(n, width), block(n, width));
            group.throughput(Throughput::Elements((8 * n * n * width) as u64));
            group.bench_function(BenchmarkId::new("plusrank", width), |bencher| {
                bencher.iter(|| product(&a, adjoint, &x, &mut y))
            });
            let (a, x) = (
                MatRef::from_column_major_slice(a.as_slice(), n, n),
                MatRef::from_column_major_slice(x.as_slice(), n, width),
            );
            group.bench_function(BenchmarkId::new("faer", width), |bencher| {
                bencher.iter(|| {
                    let (y, one) = (
                        MatMut::from_column_major_slice_mut(y.as_mut_slice(), n, width),
                        Complex64::ONE,
                    );
                    if adjoint {
                        matmul(y, Accum::Replace, a.adjoint(), x, one, Par::rayon(0));
                    } else {
                        matmul(y, Accum::Replace, a, x, one, Par::rayon(0));
                    }
                });
            });
        }
    }
}

fn sparse<T: Scalar + sprs::MulAcc>(
    criterion: &mut Criterion,
    name: &str,
    a: &CsMat<T>,
    width: usize,
) {
    let (n, mut group) = (a.rows(), criterion.benchmark_group(name));
    let (x, mut y) = (block::<T>(n, width), block::<T>(n, width));
    let flops_each = if size_of::<T>() == size_of::<T::RealField>() { 2 } else { 8 };
    group.throughput(Throughput::Elements((flops_each * a.nnz() * width) as u64));
    group.bench_function("forward", |bencher| bencher.iter(|| product(a, false, &x, &mut y)));
    group.bench_function("adjoint", |bencher| bencher.iter(|| product(a, true, &x, &mut y)));
    group.bench_function("sprs forward", |bencher| {
        bencher.iter(|| {
            for (x, y) in x.as_slice().chunks(n).zip(y.as_mut_slice().chunks_mut(n)) {
                sprs::prod::mul_acc_mat_vec_csr(a.view(), x, y);
            }
        });
    });
}

fn main() -> Result<()> {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    let mut random = Random::new(0);
    dense(&mut criterion);
    sparse(&mut criterion, "colleague m=d=100", &random.colleague::<f64>(100, 100)?, 24);
    sparse(&mut criterion, "colleague n=1e6", &random.colleague::<f64>(4, 250_000)?, 4);
    sparse(&mut criterion, "Helmholtz n=22500", &gallery::helmholtz::<Complex64>(150)?, 12);
    criterion.final_summary();
    Ok(())
}
