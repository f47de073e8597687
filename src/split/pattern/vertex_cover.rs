//! Few lines that hold every entry of a matrix: a vertex cover of its graph.

use super::csr::Csr;
use super::graph::{self, Remainder};
use super::matching::Matching;
use crate::error::Result;
use crate::kernel::memory::zeroed;
use crate::scalar::Scalar;

/// A sorted cover of the graph that has an edge `{i, offset + j}` for each entry `(i, j)` of E.
///
/// With `offset = n` rows and columns are different vertices, and the cover is the least. With
/// `offset = 0` it is the least unless an odd cycle outlasts the exact rules.
pub(crate) fn vertex_cover<T: Scalar>(e: &Csr<T>, offset: usize) -> Result<Vec<u32>> {
    let mut open = Open::new(e, offset)?;
    open.take_forced()?;
    let (graph, old) = graph::from_edges(offset + e.rows(), || open.edges())?;

    let (mut rest, mut chosen) = (Remainder::new(&graph), Vec::new());
    // Some least cover holds the neighbour of a leaf.
    take_neighbours(&mut rest, 1, &mut chosen);
    let left = bipartite_side(&rest);
    if !left.is_empty() {
        let exact = chosen.len();
        chosen.extend(Matching::maximum(&rest, &left).cover(&left));
        chosen[exact..].iter().for_each(|&v| rest.remove(v));
    }
    take_neighbours(&mut rest, usize::MAX, &mut chosen);
    let mut cover = open.cover;
    cover.extend(chosen.iter().map(|&v| old[v as usize]));
    cover.sort_unstable();
    Ok(cover)
}

/// The entries of E that no vertex covers yet. Dense lines go before any graph is built.
struct Open<'a, T: Scalar> {
    e: &'a Csr<'a, T>,
    offset: u32,
    /// The rows that have entries and are not taken.
    rows: Vec<u32>,
    taken: Vec<bool>,
    cover: Vec<u32>,
}

impl<'a, T: Scalar> Open<'a, T> {
    fn new(e: &'a Csr<T>, offset: usize) -> Result<Self> {
        let rows = (0..e.rows() as u32).filter(|&i| !e.span(i as usize).is_empty()).collect();
        Ok(Self {
            e,
            offset: offset as u32,
            rows,
            taken: zeroed(offset + e.rows())?,
            cover: Vec::new(),
        })
    }

    fn edges(&self) -> impl Iterator<Item = (u32, u32)> {
        let edges =
            move |&i: &u32| self.e.list(i as usize).iter().map(move |&j| (i, j + self.offset));
        self.rows.iter().flat_map(edges).filter(|&(_, j)| !self.taken[j as usize])
    }

    fn take(&mut self, vertices: Vec<u32>) {
        vertices.iter().for_each(|&v| self.taken[v as usize] = true);
        self.rows.retain(|&i| !self.taken[i as usize]);
        self.cover.extend(vertices);
    }

    /// Takes vertices that every least cover holds: those with a loop, and by Buss's rule those
    /// with more neighbours than a known cover has vertices. All rows are one, as are all columns.
    fn take_forced(&mut self) -> Result<()> {
        let is_forced = |&i: &u32| {
            let has_loop = self.offset == 0 && self.e.get(i as usize, i).is_some();
            has_loop || self.e.span(i as usize).len() > self.rows.len()
        };
        self.take(self.rows.iter().copied().filter(is_forced).collect());

        let (mut degree, mut columns) = (zeroed::<u32>(self.taken.len())?, Vec::new());
        self.edges().for_each(|(_, j)| {
            degree[j as usize] += 1;
            if degree[j as usize] == 1 {
                columns.push(j);
            }
        });
        let known = columns.len().min(self.rows.len());
        columns.retain(|&j| degree[j as usize] as usize > known);
        self.take(columns);
        Ok(())
    }
}

