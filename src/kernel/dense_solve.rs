//! The dense QR, LU solve and product of the gallery and the Cayley transform.
//!
//! faer's decompositions are slow to compile. So each has one `f64` and one complex instance here,
//! in the library, and the generic wrappers only pick between the two.

use bytemuck::allocation::cast_vec;
use bytemuck::{cast_slice, cast_slice_mut};
use faer::dyn_stack::MemStack;
use faer::linalg::householder;
use faer::linalg::matmul::matmul;
use faer::linalg::qr::no_pivoting::factor;
use faer::{Accum, Conj, Mat, MatMut, MatRef};
use nalgebra::DMatrix;
use num_complex::Complex;

use super::decompose::scratch;
use super::lu::Lu;
use super::packing::parallelism;
use super::{memory, tall};
use crate::error::Result;
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;

/// Overwrites `x`, which is no wider than tall, with the Q of its QR factorization.
///
/// Q is always orthonormal, but faer may drop a faint direction of a tall block from its range.
/// That makes it fit for Gaussian blocks, and not for Krylov bases.
pub(crate) fn orthonormalize<W: Scalar<Wide = W>>(x: &mut DMatrix<W>) -> Result<()> {
    let (shape, x) = (x.shape(), x.as_mut_slice());
    match W::IS_COMPLEX {
        _ if x.is_empty() => Ok(()),
        true => complex::orthonormalize(cast_slice_mut(x), shape),
        false => real::orthonormalize(cast_slice_mut(x), shape),
    }
}

/// A ← A + UV*, for a square A.
pub(crate) fn add_outer_product<W: Scalar<Wide = W>>(
    a: &mut DMatrix<W>,
    u: &DMatrix<W>,
    v: &DMatrix<W>,
) -> Result<()> {
    let (shape, a, u, v) = (u.shape(), a.as_mut_slice(), u.as_slice(), v.as_slice());
    match W::IS_COMPLEX {
        true => complex::add_outer_product(cast_slice_mut(a), cast_slice(u), cast_slice(v), shape),
        false => real::add_outer_product(cast_slice_mut(a), cast_slice(u), cast_slice(v), shape),
    }
}

/// B ← A⁻¹B, computed in double precision. Returns false, and leaves B alone, when a pivot shows
/// that A is singular to the precision of `T`.
pub(crate) fn solve<T: Scalar>(a: &DMatrix<T>, b: &mut DMatrix<T>) -> Result<bool> {
    let m = a.nrows();
    // Rows of size 1 keep the elimination in range, and make the pivots comparable.
    let size = |i| a.row(i).iter().map(|&x| largest_part(x)).fold(0.0, f64::max);
    let sizes: Vec<f64> = (0..m).map(size).collect();
    if m == 0 || sizes.contains(&0.0) {
        return Ok(m == 0);
    }
    let scaled = |x: &DMatrix<T>| -> Result<DMatrix<T::Wide>> {
        let mut scaled = memory::zero_matrix(m, x.ncols())?;
        let entries = x.as_slice().iter().zip(sizes.iter().cycle());
        scaled.iter_mut().zip(entries).for_each(|(y, (&x, &size))| *y = divided(x, size));
        Ok(scaled)
    };
    let (a, mut x, noise) = (scaled(a)?, scaled(b)?, m as f64 * T::EPSILON);
    let columns: Vec<f64> = a.as_slice().chunks(m).map(|column| tall::largest(&[column])).collect();
    let lu = Lu::new(a)?;
    let regular = lu.pivots().zip(columns).all(|(pivot, size)| pivot > noise * size);
    if regular {
        lu.solve(&mut x);
        b.iter_mut().zip(&x).for_each(|(b, x)| *b = x.cast());
    }
    Ok(regular)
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
            pub(super) fn orthonormalize(x: &mut [$scalar], (n, k): Shape) -> Result<()> {
                let (par, block) = (parallelism(n)?, factor::recommended_block_size::<$scalar>(n, k));
                let (mut copy, mut taus) = (memory::zeroed(x.len())?, Mat::zeros(block, k));
                copy.copy_from_slice(x);
                let mut v = MatMut::from_column_major_slice_mut(&mut copy, n, k);
                let room = factor::qr_in_place_scratch::<$scalar>(n, k, block, par, Default::default());
                let more = householder::apply_block_householder_sequence_on_the_left_in_place_scratch::<$scalar>;
                let mut buffer = scratch(room.or(more(n, block, k)))?;
                let stack = MemStack::new(&mut buffer);
                factor::qr_in_place(v.as_mut(), taus.as_mut(), par, stack, Default::default());
                x.iter_mut().enumerate().for_each(|(at, x)| *x = <$scalar>::of(f64::from(at % n == at / n)));
                let (v, q) = (v.as_ref(), MatMut::from_column_major_slice_mut(x, n, k));
                let apply = householder::apply_block_householder_sequence_on_the_left_in_place_with_conj;
                apply(v, taus.as_ref(), Conj::No, q, par, stack);
                Ok(())
            }

            #[inline(never)]
            pub(super) fn add_outer_product(
                a: &mut [$scalar],
                u: &[$scalar],
                v: &[$scalar],
                (n, k): Shape,
            ) -> Result<()> {
                let a = MatMut::from_column_major_slice_mut(a, n, n);
                let [u, v] = [u, v].map(|x| MatRef::from_column_major_slice(x, n, k));
                matmul(a, Accum::Add, u, v.adjoint(), <$scalar>::of(1.0), parallelism(n)?);
                Ok(())
            }
        }
    )*};
}
instances!(real: f64, complex: Complex<f64>);
