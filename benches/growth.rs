//! How the Krylov method scales, and how near it comes to the machine's limits. Prints the tables
//! of docs/performance.md. It needs about 5 GiB, and Linux for the peaks of memory.

mod support;

use std::process::Command;
use std::time::Instant;

use plusrank::gallery::Random;
use plusrank::nalgebra::DMatrix;
use plusrank::{Error, LinearOperator, Result, Scalar, Structure, split};
use support::{MIB, Workload, krylov, with_peak};

/// The least seconds of some runs, not counting the time to drop the result.
fn seconds<R>(runs: usize, task: impl Fn() -> Result<R>) -> Result<f64> {
    (0..runs).try_fold(f64::INFINITY, |least, _| {
        let start = Instant::now();
        task().map(|_result| least.min(start.elapsed().as_secs_f64()))
    })
}

/// Each row has its own process, since what an earlier one freed would hide a small peak.
fn colleague_growth() {
    println!("| Colleague | Seconds | Peak, MiB | Formula, MiB |\n|---|---|---|---|");
    for (m, d) in [(4, 25_000), (4, 250_000), (4, 2_500_000), (100, 100)] {
        let program = std::env::current_exe().expect("the benchmark's own path");
        let status = Command::new(program).args([m, d].map(|size| size.to_string())).status();
        assert!(status.is_ok_and(|status| status.success()));
    }
}

fn colleague_row(m: usize, d: usize) -> Result<()> {
    let a = Random::new(0).colleague::<f64>(m, d)?;
    let task = || split(&a, Structure::Hermitian, &krylov());
    let (peak, formula) = with_peak(|| Ok(task()?.report().memory as f64))?;
    let (n, time, peak, formula) = (m * d, seconds(4, task)?, peak / MIB, formula / MIB);
    println!("| m = {m}, n = {n} | {time:.3} | {peak:.0} | {formula:.0} |");
    Ok(())
}

fn dense_growth() -> Result<()> {
    println!("\n| Dense Hermitian | Seconds | Nanoseconds over n²k |\n|---|---|---|");
    for (n, k) in [(2000, 10), (4000, 10), (8000, 10), (4000, 40), (4000, 160)] {
        let a = Random::new(0).hermitian_plus::<f64>(n, k, 1e-4)?;
        let time = seconds(3, || split(&a, Structure::Hermitian, &krylov()))?;
        println!("| n = {n}, k = {k} | {time:.3} | {:.2} |", 1e9 * time / (n * n * k) as f64);
    }
    Ok(())
}

/// Flops and bytes a second.
struct Machine {
    flops: f64,
    bytes: f64,
}

impl Machine {
    /// By faer's product of square matrices, and by a product of a 1 GiB matrix with one vector.
    fn measure() -> Result<Self> {
        let a = faer::Mat::from_fn(2000, 2000, |i, j| (i + j) as f64);
        let (n, large) = (11_585, DMatrix::from_element(11_585, 11_585, 1.0));
        let read =
            || large.adjoint_matvec(&vec![1.0; n], &mut vec![0.0; n]).map_err(Error::Product);
        Ok(Self {
            flops: 1.6e10 / seconds(7, || Ok(&a * &a))?,
            bytes: 8.0 * large.len() as f64 / seconds(7, read)?,
        })
    }
}

impl support::Visitor for Machine {
    /// Counts only what the method can't do without, at the widths that it used.
    fn visit<T: Scalar>(&mut self, workload: Workload<'_, T>) -> Result<()> {
        let Workload { name, a, structure, entries, bytes, long } = workload;
        let found = split(a, structure, &krylov())?;
        let time = seconds(7, || split(a, structure, &krylov()))?;
        let basis = found
            .deviations()
            .map_or(0, |found| found.values().len() + found.below_tolerance().len());
        let [n, m, k, products, steps, entries] = [
            a.dim(),
            long.unwrap_or(basis),
            found.rank(),
            found.report().products,
            found.report().history.len() + 1,
            entries,
        ]
        .map(|count| count as f64);
        let (bases, size) =
            (if structure == Structure::Unitary { 2.0 } else { 1.0 }, size_of::<T>() as f64);
        let formed = if found.k_plus().min(found.k_minus()) == 0 { k } else { 2.0 * k };
        // Products; one projection of each long vector against those before it; forming G and B.
        let multiply_adds = products * entries + bases * n * m * m + n * m * formed;
        let flops =
            multiply_adds * if size_of::<T>() == size_of::<T::RealField>() { 2.0 } else { 8.0 };
        // The matrix once a step for each basis, since one pass can give both AX and A*X; each
        // product's vector in and out; the basis twice a step; G and B.
        let columns = 2.0 * products + bases * m * (steps + 2.0) + 2.0 * k;
        let bytes = bases * steps * bytes as f64 + columns * n * size;
        let limit = (flops / self.flops).max(bytes / self.bytes);
        println!(
            "| {name} | {time:.3} | {:.1} | {:.2} | {limit:.3} | {:.1}x |",
            flops / 1e9,
            bytes / 1e9,
            time / limit
        );
        Ok(())
    }
}

fn main() -> Result<()> {
    let sizes: Vec<usize> = std::env::args().filter_map(|size| size.parse().ok()).collect();
    if let [m, d] = sizes[..] {
        return colleague_row(m, d);
    }
    colleague_growth();
    dense_growth()?;
    let mut machine = Machine::measure()?;
    println!(
        "\nThis machine: {:.0} GFLOP/s, {:.0} GB/s\n",
        machine.flops / 1e9,
        machine.bytes / 1e9
    );
    println!(
        "| Workload | Seconds | GFLOP | GB | Limit, s | Over the limit |\n|---|---|---|---|---|---|"
    );
    support::visit_workloads(&mut machine)
}
