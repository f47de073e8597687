//! The options of a call.

use std::str::FromStr;

use plusrank::{Error, Options};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// `_options.Settings`, where `None` leaves the library's default.
#[derive(FromPyObject)]
pub struct Settings {
    method: Option<String>,
    tol: Option<f64>,
    abs_tol: Option<f64>,
    seed: Option<u64>,
    max_rank: Option<usize>,
    max_products: Option<usize>,
    max_memory: Option<usize>,
    pub threads: Option<usize>,
}

impl Settings {
    pub fn options(&self) -> PyResult<Options> {
        let method = self.method.as_deref().map(parse).transpose()?;
        let options = set(Options::default(), Options::method, method);
        let options = set(options, Options::tolerance, self.tol);
        let options = set(options, Options::absolute_tolerance, self.abs_tol);
        let options = set(options, Options::seed, self.seed);
        let options = set(options, Options::max_rank, self.max_rank);
        let options = set(options, Options::max_products, self.max_products);
        Ok(set(options, Options::max_memory, self.max_memory))
    }
}

fn set<V>(options: Options, setter: fn(Options, V) -> Options, value: Option<V>) -> Options {
    value.into_iter().fold(options, setter)
}

/// A structure, a method or a solver, by its name.
pub fn parse<C: FromStr<Err = Error>>(name: &str) -> PyResult<C> {
    name.parse().map_err(|error: Error| PyValueError::new_err(error.to_string()))
}
