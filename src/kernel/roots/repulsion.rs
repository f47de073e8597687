//! `Σ 1/(z − xⱼ)` at many points, term by term or over a tree.

use bytemuck::Zeroable;
use num_complex::Complex64 as C64;
use pulp::{Simd, WithSimd};

use super::number::{complex_at, leading_bit, load, modulus, real_at, squared};
use crate::kernel::eigen::lanes::{Pair, plus, plus_times, scaled, splat};
use crate::kernel::eigen::tree::{Node, SEPARATION, Tree, terms};
use crate::kernel::simd;

/// Vectors of points that walk a tree together. Two hide the latency of an expansion.
const VECTORS: usize = 2;
/// Distances are measured in a power of two near |z|, up to this, so that their squares are in range.
const LARGEST_UNIT: f64 = f64::from_bits((1023 + 320) << 52);

/// The points that repel.
pub(crate) enum Sources {
    List(Vec<C64>),
    /// Of poles with no residues.
    Tree(Box<Tree>),
}

/// The sums at one point.
#[derive(Clone, Copy, Default)]
pub(crate) struct Repulsion {
    /// `Σ 1/(z − xⱼ)`.
    pub(crate) sum: C64,
    /// About `Σ 1/|z − xⱼ|`.
    pub(crate) crowding: f64,
}

/// Adds the repulsion of the `sources` at each point. A source on the point is left out.
#[inline(never)]
pub(crate) fn add(sources: &Sources, points: &[C64], repulsions: &mut [Repulsion]) {
    if !matches!(sources, Sources::List(list) if list.is_empty()) {
        simd::arch().dispatch(Sweep { sources, points, repulsions });
    }
}

struct Sweep<'a> {
    sources: &'a Sources,
    points: &'a [C64],
    repulsions: &'a mut [Repulsion],
}

impl WithSimd for Sweep<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let mut pending = Vec::new();
        for (number, out) in self.repulsions.chunks_mut(VECTORS * S::F64_LANES).enumerate() {
            let first = number * VECTORS * S::F64_LANES;
            let mut lanes = [
                Lanes::new(simd, load::<S>(self.points, first)),
                Lanes::new(simd, load::<S>(self.points, first + S::F64_LANES)),
            ];
            match self.sources {
                Sources::List(list) => {
                    for lanes in &mut lanes[..out.len().div_ceil(S::F64_LANES)] {
                        lanes.add_terms(simd, list);
                    }
                }
                Sources::Tree(tree) => walk(simd, tree, &mut lanes, &mut pending),
            }
            for (lanes, out) in lanes.iter().zip(out.chunks_mut(S::F64_LANES)) {
                let sum = scaled(simd, lanes.sum, lanes.unit);
                let crowding = simd.mul_f64s(lanes.crowding, lanes.unit);
                for (lane, repulsion) in out.iter_mut().enumerate() {
                    repulsion.sum += complex_at::<S>(&sum, lane).conj();
                    repulsion.crowding += real_at::<S>(&crowding, lane);
                }
            }
        }
    }
}

#[inline(always)]
fn walk<'a, S: Simd>(
    simd: S,
    tree: &'a Tree,
    lanes: &mut [Lanes<S>; VECTORS],
    pending: &mut Vec<&'a Node>,
) {
    pending.push(&tree.root);
    while let Some(node) = pending.pop() {
        // The conjugates of 1/(z − c), and of the expansion's variable r/(z − c).
        let inverses = [lanes[0].inverse(simd, node.center), lanes[1].inverse(simd, node.center)];
        let (mut ratios, mut largest) = (inverses, S::f64s::zeroed());
        for (ratio, lanes) in ratios.iter_mut().zip(&*lanes) {
            *ratio = scaled(simd, *ratio, simd.mul_f64s(lanes.unit, simd.splat_f64s(node.radius)));
            // A point on the centre has the inverse 0, and is not far.
            let square = squared(simd, *ratio);
            let is_zero = simd.equal_f64s(square, Zeroable::zeroed());
            largest =
                simd.max_f64s(largest, simd.select_f64s(is_zero, simd.splat_f64s(1.0), square));
        }
        let largest = simd.reduce_max_f64s(largest);
        if largest < 1.0 / (SEPARATION * SEPARATION) {
            let count = terms(2.0 * tree.bits, largest).min(node.moments.len());
            let mut sums = [Pair::<S>::zeroed(); VECTORS];
            for moment in node.moments[..count].iter().rev() {
                for (sum, &ratio) in sums.iter_mut().zip(&ratios) {
                    *sum = plus_times(simd, splat(simd, moment.conj()), *sum, ratio);
                }
            }
            for ((lanes, sum), inverse) in lanes.iter_mut().zip(sums).zip(inverses) {
                let weight = simd.splat_f64s(node.weight);
                lanes.sum = plus_times(simd, lanes.sum, sum, inverse);
                lanes.crowding =
                    simd.mul_add_e_f64s(weight, modulus(simd, inverse), lanes.crowding);
            }
        } else if let [left, right] = &node.children[..] {
            pending.extend([left, right]);
        } else {
            for lanes in &mut *lanes {
                lanes.add_terms(simd, &tree.poles.points[node.range.clone()]);
            }
        }
    }
}

/// Points times their `unit`, and the conjugates of their sums over it.
struct Lanes<S: Simd> {
    unit: S::f64s,
    z: Pair<S>,
    sum: Pair<S>,
    crowding: S::f64s,
}

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    fn new(simd: S, z: Pair<S>) -> Self {
        let size =
            simd.min_f64s(leading_bit(simd, modulus(simd, z)), simd.splat_f64s(LARGEST_UNIT));
        let size = simd.max_f64s(size, simd.splat_f64s(1.0 / LARGEST_UNIT));
        let (unit, (sum, crowding)) =
            (simd.div_f64s(simd.splat_f64s(1.0), size), Zeroable::zeroed());
        Self { unit, z: scaled(simd, z, unit), sum, crowding }
    }

    /// The conjugate of `1/(z − x)`, or 0 at x itself.
    #[inline(always)]
    fn inverse(&self, simd: S, x: C64) -> Pair<S> {
        let (x, least) = (splat(simd, x), simd.splat_f64s(f64::MIN_POSITIVE));
        let re = simd.negate_mul_add_e_f64s(x[0], self.unit, self.z[0]);
        let im = simd.negate_mul_add_e_f64s(x[1], self.unit, self.z[1]);
        let square = simd.mul_add_e_f64s(re, re, simd.mul_add_e_f64s(im, im, least));
        scaled(simd, [re, im], simd.div_f64s(simd.splat_f64s(1.0), square))
    }

    #[inline(always)]
    fn add_terms(&mut self, simd: S, sources: &[C64]) {
        let (mut sum, mut crowding) = (self.sum, self.crowding);
        for &source in sources {
            let term = self.inverse(simd, source);
            (sum, crowding) = (plus(simd, sum, term), simd.add_f64s(crowding, modulus(simd, term)));
        }
        (self.sum, self.crowding) = (sum, crowding);
    }
}
