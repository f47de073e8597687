//! A binary tree over poles in the plane, with a multipole expansion at each node.
//!
//! It stands for `Σ 1/(z − xᵢ)` and for the k × k matrix `Σ vᵢ uᵢᵀ/(z − xᵢ)`. Outside a disc of
//! centre c and radius r, `1/(z − x) = Σₘ ((x − c)/r)ᵐ rᵐ/(z − c)ᵐ⁺¹`, so a node needs only the
//! moments of its poles.

use std::ops::Range;

use num_complex::Complex64 as C64;

use super::{add_multiple, dot, length};
use crate::kernel::jobs;

/// An expansion is used from this many radii away. Each of its terms then gains half a digit.
pub(crate) const SEPARATION: f64 = 3.0;
/// Nodes with fewer poles than this build their children on one thread.
const PARALLEL_POLES: usize = 512;

/// Poles with residues `vᵢ uᵢᵀ`.
#[derive(Default)]
pub(crate) struct Poles {
    pub(crate) points: Vec<C64>,
    /// The length k of each `uᵢ` and `vᵢ`. It may be 0.
    pub(crate) rank: usize,
    /// The `uᵢ`, one after another.
    pub(crate) u: Vec<C64>,
    pub(crate) v: Vec<C64>,
    /// A pole is left out of the sums at points within this distance of it.
    pub(crate) guards: Vec<f64>,
}

pub(crate) struct Tree {
    /// In the order of the leaves.
    pub(crate) poles: Poles,
    /// Where each pole stood in the input.
    pub(crate) order: Vec<usize>,
    /// `‖uᵢ‖ ‖vᵢ‖`, or 1 without residues.
    pub(crate) weights: Vec<f64>,
    pub(crate) root: Node,
    /// The accuracy of the expansions.
    pub(crate) bits: f64,
}

#[derive(Default)]
pub(crate) struct Node {
    pub(crate) center: C64,
    pub(crate) radius: f64,
    pub(crate) range: Range<usize>,
    pub(crate) weight: f64,
    /// For each term, the k² moments of the residues and then that of the poles alone.
    pub(crate) moments: Vec<C64>,
    /// `Σ conj(uᵢ) uᵢᵀ`, and then the same for v.
    grams: Vec<C64>,
    /// None or two.
    pub(crate) children: Vec<Node>,
}

impl Poles {
    /// Poles with no residues, each left out only at itself.
    pub(crate) fn bare(points: Vec<C64>) -> Self {
        Self { guards: vec![0.0; points.len()], points, ..Self::default() }
    }

    #[inline(always)]
    pub(crate) fn factors(&self, pole: usize) -> (&[C64], &[C64]) {
        let span = pole * self.rank..(pole + 1) * self.rank;
        (&self.u[span.clone()], &self.v[span])
    }

    /// Writes the residue by rows.
    #[inline(always)]
    pub(crate) fn residue(&self, pole: usize, out: &mut [C64]) {
        let (u, v) = self.factors(pole);
        for (row, v) in out.chunks_exact_mut(self.rank.max(1)).zip(v) {
            row.iter_mut().zip(u).for_each(|(entry, u)| *entry = v * u);
        }
    }

    fn permuted(&self, order: &[usize]) -> Self {
        Self {
            points: order.iter().map(|&i| self.points[i]).collect(),
            rank: self.rank,
            u: order.iter().flat_map(|&i| self.factors(i).0).copied().collect(),
            v: order.iter().flat_map(|&i| self.factors(i).1).copied().collect(),
            guards: order.iter().map(|&i| self.guards[i]).collect(),
        }
    }
}

/// The most poles in a leaf. It grows with k so that all moments together take O(nk) memory.
pub(crate) fn leaf_size(rank: usize) -> usize {
    (4 * rank).max(48)
}

/// The terms that give this many `bits` at `ratio = r/|z − c|`.
#[inline(always)]
pub(crate) fn terms(bits: f64, ratio: f64) -> usize {
    // The bits of a number, read as an integer, are this near to its binary logarithm.
    const SHORTFALL: f64 = 0.087;
    let logarithm = ratio.to_bits() as f64 / (1u64 << 52) as f64 - 1023.0 + SHORTFALL;
    (bits / -logarithm) as usize + 1
}

