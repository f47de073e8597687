//! A few eigenvalues.

use numpy::{Complex64, PyArray1};
use plusrank::{Eigenpairs, Eigenproblem, Error, Options, Shortfall, Wanted};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::owned::{Any, CALLER, Owned, with_any};
use crate::settings::Settings;
use crate::{errors, worker};

/// Hands the fields of the result to `deliver`, which a caller that was interrupted can still wait for.
#[pyfunction]
pub fn eigs(
    py: Python,
    matrices: (Owned, Option<Owned>, Option<Owned>),
    settings: Settings,
    count: usize,
    wanted: (&str, f64, f64),
    deliver: Py<PyAny>,
) -> PyResult<Py<PyAny>> {
    let wanted = match wanted {
        ("near", re, im) => Wanted::Near(Complex64::new(re, im)),
        ("LM", ..) => Wanted::Largest,
        ("LR", ..) => Wanted::Rightmost,
        ("SR", ..) => Wanted::Leftmost,
        ("LI", ..) => Wanted::Highest,
        ("SI", ..) => Wanted::Lowest,
        (which, ..) => {
            return Err(PyValueError::new_err(format!(
                "which must be LM, SM, LR, SR, LI or SI, not {which:?}"
            )));
        }
    };
    let (options, a) = (settings.options()?, Any::new(py, &matrices.0)?);
    let [mass, solver] =
        [matrices.1, matrices.2].map(|it| it.map(|it| Any::new(py, &it)).transpose());
    let (mass, solver) = (mass?, solver?);
    worker::run(py, settings.threads, move |py, caller| {
        let options = caller.observing(options);
        let solve = || solve(&a, [mass.as_ref(), solver.as_ref()], count, wanted, &options);
        let fields = match py.detach(|| CALLER.set(caller, solve)) {
            Ok(found) => fields(py, found, None),
            Err(Error::Incomplete(incomplete)) => {
                let limit = match incomplete.cause {
                    Shortfall::Stopped(reason) => errors::limit_name(reason),
                    Shortfall::Infinite => "k",
                    _ => "tol",
                };
                let message = incomplete.to_string();
                fields(py, incomplete.found, Some((message, limit)))
            }
            Err(error) => Err(errors::exception(error, false)),
        };
        deliver.call1(py, (fields.as_ref().ok(),))?;
        fields
    })
}

fn solve(
    a: &Any,
    [mass, solver]: [Option<&Any>; 2],
    count: usize,
    wanted: Wanted,
    options: &Options,
) -> plusrank::Result<Eigenpairs> {
    let mut problem = with_any!(a, |a| Eigenproblem::new(a))?;
    if let Some(mass) = mass {
        problem = with_any!(mass, |mass| problem.mass(mass))?;
    }
    if let Some(solver) = solver {
        problem = with_any!(solver, |solver| problem.solver(solver))?;
    }
    problem.eigs(count, wanted, options)
}

/// The values, the vectors by columns, the residuals, the products, and the message and limit of a shortfall.
fn fields(py: Python, found: Eigenpairs, shortfall: Option<(String, &str)>) -> PyResult<Py<PyAny>> {
    let [values, vectors] =
        [found.values, found.vectors.data.into()].map(|it| PyArray1::from_vec(py, it));
    (values, vectors, PyArray1::from_vec(py, found.residuals), found.products, shortfall)
        .into_py_any(py)
}
