//! The discrete Fourier transform `xⱼ ← Σₜ xₜ exp(2πi jt/len)`, by RustFFT.

use std::sync::Arc;

use num_complex::Complex64 as C64;
use rustfft::{Fft, FftPlannerScalar};

use crate::error::Result;
use crate::kernel::memory;

/// Remembers the plans of the lengths that it has met.
pub(crate) struct Fourier(FftPlannerScalar<f64>);

/// The transform of one length, which threads can share.
pub(crate) struct Plan(Arc<dyn Fft<f64>>);

impl Fourier {
    pub(crate) fn new() -> Self {
        Self(FftPlannerScalar::new())
    }

    pub(crate) fn plan(&mut self, len: usize) -> Plan {
        Plan(self.0.plan_fft_inverse(len))
    }

    /// Transforms each run of `len` entries.
    pub(crate) fn transform(&mut self, x: &mut [C64], len: usize) {
        if !x.is_empty() {
            self.plan(len).0.process(x);
        }
    }
}

impl Plan {
    pub(crate) fn transform(&self, x: &mut [C64]) -> Result<()> {
        self.0.process_with_scratch(x, &mut memory::zeroed(self.0.get_inplace_scratch_len())?);
        Ok(())
    }
}
