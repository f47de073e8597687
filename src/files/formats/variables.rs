//! Which of the arrays in a file is the matrix.

use std::collections::HashMap;

use super::{ReadErrorKind, Result};
use crate::error::read::excerpt;

/// Where the SuiteSparse collection keeps its matrix, often beside other square ones.
const COLLECTION_MATRIX: &str = "Problem.A";
/// Structs and cells are opened to this depth.
pub(super) const MAX_DEPTH: usize = 16;
/// Variables that a message lists, which fill a few lines of a terminal.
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

/// The name that was asked for, and where to say what was taken.
pub(super) struct Choice<'a> {
    pub(super) name: Option<&'a str>,
    pub(super) notes: &'a mut Vec<String>,
}

impl Choice<'_> {
    /// The place in `variables` of the one that was named, or else of the only likely one.
    pub(super) fn among(self, variables: &[Variable]) -> Result<usize> {
        // A name that was saved twice means its last value, as when MATLAB or NumPy loads the file.
        let last: HashMap<_, _> =
            variables.iter().zip(0..).map(|(it, at)| (&it.name, at)).collect();
        let mut places: Vec<usize> = last.into_values().collect();
        places.sort_unstable();
        let chosen = choose(variables, &places, self.name)?;
        let name = &variables[chosen].name;
        places.retain(|&at| at != chosen);
        if self.name.is_none() && !places.is_empty() {
            let (taken, others) = (list(variables, vec![chosen]), list(variables, places));
            self.notes.push(format!("took the variable {taken}, and passed over {others}"));
        }
        if let copies @ 2.. = variables.iter().filter(|other| other.name == *name).count() {
            self.notes.push(format!("took the last of {copies} copies of `{}`", excerpt(name)));
        }
        Ok(chosen)
    }
}

fn choose(variables: &[Variable], places: &[usize], wanted: Option<&str>) -> Result<usize> {
    let those = |fits: &dyn Fn(&Variable) -> bool| -> Vec<usize> {
        places.iter().copied().filter(|&at| fits(&variables[at])).collect()
    };
    let refuse = |reason: &str, places: &[usize]| {
        Err(ReadErrorKind::Variable(format!("{reason}: {}", list(variables, places.into()))))
    };
    let matrix = |at: usize| match &variables[at].shape {
        Ok(_) => Ok(at),
        Err(what) => Err(ReadErrorKind::NotAMatrix(what.clone())),
    };
    if let [at] = those(&|variable| variable.name == wanted.unwrap_or(COLLECTION_MATRIX))[..] {
        return matrix(at);
    } else if places.is_empty() {
        return Err(ReadErrorKind::Damaged("the file holds no variable".into()));
    } else if let Some(name) = wanted {
        return refuse(&format!("there is no variable `{}` among", excerpt(name)), places);
    }
    // MATLAB saves a number as a matrix of order 1.
    let squares = those(&|variable| matches!(variable.shape, Ok((m, n)) if m == n && n > 1));
    match (&squares[..], &those(&|variable| variable.shape.is_ok())[..], places) {
        (&[only], ..) | ([], &[only], _) | ([], _, &[only]) => matrix(only),
        ([], ..) => refuse("there is no square matrix among", places),
        _ => refuse("there are several square matrices", &squares),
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