impl Tree {
    /// `tolerance` is the error of an expansion, relative to the sum of its poles' moduli.
    pub(crate) fn new(poles: &Poles, tolerance: f64) -> Self {
        let mut numbered: Vec<_> = poles.points.iter().copied().zip(0..).collect();
        bisect(&mut numbered);
        let order: Vec<usize> = numbered.into_iter().map(|(_, number)| number).collect();
        let poles = poles.permuted(&order);
        let weight = |(u, v)| if poles.rank == 0 { 1.0 } else { length(u) * length(v) };
        let weights = (0..order.len()).map(|i| weight(poles.factors(i))).collect();
        let mut tree =
            Self { poles, order, weights, root: Node::default(), bits: -tolerance.log2() };
        tree.root = tree.node(0..tree.order.len());
        tree
    }

    /// The most bytes that a tree of this many poles takes.
    pub(crate) fn bytes(poles: usize, rank: usize) -> usize {
        let nodes = 4 * poles / leaf_size(rank) + 1;
        let per_node =
            (terms(f64::MANTISSA_DIGITS.into(), 1.0 / SEPARATION) + 4) * (rank * rank + 1);
        size_of::<C64>() * (nodes * per_node + poles * (2 * rank + 4))
    }

    pub(crate) fn most_terms(&self) -> usize {
        terms(self.bits, 1.0 / SEPARATION)
    }

    fn node(&self, range: Range<usize>) -> Node {
        if range.len() <= leaf_size(self.poles.rank) {
            return self.leaf(range);
        }
        let middle = range.start + range.len() / 2;
        let halves = vec![range.start..middle, middle..range.end];
        let children: Vec<Node> = if range.len() < PARALLEL_POLES {
            halves.into_iter().map(|half| self.node(half)).collect()
        } else {
            jobs::map(halves, |half| self.node(half))
        };
        let (center, radius) = enclosing(&children[0], &children[1]);
        let mut node = self.empty_node(center, radius, range);
        for child in &children {
            node.absorb(child, self.most_terms());
        }
        Node { children, ..node }
    }

    fn empty_node(&self, center: C64, radius: f64, range: Range<usize>) -> Node {
        let squares = self.poles.rank.pow(2);
        Node {
            center,
            radius: radius.max(f64::MIN_POSITIVE),
            weight: 0.0,
            range,
            moments: vec![C64::ZERO; self.most_terms() * (squares + 1)],
            grams: vec![C64::ZERO; 2 * squares],
            children: Vec::new(),
        }
    }

    fn leaf(&self, range: Range<usize>) -> Node {
        let (poles, k) = (&self.poles, self.poles.rank);
        let (low, high) = corners(poles.points[range.clone()].iter().copied());
        let center = (low + high) / 2.0;
        let reach = |i: usize| (poles.points[i] - center).norm_sqr().sqrt() + poles.guards[i];
        let radius = range.clone().map(reach).fold(0.0, f64::max);
        let mut node = self.empty_node(center, radius, range.clone());
        let mut residue = vec![C64::ONE; k * k + 1];
        for i in range {
            poles.residue(i, &mut residue[..k * k]);
            let (place, mut power) = ((poles.points[i] - center) / node.radius, C64::ONE);
            for moments in node.moments.chunks_exact_mut(k * k + 1) {
                add_multiple(moments, power, &residue);
                power *= place;
            }
            let (u, v) = poles.factors(i);
            let rows = u.iter().map(|x| (x, u)).chain(v.iter().map(|x| (x, v)));
            for (row, (entry, factor)) in node.grams.chunks_exact_mut(k.max(1)).zip(rows) {
                add_multiple(row, entry.conj(), factor);
            }
            node.weight += self.weights[i];
        }
        node
    }

