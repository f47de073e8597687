//! The sparse method at scale, and what `auto` spends on choosing. Prints tables of docs/performance.md.

use std::fs;
use std::time::Instant;

use plusrank::Structure::{Hermitian, Unitary};
use plusrank::gallery::{self, Random};
use plusrank::nalgebra::DMatrix;
use plusrank::num_complex::Complex64;
use plusrank::sprs::{CsMat, TriMat};
use plusrank::{Method, Options, Result, Scalar, Structure, count, detect, split};

/// The median seconds of each of two tasks, run in turn at least three times and for a second.
fn in_turn<A, B>(
    first: impl Fn() -> Result<A>,
    second: impl Fn() -> Result<B>,
) -> Result<[f64; 2]> {
    fn seconds<R>(task: impl Fn() -> Result<R>) -> Result<f64> {
        let start = Instant::now();
        task().map(|_result| start.elapsed().as_secs_f64())
    }
    let (mut times, start) = ([Vec::new(), Vec::new()], Instant::now());
    while times[0].len() < 3 || start.elapsed().as_secs() < 1 {
        times[0].push(seconds(&first)?);
        times[1].push(seconds(&second)?);
    }
    Ok(times.map(|mut times| {
        times.sort_by(f64::total_cmp);
        times[times.len() / 2]
    }))
}

/// The most memory that the process has held, where Linux tells.
fn peak_mebibytes() -> Option<usize> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(kibibytes.split_whitespace().next()?.parse::<usize>().ok()? / 1024)
}

fn growth() -> Result<()> {
    println!(
        "| Gaussian Fiedler | Rank | k+ | `split` | `count` | Peak of the process |\n|---|---|---|---|---|---|"
    );
    let (options, mut times) = (Options::default(), Vec::new());
    for n in [100_000, 1_000_000] {
        let a = Random::new(0).pentadiagonal_fiedler::<f64>(n)?;
        let [whole, counts] =
            in_turn(|| split(&a, Unitary, &options), || count(&a, Unitary, &options))?;
        let found = split(&a, Unitary, &options)?;
        let peak = peak_mebibytes().map_or("unknown".into(), |peak| format!("{peak} MiB"));
        println!(
            "| n = {n} | {} | {} | {whole:.3} s | {counts:.3} s | {peak} |",
            found.rank(),
            found.k_plus()
        );
        times.push([whole, counts]);
    }
    println!(
        "| Growth | | | {:.1}x | {:.1}x | |\n",
        times[1][0] / times[0][0],
        times[1][1] / times[0][1]
    );
    Ok(())
}

/// Two layers of plane rotations, with two rows doubled: unitary plus rank 2, with no entry of modulus 1.
fn rotations(n: usize) -> CsMat<f64> {
    let layer = |first: usize, gain: f64| {
        let mut layer = TriMat::new((n, n));
        for i in (first..n).step_by(2) {
            let (j, gain) = ((i + 1) % n, if i == 0 { gain } else { 1.0 });
            let (sin, cos) = (1.0 + (i as f64).sin() / 4.0).sin_cos();
            for (row, column, x) in [(i, i, cos), (i, j, sin), (j, i, -sin), (j, j, cos)] {
                layer.add_triplet(row, column, gain * x);
            }
        }
        layer.to_csr::<usize>()
    };
    &layer(0, 2.0) * &layer(1, 1.0)
}

fn stored_as_sparse(dense: &DMatrix<f64>) -> CsMat<f64> {
    let n = dense.nrows();
    let (starts, rows) = ((0..=n).map(|j| j * n).collect(), (0..n * n).map(|at| at % n).collect());
    CsMat::new_csc((n, n), starts, rows, dense.as_slice().to_vec())
}

fn overhead() -> Result<()> {
    println!("| A pattern that offers nothing | `krylov` | `auto` | Ratio |\n|---|---|---|---|");
    let mut random = Random::new(0);
    for (name, a, structure) in [
        ("Rotations plus rank 2, n = 10000", rotations(10_000), Unitary),
        ("Rotations plus rank 2, n = 1000000", rotations(1_000_000), Unitary),
        (
            "Full Hermitian plus rank 5, n = 1000",
            stored_as_sparse(&random.hermitian_plus(1000, 5, 0.01)?),
            Hermitian,
        ),
        (
            "Full unitary plus rank 5, n = 1000",
            stored_as_sparse(&random.unitary_plus(1000, 5, 0.01)?),
            Unitary,
        ),
    ] {
        let by = |method| split(&a, structure, &Options::default().method(method));
        let [krylov, auto] = in_turn(|| by(Method::Krylov), || by(Method::Auto))?;
        println!(
            "| {name} | {:.1} ms | {:.1} ms | {:.2} |",
            1e3 * krylov,
            1e3 * auto,
            auto / krylov
        );
    }
    println!();
    Ok(())
}

fn unnamed<T: Scalar>(name: &str, a: &CsMat<T>, structure: Structure) -> Result<()> {
    let options = Options::default();
    let [named, detected] = in_turn(|| split(a, structure, &options), || detect(a, &options))?;
    println!("| {name} | {named:.3} s | {detected:.3} s | {:.1} |", detected / named);
    Ok(())
}

fn main() -> Result<()> {
    growth()?;
    overhead()?;
    println!("| A million rows | `split` | `detect` | Ratio |\n|---|---|---|---|");
    let mut random = Random::new(0);
    unnamed("Gaussian Fiedler", &random.pentadiagonal_fiedler::<f64>(1_000_000)?, Unitary)?;
    unnamed("Colleague, m = 4", &random.colleague::<f64>(4, 250_000)?, Hermitian)?;
    unnamed("Companion, m = 4", &random.companion::<f64>(4, 250_000)?, Unitary)?;
    unnamed(
        "Companion, m = 4, by columns",
        &random.companion::<f64>(4, 250_000)?.to_csc(),
        Unitary,
    )?;
    unnamed("Helmholtz", &gallery::helmholtz::<Complex64>(1000)?, Hermitian)
}
