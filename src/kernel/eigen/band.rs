//! Gaussian elimination with partial pivoting on a band `A − z`, with one z in each SIMD lane.
//!
//! Each lane picks its own pivots. Only a window of rows is held, so the determinant takes no memory.

use std::ops::Range;

use bytemuck::Zeroable;
use num_complex::Complex64 as C64;
use pulp::{Simd, WithSimd};

use super::lanes::{Pair, plus, plus_times, scaled, splat, times};
use crate::kernel::roots::number::{complex_at, load, modulus, real_at, select, squared};
use crate::kernel::simd;

/// It stands in for a pivot that vanishes. Far under any rounding error of entries near 1.
const LEAST_PIVOT: f64 = f64::EPSILON * f64::EPSILON;

/// Row i holds the columns from `i − lower` to `i + upper`. The entries are at most about 1.
pub(crate) struct Band {
    lower: usize,
    /// `lower + upper + 1`.
    width: usize,
    entries: Vec<C64>,
}

/// What a solve from each side shows at a point z: `x = (A − z)⁻¹r` and `y = (A − z)⁻ᵀr`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Solutions {
    pub(crate) lengths: [f64; 2],
    /// `yᵀx`.
    pub(crate) overlap: C64,
}

impl Band {
    pub(crate) fn new(
        n: usize,
        [lower, upper]: [usize; 2],
        given: &mut dyn Iterator<Item = (usize, usize, C64)>,
    ) -> Self {
        let width = lower + upper + 1;
        let mut entries = vec![C64::ZERO; n * width];
        given.for_each(|(i, j, entry)| entries[i * width + lower + j - i] = entry);
        Self { lower, width, entries }
    }

    pub(crate) fn order(&self) -> usize {
        self.entries.len() / self.width
    }

    pub(crate) fn diagonal(&self, i: usize) -> C64 {
        self.entries[i * self.width + self.lower]
    }

    /// The bytes that [`solve`] takes for each thread.
    pub(crate) fn scratch(n: usize, width: usize) -> usize {
        /// The lanes of the widest instruction set.
        const LANES: usize = 8;
        n * (width + 2) * LANES * size_of::<C64>()
    }
}

/// The logarithmic derivative of `det(A − z)` at each point, for the rows and columns in `range`.
#[inline(never)]
pub(crate) fn slopes(band: &Band, range: Range<usize>, points: &[C64]) -> Vec<C64> {
    simd::arch().dispatch(Slopes { band, range, points })
}

/// `bands` are A and its transpose.
#[inline(never)]
pub(crate) fn solve(bands: [&Band; 2], right_side: &[C64], points: &[C64]) -> Vec<Solutions> {
    simd::arch().dispatch(Solve { bands, right_side, points })
}

struct Slopes<'a> {
    band: &'a Band,
    range: Range<usize>,
    points: &'a [C64],
}

impl WithSimd for Slopes<'_> {
    type Output = Vec<C64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<C64> {
        // The loops of a five-diagonal band are so short that they gain from being unrolled.
        match [self.band.lower, self.band.width] {
            [2, 5] => self.run(simd, [2, 5]),
            shape => self.run(simd, shape),
        }
    }
}

