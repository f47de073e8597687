//! The workloads of the race, for the Rust benchmarks.

// Each benchmark uses a part of it.
#![allow(dead_code)]

use std::time::Duration;

use criterion::Criterion;
use plusrank::gallery::{self, Random};
use plusrank::num_complex::Complex64;
use plusrank::{LinearOperator, Method, Options, Result, Scalar, Structure};

pub const MIB: f64 = 1048576.0;

/// A matrix to split, and what any product with it and any basis for it must hold.
#[derive(Clone, Copy)]
pub struct Workload<'a, T> {
    pub name: &'a str,
    pub a: &'a (dyn LinearOperator<Scalar = T> + Sync),
    pub structure: Structure,
    pub entries: usize,
    /// The fewest bytes of the matrix that a product reads. Constant diagonals count as none.
    pub bytes: usize,
    /// The vectors of full length in the basis, if a border or live rows leave fewer than all.
    pub long: Option<usize>,
}

/// What a benchmark does with each workload.
pub trait Visitor {
    fn visit<T: Scalar>(&mut self, workload: Workload<'_, T>) -> Result<()>;
}

/// Ten samples in about a second. More would measure the machine's noise no better.
pub fn brief() -> Criterion {
    let seconds = Duration::from_secs_f64;
    Criterion::default().sample_size(10).warm_up_time(seconds(0.2)).measurement_time(seconds(1.0))
}

pub fn krylov() -> Options {
    Options::default().method(Method::Krylov)
}

pub fn visit_workloads(visitor: &mut impl Visitor) -> Result<()> {
    let mut random = Random::new(7);
    let a = &random.colleague::<f64>(100, 100)?;
    visitor.visit(hermitian("Colleague, m = d = 100", a, a.nnz(), 8_000_000, Some(100)))?;
    let a = &random.colleague::<f64>(4, 250_000)?.to_other_types::<u32, f64, usize>();
    let workload = hermitian("Colleague, n = 1e6", a, a.nnz(), 32_000_000, Some(4));
    visitor.visit(workload)?;
    let (n, first_rows) = (a.rows(), &a.data()[..4 * a.rows()]);
    let closures = &plusrank::from_fn(
        n,
        |x: &[f64], y: &mut [f64]| colleague(first_rows, x, y),
        |x: &[f64], y: &mut [f64]| colleague_adjoint(first_rows, x, y),
    );
    visitor.visit(Workload { name: "Colleague by closures", a: closures, ..workload })?;
    let a = &random.companion::<f64>(4, 250_000)?.to_other_types::<u32, f64, usize>();
    let workload = hermitian("Block companion, n = 1e6", a, a.nnz(), 32_000_000, None);
    visitor.visit(Workload { structure: Structure::Unitary, ..workload })?;
    let a = &gallery::helmholtz::<Complex64>(150)?;
    let workload = hermitian("Helmholtz", a, a.nnz(), 0, Some(0));
    visitor.visit(workload)?;
    // The same grid as a user's stencil, whose two products round differently.
    let stencil =
        |sign: f64| move |x: &[Complex64], y: &mut [Complex64]| helmholtz(150, sign, x, y);
    let closures = &plusrank::from_fn(a.rows(), stencil(1.0), stencil(-1.0));
    visitor.visit(Workload { name: "Helmholtz by closures", a: closures, ..workload })?;
    let a = &random.hermitian_plus::<Complex64>(2000, 10, 1e-4)?;
    visitor.visit(hermitian("Dense Hermitian", a, a.len(), 16 * a.len(), None))?;
    let a = &random.unitary_plus::<Complex64>(2000, 10, 1e-4)?;
    let workload = hermitian("Dense unitary", a, a.len(), 16 * a.len(), None);
    visitor.visit(Workload { structure: Structure::Unitary, ..workload })
}

fn hermitian<'a, T>(
    name: &'a str,
    a: &'a (dyn LinearOperator<Scalar = T> + Sync),
    entries: usize,
    bytes: usize,
    long: Option<usize>,
) -> Workload<'a, T> {
    Workload { name, a, structure: Structure::Hermitian, entries, bytes, long }
}

/// The colleague matrix with these first rows, as a user would write it.
fn colleague(first_rows: &[f64], x: &[f64], y: &mut [f64]) {
    let (n, m) = (x.len(), first_rows.len() / x.len());
    for (y, row) in y.iter_mut().zip(first_rows.chunks(n)) {
        let parts = row.chunks(1024).zip(x.chunks(1024));
        *y = parts.map(|(a, x)| a.iter().zip(x).map(|(a, x)| a * x).sum::<f64>()).sum();
    }
    (m..n - m).for_each(|i| y[i] = 0.5 * (x[i - m] + x[i + m]));
    y[n - m..].copy_from_slice(&x[n - 2 * m..n - m]);
}

fn colleague_adjoint(first_rows: &[f64], x: &[f64], y: &mut [f64]) {
    let (n, m) = (x.len(), first_rows.len() / x.len());
    for (j, y) in y.iter_mut().enumerate() {
        let above = if j >= 2 * m { 0.5 * x[j - m] } else { 0.0 };
        let below = x.get(j + m).map_or(0.0, |x| if j + 2 * m < n { 0.5 * x } else { *x });
        *y = above + below + (0..m).map(|i| first_rows[i * n + j] * x[i]).sum::<f64>();
    }
}

/// The five-point stencil on a square that absorbs on one edge, or its adjoint for `sign = -1`.
fn helmholtz(side: usize, sign: f64, x: &[Complex64], y: &mut [Complex64]) {
    let at = |i: usize| x.get(i).copied().unwrap_or_default();
    for (row, y) in y.chunks_mut(side).enumerate() {
        for (column, y) in y.iter_mut().enumerate() {
            let i = row * side + column;
            let left = if column > 0 { at(i - 1) } else { Complex64::new(0.0, 0.7 * sign) * x[i] };
            let right = if column + 1 < side { at(i + 1) } else { Complex64::ZERO };
            let (up, down) = (at(i.wrapping_sub(side)), at(i + side));
            *y = x[i] * 3.51
                - if sign > 0.0 { left + right + up + down } else { down + up + right + left };
        }
    }
}

/// The median seconds of each job, when they run in turn.
pub fn in_turn<const N: usize>(mut jobs: [&mut dyn FnMut(); N]) -> [f64; N] {
    const ROUNDS: usize = 7;
    let mut seconds = [[0.0; ROUNDS]; N];
    for round in 0..ROUNDS {
        for (job, seconds) in jobs.iter_mut().zip(&mut seconds) {
            let start = std::time::Instant::now();
            job();
            seconds[round] = start.elapsed().as_secs_f64();
        }
    }
    seconds.map(|mut seconds| *seconds.select_nth_unstable_by(ROUNDS / 2, f64::total_cmp).1)
}

/// By how many bytes `task` raises the peak of resident memory, and its result.
pub fn with_peak<R>(task: impl FnOnce() -> Result<R>) -> Result<(f64, R)> {
    let status = |label: &str| -> Option<f64> {
        let status = std::fs::read_to_string("/proc/self/status").ok()?;
        status
            .lines()
            .find_map(|line| line.strip_prefix(label))?
            .split_whitespace()
            .next()?
            .parse()
            .ok()
    };
    // This resets the peak to the present size.
    let before = std::fs::write("/proc/self/clear_refs", "5").ok().and_then(|()| status("VmRSS:"));
    let result = task()?;
    Ok((
        status("VmHWM:").zip(before).map_or(f64::NAN, |(peak, before)| 1024.0 * (peak - before)),
        result,
    ))
}
