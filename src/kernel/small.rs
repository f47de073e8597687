//! Dense decompositions by faer, for projected problems and the dense method.
//!
//! They all run in double precision on a matrix scaled to entries near 1, since faer's eigensolver
//! is wrong at extreme norms. Values come in descending order.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::{evd, householder, svd};
use faer::{Accum, Conj, MatMut, MatRef, Par, c64};
use nalgebra::DMatrix;

use super::skew::{self, Tridiagonal};
use super::threads;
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
        .sum::<f64>()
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

fn view<W: Scalar>(matrix: &DMatrix<W>) -> MatRef<'_, W> {
    MatRef::from_column_major_slice(matrix.as_slice(), matrix.nrows(), matrix.ncols())
}

fn view_mut<W: Scalar>(matrix: &mut DMatrix<W>) -> MatMut<'_, W> {
    let (rows, columns) = matrix.shape();
    MatMut::from_column_major_slice_mut(matrix.as_mut_slice(), rows, columns)
}

fn parallelism(order: usize) -> Par {
    if order >= 256 && rayon::current_num_threads() > 1 { Par::rayon(0) } else { Par::Seq }
}

/// faer's routines are slow to compile, so they are fixed to one type here and compiled once.
macro_rules! field {
    ($name:ident, $W:ty) => {
        mod $name {
            use super::*;

            #[inline(never)]
            pub(super) fn hermitian(
                matrix: DMatrix<$W>,
                vectors: bool,
            ) -> Result<Decomposition<$W>> {
                let (n, par) = (matrix.nrows(), parallelism(matrix.nrows()));
                let wanted = if vectors {
                    evd::ComputeEigenvectors::Yes
                } else {
                    evd::ComputeEigenvectors::No
                };
                let mut buffer = MemBuffer::new(evd::self_adjoint_evd_scratch::<$W>(
                    n,
                    wanted,
                    par,
                    Default::default(),
                ));
                let (mut values, mut right) =
                    (Diag::zeros(n), DMatrix::zeros(n, if vectors { n } else { 0 }));
                let (u, stack) =
                    (vectors.then(|| view_mut(&mut right)), MemStack::new(&mut buffer));
                evd::self_adjoint_evd(
                    view(&matrix),
                    values.as_mut(),
                    u,
                    par,
                    stack,
                    Default::default(),
                )
                .map_err(|_| Error::NoConvergence { what: "the dense eigenvalue decomposition" })?;
                drop((buffer, matrix));
                (0..right.ncols() / 2).for_each(|j| right.swap_columns(j, n - 1 - j));
                let values = (0..n).rev().map(|i| values[i].parts().0).collect();
                Ok(Decomposition { values, left: right.clone(), right })
            }

            #[inline(never)]
            pub(super) fn singular(
                matrix: DMatrix<$W>,
                vectors: bool,
            ) -> Result<Decomposition<$W>> {
                let ((m, n), par) = (matrix.shape(), parallelism(matrix.nrows()));
                let wanted =
                    if vectors { svd::ComputeSvdVectors::Full } else { svd::ComputeSvdVectors::No };
                let mut buffer = MemBuffer::new(svd::svd_scratch::<$W>(
                    m,
                    n,
                    wanted,
                    wanted,
                    par,
                    Default::default(),
                ));
                let square = |n| DMatrix::zeros(n, if vectors { n } else { 0 });
                let (mut values, mut left, mut right) =
                    (Diag::zeros(m.min(n)), square(m), square(n));
                let (u, v) =
                    (vectors.then(|| view_mut(&mut left)), vectors.then(|| view_mut(&mut right)));
                svd::svd(
                    view(&matrix),
                    values.as_mut(),
                    u,
                    v,
                    par,
                    MemStack::new(&mut buffer),
                    Default::default(),
                )
                .map_err(|_| Error::NoConvergence {
                    what: "the dense singular value decomposition",
                })?;
                Ok(Decomposition {
                    values: (0..m.min(n)).map(|i| values[i].parts().0).collect(),
                    left,
                    right,
                })
            }

            #[inline(never)]
            pub(super) fn product(a: &DMatrix<$W>, b: &DMatrix<$W>) -> DMatrix<$W> {
                let (mut out, par) = (DMatrix::zeros(a.nrows(), b.ncols()), parallelism(a.nrows()));
                faer::linalg::matmul::matmul(
                    view_mut(&mut out),
                    Accum::Replace,
                    view(a),
                    view(b),
                    <$W>::of(1.0),
                    par,
                );
                out
            }
        }
    };
}
field!(real, f64);
field!(complex, c64);

