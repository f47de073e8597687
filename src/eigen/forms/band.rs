//! A narrow band, by elimination that carries derivatives, from the eigenvalues of its two halves.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex64 as C64;

use super::pseudospectrum::right_side;
use crate::eigen::ordering::Ordering;
use crate::eigen::problem::Attempt;
use crate::error::Result;
use crate::kernel::eigen::band::{self, Band, Solutions};
use crate::kernel::eigen::threads;
use crate::kernel::memory::bytes;
use crate::kernel::small;
use crate::roots::approximation::{modulus, nearest, sort_key};
use crate::roots::polygon::GOLDEN;
use crate::roots::{self, Approximation, Evaluator, PER_ROOT, Sample, Watch};

/// A part of at most this order starts from a circle.
const LEAF: usize = 6;
/// The values of a part are wanted to this fraction of their mean spacing, and get so many evaluations.
const ROUGH: (f64, usize) = (1e-2, 12);
/// The starts from two halves may coincide, so each moves by this part of the way to its neighbour.
const JITTER: f64 = 0.25;
/// A point is looked at closely once its step is under this, or after so many sweeps: in a cluster the
/// steps never get short.
const CLOSELY: (f64, usize) = (1e-12, 12);

/// Of the balanced matrix, with a norm near 1.
struct Whole {
    bands: [Band; 2],
    right_side: Vec<C64>,
    /// The backward error of an elimination, at a norm of 1.
    rounding: f64,
    cost: usize,
    sweeps: usize,
}

/// A principal part of it, whose values serve only as starts.
struct Part<'a> {
    whole: &'a Whole,
    range: Range<usize>,
}

pub(super) fn eigenvalues(
    ordering: &Ordering,
    starts: Option<Vec<Approximation>>,
    attempt: Attempt<'_, '_>,
) -> Result<Vec<Approximation>> {
    let (a, balance) = (attempt.problem.matrix(), attempt.problem.balance(attempt.run)?);
    let (n, [lower, upper], places) = (a.order(), ordering.widths, &ordering.places);
    let width = lower + upper + 1;
    let held = n * PER_ROOT + bytes::<C64>(n, 2 * width);
    let _claim = attempt.run.budget.reserve(held + threads() * Band::scratch(n, width))?;
    let unit = small::power_of_two::<f64>(balance.norm);
    let entries =
        || a.iter().map(|(i, j, x)| (places[i], places[j], balance.entry(i, j, x) / unit));
    let bands = [
        Band::new(n, [lower, upper], &mut entries()),
        Band::new(n, [upper, lower], &mut entries().map(|(i, j, entry)| (j, i, entry))),
    ];
    let rounding = 2.0 * f64::EPSILON * (1.0 + (width as f64).sqrt());
    let cost = 3 * (lower + 1) * width;
    let mut whole = Whole { bands, right_side: right_side(n), rounding, cost, sweeps: 0 };
    let mut values = match starts {
        Some(values) => values.into_iter().map(|value| value.times(unit.recip())).collect(),
        None => whole.starts(0..n, &|_| attempt.problem.observe(0, attempt.run))?,
    };
    attempt.iterate(&mut whole, &mut values)?;
    Ok(values.into_iter().map(|value| value.times(unit)).collect())
}

impl Whole {
    fn starts(
        &self,
        range: Range<usize>,
        observe: &dyn Fn(usize) -> Result<()>,
    ) -> Result<Vec<Approximation>> {
        let turn = |i: usize| C64::cis(TAU * (GOLDEN * i as f64).fract() + 0.5);
        if range.len() <= LEAF {
            return Ok(range
                .map(|i| Approximation::guess(self.bands[0].diagonal(i) + turn(i)))
                .collect());
        }
        let (middle, spacing) = (range.start.midpoint(range.end), (range.len() as f64).recip());
        let mut starts = Vec::with_capacity(range.len());
        for half in [range.start..middle, middle..range.end] {
            let mut values = self.starts(half.clone(), observe)?;
            let watch = Watch { patience: ROUGH.1, observe };
            roots::converge(&mut Part { whole: self, range: half.clone() }, &mut values, watch)?;
            values.sort_unstable_by(|a, b| sort_key(a.value).total_cmp(&sort_key(b.value)));
            let keys: Vec<f64> = values.iter().map(|it| sort_key(it.value)).collect();
            starts.extend(values.iter().enumerate().map(|(at, own)| {
                let distance = |other: usize| Some(modulus(values[other].value - own.value));
                let gap =
                    nearest(&keys, at, 8.0 * spacing, distance).map_or(8.0 * spacing, |it| it.1);
                Approximation::guess(
                    own.value + JITTER * gap.max(spacing * spacing) * turn(half.start + at),
                )
            }));
        }
        Ok(starts)
    }

    /// One solve from each side gives the distance to a singular matrix, and near an eigenvalue its
    /// two vectors.
    fn look_closely(&self, points: &[C64], samples: &mut [Sample], chosen: &[usize]) {
        let some: Vec<C64> = chosen.iter().map(|&i| points[i]).collect();
        let solutions = band::solve([&self.bands[0], &self.bands[1]], &self.right_side, &some);
        for (&i, Solutions { lengths: [x, y], overlap }) in chosen.iter().zip(solutions) {
            let backward = self.rounding * (1.0 + modulus(points[i]));
            let (residual, condition) = match (x + y).is_finite() {
                true => ((x.max(y) * backward).recip(), x * y / modulus(overlap)),
                false => (0.0, f64::INFINITY),
            };
            samples[i] =
                Sample { residual, uncertainty: condition * backward, backward, ..samples[i] };
        }
    }

    fn step(&self, range: Range<usize>, points: &[C64], samples: &mut [Sample]) {
        for (sample, slope) in samples.iter_mut().zip(band::slopes(&self.bands[0], range, points)) {
            *sample = Sample::far(slope.finv());
        }
    }
}

impl Evaluator for Whole {
    fn cost(&self) -> usize {
        self.cost * self.right_side.len()
    }

    fn prepare(&mut self, _: &[C64]) -> Result<()> {
        self.sweeps += 1;
        Ok(())
    }

    fn sample(&self, points: &[C64], samples: &mut [Sample]) {
        self.step(0..self.bands[0].order(), points, samples);
        let is_near =
            |&i: &usize| samples[i].newton.l1_norm() <= CLOSELY.0 || self.sweeps > CLOSELY.1;
        let chosen: Vec<usize> = (0..points.len()).filter(is_near).collect();
        if !chosen.is_empty() {
            self.look_closely(points, samples, &chosen);
        }
    }

    fn probe(&self, points: &[C64], samples: &mut [Sample]) {
        self.step(0..self.bands[0].order(), points, samples);
        self.look_closely(points, samples, &(0..points.len()).collect::<Vec<_>>());
    }
}

impl Evaluator for Part<'_> {
    fn cost(&self) -> usize {
        self.whole.cost * self.range.len()
    }

    fn sample(&self, points: &[C64], samples: &mut [Sample]) {
        self.whole.step(self.range.clone(), points, samples);
        let is_near =
            |sample: &&mut Sample| sample.newton.l1_norm() * self.range.len() as f64 <= ROUGH.0;
        samples.iter_mut().filter(is_near).for_each(|sample| sample.residual = 0.0);
    }
}
