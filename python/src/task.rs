//! What is asked of the library, and its answer as Python's values.

use numpy::{Element, PyArray1};
use plusrank::nalgebra::DMatrix;
use plusrank::{
    Eigensolver, Eigenvalues, Eigenvectors, Factor, LinearOperator, Location, Nearest, Options,
    Scalar, Split, Structure, Survey,
};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;

#[derive(Clone, Copy)]
pub enum Task {
    /// With no structure, that of least rank.
    Split(Option<Structure>),
    Survey,
    /// With their vectors, or without.
    Eigenvalues(Eigensolver, bool),
    Nearest {
        structure: Structure,
        rank: usize,
        with_matrix: bool,
    },
}

pub enum Answer<T: Scalar> {
    Split(Split<T>),
    Survey(Survey),
    Eigenvalues(Eigenvalues, Option<Eigenvectors>),
    Nearest(Nearest<T>, Option<DMatrix<T>>),
}

impl Task {
    pub fn answer<T: Scalar>(
        self,
        a: &dyn LinearOperator<Scalar = T>,
        options: &Options,
    ) -> plusrank::Result<Answer<T>> {
        Ok(match self {
            Self::Split(Some(structure)) => Answer::Split(plusrank::split(a, structure, options)?),
            Self::Split(None) => Answer::Split(plusrank::detect(a, options)?),
            Self::Survey => Answer::Survey(plusrank::survey(a, options)?),
            Self::Eigenvalues(solver, with_vectors) => {
                let found = plusrank::eigenvalues(a, &options.clone().eigensolver(solver))?;
                let vectors =
                    with_vectors.then(|| plusrank::eigenvectors(a, found.values(), options));
                Answer::Eigenvalues(found, vectors.transpose()?)
            }
            Self::Nearest { structure, rank, with_matrix } => {
                let found = plusrank::nearest(a, structure, rank, options)?;
                let matrix = with_matrix.then(|| found.matrix(a)).transpose()?;
                Answer::Nearest(found, matrix)
            }
        })
    }
}

impl<T: Scalar + Element> Answer<T> {
    /// The fields that `_functions.py` makes its result of.
    pub fn into_fields(self, py: Python<'_>) -> PyResult<Bound<'_, PyDict>> {
        let fields = PyDict::new(py);
        match self {
            Self::Split(found) => split(&fields, found)?,
            Self::Survey(found) => survey(&fields, &found)?,
            Self::Eigenvalues(found, vectors) => {
                let vectors = vectors.map(|vectors| parts(py, vectors.into_parts().0.into()));
                fields.set_item("vectors", vectors.transpose()?)?;
                let (values, errors) = found.into_parts();
                fields.set_item("values", PyArray1::from_vec(py, values))?;
                fields.set_item("errors", PyArray1::from_vec(py, errors))?;
            }
            Self::Nearest(found, matrix) => nearest(&fields, found, matrix)?,
        }
        Ok(fields)
    }
}

fn split<T: Scalar + Element>(fields: &Bound<PyDict>, found: Split<T>) -> PyResult<()> {
    let report = found.report();
    fields.set_item("structure", found.structure().name())?;
    fields.set_item("rank", found.rank())?;
    fields.set_item("k_plus", found.k_plus())?;
    fields.set_item("k_minus", found.k_minus())?;
    fields.set_item("error_bound", report.error_bound)?;
    fields.set_item("tolerance", report.tolerance)?;
    fields.set_item("method", report.method.name())?;
    fields.set_item("products", report.products)?;
    let (g, b) = found.into_factors();
    fields.set_item("G", parts(fields.py(), g)?)?;
    fields.set_item("B", parts(fields.py(), b)?)
}

fn survey(fields: &Bound<PyDict>, found: &Survey) -> PyResult<()> {
    let verdict = found.verdict.as_ref().map(|it| (it.structure.name(), it.rank, it.tolerance));
    let structures = found.structures.each_ref().map(|bounds| {
        (bounds.structure.name(), (bounds.rank_at_least, bounds.rank_at_most, bounds.tolerance))
    });
    let Location { indices, entries, .. } = &found.location;
    let entries =
        entries.iter().map(|it| (it.row, it.column, [it.value, it.mirror].map(|z| (z.re, z.im))));
    fields.set_item("verdict", verdict)?;
    fields.set_item("dropped", found.dropped.map(|it| (it.norm, it.entries.unzip())))?;
    fields.set_item("where", (indices, entries.collect::<Vec<_>>()))?;
    fields.set_item("structures", structures)?;
    fields.set_item("from_entries", found.from_entries)?;
    fields.set_item("products", found.products)?;
    fields.set_item("_text", found.to_string())
}

fn nearest<T: Scalar + Element>(
    fields: &Bound<PyDict>,
    found: Nearest<T>,
    matrix: Option<DMatrix<T>>,
) -> PyResult<()> {
    let py = fields.py();
    fields.set_item("structure", found.structure().name())?;
    fields.set_item("rank", found.rank())?;
    fields.set_item("distance", found.distance())?;
    fields.set_item("distances", PyArray1::from_slice(py, found.distances()))?;
    fields.set_item("tolerance", found.tolerance())?;
    fields.set_item("method", found.method().name())?;
    fields.set_item("products", found.products())?;
    let (g, b) = found.into_factors();
    fields.set_item("G", parts(py, g)?)?;
    fields.set_item("B", parts(py, b)?)?;
    fields.set_item("X", matrix.map(|matrix| parts(py, matrix.into())).transpose()?)
}

/// The format, the shape and the flat arrays of a matrix. NumPy takes over their memory.
fn parts<T: Scalar + Element>(py: Python<'_>, factor: Factor<T>) -> PyResult<Bound<'_, PyAny>> {
    let shape = factor.shape();
    match factor {
        Factor::Dense(matrix) => {
            ("dense", shape, PyArray1::<T>::from_vec(py, matrix.data.into())).into_bound_py_any(py)
        }
        Factor::Sparse(matrix) => {
            let format = if matrix.is_csr() { "csr" } else { "csc" };
            let (starts, indices, values) = matrix.into_raw_storage();
            let [starts, indices] = [starts, indices].map(|list| PyArray1::from_vec(py, list));
            (format, shape, PyArray1::from_vec(py, values), indices, starts).into_bound_py_any(py)
        }
    }
}
