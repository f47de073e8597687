//! How the time and memory of all eigenvalues grow with the order. It needs Linux for the memory.

mod support;

use std::time::Instant;

use plusrank::gallery::Random;
use plusrank::sprs::CsMat;
use plusrank::{Options, Result, eigenvalues};

fn table(name: &str, orders: &[usize], matrix: impl Fn(usize) -> Result<CsMat<f64>>) -> Result<()> {
    println!("\n| {name} | Seconds | Peak beside A, MiB | Largest error |");
    println!("|---|---|---|---|");
    for &n in orders {
        let a = matrix(n)?;
        let start = Instant::now();
        let (peak, found) = support::with_peak(|| eigenvalues(&a, &Options::default()))?;
        let seconds = start.elapsed().as_secs_f64();
        let error = found.errors().iter().copied().fold(0.0, f64::max);
        let peak = peak / support::MIB;
        println!("| n = {n} | {seconds:.2} | {peak:.0} | {error:.0e} |");
    }
    Ok(())
}

fn main() -> Result<()> {
    // The allocator keeps some of what is freed, so the largest case comes last.
    table("Colleague", &[10_000, 100_000], |n| Random::new(0).colleague(1, n))?;
    table("Companion", &[10_000, 100_000, 1_000_000], |n| Random::new(0).companion(1, n))
}
