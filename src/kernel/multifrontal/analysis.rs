//! What the pattern alone gives: the order, the cost, the tree of fronts and its division among threads.

use std::ops::Range;

use super::Entry;
use crate::kernel::ordering::{Ordering, Supernodes, Upper};
use crate::scalar::Scalar;

/// Factors with fewer entries are not worth a second thread.
const SHARED_FILL: usize = 1 << 16;

/// The pattern of `A + Aᵀ`, and a minimum degree order for it.
pub(crate) struct Analysis {
    starts: Vec<u32>,
    rows: Vec<u32>,
    ordering: Ordering,
}

/// Sorts `items` by a key under `count`. Returns where each key starts and the last ends.
fn group<I: Copy + Default>(
    count: usize,
    items: impl Iterator<Item = (usize, I)> + Clone,
) -> (Vec<u32>, Vec<I>) {
    let mut starts = vec![0u32; count + 2];
    items.clone().for_each(|(key, _)| starts[key + 2] += 1);
    (2..starts.len()).for_each(|key| starts[key] += starts[key - 1]);
    let mut grouped = vec![I::default(); starts[count + 1] as usize];
    for (key, item) in items {
        grouped[starts[key + 1] as usize] = item;
        starts[key + 1] += 1;
    }
    starts.pop();
    (starts, grouped)
}

impl Analysis {
    /// The ordering's lists, the scales, the places and the pivots.
    pub(crate) const BYTES_PER_ROW: usize = 160;

    /// `None` if memory or the 32-bit indices run out.
    pub(crate) fn new<W: Scalar>(n: usize, entries: &[Entry<W>]) -> Option<Self> {
        i32::try_from(n.max(entries.len())).ok()?;
        let pairs = entries.iter().filter(|(i, j, _)| i != j);
        let (mut starts, mut rows) =
            group(n, pairs.map(|&(i, j, _)| (i.max(j) as usize, i.min(j))));
        // An entry and its mirror image give the same pair.
        let (mut last_column, mut kept) = (vec![u32::MAX; n], 0);
        for j in 0..n {
            for at in std::mem::replace(&mut starts[j], kept)..starts[j + 1] {
                let i = rows[at as usize];
                rows[kept as usize] = i;
                kept += u32::from(
                    std::mem::replace(&mut last_column[i as usize], j as u32) != j as u32,
                );
            }
        }
        starts[n] = kept;
        rows.truncate(kept as usize);
        let ordering = Upper { starts: &starts, rows: &rows }.order()?;
        Some(Self { starts, rows, ordering })
    }

    pub(super) fn order(&self) -> usize {
        self.starts.len() - 1
    }

    /// The row and column that a step eliminates.
    pub(super) fn variable(&self, step: u32) -> u32 {
        self.ordering.variable[step as usize]
    }

    /// The entries of L and U together, if no pivot has to wait.
    pub(crate) fn fill(&self) -> f64 {
        2.0 * self.ordering.fill
    }

    /// The multiplications of the factorization, likewise.
    pub(crate) fn multiplications(&self) -> f64 {
        2.0 * self.ordering.multiplications
    }
}

/// The supernodes, each after its children, with the entries that go into their fronts.
pub(super) struct Tree<W> {
    nodes: Supernodes,
    /// The supernode of each step.
    node_of: Vec<u32>,
    starts: Vec<u32>,
    /// With steps for rows and columns.
    entries: Vec<Entry<W>>,
}

impl<W: Scalar> Tree<W> {
    pub(super) fn new(analysis: &Analysis, entries: Vec<Entry<W>>) -> Option<Self> {
        let Analysis { starts, rows, ordering } = analysis;
        let nodes = Upper { starts, rows }.supernodes(ordering)?;
        let node_of: Vec<u32> =
            (0..nodes.len()).flat_map(|node| nodes.get(node).0.map(move |_| node as u32)).collect();
        let placed = entries.iter().map(|&(i, j, x)| {
            let (i, j) = (ordering.step_of[i as usize], ordering.step_of[j as usize]);
            (node_of[i.min(j) as usize] as usize, (i, j, x))
        });
        let (starts, entries) = group(nodes.len(), placed);
        Some(Self { nodes, node_of, starts, entries })
    }

    /// A supernode's own steps, the later steps that border them, and its entries.
    pub(super) fn get(&self, node: usize) -> (Range<u32>, &[u32], &[Entry<W>]) {
        let (steps, border) = self.nodes.get(node);
        (steps, border, &self.entries[self.starts[node] as usize..self.starts[node + 1] as usize])
    }

    pub(super) fn parent(&self, node: usize) -> Option<usize> {
        Some(self.node_of[*self.nodes.get(node).1.first()? as usize] as usize)
    }

    /// The entries that some supernodes put into one triangle, with the diagonal.
    pub(super) fn fill(&self, nodes: &[usize]) -> usize {
        let fill = |(steps, border): (Range<u32>, &[u32])| {
            steps.len() * (steps.len().div_ceil(2) + border.len())
        };
        nodes.iter().map(|&node| fill(self.nodes.get(node))).sum()
    }

    /// Whole subtrees for each of some `threads`, and the top that is left, for the earliest end.
    pub(super) fn share(&self, threads: usize) -> (Vec<Vec<usize>>, Vec<usize>) {
        let count = self.nodes.len();
        let mut below: Vec<usize> = (0..count).map(|node| self.fill(&[node])).collect();
        let total: usize = below.iter().sum();
        if threads == 1 || total < SHARED_FILL {
            return (Vec::new(), (0..count).collect());
        }
        let parents: Vec<_> = (0..count).map(|node| self.parent(node)).collect();
        for (node, parent) in parents.iter().enumerate() {
            parent.iter().for_each(|&parent| below[parent] += below[node]);
        }
        // The largest subtrees under a cap go, heaviest first, to the thread with the least so far.
        let deal = |cap: usize| {
            let is_root = |&node: &usize| {
                below[node] <= cap && parents[node].is_none_or(|up| below[up] > cap)
            };
            let mut roots: Vec<usize> = (0..count).filter(is_root).collect();
            roots.sort_by_key(|&node| std::cmp::Reverse(below[node]));
            let (mut loads, mut owners) = (vec![0; threads], vec![None; count]);
            for node in roots {
                let thread = (0..threads).min_by_key(|&thread| loads[thread]).unwrap_or(0);
                loads[thread] += below[node];
                owners[node] = Some(thread);
            }
            (total - loads.iter().sum::<usize>() + loads.iter().max().unwrap_or(&0), owners)
        };
        let caps = std::iter::successors(Some(total / 3 * 2), |cap| Some(cap / 4 * 3));
        let deals = caps.take_while(|&cap| cap > total / (8 * threads)).map(deal);
        let mut owners = deals.min_by_key(|deal| deal.0).map_or(vec![None; count], |deal| deal.1);
        for node in (0..count).rev() {
            owners[node] = owners[node].or(parents[node].and_then(|parent| owners[parent]));
        }
        let (mut subtrees, mut top) = (vec![Vec::new(); threads], Vec::new());
        for (node, owner) in owners.into_iter().enumerate() {
            owner.map_or(&mut top, |thread| &mut subtrees[thread]).push(node);
        }
        subtrees.retain(|nodes| !nodes.is_empty());
        (subtrees, top)
    }
}
