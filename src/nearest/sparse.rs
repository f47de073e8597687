//! The nearest matrix to a sparse one, as a sparse matrix.
//!
//! With `P(M) = (M ± M*)/2` and `Q = I − P`, it is `X = P(A) + Q(GB*)`. The columns of G and B lie in
//! the range of `Q(A)`, so the second term is zero outside the indices that `Q(A)` has entries at.

use nalgebra::DMatrix;
use sprs::CsMat;

use super::Nearest;
use crate::error::{Error, Result};
use crate::kernel::memory::{self, Budget};
use crate::kernel::small;
use crate::operator::{Factor, Operator};
use crate::scalar::Scalar;
use crate::split::deviations::dense::keep_part;
use crate::split::pattern::{Csr, against_adjoint, assemble};
use crate::structure::Structure;

impl<T: Scalar> Nearest<T> {
    pub(crate) fn form_sparse(&self, a: Operator<T>) -> Result<CsMat<T>> {
        let (n, sign) = (self.g.shape().0, self.structure.adjoint_sign());
        let is_dense =
            || Error::invalid("nearest matrix", "it is not sparse; use `matrix` or `operator`");
        a.check()?;
        Error::expect_size("the order of the matrix", n, a.dim())?;
        let a = a
            .storage()
            .into_sparse()
            .filter(|_| self.structure != Structure::Unitary)
            .ok_or_else(is_dense)?;
        let budget = Budget::new(self.options.max_memory);
        let _rows = budget.reserve(2 * Csr::bytes_of(&a))?;
        let a = Csr::of(&a)?;
        let mut is_broken = memory::zeroed::<bool>(n)?;
        if self.rank() > 0 {
            let defect = against_adjoint(&a, sign)?;
            defect
                .entries()
                .flat_map(|(i, j, _)| [i, j])
                .for_each(|i| is_broken[i as usize] = true);
        }
        let broken: Vec<_> = (0..n).filter(|&i| is_broken[i]).collect();
        if 2 * broken.len() > n {
            return Err(is_dense());
        }
        // The terms, their sums, and those by rows.
        let terms = broken.len().saturating_pow(2).saturating_add(2 * a.nnz());
        let _terms = budget.reserve(terms.saturating_mul(4 * (8 + size_of::<T>())))?;
        let rows = |factor: &Factor<T>| {
            factor.as_dense().map_or_else(DMatrix::default, |it| it.select_rows(&broken))
        };
        let mut update = small::product(&rows(&self.g), &rows(&self.b).adjoint());
        keep_part(&mut update, sign);
        let halves = |(i, j, x): (u32, u32, T)| {
            [(i, j, x.times(0.5)), (j, i, x.conjugate().times(-0.5 * sign))]
        };
        let place = |(at, &x): (usize, &T)| {
            (broken[at % broken.len()] as u32, broken[at / broken.len()] as u32, x)
        };
        assemble(n, || a.entries().flat_map(halves).chain(update.iter().enumerate().map(place)))
    }
}
