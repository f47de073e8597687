//! Array form: the values column by column, of the lower triangle only where there is a symmetry.

use std::marker::PhantomData;

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::body::{self, Form};
use super::header::Header;
use super::line::Record;
use crate::error::read::{ReadError, ReadErrorKind};
use crate::files::blocks::Blocks;
use crate::files::symmetry::Symmetry;
use crate::kernel::memory;
use crate::scalar::Scalar;

/// Columns that one task fills from a triangle: a few cache lines of each row that it mirrors.
const PANEL: usize = 32;

pub(super) fn read<T: Scalar>(
    blocks: &mut Blocks,
    header: &Header,
    limit: usize,
) -> Result<DMatrix<T>, ReadError> {
    let &Header { rows, columns, symmetry, .. } = header;
    // The values are held twice at most: as parsed, and in place.
    let count = header.entries + header.optional_entries + rows as u64 * columns as u64;
    let needed = count.saturating_mul(size_of::<T>() as u64);
    header.check_memory(needed, limit)?;
    let refused = |_| ReadErrorKind::MemoryLimit { needed, limit }.at(header.size_line);

    let body = body::read(blocks, header, &Array::<T>(header, PhantomData))?;
    let mut values = concatenate(body.pieces).map_err(refused)?;
    let omits_diagonal = symmetry == Symmetry::Skew && values.len() as u64 == header.entries;
    if symmetry == Symmetry::Skew && !omits_diagonal {
        let mut diagonal = (0..rows).map(|j| values[column_start(rows, j)].parts());
        diagonal
            .try_for_each(|x| symmetry.check_diagonal(x))
            .map_err(|kind| kind.at(body.lines))?;
    }
    if symmetry != Symmetry::General && rows > 0 {
        values = unfold(&values, rows, symmetry, omits_diagonal).map_err(refused)?;
    }
    Ok(DMatrix::from_vec(rows, columns, values))
}

struct Array<'a, T>(&'a Header, PhantomData<T>);

impl<T: Scalar> Form for Array<'_, T> {
    type Item = T;
    type Piece = Vec<T>;

    #[inline(always)]
    fn push(&self, record: Record, items: &mut Vec<T>) -> Result<(), ReadErrorKind> {
        items.push(T::from_parts(record.value.0, record.value.1));
        Ok(())
    }

    fn pack(&self, items: &[T]) -> Vec<T> {
        items.to_vec()
    }

    fn check(&self, piece: &Vec<T>, before: u64) -> Result<(), (u64, ReadErrorKind)> {
        let &Header { rows: n, symmetry, .. } = self.0;
        if symmetry != Symmetry::Hermitian {
            return Ok(());
        }
        // Each column of the triangle starts on the diagonal.
        let diagonal = (0..n).filter_map(|j| column_start(n, j).checked_sub(before as usize));
        diagonal.take_while(|&at| at < piece.len()).try_for_each(|at| {
            symmetry.check_diagonal(piece[at].parts()).map_err(|kind| (at as u64, kind))
        })
    }
}

/// Where column `j` starts in a packed lower triangle of order `n`: n + (n − 1) + … , j terms.
fn column_start(n: usize, j: usize) -> usize {
    j * (2 * n + 1 - j) / 2
}

fn concatenate<T: Scalar>(pieces: Vec<Vec<T>>) -> crate::error::Result<Vec<T>> {
    let mut values = memory::zeroed(pieces.iter().map(Vec::len).sum())?;
    let mut rest = &mut values[..];
    let places: Vec<_> =
        pieces.iter().flat_map(|piece| rest.split_off_mut(..piece.len())).collect();
    places.into_par_iter().zip(&pieces).for_each(|(place, piece)| place.copy_from_slice(piece));
    Ok(values)
}

/// The full matrix of order `n`, from its packed lower triangle.
fn unfold<T: Scalar>(
    packed: &[T],
    n: usize,
    symmetry: Symmetry,
    omits_diagonal: bool,
) -> crate::error::Result<Vec<T>> {
    let skip = usize::from(omits_diagonal);
    // The stored part of column j, from row j + skip down.
    let stored = |j: usize| &packed[column_start(n - skip, j)..][..n - skip - j];
    let mut full = memory::zeroed(n * n)?;
    full.par_chunks_mut(PANEL * n).enumerate().for_each(|(number, panel)| {
        let (first, end) = (number * PANEL, number * PANEL + panel.len() / n);
        for i in 0..end {
            let column = stored(i);
            for j in first.max(i + 1)..end {
                panel[(j - first) * n + i] = symmetry.mirror(column[j - i - skip]);
            }
            if i >= first {
                panel[(i - first) * n..][i + skip..n].copy_from_slice(column);
            }
        }
    });
    Ok(full)
}
