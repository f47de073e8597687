//! Two register-tiled products on lists of real columns, with SIMD chosen at run time.
//!
//! A general matrix product packs its operands, which costs as much as the arithmetic when one of
//! them has a few columns. These read the columns where they lie. `benches/kernels.rs` compares.

use bytemuck::{Pod, Zeroable, pod_read_unaligned};
use pulp::{Arch, Simd, WithSimd};

/// The most narrow-side columns in one register tile.
const TILE: usize = 6;
/// Columns read side by side. The hardware prefetcher follows no more streams than this.
const STREAMS: usize = 16;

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

struct Dots<'a, R> {
    left: &'a [&'a [R]],
    right: &'a [&'a [R]],
    out: &'a mut [f64],
}

impl<R: Lane> WithSimd for Dots<'_, R> {
    type Output = ();
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if S::REGISTER_COUNT >= 32 { self.run::<S, 4>(simd) } else { self.run::<S, 2>(simd) }
    }
}

impl<R: Lane> Dots<'_, R> {
    #[inline(always)]
    fn run<S: Simd, const M: usize>(self, simd: S) {
        let width = self.right.len();
        let share = M.div_ceil(width.div_ceil(TILE));
        for (group, (left, out)) in
            self.left.chunks(M).zip(self.out.chunks_mut(M * width)).enumerate()
        {
            let next: [_; M] =
                std::array::from_fn(|i| upcoming(self.left, group * M + i.min(left.len() - 1), M));
            let mut shares = next.chunks(share);
            for tile in even_ranges(width, TILE) {
                let (right, out) = (&self.right[tile.clone()], &mut out[tile.start..]);
                let next = shares.next().unwrap_or_default();
                with_width!(N = tile.len(), {
                    let totals = dots_tile::<R, S, M, N>(simd, left, right, next);
                    for (out, totals) in out.chunks_mut(width).zip(&totals[..left.len()]) {
                        out[..N].copy_from_slice(totals);
                    }
                });
            }
        }
    }
}

/// Up to `M × N` dot products, each summed in a register. Prefetches the columns `next`.
#[inline(always)]
fn dots_tile<R: Lane, S: Simd, const M: usize, const N: usize>(
    simd: S,
    left: &[&[R]],
    right: &[&[R]],
    next: &[*const R],
) -> [[f64; N]; M] {
    let (len, step) = (right[0].len(), lanes::<R, S>());
    let (mut a, mut b): ([&[R]; M], [&[R]; N]) = ([&[]; M], [&[]; N]);
    for i in 0..M {
        // A short tile repeats its last column.
        a[i] = &left[i.min(left.len() - 1)][..len];
    }
    for j in 0..N {
        b[j] = &right[j][..len];
    }
    let mut sums = [[R::Vector::<S>::zeroed(); N]; M];
    let mut x = [R::Vector::<S>::zeroed(); M];
    macro_rules! accumulate {
        (|$column:ident| $load:expr) => {
            for (x, $column) in x.iter_mut().zip(a) {
                *x = $load;
            }
            for (j, $column) in b.into_iter().enumerate() {
                let y = $load;
                for i in 0..M {
                    sums[i][j] = R::mul_add(simd, x[i], y, sums[i][j]);
                }
            }
        };
    }
    let mut at = 0;
    while at + step <= len {
        for i in 0..M {
            if let Some(next) = next.get(i) {
                prefetch(next.wrapping_add(at));
            }
        }
        accumulate!(|column| load::<R, S>(column, at));
        at += step;
    }
    if at < len {
        accumulate!(|column| R::load_partial(simd, &column[at..]));
    }
    let mut totals = [[0.0; N]; M];
    for i in 0..M {
        for j in 0..N {
            totals[i][j] = R::total(simd, sums[i][j]).into();
        }
    }
    totals
}

struct Combine<'a, R> {
    columns: &'a [&'a [R]],
    weights: &'a [R],
    out: &'a mut [R],
    stride: usize,
}

impl<R: Lane> WithSimd for Combine<'_, R> {
    type Output = ();
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if S::REGISTER_COUNT >= 32 { self.run::<S, 4>(simd) } else { self.run::<S, 2>(simd) }
    }
}

