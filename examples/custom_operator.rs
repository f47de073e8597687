//! Finds the structure of an operator with a million unknowns and no stored matrix.
//!
//!     cargo run --release --example custom_operator

use plusrank::num_complex::Complex64;
use plusrank::{LinearOperator, Options, ProductError};

/// Waves on a line of `n` points, which leave through both ends: `−u″ − k²u`, with `u′ = ±iku` there.
struct OpenLine {
    n: usize,
    /// The wave number times the spacing of the points.
    kh: f64,
}

impl OpenLine {
    /// The matrix is complex symmetric, so its adjoint differs only in the sign of the absorption.
    fn apply(&self, absorption: f64, x: &[Complex64], y: &mut [Complex64]) {
        let beyond = Complex64::new(1.0, absorption);
        for (i, y) in y.iter_mut().enumerate() {
            let left = if i > 0 { x[i - 1] } else { beyond * x[i] };
            let right = if i + 1 < self.n { x[i + 1] } else { beyond * x[i] };
            *y = (2.0 - self.kh * self.kh) * x[i] - left - right;
        }
    }
}

impl LinearOperator for OpenLine {
    type Scalar = Complex64;

    fn dim(&self) -> usize {
        self.n
    }

    fn matvec(&self, x: &[Complex64], y: &mut [Complex64]) -> Result<(), ProductError> {
        self.apply(self.kh, x, y);
        Ok(())
    }

    fn adjoint_matvec(&self, x: &[Complex64], y: &mut [Complex64]) -> Result<(), ProductError> {
        self.apply(-self.kh, x, y);
        Ok(())
    }
}

fn main() -> Result<(), plusrank::Error> {
    let a = OpenLine { n: 1_000_000, kh: 0.3 };
    let found = plusrank::detect(&a, &Options::default())?;
    let report = found.report();
    println!(
        "{} plus rank {}, after {} products",
        found.structure(),
        found.rank(),
        report.products
    );
    println!("error at most {:.1e}", report.error_bound);
    if let Some(deviations) = found.deviations() {
        println!("deviations {:.12?}: one for each end", deviations.values());
    }
    Ok(())
}
