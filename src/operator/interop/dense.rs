//! Dense matrices of any layout as operators.

use crate::error::Result;
use crate::kernel::{memory, tall};
use crate::operator::matrices::dense_product;
use crate::operator::{Direction, Storage};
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

pub(super) fn storage<T: Scalar>(a: &impl Strided<T>) -> Storage<'_, T> {
    let lines =
        a.column_slices().map(Storage::Columns).or_else(|| a.row_slices().map(Storage::Rows));
    lines.unwrap_or_else(|| Storage::Strided(Box::new(|i, j| a.entry(i, j))))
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
        fn check(&self) -> $crate::error::Result<()> {
            $crate::error::Error::expect_square(self.size())
        }
        fn storage(&self) -> $crate::operator::Storage<'_, T> {
            $crate::operator::interop::dense::storage(self)
        }
    };
}
pub(super) use strided_operator;
