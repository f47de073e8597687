//! The Cayley transform of an operator, never formed.

use crate::error::{Error, Result};
use crate::kernel::tall;
use crate::operator::{LinearOperator, products};
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;
use crate::solve::{Inverse, SolveOptions};
use crate::split::Split;
use crate::structure::Structure;

/// `C(A) = (A − iI)(A + iI)⁻¹`, on vectors of the complex type `Z` of A's precision.
///
/// Each product is a solve with `A + iI`, and fails as those of [`Inverse`] do.
#[derive(Debug)]
pub struct Cayley<'a, A: LinearOperator, Z> {
    resolvent: Inverse<'a, A, Z>,
}

impl<T: Scalar> Split<T> {
    /// The Cayley transform of `a`, the operator of this Hermitian split.
    ///
    /// It is unitary plus the same rank, and maps an eigenvalue λ to `(λ − i)/(λ + i)`. Its products
    /// are only as exact as the solves, so split it at a tolerance well above theirs. The error is
    /// [`Error::Singular`] if −i is an eigenvalue of A.
    ///
    /// ```
    /// use plusrank::solve::SolveOptions;
    /// use plusrank::{Options, Structure, gallery};
    ///
    /// let a = gallery::Random::new(0).colleague::<f64>(1, 300)?;
    /// let found = plusrank::split(&a, Structure::Hermitian, &Options::default())?;
    /// let c = found.cayley(&a, &SolveOptions::default())?;
    /// let unitary = plusrank::split(&c, Structure::Unitary, &Options::default().tolerance(1e-8))?;
    /// assert_eq!(unitary.rank(), found.rank());
    /// # Ok::<(), plusrank::Error>(())
    /// ```
    pub fn cayley<A: LinearOperator<Scalar = T>>(
        &self,
        a: A,
        options: &SolveOptions,
    ) -> Result<Cayley<'_, A, T::Complex>> {
        if self.structure() != Structure::Hermitian {
            let reason =
                format!("the Cayley transform needs a hermitian one, not {}", self.structure());
            return Err(Error::invalid("split", reason));
        }
        let z = T::Complex::from_parts(0.0, -1.0);
        Ok(Cayley {
            resolvent: Inverse::new(self, a, z, None, T::compiled_complex_solver(), options)?,
        })
    }
}

impl<A: LinearOperator, Z: Scalar> LinearOperator for Cayley<'_, A, Z> {
    type Scalar = Z;

    fn dim(&self) -> usize {
        self.resolvent.dim()
    }

    products!(|this, direction, x, y| {
        // C(A) = I − 2i (A + iI)⁻¹
        this.resolvent.apply(direction, x, y)?;
        let weight = direction.of(Z::from_parts(0.0, -2.0));
        tall::zip(y, x, |y, x| x + weight * y);
        Ok(())
    });
}
