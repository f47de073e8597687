//! The Ehrlich–Aberth iteration: Newton's method on `p(z)/∏ⱼ≠ᵢ(z − zⱼ)`, for every root `zᵢ` at once.

use num_complex::Complex64 as C64;

use super::surplus;
use crate::eigen::approximation::Approximation;
use crate::error::Result;
use crate::kernel::eigen::tree::{Poles, Tree};
use crate::kernel::jobs;
use crate::run::Run;

/// The pull of the other roots only steers a step, and does not move the limit.
const REPULSION_TOLERANCE: f64 = 1e-9;
/// Most roots take under 10 sweeps, and the last to find a place a few hundred.
const MOST_SWEEPS: usize = 2000;
/// Evaluations for each root, on average, after which the iteration has failed.
const MOST_EVALUATIONS: usize = 200;
/// Each round frees one surplus approximation from every crowd, and few have more than k.
const MOST_ROUNDS: usize = 100;
/// A root is simple if its step is under this part of the distance to the others.
const ALONE: f64 = 1e-3;
/// At a root of multiplicity m the steps shrink by `(m − 1)/(m + 1)`.
const SHRINKING: f64 = 0.9;
/// Points in one job, at least and at most.
const SHARE: (usize, usize) = (8, 256);

/// What an evaluation shows at one point.
pub(super) struct Sample {
    /// `p/p′`.
    pub(super) newton: C64,
    /// Present once the point is a root, as far as rounding errors let one tell.
    pub(super) root: Option<Approximation>,
}

/// The characteristic polynomial p of a matrix of norm about 1, at some points that lie near each other.
pub(super) type Polynomial<'a> = &'a (dyn Fn(&[C64]) -> Vec<Sample> + Sync);

/// Moves the `roots` that have not converged until they have, or the iteration gives up.
pub(super) fn iterate(
    polynomial: Polynomial<'_>,
    roots: &mut [Approximation],
    run: &Run<'_, C64>,
) -> Result<()> {
    let (n, has_converged) =
        (roots.len(), |roots: &[Approximation]| roots.iter().all(Approximation::has_converged));
    converge(polynomial, roots, &|converged| run.observe_values(converged))?;
    for _ in 0..MOST_ROUNDS {
        if !has_converged(roots) {
            return Ok(());
        }
        let crowds = surplus::release(roots);
        converge(polynomial, roots, &|_| run.observe_values(n))?;
        if !has_converged(roots) || !surplus::conclude(crowds, roots) {
            return Ok(());
        }
    }
    // The crowds that are still in doubt do not count as converged.
    surplus::release(roots);
    Ok(())
}

fn converge(
    polynomial: Polynomial<'_>,
    roots: &mut [Approximation],
    observe: &dyn Fn(usize) -> Result<()>,
) -> Result<()> {
    let tree = |roots: &[Approximation], some: &[usize]| {
        Tree::new(&Poles::bare(some.iter().map(|&i| roots[i].value).collect()), REPULSION_TOLERANCE)
    };
    let mut moving: Vec<usize> = (0..roots.len()).collect();
    let (mut at_rest, mut resting) = (Vec::new(), tree(roots, &[]));
    let (mut evaluations, mut steps) = (0, vec![f64::INFINITY; roots.len()]);
    for _ in 0..MOST_SWEEPS {
        let active = moving.iter().filter(|&&i| !roots[i].has_converged()).count();
        observe(roots.len() - active)?;
        evaluations += active;
        if active == 0 || evaluations > MOST_EVALUATIONS * roots.len() {
            break;
        }
        // The tree of the roots at rest is rebuilt once that saves more than it costs.
        if moving.len() - active > (3 * active).max(at_rest.len() / 32) {
            at_rest.extend(moving.extract_if(.., |&mut i| roots[i].has_converged()));
            resting = tree(roots, &at_rest);
        }
        let others = tree(roots, &moving);
        moving = others.order.iter().map(|&at| moving[at]).collect();
        let active: Vec<usize> =
            moving.iter().copied().filter(|&i| !roots[i].has_converged()).collect();
        let share = (active.len() / 32).next_multiple_of(SHARE.0).clamp(SHARE.0, SHARE.1);
        let moved = jobs::map(active.chunks(share).collect(), |some: &[usize]| {
            let points: Vec<C64> = some.iter().map(|&i| roots[i].value).collect();
            let samples =
                polynomial(&points).into_iter().zip(repulsions(&points, [&resting, &others]));
            some.iter()
                .zip(samples)
                .map(|(&i, (sample, repulsion))| {
                    advance(roots[i].value, sample, repulsion, steps[i])
                })
                .collect::<Vec<_>>()
        });
        for (&i, (root, step)) in active.iter().zip(moved.into_iter().flatten()) {
            (roots[i], steps[i]) = (root, step);
        }
    }
    Ok(())
}

/// `Σ 1/(z − zⱼ)` and about `Σ 1/|z − zⱼ|` at each point, over the other roots.
fn repulsions(points: &[C64], roots: [&Tree; 2]) -> Vec<(C64, f64)> {
    let mut repulsions = vec![(C64::ZERO, 0.0); points.len()];
    for tree in roots.into_iter().filter(|tree| !tree.order.is_empty()) {
        tree.sums(points, &mut |at, sums| {
            repulsions[at].0 += sums.plain;
            repulsions[at].1 += sums.moduli;
        });
    }
    repulsions
}

/// What becomes of the point z, and the length of its step.
fn advance(
    z: C64,
    Sample { newton, root }: Sample,
    (repulsion, crowding): (C64, f64),
    last_step: f64,
) -> (Approximation, f64) {
    let step = newton / (1.0 - newton * repulsion);
    let (next, length) = (z - step, step.l1_norm());
    let estimate = match root {
        None => Approximation::guess(if next.is_finite() { next } else { z }),
        // A last step gains accuracy at a simple root.
        Some(root) if newton.l1_norm() <= (2.0 * root.error).min(ALONE / crowding) => {
            Approximation { value: next, ..root }
        }
        // In a cluster the bound on the rounding errors is pessimistic, and shrinking steps are not yet noise.
        Some(root) if (f64::EPSILON..root.error.min(SHRINKING * last_step)).contains(&length) => {
            Approximation::guess(next)
        }
        Some(root) => root,
    };
    (estimate, length)
}
