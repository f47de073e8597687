//! Exact sparse factors `GB* = E`, with one pair of columns for each line of a cover.

use sprs::CsMat;

use super::builder::Builder;
use super::csr::Csr;
use super::norm::sum_of_squares;
use super::orientation::orient;
use crate::error::Result;
use crate::kernel::small::power_of_two;
use crate::kernel::{memory::zeroed, small};
use crate::scalar::Scalar;

/// The factors of a cover, by columns.
///
/// For a row `i`, the column of G is a multiple of `eᵢ` and that of B holds the row. For a column
/// it is the other way round. The multiple is a power of two that balances the norms.
pub(crate) struct Lines<T> {
    pub(crate) g: CsMat<T>,
    pub(crate) b: CsMat<T>,
    /// The first so many lines are rows, and the others are columns.
    pub(crate) rows: usize,
}

impl<T: Scalar> Lines<T> {
    /// The factors of E from a cover by rows, numbered from 0, and columns, numbered from n.
    pub(crate) fn of_rows_and_columns(e: &Csr<T>, cover: &[u32]) -> Result<Self> {
        let (n, strays) = (e.rows(), strays(e, cover, e.rows())?);
        let rows = cover.partition_point(|&v| (v as usize) < n);
        let in_columns = strays.nnz() - strays.starts[rows];
        let mut g = Builder::new(cover.len(), rows + in_columns)?;
        let mut b = Builder::new(cover.len(), e.nnz() - in_columns + cover.len() - rows)?;
        for &v in &cover[..rows] {
            push_line((&mut g, &mut b), v, slices(e, v as usize), &[], T::conjugate);
        }
        for (k, &v) in cover.iter().enumerate().skip(rows) {
            push_line((&mut b, &mut g), v - n as u32, slices(&strays, k), &[], |x| x);
        }
        Ok(Self { g: g.finish(n), b: b.finish(n), rows })
    }

    /// Factors F with `F + sign F* = E + sign E*`, from a cover by indices.
    ///
    /// An entry `(i, j)` may become `sign · conj` at `(j, i)`, so each index needs only one line.
    pub(crate) fn of_indices(a: &Csr<T>, e: &Csr<T>, cover: &[u32], sign: f64) -> Result<Self> {
        let (n, strays) = (e.rows(), strays(e, cover, 0)?);
        let ways = orient(a, (e, &strays), cover, sign)?;
        let lines = |is_column| {
            cover
                .iter()
                .zip(&ways)
                .enumerate()
                .filter(move |(_, (_, way))| way.is_column == is_column)
        };
        let room = |is_column| {
            let lengths = lines(is_column).map(|(k, (&v, way))| {
                e.span(v as usize).len() + strays.span(k).len() + way.crossings.len()
            });
            lengths.sum::<usize>() + cover.len()
        };
        let mut g = Builder::new(cover.len(), room(true))?;
        let mut b = Builder::new(cover.len(), room(false))?;
        let (mut merged, mut indices, mut values) = (Vec::new(), Vec::new(), Vec::new());
        for (k, (&v, way)) in lines(false).chain(lines(true)) {
            let mut row = slices(e, v as usize);
            if !strays.span(k).is_empty() {
                merged.extend(e.row(v as usize));
                merged.extend(strays.row(k).map(|(i, x)| (i, x.conjugate().times(sign))));
                merged.sort_by_key(|&(j, _)| j);
                indices.clear();
                values.clear();
                merged.drain(..).for_each(|(j, x)| (indices.push(j), values.push(x)).0);
                row = (&indices, &values);
            }
            let (builders, sign) =
                if way.is_column { ((&mut b, &mut g), sign) } else { ((&mut g, &mut b), 1.0) };
            push_line(builders, v, row, &way.crossings, |x| x.conjugate().times(sign));
        }
        Ok(Self { g: g.finish(n), b: b.finish(n), rows: lines(false).count() })
    }

    /// A bound on the norm of a line, within a factor of 4.
    pub(crate) fn norm_bound(&self, line: usize) -> f64 {
        2.0 * self.get(line).1.powi(2)
    }

    pub(crate) fn len(&self) -> usize {
        self.g.cols()
    }

    /// The row or column that a line is, its weight, and the column of the other factor.
    #[inline]
    pub(crate) fn get(&self, line: usize) -> (usize, f64, &[usize], &[T]) {
        let (single, other) =
            if line < self.rows { (&self.g, &self.b) } else { (&self.b, &self.g) };
        let (at, span) = (single.indptr().index(line), other.indptr().outer_inds_sz(line));
        let weight = single.data()[at].parts().0;
        (single.indices()[at], weight, &other.indices()[span.clone()], &other.data()[span])
    }
}

fn slices<'a, T: Scalar>(matrix: &'a Csr<T>, row: usize) -> (&'a [u32], &'a [T]) {
    (matrix.list(row), &matrix.values[matrix.span(row)])
}

/// Appends a multiple of a unit vector to one factor, and `rule` of the line over that to the other.
fn push_line<T: Scalar>(
    (single, other): (&mut Builder<T>, &mut Builder<T>),
    index: u32,
    line: (&[u32], &[T]),
    replacements: &[(u32, T)],
    rule: impl Fn(T) -> T + Sync,
) {
    let norm = match sum_of_squares(line.1, 1.0) {
        square @ 1e-200..1e200 => square.sqrt(),
        _ => small::norm(line.1),
    };
    let norm = replacements.iter().fold(norm, |norm, (_, x)| norm.hypot(x.magnitude()));
    let weight = power_of_two::<f64>(norm.sqrt() * std::f64::consts::SQRT_2);
    let inverse = weight.recip();
    single.push([(index, T::of(weight))]);
    other.push_mapped(line, replacements, |x| rule(x).times(inverse));
}

/// The entries outside the rows of the cover, by the line that holds their column.
fn strays<T: Scalar>(e: &Csr<T>, cover: &[u32], offset: usize) -> Result<Csr<'static, T>> {
    let mut line_after = zeroed::<u32>(offset + e.rows())?;
    cover.iter().zip(1..).for_each(|(&v, next)| line_after[v as usize] = next);
    let line_after = &line_after;
    let open: Vec<_> =
        (0..e.rows()).filter(|&i| !e.span(i).is_empty() && line_after[i] == 0).collect();
    Csr::group(cover.len(), || {
        let row = |&i: &usize| {
            e.row(i).map(move |(j, x)| (line_after[offset + j as usize] - 1, i as u32, x))
        };
        open.iter().flat_map(row)
    })
}
