//! An operator whose products are Python functions.

use std::marker::PhantomData;
use std::sync::Arc;

use numpy::{Element, PyArray1, PyReadonlyArray1};
use plusrank::{LinearOperator, ProductError, Scalar};
use pyo3::prelude::*;

use crate::worker::Caller;

pub struct Products<'a, T> {
    order: usize,
    /// Takes a block's columns end to end and whether the adjoint is meant, and returns the same.
    function: Arc<Py<PyAny>>,
    caller: &'a Caller,
    scalar: PhantomData<T>,
}

impl<'a, T: Scalar + Element> Products<'a, T> {
    pub fn new(order: usize, function: Py<PyAny>, caller: &'a Caller) -> Self {
        Self { order, function: Arc::new(function), caller, scalar: PhantomData }
    }

    /// The user's function gets a copy, which it may keep or change.
    fn apply(&self, is_adjoint: bool, x: &[&[T]], y: &mut [&mut [T]]) -> Result<(), ProductError> {
        let (function, block) = (Arc::clone(&self.function), x.concat());
        if block.is_empty() {
            return Ok(());
        }
        let product = self.caller.run(move |py| {
            let product = function.bind(py).call1((PyArray1::from_vec(py, block), is_adjoint))?;
            Ok(product.extract::<PyReadonlyArray1<T>>()?.as_slice()?.to_vec())
        })?;
        y.iter_mut().zip(product.chunks(self.order)).for_each(|(y, from)| y.copy_from_slice(from));
        Ok(())
    }
}

impl<T: Scalar + Element> LinearOperator for Products<'_, T> {
    type Scalar = T;

    fn dim(&self) -> usize {
        self.order
    }

    fn matvec(&self, x: &[T], y: &mut [T]) -> Result<(), ProductError> {
        self.apply(false, &[x], &mut [y])
    }

    fn adjoint_matvec(&self, x: &[T], y: &mut [T]) -> Result<(), ProductError> {
        self.apply(true, &[x], &mut [y])
    }

    fn matmat(&self, x: &[&[T]], y: &mut [&mut [T]]) -> Result<(), ProductError> {
        self.apply(false, x, y)
    }

    fn adjoint_matmat(&self, x: &[&[T]], y: &mut [&mut [T]]) -> Result<(), ProductError> {
        self.apply(true, x, y)
    }
}
