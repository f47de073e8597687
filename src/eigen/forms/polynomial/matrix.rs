//! The matrix polynomial of the paths between k hubs.

use num_complex::Complex64 as C64;

use super::Variable;
use super::determinant::Determinant;
use super::hubs::Terms;
use crate::eigen::problem::Attempt;
use crate::eigen::result::Route;
use crate::error::Result;
use crate::kernel::eigen::columns::Column;
use crate::kernel::memory::bytes;
use crate::roots::{Approximation, PER_ROOT};

pub(in crate::eigen) struct MatrixPolynomial {
    pub(in crate::eigen) determinant: Determinant,
    /// The eigenvalues that the degrees leave over, which are exact zeros.
    zeros: usize,
    variable: Variable,
    pub(in crate::eigen) route: Route,
}

impl MatrixPolynomial {
    /// `I − W(z)` or its transpose, with each column times the power of z that clears its denominators.
    /// If that gives more roots than n, the others would blur the eigenvalues near 0.
    pub(super) fn new(n: usize, k: usize, terms: &Terms, route: Route) -> Option<Self> {
        let degrees = |is_transposed: bool| {
            let mut degrees = vec![0; k];
            for path in &terms.paths {
                let degree = &mut degrees[if is_transposed { path.from } else { path.to }];
                *degree = path.length.max(*degree);
            }
            (n.checked_sub(degrees.iter().sum()), is_transposed, degrees)
        };
        let (zeros, is_transposed, degrees) = degrees(false).max(degrees(true));
        let (zeros, mut columns) = (zeros?, vec![Column::default(); k]);
        let mut set = |row: usize, j: usize, power: usize, value: C64| {
            let Column { powers, coefficients, .. } = &mut columns[j];
            if powers.last() != Some(&power) {
                powers.push(power);
                coefficients.resize(powers.len() * k, C64::ZERO);
            }
            coefficients[(powers.len() - 1) * k + row] = value;
        };
        for path in terms.paths.iter().rev() {
            let (row, j) = if is_transposed { (path.to, path.from) } else { (path.from, path.to) };
            set(row, j, degrees[j] - path.length, -path.weight);
        }
        (0..k).for_each(|j| set(j, j, degrees[j], C64::ONE));
        Some(Self {
            determinant: Determinant::new(columns),
            zeros,
            variable: terms.variable,
            route,
        })
    }

    pub(in crate::eigen) fn eigenvalues(
        &mut self,
        starts: Option<Vec<Approximation>>,
        attempt: Attempt<'_, '_>,
    ) -> Result<Vec<Approximation>> {
        let (n, variable) = (attempt.problem.given.order(), self.variable);
        let p = &mut self.determinant;
        let _claim =
            attempt.run.budget.reserve(n * PER_ROOT + bytes::<C64>(p.vectors(), p.size()))?;
        let mut roots = match starts.filter(|_| self.zeros == 0) {
            Some(values) => values.into_iter().map(|value| variable.root(value)).collect(),
            None => p.starts(),
        };
        attempt.iterate(p, &mut roots)?;
        roots.resize(n, Approximation::converged(C64::ZERO, 0.0, 0.0));
        Ok(roots.into_iter().map(|root| variable.eigenvalue(root)).collect())
    }
}
