//! The native half of the Python package. It only converts: `plusrank/` checks the arguments and
//! wraps the results, and the library does the work.

mod eigs;
mod errors;
mod inverse;
mod matrix;
mod owned;
mod polyeig;
mod products;
mod roots;
mod settings;
mod task;
mod worker;

use pyo3::prelude::*;

use matrix::Matrix;
use settings::Settings;
use task::Task;

#[pymodule]
mod _native {
    use super::*;

    #[pymodule_export]
    use errors::NotCanonical;

    #[pymodule_export]
    use super::{
        eigs::eigs,
        inverse::{Inverse, shift_invert, verify},
        polyeig::polyeig,
    };

    #[pymodule_export]
    use crate::roots::roots;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pyfunction]
    fn split(
        py: Python,
        a: Matrix,
        settings: Settings,
        structure: Option<&str>,
    ) -> PyResult<Py<PyAny>> {
        run(py, a, settings, Task::Split(structure.map(settings::parse).transpose()?))
    }

    #[pyfunction]
    fn survey(py: Python, a: Matrix, settings: Settings) -> PyResult<Py<PyAny>> {
        run(py, a, settings, Task::Survey)
    }

    #[pyfunction]
    fn eigenvalues(
        py: Python,
        a: Matrix,
        settings: Settings,
        solver: &str,
        with_vectors: bool,
    ) -> PyResult<Py<PyAny>> {
        run(py, a, settings, Task::Eigenvalues(settings::parse(solver)?, with_vectors))
    }

    #[pyfunction]
    fn nearest(
        py: Python,
        a: Matrix,
        settings: Settings,
        structure: &str,
        rank: usize,
        with_matrix: bool,
    ) -> PyResult<Py<PyAny>> {
        run(
            py,
            a,
            settings,
            Task::Nearest { structure: settings::parse(structure)?, rank, with_matrix },
        )
    }
}

/// The fields of the task's result, as a dictionary.
fn run(py: Python, a: Matrix, settings: Settings, task: Task) -> PyResult<Py<PyAny>> {
    let options = settings.options()?;
    worker::run_at_order(py, a.order(), settings.threads, move |py, caller| {
        let options = caller.observing(options);
        Ok(a.answer(py, task, &options, caller)?.into_any().unbind())
    })
}
