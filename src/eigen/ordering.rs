//! A sparse matrix as a narrow band.

use num_complex::Complex64 as C64;

use super::matrix::Matrix;

/// A row, a column and a value.
pub(super) type Entry = (usize, usize, C64);

/// An order of the rows and columns that brings the entries near the diagonal.
pub(super) struct Ordering {
    /// The index at each place.
    pub(super) order: Vec<usize>,
    /// The place of each index.
    pub(super) places: Vec<usize>,
    /// The diagonals below the main one, and above it.
    pub(super) widths: [usize; 2],
}

impl Ordering {
    /// The given order or Cuthill and McKee's, whichever is narrower.
    pub(super) fn new(n: usize, entries: &[Entry]) -> Self {
        let given = Self::of((0..n).collect(), entries);
        if given.width() <= 1 {
            return given;
        }
        let found = Self::of(Graph::new(n, entries).cuthill_mckee(), entries);
        if found.width() < given.width() { found } else { given }
    }

    /// That of a matrix, if it has at most this `width`.
    pub(super) fn of_matrix(a: &Matrix, width: usize) -> Option<Self> {
        let is_short = (0..a.order()).all(|i| a.slices(i).0.len() <= 2 * width + 1);
        let found = is_short.then(|| Self::new(a.order(), &a.iter().collect::<Vec<_>>()))?;
        (found.width() <= width).then_some(found)
    }

    pub(super) fn width(&self) -> usize {
        self.widths[0].max(self.widths[1])
    }

    fn of(order: Vec<usize>, entries: &[Entry]) -> Self {
        let mut places = vec![0; order.len()];
        order.iter().enumerate().for_each(|(place, &index)| places[index] = place);
        let widths = entries.iter().fold([0, 0], |[lower, upper], &(i, j, _)| {
            let (i, j): (usize, usize) = (places[i], places[j]);
            [i.saturating_sub(j).max(lower), j.saturating_sub(i).max(upper)]
        });
        Self { order, places, widths }
    }
}

struct Graph {
    starts: Vec<usize>,
    neighbours: Vec<usize>,
}

impl Graph {
    fn new(n: usize, entries: &[Entry]) -> Self {
        let edges =
            entries.iter().filter(|(i, j, _)| i != j).flat_map(|&(i, j, _)| [(i, j), (j, i)]);
        let mut starts = vec![0; n + 1];
        edges.clone().for_each(|(i, _)| starts[i] += 1);
        (0..n).for_each(|i| starts[i + 1] += starts[i]);
        let mut neighbours = vec![0; starts[n]];
        for (i, j) in edges {
            starts[i] -= 1;
            neighbours[starts[i]] = j;
        }
        Self { starts, neighbours }
    }

    /// Appends the component of `first` breadth first, taking neighbours of low degree first.
    fn search(&self, first: usize, is_seen: &mut [bool], order: &mut Vec<usize>) {
        let mut next = order.len();
        order.push(first);
        is_seen[first] = true;
        while let Some(&i) = order.get(next) {
            let (neighbours, known) =
                (&self.neighbours[self.starts[i]..self.starts[i + 1]], order.len());
            order.extend(neighbours.iter().filter(|&&j| !std::mem::replace(&mut is_seen[j], true)));
            order[known..].sort_by_key(|&j| self.starts[j + 1] - self.starts[j]);
            next += 1;
        }
    }

    fn cuthill_mckee(&self) -> Vec<usize> {
        /// Each search starts where the last one ended, which soon is an end of the component.
        const RESTARTS: usize = 2;
        let n = self.starts.len() - 1;
        let (mut is_seen, mut order) = (vec![false; n], Vec::with_capacity(n));
        for first in 0..n {
            if !is_seen[first] {
                let known = order.len();
                self.search(first, &mut is_seen, &mut order);
                for _ in 0..RESTARTS {
                    let last = order[order.len() - 1];
                    order.drain(known..).for_each(|i| is_seen[i] = false);
                    self.search(last, &mut is_seen, &mut order);
                }
            }
        }
        order
    }
}
