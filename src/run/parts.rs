//! Complex vectors for a real operator, which sees their real and imaginary parts.

use bytemuck::{cast_slice, cast_slice_mut};

use crate::error::Result;
use crate::kernel::{memory, tall};
use crate::scalar::Scalar;

/// The parts of type `T` in a `Z`: 2 if only `Z` is complex, and otherwise 1.
pub(crate) fn count<T: Scalar, Z: Scalar>() -> usize {
    Z::PARTS / T::PARTS
}

/// One of the parts of each entry.
pub(crate) fn part<T: Scalar, Z: Scalar>(column: &[Z], which: usize) -> impl Iterator<Item = T> {
    cast_slice::<Z, T>(column).iter().skip(which).step_by(count::<T, Z>()).copied()
}

/// Sets `y = F x`, where `map` applies the linear F to blocks of `T`.
pub(crate) fn apply<T: Scalar, Z: Scalar>(
    x: &[&[Z]],
    y: &mut [&mut [Z]],
    map: impl FnOnce(&[&[T]], &mut [&mut [T]]) -> Result<()>,
) -> Result<()> {
    if count::<T, Z>() == 1 || x.is_empty() {
        return recast(x, y, map);
    }
    let mut input = memory::zero_matrix::<T>(x[0].len(), 2 * x.len())?;
    let mut output = memory::zero_matrix::<T>(y[0].len(), 2 * x.len())?;
    for (j, column) in tall::columns_mut(&mut input).into_iter().enumerate() {
        column.iter_mut().zip(part(x[j / 2], j % 2)).for_each(|(entry, part)| *entry = part);
    }
    map(&tall::columns(&input), &mut tall::columns_mut(&mut output))?;
    for (y, pair) in y.iter_mut().zip(tall::columns(&output).chunks(2)) {
        for ((y, re), im) in y.iter_mut().zip(pair[0]).zip(pair[1]) {
            *y = Z::from_parts(re.parts().0, im.parts().0);
        }
    }
    Ok(())
}

/// Calls `map` on the same memory as blocks of another type.
pub(super) fn recast<A: Scalar, B: Scalar>(
    x: &[&[A]],
    y: &mut [&mut [A]],
    map: impl FnOnce(&[&[B]], &mut [&mut [B]]) -> Result<()>,
) -> Result<()> {
    let x: Vec<&[B]> = x.iter().map(|x| cast_slice(x)).collect();
    map(&x, &mut y.iter_mut().map(|y| cast_slice_mut(y)).collect::<Vec<_>>())
}
