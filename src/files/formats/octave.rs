//! Octave's text format, which its `save` writes by default.
//!
//! Each variable has lines such as `# name: A`, `# type: matrix` and `# rows: 3`, and then its
//! numbers. The members of a struct or a cell follow it as variables of their own.

use super::assemble::{self, Shape, Stored, Values};
use super::variables::{Choice, MAX_DEPTH, Variable, matrix_shape};
use super::{Allowance, Matrix, ReadErrorKind, Result, damaged, numbers, truncated};
use crate::error::read::excerpt;
use crate::files::blocks::{lines, split_line};
use crate::files::number::number;
use crate::files::symmetry::Symmetry;

/// Whether the first bytes of a text are those of this format.
pub(crate) fn recognize(head: &[u8]) -> bool {
    let keys = || lines(head).filter_map(keyword);
    let is_matrix_market = lines(head).any(|line| line.starts_with(b"%%"));
    !is_matrix_market
        && keys().zip(keys().skip(1)).any(|(first, next)| (first.0, next.0) == ("name", "type"))
}

pub(crate) fn read(input: &mut dyn std::io::Read, choice: Choice, limit: usize) -> Result<Matrix> {
    let allowance = &mut Allowance::new(limit);
    let text = allowance.hold(input)?;
    let mut listing = Listing { rest: &text, variables: vec![], arrays: vec![], allowance };
    while listing.add(None, 0)? {}
    let Listing { variables, arrays, .. } = listing;
    // Octave ends every line, so only a cut can end a file within a number.
    if text.last().is_some_and(|byte| !byte.is_ascii_whitespace()) {
        return Err(truncated());
    }
    arrays[choice.among(&variables)?].matrix(allowance)
}

/// The two halves of a line such as `# rows: 3`.
fn keyword(line: &[u8]) -> Option<(&str, &str)> {
    let line = str::from_utf8(line).ok()?.trim_start_matches('\u{feff}');
    line.strip_prefix(['#', '%'])?.split_once(':').map(|(key, value)| (key.trim(), value.trim()))
}

/// The arrays found so far, and the text after them.
struct Listing<'a, 'b> {
    rest: &'a [u8],
    variables: Vec<Variable>,
    arrays: Vec<Array<'a>>,
    allowance: &'b mut Allowance,
}

impl Listing<'_, '_> {
    /// Adds the next array or its members, if there is one. `member` turns its name into its path.
    fn add(&mut self, member: Option<&dyn Fn(&str) -> String>, depth: usize) -> Result<bool> {
        let Some(array) = Array::split_off(&mut self.rest)? else { return Ok(false) };
        let name = member.map_or_else(|| array.name.into(), |path| path(array.name));
        self.allowance.take::<u8>((size_of::<(Variable, Array)>() + name.len()) as u64)?;
        let is_cell = array.kind == "cell";
        let members = if is_cell { array.count() } else { array.fields };
        if members == 0 || depth == MAX_DEPTH {
            self.variables.push(Variable { name, shape: array.shape() });
            self.arrays.push(array);
            return Ok(true);
        }
        for number in 1..=members {
            let path = |field: &str| match is_cell {
                true => format!("{name}{{{number}}}"),
                false => format!("{name}.{field}"),
            };
            if !self.add(Some(&path), depth + 1)? {
                return Err(truncated());
            }
        }
        Ok(true)
    }
}

#[derive(Default)]
struct Array<'a> {
    name: &'a str,
    kind: &'a str,
    sizes: Vec<u64>,
    /// Sizes that come under `ndims` go with values by columns.
    by_columns: bool,
    entries: u64,
    fields: u64,
    /// The text of the numbers.
    data: &'a [u8],
}

