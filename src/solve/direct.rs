//! The inverse of a stored matrix by an LU factorization, sparse or dense.

use nalgebra::DMatrix;

use crate::error::{Error, Result, StopReason};
use crate::kernel::lu::Lu;
use crate::kernel::memory::{self, Budget, bytes};
use crate::kernel::multifrontal::{Analysis, Entry, SparseLu};
use crate::kernel::{small, tall};
use crate::operator::Direction;
use crate::run::Entries;
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;

/// A matrix with one entry in this many is factored as a dense one.
const DENSE: usize = 8;
/// The solves that a choice between two inverses reckons with.
pub(super) const SOLVES: f64 = 10.0;
/// Costs are in multiplications at the speed of a large dense product. Ordering and assembly take
/// this much for each entry,
const SET_UP: f64 = 500.0;
/// and an entry of a sparse matrix or factor takes this much in each product or solve.
pub(super) const SPARSE_ENTRY: f64 = 10.0;

#[derive(Debug)]
pub(crate) enum Direct {
    Sparse(SparseLu),
    /// Of the matrix over `unit`.
    Dense {
        lu: Lu,
        unit: f64,
    },
}

impl Direct {
    /// Factors the matrix of order `n` with these entries over the double type `W`, unless that and
    /// some solves would cost more than a `rival` does.
    ///
    /// The error is [`Error::Singular`] at a pivot of zero, and a stop if the factors do not fit.
    pub(crate) fn new<W: Scalar<Wide = W>>(
        n: usize,
        entries: &Entries,
        rival: f64,
        budget: &Budget,
    ) -> Result<Option<Self>> {
        let (mut count, mut fault) = (0usize, None);
        entries(&mut |row, column, x| {
            count += 1;
            if !x.is_finite() {
                fault.get_or_insert(Error::NonFiniteEntry { row, column });
            }
        });
        fault.map_or(Ok(()), Err)?;
        if count >= n.saturating_mul(n) / DENSE {
            let cost = (n as f64).powi(2) * (n as f64 / 3.0 + 2.0 * SOLVES);
            return (cost <= rival).then(|| Self::dense::<W>(n, entries, budget)).transpose();
        }
        if SET_UP * count as f64 > rival {
            return Ok(None);
        }
        let claim = budget.reserve(bytes::<Entry<W>>(count, 1))?;
        budget.reserve(
            bytes::<u32>(count, 4).saturating_add(n.saturating_mul(Analysis::BYTES_PER_ROW)),
        )?;
        let mut list = Vec::with_capacity(count);
        entries(&mut |i, j, x| list.push((i as u32, j as u32, x.cast::<W>())));
        let analysis = Analysis::new(n, &list).ok_or(StopReason::MemoryLimit(budget.limit()))?;
        let cost =
            2.0 * analysis.multiplications() + (SOLVES + 4.0) * SPARSE_ENTRY * analysis.fill();
        let lu = (cost <= rival).then(|| SparseLu::new(list, &analysis, budget)).transpose()?;
        drop(claim);
        Ok(lu.map(Self::Sparse))
    }

    fn dense<W: Scalar<Wide = W>>(n: usize, entries: &Entries, budget: &Budget) -> Result<Self> {
        let _claim = budget.reserve(bytes::<W>(n, n))?;
        let mut matrix = memory::zero_matrix::<W>(n, n)?;
        entries(&mut |i, j, x| matrix[(i, j)] += x.cast::<W>());
        let unit = small::power_of_two::<f64>(tall::largest(&[matrix.as_slice()]));
        tall::scale(&mut [matrix.as_mut_slice()], 1.0 / unit);
        let lu = Lu::new(matrix)?;
        let is_regular = lu.pivots().all(f64::is_normal);
        is_regular.then_some(Self::Dense { lu, unit }).ok_or(Error::Singular { distance: 0.0 })
    }

    /// The memory that it holds.
    pub(crate) fn bytes(&self) -> usize {
        match self {
            Self::Sparse(lu) => lu.bytes(),
            Self::Dense { lu, .. } => lu.bytes(),
        }
    }

    /// `x = A⁻¹ b` or `x = A⁻* b`, for vectors of the field that it was factored over.
    pub(crate) fn solve<Z: Scalar>(
        &self,
        direction: Direction,
        b: &[&[Z]],
        x: &mut [&mut [Z]],
    ) -> Result<()> {
        match self {
            Self::Sparse(lu) => lu.solve(direction == Direction::Adjoint, b, x)?,
            Self::Dense { lu, unit } => {
                let n = b.first().map_or(0, |b| b.len());
                let mut block = DMatrix::from_fn(n, b.len(), |i, j| {
                    b[j][i].cast::<Z::Wide>().times(1.0 / unit)
                });
                match direction {
                    Direction::Forward => lu.solve(&mut block),
                    Direction::Adjoint => lu.solve_adjoint(&mut block),
                }
                x.iter_mut()
                    .flat_map(|x| x.iter_mut())
                    .zip(block.iter())
                    .for_each(|(x, wide)| *x = wide.cast());
            }
        }
        // The factors are finite, so only a vast inverse makes a solution overflow.
        let is_finite = x.iter().all(|x| x.iter().fold(true, |all, x| all & x.is_finite()));
        if is_finite { Ok(()) } else { Err(Error::Singular { distance: Z::EPSILON }) }
    }
}
