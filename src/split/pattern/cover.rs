//! An exact sparse split from the pattern alone.

use super::csr::Csr;
use super::defect;
use super::lines::Lines;
use super::norm::NormBounds;
use super::permutation::Permutation;
use super::vertex_cover::vertex_cover;
use crate::error::Result;
use crate::scalar::Scalar;
use crate::split::noise;
use crate::structure::Structure;

/// The share of the tolerance that may go to ignoring small entries, and again to moduli near 1.
pub(crate) const SLACK: f64 = 0.125;

/// Sparse G and B for which `A − GB*` has the structure.
///
/// The deviations of A are those of `F = GB*`, or for the unitary structure those of `I + F`, where
/// `F = Q*GB*`. Each line of the cover is a row or a column of F, whose index is its *anchor*.
pub(crate) struct Cover<T> {
    pub(crate) structure: Structure,
    pub(crate) lines: Lines<T>,
    pub(crate) q: Option<Permutation<T>>,
    /// A bound on the 2-norm distance from `A − GB*` to the structure, were the lines exact.
    pub(crate) dropped: f64,
    /// A bound on the 2-norm of the rounding errors in the lines.
    pub(crate) rounding: f64,
    /// Whether what is dropped holds more than noise on the entries of A.
    pub(crate) drops_entries: bool,
}

impl<T: Scalar> Cover<T> {
    /// `tolerance` is absolute.
    pub(crate) fn new(
        a: &Csr<T>,
        structure: Structure,
        norm: NormBounds,
        tolerance: f64,
    ) -> Result<Self> {
        let (sign, slack) = (structure.adjoint_sign(), SLACK * tolerance);
        let q =
            (structure == Structure::Unitary).then(|| Permutation::within(a, slack)).transpose()?;
        let e = match &q {
            Some(q) => defect::against_permutation(a, q)?,
            None => defect::against_adjoint(a, sign)?,
        };
        let (offset, pruned) = (if q.is_some() { a.rows() } else { 0 }, defect::prune(&e, slack)?);
        let cover = vertex_cover(pruned.as_ref().map_or(&e, |pruned| &pruned.kept), offset)?;
        let (e, dropped, drops_entries) = match pruned {
            Some(pruned) => pruned.restore(a, &e, &cover, offset)?,
            None => (e, 0.0, false),
        };
        let lines = match q {
            Some(_) => Lines::of_rows_and_columns(&e, &cover)?,
            None => Lines::of_indices(a, &e, &cover, sign)?,
        };
        // Each entry of E is one rounded sum: of two entries of A, or of one and −1.
        let frobenius =
            (0..lines.len()).map(|line| lines.norm_bound(line).powi(2)).sum::<f64>().sqrt();
        let size = structure.scale(norm.upper);
        let size = if frobenius > 1e-140 { size.min(frobenius) } else { size };
        let rounding = if lines.len() == 0 { 0.0 } else { T::EPSILON * size };
        let off_circle = q.as_ref().map_or(0.0, Permutation::distance);
        let drops_entries = drops_entries || off_circle > noise::level::<T>();
        Ok(Self { structure, lines, q, dropped: dropped + off_circle, rounding, drops_entries })
    }

    /// About the most memory that [`Cover::new`] takes: E, then a graph or the factors.
    pub(crate) fn peak_bytes(a: &Csr<T>) -> usize {
        a.nnz() * (3 * size_of::<T>() + 16) + a.rows() * (4 * size_of::<T>() + 96)
    }

    /// The memory that it keeps.
    pub(crate) fn bytes(&self) -> usize {
        let entries =
            self.lines.g.nnz() + self.lines.b.nnz() + self.q.as_ref().map_or(0, |_| self.order());
        entries * (size_of::<T>() + 8) + 16 * self.lines.len()
    }

    pub(crate) fn order(&self) -> usize {
        self.lines.g.rows()
    }

    pub(crate) fn is_row(&self, line: usize) -> bool {
        line < self.lines.rows
    }

    pub(crate) fn anchor(&self, line: usize) -> usize {
        let index = self.lines.get(line).0;
        self.q.as_ref().filter(|_| self.is_row(line)).map_or(index, |q| q.column_of[index] as usize)
    }

    /// The entries in a line.
    pub(crate) fn length(&self, line: usize) -> usize {
        self.lines.get(line).2.len()
    }

    /// Visits the entries of `ℓ`, where the line adds `e ℓ*` to F if it is a row, and `ℓ e*` if it
    /// is a column, with e the unit vector of its anchor.
    #[inline]
    pub(crate) fn visit(&self, line: usize, mut visit: impl FnMut(usize, T)) {
        let (index, weight, indices, values) = self.lines.get(line);
        let entries = indices.iter().zip(values);
        match &self.q {
            None => entries.for_each(|(&j, x)| visit(j, x.times(weight))),
            Some(q) if self.is_row(line) => {
                let factor = q.phase(index).times(weight);
                entries.for_each(|(&j, &x)| visit(j, x * factor));
            }
            Some(q) => entries.for_each(|(&i, &x)| {
                visit(q.column_of[i] as usize, x * q.phase(i).conjugate().times(weight));
            }),
        }
    }
}
