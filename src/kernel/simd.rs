//! The instruction set, chosen at run time.

use std::sync::OnceLock;

use pulp::{Arch, Scalar128b, Simd, WithSimd};

/// The best that the processor has, or at most what `PLUSRANK_SIMD` names: `avx2` or `none`. That
/// lets the narrower kernels be measured and tuned on any machine.
pub(crate) fn arch() -> Arch {
    static CHOSEN: OnceLock<Arch> = OnceLock::new();
    *CHOSEN.get_or_init(|| match std::env::var("PLUSRANK_SIMD").as_deref() {
        Ok("none") => Arch::Scalar,
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        Ok("avx2") => pulp::x86::V3::try_new().map_or(Arch::Scalar, Arch::V3),
        _ => Arch::new(),
    })
}

/// Runs `kernel` on vectors that hold at least one complex number.
#[inline(always)]
pub(super) fn dispatch<K: WithSimd>(kernel: K) -> K::Output {
    match arch() {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        Arch::V4(simd) => Simd::vectorize(simd, kernel),
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        Arch::V3(simd) => Simd::vectorize(simd, kernel),
        #[cfg(target_arch = "aarch64")]
        Arch::Neon(simd) => Simd::vectorize(simd, kernel),
        _ => Scalar128b.vectorize(kernel),
    }
}

/// Calls a test with the given plain instruction set, and with each wider one that the processor has.
#[cfg(test)]
macro_rules! on_every_set {
    ($plain:expr, $test:ident) => {
        $test($plain);
        #[cfg(target_arch = "x86_64")]
        {
            pulp::x86::V3::try_new().into_iter().for_each($test);
            pulp::x86::V4::try_new().into_iter().for_each($test);
        }
    };
}
#[cfg(test)]
pub(super) use on_every_set;
