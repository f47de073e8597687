//! Undirected graphs, and taking them apart from the lowest degree up.

use super::csr::{Csr, NONE};
use crate::error::Result;

/// Adjacency lists, with each edge listed from both ends.
pub(crate) type Graph = Csr<'static, ()>;

/// The graph of some edges on the vertices that they touch, and the old number of each of those.
pub(crate) fn from_edges<I>(order: usize, edges: impl Fn() -> I) -> Result<(Graph, Vec<u32>)>
where
    I: Iterator<Item = (u32, u32)>,
{
    let mut number = crate::kernel::memory::zeroed::<u32>(order)?;
    let mut old = Vec::new();
    edges().flat_map(<[u32; 2]>::from).for_each(|v| {
        if number[v as usize] == 0 {
            old.push(v);
            number[v as usize] = old.len() as u32;
        }
    });
    let new = |v: u32| number[v as usize] - 1;
    let both_ways = || edges().flat_map(|(u, v)| [(new(u), new(v), ()), (new(v), new(u), ())]);
    Ok((Csr::group(old.len(), both_ways)?, old))
}

/// What is left of a graph as vertices are removed, with a queue by degree.
#[derive(Clone)]
pub(crate) struct Remainder<'a> {
    graph: &'a Graph,
    /// Neighbours left, or `NONE` for a removed vertex.
    degree: Vec<u32>,
    /// A vertex is listed under each degree it has had. Stale listings are skipped.
    by_degree: [Vec<u32>; DEGREES],
}

/// The queue tells this many degrees apart. Higher ones share its last place.
const DEGREES: usize = 64;

impl<'a> Remainder<'a> {
    pub(crate) fn new(graph: &'a Graph) -> Self {
        let degree: Vec<_> = (0..graph.rows()).map(|v| graph.span(v).len() as u32).collect();
        let mut by_degree = [const { Vec::new() }; DEGREES];
        for (v, &degree) in degree.iter().enumerate().rev() {
            by_degree[(degree as usize).min(DEGREES - 1)].push(v as u32);
        }
        Self { graph, degree, by_degree }
    }

    pub(crate) fn order(&self) -> usize {
        self.degree.len()
    }

    pub(crate) fn has(&self, v: u32) -> bool {
        self.degree[v as usize] != NONE
    }

    /// The neighbours that `v` had at the start.
    pub(crate) fn all_neighbours(&self, v: u32) -> &'a [u32] {
        self.graph.list(v as usize)
    }

    pub(crate) fn neighbours(&self, v: u32) -> impl Iterator<Item = u32> {
        self.all_neighbours(v).iter().copied().filter(|&u| self.has(u))
    }

    pub(crate) fn remove(&mut self, v: u32) {
        self.degree[v as usize] = NONE;
        for &u in self.all_neighbours(v) {
            let degree = &mut self.degree[u as usize];
            if *degree != NONE {
                *degree -= 1;
                if (*degree as usize) < DEGREES - 1 {
                    self.by_degree[*degree as usize].push(u);
                }
            }
        }
    }

    /// Takes a vertex of lowest degree off the queue, if that is at most `limit`. It stays in the graph.
    pub(crate) fn lowest(&mut self, limit: usize) -> Option<u32> {
        for list in self.by_degree.iter_mut().take(limit.saturating_add(1)) {
            while let Some(v) = list.pop() {
                if self.degree[v as usize] != NONE {
                    return Some(v);
                }
            }
        }
        None
    }
}