impl Slopes<'_> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S, [lower, width]: [usize; 2]) -> Vec<C64> {
        let Self { band, range, points } = self;
        let mut slopes = Vec::with_capacity(points.len());
        // A row holds its entries, and then their derivatives.
        let mut window = Window::new(simd, band, [lower, width], range.clone(), 2 * width);
        for first in (0..points.len()).step_by(S::F64_LANES) {
            let (z, mut sum) = (load::<S>(points, first), Pair::<S>::zeroed());
            for i in 0..lower {
                window.enter::<true>(i, range.start + i, range.start, z);
            }
            for i in range.clone() {
                window.enter::<true>(lower, i + lower, i, z);
                let inverse = window.pivot();
                let (pivot, pivot_slopes) = window.pivot[..2 * width].split_at(width);
                let ratio = times(simd, pivot_slopes[0], inverse);
                let minus = [negated(simd, inverse), negated(simd, ratio)];
                sum = plus(simd, sum, ratio);
                for row in window.rows[..lower * 2 * width].chunks_exact_mut(2 * width) {
                    let (row, row_slopes) = row.split_at_mut(width);
                    let factor = times(simd, row[0], minus[0]);
                    let slope =
                        plus_times(simd, times(simd, row_slopes[0], minus[0]), factor, minus[1]);
                    for j in 1..width {
                        row[j - 1] = plus_times(simd, row[j], factor, pivot[j]);
                        let moved = plus_times(simd, row_slopes[j], factor, pivot_slopes[j]);
                        row_slopes[j - 1] = plus_times(simd, moved, slope, pivot[j]);
                    }
                    (row[width - 1], row_slopes[width - 1]) = Zeroable::zeroed();
                }
            }
            let lanes = 0..S::F64_LANES.min(points.len() - first);
            slopes.extend(lanes.map(|lane| complex_at::<S>(&sum, lane)));
        }
        slopes
    }
}

struct Solve<'a> {
    bands: [&'a Band; 2],
    right_side: &'a [C64],
    points: &'a [C64],
}

impl WithSimd for Solve<'_> {
    type Output = Vec<Solutions>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<Solutions> {
        let Self { bands, right_side, points } = self;
        let (n, width) = (right_side.len(), bands[0].width);
        let (mut upper, mut found) = (Vec::with_capacity(n * width), Vec::new());
        let mut solutions = [(); 2].map(|()| vec![Pair::<S>::zeroed(); n + width]);
        for first in (0..points.len()).step_by(S::F64_LANES) {
            for (band, x) in bands.into_iter().zip(&mut solutions) {
                let z = load::<S>(points, first);
                match [band.lower, width] {
                    [2, 5] => solve_one(simd, band, [2, 5], z, right_side, &mut upper, x),
                    shape => solve_one(simd, band, shape, z, right_side, &mut upper, x),
                }
            }
            let (mut squares, mut overlap) = ([S::f64s::zeroed(); 2], Pair::<S>::zeroed());
            for (&x, &y) in solutions[0].iter().zip(&solutions[1]) {
                squares[0] = simd.add_f64s(squares[0], squared(simd, x));
                squares[1] = simd.add_f64s(squares[1], squared(simd, y));
                overlap = plus_times(simd, overlap, x, y);
            }
            for lane in 0..S::F64_LANES.min(points.len() - first) {
                let lengths = squares.map(|sums| real_at::<S>(&sums, lane).sqrt());
                found.push(Solutions { lengths, overlap: complex_at::<S>(&overlap, lane) });
            }
        }
        found
    }
}

/// `upper` gets the rows of U, each with the inverse of its pivot first.
#[inline(always)]
fn solve_one<S: Simd>(
    simd: S,
    band: &Band,
    [lower, width]: [usize; 2],
    z: Pair<S>,
    right_side: &[C64],
    upper: &mut Vec<Pair<S>>,
    x: &mut [Pair<S>],
) {
    let n = right_side.len();
    // A row holds its entries, and then its right side.
    let mut window = Window::new(simd, band, [lower, width], 0..n, width + 1);
    upper.clear();
    for entering in 0..n + lower {
        let (place, i) = (entering.min(lower), entering.saturating_sub(lower));
        window.enter::<false>(place, entering, i, z)[width] =
            splat(simd, right_side.get(entering).copied().unwrap_or_default());
        if entering < lower {
            continue;
        }
        let inverse = window.pivot();
        let pivot = &window.pivot[..=width];
        for row in window.rows[..lower * (width + 1)].chunks_exact_mut(width + 1) {
            let factor = times(simd, row[0], negated(simd, inverse));
            for j in 1..width {
                row[j - 1] = plus_times(simd, row[j], factor, pivot[j]);
            }
            (row[width - 1], row[width]) =
                (Zeroable::zeroed(), plus_times(simd, row[width], factor, pivot[width]));
        }
        upper.push(inverse);
        upper.extend_from_slice(&pivot[1..width]);
        x[i] = pivot[width];
    }
    for (i, row) in upper.chunks_exact(width).enumerate().rev() {
        let mut sum = negated(simd, x[i]);
        for j in (1..width).rev() {
            sum = plus_times(simd, sum, row[j], x[i + j]);
        }
        x[i] = times(simd, sum, negated(simd, row[0]));
    }
}

