//! The Ehrlich–Aberth iteration: Newton's method on `p(z)/∏ⱼ≠ᵢ(z − zⱼ)`, for every root `zᵢ` at once.

use num_complex::Complex64 as C64;

use super::surplus;
use crate::eigen::call::Call;
use crate::eigen::estimate::Estimate;
use crate::error::Result;
use crate::kernel::eigen::tree::{Poles, Tree};
use crate::kernel::jobs;

/// The pull of the other roots only steers a step, and does not move the limit.
const REPULSION_TOLERANCE: f64 = 1e-9;
/// Most roots take under 10 sweeps, and the last to find a place a few hundred.
const MOST_SWEEPS: usize = 2000;
/// Evaluations for each root, on average, after which the iteration has failed.
const MOST_EVALUATIONS: usize = 200;
/// Each round frees one surplus approximation from every crowd, and few have more than k.
const MOST_ROUNDS: usize = 100;
/// Points in one job, at least and at most.
const SHARE: (usize, usize) = (8, 256);

/// What an evaluation shows at one point.
pub(super) struct Sample {
    /// `p/p′`.
    pub(super) newton: C64,
    /// Present once the point is a root, as far as rounding errors let one tell.
    pub(super) root: Option<Estimate>,
}

/// A characteristic polynomial p, at some points that lie near each other.
pub(super) type Polynomial<'a> = &'a (dyn Fn(&[C64]) -> Vec<Sample> + Sync);

/// Moves the `roots` that have not converged until they have, or the iteration gives up.
pub(super) fn iterate(
    polynomial: Polynomial<'_>,
    roots: &mut [Estimate],
    call: &Call<'_>,
) -> Result<()> {
    converge(polynomial, roots, &|converged| call.observe(converged))?;
    for round in 1.. {
        if !roots.iter().all(Estimate::has_converged) {
            break;
        }
        let (n, trials) = (roots.len(), surplus::release(roots));
        if round > MOST_ROUNDS {
            // The released values stay unconverged, which tells the caller.
            break;
        }
        converge(polynomial, roots, &|_| call.observe(n))?;
        if trials.iter().filter(|trial| trial.conclude(roots)).count() == 0 {
            break;
        }
    }
    Ok(())
}

fn converge(
    polynomial: Polynomial<'_>,
    roots: &mut [Estimate],
    observe: &dyn Fn(usize) -> Result<()>,
) -> Result<()> {
    let tree = |roots: &[Estimate], some: &[usize]| {
        Tree::new(&Poles::bare(some.iter().map(|&i| roots[i].value).collect()), REPULSION_TOLERANCE)
    };
    let mut moving: Vec<usize> = (0..roots.len()).collect();
    let (mut at_rest, mut resting) = (Vec::new(), tree(roots, &[]));
    let mut evaluations = 0;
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
            sweep(polynomial, &points, [&resting, &others])
        });
        active.iter().zip(moved.into_iter().flatten()).for_each(|(&i, root)| roots[i] = root);
    }
    Ok(())
}

fn sweep(polynomial: Polynomial<'_>, points: &[C64], roots: [&Tree; 2]) -> Vec<Estimate> {
    let mut repulsions = vec![(C64::ZERO, 0.0); points.len()];
    for tree in roots.into_iter().filter(|tree| !tree.order.is_empty()) {
        tree.sums(points, &mut |at, sums| {
            repulsions[at].0 += sums.plain;
            repulsions[at].1 += sums.moduli;
        });
    }
    let step =
        |((&z, Sample { newton, root }), (repulsion, crowding)): ((&C64, Sample), (C64, f64))| {
            let next = z - newton / (1.0 - newton * repulsion);
            match root {
                // A last step gains accuracy at a simple root. In a cluster it would be noise.
                Some(root) if newton.l1_norm() <= (2.0 * root.error).min(0.125 / crowding) => {
                    Estimate { value: next, ..root }
                }
                Some(root) => root,
                None => Estimate::guess(if next.is_finite() { next } else { z }),
            }
        };
    points.iter().zip(polynomial(points)).zip(repulsions).map(step).collect()
}
