//! `A − A* = FG*`, the form that short-recurrence solvers take.

use nalgebra::DMatrix;
use sprs::{CsMat, TriMat};

use super::packed;
use crate::error::{Error, Result};
use crate::operator::{Factor, LowRankUpdate, from_fn};
use crate::options::Options;
use crate::scalar::Scalar;
use crate::split::deviations::Deviations;
use crate::split::{Split, split};
use crate::structure::{Method, Structure};

impl<T: Scalar> Split<T> {
    /// `(F, G)` with `A − A* = FG*`, as progressive GMRES and the Schur complement method take it.
    ///
    /// They have `k₊ + k₋` columns, the fewest possible, and are sparse if the split's factors are.
    /// This G is not the split's. The error is at most twice the report's bound. A skew-Hermitian
    /// split gives `A + A* = FG*`, and a unitary one is an invalid argument.
    ///
    /// ```
    /// use plusrank::{Options, Structure, gallery};
    ///
    /// let a = gallery::Random::new(0).hermitian_plus::<f64>(50, 2, 0.1)?;
    /// let found = plusrank::split(&a, Structure::Hermitian, &Options::default())?;
    /// let (f, g) = found.short_recurrence_form()?;
    /// assert_eq!(f.shape(), (50, 4));
    /// assert!((&a - a.adjoint() - f.to_dense()? * g.to_dense()?.adjoint()).norm() < 1e-12);
    /// # Ok::<(), plusrank::Error>(())
    /// ```
    pub fn short_recurrence_form(&self) -> Result<(Factor<T>, Factor<T>)> {
        T::compiled_short_recurrence(self)
    }

    pub(crate) fn recurrence_factors(&self) -> Result<(Factor<T>, Factor<T>)> {
        if self.structure() == Structure::Unitary {
            let reason = "A - A* has low rank only for a hermitian split, and this one is unitary";
            return Err(Error::invalid("split", reason));
        }
        let is_least = 2 * self.rank() == self.k_plus() + self.k_minus();
        match (self.g(), self.b(), self.deviations()) {
            // A ∓ A* = GB* ∓ BG* = [G ∓B] [B G]*
            (Factor::Sparse(g), Factor::Sparse(b), _) if is_least => {
                Ok((beside(g, b, self.structure().adjoint_sign()), beside(b, g, 1.0)))
            }
            (Factor::Dense(_), _, Some(deviations)) => {
                let (f, g) = from_deviations(deviations, 0.0)?;
                Ok((Factor::Dense(f), Factor::Dense(g)))
            }
            _ => self.form_on_support(),
        }
    }

    /// `GB*` has the deviations of A, and they are found on the rows that G and B touch.
    fn form_on_support(&self) -> Result<(Factor<T>, Factor<T>)> {
        let (report, rows) = (self.report(), packed::support(&[self.g(), self.b()])?);
        let (g, b) = (packed::restrict(self.g(), &rows)?, packed::restrict(self.b(), &rows)?);
        let zero = |_: &[T], y: &mut [T]| y.fill(T::default());
        let update = LowRankUpdate::plus(from_fn(rows.len(), zero, zero), &g, &b);
        // The update may be larger than A, so the cut at the tolerance is made afterwards.
        let finer = (report.tolerance / report.scale / 4.0).clamp(T::EPSILON, 0.25);
        let options = Options::default().method(Method::Krylov).tolerance(finer);
        let found = split(&update, self.structure(), &options.max_rank(usize::MAX))?;
        let missing = Error::NoConvergence { what: "the search for the deviations" };
        let (f, g) = from_deviations(found.deviations().ok_or(missing)?, report.tolerance)?;
        let n = self.g().shape().0;
        Ok((spread(&f, &rows, n), spread(&g, &rows, n)))
    }
}

/// `A ∓ A* = (2LΛ) R*`, over the deviations beyond `tolerance`.
fn from_deviations<T: Scalar>(
    deviations: &Deviations<T>,
    tolerance: f64,
) -> Result<(DMatrix<T>, DMatrix<T>)> {
    let (values, mut f) = (deviations.values(), deviations.left_vectors()?);
    for (mut column, value) in f.column_iter_mut().zip(values) {
        column.apply(|entry| *entry = entry.times(2.0 * value));
    }
    // The values descend, so the faint ones are neighbours.
    let first = values.partition_point(|&value| value > tolerance);
    let faint = values[first..].partition_point(|&value| value >= -tolerance);
    Ok((f.remove_columns(first, faint), deviations.right_vectors()?.remove_columns(first, faint)))
}

/// `[left, sign · right]`.
fn beside<T: Scalar>(left: &CsMat<T>, right: &CsMat<T>, sign: f64) -> Factor<T> {
    let mut both = TriMat::new((left.rows(), left.cols() + right.cols()));
    left.iter().for_each(|(&value, (i, j))| both.add_triplet(i, j, value));
    right
        .iter()
        .for_each(|(value, (i, j))| both.add_triplet(i, left.cols() + j, value.times(sign)));
    Factor::Sparse(both.to_csc())
}

/// The factor with `n` rows that holds `block` in the given ones.
fn spread<T: Scalar>(block: &DMatrix<T>, rows: &[usize], n: usize) -> Factor<T> {
    let mut whole = TriMat::new((n, block.ncols()));
    for (j, column) in block.column_iter().enumerate() {
        let entries = rows.iter().zip(&column).filter(|(_, value)| !value.is_zero());
        entries.for_each(|(&i, &value)| whole.add_triplet(i, j, value));
    }
    Factor::Sparse(whole.to_csc())
}
