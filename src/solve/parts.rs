//! Complex vectors for a real operator, which sees their real and imaginary parts.

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex;

use super::Routines;
use crate::compiled::Compiled;
use crate::error::Result;
use crate::kernel::{memory, tall};
use crate::scalar::Scalar;

/// The type of a shift for an operator over `T`: `T` itself, or `Complex<T>` if `T` is real.
///
/// The vectors of the inverse have the type of the shift. The trait is sealed.
pub trait Shift<T: Scalar>: Scalar + sealed::Over<T> {}

impl<T: Scalar, Z: Scalar + sealed::Over<T>> Shift<T> for Z {}

mod sealed {
    pub trait Over<T: crate::scalar::Scalar>: Sized {
        fn compiled_shifted_solver() -> super::Routines<T, Self>;
    }
}

impl<T: Scalar> sealed::Over<T> for T {
    fn compiled_shifted_solver() -> Routines<T, T> {
        T::compiled_solver()
    }
}

impl sealed::Over<f32> for Complex<f32> {
    fn compiled_shifted_solver() -> Routines<f32, Self> {
        f32::compiled_complex_solver()
    }
}

impl sealed::Over<f64> for Complex<f64> {
    fn compiled_shifted_solver() -> Routines<f64, Self> {
        f64::compiled_complex_solver()
    }
}

/// The parts of type `T` in a `Z`: 2 if only `Z` is complex, and otherwise 1.
pub(super) fn count<T: Scalar, Z: Scalar>() -> usize {
    Z::PARTS / T::PARTS
}

/// One of the parts of each entry.
pub(super) fn part<T: Scalar, Z: Scalar>(column: &[Z], which: usize) -> impl Iterator<Item = T> {
    cast_slice::<Z, T>(column).iter().skip(which).step_by(count::<T, Z>()).copied()
}

/// Sets `y = F x`, where `map` applies the linear F to blocks of `T`.
pub(super) fn apply<T: Scalar, Z: Scalar>(
    x: &[&[Z]],
    y: &mut [&mut [Z]],
    map: impl FnOnce(&[&[T]], &mut [&mut [T]]) -> Result<()>,
) -> Result<()> {
    if count::<T, Z>() == 1 || x.is_empty() {
        let x: Vec<&[T]> = x.iter().map(|x| cast_slice(x)).collect();
        let mut y: Vec<&mut [T]> = y.iter_mut().map(|y| cast_slice_mut(y)).collect();
        return map(&x, &mut y);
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
