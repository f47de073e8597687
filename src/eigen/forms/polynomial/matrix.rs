//! The roots of `det P(z)` for a k × k matrix polynomial whose columns each have their own degree.
//!
//! No coefficient is inverted, and the rounding errors amount to small relative errors in the coefficients.

use std::f64::consts::TAU;

use num_complex::Complex64 as C64;

use super::Variable;
use super::hubs::Terms;
use crate::eigen::problem::Attempt;
use crate::eigen::result::Route;
use crate::error::Result;
use crate::kernel::eigen::columns::{self, Column};
use crate::kernel::eigen::elimination::{NullVectors, invert};
use crate::kernel::memory::bytes;
use crate::roots::approximation::modulus;
use crate::roots::polygon::{Polygon, height};
use crate::roots::{Approximation, Evaluator, PER_ROOT, Sample};

pub(in crate::eigen) struct MatrixPolynomial {
    columns: Vec<Column>,
    /// The eigenvalues that the degrees leave over, which are exact zeros.
    zeros: usize,
    /// A root under this modulus is not told from 0.
    least: f64,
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
        columns.iter_mut().for_each(|column| column.measure(k));
        Some(Self { columns, zeros, least: 0.0, variable: terms.variable, route })
    }

    pub(in crate::eigen) fn size(&self) -> usize {
        self.columns.len()
    }

    pub(in crate::eigen) fn vectors(&self) -> usize {
        self.columns.iter().map(|column| column.powers.len()).sum()
    }

    pub(in crate::eigen) fn eigenvalues(
        &mut self,
        starts: Option<Vec<Approximation>>,
        attempt: Attempt<'_, '_>,
    ) -> Result<Vec<Approximation>> {
        let (n, variable) = (attempt.problem.given.order(), self.variable);
        let _claim =
            attempt.run.budget.reserve(n * PER_ROOT + bytes::<C64>(self.vectors(), self.size()))?;
        let own = self.starts();
        self.least =
            own.iter().map(|it| modulus(it.value)).fold(f64::MAX, f64::min) * f64::EPSILON.powi(2);
        let mut roots = match starts.filter(|_| self.zeros == 0) {
            Some(values) => values.into_iter().map(|value| variable.root(value)).collect(),
            None => own,
        };
        attempt.iterate(self, &mut roots)?;
        roots.resize(n, Approximation::converged(C64::ZERO, 0.0, 0.0));
        Ok(roots.into_iter().map(|root| variable.eigenvalue(root)).collect())
    }

    /// From the Newton polygon of each column, turned so that those of equal columns interleave.
    fn starts(&self) -> Vec<Approximation> {
        let (k, mut starts) = (self.size(), Vec::new());
        for (j, Column { powers, coefficients, .. }) in self.columns.iter().enumerate() {
            let mut heights = vec![f64::NEG_INFINITY; powers[powers.len() - 1] + 1];
            for (&power, vector) in powers.iter().zip(coefficients.chunks(k)) {
                heights[power] = vector.iter().map(height).fold(f64::MIN_POSITIVE.ln(), f64::max);
            }
            for circle in Polygon::new(heights.into_iter()).circles() {
                let count = circle.high - circle.low;
                let turn = C64::cis(TAU * j as f64 / (k * count) as f64);
                starts.extend(circle.starts(count).map(|z| Approximation::guess(z * turn)));
            }
        }
        starts
    }

    /// From P and zP′ by columns, and for each column a bound on its rounding errors.
    fn sample_at(&self, z: C64, jets: &[[C64; 2]], noise: &[f64], is_probe: bool) -> Sample {
        let k = self.size();
        // Elimination needs rows and columns of like sizes.
        let scales: Vec<f64> = noise.iter().map(|noise| f64::EPSILON / noise).collect();
        let size = |i: usize| {
            let sizes = (0..k).map(|j| {
                (jets[j * k + i][0].l1_norm() + f64::EPSILON * jets[j * k + i][1].l1_norm())
                    * scales[j]
            });
            sizes.fold(f64::MIN_POSITIVE, f64::max)
        };
        let rows: Vec<f64> = (0..k).map(|i| size(i).recip()).collect();
        let entry = |i: usize, j: usize, part: usize| jets[j * k + i][part] * scales[j] * rows[i];
        let mut inverse: Vec<C64> =
            (0..k).flat_map(|i| (0..k).map(move |j| entry(i, j, 0))).collect();
        invert(&mut inverse, k, &mut Vec::new());
        let row_times_slope =
            |(j, row): (usize, &[C64])| (0..k).map(|i| row[i] * entry(i, j, 1)).sum::<C64>();
        let newton = z * inverse.chunks(k).enumerate().map(row_times_slope).sum::<C64>().finv();

        let NullVectors { right, left, residual } = NullVectors::new(&inverse, k);
        let left: Vec<C64> = left.iter().zip(&rows).map(|(l, scale)| l * scale).collect();
        let right: Vec<C64> = right.iter().zip(&scales).map(|(r, scale)| r * scale).collect();
        let weights: Vec<f64> = left.iter().map(|l| l.l1_norm()).collect();
        let by_columns = right.iter().zip(noise).map(|(r, noise)| r.l1_norm() * noise).sum::<f64>();
        let (radius, most) = (modulus(z), weights.iter().copied().fold(0.0, f64::max));
        if !is_probe && residual > most * by_columns && radius > self.least {
            return Sample::far(newton);
        }
        let by_entries =
            self.columns.iter().zip(&right).map(|(it, r)| r.l1_norm() * it.noise(radius, &weights));
        let slopes = jets.chunks(k).zip(&right).map(|(column, r)| {
            r * column.iter().zip(&left).map(|(jet, l)| jet[1] * l).sum::<C64>()
        });
        let per_residual = radius / modulus(slopes.sum());
        let noise = by_entries.sum::<f64>() + self.least / per_residual;
        Sample {
            newton,
            residual: residual / noise,
            uncertainty: noise * per_residual,
            backward: f64::EPSILON * radius,
        }
    }

    fn evaluate(&self, points: &[C64], samples: &mut [Sample], is_probe: bool) {
        columns::evaluate(&self.columns, points, &mut |at, jets, noise| {
            samples[at] = self.sample_at(points[at], jets, noise, is_probe);
        });
    }
}

impl Evaluator for MatrixPolynomial {
    fn cost(&self) -> usize {
        2 * self.size() * (self.vectors() + self.size().pow(2)) + 1000
    }

    fn sample(&self, points: &[C64], samples: &mut [Sample]) {
        self.evaluate(points, samples, false);
    }

    fn probe(&self, points: &[C64], samples: &mut [Sample]) {
        self.evaluate(points, samples, true);
    }
}
