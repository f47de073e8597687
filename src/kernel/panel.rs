//! One thread's work on a panel of rows that fits its cache.

use std::cell::Cell;
use std::ops::{Range, RangeInclusive};

use bytemuck::{cast_slice, cast_slice_mut};

use super::micro::{Diagonals, Lane, prefetch};
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;

/// The columns of a panel that are used again should fit this part of the L2 cache.
const CACHE_BYTES: usize = 192 << 10;
/// Bytes of one column in a panel: long enough to hide the start of a stream, and short enough to
/// prefetch whole.
const COLUMN_BYTES: RangeInclusive<usize> = 4096..=32768;

/// Rows in a panel of which so many `columns` are used again.
pub(super) fn height<T>(columns: usize) -> usize {
    (CACHE_BYTES / columns.max(1)).clamp(*COLUMN_BYTES.start(), *COLUMN_BYTES.end())
        / size_of::<T>()
}

/// The distance between columns of this many `rows` that the kernels write. An odd number of cache
/// lines keeps them out of each other's cache sets.
pub(super) fn stride<T>(rows: usize) -> usize {
    ((rows * size_of::<T>()).div_ceil(64) | 1) * 64 / size_of::<T>()
}

/// A matrix Z by rows, as the kernel reads it.
pub(super) struct Weights {
    /// The numbers, in the precision of the columns, padded to whole words.
    words: Vec<f64>,
    row_bytes: usize,
    pub(super) rows: usize,
    pub(super) width: usize,
}

impl Weights {
    /// With `conjugate`, the columns that it combines are conjugated first.
    pub(super) fn new<T: Scalar>(
        (rows, width): (usize, usize),
        conjugate: bool,
        z: impl Fn(usize, usize) -> (f64, f64),
    ) -> Self {
        let (count, real_bytes) = (T::PARTS * T::PARTS, size_of::<T>() / T::PARTS);
        let row_bytes = width * count * real_bytes;
        let mut words = vec![0.0; (rows * row_bytes).div_ceil(8)];
        for (at, (i, j)) in (0..rows).flat_map(|i| (0..width).map(move |j| (i, j))).enumerate() {
            let (re, im) = z(i, j);
            let pairs = if conjugate { [re, -re, im, im] } else { [re, re, -im, im] };
            for (k, x) in (count * at..).zip(pairs).take(count) {
                if T::IS_DOUBLE { words[k] = x } else { cast_slice_mut(&mut words)[k] = x as f32 }
            }
        }
        Self { words, row_bytes, rows, width }
    }

    fn of_rows<R: Lane>(&self, rows: Range<usize>) -> &[R] {
        let bytes: &[u8] = cast_slice(&self.words);
        cast_slice(&bytes[rows.start * self.row_bytes..rows.end * self.row_bytes])
    }
}

/// Writes `columns · Z[rows]` to `out`, or adds it. Columns beyond those rows are only prefetched.
pub(super) fn combine<'a, T: Scalar>(
    columns: &[&[T]],
    (z, rows): (&Weights, Range<usize>),
    out: impl Iterator<Item = &'a mut [T]>,
    add: bool,
) {
    fn real<'a, T: Scalar, R: Lane>(
        columns: &[&[T]],
        weights: &[R],
        out: impl Iterator<Item = &'a mut [T]>,
        add: bool,
    ) {
        let mut out: Vec<_> = out.map(cast_slice_mut).collect();
        R::combine(T::IS_COMPLEX, &as_real(columns), weights, &mut out, add);
    }
    let out = out.take(z.width);
    if rows.is_empty() || z.width == 0 {
        out.filter(|_| !add).for_each(|out| out.fill(T::default()));
    } else if T::IS_DOUBLE {
        real::<T, f64>(columns, z.of_rows(rows), out, add)
    } else {
        real::<T, f32>(columns, z.of_rows(rows), out, add)
    }
}

/// Sets `out`, by rows and in real parts, to `left* right`, or to `leftᵀ right` unless `conjugate`.
/// Columns of `left` beyond those rows are only prefetched.
pub(super) fn dots<T: Scalar>(left: &[&[T]], right: &[&[T]], conjugate: bool, out: &mut [f64]) {
    if T::IS_DOUBLE {
        f64::dots(T::IS_COMPLEX, [&as_real(left), &as_real(right)], conjugate, out);
    } else {
        f32::dots(T::IS_COMPLEX, [&as_real(left), &as_real(right)], conjugate, out);
    }
}

/// Writes some diagonals times each column of x to that of y, from the given row, or adds it.
pub(super) fn stencil<T: Scalar>(
    diagonals: Diagonals<'_, T>,
    x: &[&[T]],
    y: (&mut [&mut [T]], usize),
    add: bool,
) {
    fn real<T: Scalar, R: Lane>(
        Diagonals { entries, len, are_constant, offsets }: Diagonals<'_, T>,
        x: &[&[T]],
        (y, at): (&mut [&mut [T]], usize),
        add: bool,
    ) {
        let diagonals = Diagonals { entries: cast_slice(entries), len, are_constant, offsets };
        let mut pairs = x.iter().zip(y).map(|(x, y)| (cast_slice(x), cast_slice_mut(&mut y[at..])));
        R::stencil(T::IS_COMPLEX, diagonals, &mut pairs, add);
    }
    if T::IS_DOUBLE {
        real::<T, f64>(diagonals, x, y, add)
    } else {
        real::<T, f32>(diagonals, x, y, add)
    }
}

