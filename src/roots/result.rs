//! The roots of one polynomial.

use std::fmt;

use num_complex::Complex64;

use super::approximation::{Approximation, sorted};

/// All roots of a polynomial, each with its error.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Roots {
    values: Vec<Complex64>,
    errors: Vec<f64>,
}

impl Roots {
    pub(super) fn new(roots: Vec<Approximation>) -> Self {
        let (values, errors) = sorted(roots);
        Self { values, errors }
    }

    /// As many roots as the degree, by ascending real and then imaginary part. Those of real
    /// coefficients are exactly real or come in exact conjugate pairs.
    pub fn values(&self) -> &[Complex64] {
        &self.values
    }

    /// For each value, how far it may lie from a root of its own of the given coefficients.
    ///
    /// It is a first-order bound at a simple root. In a cluster it covers a disc whose roots were
    /// counted. It is infinite for a value that did not converge or is too large for a double.
    pub fn errors(&self) -> &[f64] {
        &self.errors
    }

    /// How many errors are infinite.
    pub fn unconverged(&self) -> usize {
        self.errors.iter().filter(|error| !error.is_finite()).count()
    }

    /// The values and their errors, with no copy.
    pub fn into_parts(self) -> (Vec<Complex64>, Vec<f64>) {
        (self.values, self.errors)
    }
}

impl fmt::Display for Roots {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (n, finite) = (self.values.len(), self.errors.iter().filter(|error| error.is_finite()));
        let (plural, worst) = (if n == 1 { "" } else { "s" }, finite.copied().fold(0.0, f64::max));
        write!(f, "{n} root{plural} with estimated errors up to {worst:.1e}")?;
        match self.unconverged() {
            0 => Ok(()),
            count => write!(f, ", apart from {count} that did not converge or overflowed"),
        }
    }
}