impl<'a> Array<'a> {
    /// Takes the next array off `text`, without its members.
    fn split_off(text: &mut &'a [u8]) -> Result<Option<Self>> {
        let size = |word: &str| {
            word.parse().map_err(|_| damaged(format!("`{}` is no size", excerpt(word))))
        };
        let mut found: Option<Self> = None;
        while !text.is_empty() {
            let (line, mut rest) = split_line(text);
            match (keyword(line), &mut found) {
                (Some(("name", _)), Some(_)) => break,
                (Some(("name", name)), None) => found = Some(Self { name, ..Self::default() }),
                (Some((key, value)), Some(array)) => {
                    match key {
                        "type" => array.kind = value.trim_start_matches("global "),
                        "rows" | "columns" if array.sizes.len() < 3 => {
                            array.sizes.push(size(value)?)
                        }
                        "size" => array.sizes = vec![size(value)?; 2],
                        "orient" => array.by_columns = value == "c",
                        "nnz" => array.entries = size(value)?,
                        "ndims" => {
                            let sizes;
                            (sizes, rest) = split_line(rest);
                            let sizes = String::from_utf8_lossy(sizes);
                            array.sizes = sizes
                                .split_whitespace()
                                .take(64)
                                .map(size)
                                .collect::<Result<_>>()?;
                            array.by_columns = true;
                        }
                        // A text may hold anything, even lines like these.
                        "length" if array.kind.ends_with("string") => {
                            rest = rest.get(size(value)? as usize..).ok_or_else(truncated)?;
                        }
                        "length" => array.fields = size(value)?,
                        _ => {}
                    }
                    array.data = rest;
                }
                _ => {}
            }
            *text = rest;
        }
        Ok(found.map(|array| {
            let data = &array.data[..array.data.len().saturating_sub(text.len())];
            Self { data, ..array }
        }))
    }

    fn count(&self) -> u64 {
        self.sizes.iter().fold(1, |count: u64, &size| count.saturating_mul(size))
    }

    /// The rows and the columns, or what the array is instead of a matrix.
    fn shape(&self) -> Result<(u64, u64), String> {
        match self.kind.rsplit(' ').next() {
            Some("matrix") => matrix_shape(&self.sizes),
            Some("scalar" | "bool") => Ok((1, 1)),
            Some(kind) if kind.ends_with("string") => Err("holds text".into()),
            _ => Err(format!("has the type `{}`", excerpt(self.kind))),
        }
    }

    /// The numbers, of which there must be `count`. The pair `(1,2)` is two.
    fn numbers(&self, count: u64, allowance: &mut Allowance) -> Result<Vec<f64>> {
        let mut numbers = allowance.zeros(count)?;
        let words = lines(self.data).filter(|line| !matches!(line, [b'#' | b'%', ..]));
        let words = words.flat_map(|line| line.split(|byte| b" \t(,)".contains(byte)));
        let mut words = words.filter(|word| !word.is_empty()).map(String::from_utf8_lossy);
        for x in &mut numbers {
            let word = words.next().ok_or_else(truncated)?;
            *x = number(&word).ok_or_else(|| ReadErrorKind::NotFinite(excerpt(&word)))?;
        }
        let surplus =
            || damaged(format!("`{}` has more numbers than it declares", excerpt(self.name)));
        if words.next().is_none() { Ok(numbers) } else { Err(surplus()) }
    }

    fn matrix(&self, allowance: &mut Allowance) -> Result<Matrix> {
        let (rows, columns) = self.shape().map_err(ReadErrorKind::NotAMatrix)?;
        let (shape, is) = (Shape::new(rows, columns)?, |word| self.kind.contains(word));
        let (is_complex, parts) = (is("complex"), 1 + u64::from(is("complex")));
        let (places, parts): (Vec<Stored>, _) = if is("sparse") {
            let numbers = self.numbers(self.entries.saturating_mul(2 + parts), allowance)?;
            allowance.take::<(Stored, [f64; 4])>(self.entries)?;
            let entries = numbers.chunks_exact(2 + parts as usize);
            let indices = numbers::whole(entries.clone().flat_map(|it| [it[0], it[1]]).collect())?;
            let places =
                indices.chunks_exact(2).zip(0..).map(|(it, at)| (it[0] - 1, it[1] - 1, at));
            (places.collect(), entries.flat_map(|it| &it[2..]).copied().collect())
        } else if is("diagonal") {
            let (order, values) =
                (rows.min(columns), self.numbers(rows.min(columns) * parts, allowance)?);
            allowance.take::<Stored>(order)?;
            ((0..order as i64).map(|i| (i, i, i as usize)).collect(), values)
        } else if is("permutation") {
            let order = numbers::whole(self.numbers(rows, allowance)?)?;
            allowance.take::<(Stored, f64)>(rows)?;
            let place = |(&i, j): (&i64, i64)| {
                if self.by_columns { (i - 1, j, j as usize) } else { (j, i - 1, j as usize) }
            };
            (order.iter().zip(0..).map(place).collect(), vec![1.0; order.len()])
        } else {
            let values =
                Values { parts: self.numbers(rows * columns * parts, allowance)?, is_complex };
            return assemble::dense(shape, !self.by_columns, values, allowance);
        };
        let values = Values { parts, is_complex: is_complex && !is("permutation") };
        assemble::sparse(shape, Symmetry::General, &mut places.into_iter(), &values, allowance)
    }
}
