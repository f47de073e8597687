//! The library's side of the comparison with SciPy's solvers, which `benches/solves.py` drives.
//!
//! Arguments: `MATRIX SHIFT COUNT METHOD [DIRECTORY]`, as in `helmholtz:64 0 20 auto`. It solves for
//! COUNT right-hand sides, prints one line of JSON, and writes A and the right-hand sides to DIRECTORY.

use std::fs;
use std::path::Path;
use std::time::Instant;

use plusrank::nalgebra::DMatrix;
use plusrank::num_complex::Complex64;
use plusrank::solve::{Shift, SolveOptions};
use plusrank::sprs::CsMat;
use plusrank::{LinearOperator, Method, Options, ProductError, Scalar, Structure};
use plusrank::{gallery, matrix_market};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

const TOLERANCE: f64 = 1e-10;
const DEFAULT: [&str; 4] = ["helmholtz:64", "0", "20", "auto"];

type Outcome<T = ()> = Result<T, ProductError>;

fn main() -> Outcome {
    let given: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let words =
        if given.is_empty() { DEFAULT.into() } else { Vec::from_iter(given.iter().map(|w| &**w)) };
    let [matrix, shift, count, method, directory @ ..] = &words[..] else {
        return Err("usage: MATRIX SHIFT COUNT METHOD [DIRECTORY]".into());
    };
    let run = Run {
        z: shift.parse()?,
        count: count.parse()?,
        method: method.parse()?,
        directory: directory.first().map(Path::new),
    };
    match matrix.split(':').collect::<Vec<_>>()[..] {
        ["helmholtz", side] => run.on(&gallery::helmholtz::<Complex64>(side.parse()?)?),
        ["colleague", m, d] => {
            run.on(&gallery::Random::new(0).colleague::<f64>(m.parse()?, d.parse()?)?)
        }
        _ => Err("MATRIX is helmholtz:SIDE or colleague:M:D".into()),
    }
}

struct Run<'a> {
    z: Complex64,
    count: usize,
    method: Method,
    directory: Option<&'a Path>,
}

impl Run<'_> {
    fn on<T: Scalar>(&self, a: &CsMat<T>) -> Outcome
    where
        Complex64: Shift<T>,
    {
        let mut generator = Xoshiro256PlusPlus::seed_from_u64(0);
        let mut draw = || generator.sample(StandardNormal);
        let b = DMatrix::from_fn(a.rows(), self.count, |_, _| Complex64::new(draw(), draw()));

        fs::write("/proc/self/clear_refs", "5")?;
        let (resident, start) = (peak_bytes()?, Instant::now());
        // Behind closures there are only products, so the solves are by the recurrence.
        let hidden = plusrank::from_fn(
            a.rows(),
            |x, y| drop(a.matvec(x, y)),
            |x, y| drop(a.adjoint_matvec(x, y)),
        );
        let operator: &dyn LinearOperator<Scalar = T> =
            if self.method == Method::Krylov { &hidden } else { a };
        let found = plusrank::split(
            operator,
            Structure::Hermitian,
            &Options::default().method(self.method),
        )?;
        let split = start.elapsed().as_secs_f64();
        let options = SolveOptions::default().tolerance(TOLERANCE);
        let inverse = found.shift_invert(operator, self.z, &options)?;
        let (ready, set_up_steps) = (start.elapsed().as_secs_f64(), inverse.iterations());
        let x = inverse.solve(&b)?;
        let (seconds, bytes) = (start.elapsed().as_secs_f64(), peak_bytes()? - resident);

        println!(
            r#"{{"rank": {}, "seconds": {seconds}, "split": {split}, "set_up": {}, "bytes": {bytes}, "steps": {}, "set_up_steps": {set_up_steps}}}"#,
            found.rank(),
            ready - split,
            inverse.iterations(),
        );
        if let Some(directory) = self.directory {
            matrix_market::write_sparse(fs::File::create(directory.join("a.mtx"))?, a.view())?;
            matrix_market::write_dense(fs::File::create(directory.join("b.mtx"))?, &b)?;
            matrix_market::write_dense(fs::File::create(directory.join("x.mtx"))?, &x)?;
        }
        Ok(())
    }
}

/// The most memory that has been resident since the last reset, which only Linux tells.
fn peak_bytes() -> Outcome<usize> {
    let status = fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).ok_or("no VmHWM")?;
    Ok(1024 * line.trim_end_matches("kB").trim().parse::<usize>()?)
}
