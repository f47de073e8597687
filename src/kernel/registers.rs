//! The state of the vector registers.

/// Marks the upper halves of this thread's AVX registers as unused.
///
/// faer's x86 product kernels return without doing so. Until it is done, some Intel processors
/// stall at every change between SSE code, which Rust emits by default, and AVX code such as the C
/// library's `memcpy`. That makes formatting numbers several times slower.
#[inline]
pub(crate) fn clear_upper_halves() {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    if let Some(simd) = pulp::x86::V3::try_new() {
        simd.avx._mm256_zeroupper();
    }
}
