//! A dense matrix as `QHQ*`, after which a solve with any shift takes n² operations and no memory.

use faer::dyn_stack::MemStack;
use faer::linalg::evd::hessenberg::{hessenberg_in_place, hessenberg_in_place_scratch};
use faer::linalg::householder::{
    apply_block_householder_sequence_on_the_right_in_place_scratch as apply_scratch,
    apply_block_householder_sequence_on_the_right_in_place_with_conj as apply,
};
use faer::linalg::qr::no_pivoting::factor::recommended_block_size;
use faer::reborrow::ReborrowMut;
use faer::{Conj, Mat};
use nalgebra::DMatrix;
use num_complex::Complex64 as C64;

use super::add_multiple;
use super::dense::scratch;
use super::elimination::{LARGE, reciprocal};
use crate::error::Result;
use crate::kernel::packing::parallelism;
use crate::kernel::registers::clear_upper_halves;
use crate::kernel::view::{view, view_mut};
use crate::kernel::{memory, simd};

pub(crate) struct Reduced {
    /// H. What stands under its subdiagonal is not read.
    matrix: DMatrix<C64>,
    /// Q, if it was asked for.
    pub(crate) basis: Option<DMatrix<C64>>,
}

impl Reduced {
    /// For entries that are far from overflow and underflow, and an order of at least 2.
    #[inline(never)]
    pub(crate) fn new(mut matrix: DMatrix<C64>, with_basis: bool) -> Result<Self> {
        let (n, par) = (matrix.nrows(), parallelism(matrix.nrows())?);
        let block = recommended_block_size::<C64>(n - 1, n - 1);
        let room = hessenberg_in_place_scratch::<C64>(n, block, par, Default::default());
        let mut buffer = scratch(room.or(apply_scratch::<C64>(n - 1, block, n - 1)))?;
        let (mut factors, stack) = (Mat::zeros(block, n - 1), MemStack::new(&mut buffer));
        hessenberg_in_place(
            view_mut(&mut matrix),
            factors.rb_mut(),
            par,
            stack,
            Default::default(),
        );
        let mut basis = with_basis.then(|| memory::zero_matrix::<C64>(n, n)).transpose()?;
        if let Some(basis) = &mut basis {
            basis.fill_diagonal(C64::ONE);
            let vectors = view(&matrix).submatrix(1, 0, n - 1, n - 1);
            let corner = view_mut(basis).submatrix_mut(1, 1, n - 1, n - 1);
            apply(vectors, factors.as_ref(), Conj::No, corner, par, stack);
        }
        clear_upper_halves();
        Ok(Self { matrix, basis })
    }

    fn column(&self, j: usize) -> &[C64] {
        let n = self.matrix.nrows();
        &self.matrix.as_slice()[j * n..][..n.min(j + 2)]
    }

    /// `(H − z) x`.
    #[inline(never)]
    pub(crate) fn residual(&self, z: C64, x: &[C64]) -> Vec<C64> {
        let mut image: Vec<C64> = x.iter().map(|x| -z * x).collect();
        simd::arch().dispatch(
            #[inline(always)]
            || (0..x.len()).for_each(|j| add_multiple(&mut image, x[j], self.column(j))),
        );
        image
    }

    /// `x ← scale · (H − z)⁻¹x`, for the `scale` that it returns, which keeps x in range.
    ///
    /// Columns are eliminated from the last on, with pivoting between two, as Henry proposed.
    #[inline(never)]
    pub(crate) fn solve(&self, z: C64, x: &mut [C64]) -> f64 {
        let n = x.len();
        let (mut pivot, mut other) = (self.column(n - 1).to_vec(), vec![C64::ZERO; n]);
        let (mut steps, mut scale) = (vec![(C64::ZERO, false); n], 1.0);
        pivot[n - 1] -= z;
        simd::arch().dispatch(
            #[inline(always)]
            || {
                for j in (1..n).rev() {
                    other[..=j].copy_from_slice(self.column(j - 1));
                    other[j - 1] -= z;
                    let is_swapped = other[j].l1_norm() > pivot[j].l1_norm();
                    if is_swapped {
                        std::mem::swap(&mut pivot, &mut other);
                    }
                    let inverse = reciprocal(pivot[j]);
                    steps[j] = (other[j] * inverse, is_swapped);
                    x[j] *= inverse;
                    if x[j].l1_norm() > LARGE {
                        x.iter_mut().for_each(|entry| *entry /= LARGE);
                        scale /= LARGE;
                    }
                    let weight = -x[j];
                    add_multiple(&mut x[..j], weight, &pivot);
                    add_multiple(&mut other[..j], -steps[j].0, &pivot);
                    std::mem::swap(&mut pivot, &mut other);
                }
            },
        );
        x[0] *= reciprocal(pivot[0]);
        for (j, &(factor, is_swapped)) in steps.iter().enumerate().skip(1) {
            let before = x[j - 1];
            x[j] -= factor * before;
            if is_swapped {
                x.swap(j - 1, j);
            }
        }
        scale
    }
}
