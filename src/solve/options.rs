//! The settings of an inverse operator.

use crate::error::Result;
use crate::options::check_relative_tolerance;
use crate::scalar::Scalar;

/// Settings for an [`Inverse`](super::Inverse). The defaults need no tuning.
///
/// ```
/// let options = plusrank::solve::SolveOptions::default().tolerance(1e-8).max_iterations(5000);
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct SolveOptions {
    tolerance: Option<f64>,
    max_iterations: Option<usize>,
    pub(super) max_memory: Option<usize>,
}

impl SolveOptions {
    /// A solve is done when `‖b − (A − zI)x‖ ≤ relative · ‖b‖`.
    ///
    /// It must be below 1 and at least the scalar type's ε. The default is 1e-12 in double
    /// precision and 1e-5 in single.
    ///
    /// Near an eigenvalue, x is so long that rounding alone leaves a larger residual. A solve is
    /// then done when the residual is at most `32 ε (‖A‖ + |z|) ‖x‖`, which is backward stability,
    /// provided that it is also at most `∛ε ‖b‖`.
    pub fn tolerance(self, relative: f64) -> Self {
        Self { tolerance: Some(relative), ..self }
    }

    /// The most steps of one iterative solve. The default is `10000 + 20n`.
    pub fn max_iterations(self, count: usize) -> Self {
        Self { max_iterations: Some(count), ..self }
    }

    /// Stops before the factors, the set-up and the work vectors would pass this many bytes. The default is that
    /// of [`Options::max_memory`](crate::Options::max_memory).
    pub fn max_memory(self, bytes: usize) -> Self {
        Self { max_memory: Some(bytes), ..self }
    }

    /// The tolerance in force for the scalar type `T`, if it is valid.
    pub(super) fn relative_tolerance<T: Scalar>(&self) -> Result<f64> {
        let tolerance = self.tolerance.unwrap_or(if T::IS_DOUBLE { 1e-12 } else { 1e-5 });
        check_relative_tolerance::<T>(tolerance).map(|()| tolerance)
    }

    /// The iteration limit in force for order `n`.
    pub(crate) fn iteration_limit(&self, n: usize) -> usize {
        self.max_iterations.unwrap_or(n.saturating_mul(20).saturating_add(10_000))
    }
}
