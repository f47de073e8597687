//! The Cayley transform of a dense matrix, and its inverse. Both keep the rank of a split.
//!
//! With ω = i for the Hermitian structure and ω = 1 for the skew-Hermitian one, a scale s > 0 and a
//! rotation ξ of modulus 1, a [`Map`] relates A and U by
//!
//! | Direction | Formula | Pole | To move the pole |
//! |---|---|---|---|
//! | [`transform`](Map::transform) | `ξU = (A − sωI)(A + sωI)⁻¹` | −sω | [`scale`](Map::scale) |
//! | [`inverse`](Map::inverse) | `A = sω (I + ξU)(I − ξU)⁻¹` | 1/ξ | [`rotation`](Map::rotation), [`rotated_for`](Map::rotated_for) |
//!
//! A has its structure plus rank k exactly when U is unitary plus rank k. Distances are not kept.
//!
//! ```
//! use plusrank::{Options, Structure, cayley, gallery};
//!
//! let (a, options) = (gallery::Random::new(0).hermitian_plus::<f64>(60, 3, 0.1)?, Options::default());
//! let found = plusrank::split(&a, Structure::Hermitian, &options)?;
//!
//! let u = cayley::Map::hermitian().transform(&a)?;
//! let (g, b) = u.carry(found.g(), found.b())?;
//! assert_eq!(g.ncols(), 3);
//! assert!(plusrank::verify(u.matrix(), Structure::Unitary, &g, &b, &options)?.passed());
//! # Ok::<(), plusrank::Error>(())
//! ```
//!
//! The work is one LU factorization and one inversion in complex double precision, whatever the
//! scalar type, and the memory is five complex matrices of order n.

mod image;
pub(super) mod operator;
mod resolvent;

use std::f64::consts::PI;

use num_complex::Complex64;

use crate::error::{Error, Result};
use crate::operator::LinearOperator;
use crate::scalar::sealed::Element;
use crate::structure::Structure;
pub use image::Image;
use resolvent::{Resolvent, Source};

/// The rotations that [`Map::rotated_for`] compares, and the most it tries while all hit a pole.
const CANDIDATES: (usize, usize) = (8, 64);

/// A Cayley transform between the Hermitian or skew-Hermitian matrices and the unitary ones.
///
/// [`transform`](Self::transform) and [`inverse`](Self::inverse) of the same map undo each other.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Map {
    structure: Structure,
    scale: f64,
    rotation: Complex64,
}

impl Map {
    /// `z ↦ (z − i)/(z + i)`, which takes Hermitian matrices to unitary ones.
    pub fn hermitian() -> Self {
        Self { structure: Structure::Hermitian, scale: 1.0, rotation: Complex64::ONE }
    }

    /// `z ↦ (z − 1)/(z + 1)`, which takes skew-Hermitian matrices to unitary ones.
    pub fn skew_hermitian() -> Self {
        Self { structure: Structure::SkewHermitian, ..Self::hermitian() }
    }

    /// Sets s, which must be positive. The default is 1.
    ///
    /// Any s above `‖A‖₂` is clear of the pole, and one near `‖A‖₂` loses the fewest digits.
    pub fn scale(self, scale: f64) -> Self {
        Self { scale, ..self }
    }

    /// Sets ξ to the phase of `rotation`, which must be finite and not zero. The default is 1.
    pub fn rotation(self, rotation: Complex64) -> Self {
        Self { rotation: rotation.unscale(rotation.norm()), ..self }
    }

    /// The pole of [`inverse`](Self::inverse): `1/ξ`, the conjugate of the rotation.
    pub fn inverse_pole(&self) -> Complex64 {
        self.rotation.conj()
    }

