//! From the arrays that a file holds to a checked [`Matrix`].

use nalgebra::DMatrix;
use num_complex::Complex64;
use sprs::CsMatI;

use super::{Allowance, Matrix, ReadErrorKind, Result, damaged};
use crate::error::read::MAX_DIMENSION;
use crate::files::csr::{self, Bands, Entry, Fault, Piece};
use crate::files::symmetry::Symmetry;
use crate::scalar::Scalar;

/// Entries grouped at a time, which fit a core's second-level cache.
const PIECE: usize = 1 << 14;
/// Rows transposed at a time, so that each column receives whole cache lines.
const PANEL: usize = 32;

/// The values of a matrix, in the order of its file.
pub(super) struct Values {
    /// A complex value is two numbers, its real part first.
    pub(super) parts: Vec<f64>,
    pub(super) is_complex: bool,
}

impl Values {
    /// The values whose real and imaginary parts are saved one after the other.
    pub(super) fn of_parts(
        real: Vec<f64>,
        imaginary: Option<Vec<f64>>,
        allowance: &mut Allowance,
    ) -> Result<Self> {
        let Some(imaginary) = imaginary else { return Ok(Self { parts: real, is_complex: false }) };
        if imaginary.len() != real.len() {
            return Err(damaged("its real and imaginary parts differ in number"));
        }
        let mut parts = allowance.zeros(2 * real.len() as u64)?;
        for (pair, (re, im)) in parts.as_chunks_mut().0.iter_mut().zip(real.iter().zip(imaginary)) {
            *pair = [*re, im];
        }
        Ok(Self { parts, is_complex: true })
    }

    pub(super) fn len(&self) -> usize {
        self.parts.len() / (1 + usize::from(self.is_complex))
    }

    pub(super) fn is_zero(&self, at: usize) -> bool {
        let width = 1 + usize::from(self.is_complex);
        self.parts[at * width..][..width].iter().all(|&part| part == 0.0)
    }
}

/// The rows and the columns, within the limit on both.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) rows: usize,
    pub(super) columns: usize,
}

impl Shape {
    pub(super) fn new(rows: u64, columns: u64) -> Result<Self> {
        match rows.max(columns) {
            most if most > MAX_DIMENSION => Err(ReadErrorKind::DimensionLimit(most)),
            _ => Ok(Self { rows: rows as usize, columns: columns as usize }),
        }
    }
}

/// A stored entry: its row and its column from 0, as yet unchecked, and the place of its value.
pub(super) type Stored = (i64, i64, usize);

/// The entries of `lines` compressed rows or columns, each as its line, its index and its place.
pub(super) fn compressed<'a>(
    lines: usize,
    starts: &'a [i64],
    indices: &'a [i64],
) -> Result<impl Iterator<Item = Stored> + 'a> {
    if starts.len() != lines + 1 {
        return Err(damaged(format!("it has {} pointers, and needs {}", starts.len(), lines + 1)));
    } else if starts[0] != 0 || !starts.is_sorted() || starts[lines] > indices.len() as i64 {
        let count = indices.len();
        return Err(damaged(format!("its pointers do not rise through its {count} indices")));
    }
    Ok((0..).zip(starts.windows(2)).flat_map(move |(line, span)| {
        (span[0] as usize..span[1] as usize).map(move |at| (line, indices[at], at))
    }))
}

/// The CSR matrix of `entries`, of which each has a value of its own. Duplicates are summed.
pub(super) fn sparse(
    shape: Shape,
    symmetry: Symmetry,
    entries: &mut dyn Iterator<Item = Stored>,
    values: &Values,
    allowance: &mut Allowance,
) -> Result<Matrix> {
    if values.is_complex {
        let values: &[Complex64] = bytemuck::cast_slice(&values.parts);
        sparse_of(shape, symmetry, entries, values, allowance).map(Matrix::ComplexSparse)
    } else {
        sparse_of(shape, symmetry, entries, &values.parts, allowance).map(Matrix::RealSparse)
    }
}

