//! The roots of polynomials, from the rows of an array.

use numpy::{Complex64, PyArray1, PyReadonlyArray1};
use plusrank::{Basis, Options};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::settings::{self, Settings};
use crate::{errors, worker};

/// The library keeps one polynomial of this degree on the calling thread. It is done in less time
/// than a worker takes to wake.
const AT_ONCE: usize = 100;

#[derive(FromPyObject)]
pub enum Coefficients<'py> {
    Real(PyReadonlyArray1<'py, f64>),
    Complex(PyReadonlyArray1<'py, Complex64>),
}

/// The roots and the errors of all rows, one row after another.
struct Found {
    values: Vec<Complex64>,
    errors: Vec<f64>,
    unconverged: usize,
}

/// The values, the errors and the count of those that are infinite, for rows of this `width`. With no
/// width there is one polynomial. A row of lower degree ends in NaNs.
#[pyfunction]
pub fn roots(
    py: Python,
    coefficients: Coefficients,
    width: Option<usize>,
    basis: &str,
    settings: Option<Settings>,
) -> PyResult<Py<PyAny>> {
    let basis: Basis = settings::parse(basis)?;
    let coefficients: Vec<Complex64> = match coefficients {
        Coefficients::Real(array) => array.as_array().iter().map(Complex64::from).collect(),
        Coefficients::Complex(array) => array.as_array().to_vec(),
    };
    let options = settings.as_ref().map_or(Ok(Options::default()), Settings::options)?;
    if width.is_none() && coefficients.len() <= AT_ONCE + 1 {
        return into_python(py, find(&coefficients, None, basis, &options));
    }
    worker::run(py, settings.and_then(|settings| settings.threads), move |py, caller| {
        let options = caller.observing(options);
        into_python(py, py.detach(|| find(&coefficients, width, basis, &options)))
    })
}

fn find(
    coefficients: &[Complex64],
    width: Option<usize>,
    basis: Basis,
    options: &Options,
) -> plusrank::Result<Found> {
    let Some(width) = width.map(|width| width.max(1)) else {
        let roots = plusrank::roots(coefficients, basis, options)?;
        let (unconverged, (values, errors)) = (roots.unconverged(), roots.into_parts());
        return Ok(Found { values, errors, unconverged });
    };
    let mut all = Found { values: Vec::new(), errors: Vec::new(), unconverged: 0 };
    for (row, roots) in
        (1..).zip(plusrank::roots_of_each(coefficients.chunks(width), basis, options)?)
    {
        all.values.extend(roots.values());
        all.errors.extend(roots.errors());
        all.values.resize(row * (width - 1), Complex64::new(f64::NAN, f64::NAN));
        all.errors.resize(row * (width - 1), f64::NAN);
        all.unconverged += roots.unconverged();
    }
    Ok(all)
}

fn into_python(py: Python, found: plusrank::Result<Found>) -> PyResult<Py<PyAny>> {
    let Found { values, errors, unconverged } = found.map_err(|it| errors::exception(it, false))?;
    (PyArray1::from_vec(py, values), PyArray1::from_vec(py, errors), unconverged).into_py_any(py)
}
