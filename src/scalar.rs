//! The four scalar types.

use num_complex::Complex;

/// One of `f32`, `f64`, `Complex<f32>` and `Complex<f64>`. The trait is sealed.
///
/// Vectors and factors have this type. Tolerances, deviations and bounds are always `f64`.
pub trait Scalar: nalgebra::ComplexField + sealed::Element + crate::compiled::Compiled {}

pub(crate) mod sealed {
    use crate::scalar::Scalar;

    /// What the crate needs of a scalar beyond field arithmetic.
    pub trait Element: Copy + Default + bytemuck::Pod {
        /// The double-precision type of the same field. Small projected problems are solved in it.
        type Wide: Scalar<Wide = Self::Wide>;
        /// The complex type of the same precision.
        type Complex: Scalar<Complex = Self::Complex>;
        /// Real numbers in one scalar: 1 or 2.
        const PARTS: usize;
        /// Whether there is an imaginary part.
        const IS_COMPLEX: bool = Self::PARTS == 2;
        /// Whether the parts are `f64`.
        const IS_DOUBLE: bool = size_of::<Self>() == 8 * Self::PARTS;
        /// The distance from 1 to the next number.
        const EPSILON: f64 = if Self::IS_DOUBLE { f64::EPSILON } else { f32::EPSILON as f64 };

        /// Rounds `re + i im` to this type. A real type ignores `im`.
        fn from_parts(re: f64, im: f64) -> Self;
        /// The real and the imaginary part.
        fn parts(self) -> (f64, f64);
        /// Multiplies by a real number, in this type's precision.
        fn times(self, factor: f64) -> Self;

        /// Rounds a real number to this type.
        #[inline(always)]
        fn of(re: f64) -> Self {
            Self::from_parts(re, 0.0)
        }
        /// Converts to another scalar type. A real one drops the imaginary part.
        #[inline(always)]
        fn cast<U: Element>(self) -> U {
            let (re, im) = self.parts();
            U::from_parts(re, im)
        }
        /// The modulus, free of overflow.
        #[inline(always)]
        fn magnitude(self) -> f64 {
            let (re, im) = self.parts();
            if Self::IS_COMPLEX { re.hypot(im) } else { re.abs() }
        }
        /// The squared modulus.
        #[inline(always)]
        fn squared(self) -> f64 {
            let (re, im) = self.parts();
            if Self::IS_COMPLEX { re * re + im * im } else { re * re }
        }
    }
}

macro_rules! scalars {
    ($($real:ty),*) => {$(
        impl Scalar for $real {}
        impl sealed::Element for $real {
            type Wide = f64;
            type Complex = Complex<$real>;
            const PARTS: usize = 1;
            #[inline(always)]
            fn from_parts(re: f64, _: f64) -> Self {
                re as $real
            }
            #[inline(always)]
            fn parts(self) -> (f64, f64) {
                (self.into(), 0.0)
            }
            #[inline(always)]
            fn times(self, factor: f64) -> Self {
                self * factor as $real
            }
        }

        impl Scalar for Complex<$real> {}
        impl sealed::Element for Complex<$real> {
            type Wide = Complex<f64>;
            type Complex = Self;
            const PARTS: usize = 2;
            #[inline(always)]
            fn from_parts(re: f64, im: f64) -> Self {
                Self::new(re as $real, im as $real)
            }
            #[inline(always)]
            fn parts(self) -> (f64, f64) {
                (self.re.into(), self.im.into())
            }
            #[inline(always)]
            fn times(self, factor: f64) -> Self {
                self * factor as $real
            }
        }
    )*};
}
scalars!(f32, f64);
