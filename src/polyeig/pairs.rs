//! Values with their vectors, measured in the coefficients, and refined by Newton's method where they fall short.

use num_complex::Complex64 as C64;

use super::inverse::Inverse;
use super::polynomial::Polynomial;
use super::term::Both;
use crate::error::Result;
use crate::kernel::eigen::hessenberg::SHIFTS;
use crate::kernel::eigen::{add_multiple, inner, normalize, threads};
use crate::kernel::{packing, small, tall};
use crate::operator::Direction;
use crate::roots::Approximation;
use crate::roots::approximation::{OBLIQUE, modulus};
use crate::run::Run;

/// The backward error above which a pair is refined, and above which it is not accepted.
const GOAL: f64 = 48.0 * f64::EPSILON;
const ALLOWED: f64 = 200.0 * f64::EPSILON;
/// A computed residual is itself wrong by about this part of the polynomial's size.
pub(super) const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// The inverse is taken this many errors aside, where it does not magnify its own null vectors.
const ASIDE: f64 = 16.0;
/// Each step gains some digits, so more than this many are in vain.
const MOST_STEPS: usize = 16;

#[derive(Clone, Default)]
pub(super) struct Pair {
    pub(super) z: C64,
    /// Whether it stands for its conjugate too.
    pub(super) is_paired: bool,
    /// Unit vectors, in the balanced units.
    pub(super) right: Vec<C64>,
    left: Vec<C64>,
    /// `‖P(z)x‖/(‖x‖ Σ |z|ᵖ ‖Aₚ‖)`.
    pub(super) backward: Both,
    /// To first order.
    pub(super) error: f64,
    /// Newton's step for z, and the residual that it would leave.
    step: C64,
    remainder: Vec<C64>,
}

/// Does `work` on all items in parallel, so many at a time that a solve serves them well.
pub(super) fn in_batches<T: Send, R: Send>(
    items: &mut [T],
    run: &Run<'_, C64>,
    work: impl Fn(&mut [T]) -> Vec<R> + Sync + Send,
) -> Result<Vec<R>> {
    let mut found = Vec::with_capacity(items.len());
    for batch in items.chunks_mut(4 * SHIFTS * threads()) {
        run.observe_values(found.len())?;
        found.extend(packing::map(batch.chunks_mut(SHIFTS).collect(), &work).into_iter().flatten());
    }
    Ok(found)
}

impl Pair {
    /// The pairs that inverse iteration gives at these points.
    pub(super) fn at(p: &Polynomial, inverse: &dyn Inverse, points: &[C64]) -> Vec<Self> {
        let [right, left] = inverse.null_vectors(points, p.order());
        let vectors = tall::columns(&right).into_iter().zip(tall::columns(&left));
        let pair = |(&z, (x, y)): (&C64, (&[C64], &[C64]))| Self {
            z,
            is_paired: p.is_paired(z),
            right: x.to_vec(),
            left: y.to_vec(),
            ..Self::default()
        };
        let mut pairs: Vec<Self> = points.iter().zip(vectors).map(pair).collect();
        measure(p, &mut pairs);
        pairs
    }

    fn worst(&self) -> f64 {
        self.backward[0].max(self.backward[1])
    }

    /// The powers of z round too, so the allowance grows with the degree.
    pub(super) fn is_accepted(&self, p: &Polynomial) -> bool {
        self.worst() <= ALLOWED + p.degree() as f64 * f64::EPSILON
    }

    /// Gives up its conjugate, which then stands for itself.
    pub(super) fn part(&mut self) -> Self {
        self.is_paired = false;
        let [right, left] = [&self.right, &self.left].map(|x| x.iter().map(C64::conj).collect());
        Self { z: self.z.conj(), right, left, ..self.clone() }
    }

    /// Takes 0 for the value if that is within the error, and suits the vector as well.
    pub(super) fn round_to_zero(&mut self, p: &Polynomial) {
        if modulus(self.z) <= self.error {
            let mut trial = [Self { z: C64::ZERO, ..self.clone() }];
            measure(p, &mut trial);
            if trial[0].worst() <= self.worst().max(GOAL) {
                trial[0].error = (self.error + modulus(self.z)).min(f64::MAX);
                [*self] = trial;
            }
        }
    }

