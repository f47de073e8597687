//! The workloads of the race, for the Rust benchmarks.

// Each benchmark uses a part of it.
#![allow(dead_code)]

use plusrank::gallery::{self, Random};
use plusrank::num_complex::Complex64;
use plusrank::{LinearOperator, Method, Options, Result, Scalar, Structure};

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
    let a = random.hermitian_plus::<Complex64>(2000, 10, 1e-4)?;
    visitor.visit("dense Hermitian n=2000", &a, hermitian, (a.len(), 16))?;
    let a = random.unitary_plus::<Complex64>(2000, 10, 1e-4)?;
    visitor.visit("dense unitary n=2000", &a, unitary, (a.len(), 16))
}

/// The median seconds of each job, when they run in turn.
pub fn in_turn<const N: usize>(mut jobs: [&mut dyn FnMut(); N]) -> [f64; N] {
    const ROUNDS: usize = 9;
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
