//! G or B on its nonzero rows, so that a boundary term costs no more than the boundary.

use std::borrow::Cow;

use nalgebra::DMatrix;
use sprs::TriMat;

use crate::error::Result;
use crate::kernel::memory;
use crate::kernel::tall::{self, Change};
use crate::operator::{Direction, Factor, FactorView};
use crate::run::parts;
use crate::scalar::Scalar;

/// A sparse factor with one entry in this many goes faster through the dense kernels.
const DENSE_ENOUGH: usize = 4;

/// A tall factor F, arranged for many products.
#[derive(Debug)]
pub(super) struct PackedFactor<'a, T: Scalar> {
    /// The rows of F that `kept` holds. Without it, `kept` is all of F, and dense.
    support: Option<Vec<usize>>,
    kept: Cow<'a, Factor<T>>,
}

impl<'a, T: Scalar> PackedFactor<'a, T> {
    pub(super) fn new(factor: Cow<'a, Factor<T>>) -> Result<Self> {
        let (support, (n, rank)) = (support(&[&*factor])?, factor.shape());
        if factor.as_dense().is_some() && 2 * support.len() > n {
            return Ok(Self { support: None, kept: factor });
        }
        let mut kept = restrict(&factor, &support)?;
        if kept.as_sparse().is_some_and(|kept| DENSE_ENOUGH * kept.nnz() >= support.len() * rank) {
            kept = Factor::Dense(kept.to_dense()?);
        }
        let whole = support.len() == n && kept.as_dense().is_some();
        Ok(Self { support: (!whole).then_some(support), kept: Cow::Owned(kept) })
    }

    pub(super) fn into_owned(self) -> PackedFactor<'static, T> {
        PackedFactor { support: self.support, kept: Cow::Owned(self.kept.into_owned()) }
    }

    pub(super) fn rank(&self) -> usize {
        self.kept.shape().1
    }

    /// Writes column `j` of F.
    pub(super) fn column<Z: Scalar>(&self, j: usize, out: &mut [Z]) {
        out.fill(Z::default());
        let put = |(i, value): (usize, &T)| {
            out[self.support.as_ref().map_or(i, |support| support[i])] = value.cast();
        };
        match &*self.kept {
            Factor::Dense(kept) => kept.column(j).iter().enumerate().for_each(put),
            Factor::Sparse(kept) => {
                kept.outer_view(j).iter().flat_map(|column| column.iter()).for_each(put);
            }
        }
    }

    /// `F* X`.
    pub(super) fn inner<Z: Scalar>(&self, x: &[&[Z]]) -> Result<DMatrix<Z>> {
        let picked = self
            .support
            .as_ref()
            .map(|support| DMatrix::from_fn(support.len(), x.len(), |i, j| x[j][support[i]]));
        let x = picked.as_ref().map_or_else(|| x.to_vec(), tall::columns);
        let mut sums = memory::zero_matrix(self.rank(), x.len())?;
        parts::apply(&x, &mut tall::columns_mut(&mut sums), |x, sums| {
            FactorView::from(&*self.kept).apply(Direction::Adjoint, x, sums);
            Ok(())
        })?;
        Ok(sums)
    }

    /// `Y ← Y − F · weights`.
    pub(super) fn subtract(&self, weights: &DMatrix<T>, y: &mut [&mut [T]]) -> Result<()> {
        if let (None, Factor::Dense(whole)) = (&self.support, &*self.kept) {
            let (v, z) = (&tall::columns(whole), &weights.map(|weight| (-weight).cast()));
            tall::sweep(y, Change::Combine { v, z, conjugate: false, add: true }, None);
            return Ok(());
        }
        let mut update = memory::zero_matrix(self.kept.shape().0, y.len())?;
        let mut update = tall::columns_mut(&mut update);
        FactorView::from(&*self.kept).apply(
            Direction::Forward,
            &tall::columns(weights),
            &mut update,
        );
        for (y, update) in y.iter_mut().zip(update) {
            self.support.iter().flatten().zip(update).for_each(|(&i, term)| y[i] -= *term);
        }
        Ok(())
    }
}

/// The rows in which any of these factors is not zero, in order.
pub(super) fn support<T: Scalar>(factors: &[&Factor<T>]) -> Result<Vec<usize>> {
    let mut used = memory::zeroed::<bool>(factors[0].shape().0)?;
    for factor in factors {
        match factor {
            Factor::Dense(matrix) => tall::columns(matrix).into_iter().for_each(|column| {
                used.iter_mut().zip(column).for_each(|(used, entry)| *used |= !entry.is_zero());
            }),
            Factor::Sparse(matrix) => matrix.iter().for_each(|(_, (i, _))| used[i] = true),
        }
    }
    Ok((0..used.len()).filter(|&i| used[i]).collect())
}

/// These rows of a factor, which hold its support. A sparse result is stored by columns.
pub(super) fn restrict<T: Scalar>(factor: &Factor<T>, rows: &[usize]) -> Result<Factor<T>> {
    Ok(match factor {
        Factor::Dense(matrix) => {
            let mut kept = memory::zero_matrix(rows.len(), matrix.ncols())?;
            for (kept, column) in tall::columns_mut(&mut kept).iter_mut().zip(tall::columns(matrix))
            {
                kept.iter_mut().zip(rows).for_each(|(kept, &i)| *kept = column[i]);
            }
            Factor::Dense(kept)
        }
        Factor::Sparse(matrix) => {
            let mut kept = TriMat::with_capacity((rows.len(), matrix.cols()), matrix.nnz());
            for (&value, (i, j)) in matrix {
                kept.add_triplet(rows.partition_point(|&row| row < i), j, value);
            }
            Factor::Sparse(kept.to_csc())
        }
    })
}
