//! A stored matrix with the deviations of A and nothing else, and how much of it can be noise.
//!
//! Its entries are differences of A's own, so work on it rounds relative to its norm and not to `‖A‖`.

use nalgebra::DMatrix;
use sprs::CsMatI;

use crate::error::Result;
use crate::kernel::memory::{self, Claim};
use crate::kernel::sparse::Compressed;
use crate::operator::Operator;
use crate::operator::form;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::split::deviations::dense::keep_part;
use crate::split::noise;
use crate::split::pattern::{Csr, against_adjoint};

enum Storage<T> {
    /// One entry for each pair of indices.
    Sparse(CsMatI<T, u32, usize>),
    /// `(A ∓ A*)/2`.
    Dense(DMatrix<T>),
}

pub(super) struct Defect<T> {
    storage: Storage<T>,
    _claim: Claim,
}

/// The entries of a part, judged against the lines of A where they sit.
pub(super) struct Judgement {
    /// Deviations up to this are noise beside every line that holds a real entry.
    pub(super) ceiling: f64,
    /// A bound on the norm of the entries that are noise, if together they still are, and if the
    /// ceiling is too low for them. That happens where lines differ much in size.
    pub(super) loud_noise: Option<f64>,
}

impl<T: Scalar> Defect<T> {
    pub(super) fn of(run: &Run<'_, T>, entries: Option<&Compressed<T>>, sign: f64) -> Result<Self> {
        let (n, mut claim) = (run.rows.global, run.budget.claim());
        let Some(entries) = entries else {
            claim.resize(n.saturating_mul(n).saturating_mul(size_of::<T>()))?;
            let mut matrix = form::dense(run.operator)?;
            keep_part(&mut matrix, sign);
            return Ok(Self { storage: Storage::Dense(matrix), _claim: claim });
        };
        claim.resize(2 * Csr::bytes_of(entries))?;
        let Csr { starts, indices, values } = against_adjoint(&Csr::of(entries)?, sign)?;
        let matrix = CsMatI::new((n, n), starts, indices, values.into_owned());
        claim.lower(Csr::bytes_of(&Compressed::of(matrix.view())));
        Ok(Self { storage: Storage::Sparse(matrix), _claim: claim })
    }

    pub(super) fn operator(&self) -> Operator<'_, T> {
        match &self.storage {
            Storage::Sparse(matrix) => matrix,
            Storage::Dense(matrix) => matrix,
        }
    }

    /// Visits the row, the column and the modulus of each nonzero entry.
    fn visit(&self, mut visit: impl FnMut(usize, usize, f64)) {
        let mut visit = |i, j, x: &T| {
            if !x.is_zero() {
                visit(i, j, x.magnitude())
            }
        };
        match &self.storage {
            Storage::Sparse(matrix) => {
                for (i, row) in matrix.outer_iterator().enumerate() {
                    row.iter().for_each(|(j, x)| visit(i, j, x));
                }
            }
            Storage::Dense(matrix) => {
                for (j, column) in matrix.column_iter().enumerate() {
                    column.iter().enumerate().for_each(|(i, x)| visit(i, j, x));
                }
            }
        }
    }

    /// `sizes` are those of A's lines. Gives `None` for a part that is zero.
    pub(super) fn judge(&self, sizes: &[f64]) -> Result<Option<Judgement>> {
        /// Sums of moduli overstate a norm, and a cover drops only an eighth of the tolerance.
        const SLACK: f64 = 8.0;
        let level = noise::level::<T>();
        // For each index: the sum of the noise in its row and column, and that relative to the lines.
        let mut sums = memory::zeroed::<[f64; 2]>(sizes.len())?;
        let (mut least_line, mut least_real_line, mut least_real) =
            (f64::INFINITY, f64::INFINITY, f64::INFINITY);
        self.visit(|i, j, size| {
            let line = sizes[i].min(sizes[j]);
            least_line = least_line.min(line);
            if size > level * line {
                (least_real_line, least_real) = (least_real_line.min(line), least_real.min(size));
            } else {
                for k in [i, j] {
                    sums[k] = [sums[k][0] + size, sums[k][1] + size / line];
                }
            }
        });
        let [norm, relative] =
            sums.iter().fold([0.0f64; 2], |most, x| [most[0].max(x[0]), most[1].max(x[1])]);
        // What is that far under every real entry is no entry of its own, but a cancellation's rest.
        let size =
            if least_real.is_finite() { least_real_line.max(least_real) } else { least_line };
        let (ceiling, is_noise) = (level * size, relative <= SLACK * level);
        let loud_noise = (is_noise && SLACK * norm > ceiling).then_some(norm);
        Ok(size.is_finite().then_some(Judgement { ceiling, loud_noise }))
    }

    /// A copy without the entries that are noise.
    pub(super) fn without_noise(&self, run: &Run<'_, T>, sizes: &[f64]) -> Result<Self> {
        let (n, level, mut claim) = (sizes.len(), noise::level::<T>(), run.budget.claim());
        let clean = |i: usize, j: usize, x: &mut T| {
            if x.magnitude() <= level * sizes[i].min(sizes[j]) {
                *x = T::zero();
            }
        };
        let storage = match &self.storage {
            Storage::Sparse(matrix) => {
                claim.resize(Csr::bytes_of(&Compressed::of(matrix.view())))?;
                let mut copy = matrix.clone();
                for (i, mut row) in copy.outer_iterator_mut().enumerate() {
                    row.iter_mut().for_each(|(j, x)| clean(i, j, x));
                }
                Storage::Sparse(copy)
            }
            Storage::Dense(matrix) => {
                claim.resize(size_of_val(matrix.as_slice()))?;
                let mut copy = matrix.clone();
                copy.iter_mut().enumerate().for_each(|(at, x)| clean(at % n, at / n, x));
                Storage::Dense(copy)
            }
        };
        Ok(Self { storage, _claim: claim })
    }
}