/// A column with the address to prefetch while reading it.
type Stream<'a, R> = (&'a [R], *const R);

impl<R: Lane> Combine<'_, R> {
    #[inline(always)]
    fn run<S: Simd, const M: usize>(self, simd: S) {
        let (width, stride, step) = (self.out.len() / self.stride, self.stride, lanes::<R, S>());
        if self.columns.is_empty() {
            return self.out.fill(R::zeroed());
        }
        let tiles: Vec<_> = even_ranges(width, TILE).collect();
        let share = M.div_ceil(tiles.len());
        // Once arithmetic outweighs the reads, longer sums save traffic to `out`.
        let depth = if width > 2 * TILE { 2 * STREAMS } else { STREAMS };
        let mut streams: Vec<Stream<'_, R>> = Vec::with_capacity(depth);
        for group in even_ranges(self.columns.len(), depth) {
            let weights = &self.weights[group.start * width..group.end * width];
            let first = group.start == 0;
            streams.clear();
            streams.extend(
                group.clone().map(|k| (self.columns[k], upcoming(self.columns, k, group.len()))),
            );
            let (len, mut at) = (streams[0].0.len(), 0);
            while at < len {
                let whole = at + M * step <= len;
                for (number, tile) in tiles.iter().enumerate() {
                    let (weights, out) =
                        (&weights[tile.start..], &mut self.out[tile.start * stride + at..]);
                    // Each tile prefetches a few of the M vectors.
                    let fetch =
                        (at + number * share * step, share.min(M.saturating_sub(number * share)));
                    with_width!(N = tile.len(), {
                        if whole {
                            let sums = combine_tile::<R, S, M, N>(
                                simd, &streams, at, weights, width, fetch,
                            );
                            add_tile::<R, S, M, N>(simd, sums, out, stride, first);
                        } else {
                            let sums = combine_tile::<R, S, 1, N>(
                                simd,
                                &streams,
                                at,
                                weights,
                                width,
                                (0, 0),
                            );
                            add_tile::<R, S, 1, N>(simd, sums, out, stride, first);
                        }
                    });
                }
                at += if whole { M * step } else { step };
            }
        }
    }
}

/// `M` vectors of rows, from `at`, of `N` combinations. With `M = 1` the vector may be partial.
#[inline(always)]
fn combine_tile<R: Lane, S: Simd, const M: usize, const N: usize>(
    simd: S,
    streams: &[Stream<'_, R>],
    at: usize,
    weights: &[R],
    width: usize,
    (fetch_from, fetch_count): (usize, usize),
) -> [[R::Vector<S>; M]; N] {
    let step = lanes::<R, S>();
    let mut sums = [[R::Vector::<S>::zeroed(); M]; N];
    let mut x = [R::Vector::<S>::zeroed(); M];
    for ((column, next), weights) in streams.iter().zip(weights.chunks(width)) {
        if M == 1 {
            x[0] = R::load_partial(simd, &column[at..]);
        } else {
            let rows = &column[at..at + M * step];
            for (i, x) in x.iter_mut().enumerate() {
                *x = load::<R, S>(rows, i * step);
                if i < fetch_count {
                    prefetch(next.wrapping_add(fetch_from + i * step));
                }
            }
        }
        for (sums, weight) in sums.iter_mut().zip(&weights[..N]) {
            let weight = weight.splat(simd);
            for i in 0..M {
                sums[i] = R::mul_add(simd, x[i], weight, sums[i]);
            }
        }
    }
    sums
}

/// Adds a tile of sums to `out`, or writes it there if it is the `first`.
#[inline(always)]
fn add_tile<R: Lane, S: Simd, const M: usize, const N: usize>(
    simd: S,
    sums: [[R::Vector<S>; M]; N],
    out: &mut [R],
    stride: usize,
    first: bool,
) {
    let step = lanes::<R, S>();
    for (j, sums) in sums.into_iter().enumerate() {
        let out = &mut out[j * stride..j * stride + M * step];
        for (i, sum) in sums.into_iter().enumerate() {
            let total = if first { sum } else { R::add(simd, load::<R, S>(out, i * step), sum) };
            out[i * step..(i + 1) * step].copy_from_slice(bytemuck::cast_slice(&[total]));
        }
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
