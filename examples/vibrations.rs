//! From K, C and M of a tall building with dampers to its frequencies, damping ratios and mode shapes.
//!
//! A solution x e^(zt) of Mẍ + Cẋ + Kx = 0 has the frequency |z|/2π and the damping ratio −Re z/|z|.
//!
//!     cargo run --release --example vibrations

use std::f64::consts::TAU;

use plusrank::sprs::{CsMat, TriMat};
use plusrank::{MatrixPolynomial, Options};

const FLOORS: usize = 60;
/// The floors with a damper to the one below, and its constant in N s/m.
const DAMPERS: [(usize, f64); 3] = [(0, 6e8), (10, 6e8), (30, 4e8)];

/// The matrix of springs or dampers, each between a floor and the one below.
fn links(links: impl IntoIterator<Item = (usize, f64)>) -> CsMat<f64> {
    let mut sum = TriMat::new((FLOORS, FLOORS));
    for (floor, constant) in links {
        sum.add_triplet(floor, floor, constant);
        if let Some(below) = floor.checked_sub(1) {
            sum.add_triplet(below, below, constant);
            sum.add_triplet(below, floor, -constant);
            sum.add_triplet(floor, below, -constant);
        }
    }
    sum.to_csr()
}

fn main() -> Result<(), plusrank::Error> {
    let k = links((0..FLOORS).map(|floor| (floor, 3e9 - 3e7 * floor as f64)));
    let m = CsMat::<f64>::eye(FLOORS).map(|_| 1.2e6);
    // The structure's own damping is Rayleigh's, and has full rank. The solver finds the dampers under it.
    let c = &(&k.map(|x| 2e-3 * x) + &m.map(|x| 0.02 * x)) + &links(DAMPERS);

    let polynomial = MatrixPolynomial::default().then(&k)?.then(&c)?.then(&m)?;
    let (found, shapes) = polynomial.eigenpairs(&Options::default())?;
    println!("{found}");

    // A mode that swings is a pair of conjugates.
    let values = found.values();
    let mut modes: Vec<usize> = (0..values.len()).filter(|&j| values[j].im > 0.0).collect();
    modes.sort_by(|&i, &j| values[i].norm().total_cmp(&values[j].norm()));
    println!("     Hz  damping   the shape at every tenth floor");
    for &j in &modes[..5] {
        let (z, shape) = (values[j], shapes.vectors().column(j));
        let sway = (9..FLOORS)
            .step_by(10)
            .map(|floor| format!("{:6.2}", (shape[floor] / shape[FLOORS - 1]).re));
        println!(
            "{:7.3} {:7.2}%  {}",
            z.norm() / TAU,
            -100.0 * z.re / z.norm(),
            sway.collect::<String>()
        );
    }
    Ok(())
}
