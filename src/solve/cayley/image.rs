//! A transformed matrix, and the splits that it inherits.

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::resolvent::{Dense, Resolvent, Source, one_norm};
use crate::error::{Error, Result};
use crate::kernel::dense_solve;
use crate::kernel::lu::Lu;
use crate::kernel::memory::{self, Budget};
use crate::kernel::{small, tall};
use crate::operator::{Direction, FactorView};
use crate::scalar::Scalar;
use crate::structure::Structure;

/// The result of a Cayley transform or its inverse. `C` is the complex type of the input's precision.
///
/// It keeps the LU factors, so that [`carry`](Self::carry) needs no new ones.
#[derive(Clone, Debug)]
pub struct Image<C> {
    matrix: DMatrix<C>,
    structure: Structure,
    condition: f64,
    resolvent: Resolvent,
    /// The q in `q (A + pI)(A − pI)⁻¹`.
    factor: Complex64,
    /// Whether the pole is larger than the rounding errors in A.
    resolves_pole: bool,
}

impl<C: Scalar> Image<C> {
    /// `factor · (A + pI)(A − pI)⁻¹`, which is near `structure`.
    pub(super) fn new(
        a: Source,
        pole: Complex64,
        factor: Complex64,
        structure: Structure,
    ) -> Result<Self> {
        let resolvent = Resolvent::new(&a, pole)?;
        let (quotient, condition) = resolvent.quotient()?;
        if !a.is_clear(condition) {
            return Err(Error::AtPole { pole, condition });
        }
        let resolves_pole = a.is_clear(resolvent.size_over_pole());
        let matrix = rounded(quotient * factor)?;
        Ok(Self { matrix, structure, condition, resolvent, factor, resolves_pole })
    }

    /// The transformed matrix.
    pub fn matrix(&self) -> &DMatrix<C> {
        &self.matrix
    }

    /// The transformed matrix alone. This frees the LU factors.
    pub fn into_matrix(self) -> DMatrix<C> {
        self.matrix
    }

    /// The structure that a carried split has.
    pub fn structure(&self) -> Structure {
        self.structure
    }

    /// `(‖A‖₁ + |p|) ‖(A − pI)⁻¹‖₁` for the input A and the pole p.
    ///
    /// Its inverse is the relative distance from A to a matrix with the eigenvalue p, and ε times it
    /// is about the relative error of the result.
    pub fn condition(&self) -> f64 {
        self.condition
    }