    /// `Σ |uᵢᵀ right|²/|z − xᵢ|²` and the same for v and `left`, within a factor of about 2.
    /// Poles that are guarded at z are left out.
    pub(crate) fn squared_lengths(&self, z: C64, right: &[C64], left: &[C64]) -> [f64; 2] {
        let (k, mut sums, mut pending) = (self.poles.rank, [0.0; 2], vec![&self.root]);

        let form = |gram: &[C64], x: &[C64]| -> f64 {
            gram.chunks_exact(k).zip(x).map(|(row, entry)| (entry.conj() * dot(row, x)).re).sum()
        };
        while let Some(node) = pending.pop() {
            let squared_distance = (z - node.center).norm_sqr();
            if squared_distance > (SEPARATION * node.radius).powi(2) {
                sums[0] += form(&node.grams[..k * k], right).abs() / squared_distance;
                sums[1] += form(&node.grams[k * k..], left).abs() / squared_distance;
            } else if node.children.is_empty() {
                for i in node.range.clone() {
                    let squared_distance = (z - self.poles.points[i]).norm_sqr();
                    if squared_distance > self.poles.guards[i].powi(2) {
                        let (u, v) = self.poles.factors(i);
                        sums[0] += dot(u, right).norm_sqr() / squared_distance;
                        sums[1] += dot(v, left).norm_sqr() / squared_distance;
                    }
                }
            } else {
                pending.extend(&node.children);
            }
        }
        sums
    }
}

impl Node {
    /// Adds the moments of a node whose disc lies in this one's, by expanding `(a t + b)ᵐ`.
    fn absorb(&mut self, child: &Self, terms: usize) {
        let (a, b) = (child.radius / self.radius, (child.center - self.center) / self.radius);
        let (stride, mut expansion) = (self.moments.len() / terms, vec![C64::ZERO; terms + 1]);
        expansion[0] = C64::ONE;
        for (m, moments) in self.moments.chunks_exact_mut(stride).enumerate() {
            for (&weight, lower) in expansion[..=m].iter().zip(child.moments.chunks_exact(stride)) {
                add_multiple(moments, weight, lower);
            }
            for j in (1..=m + 1).rev() {
                expansion[j] = b * expansion[j] + a * expansion[j - 1];
            }
            expansion[0] *= b;
        }
        add_multiple(&mut self.grams, C64::ONE, &child.grams);
        self.weight += child.weight;
    }
}

/// The centre and radius of the least disc that holds the discs of two nodes.
fn enclosing(a: &Node, b: &Node) -> (C64, f64) {
    let distance = (b.center - a.center).norm();
    let along = ((distance + b.radius - a.radius) / (2.0 * distance)).clamp(0.0, 1.0);
    let center = if distance > 0.0 { a.center + (b.center - a.center) * along } else { a.center };
    let reach = |node: &Node| (node.center - center).norm() + node.radius;
    (center, reach(a).max(reach(b)))
}

/// The lower left and upper right corners of the box around the points.
fn corners(mut points: impl Iterator<Item = C64>) -> (C64, C64) {
    let first = points.next().unwrap_or_default();
    points.fold((first, first), |(low, high), z| {
        (
            C64::new(low.re.min(z.re), low.im.min(z.im)),
            C64::new(high.re.max(z.re), high.im.max(z.im)),
        )
    })
}

/// Orders the points by halving them across the longer side of their box, again and again.
fn bisect(points: &mut [(C64, usize)]) {
    /// Going on inside a leaf puts points that share a SIMD vector side by side.
    const LEAST: usize = 12;
    let len = points.len();
    if len <= LEAST {
        return;
    }
    let (low, high) = corners(points.iter().map(|point| point.0));
    let is_wide = high.re - low.re >= high.im - low.im;
    let key = |point: &(C64, usize)| if is_wide { point.0.re } else { point.0.im };
    points.select_nth_unstable_by(len / 2, |a, b| key(a).total_cmp(&key(b)));
    let halves = <[_; 2]>::from(points.split_at_mut(len / 2));
    if len < PARALLEL_POLES {
        halves.into_iter().for_each(bisect);
    } else {
        jobs::map(halves.into(), bisect);
    }
}
