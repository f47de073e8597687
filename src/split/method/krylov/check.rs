//! Two-sided bounds on the distance from an operator to a structure, for checking a split.

use super::probe::{self, Probe};
use super::process::{self, Purpose};
use crate::error::Result;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::structure::{Method, Structure};

/// The bounds are close enough at this ratio.
const RATIO: f64 = 1.5;
/// This many steps give that ratio up to n = 1e12, unless rounding noise is all that is left.
const MOST_STEPS: usize = 48;

/// An estimate from below of the largest deviation of the run's operator, and a bound from above.
pub(crate) fn largest_deviation<T: Scalar>(
    run: &mut Run<'_, T>,
    structure: Structure,
) -> Result<(f64, f64)> {
    let process = &mut *process::start(run.rows, &run.budget, structure, Purpose::Largest);
    let mut probe = Probe::new(process, run, probe::LEAST_WIDTH, probe::FAILURE)?;
    let (mut lower, mut upper) = (0.0f64, f64::INFINITY);
    while upper > RATIO * lower
        && upper > T::EPSILON * run.scale(structure)
        && probe.steps < MOST_STEPS
    {
        run.observe(structure, Method::Krylov, 0)?;
        probe.multiply(process, run)?;
        let bounds = probe.project(process, run)?;
        // The first step divides by the expected norm of the random block, not by its own.
        lower = if probe.steps > 1 { lower.max(bounds.0) } else { 0.0 };
        upper = upper.min(bounds.1);
    }
    Ok((lower.min(upper), upper))
}