/// Leaves out a vertex of lowest degree and takes its neighbours, while that degree is within `limit`.
fn take_neighbours(rest: &mut Remainder, limit: usize, cover: &mut Vec<u32>) {
    while let Some(v) = rest.lowest(limit) {
        rest.remove(v);
        for &u in rest.all_neighbours(v) {
            if rest.has(u) {
                rest.remove(u);
                cover.push(u);
            }
        }
    }
}

/// One side of every component that has no odd cycle.
fn bipartite_side(rest: &Remainder) -> Vec<u32> {
    let mut side = vec![None; rest.order()];
    let (mut left, mut queue) = (Vec::new(), Vec::new());
    for root in (0..rest.order() as u32).filter(|&v| rest.has(v)) {
        if side[root as usize].is_some() {
            continue;
        }
        side[root as usize] = Some(true);
        queue.push(root);
        let (mut head, mut bipartite) = (0, true);
        while let Some(&v) = queue.get(head) {
            head += 1;
            let opposite = side[v as usize].map(|is_left| !is_left);
            for u in rest.neighbours(v) {
                if side[u as usize].is_none() {
                    side[u as usize] = opposite;
                    queue.push(u);
                }
                bipartite &= side[u as usize] == opposite;
            }
        }
        left.extend(queue.drain(..).filter(|&v| bipartite && side[v as usize] == Some(true)));
    }
    left
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;

    fn cover_of(order: usize, edges: &BTreeSet<(u32, u32)>, offset: usize) -> Vec<u32> {
        let e = Csr::group(order, || edges.iter().map(|&(i, j)| (i, j, 1.0))).unwrap();
        let cover = vertex_cover(&e, offset).unwrap();
        let has = |v: u32| cover.binary_search(&v).is_ok();
        assert!(edges.iter().all(|&(i, j)| has(i) || has(j + offset as u32)));
        cover
    }

    /// By trying every set of vertices.
    fn least(vertices: u32, edges: &BTreeSet<(u32, u32)>, offset: u32) -> usize {
        let covers = |set: &u32| {
            edges.iter().all(|&(i, j)| set >> i & 1 == 1 || set >> (j + offset) & 1 == 1)
        };
        (0..1 << vertices).filter(covers).map(u32::count_ones).min().unwrap() as usize
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn rows_and_columns_are_the_fewest(edges in prop::collection::btree_set((0..7u32, 0..7u32), 0..24)) {
            prop_assert_eq!(cover_of(7, &edges, 7).len(), least(14, &edges, 7));
        }

        #[test]
        fn a_bipartite_graph_with_loops_gets_its_least_cover(
            pairs in prop::collection::vec((0..6u32, 0..6u32), 0..24),
            loops in prop::collection::vec(0..12u32, 0..3),
        ) {
            let edges = pairs.iter().map(|&(i, j)| (2 * i, 2 * j + 1)).chain(loops.iter().map(|&v| (v, v))).collect();
            prop_assert_eq!(cover_of(12, &edges, 0).len(), least(12, &edges, 0));
        }

        #[test]
        fn any_graph_gets_a_cover_near_the_least(pairs in prop::collection::vec((0..12u32, 0..12u32), 0..40)) {
            let edges = pairs.iter().map(|&(i, j)| (i.min(j), i.max(j))).collect();
            prop_assert!(cover_of(12, &edges, 0).len() <= least(12, &edges, 0) + 1);
        }
    }

    #[test]
    fn a_large_regular_graph_needs_no_deep_stack() {
        // Three permutations: a regular bipartite graph has a perfect matching.
        let n = 100_003_u64;
        let edges = (0..n).flat_map(|i| {
            [(1, 0), (7919, 5), (31_337, 11)].map(|(a, b)| (i as u32, ((a * i + b) % n) as u32))
        });
        assert_eq!(cover_of(n as usize, &edges.collect(), n as usize).len(), n as usize);
    }
}
