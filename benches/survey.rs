//! Surveys at scale, and what detecting a structure costs beside naming it.

mod support;

use plusrank::gallery::{self, Random};
use plusrank::num_complex::Complex64;
use plusrank::sprs::{CsMat, TriMat};
use plusrank::{Options, Result, Scalar, Structure, count, detect, survey};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use support::MIB;

fn random_sparse(n: usize) -> CsMat<f64> {
    let (mut random, mut a) = (Xoshiro256PlusPlus::seed_from_u64(0), TriMat::new((n, n)));
    (0..6 * n).for_each(|k| a.add_triplet(k / 6, random.random_range(0..n), random.random()));
    a.to_csr()
}

/// An absorbing grid with a penalty on one node, and a broadening of 1e-9 on all.
fn messy_grid(n: usize) -> Result<CsMat<Complex64>> {
    let mut a = gallery::helmholtz::<Complex64>(n.isqrt())?;
    a.diag_iter_mut().flatten().for_each(|x| x.im -= 1e-9);
    a[[1, 1]] += 1e30;
    Ok(a)
}

/// Like the Jacobian of a power flow: 2 × 2 blocks on a network that is nearly a tree.
fn power_grid(buses: usize) -> CsMat<f64> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut a = TriMat::new((2 * buses, 2 * buses));
    for i in (1..buses).chain((1..buses).step_by(3)) {
        let j = i - random.random_range(1..=i.min(60));
        let (b, g) = (random.random_range(5.0..50.0), random.random_range(0.5..5.0));
        for (from, to) in [(i, j), (j, i)] {
            for (row, column, x) in [(0, 0, b), (0, buses, g), (buses, 0, -g), (buses, buses, b)] {
                let x = x * random.random_range(0.9..1.1);
                a.add_triplet(row + from, column + to, -x);
                a.add_triplet(row + from, column + from, x);
            }
        }
    }
    a.to_csr()
}

fn growth<T: Scalar>(name: &str, make: impl Fn(usize) -> Result<CsMat<T>>) -> Result<()> {
    let ([small, large], options) = ([make(100_000)?, make(1_000_000)?], Options::default());
    let (small_peak, _) = support::with_peak(|| survey(&small, &options))?;
    let (peak, found) = support::with_peak(|| survey(&large, &options))?;
    let [short, long] = support::in_turn([&mut || drop(survey(&small, &options)), &mut || {
        drop(survey(&large, &options))
    }]);
    let verdict =
        found.verdict.map_or("none".into(), |it| format!("{}, {}", it.structure, it.rank));
    let (time, memory) = (long / short, peak / small_peak);
    println!("| {name} | {verdict} | {long:.2} | {time:.1}x | {:.0} | {memory:.1}x |", peak / MIB);
    Ok(())
}

fn main() -> Result<()> {
    println!(
        "| A million rows | Verdict | Seconds | Growth | Peak, MiB | Growth |\n|---|---|---|---|---|---|"
    );
    growth("Random, 6 entries a row", |n| Ok(random_sparse(n)))?;
    growth("Gaussian Fiedler", |n| Random::new(0).pentadiagonal_fiedler::<f64>(n))?;
    growth("Colleague, m = 4", |n| Random::new(0).colleague::<f64>(4, n / 4))?;
    growth("Companion, m = 4", |n| Random::new(0).companion::<f64>(4, n / 4))?;
    growth("Absorbing grid, with a penalty and noise", messy_grid)?;

    let (a, options) = (power_grid(1500), Options::default());
    let named = &mut || Structure::ALL.into_iter().for_each(|it| drop(count(&a, it, &options)));
    let surveyed = &mut || drop(survey(&a, &Options::default()));
    let detected = &mut || drop(detect(&a, &Options::default().max_rank(256)));
    let [named, surveyed, detected] = support::in_turn([named, surveyed, detected]);
    println!(
        "\nPower grid: three named counts {named:.3} s, survey {surveyed:.3} s, detect to rank 256 {detected:.3} s"
    );
    Ok(())
}
