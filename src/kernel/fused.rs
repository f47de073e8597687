//! Products with a dense matrix and with its adjoint, in one pass over the matrix.
//!
//! For a narrow block each product waits on memory, so the second is nearly free while a tile of the
//! matrix is in cache.

use super::panel::{self, Scratch, Sums, Weights, rows_of};
use super::tall::panels;
use super::threads;
use crate::scalar::Scalar;

/// Columns of the matrix in a tile. A tile is one panel high, and with the next it fits the L2 cache.
const GROUP: usize = 6;

/// `y[0] = A x[0]` and `y[1] = A* x[1]`, for a square A given by its columns.
///
/// Each task takes some columns. It completes their rows of `A* x[1]`, and gives one term of `A x[0]`.
pub(crate) fn products<T: Scalar>(
    a: &[&[T]],
    x: [&[&[T]]; 2],
    [forward, adjoint]: [&mut [&mut [T]]; 2],
) {
    let (n, width) = (a.len(), x[0].len());
    let (weights, stride) =
        (Weights::new::<T>((n, width), false, |i, j| x[0][j][i].parts()), panel::stride::<T>(n));
    // This many columns to a task keep all terms together far smaller than the matrix.
    let tasks = threads::at_most(threads::pieces(n * n * width), n / (32 * width).max(1));
    let bands = threads::bands(adjoint, n, n.div_ceil(tasks).next_multiple_of(GROUP));
    let mut terms = threads::map(bands, true, |(first, mut adjoint)| {
        let (count, mut scratch) =
            (adjoint.first().map_or(0, |column| column.len()), Scratch::new());
        let (term, row) = (scratch.take::<T>(stride * width), T::PARTS * adjoint.len());
        let mut sums = Sums::new(row * count);
        for rows in panels::<T>(0..n, panel::height::<T>(GROUP)) {
            let (columns, right) = (rows_of(&a[first..first + count], &rows), rows_of(x[1], &rows));
            for start in (0..count).step_by(GROUP) {
                let end = count.min(start + GROUP);
                let (ahead, z) = (
                    &columns[start..count.min(end + GROUP)],
                    (&weights, first + start..first + end),
                );
                let out = term.chunks_mut(stride).map(|term| &mut term[rows.clone()]);
                panel::combine(ahead, z, out, start > 0);
                panel::dots(&columns[start..end], &right, true, &mut sums.terms[start * row..]);
            }
            sums.add_terms();
        }
        for (j, sums) in sums.finish::<T>().chunks(adjoint.len()).enumerate() {
            adjoint.iter_mut().zip(sums).for_each(|(y, &sum)| y[j] = sum);
        }
        scratch
    });
    forward.iter_mut().for_each(|y| y.fill(T::default()));
    for term in &mut terms {
        let columns = term.take::<T>(stride * width).chunks(stride);
        forward.iter_mut().zip(columns).for_each(|(y, term)| panel::add(y, term));
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;
    use num_complex::Complex;

    use super::*;
    use crate::kernel::tall::{columns, columns_mut};

    /// Small integers, so that every order of summation gives the same answer.
    fn integers<T: Scalar>(rows: usize, columns: usize) -> DMatrix<T> {
        let part = |at: usize| ((at * at + columns) % 11) as f64 - 5.0;
        DMatrix::from_fn(rows, columns, |i, j| T::from_parts(part(i + 3 * j), part(2 * i + j)))
    }

    fn match_the_definition<T: Scalar>() {
        for (n, widths) in [(1, [1, 2]), (37, [5, 4]), (300, [13, 13]), (1051, [2, 3])] {
            let (a, x) = (integers::<T>(n, n), widths.map(|width| integers::<T>(n, width)));
            let mut y = widths.map(|width| DMatrix::from_element(n, width, T::of(f64::NAN)));
            let [forward, adjoint] = &mut y.each_mut().map(columns_mut);
            products(&columns(&a), [&columns(&x[0]), &columns(&x[1])], [forward, adjoint]);
            assert!(y == [&a * &x[0], a.ad_mul(&x[1])], "order {n}");
        }
    }

    #[test]
    fn products_each_way_match_the_definition() {
        match_the_definition::<f32>();
        match_the_definition::<f64>();
        match_the_definition::<Complex<f32>>();
        match_the_definition::<Complex<f64>>();
    }
}
