//! The vector work of independent three-term recurrences that advance together.
//!
//! A step costs two passes over memory beside the product: [`real_dots`], then [`advance`]. The
//! Lanczos coefficients are real, so complex columns are taken as real ones of twice the length.

use std::ops::{Add, Mul};

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use super::threads;
use crate::scalar::Scalar;

/// Rows that are worked on while they are in the first-level cache.
const PANEL: usize = 256;
/// Independent partial sums, enough to fill the vector registers.
const SUMS: usize = 32;

/// The vectors of one recurrence. The basis has the type `T`, and the solution the type `Z`.
pub(crate) struct Vectors<'a, T, Z> {
    pub(crate) previous: &'a mut [T],
    pub(crate) current: &'a mut [T],
    /// The operator times `current` before a step, and the next basis vector after it.
    pub(crate) next: &'a mut [T],
    pub(crate) direction: &'a mut [Z],
    pub(crate) solution: &'a mut [Z],
}

/// The weights of one step. Each sum takes the vectors as they were before it.
#[derive(Clone, Copy)]
pub(crate) struct Step<Z> {
    /// `next ← [next, current, previous] · this`.
    pub(crate) next: [f64; 3],
    /// `solution ← solution + [direction, current] · this`.
    pub(crate) solution: [Z; 2],
    /// `direction ← [direction, current] · this`.
    pub(crate) direction: (f64, Z),
}

/// `Re(u[j]* w[j])` for each column.
pub(crate) fn real_dots<T: Scalar>(u: &[&[T]], w: &[&[T]]) -> Vec<f64> {
    let rows = u.first().map_or(0, |column| column.len());
    let height = band_height(rows, 2 * T::PARTS * u.len());
    let bands = threads::map((0..rows).step_by(height).collect(), true, |first| {
        let band = first..rows.min(first + height);
        let column = |(u, w): (&&[T], &&[T])| {
            let (u, w) = (&u[band.clone()], &w[band.clone()]);
            crate::kernel::simd::arch().dispatch(
                #[inline(always)]
                || {
                    let mut sum = 0.0;
                    for (u, w) in u.chunks(4 * PANEL).zip(w.chunks(4 * PANEL)) {
                        sum += real_dot(u, w);
                    }
                    sum
                },
            )
        };
        u.iter().zip(w).map(column).collect()
    });
    totals(bands, u.len())
}

/// Takes a step of each recurrence, and returns the squared norm of each `next`.
pub(crate) fn advance<T: Scalar, Z: Scalar>(
    mut lanes: Vec<Vectors<'_, T, Z>>,
    steps: &[Step<Z>],
) -> Vec<f64> {
    let rows = lanes.first().map_or(0, |lane| lane.next.len());
    let height = band_height(rows, 8 * Z::PARTS * lanes.len());
    let bands: Vec<Vec<_>> = (0..rows.div_ceil(height))
        .map(|_| lanes.iter_mut().map(|lane| lane.take(height)).collect())
        .collect();
    let bands = threads::map(bands, true, |band| {
        let lane = |(mut lane, step): (Vectors<'_, T, Z>, &Step<Z>)| {
            crate::kernel::simd::arch().dispatch(
                #[inline(always)]
                || {
                    let mut sum = 0.0;
                    while !lane.next.is_empty() {
                        sum += lane.take(PANEL).step(step);
                    }
                    sum
                },
            )
        };
        band.into_iter().zip(steps).map(lane).collect()
    });
    totals(bands, steps.len())
}

