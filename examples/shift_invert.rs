//! Finds the eigenvalues of an absorbing-boundary Helmholtz matrix that lie nearest a target.
//!
//! It detects the structure, hands `(A − zI)⁻¹` to faer's Krylov–Schur method, and checks each
//! eigenpair against A. Run it with `cargo run --release --features faer --example shift_invert`.

use std::process::ExitCode;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::matrix_free::eigen::{PartialEigenParams, partial_eigen, partial_eigen_scratch};
use faer::{Col, Mat, Par, c64};
use plusrank::interop::faer::AsLinOp;
use plusrank::solve::SolveOptions;
use plusrank::{LinearOperator, Options, ProductError, gallery};

const SIDE: usize = 100;
const TARGET: c64 = c64::new(-0.3, 0.0);
const WANTED: usize = 6;
/// The most that `‖Av − λv‖` may be for a unit v, relative to `‖A‖`.
const ALLOWED: f64 = 1e-8;

fn main() -> Result<ExitCode, ProductError> {
    let a = gallery::helmholtz::<c64>(SIDE)?;
    let found = plusrank::detect(&a, &Options::default())?;
    println!("order {}: {} plus rank {}", a.dim(), found.structure(), found.rank());

    let inverse = found.shift_invert(&a, TARGET, &SolveOptions::default().tolerance(1e-10))?;
    let (thetas, vectors) = dominant_eigenpairs(inverse)?;

    // No entry exceeds the norm, so this errs on the strict side.
    let norm = a.data().iter().map(|entry| entry.norm()).fold(0.0, f64::max);
    let mut passed = thetas.len() == WANTED;
    println!("{} of the {WANTED} eigenvalues nearest {TARGET}:", thetas.len());
    for (j, theta) in thetas.iter().enumerate() {
        let lambda = TARGET + theta.inv();
        let (v, mut av) = (vectors.col(j), Mat::zeros(a.dim(), 1));
        a.matvec(vectors.col_as_slice(j), av.col_as_slice_mut(0))?;
        let residual = (av.col(0) - faer::Scale(lambda) * v).norm_l2() / v.norm_l2() / norm;
        println!("  {lambda:.10}   residual {residual:.1e} ||A||");
        passed &= residual <= ALLOWED;
    }
    Ok(if passed { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// The eigenvalues of largest modulus that converged, and their vectors.
fn dominant_eigenpairs(
    operator: impl LinearOperator<Scalar = c64> + Send,
) -> plusrank::Result<(Vec<c64>, Mat<c64>)> {
    let n = operator.dim();
    let operator = AsLinOp::new(operator)?;
    let start = Col::from_fn(n, |i| c64::cis((i * i) as f64));
    let (mut values, mut vectors) = (vec![c64::ZERO; WANTED], Mat::zeros(n, WANTED));
    let params = PartialEigenParams::default();
    let mut buffer = MemBuffer::new(partial_eigen_scratch(&operator, WANTED, Par::Seq, params));
    let info = partial_eigen(
        vectors.as_mut(),
        &mut values,
        &operator,
        start.as_ref(),
        1e-10,
        Par::Seq,
        MemStack::new(&mut buffer),
        params,
    );
    operator.finish()?;
    values.truncate(info.n_converged_eigen);
    Ok((values, vectors))
}
