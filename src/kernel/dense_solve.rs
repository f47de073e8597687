//! The dense QR, LU solve and product of the gallery and the Cayley transform.
//!
//! faer's decompositions are slow to compile. So each has one `f64` and one complex instance here,
//! in the library, and the generic wrappers only pick between the two.

use bytemuck::allocation::cast_vec;
use bytemuck::{cast_slice, cast_slice_mut};
use faer::linalg::matmul::matmul;
use faer::linalg::solvers::{PartialPivLu, Solve};
use faer::{Accum, MatMut, MatRef, Par};
use nalgebra::DMatrix;
use num_complex::Complex;

use super::memory;
use crate::error::Result;
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;

/// Overwrites `x`, which is no wider than tall, with the Q of its QR factorization.
///
/// Q is always orthonormal, but faer may drop a faint direction of a tall block from its range.
/// That makes it fit for Gaussian blocks, and not for Krylov bases.
pub(crate) fn orthonormalize<W: Scalar<Wide = W>>(x: &mut DMatrix<W>) {
    let (shape, x) = (x.shape(), x.as_mut_slice());
    match W::IS_COMPLEX {
        _ if x.is_empty() => {}
        true => complex::orthonormalize(cast_slice_mut(x), shape),
        false => real::orthonormalize(cast_slice_mut(x), shape),
    }
}

/// A ← A + UV*, for a square A.
pub(crate) fn add_outer_product<W: Scalar<Wide = W>>(
    a: &mut DMatrix<W>,
    u: &DMatrix<W>,
    v: &DMatrix<W>,
) {
    let (shape, a, u, v) = (u.shape(), a.as_mut_slice(), u.as_slice(), v.as_slice());
    match W::IS_COMPLEX {
        true => complex::add_outer_product(cast_slice_mut(a), cast_slice(u), cast_slice(v), shape),
        false => real::add_outer_product(cast_slice_mut(a), cast_slice(u), cast_slice(v), shape),
    }
}

/// B ← A⁻¹B, computed in double precision. Returns false, and leaves B alone, when a pivot shows
/// that A is singular to the precision of `T`.
pub(crate) fn solve<T: Scalar>(a: &DMatrix<T>, b: &mut DMatrix<T>) -> Result<bool> {
    let (m, shape) = (a.nrows(), b.shape());
    // Rows of size 1 keep the elimination in range, and make the pivots comparable.
    let size = |i| a.row(i).iter().map(|&x| largest_part(x)).fold(0.0, f64::max);
    let sizes: Vec<f64> = (0..m).map(size).collect();
    if m == 0 || sizes.contains(&0.0) {
        return Ok(m == 0);
    }
    let scaled = |x: &DMatrix<T>| -> Result<Vec<T::Wide>> {
        let mut scaled = memory::zeroed(x.len())?;
        let entries = x.as_slice().iter().zip(sizes.iter().cycle());
        scaled.iter_mut().zip(entries).for_each(|(y, (&x, &size))| *y = divided(x, size));
        Ok(scaled)
    };
    let (a, mut x, noise) = (scaled(a)?, scaled(b)?, m as f64 * T::EPSILON);
    let regular = match T::IS_COMPLEX {
        true => complex::solve(cast_slice(&a), cast_slice_mut(&mut x), shape, noise),
        false => real::solve(cast_slice(&a), cast_slice_mut(&mut x), shape, noise),
    };
    if regular {
        b.as_mut_slice().iter_mut().zip(x).for_each(|(b, x)| *b = x.cast());
    }
    Ok(regular)
}

/// A complex LU factorization with partial pivoting, kept for several solves.
///
/// It does not judge the matrix: a singular one gives solutions that are vast or not finite.
#[derive(Clone, Debug)]
pub(crate) struct Lu(PartialPivLu<Complex<f64>>);

impl Lu {
    /// Factors a square matrix whose entries are far from overflow and underflow.
    pub(crate) fn new(a: &DMatrix<Complex<f64>>) -> Self {
        Self(MatRef::from_column_major_slice(a.as_slice(), a.nrows(), a.ncols()).partial_piv_lu())
    }

    /// X ← A⁻¹X.
    pub(crate) fn solve(&self, x: &mut DMatrix<Complex<f64>>) {
        let (rows, columns) = x.shape();
        self.0.solve_in_place(MatMut::from_column_major_slice_mut(x.as_mut_slice(), rows, columns));
    }

    /// X ← A⁻*X.
    pub(crate) fn solve_adjoint(&self, x: &mut DMatrix<Complex<f64>>) {
        let (rows, columns) = x.shape();
        let x = MatMut::from_column_major_slice_mut(x.as_mut_slice(), rows, columns);
        self.0.solve_adjoint_in_place(x);
    }
}

/// The larger of |Re x| and |Im x|.
pub(crate) fn largest_part<T: Scalar>(x: T) -> f64 {
    let (re, im) = x.parts();
    re.abs().max(im.abs())
}

/// `x / size` in double precision, without the reciprocal, which may overflow.
pub(crate) fn divided<T: Scalar>(x: T, size: f64) -> T::Wide {
    let (re, im) = x.parts();
    T::Wide::from_parts(re / size, im / size)
}

/// The same matrix in another scalar type, without a copy when the types agree.
pub(crate) fn convert<T: Scalar, U: Scalar>(a: DMatrix<T>) -> Result<DMatrix<U>> {
    let (rows, columns) = a.shape();
    if (T::PARTS, T::IS_DOUBLE) == (U::PARTS, U::IS_DOUBLE) {
        return Ok(DMatrix::from_vec(rows, columns, cast_vec::<T, U>(a.data.into())));
    }
    let mut values = memory::zeroed(a.len())?;
    values.iter_mut().zip(a.as_slice()).for_each(|(y, &x)| *y = x.cast());
    Ok(DMatrix::from_vec(rows, columns, values))
}

macro_rules! instances {
    ($($module:ident: $scalar:ty),*) => {$(
        mod $module {
            use super::*;

            type Shape = (usize, usize);

            #[inline(never)]
            pub(super) fn orthonormalize(x: &mut [$scalar], (n, k): Shape) {
                let mut x = MatMut::from_column_major_slice_mut(x, n, k);
                let q = x.qr().compute_thin_Q();
                x.copy_from(q);
            }

            #[inline(never)]
            pub(super) fn add_outer_product(
                a: &mut [$scalar],
                u: &[$scalar],
                v: &[$scalar],
                (n, k): Shape,
            ) {
                let a = MatMut::from_column_major_slice_mut(a, n, n);
                let [u, v] = [u, v].map(|x| MatRef::from_column_major_slice(x, n, k));
                matmul(a, Accum::Add, u, v.adjoint(), <$scalar>::of(1.0), Par::rayon(0));
            }

            /// Solves unless a pivot is within `noise` of zero, relative to its column.
            #[inline(never)]
            pub(super) fn solve(a: &[$scalar], b: &mut [$scalar], (m, n): Shape, noise: f64) -> bool {
                let lu = MatRef::from_column_major_slice(a, m, m).partial_piv_lu();
                let regular = a.chunks(m).enumerate().all(|(j, column)| {
                    let size = column.iter().map(|&x| largest_part(x)).fold(0.0, f64::max);
                    lu.U()[(j, j)].magnitude() > noise * size
                });
                if regular {
                    lu.solve_in_place(MatMut::from_column_major_slice_mut(b, m, n));
                }
                regular
            }
        }
    )*};
}
instances!(real: f64, complex: Complex<f64>);
