//! Lower bounds on the rank from a few neighbourhoods of lines, by Cauchy's interlacing.
//!
//! A and its transpose have the same deviations, so it does not matter whether lines are rows.

use std::collections::HashMap;

use super::signs::SignCount;
use crate::error::Result;
use crate::kernel::memory;
use crate::kernel::sparse::Compressed;
use crate::scalar::Scalar;
use crate::structure::Inertia;
use crate::structure::Structure;

/// A window is at most this many neighbourhoods, spread over the matrix,
const PATCHES: usize = 16;
/// of at least this many lines each.
const LEAST_PATCH: usize = 8;
/// Longer lines stay out of a window, unless they are no more than twice the mean.
pub(super) const LONG: usize = 256;
/// The multiplications that a window may cost for each of its lines.
const WORK_PER_LINE: f64 = 1e4;
/// Up to this many lines it may fill in completely, which takes a fraction of a second.
const DENSE_LINES: usize = 1024;
/// An elimination errs by less than this many roundings of the largest entry.
const ROUNDINGS: f64 = 1024.0;

/// Some lines of a matrix.
struct Window<'a, T> {
    a: &'a Compressed<'a, T>,
    lines: Vec<usize>,
    place: HashMap<usize, u32>,
}

impl<'a, T: Scalar> Window<'a, T> {
    /// Up to `size` lines, gathered breadth first.
    fn of(a: &'a Compressed<'a, T>, size: usize) -> Self {
        let mut window = Self { a, lines: Vec::new(), place: HashMap::with_capacity(size) };
        let (n, patches) = (a.lines(), (size / LEAST_PATCH).clamp(1, PATCHES));
        for patch in 0..patches {
            let (mut head, goal) = (window.lines.len(), (patch + 1) * size / patches);
            let mut seeds = (n / (2 * patches) * (2 * patch + 1)..n).take(size);
            while window.lines.len() < goal {
                if let Some(&line) = window.lines.get(head) {
                    a.span(line).for_each(|at| window.admit(a.index(at), goal));
                    head += 1;
                } else if let Some(seed) = seeds.next() {
                    window.admit(seed, goal);
                } else {
                    break;
                }
            }
        }
        window
    }

    fn admit(&mut self, line: usize, goal: usize) {
        if self.lines.len() < goal
            && self.a.span(line).len() <= LONG.max(2 * self.a.values().len() / self.a.lines())
        {
            self.place.entry(line).or_insert_with(|| {
                self.lines.push(line);
                self.lines.len() as u32 - 1
            });
        }
    }
}

/// The counts of a principal submatrix of `A ± A*` or `AA* − I` on up to `size` lines.
///
/// The window sets its own scale. One that costs too much gives 0.
pub(crate) fn count_window<T: Scalar>(
    a: &Compressed<T>,
    size: usize,
    mut count: SignCount,
) -> Result<Inertia> {
    let (window, mut columns, mut entries) = (Window::of(a, size), HashMap::new(), Vec::new());
    for (&line, i) in window.lines.iter().zip(0..) {
        for (index, x) in a.line(line) {
            let fresh = columns.len() as u32;
            let column = match count.structure {
                Structure::Unitary => Some(*columns.entry(index).or_insert(fresh)),
                _ => window.place.get(&index).copied(),
            };
            entries.extend(column.map(|j| (i, j, x)));
        }
    }
    let largest = entries.iter().fold(0.0, |most: f64, (.., x)| most.max(x.magnitude()));
    count.scale = count.structure.scale(largest).max(count.tolerance);
    count.tolerance = count.tolerance.max(ROUNDINGS * f64::EPSILON * count.scale);
    if largest == 0.0 || !count.scale.is_finite() || !entries.iter().all(|(.., x)| x.is_finite()) {
        return Ok(Inertia::default());
    }
    let shape = (window.lines.len(), columns.len());
    let dense_work = if shape.0 <= DENSE_LINES { shape.0.pow(3) as f64 / 2.0 } else { 0.0 };
    let max_work = WORK_PER_LINE * shape.0 as f64 + dense_work;
    let counted = memory::if_it_fits(count.of(entries, shape, max_work))?;
    Ok(counted.and_then(Result::ok).unwrap_or_default())
}
