//! The discrete Fourier transform, by RustFFT.

use num_complex::Complex64 as C64;
use rustfft::FftPlannerScalar;

/// Remembers the plans of the lengths that it has met.
pub(crate) struct Fourier(FftPlannerScalar<f64>);

impl Fourier {
    pub(crate) fn new() -> Self {
        Self(FftPlannerScalar::new())
    }

    /// `xⱼ ← Σₜ xₜ exp(2πi jt/len)`, for each run of `len` entries.
    pub(crate) fn transform(&mut self, x: &mut [C64], len: usize) {
        if !x.is_empty() {
            self.0.plan_fft_inverse(len).process(x);
        }
    }
}