    /// The same map with a rotation that keeps the pole of [`inverse`](Self::inverse) away from the
    /// eigenvalues of `u`.
    ///
    /// It takes the best of 8 rotations spread over the circle, by an estimate of `‖(I − ξU)⁻¹‖` that
    /// costs an LU factorization each. While all are at a pole it goes on to 64, and then fails.
    ///
    /// ```
    /// use plusrank::{Error, cayley::Map, gallery};
    ///
    /// let u = gallery::companion(&[2.0, -3.0, 1.0])?; // the eigenvalues are 1 and 2
    /// assert!(matches!(Map::hermitian().inverse(&u), Err(Error::AtPole { .. })));
    /// let a = Map::hermitian().rotated_for(&u)?.inverse(&u)?;
    /// assert!(a.condition() < 10.0);
    /// # Ok::<(), plusrank::Error>(())
    /// ```
    pub fn rotated_for<A: LinearOperator + ?Sized>(self, u: &A) -> Result<Self> {
        self.validate()?;
        let source = Source::of(u)?;
        // Steps of the golden angle spread evenly, and do not fall on the roots of unity.
        let turn = Complex64::cis(PI * (3.0 - 5f64.sqrt()));
        let mut best = (f64::INFINITY, self);
        for step in 0..CANDIDATES.1 {
            let map = self.rotation(self.rotation * turn.powu(step as u32));
            let estimate = Resolvent::new(&source, map.inverse_pole())?.estimated_condition();
            if estimate < best.0 {
                best = (estimate, map);
            }
            if step + 1 >= CANDIDATES.0 && source.is_clear(best.0) {
                return Ok(best.1);
            }
        }
        Err(Error::AtPole { pole: best.1.inverse_pole(), condition: best.0 })
    }

    /// U, which is unitary plus rank k if `a` has the map's structure plus rank k.
    ///
    /// ```
    /// use plusrank::{cayley::Map, nalgebra::DMatrix};
    ///
    /// let k = DMatrix::from_row_slice(2, 2, &[0.0f64, 3.0, -3.0, 0.0]);
    /// let u = Map::skew_hermitian().transform(&k)?.into_matrix();
    /// assert!((u.adjoint() * &u - DMatrix::identity(2, 2)).norm() < 1e-15);
    /// # Ok::<(), plusrank::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::AtPole`] once the [`condition`](Image::condition) reaches `1/8ε`, for the ε of the
    /// scalar type. [`Error::Stopped`] past the default memory limit. Any other error names a fault
    /// in the matrix or the map.
    pub fn transform<A: LinearOperator + ?Sized>(
        &self,
        a: &A,
    ) -> Result<Image<<A::Scalar as Element>::Complex>> {
        self.validate()?;
        Image::new(Source::of(a)?, self.pole(), self.inverse_pole(), Structure::Unitary)
    }

    /// A, which has the map's structure plus rank k if `u` is unitary plus rank k. It fails as
    /// [`transform`](Self::transform) does.
    ///
    /// ```
    /// use plusrank::{Options, Structure, cayley::Map, gallery};
    ///
    /// let u = gallery::Random::new(0).companion::<f64>(1, 40)?;
    /// let a = Map::hermitian().inverse(&u)?;
    /// assert_eq!(plusrank::split(a.matrix(), Structure::Hermitian, &Options::default())?.rank(), 1);
    /// # Ok::<(), plusrank::Error>(())
    /// ```
    pub fn inverse<A: LinearOperator + ?Sized>(
        &self,
        u: &A,
    ) -> Result<Image<<A::Scalar as Element>::Complex>> {
        self.validate()?;
        Image::new(Source::of(u)?, self.inverse_pole(), self.pole(), self.structure)
    }

    /// −sω. Each direction is `z ↦ q (z + p)/(z − p)`, with its own pole p and the other's pole q.
    fn pole(&self) -> Complex64 {
        match self.structure {
            Structure::Hermitian => Complex64::new(0.0, -self.scale),
            _ => Complex64::new(-self.scale, 0.0),
        }
    }

    fn validate(&self) -> Result<()> {
        if !(self.scale.is_normal() && self.scale > 0.0) {
            let reason = format!("{:e} is not a positive, normal number", self.scale);
            return Err(Error::invalid("scale", reason));
        }
        if !(self.rotation.is_finite() && self.rotation != Complex64::ZERO) {
            return Err(Error::invalid("rotation", "it must be finite and not zero"));
        }
        Ok(())
    }
}
