//! NumPy's memory as an operator, with no copy.

use bytemuck::{Pod, cast_slice};
use numpy::{Element, PyArray1, PyArrayMethods, PyReadonlyArray1};
use plusrank::nalgebra::{DMatrixView, Dyn, U1};
use plusrank::sprs::{CsMatViewI, SpIndex};
use plusrank::{LinearOperator, Options, Scalar};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::{self, NotCanonical};
use crate::owned::with_scalar;
use crate::products::Products;
use crate::task::Task;
use crate::worker::Caller;

/// `_matrix.Matrix`: flat arrays of native numbers, and how they make a square matrix.
#[derive(FromPyObject)]
pub struct Matrix {
    order: usize,
    /// Their type is the scalar type. An operator has none, but still has the type.
    values: Py<PyAny>,
    layout: Layout,
    is_transposed: bool,
}

#[derive(FromPyObject)]
enum Layout {
    Dense { column_stride: usize },
    Compressed { starts: Py<PyAny>, indices: Py<PyAny>, by_rows: bool },
    Products { function: Py<PyAny> },
}

/// Does the task on an operator, with the GIL released.
type Solver<'a, 'py, T> =
    dyn Fn(&(dyn LinearOperator<Scalar = T> + Sync)) -> PyResult<Bound<'py, PyDict>> + 'a;

impl Matrix {
    pub fn order(&self) -> usize {
        self.order
    }

    pub fn answer<'py>(
        &self,
        py: Python<'py>,
        task: Task,
        options: &Options,
        caller: &Caller,
    ) -> PyResult<Bound<'py, PyDict>> {
        with_scalar!(py, self.values, |T, C| self.answer_in::<T>(py, task, options, caller))
    }

    fn answer_in<'py, T: Scalar + Element>(
        &self,
        py: Python<'py>,
        task: Task,
        options: &Options,
        caller: &Caller,
    ) -> PyResult<Bound<'py, PyDict>> {
        let solve: &Solver<T> = &|a| {
            let answer = py.detach(|| task.answer(a, options));
            answer.map_err(|error| errors::exception(error, self.is_transposed))?.into_fields(py)
        };
        let (n, values) = (self.order, borrow::<T>(py, &self.values)?);
        let values = values.as_slice()?;
        match &self.layout {
            &Layout::Dense { column_stride } => {
                let (n, stride) = (Dyn(n), Dyn(column_stride));
                solve(&DMatrixView::from_slice_with_strides_generic(values, n, n, U1, stride))
            }
            Layout::Compressed { starts, indices, by_rows } => {
                let is_narrow = indices.bind(py).is_instance_of::<PyArray1<i32>>();
                let view =
                    if is_narrow { compressed::<T, i32, u32> } else { compressed::<T, i64, u64> };
                view(py, n, [starts, indices], values, *by_rows, solve)
            }
            Layout::Products { function } => {
                solve(&Products::new(n, function.clone_ref(py), caller))
            }
        }
    }
}

fn borrow<'py, T: Element>(
    py: Python<'py>,
    array: &Py<PyAny>,
) -> PyResult<PyReadonlyArray1<'py, T>> {
    Ok(array.bind(py).cast::<PyArray1<T>>()?.try_readonly()?)
}

/// Solves on a CSR or CSC matrix, once every index has been checked.
fn compressed<'py, T: Scalar, I: Element + Pod, Unsigned: SpIndex + Pod>(
    py: Python<'py>,
    n: usize,
    [starts, indices]: [&Py<PyAny>; 2],
    values: &[T],
    by_rows: bool,
    solve: &Solver<'_, 'py, T>,
) -> PyResult<Bound<'py, PyDict>> {
    let (starts, indices) = (borrow::<I>(py, starts)?, borrow::<I>(py, indices)?);
    // Without a sign, a negative index is out of range, and the check needs no pass for it.
    let [starts, indices] =
        [starts.as_slice()?, indices.as_slice()?].map(cast_slice::<I, Unsigned>);
    let rows = py.detach(|| CsMatViewI::try_new((n, n), starts, indices, values));
    let rows = rows.map_err(|(.., fault)| NotCanonical::new_err(fault.to_string()))?;
    solve(&if by_rows { rows } else { rows.transpose_into() })
}
