//! Finds all zeros of a function on [−1, 1], as eigenvalues of its interpolant's colleague matrix.
//!
//!     cargo run --release --example zeros

use std::f64::consts::PI;

use plusrank::{Eigensolver, Options, gallery};

const FREQUENCY: f64 = 3000.0;
/// A little over the frequency, where the Chebyshev coefficients have fallen to rounding errors.
const DEGREE: usize = 3160;

fn function(x: f64) -> f64 {
    x.exp() * (FREQUENCY * x).sin()
}

/// The Chebyshev coefficients of the interpolant, up to a common factor that moves no zero.
fn coefficients() -> Vec<f64> {
    let points = DEGREE + 1;
    let cosines: Vec<f64> =
        (0..4 * points).map(|i| (PI * i as f64 / (2 * points) as f64).cos()).collect();
    let values: Vec<f64> = (0..points).map(|i| function(cosines[2 * i + 1])).collect();
    let sum = |j: usize| {
        (0..points).map(|i| values[i] * cosines[j * (2 * i + 1) % (4 * points)]).sum::<f64>()
    };
    (0..points).map(|j| if j == 0 { sum(j) / 2.0 } else { sum(j) }).collect()
}

fn main() -> Result<(), plusrank::Error> {
    let found = plusrank::eigenvalues(&gallery::colleague(&coefficients())?, &Options::default())?;
    println!("{found}");

    // A real matrix has exactly real eigenvalues, so no threshold is needed.
    let zeros: Vec<f64> =
        found.values().iter().filter(|z| z.im == 0.0 && z.re.abs() <= 1.0).map(|z| z.re).collect();
    let last = (FREQUENCY / PI) as i32;
    let known = (-last..=last).map(|j| PI * f64::from(j) / FREQUENCY);
    let worst =
        zeros.iter().zip(known).map(|(zero, known)| (zero - known).abs()).fold(0.0, f64::max);
    println!("{} zeros of exp(x) sin({FREQUENCY} x), the worst off by {worst:.1e}", zeros.len());
    assert_eq!(found.solver(), Eigensolver::Structured);
    assert!(zeros.len() == 2 * last as usize + 1 && worst < 1e-12);
    Ok(())
}
