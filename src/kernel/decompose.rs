//! faer's decompositions of a matrix whose entries are near 1, checked before they are trusted.
//!
//! faer's divide and conquer has been seen to err by 1e-4 on repeated singular values, without a
//! word. So each result is tested on a random vector, and a bad one is redone by QR iteration.
//!
//! faer's routines are slow to compile. They are fixed to `f64` and its complex form here, so that
//! they are compiled once, in the library.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place_with_conj as solve_lower,
    solve_upper_triangular_in_place_with_conj as solve_upper,
};
use faer::linalg::{evd, svd};
use faer::{Accum, Auto, Conj, c64};
use nalgebra::DMatrix;

use super::packing::parallelism;
use super::small::{self, Decomposition, norm, plain_product};
use super::view::{view, view_mut};
use super::{memory, random, tall};
use crate::error::{Error, Result, StopReason};
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;

/// The order under which divide and conquer turns to QR iteration: faer's own choice, and always.
const LEAVES: [usize; 2] = [128, usize::MAX];

/// faer's work space, or a memory stop.
pub(crate) fn scratch(room: StackReq) -> Result<MemBuffer> {
    MemBuffer::try_new(room).map_err(|_| StopReason::MemoryLimit(room.size_bytes()).into())
}

/// Room for the vectors of order `n`, if they are wanted.
fn square<W: Scalar>(n: usize, vectors: bool) -> Result<DMatrix<W>> {
    memory::zero_matrix(n, if vectors { n } else { 0 })
}

/// The first result of `attempt` that holds. Values alone can't be tested, so they take the safe way.
fn first_sound<W: Scalar>(
    matrix: &DMatrix<W>,
    vectors: bool,
    what: &'static str,
    attempt: impl Fn(usize) -> Result<Option<Decomposition<W>>>,
) -> Result<Decomposition<W>> {
    let leaves = if vectors { &LEAVES[..] } else { &LEAVES[1..] };
    for &leaf in leaves {
        if let Some(found) = attempt(leaf)?.filter(|found| !vectors || holds(matrix, found)) {
            return Ok(found);
        }
    }
    Err(Error::NoConvergence { what })
}

/// Whether `M R x = L Λ x`, `R* R x = x` and `L* L x = x` for a random x, to within rounding.
fn holds<W: Scalar>(
    matrix: &DMatrix<W>,
    Decomposition { values, left, right }: &Decomposition<W>,
) -> bool {
    let (rows, columns) = matrix.shape();
    let mut x = DMatrix::<W>::zeros(rows.max(columns), 1);
    random::fill(&mut tall::columns_mut(&mut x), 0, 0, 0, 1.0);
    let allowed = (32.0 + 4.0 * (x.len() as f64).sqrt()) * W::EPSILON * norm(&x);
    let head = |len| x.rows(0, len).into_owned();
    let is_orthonormal = |q: &DMatrix<W>| {
        norm(&(q.ad_mul(&plain_product(q, &head(q.ncols()))) - head(q.ncols()))) <= allowed
    };
    let scaled =
        DMatrix::from_fn(rows, 1, |i, _| x[i].times(values.get(i).copied().unwrap_or(0.0)));
    let residual =
        plain_product(matrix, &plain_product(right, &head(columns))) - plain_product(left, &scaled);
    let largest = values.iter().fold(0.0f64, |most, value| most.max(value.abs()));
    norm(&residual) <= allowed * largest && is_orthonormal(left) && is_orthonormal(right)
}

/// Normalizes singular vectors, and takes each value as `u* M v`. `times_m` multiplies by M.
///
/// The rotations of the QR iteration let the lengths and the values drift by tens of ε, which a
/// unitary split would inherit as its error.
fn remove_drift<W: Scalar>(
    found: &mut Decomposition<W>,
    times_m: impl FnOnce(&DMatrix<W>) -> DMatrix<W>,
) {
    for mut vector in found.left.column_iter_mut().chain(found.right.column_iter_mut()) {
        let length = norm(&vector);
        vector.apply(|x| *x = x.times(1.0 / length));
    }
    let (image, mut previous) = (times_m(&found.right), f64::INFINITY);
    for (j, value) in found.values.iter_mut().enumerate() {
        // Rounding must not undo the order, nor make a value negative.
        *value = found.left.column(j).dotc(&image.column(j)).parts().0.min(previous).max(0.0);
        previous = *value;
    }
}

