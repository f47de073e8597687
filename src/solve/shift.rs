//! The types that a shift may have.

use num_complex::Complex;

use super::Routines;
use crate::compiled::Compiled;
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
