//! Products with a dense matrix, with its adjoint, or with both in one pass over the matrix.
//!
//! For a narrow block each product waits on memory, so the second is cheap while a tile of the matrix
//! is in cache.

use std::ops::Range;

use nalgebra::DMatrix;

use super::micro::WIDE;
use super::panel::{self, Scratch, Sums, Weights, rows_of};
use super::{tall, threads};
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;

/// Columns of the matrix in a tile. A tile is one panel high, and with the next it fits the L2 cache.
const GROUP: usize = 6;

/// `y[0] = A x[0]` and `y[1] = A* x[1]`, for an A given by its columns. Either block may be empty.
pub(crate) fn products<T: Scalar>(
    a: &[&[T]],
    x: [&[&[T]]; 2],
    [forward, adjoint]: [&mut [&mut [T]]; 2],
) {
    let (rows, width) = (a.first().map_or(0, |column| column.len()), x[0].len().max(x[1].len()));
    // This many columns to a task keep all terms together far smaller than the matrix.
    let most = a.len() / (32 * width).max(1);
    let has_many_columns = (1..=a.len()).contains(&rows) && most >= rayon::current_num_threads();
    if T::PARTS * width > WIDE || !has_many_columns {
        return by_rows(a, x, [forward, adjoint]);
    }
    let tasks = threads::at_most(threads::pieces(rows * a.len() * width), most);
    let count = a.len().div_ceil(tasks).next_multiple_of(GROUP);
    let term = threads::reduce(
        threads::bands(adjoint, a.len(), count),
        &|(first, mut adjoint)| by_columns(a, first..a.len().min(first + count), x, &mut adjoint),
        Term::merge::<T>,
    );
    if let Some(mut term) = term {
        forward.iter_mut().zip(term.columns()).for_each(|(y, term)| y.copy_from_slice(term));
    }
}

/// The products one after the other, where the columns are too few to share out or arithmetic sets the pace.
fn by_rows<T: Scalar>(a: &[&[T]], x: [&[&[T]]; 2], [forward, adjoint]: [&mut [&mut [T]]; 2]) {
    if !forward.is_empty() {
        tall::multiply(
            a,
            &DMatrix::from_fn(a.len(), x[0].len(), |i, j| x[0][j][i].cast()),
            forward,
        );
    }
    if !adjoint.is_empty() {
        for (y, sums) in adjoint.iter_mut().zip(tall::inner(a, x[1]).column_iter()) {
            y.iter_mut().zip(&sums).for_each(|(y, sum)| *y = sum.cast());
        }
    }
}

/// One task. It completes the rows of `A* x[1]` that go with these columns, and gives their term of `A x[0]`.
fn by_columns<T: Scalar>(
    a: &[&[T]],
    own: Range<usize>,
    x: [&[&[T]]; 2],
    adjoint: &mut [&mut [T]],
) -> Term {
    let (a, [width, adjoint_width]) = (&a[own.clone()], x.map(<[_]>::len));
    let weights = Weights::new::<T>((a.len(), width), false, |i, j| x[0][j][own.start + i].parts());
    let mut term = Term { scratch: Scratch::new(), rows: a[0].len(), width };
    let row = T::PARTS * adjoint_width;
    let mut sums = Sums::new(row * a.len());
    // A single product keeps only its block in cache, and needs no tiles.
    let (group, kept) = match width.min(adjoint_width) {
        0 => (a.len(), width + adjoint_width),
        _ => (GROUP, GROUP),
    };
    for rows in tall::panels::<T>(0..term.rows, panel::height::<T>(kept)) {
        let (columns, right) = (rows_of(a, &rows), rows_of(x[1], &rows));
        for start in (0..a.len()).step_by(group) {
            let end = a.len().min(start + group);
            let out = term.columns().map(|term| &mut term[rows.clone()]);
            panel::combine(&columns[start..], (&weights, start..end), out, start > 0);
            if adjoint_width > 0 {
                let out = &mut sums.terms[start * row..end * row];
                panel::dots(&columns[start..a.len().min(end + group)], &right, true, out);
            }
        }
        sums.add_terms();
    }
    let sums = sums.finish::<T>();
    for (j, y) in adjoint.iter_mut().enumerate() {
        y.iter_mut().zip(sums[j..].iter().step_by(adjoint_width)).for_each(|(y, &sum)| *y = sum);
    }
    term
}

/// What some columns of A add to its product with a block.
struct Term {
    scratch: Scratch,
    rows: usize,
    width: usize,
}

impl Term {
    fn columns<T: Scalar>(&mut self) -> impl Iterator<Item = &mut [T]> {
        let (rows, stride) = (self.rows, panel::stride::<T>(self.rows));
        self.scratch.take(stride * self.width).chunks_mut(stride).map(move |y| &mut y[..rows])
    }

    fn merge<T: Scalar>(mut self, mut other: Self) -> Self {
        self.columns::<T>().zip(other.columns()).for_each(|(y, x)| panel::add(y, x));
        self
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex;

    use super::*;
    use crate::kernel::tall::{columns, columns_mut};

    /// Small integers, so that every order of summation gives the same answer.
    fn integers<T: Scalar>(rows: usize, columns: usize) -> DMatrix<T> {
        let part = |at: usize| ((at * at + columns) % 11) as f64 - 5.0;
        DMatrix::from_fn(rows, columns, |i, j| T::from_parts(part(i + 3 * j), part(2 * i + j)))
    }

    fn match_the_definition<T: Scalar>() {
        let shapes = [(0, 3), (3, 0), (1, 1), (37, 37), (400, 9), (45, 700), (1051, 1051)];
        let widths = [[1, 2], [5, 4], [13, 13], [4, 0], [0, 3], [0, 0]];
        for ((m, n), widths) in shapes.into_iter().flat_map(|shape| widths.map(|it| (shape, it))) {
            let (a, x) = (integers::<T>(m, n), [integers(n, widths[0]), integers(m, widths[1])]);
            let mut y = [(m, widths[0]), (n, widths[1])]
                .map(|(rows, width)| DMatrix::from_element(rows, width, T::of(f64::NAN)));
            let [forward, adjoint] = &mut y.each_mut().map(columns_mut);
            products(&columns(&a), [&columns(&x[0]), &columns(&x[1])], [forward, adjoint]);
            assert!(y == [&a * &x[0], a.ad_mul(&x[1])], "{m} by {n}, widths {widths:?}");
        }
    }

    #[test]
    fn products_each_way_match_the_definition() {
        for threads in [1, 3] {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
                match_the_definition::<f32>();
                match_the_definition::<f64>();
                match_the_definition::<Complex<f32>>();
                match_the_definition::<Complex<f64>>();
            });
        }
    }
}
