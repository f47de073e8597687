//! Products with a dense matrix and with its adjoint, in one pass over the matrix.
//!
//! For a narrow block each product waits on memory, so the second is nearly free while a tile of the
//! matrix is in cache.

use super::panel::{self, Scratch, Sums, rows_of};
use super::tall::panels;
use super::{memory, threads};
use crate::error::Result;
use crate::scalar::Scalar;

/// Columns of the matrix in a tile. A tile is one panel high, and with the next it fits the L2 cache.
const GROUP: usize = 32;

/// `y[0] = A x[0]` and `y[1] = A* x[1]`, for a square A given by its columns.
///
/// Each task takes some columns. It completes their rows of `A* x[1]`, and gives one term of `A x[0]`.
pub(crate) fn products<T: Scalar>(
    a: &[&[T]],
    x: [&[&[T]]; 2],
    [forward, adjoint]: [&mut [&mut [T]]; 2],
) -> Result<()> {
    let n = a.len();
    // This many columns to a task keep all terms together far smaller than the matrix.
    let tasks = threads::pieces(n * n * x[0].len()).min(n / (16 * x[0].len()).max(1)).max(1);
    let bands = threads::bands(adjoint, n, n.div_ceil(tasks).next_multiple_of(4));
    let terms = threads::map(bands, true, |(first, mut adjoint)| {
        let (mut term, mut scratch) = (memory::zeroed(n * x[0].len())?, Scratch::new());
        let count = adjoint.first().map_or(0, |column| column.len());
        for start in (0..count).step_by(GROUP) {
            let group = first + start..first + count.min(start + GROUP);
            let weights: Vec<T> =
                group.clone().flat_map(|j| x[0].iter().map(move |x| x[j])).collect();
            let sums = add_group(&a[group], &weights, x[1], &mut term, &mut scratch);
            for (j, sums) in sums.chunks(adjoint.len()).enumerate() {
                adjoint.iter_mut().zip(sums).for_each(|(y, &sum)| y[start + j] = sum);
            }
        }
        Ok(term)
    });
    let terms = terms.into_iter().collect::<Result<Vec<_>>>()?;
    threads::for_parts(forward, |column, first, y| {
        y.fill(T::default());
        terms.iter().for_each(|term| panel::add(y, &term[column * n + first..]));
    });
    Ok(())
}

/// Adds `columns · Z` to `term`, where `weights` holds Z by rows, and returns `columns* X` by rows.
fn add_group<T: Scalar>(
    columns: &[&[T]],
    weights: &[T],
    x: &[&[T]],
    term: &mut [T],
    scratch: &mut Scratch,
) -> Vec<T> {
    let (n, width) = (columns[0].len(), weights.len() / columns.len());
    let mut sums = Sums::new(T::PARTS * columns.len() * x.len());
    for rows in panels::<T>(0..n) {
        let tile = rows_of(columns, &rows);
        let formed = scratch.combine(&tile, weights, width, rows.len());
        term.chunks_mut(n).zip(formed).for_each(|(y, x)| panel::add(&mut y[rows.clone()], x));
        scratch.dots(&tile, &rows_of(x, &rows), true, &mut sums.terms);
        sums.add_terms();
    }
    sums.finish()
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
            products(&columns(&a), [&columns(&x[0]), &columns(&x[1])], [forward, adjoint]).unwrap();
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
