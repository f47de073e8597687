//! Two register-tiled products on lists of real columns, with SIMD chosen at run time.
//!
//! A general matrix product packs its operands, which costs as much as the arithmetic when one of
//! them has a few columns. These read the columns where they lie. `benches/kernels.rs` compares.

mod combine;
mod dots;

use bytemuck::{Pod, pod_read_unaligned};
use combine::Combine;
use dots::Dots;
use pulp::{Arch, Simd};

/// The most narrow-side columns in one register tile.
const TILE: usize = 6;

/// `f32` or `f64`.
pub(super) trait Lane: Pod + Send + Sync + Into<f64> {
    type Vector<S: Simd>: Pod;
    fn splat<S: Simd>(self, simd: S) -> Self::Vector<S>;
    /// Loads what there is of a vector, and zeros.
    fn load_partial<S: Simd>(simd: S, from: &[Self]) -> Self::Vector<S>;
    fn add<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    fn mul_add<S: Simd>(
        simd: S,
        a: Self::Vector<S>,
        b: Self::Vector<S>,
        c: Self::Vector<S>,
    ) -> Self::Vector<S>;
    fn total<S: Simd>(simd: S, a: Self::Vector<S>) -> Self;

    /// `out[i·right.len() + j] = left[i] · right[j]`.
    fn dots(left: &[&[Self]], right: &[&[Self]], out: &mut [f64]);

    /// Sets column `j` of `out` to `Σₖ columns[k] · weights[k·width + j]`. The columns of `out` are
    /// `stride` apart, a whole number of 64-byte lines.
    fn combine(columns: &[&[Self]], weights: &[Self], out: &mut [Self], stride: usize);
}

macro_rules! lane {
    ($real:ty, $vector:ident, $splat:ident, $load:ident, $add:ident, $mul_add:ident, $total:ident) => {
        impl Lane for $real {
            type Vector<S: Simd> = S::$vector;
            #[inline(always)]
            fn splat<S: Simd>(self, simd: S) -> S::$vector {
                simd.$splat(self)
            }
            #[inline(always)]
            fn load_partial<S: Simd>(simd: S, from: &[Self]) -> S::$vector {
                simd.$load(from)
            }
            #[inline(always)]
            fn add<S: Simd>(simd: S, a: S::$vector, b: S::$vector) -> S::$vector {
                simd.$add(a, b)
            }
            #[inline(always)]
            fn mul_add<S: Simd>(
                simd: S,
                a: S::$vector,
                b: S::$vector,
                c: S::$vector,
            ) -> S::$vector {
                simd.$mul_add(a, b, c)
            }
            #[inline(always)]
            fn total<S: Simd>(simd: S, a: S::$vector) -> Self {
                simd.$total(a)
            }
            #[inline(never)]
            fn dots(left: &[&[Self]], right: &[&[Self]], out: &mut [f64]) {
                Arch::new().dispatch(Dots { left, right, out });
            }
            #[inline(never)]
            fn combine(columns: &[&[Self]], weights: &[Self], out: &mut [Self], stride: usize) {
                Arch::new().dispatch(Combine { columns, weights, out, stride });
            }
        }
    };
}
lane!(f32, f32s, splat_f32s, partial_load_f32s, add_f32s, mul_add_e_f32s, reduce_sum_f32s);
lane!(f64, f64s, splat_f64s, partial_load_f64s, add_f64s, mul_add_e_f64s, reduce_sum_f64s);

/// Cuts `0..width` into the fewest ranges of at most `most`, of nearly equal length.
#[inline(always)]
pub(super) fn even_ranges(
    width: usize,
    most: usize,
) -> impl Iterator<Item = std::ops::Range<usize>> {
    let count = width.div_ceil(most);
    (0..count).map(move |i| i * width / count..(i + 1) * width / count)
}

/// Evaluates `$body` with the constant `$name` set to `$width`, from 1 to 6.
macro_rules! with_width {
    ($name:ident = $width:expr, $body:expr) => {
        with_width!($name = $width, $body, 1 2 3 4 5 6)
    };
    ($name:ident = $width:expr, $body:expr, $($value:literal)*) => {
        match $width {
            $($value => {
                const $name: usize = $value;
                $body
            })*
            _ => unreachable!("tiles are 1 to 6 columns wide"),
        }
    };
}
pub(super) use with_width;

#[inline(always)]
const fn lanes<R: Lane, S: Simd>() -> usize {
    size_of::<R::Vector<S>>() / size_of::<R>()
}

#[inline(always)]
fn load<R: Lane, S: Simd>(from: &[R], at: usize) -> R::Vector<S> {
    pod_read_unaligned(bytemuck::cast_slice(&from[at..at + lanes::<R, S>()]))
}

/// Asks for the cache line at `address` to be brought near. Any address is harmless.
#[inline(always)]
pub(super) fn prefetch<R>(address: *const R) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
    let _ = address;
}

/// Where the column that is read `distance` columns after number `k` starts. Past the last column
/// comes the next panel of the first.
///
/// The kernels prefetch these while they multiply, so reading and arithmetic overlap.
#[inline(always)]
fn upcoming<R>(columns: &[&[R]], k: usize, distance: usize) -> *const R {
    match columns.get(k + distance) {
        Some(column) => column.as_ptr(),
        None => columns[(k + distance) % columns.len()].as_ptr_range().end,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Small integers, so that every order of summation gives the same answer.
    fn columns(count: usize, len: usize, salt: usize) -> Vec<Vec<f64>> {
        (0..count)
            .map(|j| (0..len).map(|i| ((i * 7 + j * 13 + salt) % 11) as f64 - 5.0).collect())
            .collect()
    }

    fn matches_the_definition<S: Simd>(simd: S) {
        for (len, m, width) in [(1, 1, 1), (37, 5, 7), (64, 19, 4), (75, 40, 27)] {
            let (a, b) = (columns(m, len, 1), columns(width, len, 2));
            let left: Vec<&[f64]> = a.iter().map(|c| &c[..]).collect();
            let right: Vec<&[f64]> = b.iter().map(|c| &c[..]).collect();
            let mut dots = vec![0.0; m * width];
            simd.vectorize(Dots { left: &left, right: &right, out: &mut dots });
            let mut out = vec![1.0; 80 * width];
            simd.vectorize(Combine { columns: &left, weights: &dots, out: &mut out, stride: 80 });
            for j in 0..width {
                for k in 0..m {
                    assert_eq!(
                        dots[k * width + j],
                        (0..len).map(|i| a[k][i] * b[j][i]).sum::<f64>()
                    );
                }
                for i in 0..len {
                    assert_eq!(
                        out[80 * j + i],
                        (0..m).map(|k| a[k][i] * dots[k * width + j]).sum::<f64>()
                    );
                }
            }
        }
    }

    #[test]
    fn every_instruction_set_matches_the_definition() {
        matches_the_definition(pulp::Scalar::new());
        #[cfg(target_arch = "x86_64")]
        {
            pulp::x86::V3::try_new().into_iter().for_each(matches_the_definition);
            pulp::x86::V4::try_new().into_iter().for_each(matches_the_definition);
        }
    }
}
