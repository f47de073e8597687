//! The Ehrlich–Aberth iteration: Newton's method on `p(z)/∏ⱼ≠ᵢ(z − zⱼ)`, for every root `zᵢ` at once.

use num_complex::Complex64 as C64;

use super::approximation::Approximation;
use super::evaluator::{Evaluator, Sample, with_room};
use super::field::{FINE, Field, ROUGH};
use crate::error::Result;
use crate::kernel::jobs;
use crate::kernel::roots::repulsion::Repulsion;

/// Most roots take under 10 sweeps, and the last to find a place a few hundred.
const MOST_SWEEPS: usize = 5000;
/// A root is simple if its step is under this part of the distance to the others.
const ALONE: f64 = 1e-2;
/// An error of first order holds if p′ changes across it by about this part at most.
const LINEAR: f64 = 0.2;
/// At a root of multiplicity m the steps shrink by `(m − 1)/(m + 1)`.
const SHRINKING: f64 = 0.9;
/// Rounding errors seldom reach this part of their bound. A member of a cluster gets so many sweeps
/// to come within it.
const TYPICAL: (f64, u8) = (0.25, 8);
/// Cycles that are worth a job of their own, and the fewest and most points in one.
const JOB: (usize, usize, usize) = (1 << 17, 8, 512);

/// What bounds one run of the iteration.
#[derive(Clone, Copy)]
pub(crate) struct Watch<'a> {
    /// The evaluations for each root, on average, after which it gives up.
    pub(crate) patience: usize,
    /// Hears before each sweep how many roots have converged, and may end the run.
    pub(crate) observe: &'a dyn Fn(usize) -> Result<()>,
}

/// An approximation on its way.
#[derive(Clone, Copy)]
struct Mover {
    index: usize,
    root: Approximation,
    last_step: f64,
    /// Its sweeps among the rounding errors.
    lingered: u8,
}

/// Moves the `roots` that have not converged until they have, or the iteration gives up.
///
/// The errors are of first order, and a cluster may hold too many: [`super::find`] sees to both.
pub(crate) fn converge(
    p: &mut dyn Evaluator,
    roots: &mut [Approximation],
    watch: Watch<'_>,
) -> Result<()> {
    let n = roots.len();
    if roots.iter().all(Approximation::has_converged) {
        return (watch.observe)(n);
    }
    let (mut movers, mut at_rest) = (Vec::with_capacity(n), Vec::with_capacity(n));
    for (index, &root) in roots.iter().enumerate() {
        match root.has_converged() {
            true => at_rest.push(root.value),
            false => movers.push(Mover { index, root, last_step: f64::INFINITY, lingered: 0 }),
        }
    }
    // The field of the first roots at rest is kept from sweep to sweep.
    let (mut resting, mut kept, mut waste) = (Field::new(Vec::new(), 0, FINE), 0, 0);
    let (mut points, mut evaluations) = (Vec::with_capacity(movers.len()), 0);
    for _ in 0..MOST_SWEEPS {
        (watch.observe)(at_rest.len())?;
        evaluations += movers.len();
        if movers.is_empty() || evaluations > watch.patience.saturating_mul(n) {
            break;
        }
        // It is made anew once doing without has cost as much as that will.
        let active = movers.len();
        waste += Field::cost(at_rest.len() - kept, active);
        if waste > Field::cost(at_rest.len(), n) {
            (resting, kept, waste) = (Field::new(at_rest.clone(), n, FINE), at_rest.len(), 0);
        }
        let others =
            movers.iter().map(|mover| mover.root.value).chain(at_rest[kept..].iter().copied());
        let others = Field::new(others.collect(), active, ROUGH);
        if let Some(order) = others.order() {
            movers = order.iter().filter_map(|&at| movers.get(at).copied()).collect();
        }
        points.clear();
        points.extend(movers.iter().map(|mover| mover.root.value));
        p.prepare(&points)?;
        sweep(p, [&resting, &others], &points, &mut movers);
        movers.retain(|mover| {
            roots[mover.index] = mover.root;
            at_rest.extend(mover.root.has_converged().then_some(mover.root.value));
            !mover.root.has_converged()
        });
    }
    Ok(())
}

/// The points in one job, where each costs so many cycles.
pub(super) fn share(points: usize, cost: usize) -> usize {
    let (cycles, least, most) = JOB;
    (cycles / cost.max(1)).max(points / 64).next_multiple_of(least).clamp(least, most)
}

fn sweep(p: &dyn Evaluator, fields: [&Field; 2], points: &[C64], movers: &mut [Mover]) {
    let work = |(points, movers): (&[C64], &mut [Mover])| {
        let mut run = |samples: &mut [Sample], repulsions: &mut [Repulsion]| {
            p.sample(points, samples);
            fields.iter().for_each(|field| field.add(points, repulsions));
            for ((mover, sample), repulsion) in movers.iter_mut().zip(samples).zip(repulsions) {
                mover.advance(*sample, *repulsion);
            }
        };
        with_room(points.len(), |samples| with_room(points.len(), |sums| run(samples, sums)));
    };
    let share =
        share(points.len(), p.cost() + fields[0].cost_of_point() + fields[1].cost_of_point());
    if points.len() <= share {
        work((points, movers));
    } else {
        jobs::map(points.chunks(share).zip(movers.chunks_mut(share)).collect(), work);
    }
}

impl Mover {
    fn advance(&mut self, sample: Sample, Repulsion { sum, crowding }: Repulsion) {
        let (Sample { newton, residual, uncertainty, backward }, z) = (sample, self.root.value);
        let step = newton * (1.0 - newton * sum).inv();
        let length = step.l1_norm();
        if residual <= 1.0 {
            let at_rest = |value: C64, error: f64| {
                let is_linear = error * sum.l1_norm() <= LINEAR;
                Approximation::converged(value, if is_linear { error } else { f64::MAX }, backward)
            };
            // A last step gains accuracy at a simple root.
            let nearness = newton.l1_norm() * crowding;
            if nearness <= ALONE && length.is_finite() {
                self.root = at_rest(z - step, uncertainty + nearness * length);
                return;
            }
            // In a cluster the bound on the rounding errors is pessimistic, and shrinking steps are
            // not yet noise.
            self.lingered = self.lingered.saturating_add(1);
            let is_gaining = length < SHRINKING * self.last_step.min(uncertainty)
                || (residual > TYPICAL.0 && self.lingered < TYPICAL.1);
            if !(is_gaining
                && self.lingered < u8::MAX
                && length > f64::EPSILON * z.l1_norm()
                && length.is_finite())
            {
                self.root = at_rest(z, uncertainty + newton.l1_norm());
                return;
            }
        }
        if (z - step).is_finite() {
            (self.root.value, self.last_step) = (z - step, length);
        } else {
            // Any other place is better than a stationary point.
            self.root.value += C64::new(0.3, 0.4) * self.last_step.min(z.l1_norm().max(1.0));
        }
    }
}