    /// Turns the G and B of a split of the input into those of a split of [`matrix`](Self::matrix),
    /// with as many columns, in O(n²k) operations.
    ///
    /// G and B may be a [`Factor`](crate::Factor), a `DMatrix` or a `CsMat`, by reference. That they
    /// split the input is not checked: [`verify`](crate::verify()) does that. Their error grows by
    /// up to `2/s` in a transform, and by up to `2s ‖(I − ξU)⁻¹‖₂²` in an inverse.
    ///
    /// ```
    /// use plusrank::{Options, Structure, cayley::Map, gallery};
    ///
    /// let (u, options) = (gallery::Random::new(0).companion::<f64>(2, 20)?, Options::default());
    /// let found = plusrank::split(&u, Structure::Unitary, &options)?;
    /// let a = Map::hermitian().rotated_for(&u)?.inverse(&u)?;
    /// let (g, b) = a.carry(found.g(), found.b())?;
    /// let h = a.matrix() - g * b.adjoint();
    /// assert!((h.adjoint() - &h).norm() < 1e-12 * h.norm());
    /// # Ok::<(), plusrank::Error>(())
    /// ```
    pub fn carry<'a, T: Scalar>(
        &self,
        g: impl Into<FactorView<'a, T>>,
        b: impl Into<FactorView<'a, T>>,
    ) -> Result<(DMatrix<C>, DMatrix<C>)> {
        let (mut g, mut b) = dense_factors(self.resolvent.order, g.into(), b.into())?;
        balance(&mut g, &mut b);
        // With R = (A − pI)⁻¹, both directions have G′ = −2q RG.
        let rg = self.resolvent.solve(g);
        let mut b = match self.structure {
            Structure::Unitary => self.unitary_b(&rg, b)?,
            _ => self.hermitian_b(&rg, b),
        };
        let mut g = rg * (-2.0 * self.factor);
        balance(&mut g, &mut b);
        Ok((rounded(g)?, rounded(b)?))
    }

    /// The B′ that leaves the transform of `A − GB*`. By Woodbury's formula,
    /// `B′* = p (I − B*RG)⁻¹ B*R`.
    fn unitary_b(&self, rg: &Dense, b: Dense) -> Result<Dense> {
        if !self.resolves_pole {
            let reason = "it is lost in the rounding errors of the matrix; take one near its norm";
            return Err(Error::invalid("scale", reason));
        }
        let core = Dense::identity(b.ncols(), b.ncols()) - small::product(&b.adjoint(), rg);
        let mut rows = self.resolvent.solve_adjoint(b).adjoint() * self.resolvent.pole;
        Lu::new(core)?.solve(&mut rows);
        if !one_norm(&rows).is_finite() {
            // A Hermitian or skew-Hermitian matrix has no eigenvalue at the pole.
            return Err(Error::invalid("split", "A - GB* does not have the map's structure"));
        }
        Ok(rows.adjoint())
    }

    /// `B′ = RG B*B/2 − (I + pR) B`.
    ///
    /// Woodbury's formula would fail whenever the unitary part has an eigenvalue at the pole, as the
    /// cyclic shift in a companion matrix does. Instead, the deviations of the result are those of
    /// `R (AA* − I) R*`, and `AA* − I = GW* + WG*` for `W = AB − G B*B/2`. Then `B′ = −RW`.
    fn hermitian_b(&self, rg: &Dense, b: Dense) -> Dense {
        let gram = small::product(&b.adjoint(), &b);
        small::product(rg, &gram).scale(0.5) - &b - self.resolvent.solve(b) * self.resolvent.pole
    }
}

/// Copies of G and B, which must be finite, n × k and within the default memory limit.
fn dense_factors<T: Scalar>(
    n: usize,
    g: FactorView<'_, T>,
    b: FactorView<'_, T>,
) -> Result<(Dense, Dense)> {
    /// Matrices of the size of G, or of order k, that carrying needs at once.
    const COPIES: usize = 8;
    let k = g.shape().1;
    Error::expect_size("the number of rows of G", n, g.shape().0)?;
    Error::expect_size("the number of rows of B", n, b.shape().0)?;
    Error::expect_size("the number of columns of B", k, b.shape().1)?;
    let bytes = n.max(k).saturating_mul(k).saturating_mul(COPIES * size_of::<Complex64>());
    Budget::new(None).claim().resize(bytes)?;
    let identity = DMatrix::<T>::identity(k, k);
    let copy = |factor: FactorView<'_, T>| {
        let mut x = memory::zero_matrix(n, k)?;
        factor.apply(Direction::Forward, &tall::columns(&identity), &mut tall::columns_mut(&mut x));
        if !tall::largest(&[x.as_slice()]).is_finite() {
            return Err(Error::invalid("split", "an entry of G or B is not finite"));
        }
        dense_solve::convert(x)
    };
    Ok((copy(g)?, copy(b)?))
}

/// Gives each column of G the norm of its partner in B, which leaves `GB*` as it is.
fn balance(g: &mut Dense, b: &mut Dense) {
    for (mut g, mut b) in g.column_iter_mut().zip(b.column_iter_mut()) {
        let ratio = small::norm(&b).sqrt() / small::norm(&g).sqrt();
        if ratio.is_normal() {
            g.scale_mut(ratio);
            b.unscale_mut(ratio);
        }
    }
}

/// The matrix in the result's type, unless it overflows there.
fn rounded<C: Scalar>(x: Dense) -> Result<DMatrix<C>> {
    let x: DMatrix<C> = dense_solve::convert(x)?;
    if tall::largest(&[x.as_slice()]).is_finite() {
        Ok(x)
    } else {
        Err(Error::invalid("scale", "the result overflows with it"))
    }
}
