//! Inverses and the Cayley transform as objects that keep their set-up, and the check of a split.

use std::sync::Arc;

use numpy::{Element, PyArray1};
use plusrank::solve::{Shift, SolveOptions};
use plusrank::{Error, Factor, Options, Scalar, Split, Structure};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::errors;
use crate::owned::{self, CALLER, Kind, Operator, Owned, with_scalar};
use crate::settings::{self, Settings};
use crate::worker::{self, Caller};

/// Takes a block's columns end to end and whether the adjoint is meant, and returns the same.
type Solve = dyn Fn(Python, &Caller, &Py<PyAny>, bool) -> PyResult<Py<PyAny>> + Send + Sync;

#[pyclass(frozen)]
pub struct Inverse {
    solve: Arc<Solve>,
    threads: Option<usize>,
}

#[pymethods]
impl Inverse {
    fn solve(&self, py: Python, block: Py<PyAny>, is_adjoint: bool) -> PyResult<Py<PyAny>> {
        let solve = Arc::clone(&self.solve);
        worker::run(py, self.threads, move |py, caller| solve(py, caller, &block, is_adjoint))
    }
}

/// A, and what is claimed of it.
#[derive(FromPyObject)]
pub struct Claim {
    a: Owned,
    structure: String,
    g: Owned,
    b: Owned,
}

impl Claim {
    fn parts<T: Scalar + Element>(
        &self,
        py: Python,
    ) -> PyResult<(Operator<T>, Structure, [Factor<T>; 2])> {
        Ok((
            self.a.operator(py)?,
            settings::parse(&self.structure)?,
            [self.g.factor(py)?, self.b.factor(py)?],
        ))
    }
}

/// `_inverse.Request`.
#[derive(FromPyObject)]
pub struct Request {
    /// An array of one number, whose type is that of the vectors.
    shift: Py<PyAny>,
    preconditioner: Option<Owned>,
    rtol: Option<f64>,
    maxiter: Option<usize>,
    max_memory: Option<usize>,
}

/// Does the library's work for a caller, with the GIL released.
fn released<R: Send>(
    py: Python,
    caller: &Caller,
    work: impl FnOnce() -> plusrank::Result<R> + Send,
) -> PyResult<R> {
    py.detach(|| CALLER.set(caller, work)).map_err(|error| errors::exception(error, false))
}

/// The lower and the upper bound on the distance, the tolerance, the products, and whether it passed.
#[pyfunction]
pub fn verify(py: Python, claim: Claim, settings: Settings) -> PyResult<Py<PyAny>> {
    let options = settings.options()?;
    worker::run(py, settings.threads, move |py, caller| {
        let options = caller.observing(options);
        let it = with_scalar!(py, claim.a.values, |T, C| {
            let (a, structure, [g, b]) = claim.parts::<T>(py)?;
            released(py, caller, || plusrank::verify(&a, structure, &g, &b, &options))?
        });
        (it.passed(), it.error_estimate, it.error_bound, it.tolerance, it.products).into_py_any(py)
    })
}

/// The `settings` are those at which the claim is verified.
#[pyfunction]
pub fn shift_invert(
    py: Python,
    claim: Claim,
    settings: Settings,
    request: Request,
) -> PyResult<Py<PyAny>> {
    let (options, threads) = (settings.options()?, settings.threads);
    worker::run(py, threads, move |py, caller| {
        let options = caller.observing(options);
        let is_complex =
            matches!(Kind::of(request.shift.bind(py)), Kind::ComplexSingle | Kind::ComplexDouble);
        let solve = with_scalar!(py, claim.a.values, |T, C| match is_complex {
            true => prepare::<T, C>(py, caller, &claim, &request, &options)?,
            false => prepare::<T, T>(py, caller, &claim, &request, &options)?,
        });
        Inverse { solve, threads }.into_py_any(py)
    })
}

fn prepare<T: Scalar + Element, Z: Shift<T> + Element>(
    py: Python,
    caller: &Caller,
    claim: &Claim,
    request: &Request,
    options: &Options,
) -> PyResult<Arc<Solve>> {
    let ((a, structure, [g, b]), z) =
        (claim.parts::<T>(py)?, owned::copy::<Z>(py, &request.shift)?[0]);
    let preconditioner =
        request.preconditioner.as_ref().map(|it| it.operator::<Z>(py)).transpose()?;
    let limits = request.rtol.into_iter().fold(SolveOptions::default(), SolveOptions::tolerance);
    let limits = request.maxiter.into_iter().fold(limits, SolveOptions::max_iterations);
    let limits = request.max_memory.into_iter().fold(limits, SolveOptions::max_memory);
    let inverse = released(py, caller, || -> plusrank::Result<Operator<Z>> {
        let split = Split::from_factors(&a, structure, g, b, options)?;
        Ok(match preconditioner {
            Some(it) => {
                Box::new(split.shift_invert_preconditioned(a, z, it, &limits)?.into_owned())
            }
            None => Box::new(split.shift_invert(a, z, &limits)?.into_owned()),
        })
    })?;
    Ok(Arc::new(move |py, caller, block, is_adjoint| {
        let (b, n) = (owned::copy::<Z>(py, block)?, inverse.dim().max(1));
        let mut x = b.clone();
        let (from, mut to): (Vec<_>, Vec<_>) = (b.chunks(n).collect(), x.chunks_mut(n).collect());
        released(py, caller, || {
            let outcome = if is_adjoint {
                inverse.adjoint_matmat(&from, &mut to)
            } else {
                inverse.matmat(&from, &mut to)
            };
            outcome.map_err(Error::Product)
        })?;
        PyArray1::from_vec(py, x).into_py_any(py)
    }))
}
