//! Lower bounds on the rank from a few lines, by Cauchy's interlacing.
//!
//! A and its transpose have the same deviations, so it does not matter whether lines are rows.

use std::collections::{HashMap, HashSet};

use super::signs::Question;
use crate::error::{Error, Result, StopReason};
use crate::operator::entries::Entries;
use crate::scalar::Scalar;
use crate::structure::Structure;

/// A window is at most this many neighbourhoods, spread over the matrix,
const PATCHES: usize = 16;
/// of at least this many lines each.
const LEAST_PATCH: usize = 8;
/// Longer lines stay out of a window.
const LONG: usize = 256;
/// The multiplications that a window may cost for each of its lines.
const WORK_PER_LINE: f64 = 1e5;
/// Lines that are looked at for each one wanted, when they must not touch.
const TRIES_PER_LINE: usize = 8;

/// Some lines of a matrix.
pub(crate) struct Window<'a, T> {
    a: &'a dyn Entries<T>,
    lines: Vec<usize>,
    place: HashMap<usize, u32>,
}

impl<'a, T: Scalar> Window<'a, T> {
    /// Up to `size` lines, gathered breadth first.
    pub(crate) fn of(a: &'a dyn Entries<T>, size: usize) -> Self {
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

    /// Up to `size` lines whose submatrix is block diagonal, so that counting makes no fill whatever
    /// the graph: rows with no column in common, or pairs that touch no other pair.
    pub(crate) fn apart(a: &'a dyn Entries<T>, structure: Structure, size: usize) -> Self {
        let mut window = Self { a, lines: Vec::new(), place: HashMap::new() };
        let (n, mut reached) = (a.lines(), HashSet::new());
        let indices = |line: usize| a.span(line).map(|at| a.index(at));
        for line in (0..n).step_by((n / size.saturating_mul(TRIES_PER_LINE).max(1)).max(1)) {
            if window.lines.len() >= size {
                break;
            }
            let is_inside = |line: usize| window.place.contains_key(&line);
            let is_apart = |line: usize| match structure {
                _ if a.span(line).len() > LONG => false,
                Structure::Unitary => !indices(line).any(|index| reached.contains(&index)),
                _ => !reached.contains(&line) && !is_inside(line) && !indices(line).any(is_inside),
            };
            let partner = match structure {
                _ if !is_apart(line) => None,
                Structure::Unitary => Some(line),
                _ => largest_defect(a, structure, line, is_apart),
            };
            for line in partner.into_iter().flat_map(|partner| [line, partner]) {
                window.admit(line, size);
                reached.extend(indices(line));
            }
        }
        window
    }

    fn admit(&mut self, line: usize, goal: usize) {
        if self.lines.len() < goal && self.a.span(line).len() <= LONG {
            self.place.entry(line).or_insert_with(|| {
                self.lines.push(line);
                self.lines.len() as u32 - 1
            });
        }
    }

    /// Lower bounds on `[k₊, k₋]`: the counts of a principal submatrix of `A ± A*` or `AA* − I`.
    ///
    /// The question's scale is raised to the largest entry seen. The bounds hold for A's own
    /// tolerance only if that scale was A's to begin with. A window that costs too much gives 0.
    pub(crate) fn counts(&self, mut question: Question) -> Result<[usize; 2]> {
        let (mut columns, mut entries) = (HashMap::new(), Vec::new());
        for (&line, i) in self.lines.iter().zip(0..) {
            for at in self.a.span(line) {
                let (index, fresh) = (self.a.index(at), columns.len() as u32);
                let column = match question.structure {
                    Structure::Unitary => Some(*columns.entry(index).or_insert(fresh)),
                    _ => self.place.get(&index).copied(),
                };
                entries.extend(column.map(|j| (i, j, self.a.values()[at])));
            }
        }
        question.scale =
            entries.iter().fold(question.scale, |most, (.., x)| most.max(x.magnitude()));
        if entries.is_empty()
            || question.scale == 0.0
            || !entries.iter().all(|(.., x)| x.is_finite())
        {
            return Ok([0; 2]);
        }
        let shape = (self.lines.len(), columns.len());
        match question.by_inertia(entries, shape, WORK_PER_LINE * shape.0 as f64) {
            Err(Error::Stopped(stopped))
                if matches!(stopped.reason, StopReason::MemoryLimit(_)) =>
            {
                Ok([0; 2])
            }
            other => Ok(other?.unwrap_or([0; 2])),
        }
    }

    /// The larger of the [`counts`](Self::counts).
    pub(crate) fn rank(&self, question: Question) -> Result<usize> {
        self.counts(question).map(|[plus, minus]| plus.max(minus))
    }
}

/// The allowed index at which a line differs most from what the structure asks, if it does at any.
fn largest_defect<T: Scalar>(
    a: &dyn Entries<T>,
    structure: Structure,
    line: usize,
    is_allowed: impl Fn(usize) -> bool,
) -> Option<usize> {
    let defects = a.span(line).map(|at| {
        let mirror = a.find(a.index(at), line).map_or(T::zero(), |x| x.conjugate());
        ((a.values()[at] + mirror.times(structure.adjoint_sign())).magnitude(), a.index(at))
    });
    let candidates = defects.filter(|&(defect, index)| defect > 0.0 && is_allowed(index));
    candidates.max_by(|x, y| x.0.total_cmp(&y.0)).map(|(_, index)| index)
}
