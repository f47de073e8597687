//! Finds the resonances of a disordered waveguide with a lead at each end, and where they live.
//!
//! Each lead is folded into its end as a self-energy at a fixed energy. That makes the Hamiltonian
//! Hermitian plus one rank for each open channel. An eigenvalue E − iΓ/2 is a state that decays at
//! the rate Γ.
//!
//!     cargo run --release --example resonances

use std::f64::consts::PI;

use plusrank::num_complex::Complex64;
use plusrank::sprs::{CsMat, TriMat};
use plusrank::{Options, Wanted};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const WIDTH: usize = 50;
const LENGTH: usize = 2000;
const ENERGY: f64 = 0.1;
const DISORDER: f64 = 1.0;

/// The self-energy of a clean lead between two sites of an end, as a sum over its transverse modes.
fn self_energy(i: usize, j: usize) -> Complex64 {
    let mode = |m: usize| {
        let wave = PI * m as f64 / (WIDTH + 1) as f64;
        let shape = |site: usize| (wave * (site + 1) as f64).sin();
        let x = ENERGY / 2.0 + wave.cos();
        let root = (1.0 - x * x).abs().sqrt();
        let decay =
            if x.abs() < 1.0 { Complex64::new(x, -root) } else { (x - x.signum() * root).into() };
        decay * (shape(i) * shape(j) * 2.0 / (WIDTH + 1) as f64)
    };
    (1..=WIDTH).map(mode).sum()
}

fn hamiltonian() -> CsMat<Complex64> {
    let n = WIDTH * LENGTH;
    let (mut h, mut random) = (TriMat::new((n, n)), Xoshiro256PlusPlus::seed_from_u64(0));
    for site in 0..n {
        h.add_triplet(site, site, (DISORDER * random.random_range(-0.5..0.5)).into());
        let across = (site % WIDTH > 0).then(|| site - 1);
        for neighbour in across.into_iter().chain(site.checked_sub(WIDTH)) {
            h.add_triplet(site, neighbour, -Complex64::ONE);
            h.add_triplet(neighbour, site, -Complex64::ONE);
        }
    }
    for (i, j) in (0..WIDTH).flat_map(|i| (0..WIDTH).map(move |j| (i, j))) {
        for end in [0, n - WIDTH] {
            h.add_triplet(end + i, end + j, self_energy(i, j));
        }
    }
    h.to_csr()
}

fn main() -> Result<(), plusrank::Error> {
    let h = hamiltonian();
    let found = plusrank::eigs(&h, 20, Wanted::Near(ENERGY.into()), &Options::default())?;
    println!("A waveguide of {} sites, near the energy {ENERGY}: {found}.", h.rows());
    println!("{:>10} {:>10} {:>18} {:>10}", "E", "width", "weight on the ends", "residual");
    for ((z, state), residual) in
        found.values.iter().zip(found.vectors.column_iter()).zip(&found.residuals)
    {
        let ends = state.rows(0, WIDTH).norm_squared()
            + state.rows(h.rows() - WIDTH, WIDTH).norm_squared();
        println!("{:>10.6} {:>10.2e} {ends:>18.2e} {residual:>10.1e}", z.re, -2.0 * z.im);
        // Leads only absorb, and only through the ends.
        assert!(z.im <= *residual && -z.im <= ends + residual);
    }
    Ok(())
}
