//! The workloads of the race, for the Rust benchmarks.

// Each benchmark uses a part of it.
#![allow(dead_code)]

use plusrank::gallery::{self, Random};
use plusrank::num_complex::Complex64;
use plusrank::{LinearOperator, Method, Options, Result, Scalar, Structure};

pub const MIB: f64 = 1048576.0;

/// What a benchmark does with each workload.
pub trait Visitor {
    /// `stored` is the number of entries of `a`, and the fewest bytes that a product reads for each.
    fn visit<T: Scalar>(
        &mut self,
        name: &str,
        a: &dyn LinearOperator<Scalar = T>,
        structure: Structure,
        stored: (usize, usize),
    ) -> Result<()>;
}

pub fn krylov() -> Options {
    Options::default().method(Method::Krylov)
}

pub fn visit_workloads(visitor: &mut impl Visitor) -> Result<()> {
    let (mut random, hermitian, unitary) =
        (Random::new(7), Structure::Hermitian, Structure::Unitary);
    let a = random.colleague::<f64>(100, 100)?;
    visitor.visit("colleague m=d=100", &a, hermitian, (a.nnz(), 8))?;
    let a = random.colleague::<f64>(4, 250_000)?.to_other_types::<u32, f64, usize>();
    visitor.visit("colleague n=1e6 m=4", &a, hermitian, (a.nnz(), 8))?;
    let a = random.companion::<f64>(4, 250_000)?.to_other_types::<u32, f64, usize>();
    visitor.visit("companion n=1e6 m=4", &a, unitary, (a.nnz(), 8))?;
    let a = gallery::helmholtz::<Complex64>(150)?;
    visitor.visit("Helmholtz n=22500", &a, hermitian, (a.nnz(), 24))?;
    // The same grid as a user's stencil, whose two products round differently.
    let stencil =
        |sign: f64| move |x: &[Complex64], y: &mut [Complex64]| helmholtz(150, sign, x, y);
    let closures = plusrank::from_fn(a.rows(), stencil(1.0), stencil(-1.0));
    visitor.visit("Helmholtz by closures", &closures, hermitian, (a.nnz(), 0))?;
    let a = random.hermitian_plus::<Complex64>(2000, 10, 1e-4)?;
    visitor.visit("dense Hermitian n=2000", &a, hermitian, (a.len(), 16))?;
    let a = random.unitary_plus::<Complex64>(2000, 10, 1e-4)?;
    visitor.visit("dense unitary n=2000", &a, unitary, (a.len(), 16))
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
