//! Complex arithmetic with one number in each SIMD lane.

use bytemuck::Zeroable;
use num_complex::Complex64 as C64;
use pulp::Simd;

/// The real and imaginary parts of a complex number in each lane.
pub(crate) type Pair<S> = [<S as Simd>::f64s; 2];
/// A function of z, and its negated derivative.
pub(crate) type Jet<S> = [Pair<S>; 2];

#[inline(always)]
pub(crate) fn times<S: Simd>(simd: S, a: Pair<S>, b: Pair<S>) -> Pair<S> {
    [
        simd.negate_mul_add_e_f64s(a[1], b[1], simd.mul_f64s(a[0], b[0])),
        simd.mul_add_e_f64s(a[1], b[0], simd.mul_f64s(a[0], b[1])),
    ]
}

/// `sum + a b`.
#[inline(always)]
pub(crate) fn plus_times<S: Simd>(simd: S, sum: Pair<S>, a: Pair<S>, b: Pair<S>) -> Pair<S> {
    [
        simd.negate_mul_add_e_f64s(a[1], b[1], simd.mul_add_e_f64s(a[0], b[0], sum[0])),
        simd.mul_add_e_f64s(a[1], b[0], simd.mul_add_e_f64s(a[0], b[1], sum[1])),
    ]
}

#[inline(always)]
pub(crate) fn plus<S: Simd>(simd: S, a: Pair<S>, b: Pair<S>) -> Pair<S> {
    [simd.add_f64s(a[0], b[0]), simd.add_f64s(a[1], b[1])]
}

#[inline(always)]
pub(crate) fn scaled<S: Simd>(simd: S, a: Pair<S>, factor: S::f64s) -> Pair<S> {
    [simd.mul_f64s(a[0], factor), simd.mul_f64s(a[1], factor)]
}

#[inline(always)]
pub(crate) fn splat<S: Simd>(simd: S, z: C64) -> Pair<S> {
    [simd.splat_f64s(z.re), simd.splat_f64s(z.im)]
}

/// `matrix[e] += Σₜ functions[t] · coefficients[t · stride + e]`.
#[inline(always)]
pub(crate) fn multiply_out<S: Simd>(
    simd: S,
    matrix: &mut [Jet<S>],
    functions: &[Jet<S>],
    coefficients: &[C64],
    stride: usize,
) {
    // A tile's sums take four registers an entry, and should fill half of the registers.
    let done = if S::REGISTER_COUNT >= 32 {
        tiles::<S, 4>(simd, matrix, 0, functions, coefficients, stride)
    } else {
        tiles::<S, 2>(simd, matrix, 0, functions, coefficients, stride)
    };
    tiles::<S, 1>(simd, matrix, done, functions, coefficients, stride);
}

/// Does whole tiles of entries from `first` on, and returns where they end.
#[inline(always)]
fn tiles<S: Simd, const WIDTH: usize>(
    simd: S,
    matrix: &mut [Jet<S>],
    mut first: usize,
    functions: &[Jet<S>],
    coefficients: &[C64],
    stride: usize,
) -> usize {
    while first + WIDTH <= matrix.len() {
        let (mut sums, mut rest) = ([Jet::<S>::zeroed(); WIDTH], &coefficients[first..]);
        for function in functions {
            let Some(row) = rest.first_chunk::<WIDTH>() else { break };
            for (sum, &coefficient) in sums.iter_mut().zip(row) {
                let coefficient = splat(simd, coefficient);
                sum[0] = plus_times(simd, sum[0], function[0], coefficient);
                sum[1] = plus_times(simd, sum[1], function[1], coefficient);
            }
            let Some(later) = rest.get(stride..) else { break };
            rest = later;
        }
        for (entry, sum) in matrix[first..first + WIDTH].iter_mut().zip(sums) {
            *entry = [plus(simd, entry[0], sum[0]), plus(simd, entry[1], sum[1])];
        }
        first += WIDTH;
    }
    first
}

/// `|x|`. pulp's own leaves a call in the loop, around which every register is spilled.
#[inline(always)]
pub(in crate::kernel) fn abs<S: Simd>(simd: S, x: S::f64s) -> S::f64s {
    simd.and_f64s(x, simd.splat_f64s(f64::from_bits(u64::MAX >> 1)))
}
