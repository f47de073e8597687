//! The integration tests, as one binary because linking is slow.

/// Runs a function that is generic in the scalar as four tests.
macro_rules! for_all_scalars {
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            use plusrank::num_complex::Complex;
            #[test]
            fn real_single() { super::$test::<f32>() }
            #[test]
            fn real_double() { super::$test::<f64>() }
            #[test]
            fn complex_single() { super::$test::<Complex<f32>>() }
            #[test]
            fn complex_double() { super::$test::<Complex<f64>>() }
        }
    )*};
}

mod api;
mod bad_input;
mod border;
mod bounds;
mod cayley;
mod direct;
mod eigenvalues;
mod eigenvalues_forms;
#[cfg(feature = "cli")]
mod eigenvalues_program;
mod eigs;
#[cfg(feature = "cli")]
mod eigs_program;
mod files;
#[cfg(feature = "formats")]
mod formats;
mod gallery;
#[cfg(any(feature = "faer", feature = "nalgebra-sparse", feature = "ndarray"))]
mod interop;
mod layers;
mod live_rows;
mod matrix_market;
mod nearest;
mod operators;
#[cfg(all(feature = "cli", unix))]
mod output;
#[cfg(feature = "cli")]
mod plot;
mod polyeig;
#[cfg(feature = "cli")]
mod program;
mod released;
mod roots;
mod seams;
mod solve;
mod sparse;
mod split;
mod survey;
mod truth;
mod workspace;
