//! Runs the iteration of `roots` under a call's observer.

use std::cell::Cell;

use num_complex::Complex64 as C64;

use crate::error::Result;
use crate::roots::{self, Approximation, Evaluator, PATIENCE, Watch};
use crate::run::Run;

pub(super) fn iterate(
    p: &mut dyn Evaluator,
    values: &mut [Approximation],
    run: &Run<'_, C64>,
) -> Result<()> {
    let most = Cell::new(0);
    let observe = &|converged: usize| {
        most.set(most.get().max(converged));
        run.observe_values(most.get())
    };
    roots::find(p, values, Watch { patience: PATIENCE, observe })
}
