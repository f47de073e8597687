//! `k₊` and `k₋` of a sparse matrix as counts of eigenvalues beyond shifts.

use num_complex::Complex64;

use super::inertia::Elimination;
use super::norm::power_of_two;
use crate::error::Result;
use crate::kernel::memory::Budget;
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;
use crate::structure::Structure;

/// What is to be counted, and within which limits.
#[derive(Clone, Copy)]
pub(crate) struct Question<'a> {
    pub(crate) structure: Structure,
    pub(crate) scale: f64,
    pub(crate) relative_tolerance: f64,
    pub(crate) budget: &'a Budget,
    /// Called every so often. It can end the run.
    pub(crate) observe: &'a dyn Fn() -> Result<()>,
}

impl Question<'_> {
    /// `[k₊, k₋]` of the matrix M with these entries, which add up where they repeat.
    ///
    /// M may be oblong for the unitary structure: the counts are then those of `MM* − I`. Gives
    /// `None` if the elimination would take more than `max_work` multiplications.
    pub(crate) fn by_inertia<T: Scalar>(
        &self,
        entries: Vec<(u32, u32, T)>,
        (rows, columns): (usize, usize),
        max_work: f64,
    ) -> Result<Option<[usize; 2]>> {
        let unit = power_of_two(self.scale).recip();
        let (one, tolerance) = (unit, self.relative_tolerance * (self.scale * unit));
        let scaled = entries.into_iter().map(|(i, j, x)| (i, j, x.cast::<T::Wide>().times(unit)));
        let (above, k_minus): (_, fn(usize, &[usize]) -> usize) = match self.structure {
            // (M − M*)/2i = N + N* for N = M/2i. Its spectrum is symmetric if M is real.
            Structure::Hermitian => {
                let halves =
                    scaled.map(|(i, j, x)| (i, j, Complex64::new(x.parts().1, -x.parts().0) / 2.0));
                let shifts = &[tolerance, -tolerance][..T::PARTS];
                (self.above(halves.collect(), rows, shifts, max_work)?, |rows, above| {
                    above.get(1).map_or(above[0], |rest| rows - rest)
                })
            }
            Structure::SkewHermitian => {
                let halves = scaled.map(|(i, j, x)| (i, j, x.times(0.5)));
                (
                    self.above(halves.collect(), rows, &[tolerance, -tolerance], max_work)?,
                    |rows, above| rows - above[1],
                )
            }
            // The positive eigenvalues of [[0, M*], [M, 0]] are the singular values of M.
            Structure::Unitary => {
                let below = scaled.map(|(i, j, x)| (i + columns as u32, j, x));
                let shifts =
                    &[one + tolerance, one - tolerance][..if tolerance < one { 2 } else { 1 }];
                (self.above(below.collect(), rows + columns, shifts, max_work)?, |rows, above| {
                    above.get(1).map_or(0, |rest| rows.saturating_sub(*rest))
                })
            }
        };
        Ok(above.map(|above| [above[0], k_minus(rows, &above)]))
    }

    fn above<W: Scalar>(
        &self,
        entries: Vec<(u32, u32, W)>,
        order: usize,
        shifts: &[f64],
        max_work: f64,
    ) -> Result<Option<Vec<usize>>> {
        (self.observe)()?;
        let plan = Elimination::plan(&entries, order, max_work, self.budget)?;
        drop(entries);
        plan.map(|plan| plan.count_above(shifts, self.observe)).transpose()
    }
}
