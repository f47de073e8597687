//! Companion and colleague matrices: a first block row above the recurrence of a basis.

use nalgebra::DMatrix;
use sprs::CsMat;

use super::monic;
use super::storage::{Rows, bytes_of};
use crate::error::Result;
use crate::scalar::Scalar;

/// The companion matrix of `c₀ + c₁x + … + c_d xᵈ`, which is unitary plus rank 1.
///
/// Its first row is `−[c_{d−1} … c₀] / c_d`, and its subdiagonal is 1.
///
/// ```
/// let a = plusrank::gallery::companion(&[12.0, -10.0, 2.0])?;
/// assert_eq!((a[[0, 0]], a[[0, 1]], a[[1, 0]]), (5.0, -6.0, 1.0));
/// # Ok::<(), plusrank::Error>(())
/// ```
pub fn companion<T: Scalar>(coefficients: &[T]) -> Result<CsMat<T>> {
    Basis::Monomial.linearize_scalar(coefficients)
}

/// The companion matrix of `C₀ + C₁x + … + C_d xᵈ` with m × m coefficients: unitary plus rank m.
///
/// Its first block row is `−C_d⁻¹ [C_{d−1} … C₀]`, and its block subdiagonal is I.
///
/// ```
/// use plusrank::nalgebra::DMatrix;
///
/// let [stiffness, damping, mass] = [8.0, 1.0, 2.0].map(|c| DMatrix::<f64>::identity(3, 3) * c);
/// let a = plusrank::gallery::block_companion(&[stiffness, damping, mass])?;
/// assert_eq!((a.rows(), a[[0, 0]], a[[0, 3]]), (6, -0.5, -4.0));
/// # Ok::<(), plusrank::Error>(())
/// ```
pub fn block_companion<T: Scalar>(coefficients: &[DMatrix<T>]) -> Result<CsMat<T>> {
    Basis::Monomial.linearize_block(coefficients)
}

/// The colleague matrix of the Chebyshev series `c₀T₀ + … + c_d T_d`: Hermitian plus rank 2.
///
/// It multiplies `[T_{d−1} … T₀]ᵀ` by x, wherever the series vanishes.
///
/// ```
/// // T₂ = 2x² − 1
/// let a = plusrank::gallery::colleague(&[0.0, 0.0, 1.0])?;
/// assert_eq!((a.nnz(), a[[0, 1]], a[[1, 0]]), (2, 0.5, 1.0));
/// # Ok::<(), plusrank::Error>(())
/// ```
pub fn colleague<T: Scalar>(coefficients: &[T]) -> Result<CsMat<T>> {
    Basis::Chebyshev.linearize_scalar(coefficients)
}

/// The colleague matrix of `C₀T₀ + … + C_d T_d` with m × m coefficients: Hermitian plus rank 2m.
///
/// ```
/// use plusrank::nalgebra::DMatrix;
///
/// let a = plusrank::gallery::block_colleague(&vec![DMatrix::<f64>::identity(2, 2); 5])?;
/// assert_eq!(a.shape(), (8, 8));
/// # Ok::<(), plusrank::Error>(())
/// ```
pub fn block_colleague<T: Scalar>(coefficients: &[DMatrix<T>]) -> Result<CsMat<T>> {
    Basis::Chebyshev.linearize_block(coefficients)
}

/// Polynomials with x φₖ = αₖ φₖ₊₁ + γₖ φₖ₋₁.
#[derive(Clone, Copy)]
pub(super) enum Basis {
    Monomial,
    Chebyshev,
}

impl Basis {
    /// (αₖ, γₖ)
    fn recurrence(self, k: usize) -> (f64, f64) {
        match (self, k) {
            (Self::Monomial, _) | (Self::Chebyshev, 0) => (1.0, 0.0),
            (Self::Chebyshev, _) => (0.5, 0.5),
        }
    }

    fn linearize_scalar<T: Scalar>(self, coefficients: &[T]) -> Result<CsMat<T>> {
        let p = monic::scalar(coefficients)?;
        self.linearize(1, p.len(), |_, j| p[p.len() - 1 - j])
    }

    fn linearize_block<T: Scalar>(self, coefficients: &[DMatrix<T>]) -> Result<CsMat<T>> {
        let p = monic::block_row(coefficients)?;
        self.linearize(p.nrows(), coefficients.len() - 1, |i, j| p[(i, j)])
    }

    /// The linearization of φ_d − Σ Pₖ φₖ, where `p` gives the entries of [P_{d−1} … P₀].
    fn linearize<T: Scalar>(
        self,
        m: usize,
        d: usize,
        p: impl Fn(usize, usize) -> T,
    ) -> Result<CsMat<T>> {
        // x φ_{d−1} = α Σ Pₖ φₖ + γ φ_{d−2}
        let (alpha, gamma) = self.recurrence(d.saturating_sub(1));
        let held = bytes_of::<T>(m as f64 * m as f64 * d as f64);
        self.with_first_rows(m, d, held, |i, j| {
            p(i, j).times(alpha) + T::of(if j == m + i { gamma } else { 0.0 })
        })
    }

    /// The recurrence on d blocks of order m, below m rows whose entries `first` gives row by row.
    /// The caller holds `held` bytes meanwhile.
    pub(super) fn with_first_rows<T: Scalar>(
        self,
        m: usize,
        d: usize,
        held: f64,
        mut first: impl FnMut(usize, usize) -> T,
    ) -> Result<CsMat<T>> {
        let (order, terms) =
            (m as f64 * d as f64, if let Self::Monomial = self { 1.0 } else { 2.0 });
        let mut rows = Rows::new(order, order * (m as f64 + terms), held)?;
        let n = m * d;
        for i in 0..m.min(n) {
            (0..n).for_each(|j| rows.push(j, first(i, j)));
            rows.end_row();
        }
        for i in m..n {
            let (alpha, gamma) = self.recurrence(d - 1 - i / m);
            rows.push(i - m, T::of(alpha));
            rows.push(i + m, T::of(gamma));
            rows.end_row();
        }
        Ok(rows.finish())
    }
}
