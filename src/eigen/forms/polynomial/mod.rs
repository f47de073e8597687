//! Matrices whose characteristic polynomial stands in their entries.

mod colleague;
pub(crate) mod determinant;
pub(in crate::eigen) mod hubs;
mod matrix;

use num_complex::Complex64 as C64;

use super::Form;
use crate::eigen::matrix::Matrix;
use crate::eigen::problem::Attempt;
use crate::eigen::result::Route;
use crate::error::{Error, Result};
use crate::roots::{self, Approximation, Basis};
use hubs::{Hubs, Terms};
pub(in crate::eigen) use matrix::MatrixPolynomial;

/// The eigenvalues are `shift + unit · x` for the roots x.
#[derive(Clone, Copy)]
pub(in crate::eigen) struct Variable {
    shift: C64,
    unit: f64,
}

pub(in crate::eigen) struct Polynomial {
    coefficients: Vec<C64>,
    basis: Basis,
    /// Whether no coefficient was rounded, so that more digits in the last steps mean something.
    is_exact: bool,
    variable: Variable,
    pub(super) route: Route,
}

/// For an irreducible A. A matrix polynomial may have coefficients of this `largest` size.
pub(super) fn recognize(a: &Matrix, largest: usize) -> Option<Form> {
    let by_cycles = Hubs::find(a, largest.max(1)).and_then(|hubs| {
        let (terms, route) = (hubs.terms(a)?, hubs.route(a));
        match hubs.indices.len() {
            1 => Some(Form::Polynomial(Polynomial::new(a.order(), &terms, route))),
            k => MatrixPolynomial::new(a.order(), k, &terms, route).map(Form::MatrixPolynomial),
        }
    });
    match by_cycles {
        Some(Form::Polynomial(_)) => by_cycles,
        _ => colleague::recognize(a).map(Form::Polynomial).or(by_cycles),
    }
}

impl Variable {
    fn eigenvalue(self, root: Approximation) -> Approximation {
        let mut value = root.times(self.unit);
        if self.unit != 1.0 || self.shift != C64::ZERO {
            value.error += f64::EPSILON * (2.0 * value.value.l1_norm() + self.shift.l1_norm());
            value.value += self.shift;
        }
        value
    }

    fn root(self, value: Approximation) -> Approximation {
        Approximation { value: value.value - self.shift, ..value }.times(self.unit.recip())
    }
}

impl Polynomial {
    /// `det(z − A) = zⁿ − Σ w zⁿ⁻ˡ`, over the cycles of weight w and length l.
    fn new(n: usize, terms: &Terms, route: Route) -> Self {
        let mut coefficients = vec![C64::ZERO; n + 1];
        coefficients[n] = C64::ONE;
        terms.paths.iter().for_each(|path| coefficients[n - path.length] = -path.weight);
        let Terms { is_exact, variable, .. } = *terms;
        Self { coefficients, basis: Basis::Monomial, is_exact, variable, route }
    }

    pub(super) fn eigenvalues(&self, attempt: Attempt<'_, '_>) -> Result<Vec<Approximation>> {
        let (c, budget) = (&self.coefficients, &attempt.run.budget);
        let room = if budget.has_room(c.len() * roots::AMPLE) { usize::MAX } else { budget.free() };
        match attempt.watch(|watch| roots::within(c, self.basis, self.is_exact, room, watch)) {
            Ok(roots) => Ok(roots.into_iter().map(|root| self.variable.eigenvalue(root)).collect()),
            // Coefficients beyond any scaling give no values.
            Err(Error::InvalidArgument { .. }) => {
                Ok(vec![Approximation::guess(C64::ZERO); c.len() - 1])
            }
            Err(error) => Err(error),
        }
    }
}
