//! Register-tiled products on lists of columns, with SIMD chosen at run time.
//!
//! A general matrix product packs its operands, which costs as much as the arithmetic when one of
//! them has a few columns. These read the columns where they lie. `benches/kernels.rs` compares.

mod combine;
mod dots;
mod stencil;

use bytemuck::{Pod, pod_read_unaligned};
use combine::Combine;
pub(super) use combine::WIDE;
use dots::Dots;
use num_complex::Complex;
use pulp::Simd;
use stencil::Stencil;
pub(super) use stencil::{CONSTANT_BYTES, Diagonals};

use super::simd::dispatch;

/// `f32` or `f64`.
pub(super) trait Lane: Pod + Send + Sync + Into<f64> {
    type Vector<S: Simd>: Pod;
    const PLUS_MINUS: [Self; 2];
    fn splat_pair<S: Simd>(simd: S, pair: [Self; 2]) -> Self::Vector<S>;
    fn swap_pairs<S: Simd>(simd: S, a: Self::Vector<S>) -> Self::Vector<S>;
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
    fn complex_mul_add<S: Simd>(
        simd: S,
        a: Self::Vector<S>,
        b: Self::Vector<S>,
        c: Self::Vector<S>,
    ) -> Self::Vector<S>;
    /// Stores what there is room for of a vector.
    fn store_partial<S: Simd>(simd: S, to: &mut [Self], a: Self::Vector<S>);
    fn total<S: Simd>(simd: S, a: Self::Vector<S>) -> Self;

    /// [`Stencil`] on real or `complex` columns.
    fn stencil<'a>(
        complex: bool,
        diagonals: Diagonals<'_, Self>,
        columns: &mut dyn Iterator<Item = (&'a [Self], &'a mut [Self])>,
        add: bool,
    );

    /// [`Dots`] on real or `complex` columns.
    fn dots(complex: bool, sides: [&[&[Self]]; 2], conjugate: bool, out: &mut [f64]);

    /// [`Combine`] on real or `complex` columns.
    fn combine(
        complex: bool,
        columns: &[&[Self]],
        weights: &[Self],
        out: &mut [&mut [Self]],
        add: bool,
    );
}

macro_rules! lane {
    ($real:ty, $vector:ident, $splat:ident, $load:ident, $add:ident, $mul_add:ident, $total:ident, $splat_pair:ident, $swap:ident, $complex_mul_add:ident, $store:ident) => {
        impl Lane for $real {
            type Vector<S: Simd> = S::$vector;
            const PLUS_MINUS: [Self; 2] = [1.0, -1.0];
            #[inline(always)]
            fn splat_pair<S: Simd>(simd: S, [re, im]: [Self; 2]) -> S::$vector {
                bytemuck::cast(simd.$splat_pair(Complex::new(re, im)))
            }
            #[inline(always)]
            fn swap_pairs<S: Simd>(simd: S, a: S::$vector) -> S::$vector {
                bytemuck::cast(simd.$swap(bytemuck::cast(a)))
            }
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
            #[inline(always)]
            fn complex_mul_add<S: Simd>(
                simd: S,
                a: S::$vector,
                b: S::$vector,
                c: S::$vector,
            ) -> S::$vector {
                use bytemuck::cast;
                cast(simd.$complex_mul_add(cast(a), cast(b), cast(c)))
            }
            #[inline(always)]
            fn store_partial<S: Simd>(simd: S, to: &mut [Self], a: S::$vector) {
                simd.$store(to, a);
            }
            #[inline(never)]
            fn stencil<'a>(
                complex: bool,
                diagonals: Diagonals<'_, Self>,
                columns: &mut dyn Iterator<Item = (&'a [Self], &'a mut [Self])>,
                add: bool,
            ) {
                match complex {
                    true => dispatch(Stencil::<_, 2> { diagonals, columns, add }),
                    false => dispatch(Stencil::<_, 1> { diagonals, columns, add }),
                }
            }
            #[inline(never)]
            fn dots(
                complex: bool,
                [left, right]: [&[&[Self]]; 2],
                conjugate: bool,
                out: &mut [f64],
            ) {
                match complex {
                    true => dispatch(Dots::<_, 2> { left, right, conjugate, out }),
                    false => dispatch(Dots::<_, 1> { left, right, conjugate, out }),
                }
            }
            #[inline(never)]
            fn combine(
                complex: bool,
                columns: &[&[Self]],
                weights: &[Self],
                out: &mut [&mut [Self]],
                add: bool,
            ) {
                match complex {
                    true => dispatch(Combine::<_, 2> { columns, weights, out, add }),
                    false => dispatch(Combine::<_, 1> { columns, weights, out, add }),
                }
            }
        }
    };
}
lane!(
    f32,
    f32s,
    splat_f32s,
    partial_load_f32s,
    add_f32s,
    mul_add_e_f32s,
    reduce_sum_f32s,
    splat_c32s,
    swap_re_im_c32s,
    mul_add_e_c32s,
    partial_store_f32s
);
lane!(
    f64,
    f64s,
    splat_f64s,
    partial_load_f64s,
    add_f64s,
    mul_add_e_f64s,
    reduce_sum_f64s,
    splat_c64s,
    swap_re_im_c64s,
    mul_add_e_c64s,
    partial_store_f64s
);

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

    fn check<S: Simd, const PARTS: usize>(simd: S) {
        let number = |x: &[f64], i: usize| {
            Complex::new(x[PARTS * i], (PARTS - 1) as f64 * x[PARTS * i + PARTS - 1])
        };
        for (len, m, width, conjugate) in
            [(1, 1, 1, true), (37, 5, 7, false), (64, 19, 4, true), (601, 40, 27, true)]
        {
            let (a, b) = (columns(m, PARTS * len, 1), columns(width, PARTS * len, 2));
            let left: Vec<&[f64]> = a.iter().map(|c| &c[..]).collect();
            let right: Vec<&[f64]> = b.iter().map(|c| &c[..]).collect();
            let mut dots = vec![0.0; PARTS * m * width];
            simd.vectorize(Dots::<_, PARTS> {
                left: &left,
                right: &right,
                conjugate,
                out: &mut dots,
            });
            let spread = |z: &[f64]| {
                [z[0], z[0], -z[PARTS - 1], z[PARTS - 1]].into_iter().take(PARTS * PARTS)
            };
            let weights: Vec<_> = dots.chunks(PARTS).flat_map(spread).collect();
            let mut sums = vec![vec![1.0; PARTS * len]; width];
            let out = &mut sums.iter_mut().map(|c| &mut c[..]).collect::<Vec<_>>();
            simd.vectorize(Combine::<_, PARTS> {
                columns: &left,
                weights: &weights,
                out,
                add: false,
            });
            for j in 0..width {
                for (k, a) in a.iter().enumerate() {
                    let entry = |i| if conjugate { number(a, i).conj() } else { number(a, i) };
                    let sum: Complex<f64> = (0..len).map(|i| entry(i) * number(&b[j], i)).sum();
                    assert_eq!(number(&dots, k * width + j), sum);
                }
                for i in 0..len {
                    let sum: Complex<f64> =
                        (0..m).map(|k| number(&a[k], i) * number(&dots, k * width + j)).sum();
                    assert_eq!(number(&sums[j], i), sum);
                }
            }
        }
    }

    fn matches_the_definition<S: Simd>(simd: S) {
        check::<S, 1>(simd);
        check::<S, 2>(simd);
    }

    #[test]
    fn every_instruction_set_matches_the_definition() {
        crate::kernel::simd::on_every_set!(pulp::Scalar128b, matches_the_definition);
    }
}
