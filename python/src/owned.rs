//! A matrix that outlives its call, or that serves beside others: a copy of stored entries, or the
//! user's products through whichever call is at work.

use std::marker::PhantomData;

use numpy::{Complex32, Complex64, Element, PyArray1, PyReadonlyArray1};
use plusrank::nalgebra::DMatrix;
use plusrank::sprs::CsMatI;
use plusrank::{Factor, LinearOperator, ProductError, Scalar};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::products::Products;
use crate::worker::Caller;

scoped_tls::scoped_thread_local!(
    /// The call on whose behalf this thread works.
    pub static CALLER: Caller
);

pub type Operator<T> = Box<dyn LinearOperator<Scalar = T> + Send + Sync>;

/// `_owned.Owned`.
#[derive(FromPyObject)]
pub struct Owned {
    pub shape: (usize, usize),
    /// Dense ones by columns, and sparse ones by rows. Their type is the scalar type.
    pub values: Py<PyAny>,
    /// Where each row starts, and the columns, if the matrix is sparse.
    pattern: Option<(Py<PyAny>, Py<PyAny>)>,
    /// As for [`Products`], if there are no entries.
    function: Option<Py<PyAny>>,
}

/// Evaluates `$body` with `$T` as the type of an array's entries, and `$C` as its complex form.
macro_rules! with_scalar {
    ($py:expr, $array:expr, |$T:ident, $C:ident| $body:expr) => {{
        use numpy::{Complex32, Complex64};
        with_scalar!($crate::owned::Kind::of($array.bind($py)), $T, $C, $body;
            Single f32 Complex32, Double f64 Complex64,
            ComplexSingle Complex32 Complex32, ComplexDouble Complex64 Complex64)
    }};
    ($kind:expr, $T:ident, $C:ident, $body:expr; $($variant:ident $own:ident $complex:ident),*) => {
        match $kind {$(
            $crate::owned::Kind::$variant => {
                type $T = $own;
                #[allow(dead_code)]
                type $C = $complex;
                $body
            }
        )*}
    };
}
pub(crate) use with_scalar;

pub enum Kind {
    Single,
    Double,
    ComplexSingle,
    ComplexDouble,
}

impl Kind {
    pub fn of(array: &Bound<PyAny>) -> Self {
        match array {
            _ if array.is_instance_of::<PyArray1<f32>>() => Self::Single,
            _ if array.is_instance_of::<PyArray1<Complex32>>() => Self::ComplexSingle,
            _ if array.is_instance_of::<PyArray1<Complex64>>() => Self::ComplexDouble,
            _ => Self::Double,
        }
    }
}

/// An operator of any scalar type.
pub enum Any {
    Single(Operator<f32>),
    Double(Operator<f64>),
    ComplexSingle(Operator<Complex32>),
    ComplexDouble(Operator<Complex64>),
}

macro_rules! with_any {
    ($any:expr, |$a:ident| $body:expr) => {
        match $any {
            $crate::owned::Any::Single($a) => $body,
            $crate::owned::Any::Double($a) => $body,
            $crate::owned::Any::ComplexSingle($a) => $body,
            $crate::owned::Any::ComplexDouble($a) => $body,
        }
    };
}
pub(crate) use with_any;

impl Any {
    pub fn new(py: Python, matrix: &Owned) -> PyResult<Self> {
        Ok(match Kind::of(matrix.values.bind(py)) {
            Kind::Single => Self::Single(matrix.operator(py)?),
            Kind::Double => Self::Double(matrix.operator(py)?),
            Kind::ComplexSingle => Self::ComplexSingle(matrix.operator(py)?),
            Kind::ComplexDouble => Self::ComplexDouble(matrix.operator(py)?),
        })
    }
}

pub fn copy<T: Element + Copy>(py: Python, array: &Py<PyAny>) -> PyResult<Vec<T>> {
    Ok(array.bind(py).extract::<PyReadonlyArray1<T>>()?.as_slice()?.to_vec())
}

impl Owned {
    /// Stored entries of any shape.
    pub fn factor<T: Scalar + Element>(&self, py: Python) -> PyResult<Factor<T>> {
        let values = copy(py, &self.values)?;
        let Some((starts, columns)) = &self.pattern else {
            return Ok(Factor::Dense(DMatrix::from_vec(self.shape.0, self.shape.1, values)));
        };
        let matrix = CsMatI::try_new(self.shape, copy(py, starts)?, copy(py, columns)?, values);
        matrix.map(Factor::Sparse).map_err(|(.., fault)| PyValueError::new_err(fault.to_string()))
    }

    /// Its products must be made within [`CALLER`].
    pub fn operator<T: Scalar + Element>(&self, py: Python) -> PyResult<Operator<T>> {
        if let Some(function) = &self.function {
            return Ok(Box::new(Function(self.shape.0, function.clone_ref(py), PhantomData)));
        }
        Ok(match self.factor(py)? {
            Factor::Dense(matrix) => Box::new(matrix),
            Factor::Sparse(matrix) => Box::new(matrix),
        })
    }
}

/// The order and the user's function.
struct Function<T>(usize, Py<PyAny>, PhantomData<T>);

impl<T: Scalar + Element> Function<T> {
    fn with<R>(&self, work: impl FnOnce(Products<T>) -> R) -> R {
        let function = Python::attach(|py| self.1.clone_ref(py));
        CALLER.with(|caller| work(Products::new(self.0, function, caller)))
    }
}

impl<T: Scalar + Element> LinearOperator for Function<T> {
    type Scalar = T;

    fn dim(&self) -> usize {
        self.0
    }

    fn matvec(&self, x: &[T], y: &mut [T]) -> Result<(), ProductError> {
        self.matmat(&[x], &mut [y])
    }

    fn adjoint_matvec(&self, x: &[T], y: &mut [T]) -> Result<(), ProductError> {
        self.adjoint_matmat(&[x], &mut [y])
    }

    fn matmat(&self, x: &[&[T]], y: &mut [&mut [T]]) -> Result<(), ProductError> {
        self.with(|products| products.matmat(x, y))
    }

    fn adjoint_matmat(&self, x: &[&[T]], y: &mut [&mut [T]]) -> Result<(), ProductError> {
        self.with(|products| products.adjoint_matmat(x, y))
    }
}
