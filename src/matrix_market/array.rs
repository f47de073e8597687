//! Array form: the values column by column, of the lower triangle only where there is a symmetry.

use std::marker::PhantomData;

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::blocks::Blocks;
use super::body::{self, Form};
use super::error::{ReadError, ReadErrorKind};
use super::header::{Header, Symmetry};
use super::line::Record;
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
    let needed =
        (header.entries + rows as u64 * columns as u64).saturating_mul(size_of::<T>() as u64);
    header.check_memory(needed, limit)?;
    let refused = |_| ReadErrorKind::MemoryLimit { needed, limit }.at(header.size_line);

    let pieces = body::read(blocks, header, &Array::<T>(header, PhantomData))?.pieces;
    let mut values = concatenate(pieces).map_err(refused)?;
    if symmetry != Symmetry::General && rows > 0 {
        values = unfold(&values, rows, symmetry).map_err(refused)?;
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

fn concatenate<T: Scalar>(pieces: Vec<Vec<T>>) -> crate::Result<Vec<T>> {
    let mut values = memory::zeroed(pieces.iter().map(Vec::len).sum())?;
    let mut rest = &mut values[..];
    let places: Vec<_> =
        pieces.iter().flat_map(|piece| rest.split_off_mut(..piece.len())).collect();
    places.into_par_iter().zip(&pieces).for_each(|(place, piece)| place.copy_from_slice(piece));
    Ok(values)
}

/// The full matrix of order `n`, from its packed lower triangle. A skew one omits the diagonal.
fn unfold<T: Scalar>(packed: &[T], n: usize, symmetry: Symmetry) -> crate::Result<Vec<T>> {
    let skip = usize::from(symmetry == Symmetry::Skew);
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
