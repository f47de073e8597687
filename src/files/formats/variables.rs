//! Which of the arrays in a file is the matrix.

use super::{ReadErrorKind, Result};
use crate::error::read::excerpt;

/// Where the SuiteSparse collection keeps its matrix, often beside other square ones.
const COLLECTION_MATRIX: &str = "Problem.A";
/// Variables that an error lists, which fill a few lines of a terminal.
const MAX_LISTED: usize = 12;

/// A named array of a file.
pub(super) struct Variable {
    pub(super) name: String,
    /// Its rows and columns, or what it is instead of a matrix, as in "holds text".
    pub(super) shape: Result<(u64, u64), String>,
}

/// The shape of an array of numbers with these `sizes`, as a [`Variable`] has it.
pub(super) fn matrix_shape(sizes: &[u64]) -> Result<(u64, u64), String> {
    match *sizes {
        [rows, columns] => Ok((rows, columns)),
        [_] => Err("has 1 dimension".into()),
        _ => Err(format!("has {} dimensions", sizes.len())),
    }
}

/// The place in `variables` of the one called `wanted`, or else of the only likely one.
pub(super) fn choose(variables: &[Variable], wanted: Option<&str>) -> Result<usize> {
    let places = |fits: &dyn Fn(&Variable) -> bool| -> Vec<usize> {
        (0..variables.len()).filter(|&at| fits(&variables[at])).collect()
    };
    let refuse = |reason: &str, places: Vec<usize>| {
        Err(ReadErrorKind::Variable(format!("{reason}: {}", list(variables, places))))
    };
    // A name that was saved twice means its last value, as when MATLAB loads the file.
    let name = wanted.unwrap_or(COLLECTION_MATRIX);
    if let Some(at) = variables.iter().rposition(|variable| variable.name == name) {
        return match &variables[at].shape {
            Ok(_) => Ok(at),
            Err(what) => Err(ReadErrorKind::NotAMatrix(what.clone())),
        };
    }
    if variables.is_empty() {
        return Err(ReadErrorKind::Damaged("the file holds no variable".into()));
    } else if let Some(name) = wanted {
        return refuse(
            &format!("there is no variable `{}` among", excerpt(name)),
            places(&|_| true),
        );
    }
    // MATLAB saves a number as a matrix of order 1.
    let squares = places(&|variable| matches!(variable.shape, Ok((m, n)) if m == n && n > 1));
    match (&squares[..], &places(&|variable| variable.shape.is_ok())[..], variables) {
        (&[only], ..) | ([], &[only], _) => Ok(only),
        ([], _, [Variable { shape: Err(what), .. }]) => {
            Err(ReadErrorKind::NotAMatrix(what.clone()))
        }
        ([], ..) => refuse("there is no square matrix among", places(&|_| true)),
        _ => refuse("there are several square matrices", squares),
    }
}

/// Lists matrices first, so that they are not the ones left out.
fn list(variables: &[Variable], mut places: Vec<usize>) -> String {
    places.sort_by_key(|&at| !matches!(variables[at].shape, Ok((m, n)) if m.min(n) > 1));
    let describe = |&at: &usize| match &variables[at] {
        Variable { name, shape: Ok((m, n)) } => format!("`{}` ({m} x {n})", excerpt(name)),
        Variable { name, shape: Err(what) } => format!("`{}` ({what})", excerpt(name)),
    };
    let mut items: Vec<_> = places.iter().take(MAX_LISTED).map(describe).collect();
    if places.len() > MAX_LISTED {
        items.push(format!("and {} more", places.len() - MAX_LISTED));
    }
    items.join(", ")
}
