//! faer's QR algorithm and Hessenberg reduction, for matrices whose entries are near 1.
//!
//! They are slow to compile, so each is fixed to `f64` and to its complex form here.

use faer::diag::Diag;
use faer::dyn_stack::MemStack;
use faer::linalg::evd::hessenberg::{hessenberg_in_place, hessenberg_in_place_scratch};
use faer::linalg::evd::{self, ComputeEigenvectors::No, EvdParams};
use faer::linalg::householder::{
    apply_block_householder_sequence_on_the_right_in_place_scratch as apply_scratch,
    apply_block_householder_sequence_on_the_right_in_place_with_conj as apply,
};
use faer::linalg::qr::no_pivoting::factor::recommended_block_size;
use faer::reborrow::ReborrowMut;
use faer::{Auto, Conj, Mat};
use nalgebra::DMatrix;
use num_complex::Complex64 as C64;

use super::hessenberg::Reduced;
use crate::error::{Error, Result};
use crate::kernel::decompose::scratch;
use crate::kernel::packing::{self, parallelism};
use crate::kernel::registers::clear_upper_halves;
use crate::kernel::view::{view, view_mut};
use crate::kernel::{memory, small};
use crate::scalar::Scalar;

/// Square matrices that [`decompose`] holds at once without a basis, its argument included.
pub(crate) const COPIES: usize = 6;

pub(crate) const NO_CONVERGENCE: Error =
    Error::NoConvergence { what: "the dense eigenvalue decomposition" };

/// The eigenvalues, and the Hessenberg form. In a real matrix each complex value is followed by its conjugate.
///
/// faer does not say when its iteration has failed, so the caller must check the values. Neither half gains
/// much from threads, so they run side by side.
pub(crate) fn decompose<W: Scalar>(
    matrix: DMatrix<W>,
    with_basis: bool,
) -> Result<(Vec<C64>, Reduced)> {
    let (order, copy) = (matrix.nrows(), matrix.clone());
    let values = || match W::IS_COMPLEX {
        true => complex_eigenvalues(&small::recast(copy)),
        false => real_eigenvalues(&small::recast(copy)),
    };
    let (values, form) = packing::join(order, values, || reduce(matrix, with_basis));
    Ok((values?, form?))
}

/// The Hessenberg form alone.
pub(crate) fn reduce<W: Scalar>(matrix: DMatrix<W>, with_basis: bool) -> Result<Reduced> {
    match W::IS_COMPLEX {
        true => reduce_complex(small::recast(matrix), with_basis),
        false => reduce_real(small::recast(matrix), with_basis),
    }
}

/// faer's sweeps are sized for updating Schur vectors too. Without them, fewer shifts are faster.
fn tuned(mut params: EvdParams) -> EvdParams {
    extern "C" fn shifts(order: usize, _: usize) -> usize {
        (3 * order.isqrt() / 4 * 2).clamp(2, 256)
    }
    params.schur.recommended_shift_count = shifts;
    params.schur.recommended_deflation_window = shifts;
    params.schur.nibble_threshold = 14;
    params
}

#[inline(never)]
fn real_eigenvalues(matrix: &DMatrix<f64>) -> Result<Vec<C64>> {
    let (n, par, params) = (matrix.nrows(), parallelism(matrix.nrows())?, Auto::<f64>::auto());
    let (mut re, mut im) = (Diag::zeros(n), Diag::zeros(n));
    let mut buffer = scratch(evd::evd_scratch::<f64>(n, No, No, par, tuned(params).into()))?;
    let (a, stack) = (view(matrix), MemStack::new(&mut buffer));
    evd::evd_real(a, re.as_mut(), im.as_mut(), None, None, par, stack, tuned(params).into())
        .map_err(|_| NO_CONVERGENCE)?;
    clear_upper_halves();
    let mut values = Vec::with_capacity(n);
    while values.len() < n {
        let value = C64::new(re[values.len()], im[values.len()].abs());
        values.push(value);
        values.extend((value.im != 0.0 && values.len() < n).then_some(value.conj()));
    }
    Ok(values)
}

#[inline(never)]
fn complex_eigenvalues(matrix: &DMatrix<C64>) -> Result<Vec<C64>> {
    let (n, par, params) = (matrix.nrows(), parallelism(matrix.nrows())?, Auto::<C64>::auto());
    let mut buffer = scratch(evd::evd_scratch::<C64>(n, No, No, par, tuned(params).into()))?;
    let (mut values, stack) = (Diag::zeros(n), MemStack::new(&mut buffer));
    evd::evd_cplx(view(matrix), values.as_mut(), None, None, par, stack, tuned(params).into())
        .map_err(|_| NO_CONVERGENCE)?;
    clear_upper_halves();
    Ok((0..n).map(|j| values[j]).collect())
}

macro_rules! reduction {
    ($name:ident, $W:ty) => {
        #[inline(never)]
        fn $name(mut matrix: DMatrix<$W>, with_basis: bool) -> Result<Reduced> {
            let (n, par) = (matrix.nrows(), parallelism(matrix.nrows())?);
            let mut basis = with_basis.then(|| memory::zero_matrix::<$W>(n, n)).transpose()?;
            basis.iter_mut().for_each(|basis| basis.fill_diagonal(1.0.into()));
            if n > 2 {
                let (block, params) =
                    (recommended_block_size::<$W>(n - 1, n - 1), Default::default());
                let room = hessenberg_in_place_scratch::<$W>(n, block, par, params);
                let mut buffer = scratch(room.or(apply_scratch::<$W>(n - 1, block, n - 1)))?;
                let (mut factors, stack) = (Mat::zeros(block, n - 1), MemStack::new(&mut buffer));
                hessenberg_in_place(view_mut(&mut matrix), factors.rb_mut(), par, stack, params);
                if let Some(basis) = &mut basis {
                    let vectors = view(&matrix).submatrix(1, 0, n - 1, n - 1);
                    let corner = view_mut(basis).submatrix_mut(1, 1, n - 1, n - 1);
                    apply(vectors, factors.as_ref(), Conj::No, corner, par, stack);
                }
                clear_upper_halves();
            }
            Reduced::new(&matrix, basis.map(small::recast))
        }
    };
}
reduction!(reduce_real, f64);
reduction!(reduce_complex, C64);
