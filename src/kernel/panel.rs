//! One thread's work on a panel of rows that fits its cache.
//!
//! Complex products run on the real kernels: a complex column is a real one of twice the length,
//! and the narrow operand gets two real columns for each complex one.

use std::cell::Cell;
use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};

use super::micro::{Lane, prefetch};
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;

/// Bytes of one column in a panel.
const PANEL_BYTES: usize = 4096;
/// Bytes between scratch columns. The extra line keeps them out of each other's cache sets.
const STRIDE_BYTES: usize = PANEL_BYTES + 64;

/// Rows in a panel.
pub(super) const fn height<T>() -> usize {
    PANEL_BYTES / size_of::<T>()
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

    fn columns<T: Scalar>(&mut self, count: usize) -> &mut [T] {
        let words = count * STRIDE_BYTES / 8;
        if self.0.len() < words + 8 {
            self.0.resize(words + 8, 0.0);
        }
        let start = self.0.as_ptr().addr().wrapping_neg() % 64 / 8;
        cast_slice_mut(&mut self.0[start..start + words])
    }

    /// Forms the `width` columns `columns · Z`, where `weights` holds Z by rows, and yields them.
    pub(super) fn combine<T: Scalar>(
        &mut self,
        columns: &[&[T]],
        weights: &[T],
        width: usize,
        rows: usize,
    ) -> impl Iterator<Item = &[T]> {
        fn real<T: Scalar, R: Lane>(columns: &[&[T]], weights: &[T], out: &mut [T]) {
            R::combine(
                &as_real(columns),
                cast_slice(weights),
                cast_slice_mut(out),
                STRIDE_BYTES / size_of::<R>(),
            );
        }
        let stride = STRIDE_BYTES / size_of::<T>();
        let out = self.columns::<T>(T::PARTS * width);
        if T::IS_DOUBLE {
            real::<T, f64>(columns, weights, out)
        } else {
            real::<T, f32>(columns, weights, out)
        }
        out.chunks_mut(T::PARTS * stride).map(move |column| {
            if T::IS_COMPLEX {
                // V z = V Re z + i V Im z.
                let (by_real, by_imaginary) = column.split_at_mut(stride);
                for (sum, term) in by_real[..rows].iter_mut().zip(by_imaginary) {
                    let (re, im) = term.parts();
                    *sum += T::from_parts(-im, re);
                }
            }
            &column[..rows]
        })
    }

    /// Sets `out`, by rows and in real parts, to `left* right`, or to `leftᵀ right` unless `conjugate`.
    pub(super) fn dots<T: Scalar>(
        &mut self,
        left: &[&[T]],
        right: &[&[T]],
        conjugate: bool,
        out: &mut [f64],
    ) {
        let mut doubled: Vec<&[T]> = Vec::new();
        if T::IS_COMPLEX {
            // As real dot products, v* w = v·w + i v·(−i w), and vᵀ w = v·w̄ + i v·(i w̄).
            let (stride, sign) =
                (STRIDE_BYTES / size_of::<T>(), if conjugate { 1.0 } else { -1.0 });
            for (pair, column) in
                self.columns::<T>(2 * right.len()).chunks_mut(2 * stride).zip(right)
            {
                let (plain, turned) = pair.split_at_mut(stride);
                for ((plain, turned), w) in plain.iter_mut().zip(turned.iter_mut()).zip(*column) {
                    let (re, im) = w.parts();
                    (*plain, *turned) =
                        (T::from_parts(re, sign * im), T::from_parts(im, -sign * re));
                }
                doubled.extend([&plain[..column.len()], &turned[..column.len()]]);
            }
        }
        let right = if T::IS_COMPLEX { &doubled } else { right };
        if T::IS_DOUBLE {
            f64::dots(&as_real(left), &as_real(right), out);
        } else {
            f32::dots(&as_real(left), &as_real(right), out);
        }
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
