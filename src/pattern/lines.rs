//! Exact sparse factors `GB* = E`, with one pair of columns for each line of a cover.

use sprs::CsMat;

use super::builder::Builder;
use super::csr::Csr;
use super::norm::{power_of_two, sum_of_squares};
use crate::error::Result;
use crate::kernel::memory::zeroed;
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
    /// With `reflection = Some(sign)` every line is a row, and an entry `(i, j)` outside those rows
    /// becomes `sign · conj` at `(j, i)`. That leaves `E + sign E*` as it is.
    ///
    /// `size` is near the largest entries of E.
    pub(crate) fn new(
        e: &Csr<T>,
        cover: &[u32],
        reflection: Option<f64>,
        size: f64,
    ) -> Result<Self> {
        let n = e.rows();
        let offset = if reflection.is_some() { 0 } else { n };
        let rows = cover.partition_point(|&v| (v as usize) < n);
        let strays = strays(e, cover, offset)?;
        let in_columns = strays.nnz() - strays.starts[rows];
        let mut g = Builder::new(cover.len(), rows + in_columns)?;
        let mut b = Builder::new(cover.len(), e.nnz() - in_columns + cover.len() - rows)?;
        let (unit, mut merged) = (power_of_two(size), Vec::new());
        for (k, &v) in cover.iter().enumerate() {
            let v = v as usize;
            let parts =
                [&strays.values[strays.span(k)], if k < rows { &e.values[e.span(v)] } else { &[] }];
            let squares: f64 = parts.iter().map(|part| sum_of_squares(part, unit.recip())).sum();
            let weight = power_of_two((2.0 * squares.sqrt().max(1e-30)).sqrt() * unit.sqrt());
            let (pivot, inverse) = (T::of(weight), weight.recip());
            if k >= rows {
                g.push_mapped(strays.list(k), parts[0], |x| x.times(inverse));
                b.push([((v - n) as u32, pivot)]);
                continue;
            }
            g.push([(v as u32, pivot)]);
            let scaled = |x: T| x.conjugate().times(inverse);
            match reflection.filter(|_| !strays.span(k).is_empty()) {
                None => b.push_mapped(e.list(v), parts[1], scaled),
                Some(sign) => {
                    merged.clear();
                    merged.extend(e.row(v).map(|(j, x)| (j, scaled(x))));
                    merged.extend(strays.row(k).map(|(i, x)| (i, x.times(sign * inverse))));
                    b.push_sum(&mut merged);
                }
            }
        }
        Ok(Self { g: g.finish(n), b: b.finish(n), rows })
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