#[inline(never)]
fn complex_skew(mut matrix: DMatrix<c64>, vectors: bool) -> Result<Decomposition<c64>> {
    matrix.apply(|x| *x = c64::new(x.im, -x.re));
    let mut found = complex::hermitian(matrix, vectors)?;
    found.left.apply(|x| *x = c64::new(-x.im, x.re));
    Ok(found)
}

/// A real skew matrix is `Q T Qᵀ` with T tridiagonal, and T maps even positions to odd ones by a
/// bidiagonal matrix of half the order. Its singular triples are the pairs `±λ`.
#[inline(never)]
fn real_skew(mut matrix: DMatrix<f64>, vectors: bool) -> Result<Decomposition<f64>> {
    let (n, Tridiagonal { below, taus }) = (matrix.nrows(), skew::reduce(&mut matrix));
    let half = DMatrix::from_fn(n / 2, n.div_ceil(2), |i, j| match j.wrapping_sub(i) {
        0 => below[2 * i],
        1 => -below[2 * i + 1],
        _ => 0.0,
    });
    let half = real::singular(half, vectors)?;
    let negatives = half.values.iter().rev().map(|value| -value);
    let values =
        half.values.iter().copied().chain((n % 2 == 1).then_some(0.0)).chain(negatives).collect();
    let mut right = DMatrix::from_fn(n, if vectors { n } else { 0 }, |i, j| {
        match (j < n.div_ceil(2), i % 2 == 0) {
            (true, true) => half.right[(i / 2, j)],
            (false, false) => half.left[(i / 2, n - 1 - j)],
            _ => 0.0,
        }
    });
    if vectors {
        apply_reflections(view(&matrix).submatrix(1, 0, n - 1, n - 1), &taus, &mut right);
    }
    let left = DMatrix::from_fn(n, right.ncols(), |i, j| right[(i, n - 1 - j)]);
    Ok(Decomposition { values, left, right })
}

/// `X ← H₀ H₁ ⋯ X` below the first row, where `Hₖ = I − vₖvₖᵀ/τₖ`. Each thread takes some columns.
fn apply_reflections(v: MatRef<'_, f64>, taus: &[f64], x: &mut DMatrix<f64>) {
    const BLOCK: usize = 32;
    let (n, block) = (x.nrows(), BLOCK.min(taus.len()));
    let mut factors =
        faer::Mat::from_fn(block, taus.len(), |i, k| if i == k % block { taus[k] } else { 0.0 });
    for first in (0..taus.len()).step_by(block) {
        let count = block.min(taus.len() - first);
        let (factor, v) = (
            factors.submatrix_mut(0, first, count, count),
            v.submatrix(first, first, n - 1 - first, count),
        );
        householder::upgrade_householder_factor(factor, v, count, 1, Par::Seq);
    }
    let width = n.div_ceil(threads::pieces(n * n * n / 16).min(rayon::current_num_threads()));
    threads::map(x.as_mut_slice().chunks_mut(n * width).collect(), true, |x| {
        let width = x.len() / n;
        let x = MatMut::from_column_major_slice_mut(x, n, width).subrows_mut(1, n - 1);
        let mut buffer = MemBuffer::new(
            householder::apply_block_householder_sequence_on_the_left_in_place_scratch::<f64>(
                n - 1,
                block,
                width,
            ),
        );
        householder::apply_block_householder_sequence_on_the_left_in_place_with_conj(
            v,
            factors.as_ref(),
            Conj::No,
            x,
            Par::Seq,
            MemStack::new(&mut buffer),
        );
        super::registers::clear_upper_halves();
    });
}