macro_rules! field {
    ($name:ident, $W:ty) => {
        pub(super) mod $name {
            use super::*;

            #[inline(never)]
            pub(crate) fn hermitian(
                matrix: DMatrix<$W>,
                vectors: bool,
            ) -> Result<Decomposition<$W>> {
                use evd::ComputeEigenvectors::{No, Yes};
                let (n, par) = (matrix.nrows(), parallelism(matrix.nrows())?);
                let what = "the dense eigenvalue decomposition";
                first_sound(&matrix, vectors, what, |leaf| {
                    let mut params: evd::SelfAdjointEvdParams = Auto::<$W>::auto();
                    params.recursion_threshold = leaf;
                    let wanted = if vectors { Yes } else { No };
                    let room = evd::self_adjoint_evd_scratch::<$W>(n, wanted, par, params.into());
                    let mut buffer = scratch(room)?;
                    let (mut values, mut right) = (Diag::zeros(n), square(n, vectors)?);
                    let (a, u) = (view(&matrix), vectors.then(|| view_mut(&mut right)));
                    let stack = MemStack::new(&mut buffer);
                    if evd::self_adjoint_evd(a, values.as_mut(), u, par, stack, params.into())
                        .is_err()
                    {
                        return Ok(None);
                    }
                    drop(buffer);
                    (0..right.ncols() / 2).for_each(|j| right.swap_columns(j, n - 1 - j));
                    let values = (0..n).rev().map(|i| values[i].parts().0).collect();
                    Ok(Some(Decomposition { values, left: right.clone(), right }))
                })
            }

            /// By `M = LL*` and the eigenvectors of `L⁻¹KL⁻*`.
            #[inline(never)]
            pub(crate) fn definite(
                mut k: DMatrix<$W>,
                mut m: DMatrix<$W>,
            ) -> Result<Option<(Vec<f64>, DMatrix<$W>)>> {
                let (n, par) = (m.nrows(), parallelism(m.nrows())?);
                let (exact, params) = (Default::default(), Default::default());
                let mut buffer = scratch(cholesky_in_place_scratch::<$W>(n, par, params))?;
                let stack = MemStack::new(&mut buffer);
                if cholesky_in_place(view_mut(&mut m), exact, par, stack, params).is_err() {
                    return Ok(None);
                }
                let (l, mut reduced) = (view(&m), view_mut(&mut k));
                solve_lower(l, Conj::No, reduced.as_mut(), par);
                solve_lower(l, Conj::Yes, reduced.transpose_mut(), par);
                let Decomposition { values, mut right, .. } = small::hermitian(k, true)?;
                solve_upper(l.transpose(), Conj::Yes, view_mut(&mut right), par);
                Ok(Some((values, right)))
            }

            #[inline(never)]
            pub(crate) fn singular(
                matrix: DMatrix<$W>,
                vectors: bool,
            ) -> Result<Decomposition<$W>> {
                use svd::ComputeSvdVectors::{Full, No};
                let ((m, n), par) = (matrix.shape(), parallelism(matrix.nrows())?);
                let what = "the dense singular value decomposition";
                first_sound(&matrix, vectors, what, |leaf| {
                    let mut params: svd::SvdParams = Auto::<$W>::auto();
                    params.recursion_threshold = leaf;
                    let wanted = if vectors { Full } else { No };
                    let room = svd::svd_scratch::<$W>(m, n, wanted, wanted, par, params.into());
                    let mut buffer = scratch(room)?;
                    let (mut left, mut right) = (square(m, vectors)?, square(n, vectors)?);
                    let u = vectors.then(|| view_mut(&mut left));
                    let v = vectors.then(|| view_mut(&mut right));
                    let (mut sigma, stack) = (Diag::zeros(m.min(n)), MemStack::new(&mut buffer));
                    let a = view(&matrix);
                    if svd::svd(a, sigma.as_mut(), u, v, par, stack, params.into()).is_err() {
                        return Ok(None);
                    }
                    drop(buffer);
                    let values = (0..m.min(n)).map(|i| sigma[i].parts().0).collect();
                    let mut found = Decomposition { values, left, right };
                    if vectors {
                        remove_drift(&mut found, |right| product(&matrix, right));
                    }
                    Ok(Some(found))
                })
            }

            #[inline(never)]
            pub(crate) fn product(a: &DMatrix<$W>, b: &DMatrix<$W>) -> DMatrix<$W> {
                use faer::linalg::matmul::matmul;
                let Ok(par) = parallelism(a.nrows()) else { return plain_product(a, b) };
                let mut out = DMatrix::zeros(a.nrows(), b.ncols());
                matmul(view_mut(&mut out), Accum::Replace, view(a), view(b), <$W>::of(1.0), par);
                out
            }
        }
    };
}
field!(real, f64);
field!(complex, c64);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spoiled_decomposition_is_redone() {
        let matrix = crate::gallery::Random::new(0).unitary_plus::<f64>(40, 3, 0.1).unwrap();
        let sound = real::singular(matrix.clone(), true).unwrap();
        let spoilers: [fn(&mut Decomposition<f64>); 3] = [
            |found| found.values[7] += 1e-11,
            |found| found.left[(3, 30)] += 1e-11,
            |found| found.right[(0, 0)] = f64::NAN,
        ];
        for spoil in spoilers {
            let mut spoiled = sound.clone();
            spoil(&mut spoiled);
            let first_only =
                |leaf| Ok(Some(if leaf == LEAVES[0] { &spoiled } else { &sound }.clone()));
            let redone = first_sound(&matrix, true, "", first_only).unwrap();
            assert!(
                redone.values == sound.values
                    && redone.left == sound.left
                    && redone.right == sound.right
            );
            assert!(first_sound(&matrix, true, "", |_| Ok(Some(spoiled.clone()))).is_err());
        }
    }
}
