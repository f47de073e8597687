//! The entries of any operator as a dense matrix, or column by column from its products.

use nalgebra::DMatrix;

use super::{Operator, Storage};
use crate::error::{Error, Result};
use crate::kernel::memory::{self, Budget};
use crate::kernel::tall;
use crate::scalar::Scalar;

/// `y = A x`, on blocks.
pub(crate) type Product<'a, T> = dyn Fn(&[&[T]], &mut [&mut [T]]) -> Result<()> + 'a;

/// Any operator as a dense matrix, for a caller that has claimed the memory under its own limit.
pub(crate) fn dense<T: Scalar>(a: Operator<T>) -> Result<DMatrix<T>> {
    match memory::if_it_fits(a.to_matrix())? {
        Some(matrix) => Ok(matrix),
        None => fill(a, memory::zero_matrix(a.dim(), a.dim())?),
    }
}

/// As [`dense`], if so many `copies` of the matrix are within a memory limit.
pub(crate) fn within<T: Scalar>(
    a: Operator<T>,
    copies: usize,
    budget: &Budget,
) -> Result<DMatrix<T>> {
    a.check()?;
    budget.claim().resize(a.dim().saturating_pow(2).saturating_mul(copies * size_of::<T>()))?;
    dense(a)
}

/// Fills zeros of the operator's order with its entries, or its products with the unit vectors.
pub(crate) fn fill<T: Scalar>(a: Operator<T>, mut matrix: DMatrix<T>) -> Result<DMatrix<T>> {
    match a.storage() {
        Storage::Products => {}
        Storage::Columns(columns) => {
            tall::zip(&mut tall::columns_mut(&mut matrix), &columns, |_, x| x);
            return Ok(matrix);
        }
        stored => {
            stored.visit(a.dim(), |i, j, x| matrix[(i, j)] = x);
            return Ok(matrix);
        }
    }
    visit_columns(a.dim(), &|x, y| a.matmat(x, y).map_err(Error::Product), &mut |j, column| {
        matrix.column_mut(j).copy_from_slice(column);
        Ok(true)
    })?;
    Ok(matrix)
}

/// Visits the columns of a product's matrix, for as long as `visit` asks for more. Returns whether it always did.
pub(crate) fn visit_columns<W: Scalar>(
    n: usize,
    product: &Product<'_, W>,
    visit: &mut dyn FnMut(usize, &[W]) -> Result<bool>,
) -> Result<bool> {
    const WIDTH: usize = 16;
    let [mut x, mut y] =
        [memory::zero_matrix::<W>(n, WIDTH.min(n))?, memory::zero_matrix(n, WIDTH.min(n))?];
    for first in (0..n).step_by(WIDTH) {
        let width = WIDTH.min(n - first);
        (0..width).for_each(|j| x[(first + j, j)] = W::of(1.0));
        product(&tall::columns(&x)[..width], &mut tall::columns_mut(&mut y)[..width])?;
        for (j, column) in tall::columns(&y)[..width].iter().enumerate() {
            x[(first + j, j)] = W::zero();
            if !visit(first + j, column)? {
                return Ok(false);
            }
        }
    }
    Ok(true)
}
