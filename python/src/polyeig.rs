//! Pencils and matrix polynomials.

use plusrank::{MatrixPolynomial, Options};
use pyo3::prelude::*;

use crate::owned::{Any, CALLER, Owned, with_any};
use crate::settings::{self, Settings};
use crate::task::Answer;
use crate::{errors, worker};

/// The `matrices` are the coefficients, or A and B of a pencil.
#[pyfunction]
pub fn polyeig(
    py: Python,
    matrices: Vec<Owned>,
    is_pencil: bool,
    settings: Settings,
    solver: &str,
    with_vectors: bool,
) -> PyResult<Py<PyAny>> {
    let options = settings.options()?.eigensolver(settings::parse(solver)?);
    let order = matrices.iter().skip(1).map(|it| it.shape.0).sum();
    let matrices = matrices.iter().map(|it| Any::new(py, it)).collect::<PyResult<Vec<_>>>()?;
    worker::run_at_order(py, order, settings.threads, move |py, caller| {
        let options = caller.observing(options);
        let answer = py
            .detach(|| CALLER.set(caller, || solve(&matrices, is_pencil, with_vectors, &options)));
        let fields = answer.map_err(|error| errors::exception(error, false))?.into_fields(py)?;
        Ok(fields.into_any().unbind())
    })
}

fn solve(
    matrices: &[Any],
    is_pencil: bool,
    with_vectors: bool,
    options: &Options,
) -> plusrank::Result<Answer<f64>> {
    let then = |sum, matrix| with_any!(matrix as &Any, |a| MatrixPolynomial::then(sum, a));
    let polynomial = match matrices {
        [a, b] if is_pencil => with_any!(a, |a| with_any!(b, |b| MatrixPolynomial::pencil(a, b))),
        _ => matrices.iter().try_fold(MatrixPolynomial::default(), then),
    }?;
    match with_vectors {
        true => polynomial
            .eigenpairs(options)
            .map(|(found, vectors)| Answer::Eigenvalues(found, Some(vectors))),
        false => polynomial.eigenvalues(options).map(|found| Answer::Eigenvalues(found, None)),
    }
}