/// Room for a few columns of one panel, each starting on a cache line.
pub(super) struct Scratch(Vec<f64>);

/// A thread keeps scratch of up to this many bytes for its next task. Fresh memory would cost page
/// faults, and freeing it interrupts the other cores.
const KEPT_BYTES: usize = 1 << 20;

thread_local! {
    static KEPT: Cell<Vec<f64>> = const { Cell::new(Vec::new()) };
}

impl Drop for Scratch {
    fn drop(&mut self) {
        if size_of_val(&self.0[..]) <= KEPT_BYTES {
            // A thread that is ending has nowhere to keep it.
            let _ = KEPT.try_with(|kept| kept.set(std::mem::take(&mut self.0)));
        }
    }
}

impl Scratch {
    pub(super) fn new() -> Self {
        Self(KEPT.try_with(Cell::take).unwrap_or_default())
    }

    /// Room for `len` numbers, from the start of a cache line.
    pub(super) fn take<T: Scalar>(&mut self, len: usize) -> &mut [T] {
        let words = (len * size_of::<T>()).div_ceil(8);
        if self.0.len() < words + 8 {
            self.0.resize(words + 8, 0.0);
        }
        let start = self.0.as_ptr().addr().wrapping_neg() % 64 / 8;
        &mut cast_slice_mut(&mut self.0[start..start + words])[..len]
    }

    /// Forms the columns of `columns · Z`, of so many `rows`, and yields them.
    pub(super) fn combine<T: Scalar>(
        &mut self,
        columns: &[&[T]],
        z: &Weights,
        rows: usize,
    ) -> impl Iterator<Item = &[T]> + use<'_, T> {
        let stride = stride::<T>(rows);
        let out = self.take::<T>(stride * z.width);
        combine(columns, (z, 0..z.rows), out.chunks_mut(stride).map(|out| &mut out[..rows]), false);
        out.chunks(stride).map(move |column| &column[..rows])
    }
}

/// `w ← αw + βx` on one panel, while the next is fetched.
pub(super) fn blend<T: Scalar>(w: &mut [T], alpha: f64, beta: f64, x: &[T]) {
    let (line, len) = (64 / size_of::<T>(), w.len());
    let rule = |w: &mut [T], x: &[T]| {
        w.iter_mut().zip(x).for_each(|(w, x)| *w = w.times(alpha) + x.times(beta))
    };
    for (w, x) in w.chunks_exact_mut(line).zip(x.chunks_exact(line)) {
        prefetch(w.as_ptr().wrapping_add(len));
        prefetch(x.as_ptr().wrapping_add(len));
        rule(w, x);
    }
    rule(&mut w[len - len % line..], &x[len - len % line..]);
}

/// `y ← y + x`, as far as y goes.
pub(super) fn add<T: Scalar>(y: &mut [T], x: &[T]) {
    y.iter_mut().zip(x).for_each(|(y, &x)| *y += x);
}

fn as_real<'a, T: Scalar, R: Lane>(columns: &[&'a [T]]) -> Vec<&'a [R]> {
    columns.iter().map(|column| cast_slice(column)).collect()
}

/// The given rows of each column.
pub(super) fn rows_of<'a, T>(columns: &[&'a [T]], rows: &Range<usize>) -> Vec<&'a [T]> {
    columns.iter().map(|column| &column[rows.clone()]).collect()
}

/// Running sums that carry their rounding errors, so that the error does not grow with n.
pub(super) struct Sums {
    /// The next terms to add.
    pub(super) terms: Vec<f64>,
    totals: Vec<f64>,
    errors: Vec<f64>,
}

impl Sums {
    pub(super) fn new(len: usize) -> Self {
        Self { terms: vec![0.0; len], totals: vec![0.0; len], errors: vec![0.0; len] }
    }

    /// Adds `terms`, by Knuth's two-sum.
    pub(super) fn add_terms(&mut self) {
        for ((total, error), &term) in self.totals.iter_mut().zip(&mut self.errors).zip(&self.terms)
        {
            let sum = *total + term;
            let taken = sum - *total;
            *error += (*total - (sum - taken)) + (term - taken);
            *total = sum;
        }
    }

    pub(super) fn merge(mut self, other: Self) -> Self {
        self.errors.iter_mut().zip(other.errors).for_each(|(error, more)| *error += more);
        self.terms = other.totals;
        self.add_terms();
        self
    }

    /// The sums, taken as the parts of scalars.
    pub(super) fn finish<W: Element>(self) -> Vec<W> {
        let parts: Vec<f64> =
            self.totals.iter().zip(self.errors).map(|(total, error)| total + error).collect();
        parts.chunks(W::PARTS).map(|parts| W::from_parts(parts[0], parts[W::PARTS - 1])).collect()
    }
}
