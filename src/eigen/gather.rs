//! Copies the entries of any operator, from its storage or by products.

use nalgebra::DMatrix;
use num_complex::Complex64 as C64;

use super::matrix::{Lines, Matrix, footprint};
use crate::error::{Error, Obstacle, Result};
use crate::kernel::memory::{Claim, bytes};
use crate::kernel::tall;
use crate::operator::Direction;
use crate::run::Run;
use crate::scalar::Scalar;

/// Calls `visit` with each of these columns of the operator, which it finds by products.
fn visit_columns<T: Scalar>(
    run: &mut Run<'_, T>,
    [x, y]: &mut [DMatrix<T>; 2],
    indices: &[usize],
    visit: &mut dyn FnMut(&[T]),
) -> Result<()> {
    indices.iter().enumerate().for_each(|(j, &i)| x[(i, j)] = T::of(1.0));
    let columns = &mut tall::columns_mut(y)[..indices.len()];
    run.multiply(Direction::Forward, &tall::columns(x)[..indices.len()], columns)?;
    indices.iter().enumerate().for_each(|(j, &i)| x[(i, j)] = T::of(0.0));
    columns.iter().for_each(|column| visit(column));
    Ok(())
}

/// Fails if columns as full as the first ones could not be stored, and those from all over are as full.
fn expect_room<T: Scalar>(
    run: &mut Run<'_, T>,
    blocks: &mut [DMatrix<T>; 2],
    first: usize,
) -> Result<()> {
    let (n, width) = blocks[0].shape();
    let needed = |per_column: usize| footprint(n, per_column.saturating_mul(n)).saturating_mul(2);
    if n <= width || run.budget.has_room(needed(first / width)) {
        return Ok(());
    }
    let (spread, mut counts) = ((0..width).map(|j| (2 * j + 1) * n / (2 * width)), Vec::new());
    visit_columns(run, blocks, &spread.collect::<Vec<_>>(), &mut |column| {
        counts.push(column.iter().filter(|&&entry| entry != T::of(0.0)).count());
    })?;
    let bytes = needed(*counts.select_nth_unstable(width / 2).1);
    match run.budget.admits(bytes) {
        true => Ok(()),
        false => {
            Err(Error::NoEigensolver { obstacle: Obstacle::Entries, dense_bytes: Some(bytes) })
        }
    }
}

impl Matrix {
    /// Copies stored entries, or else finds each column by a product.
    pub(super) fn gather<T: Scalar>(run: &mut Run<'_, T>) -> Result<(Self, Claim)> {
        const WIDTH: usize = 16;
        run.rows.expect_undivided("the eigenvalue solver")?;
        let (n, storage) = (run.operator.dim(), run.operator.storage());
        let mut claim = run.budget.reserve(bytes::<C64>(n, 4))?;
        // Turning columns into rows takes a second copy.
        let mut reserve =
            |entries: usize| claim.raise(footprint(n, entries).saturating_mul(2)).map(|()| entries);
        let mut lines = Lines::new();
        if storage.is_stored() {
            lines = Lines::with_room(reserve(storage.count(n))?)?;
            for line in 0..n {
                storage.visit_line(n, line, |index, x| lines.add(index, x.cast()));
                lines.end();
            }
        } else {
            run.afford(n)?;
            let (mut blocks, _blocks) = run.blocks(WIDTH)?;
            for first in (0..n).step_by(WIDTH) {
                run.observe_values(0)?;
                let indices: Vec<usize> = (first..n.min(first + WIDTH)).collect();
                reserve(lines.values.len() + indices.len() * n)?;
                visit_columns(run, &mut blocks, &indices, &mut |column| {
                    lines.push(column.iter().map(|x| x.cast()).enumerate());
                })?;
                if first == 0 {
                    expect_room(run, &mut blocks, lines.values.len())?;
                }
            }
            if !lines.values.iter().all(|value| value.is_finite()) {
                return Err(Error::NonFiniteProduct);
            }
        }
        let matrix = Self::checked(lines.finish(T::EPSILON), storage.by_rows())?;
        claim.lower(matrix.bytes());
        Ok((matrix, claim))
    }

    #[inline(never)]
    fn checked(lines: Self, are_rows: bool) -> Result<Self> {
        let matrix = if are_rows { lines } else { lines.transpose() };
        let fault = matrix.iter().find(|entry| !entry.2.is_finite());
        fault.map_or(Ok(matrix), |(row, column, _)| Err(Error::NonFiniteEntry { row, column }))
    }
}
