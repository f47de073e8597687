//! Reduces a dense Hermitian matrix to a band by block reflectors.
//!
//! Half of a reduction to tridiagonal form is products with single vectors, which wait for memory.
//! Stopping at a band leaves only matrix products, and divide and conquer takes a band as it is.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef};
use nalgebra::DMatrix;
use num_complex::Complex64 as C64;

use crate::error::Result;
use crate::kernel::packing::parallelism;
use crate::kernel::registers::clear_upper_halves;
use crate::kernel::small;
use crate::kernel::view::{view, view_mut};
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;

/// Reduces H, of which the lower triangle is read, to `Q* H Q` with `width` diagonals on each side,
/// and replaces the `vectors` by Q* times them. H has entries near 1.
///
/// Returns the diagonal entry and those below it, for each column of the band.
pub(crate) fn to_band(
    matrix: DMatrix<C64>,
    width: usize,
    vectors: &mut DMatrix<C64>,
) -> Result<Vec<C64>> {
    if !matrix.iter().all(|entry| entry.im == 0.0) {
        return complex(matrix, width, vectors);
    }
    let (n, count) = vectors.shape();
    let part = |i, j| if j < count { vectors[(i, j)].re } else { vectors[(i, j - count)].im };
    let mut parts = DMatrix::from_fn(n, 2 * count, part);
    let band = real(small::recast(matrix), width, &mut parts)?;
    *vectors = DMatrix::from_fn(n, count, |i, j| C64::new(parts[(i, j)], parts[(i, count + j)]));
    Ok(band)
}

/// Replaces a panel by the R of its QR factorization. Returns V and Y such that `Q = I − YV*`.
fn reflectors<W: Scalar>(panel: &mut DMatrix<W>) -> [DMatrix<W>; 2] {
    let (m, count) = (panel.nrows(), panel.ncols().min(panel.nrows()));
    let [mut v, mut y] = [(); 2].map(|()| DMatrix::<W>::zeros(m, count));
    for j in 0..count {
        let (head, length) =
            (panel[(j, j)], small::norm(&panel.as_slice()[j * m + j..(j + 1) * m]));
        // Anything smaller is far under the rounding errors, and could not be normalized accurately.
        if length < f64::MIN_POSITIVE.sqrt() {
            continue;
        }
        let sign = if head.magnitude().is_normal() {
            head.times(head.magnitude().recip())
        } else {
            W::of(1.0)
        };
        // The reflector is I − vv*, with ‖v‖² = 2.
        let scale = (length * (length + head.magnitude())).sqrt().recip();
        (j..m).for_each(|i| v[(i, j)] = panel[(i, j)].times(scale));
        v[(j, j)] += sign.times(length * scale);
        for mut column in panel.column_iter_mut().skip(j) {
            let weight = v.column(j).dotc(&column);
            column.axpy(-weight, &v.column(j), W::of(1.0));
        }
        let mut image = v.column(j).into_owned();
        (0..j).for_each(|i| image.axpy(-v.column(i).dotc(&v.column(j)), &y.column(i), W::of(1.0)));
        y.set_column(j, &image);
    }
    [v, y]
}

/// faer's routines are slow to compile, so they are fixed to one type here and compiled once.
macro_rules! reduction {
    ($name:ident, $W:ty) => {
        #[inline(never)]
        fn $name(
            mut matrix: DMatrix<$W>,
            width: usize,
            vectors: &mut DMatrix<$W>,
        ) -> Result<Vec<C64>> {
            use BlockStructure::{Rectangular as Full, StrictTriangularUpper, TriangularLower};
            let (n, one) = (matrix.nrows(), <$W>::of(1.0));
            for first in (width..n).step_by(width) {
                let (m, par) = (n - first, parallelism(n - first)?);
                let mut panel = matrix.view((first, first - width), (m, width)).into_owned();
                let [v, y] = reflectors(&mut panel);
                matrix.view_mut((first, first - width), (m, width)).copy_from(&panel);
                // x ← x − weight · V Y* from.
                let project = |x: MatMut<'_, $W>, weight: f64, from: MatRef<'_, $W>| {
                    let mut small = DMatrix::zeros(y.ncols(), from.ncols());
                    matmul(
                        view_mut(&mut small),
                        Accum::Replace,
                        view(&y).adjoint(),
                        from,
                        one,
                        par,
                    );
                    matmul(x, Accum::Add, view(&v), view(&small), <$W>::of(-weight), par);
                };
                let before = vectors.rows(first, m).into_owned();
                project(view_mut(vectors).subrows_mut(first, m), 1.0, view(&before));

                // Q* H Q = H − VW* − WV*, where W = X − VY*X/2 and X = HY.
                let mut h = view_mut(&mut matrix).submatrix_mut(first, first, m, m);
                let mut x = DMatrix::zeros(m, y.ncols());
                triangular::matmul(
                    view_mut(&mut x),
                    Full,
                    Accum::Replace,
                    h.rb(),
                    TriangularLower,
                    view(&y),
                    Full,
                    one,
                    par,
                );
                triangular::matmul(
                    view_mut(&mut x),
                    Full,
                    Accum::Add,
                    h.rb().adjoint(),
                    StrictTriangularUpper,
                    view(&y),
                    Full,
                    one,
                    par,
                );
                let mut w = x.clone();
                project(view_mut(&mut w), 0.5, view(&x));
                let [left, right] = [[&v, &w], [&w, &v]].map(|[a, b]| {
                    DMatrix::from_vec(m, 2 * y.ncols(), [a.as_slice(), b.as_slice()].concat())
                });
                triangular::matmul(
                    h.rb_mut(),
                    TriangularLower,
                    Accum::Add,
                    view(&left),
                    Full,
                    view(&right).adjoint(),
                    Full,
                    -one,
                    par,
                );
                (0..m).for_each(|i| h[(i, i)] = <$W>::of(h[(i, i)].parts().0));
                clear_upper_halves();
            }
            let entry = |i: usize, j: usize| if i < n { matrix[(i, j)].cast() } else { C64::ZERO };
            Ok((0..n)
                .flat_map(|j| (j..=j + width).map(move |i| (i, j)))
                .map(|(i, j)| entry(i, j))
                .collect())
        }
    };
}
reduction!(real, f64);
reduction!(complex, C64);
