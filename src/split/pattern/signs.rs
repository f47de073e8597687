//! `k₊` and `k₋` of a sparse matrix as counts of eigenvalues beyond shifts.

use num_complex::Complex64;

use super::elimination::{Elimination, Overrun};
use crate::error::Result;
use crate::kernel::memory::Budget;
use crate::kernel::small::power_of_two;
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;
use crate::structure::Inertia;
use crate::structure::Structure;

/// A count of deviations by the signs of pivots: of which structure, and within which limits.
#[derive(Clone, Copy)]
pub(crate) struct SignCount<'a> {
    pub(crate) structure: Structure,
    /// About the norm of the matrix.
    pub(crate) scale: f64,
    pub(crate) tolerance: f64,
    pub(crate) budget: &'a Budget,
    /// Called every so often. It can end the run.
    pub(crate) observe: &'a dyn Fn() -> Result<()>,
}

impl SignCount<'_> {
    /// The counts of the matrix M with these entries, which add up where they repeat.
    ///
    /// M may be oblong for the unitary structure: the counts are then those of `MM* − I`.
    pub(crate) fn of<T: Scalar>(
        &self,
        entries: Vec<(u32, u32, T)>,
        (rows, columns): (usize, usize),
        max_work: f64,
    ) -> Result<Result<Inertia, Overrun>> {
        let unit = power_of_two::<f64>(self.scale.max(self.tolerance)).recip();
        let (one, tolerance) = (unit, self.tolerance * unit);
        let scaled = entries.into_iter().map(|(i, j, x)| (i, j, x.cast::<T::Wide>().times(unit)));
        let above = match self.structure {
            // (M − M*)/2i = N + N* for N = M/2i. Its spectrum is symmetric if M is real.
            Structure::Hermitian => {
                let halves =
                    scaled.map(|(i, j, x)| (i, j, Complex64::new(x.parts().1, -x.parts().0) / 2.0));
                self.above(halves.collect(), rows, &[tolerance, -tolerance][..T::PARTS], max_work)
            }
            Structure::SkewHermitian => {
                let halves = scaled.map(|(i, j, x)| (i, j, x.times(0.5)));
                self.above(halves.collect(), rows, &[tolerance, -tolerance], max_work)
            }
            // The positive eigenvalues of [[0, M*], [M, 0]] are the singular values of M.
            Structure::Unitary => {
                let below = scaled.map(|(i, j, x)| (i + columns as u32, j, x));
                let shifts =
                    &[one + tolerance, one - tolerance][..if tolerance < one { 2 } else { 1 }];
                self.above(below.collect(), rows + columns, shifts, max_work)
            }
        };
        Ok(above?.map(|above| {
            let unpaired = if self.structure == Structure::Unitary { 0 } else { above[0] };
            let minus = above.get(1).map_or(unpaired, |rest| rows.saturating_sub(*rest));
            Inertia { plus: above[0], minus }
        }))
    }

    fn above<W: Scalar>(
        &self,
        entries: Vec<(u32, u32, W)>,
        order: usize,
        shifts: &[f64],
        max_work: f64,
    ) -> Result<Result<Vec<usize>, Overrun>> {
        (self.observe)()?;
        let plan = Elimination::plan(&entries, order, max_work, self.budget)?;
        drop(entries);
        plan.map_or_else(|over| Ok(Err(over)), |plan| plan.count_above(shifts, self.observe))
    }
}