impl<T: Scalar, Z: Scalar> Vectors<'_, T, Z> {
    /// The same vectors, for a shorter time.
    pub(crate) fn reborrow(&mut self) -> Vectors<'_, T, Z> {
        let Self { previous, current, next, direction, solution } = self;
        Vectors { previous, current, next, direction, solution }
    }

    /// Splits off the first rows.
    #[inline(always)]
    fn take(&mut self, rows: usize) -> Self {
        #[inline(always)]
        fn head<'a, T>(column: &mut &'a mut [T], rows: usize) -> &'a mut [T] {
            column.split_off_mut(..rows.min(column.len())).unwrap_or_default()
        }
        Self {
            previous: head(&mut self.previous, rows),
            current: head(&mut self.current, rows),
            next: head(&mut self.next, rows),
            direction: head(&mut self.direction, rows),
            solution: head(&mut self.solution, rows),
        }
    }

    #[inline(always)]
    fn step(self, step: &Step<Z>) -> f64 {
        if T::IS_DOUBLE { self.step_in::<f64>(step) } else { self.step_in::<f32>(step) }
    }

    /// The step, where `R` is the type of the real parts.
    #[inline(always)]
    fn step_in<R: Scalar>(self, step: &Step<Z>) -> f64 {
        let Self { previous, current, next, direction, solution } = self;
        combine::<R>(cast_slice_mut(next), cast_slice(current), cast_slice(previous), step.next);
        let (keep, weights) =
            (step.direction.0, [step.solution[0], step.solution[1], step.direction.1]);
        if T::PARTS == Z::PARTS && weights.iter().all(|weight| weight.parts().1 == 0.0) {
            let (solution, direction) = (cast_slice_mut(solution), cast_slice_mut(direction));
            rotate::<R, R>(solution, direction, cast_slice(current), keep, weights.map(Z::cast));
        } else {
            rotate(solution, direction, current, keep, weights);
        }
        real_dot(next, next)
    }
}

#[inline(always)]
fn combine<R: Scalar>(next: &mut [R], current: &[R], previous: &[R], weights: [f64; 3]) {
    let [a, b, c] = weights.map(R::of);
    for ((next, &current), &previous) in next.iter_mut().zip(current).zip(previous) {
        *next = a * *next + b * current + c * previous;
    }
}

#[inline(always)]
fn rotate<T: Scalar, Z: Scalar>(
    solution: &mut [Z],
    direction: &mut [Z],
    current: &[T],
    keep: f64,
    [a, b, c]: [Z; 3],
) {
    let times = |weight: Z, v: T| match T::IS_COMPLEX {
        true => weight * v.cast::<Z>(),
        false => weight.times(v.parts().0),
    };
    for ((x, w), &v) in solution.iter_mut().zip(direction).zip(current) {
        *x += a * *w + times(b, v);
        *w = w.times(keep) + times(c, v);
    }
}

#[inline(always)]
fn real_dot<T: Scalar>(u: &[T], w: &[T]) -> f64 {
    #[inline(always)]
    fn dot<R: Pod + Into<f64> + Add<Output = R> + Mul<Output = R>>(u: &[R], w: &[R]) -> f64 {
        let ((u, u_rest), (w, w_rest)) = (u.as_chunks::<SUMS>(), w.as_chunks::<SUMS>());
        let mut sums = [R::zeroed(); SUMS];
        for (u, w) in u.iter().zip(w) {
            for i in 0..SUMS {
                sums[i] = sums[i] + u[i] * w[i];
            }
        }
        let rest = u_rest.iter().zip(w_rest).map(|(&u, &w)| u * w);
        sums.into_iter().chain(rest).map(Into::into).sum()
    }
    if T::IS_DOUBLE {
        dot::<f64>(cast_slice(u), cast_slice(w))
    } else {
        dot::<f32>(cast_slice(u), cast_slice(w))
    }
}

fn band_height(rows: usize, words_per_row: usize) -> usize {
    rows.div_ceil(threads::pieces(rows * words_per_row)).max(1).next_multiple_of(PANEL)
}

/// Adds up the sums of the bands, in order.
fn totals(bands: Vec<Vec<f64>>, width: usize) -> Vec<f64> {
    (0..width).map(|j| bands.iter().map(|band| band[j]).sum()).collect()
}
