//! The library's errors as Python's exceptions.

use plusrank::{Error, Obstacle, StopReason, Stopped};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

pyo3::create_exception!(
    plusrank._native,
    NotCanonical,
    PyValueError,
    "The indices of a compressed matrix are unsorted, repeated or out of range."
);

mod imported {
    pyo3::import_exception!(plusrank._errors, Stopped);
    pyo3::import_exception!(numpy.linalg, LinAlgError);
}

/// `is_transposed` says that the library saw the transpose of the user's matrix.
pub fn exception(error: Error, is_transposed: bool) -> PyErr {
    match error {
        Error::Product(cause) => match cause.downcast::<PyErr>() {
            Ok(raised) => *raised,
            Err(other) => match other.downcast::<Error>() {
                Ok(own) => exception(*own, is_transposed),
                Err(other) => PyValueError::new_err(other.to_string()),
            },
        },
        Error::Stopped(stopped) => stop(&stopped),
        // The memory limit is what refuses an operator's entries, and callers catch it as that.
        Error::NoEigensolver { obstacle: Obstacle::Entries, .. } => {
            imported::Stopped::new_err((error.to_string(), "max_memory", 0, 0, None::<()>, 0))
        }
        Error::NonFiniteEntry { row, column, .. } => {
            let (i, j) = if is_transposed { (column, row) } else { (row, column) };
            PyValueError::new_err(format!("the entry [{i}, {j}] is not finite"))
        }
        Error::NoConvergence { .. }
        | Error::Singular { .. }
        | Error::SingularStructuredPart { .. }
        | Error::SolveNotConverged { .. } => imported::LinAlgError::new_err(error.to_string()),
        _ => PyValueError::new_err(error.to_string()),
    }
}

/// The option to raise.
pub fn limit_name(reason: StopReason) -> &'static str {
    match reason {
        StopReason::RankLimit(_) => "max_rank",
        StopReason::ProductLimit(_) => "max_products",
        // A cancelled call has already raised what cancelled it.
        _ => "max_memory",
    }
}

fn stop(stopped: &Stopped) -> PyErr {
    let limit = limit_name(stopped.reason);
    let Stopped { k_plus, k_minus, distance, products, .. } = *stopped;
    imported::Stopped::new_err((stopped.to_string(), limit, k_plus, k_minus, distance, products))
}
