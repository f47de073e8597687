//! sprs and nalgebra matrices as operators.

use std::ops::Deref;

use nalgebra::{DMatrix, Dim, Matrix, RawStorage, U1};
use sprs::{CsMatBase, CsMatViewI, SpIndex};

use super::entries::Entries;
use super::{Direction, LinearOperator, products};
use crate::error::{Error, Result};
use crate::kernel::sparse::Lines;
use crate::kernel::{memory, small, tall};
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;

/// `y = M x` or `y = M* x` for a sparse matrix of any shape.
pub(super) fn sparse_product<T: Scalar, I: SpIndex, P: SpIndex>(
    matrix: CsMatViewI<'_, T, I, P>,
    direction: Direction,
    x: &[&[T]],
    y: &mut [&mut [T]],
) {
    let lines = Lines::new(matrix, direction == Direction::Adjoint);
    if matrix.is_csr() == (direction == Direction::Forward) {
        lines.gather(x, y)
    } else {
        lines.scatter(x, y, false)
    }
}

/// `y = M x` or `y = M* x` for a dense matrix of any shape, given by its columns.
pub(crate) fn dense_product<T: Scalar>(
    columns: &[&[T]],
    direction: Direction,
    x: &[&[T]],
    y: &mut [&mut [T]],
) {
    if direction == Direction::Forward {
        tall::multiply(
            columns,
            &DMatrix::from_fn(columns.len(), x.len(), |i, j| x[j][i].cast()),
            y,
        );
    } else {
        for (y, sums) in y.iter_mut().zip(tall::inner(columns, x).column_iter()) {
            y.iter_mut().zip(&sums).for_each(|(y, sum)| *y = sum.cast());
        }
    }
}

/// Adds the entries of a sparse matrix to a dense one of its shape.
pub(super) fn add_entries<T: Scalar, I: SpIndex, P: SpIndex>(
    sparse: CsMatViewI<'_, T, I, P>,
    mut dense: DMatrix<T>,
) -> DMatrix<T> {
    sparse.iter().for_each(|(&value, (i, j))| dense[(i.index(), j.index())] += value);
    dense
}

/// The modulus of an entry of `(A + sign·A*)/2`.
fn part<T: Scalar>(entry: T, mirror: T, sign: f64) -> f64 {
    (entry.cast::<T::Wide>().times(0.5) + mirror.conjugate().cast::<T::Wide>().times(0.5 * sign))
        .magnitude()
}

/// The Euclidean norm of many numbers, by norms of norms, which keeps the rounding error small.
fn long_norm(mut sizes: impl Iterator<Item = f64>) -> f64 {
    let parts = std::iter::from_fn(|| {
        let part: Vec<f64> = sizes.by_ref().take(256).collect();
        (!part.is_empty()).then(|| small::norm(&part))
    });
    let parts: Vec<f64> = parts.collect();
    if parts.len() <= 1 { parts.iter().sum() } else { long_norm(parts.into_iter()) }
}

impl<T, I, P, Starts, Indices, Values> LinearOperator
    for CsMatBase<T, I, Starts, Indices, Values, P>
where
    T: Scalar,
    I: SpIndex,
    P: SpIndex,
    Starts: Deref<Target = [P]>,
    Indices: Deref<Target = [I]>,
    Values: Deref<Target = [T]>,
{
    type Scalar = T;

    fn dim(&self) -> usize {
        self.rows()
    }

    products!(|matrix, direction, x, y| {
        sparse_product(matrix.view(), direction, x, y);
        Ok(())
    });

    fn check(&self) -> Result<()> {
        Error::expect_square(self.shape())
    }

    fn to_matrix(&self) -> Result<DMatrix<T>> {
        self.check()?;
        Ok(add_entries(self.view(), memory::matrix_within_limit(self.rows(), self.rows())?))
    }

    fn is_stored(&self) -> bool {
        true
    }

    fn part_norm(&self, sign: f64) -> Option<f64> {
        let sizes = self.iter().map(|(&value, (i, j))| match self.get(j.index(), i.index()) {
            Some(&mirror) => part(value, mirror, sign),
            // It stands for its mirror image too, which is not stored.
            None => value.magnitude() * std::f64::consts::FRAC_1_SQRT_2,
        });
        Some(long_norm(sizes))
    }

    fn entries(&self) -> Option<&dyn Entries<T>> {
        Some(self)
    }

    fn non_finite_entry(&self) -> Option<(usize, usize)> {
        self.iter().find(|(value, _)| !value.is_finite()).map(|(_, (i, j))| (i.index(), j.index()))
    }
}

/// Any matrix or view whose columns are contiguous.
impl<T: Scalar, R: Dim, C: Dim, S: RawStorage<T, R, C, RStride = U1>> LinearOperator
    for Matrix<T, R, C, S>
{
    type Scalar = T;

    fn dim(&self) -> usize {
        self.nrows()
    }

    products!(|matrix, direction, x, y| {
        dense_product(&matrix.dense_columns().unwrap_or_default(), direction, x, y);
        Ok(())
    });

    fn dense_columns(&self) -> Option<Vec<&[T]>> {
        Some(self.column_iter().map(|column| column.data.into_slice()).collect())
    }

    fn check(&self) -> Result<()> {
        Error::expect_square(self.shape())
    }

    fn to_matrix(&self) -> Result<DMatrix<T>> {
        self.check()?;
        let mut matrix = memory::matrix_within_limit(self.nrows(), self.nrows())?;
        matrix.iter_mut().zip(self).for_each(|(copy, &entry)| *copy = entry);
        Ok(matrix)
    }

    fn is_stored(&self) -> bool {
        true
    }

    fn part_norm(&self, sign: f64) -> Option<f64> {
        let places = (0..self.ncols()).flat_map(|j| (0..self.nrows()).map(move |i| (i, j)));
        Some(long_norm(places.map(|(i, j)| part(self[(i, j)], self[(j, i)], sign))))
    }

    fn non_finite_entry(&self) -> Option<(usize, usize)> {
        self.iter().position(|value| !value.is_finite()).map(|at| self.vector_to_matrix_index(at))
    }
}
