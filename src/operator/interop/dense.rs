//! Dense matrices of any layout as operators.

use nalgebra::DMatrix;

use crate::error::Result;
use crate::kernel::{memory, tall};
use crate::operator::Direction;
use crate::operator::matrices::dense_product;
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;

/// A stored matrix with any strides.
pub(super) trait Strided<T: Scalar> {
    fn size(&self) -> (usize, usize);
    fn entry(&self, row: usize, column: usize) -> T;
    /// The columns, if each is contiguous.
    fn column_slices(&self) -> Option<Vec<&[T]>>;
    /// The rows, if each is contiguous.
    fn row_slices(&self) -> Option<Vec<&[T]>>;
}

/// `y = A x` or `y = A* x`, for a square A.
pub(super) fn product<T: Scalar>(
    a: &impl Strided<T>,
    direction: Direction,
    x: &[&[T]],
    y: &mut [&mut [T]],
) -> Result<()> {
    if let Some(columns) = a.column_slices() {
        dense_product(&columns, direction, x, y);
    } else if let Some(rows) = a.row_slices() {
        // The rows are the columns of R = Aᵀ, and Ax is the conjugate of R* x̄.
        let mut conjugates = memory::zero_matrix(rows.len(), x.len())?;
        tall::zip(&mut tall::columns_mut(&mut conjugates), x, |_, x| x.conjugate());
        dense_product(&rows, direction.reversed(), &tall::columns(&conjugates), y);
        tall::zip(y, x, |y, _| y.conjugate());
    } else {
        let entry = |i, j| match direction {
            Direction::Forward => a.entry(i, j),
            Direction::Adjoint => a.entry(j, i).conjugate(),
        };
        let mut row = memory::zeroed::<T>(a.size().0)?;
        for i in 0..row.len() {
            row.iter_mut().enumerate().for_each(|(j, slot)| *slot = entry(i, j).conjugate());
            let sums = tall::inner(&[&row], x);
            y.iter_mut().zip(&sums).for_each(|(y, sum)| y[i] = sum.cast());
        }
    }
    Ok(())
}

pub(super) fn to_matrix<T: Scalar>(a: &impl Strided<T>) -> Result<DMatrix<T>> {
    let mut matrix = memory::matrix_within_limit(a.size().0, a.size().1)?;
    matrix.iter_mut().zip(places(a.size())).for_each(|(copy, (i, j))| *copy = a.entry(i, j));
    Ok(matrix)
}

pub(super) fn non_finite_entry<T: Scalar>(a: &impl Strided<T>) -> Option<(usize, usize)> {
    places(a.size()).find(|&(i, j)| !a.entry(i, j).is_finite())
}

/// Every row and column, column by column.
fn places((rows, columns): (usize, usize)) -> impl Iterator<Item = (usize, usize)> {
    (0..columns).flat_map(move |j| (0..rows).map(move |i| (i, j)))
}

/// Writes the body of a [`LinearOperator`](crate::LinearOperator) over `T` for a [`Strided`] type.
macro_rules! strided_operator {
    () => {
        type Scalar = T;
        fn dim(&self) -> usize {
            self.size().0
        }
        $crate::operator::products!(|this, direction, x, y| {
            Ok($crate::operator::interop::dense::product(this, direction, x, y)?)
        });
        fn check(&self) -> $crate::Result<()> {
            $crate::Error::expect_square(self.size())
        }
        fn to_matrix(&self) -> $crate::Result<nalgebra::DMatrix<T>> {
            self.check()?;
            $crate::operator::interop::dense::to_matrix(self)
        }
        fn dense_columns(&self) -> Option<Vec<&[T]>> {
            self.column_slices()
        }
        fn dense_rows(&self) -> Option<Vec<&[T]>> {
            self.row_slices()
        }
        fn is_stored(&self) -> bool {
            true
        }
        fn non_finite_entry(&self) -> Option<(usize, usize)> {
            $crate::operator::interop::dense::non_finite_entry(self)
        }
    };
}
pub(super) use strided_operator;