#[inline(always)]
fn negated<S: Simd>(simd: S, z: Pair<S>) -> Pair<S> {
    [simd.neg_f64s(z[0]), simd.neg_f64s(z[1])]
}

/// The rows that could give the next pivot, from its column on.
struct Window<'a, S: Simd> {
    simd: S,
    entries: &'a [C64],
    /// The band's `lower` and `width`, and the length of a row here.
    shape: [usize; 3],
    range: Range<usize>,
    /// The `lower` rows that wait.
    rows: Vec<Pair<S>>,
    /// The row that has just entered, and then the one with the pivot.
    pivot: Vec<Pair<S>>,
}

impl<'a, S: Simd> Window<'a, S> {
    #[inline(always)]
    fn new(
        simd: S,
        band: &'a Band,
        [lower, width]: [usize; 2],
        range: Range<usize>,
        len: usize,
    ) -> Self {
        let zeros = |count: usize| vec![Pair::<S>::zeroed(); count];
        Self {
            simd,
            entries: &band.entries,
            shape: [lower, width, len],
            range,
            rows: zeros(lower * len),
            pivot: zeros(len),
        }
    }

    /// Puts row i of `A − z` at a place, from this `column` on. Beyond the range it is zero.
    #[inline(always)]
    fn enter<const SLOPES: bool>(
        &mut self,
        place: usize,
        i: usize,
        column: usize,
        z: Pair<S>,
    ) -> &mut [Pair<S>] {
        let (simd, entries, [lower, width, len]) = (self.simd, self.entries, self.shape);
        let row = if place == lower {
            &mut self.pivot[..len]
        } else {
            &mut self.rows[place * len..][..len]
        };
        let skipped = column + lower - i;
        let count =
            if i < self.range.end { (width - skipped).min(self.range.end - column) } else { 0 };
        let given = entries.get(i * width + skipped..).unwrap_or_default();
        for (j, entry) in row.iter_mut().enumerate() {
            *entry = splat(simd, if j < count { given[j] } else { C64::ZERO });
        }
        if i < self.range.end {
            row[i - column] = plus(simd, row[i - column], negated(simd, z));
            if SLOPES {
                row[width + i - column] = splat(simd, -C64::ONE);
            }
        }
        row
    }

    /// Swaps the row with the largest first entry into `pivot`, and returns that entry's inverse.
    #[inline(always)]
    fn pivot(&mut self) -> Pair<S> {
        let (simd, [lower, _, len]) = (self.simd, self.shape);
        for row in self.rows[..lower * len].chunks_exact_mut(len) {
            let is_larger =
                simd.greater_than_f64s(modulus(simd, row[0]), modulus(simd, self.pivot[0]));
            // Selections would become masked stores, which take most of the time on AMD processors.
            let ones = simd.splat_f64s(f64::from_bits(u64::MAX));
            let mask = std::hint::black_box(simd.select_f64s(is_larger, ones, Zeroable::zeroed()));
            for (x, y) in
                row.as_flattened_mut().iter_mut().zip(self.pivot[..len].as_flattened_mut())
            {
                let change = simd.and_f64s(simd.xor_f64s(*x, *y), mask);
                (*x, *y) = (simd.xor_f64s(*x, change), simd.xor_f64s(*y, change));
            }
        }
        let is_tiny =
            simd.less_than_f64s(modulus(simd, self.pivot[0]), simd.splat_f64s(LEAST_PIVOT));
        let pivot = select(simd, is_tiny, splat(simd, LEAST_PIVOT.into()), self.pivot[0]);
        let inverse = simd.div_f64s(simd.splat_f64s(1.0), squared(simd, pivot));
        scaled(simd, [pivot[0], simd.neg_f64s(pivot[1])], inverse)
    }
}
