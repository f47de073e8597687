//! `det P(z)` for a k × k matrix polynomial whose columns each have their own degree.
//!
//! No coefficient is inverted, and the rounding errors amount to small relative errors in the coefficients.

use std::f64::consts::TAU;

use num_complex::Complex64 as C64;

use crate::kernel::eigen::columns::{self, Column};
use crate::kernel::eigen::elimination::{NullVectors, invert};
use crate::roots::approximation::modulus;
use crate::roots::polygon::{Polygon, height};
use crate::roots::{Approximation, Evaluator, Sample};

pub(crate) struct Determinant {
    columns: Vec<Column>,
    /// A root under this modulus is not told from 0.
    least: f64,
}

impl Determinant {
    pub(crate) fn new(mut columns: Vec<Column>) -> Self {
        let k = columns.len();
        columns.iter_mut().for_each(|column| column.measure(k));
        let mut determinant = Self { columns, least: 0.0 };
        let radii = determinant.starts().into_iter().map(|it| modulus(it.value));
        // Elimination raises a pivot to ε², so no step is much shorter.
        determinant.least = radii.fold(f64::MAX, f64::min) * f64::EPSILON.powf(1.5);
        determinant
    }

    pub(in crate::eigen) fn size(&self) -> usize {
        self.columns.len()
    }

    pub(in crate::eigen) fn vectors(&self) -> usize {
        self.columns.iter().map(|column| column.powers.len()).sum()
    }

    /// From the Newton polygon of each column, turned so that those of equal columns interleave.
    pub(crate) fn starts(&self) -> Vec<Approximation> {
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

impl Evaluator for Determinant {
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
