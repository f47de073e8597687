//! Dense matrices: projected problems, and the dense method's.
//!
//! Decompositions run in double precision on a matrix scaled to entries near 1, since faer's eigensolver
//! is wrong at extreme norms. Values come in descending order.

use faer::c64;
use nalgebra::DMatrix;

use super::decompose::{complex, real};
use super::skew::{complex_skew, real_skew};
use crate::error::{Error, Result};
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;

/// A small matrix that goes with vectors of `T`, in double precision.
pub(crate) type Small<T> = DMatrix<<T as Element>::Wide>;

/// `M · right = left · diag(values)`. The vectors have no columns unless they were asked for.
#[derive(Clone, Debug)]
pub(crate) struct Decomposition<W> {
    pub(crate) values: Vec<f64>,
    pub(crate) left: DMatrix<W>,
    pub(crate) right: DMatrix<W>,
}

/// The eigenvalues and eigenvectors of a Hermitian matrix.
pub(crate) fn hermitian<W: Scalar>(matrix: DMatrix<W>, vectors: bool) -> Result<Decomposition<W>> {
    scaled(matrix, vectors, real::hermitian, complex::hermitian)
}

/// The same for `Kx = λMx`, with `right* M right = I` and no `left`. `None` unless M is positive definite.
///
/// The entries must be far from overflow and underflow.
pub(crate) fn definite<W: Scalar>(
    k: DMatrix<W>,
    m: DMatrix<W>,
) -> Result<Option<Decomposition<W>>> {
    fn found<W: Scalar, F: Scalar>(
        found: Option<(Vec<f64>, DMatrix<F>)>,
    ) -> Option<Decomposition<W>> {
        super::registers::clear_upper_halves();
        found.map(|(values, right)| Decomposition {
            values,
            left: DMatrix::zeros(0, 0),
            right: recast(right),
        })
    }
    match W::IS_COMPLEX {
        true => complex::definite(recast(k), recast(m)).map(found),
        false => real::definite(recast(k), recast(m)).map(found),
    }
}

/// The eigenvalues of `K/i` for a skew-Hermitian K. If K is complex, `right` holds the eigenvectors
/// and `left = i · right`. If it is real, each pair `±λ` has real vectors with `Kv = λu`, `Ku = −λv`.
pub(crate) fn skew_hermitian<W: Scalar>(
    matrix: DMatrix<W>,
    vectors: bool,
) -> Result<Decomposition<W>> {
    scaled(matrix, vectors, real_skew, complex_skew)
}

/// The singular values and vectors. `left` and `right` are square.
pub(crate) fn singular<W: Scalar>(matrix: DMatrix<W>, vectors: bool) -> Result<Decomposition<W>> {
    scaled(matrix, vectors, real::singular, complex::singular)
}

/// `A B`.
pub(crate) fn product<W: Scalar>(a: &DMatrix<W>, b: &DMatrix<W>) -> DMatrix<W> {
    let (a, b) = (a.clone(), b.clone());
    if W::IS_COMPLEX {
        recast(complex::product(&recast(a), &recast(b)))
    } else {
        recast(real::product(&recast(a), &recast(b)))
    }
}

/// `A B` by plain loops, which round alike on every processor. For a few columns.
pub(crate) fn plain_product<W: Scalar>(a: &DMatrix<W>, b: &DMatrix<W>) -> DMatrix<W> {
    let mut out = DMatrix::zeros(a.nrows(), b.ncols());
    for (out, b) in super::tall::columns_mut(&mut out).into_iter().zip(b.column_iter()) {
        for (a, &weight) in
            super::tall::columns(a).into_iter().zip(&b).filter(|(_, weight)| !weight.is_zero())
        {
            out.iter_mut().zip(a).for_each(|(out, &a)| *out += a * weight);
        }
    }
    out
}

/// The Euclidean norm, free of overflow and underflow.
pub(crate) fn norm<'a, W: Scalar>(entries: impl IntoIterator<Item = &'a W> + Clone) -> f64 {
    let largest = entries
        .clone()
        .into_iter()
        .fold(0.0f64, |most, x| most.max(x.parts().0.abs()).max(x.parts().1.abs()));
    let unit = power_of_two::<f64>(largest);
    unit * entries
        .into_iter()
        .map(|x| x.cast::<W::Wide>().times(1.0 / unit).squared())
        .fold(0.0, |sum, square| sum + square)
        .sqrt()
}

/// A power of two near `size` whose inverse is finite in `T`. Scaling by it is exact.
pub(crate) fn power_of_two<T: Scalar>(size: f64) -> f64 {
    let most = if T::IS_DOUBLE { 1000 } else { 120 };
    let exponent = (size.to_bits() >> 52 & 0x7ff) as i32 - 1023;
    f64::from_bits(((exponent.clamp(-most, most) + 1023) as u64) << 52)
}

type Solver<W> = fn(DMatrix<W>, bool) -> Result<Decomposition<W>>;

fn scaled<W: Scalar>(
    matrix: DMatrix<W>,
    vectors: bool,
    real: Solver<f64>,
    complex: Solver<c64>,
) -> Result<Decomposition<W>> {
    fn solve<W: Scalar, F: Scalar>(
        mut matrix: DMatrix<F>,
        vectors: bool,
        solver: Solver<F>,
    ) -> Result<Decomposition<W>> {
        let largest = super::tall::largest(&[matrix.as_slice()]);
        if !largest.is_finite() {
            return Err(Error::NonFiniteProduct);
        }
        if largest == 0.0 {
            let (rows, columns) = matrix.shape();
            let identity = |n| DMatrix::identity(n, if vectors { n } else { 0 });
            return Ok(Decomposition {
                values: vec![0.0; rows.min(columns)],
                left: identity(rows),
                right: identity(columns),
            });
        }
        let unit = power_of_two::<f64>(largest);
        matrix.apply(|x| *x = x.times(1.0 / unit));
        let Decomposition { values, left, right } = solver(matrix, vectors)?;
        let values: Vec<f64> = values.iter().map(|value| value * unit).collect();
        if !values.iter().all(|value| value.is_finite()) {
            return Err(Error::NonFiniteProduct);
        }
        Ok(Decomposition { values, left: recast(left), right: recast(right) })
    }
    let found = if W::IS_COMPLEX {
        solve(recast(matrix), vectors, complex)
    } else {
        solve(recast(matrix), vectors, real)
    };
    super::registers::clear_upper_halves();
    found
}

/// Converts the entries. Between equal types this reuses the storage.
pub(crate) fn recast<A: Scalar, B: Scalar>(matrix: DMatrix<A>) -> DMatrix<B> {
    let (rows, columns) = matrix.shape();
    DMatrix::from_vec(
        rows,
        columns,
        Vec::from(matrix.data).into_iter().map(Element::cast).collect(),
    )
}
