//! Splits a block colleague matrix with a million rows, of which each process builds only its share.
//!
//!     cargo build --release --features mpi --example distributed
//!     mpirun -np 2 target/release/examples/distributed

use std::error::Error;
use std::ops::Range;
use std::time::Instant;

use plusrank::distributed::DistributedCsr;
use plusrank::mpi::traits::{Communicator, CommunicatorCollectives};
use plusrank::mpi::{self, Threading};
use plusrank::sprs::CsMat;
use plusrank::{Options, Structure};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

const M: usize = 4;
const N: usize = 1_000_000;

/// Some rows of the matrix: M Gaussian ones, then the Chebyshev recurrence.
fn colleague_rows(rows: Range<usize>) -> CsMat<f64> {
    let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
    for row in rows.clone() {
        if row < M {
            let mut generator = Xoshiro256PlusPlus::seed_from_u64(row as u64);
            columns.extend(0..N);
            values.extend((0..N).map(|_| generator.sample::<f64, _>(StandardNormal)));
        } else if row < N - M {
            columns.extend([row - M, row + M]);
            values.extend([0.5, 0.5]);
        } else {
            columns.push(row - M);
            values.push(1.0);
        }
        starts.push(columns.len());
    }
    CsMat::new((rows.len(), N), starts, columns, values)
}

fn main() -> Result<(), Box<dyn Error>> {
    let (universe, _) =
        mpi::initialize_with_threading(Threading::Funneled).ok_or("MPI was already started")?;
    let world = universe.world();
    let (process, processes) = (world.rank() as usize, world.size() as usize);
    let share = N * process / processes..N * (process + 1) / processes;
    let a = DistributedCsr::new(colleague_rows(share).view(), &world)?;

    let options = Options::default();
    world.barrier();
    let start = Instant::now();
    let found = plusrank::split(&a, Structure::Hermitian, &options)?;
    world.barrier();
    let seconds = start.elapsed().as_secs_f64();
    let checked = plusrank::verify(&a, Structure::Hermitian, found.g(), found.b(), &options)?;
    if !checked.passed() {
        return Err(format!("the split does not hold: {checked:?}").into());
    }
    if process == 0 {
        println!("rank {}", found.rank());
        println!("error at most {:.1e}, tolerance {:.1e}", checked.error_bound, checked.tolerance);
        println!("seconds {seconds:.3} on {processes} processes");
    }
    Ok(())
}