    pub(super) fn approximation(&self) -> Approximation {
        let backward = (self.backward[0] + ROUNDING) * modulus(self.z).max(f64::MIN_POSITIVE);
        Approximation::converged(self.z, self.error, backward)
    }
}

/// Fills in what follows from each pair's value and vectors. What is not finite measures as infinite.
pub(super) fn measure(p: &Polynomial, pairs: &mut [Pair]) {
    let (points, x): (Vec<C64>, Vec<&[C64]>) = pairs.iter().map(|it| (it.z, &it.right[..])).unzip();
    let [residuals, slopes] = p.apply(&points, &x);
    let [rows, columns] = &p.scaling.sides;
    let inverses: Vec<f64> = rows.iter().map(|scale| scale.recip()).collect();
    for ((pair, r), slope) in
        pairs.iter_mut().zip(tall::columns(&residuals)).zip(tall::columns(&slopes))
    {
        let (size, overlap) = (p.size(pair.z), inner(&pair.left, slope));
        let given = |x: &[C64], scales: &[f64]| {
            small::norm(&x.iter().zip(scales).map(|(x, scale)| x * scale).collect::<Vec<_>>())
        };
        let residuals = [small::norm(r), given(r, &inverses)];
        let right = [small::norm(&pair.right), given(&pair.right, columns)];
        let left = [1.0, given(&pair.left, rows)];
        pair.backward = [0, 1].map(|it| (residuals[it] / right[it] / size[it]).min(f64::INFINITY));
        // Each choice of units gives a bound.
        let bounds =
            [0, 1].map(|it| (pair.backward[it] + ROUNDING) * size[it] * right[it] * left[it]);
        pair.error = (bounds[0].min(bounds[1]) / modulus(overlap)).min(f64::MAX);
        // A part that a form made exactly 0 shows a symmetry, which rounding errors must not break.
        let step = inner(&pair.left, r).fdiv(overlap);
        let part = |own: f64, step: f64| if own == 0.0 { 0.0 } else { step };
        pair.step = C64::new(part(pair.z.re, step.re), part(pair.z.im, step.im));
        pair.remainder = r.to_vec();
        add_multiple(&mut pair.remainder, -step, slope);
    }
}

/// Neumaier's residual inverse iteration. Only the residual need be exact, so it makes up for a rough inverse.
///
/// A step that does not lower the backward error is not taken.
pub(super) fn refine(p: &Polynomial, inverse: &dyn Inverse, pairs: &mut [Pair]) {
    let mut open: Vec<&mut Pair> = pairs.iter_mut().collect();
    for _ in 0..MOST_STEPS {
        open.retain(|it| it.worst() > GOAL && it.step.is_finite() && it.error < f64::MAX);
        if open.is_empty() {
            break;
        }
        let aside = |it: &&mut Pair| it.z - it.step + OBLIQUE * ASIDE * it.error;
        let (points, remainders): (Vec<C64>, Vec<&[C64]>) =
            open.iter().map(|it| (aside(it), &it.remainder[..])).unzip();
        let mut corrections =
            nalgebra::DMatrix::from_vec(p.order(), points.len(), remainders.concat());
        inverse.solve(Direction::Forward, &points, &mut corrections);
        let mut trials: Vec<Pair> =
            open.iter().map(|it| Pair { z: it.z - it.step, ..(**it).clone() }).collect();
        for (trial, correction) in trials.iter_mut().zip(tall::columns(&corrections)) {
            add_multiple(&mut trial.right, -C64::ONE, correction);
            normalize(&mut trial.right);
        }
        measure(p, &mut trials);
        let mut trials = trials.into_iter();
        open.retain_mut(|pair| {
            let better = trials.next().filter(|trial| trial.worst() < pair.worst());
            better.map(|trial| **pair = trial).is_some()
        });
    }
}

/// As [`refine`], for values that must stay as they are.
pub(super) fn refine_vectors(p: &Polynomial, inverse: &dyn Inverse, pairs: &mut [Pair]) {
    for pair in pairs.iter_mut().filter(|pair| pair.worst() > GOAL) {
        let mut trial = [pair.clone()];
        refine(p, inverse, &mut trial);
        trial[0].z = pair.z;
        measure(p, &mut trial);
        if trial[0].backward[1] < pair.backward[1] {
            [*pair] = trial;
        }
    }
}
