//! Maximum matchings in bipartite graphs, and the covers that they prove least.

use super::csr::NONE;
use super::graph::Remainder;

/// A maximum matching between some vertices, called left, and their neighbours.
pub(crate) struct Matching {
    /// The partner of each vertex, or `NONE`.
    pub(crate) mate: Vec<u32>,
    /// For a left vertex, its distance from an unmatched one along alternating paths, or `NONE`.
    level: Vec<u32>,
}

impl Matching {
    /// Hopcroft and Karp's method. No two of `left` may be neighbours.
    pub(crate) fn maximum(graph: &Remainder, left: &[u32]) -> Self {
        let mut matching = Self { mate: greedy(graph.clone()), level: vec![NONE; graph.order()] };
        let mut tried = vec![0; graph.order()];
        while matching.find_levels(graph, left) {
            left.iter().for_each(|&v| tried[v as usize] = 0);
            for &root in left {
                if matching.mate[root as usize] == NONE {
                    matching.augment(graph, root, &mut tried);
                }
            }
        }
        matching
    }

    /// König's cover: of each matched edge, the right end if an alternating path reaches it.
    pub(crate) fn cover(&self, left: &[u32]) -> impl Iterator<Item = u32> {
        let matched = left.iter().filter(|&&v| self.mate[v as usize] != NONE);
        matched.map(|&v| if self.level[v as usize] == NONE { v } else { self.mate[v as usize] })
    }

    /// Searches breadth first from the unmatched left vertices. True if the matching can grow.
    fn find_levels(&mut self, graph: &Remainder, left: &[u32]) -> bool {
        left.iter().for_each(|&v| self.level[v as usize] = NONE);
        let mut queue: Vec<_> =
            left.iter().copied().filter(|&v| self.mate[v as usize] == NONE).collect();
        queue.iter().for_each(|&v| self.level[v as usize] = 0);
        let (mut head, mut can_grow) = (0, false);
        while let Some(&v) = queue.get(head) {
            head += 1;
            for next in graph.neighbours(v).map(|u| self.mate[u as usize]) {
                if next == NONE {
                    can_grow = true;
                } else if self.level[next as usize] == NONE {
                    self.level[next as usize] = self.level[v as usize] + 1;
                    queue.push(next);
                }
            }
        }
        can_grow
    }

    /// Searches depth first down the levels for an unmatched right vertex, and flips the path.
    fn augment(&mut self, graph: &Remainder, root: u32, tried: &mut [u32]) {
        let mut path = vec![root];
        while let Some(&v) = path.last() {
            let Some(&u) = graph.all_neighbours(v).get(tried[v as usize] as usize) else {
                path.pop();
                continue;
            };
            tried[v as usize] += 1;
            match self.mate[u as usize] {
                _ if !graph.has(u) => {}
                NONE => return self.flip(&path, u),
                next if self.level[next as usize] == self.level[v as usize] + 1 => path.push(next),
                _ => {}
            }
        }
    }

    fn flip(&mut self, path: &[u32], mut free: u32) {
        for &v in path.iter().rev() {
            self.mate[free as usize] = v;
            free = std::mem::replace(&mut self.mate[v as usize], free);
        }
    }
}

/// Karp and Sipser's start: match a vertex of lowest degree first. It is maximum on trees and cycles.
fn greedy(mut graph: Remainder) -> Vec<u32> {
    let mut mate = vec![NONE; graph.order()];
    while let Some(v) = graph.lowest(usize::MAX) {
        let partner = graph.neighbours(v).next();
        graph.remove(v);
        if let Some(u) = partner {
            (mate[v as usize], mate[u as usize]) = (u, v);
            graph.remove(u);
        }
    }
    mate
}