fn sparse_of<T: Scalar>(
    Shape { rows, columns }: Shape,
    symmetry: Symmetry,
    entries: &mut dyn Iterator<Item = Stored>,
    values: &[T],
    allowance: &mut Allowance,
) -> Result<CsMatI<T, u32, usize>> {
    // An entry and its mirror image are each held twice: as given, and in place.
    let count = values.len() as u64 * if symmetry == Symmetry::General { 1 } else { 2 };
    allowance.take::<usize>(rows as u64 + 1)?;
    allowance
        .take::<u8>(count * (size_of::<Entry<T>>() + size_of::<u32>() + size_of::<T>()) as u64)?;
    let (bands, mut pieces, mut pending) = (Bands::new(rows), Vec::new(), Vec::new());
    for (i, j, at) in entries {
        if !(0..rows as i64).contains(&i) || !(0..columns as i64).contains(&j) {
            let (i, j) = (i.saturating_add(1), j.saturating_add(1));
            return Err(damaged(format!("the entry ({i}, {j}) lies outside {rows} x {columns}")));
        }
        let value = *values.get(at).ok_or_else(|| damaged("it has fewer values than indices"))?;
        if !value.is_finite() {
            return Err(not_finite(i as usize, j as usize));
        }
        let (i, j) = (i as u32, j as u32);
        match symmetry {
            Symmetry::General => {}
            _ if i == j => symmetry.check_diagonal(value.parts())?,
            _ => pending.push(Entry::mirrored(j, i, symmetry.mirror(value))),
        }
        pending.push(Entry::given(i, j, value));
        if pending.len() >= PIECE {
            pieces.push(Piece::new(&pending, bands));
            pending.clear();
        }
    }
    pieces.push(Piece::new(&pending, bands));
    csr::assemble(pieces, bands, (rows, columns)).map_err(|fault| match fault {
        Fault::BothTriangles { row, column } => {
            let (i, j) = (row + 1, column + 1);
            damaged(format!("it declares a symmetry, but gives both ({i}, {j}) and ({j}, {i})"))
        }
        Fault::Overflow { row, column } => not_finite(row, column),
        Fault::Memory => allowance.refusal(),
    })
}

/// The dense matrix whose `values` come row by row, or else column by column.
pub(super) fn dense(
    shape: Shape,
    by_rows: bool,
    values: Values,
    allowance: &mut Allowance,
) -> Result<Matrix> {
    if values.len() as u64 != shape.rows as u64 * shape.columns as u64 {
        let (count, Shape { rows, columns }) = (values.len(), shape);
        return Err(damaged(format!("it has {count} values for a {rows} x {columns} matrix")));
    }
    if values.is_complex {
        let values: Box<[Complex64]> = bytemuck::cast_slice_box(values.parts.into_boxed_slice());
        dense_of(shape, by_rows, values.into_vec(), allowance).map(Matrix::ComplexDense)
    } else {
        dense_of(shape, by_rows, values.parts, allowance).map(Matrix::RealDense)
    }
}

fn dense_of<T: Scalar>(
    Shape { rows, columns }: Shape,
    by_rows: bool,
    mut values: Vec<T>,
    allowance: &mut Allowance,
) -> Result<DMatrix<T>> {
    if by_rows && !values.is_empty() {
        let mut by_columns = allowance.zeros(values.len() as u64)?;
        for first in (0..rows).step_by(PANEL) {
            for (j, column) in by_columns.chunks_exact_mut(rows).enumerate() {
                (first..rows.min(first + PANEL)).for_each(|i| column[i] = values[i * columns + j]);
            }
        }
        values = by_columns;
    }
    match values.iter().position(|value| !value.is_finite()) {
        Some(at) => Err(not_finite(at % rows, at / rows)),
        None => Ok(DMatrix::from_vec(rows, columns, values)),
    }
}

fn not_finite(row: usize, column: usize) -> ReadErrorKind {
    let (i, j) = (row + 1, column + 1);
    ReadErrorKind::Entry(format!("the entry ({i}, {j}), counted from 1, is not finite"))
}
