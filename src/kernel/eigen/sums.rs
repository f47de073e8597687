//! The sums of a [`Tree`] at many points, one point to a SIMD lane.
//!
//! A near pole and a term of a far expansion are treated alike: each is a function of z times a
//! k × k matrix. So the work is a product of a few such functions with their k² coefficients.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use num_complex::Complex64 as C64;
use pulp::{Simd, WithSimd};

use super::lanes::{Jet, Pair, abs, multiply_out, plus, plus_times, scaled, splat, times};
use super::tree::{Node, SEPARATION, Tree, terms};
use crate::kernel::simd;

/// Functions that are multiplied out together. Their coefficients stay in the first-level cache.
const PANEL: usize = 16;

/// The sums at one point z, over the poles that are not guarded there.
#[derive(Default)]
pub(crate) struct Sums {
    /// `Σ 1/(z − xᵢ)`.
    pub(crate) plain: C64,
    /// About `Σ ‖uᵢ‖ ‖vᵢ‖/|z − xᵢ|`, or `Σ 1/|z − xᵢ|` without residues.
    pub(crate) moduli: f64,
    /// `Σ vᵢ uᵢᵀ/(z − xᵢ)`, by rows.
    pub(crate) first: Vec<C64>,
    /// `Σ vᵢ uᵢᵀ/(z − xᵢ)²`.
    pub(crate) second: Vec<C64>,
    /// The poles that were left out, numbered as in the tree.
    pub(crate) guarded: Vec<usize>,
}

impl Tree {
    /// Calls `visit` with each point's number and sums. Neighbours in the list should lie near.
    #[inline(never)]
    pub(crate) fn sums(&self, points: &[C64], visit: &mut dyn FnMut(usize, &Sums)) {
        simd::arch().dispatch(Sweep { tree: self, points, visit });
    }
}

struct Sweep<'a> {
    tree: &'a Tree,
    points: &'a [C64],
    visit: &'a mut dyn FnMut(usize, &Sums),
}

struct Batch<'a, S: Simd> {
    simd: S,
    tree: &'a Tree,
    z: Pair<S>,
    plain: Pair<S>,
    moduli: S::f64s,
    matrix: Vec<Jet<S>>,
    functions: [Jet<S>; PANEL],
    residues: Vec<C64>,
    /// Lanes, each with a pole that is guarded there.
    guarded: Vec<(usize, usize)>,
}

impl WithSimd for Sweep<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { tree, points, visit } = self;
        let squares = tree.poles.rank.pow(2);
        let mut batch = Batch {
            simd,
            tree,
            z: Zeroable::zeroed(),
            plain: Zeroable::zeroed(),
            moduli: Zeroable::zeroed(),
            matrix: vec![Zeroable::zeroed(); squares],
            functions: Zeroable::zeroed(),
            residues: vec![C64::ZERO; PANEL * squares],
            guarded: Vec::new(),
        };
        let (mut sums, mut pending) = (Sums::default(), Vec::new());
        for (number, points) in points.chunks(S::F64_LANES).enumerate() {
            batch.start(points);
            pending.push(&tree.root);
            while let Some(node) = pending.pop() {
                if !batch.add_if_far(node) {
                    if node.children.is_empty() {
                        batch.add_poles(node);
                    }
                    pending.extend(&node.children);
                }
            }
            for lane in 0..points.len() {
                batch.read(lane, &mut sums);
                visit(number * S::F64_LANES + lane, &sums);
            }
        }
    }
}

impl<S: Simd> Batch<'_, S> {
    #[inline(always)]
    fn start(&mut self, points: &[C64]) {
        let (re, im) = cast_slice_mut::<_, f64>(&mut self.z).split_at_mut(S::F64_LANES);
        for lane in 0..S::F64_LANES {
            let z = points[lane.min(points.len() - 1)];
            (re[lane], im[lane]) = (z.re, z.im);
        }
        (self.plain, self.moduli) = Zeroable::zeroed();
        self.matrix.fill(Zeroable::zeroed());
        self.guarded.clear();
    }

    /// `conj(z − x)` and its squared modulus.
    #[inline(always)]
    fn offset(&self, x: C64) -> (Pair<S>, S::f64s) {
        let (simd, x) = (self.simd, splat(self.simd, x));
        let (re, im) = (simd.sub_f64s(self.z[0], x[0]), simd.sub_f64s(x[1], self.z[1]));
        ([re, im], simd.mul_add_e_f64s(re, re, simd.mul_f64s(im, im)))
    }

    /// Adds `weight |w|`, with the modulus taken as the sum of the parts'.
    #[inline(always)]
    fn add_modulus(&mut self, weight: f64, w: Pair<S>) {
        let simd = self.simd;
        let modulus = simd.add_f64s(abs(simd, w[0]), abs(simd, w[1]));
        self.moduli = simd.mul_add_e_f64s(simd.splat_f64s(weight), modulus, self.moduli);
    }

    #[inline(always)]
    fn add_if_far(&mut self, node: &Node) -> bool {
        let (simd, stride) = (self.simd, self.matrix.len() + 1);
        let (offset, squared) = self.offset(node.center);
        let ratio = node.radius / simd.reduce_min_f64s(squared).sqrt();
        if ratio >= 1.0 / SEPARATION {
            return false;
        }
        let w = scaled(simd, offset, simd.div_f64s(simd.splat_f64s(1.0), squared));
        self.add_modulus(node.weight, w);
        let q = scaled(simd, w, simd.splat_f64s(node.radius));
        let count = terms(self.tree.bits, ratio).min(node.moments.len() / stride);
        let moments = &node.moments[..count * stride];
        let (mut power, mut slope, mut plain) = (w, w, Zeroable::zeroed());
        for panel in moments.chunks(PANEL * stride) {
            for (function, moments) in self.functions.iter_mut().zip(panel.chunks_exact(stride)) {
                if stride > 1 {
                    *function = [power, times(simd, power, slope)];
                    slope = plus(simd, slope, w);
                }
                plain = plus_times(simd, plain, power, splat(simd, moments[stride - 1]));
                power = times(simd, power, q);
            }
            multiply_out(simd, &mut self.matrix, &self.functions, panel, stride);
        }
        self.plain = plus(simd, self.plain, plain);
        true
    }

    #[inline(always)]
    fn add_poles(&mut self, leaf: &Node) {
        let (simd, poles, squares) = (self.simd, &self.tree.poles, self.matrix.len());
        for first in leaf.range.clone().step_by(PANEL) {
            let panel = first..leaf.range.end.min(first + PANEL);
            for (at, i) in panel.clone().enumerate() {
                let (offset, squared) = self.offset(poles.points[i]);
                let guard = poles.guards[i].powi(2);
                let is_outside = simd.greater_than_f64s(squared, simd.splat_f64s(guard));
                let inverse = simd.div_f64s(simd.splat_f64s(1.0), squared);
                let w =
                    scaled(simd, offset, simd.select_f64s(is_outside, inverse, Zeroable::zeroed()));
                self.plain = plus(simd, self.plain, w);
                self.add_modulus(self.tree.weights[i], w);
                if squares == 0 {
                    continue;
                }
                self.functions[at] = [w, times(simd, w, w)];
                poles.residue(i, &mut self.residues[at * squares..][..squares]);
                let is_inside = simd.less_than_or_equal_f64s(squared, simd.splat_f64s(guard));
                if simd.first_true_m64s(is_inside) < S::F64_LANES {
                    for (lane, &squared) in cast_slice::<_, f64>(&[squared]).iter().enumerate() {
                        if squared <= guard {
                            self.guarded.push((lane, i));
                        }
                    }
                }
            }
            let residues = &self.residues[..panel.len() * squares];
            multiply_out(simd, &mut self.matrix, &self.functions, residues, squares);
        }
    }

    #[inline(always)]
    fn read(&self, lane: usize, sums: &mut Sums) {
        let value = |pair: &Pair<S>| {
            let parts: &[f64] = cast_slice(pair);
            C64::new(parts[lane], parts[S::F64_LANES + lane])
        };
        sums.plain = value(&self.plain);
        sums.moduli = cast_slice::<_, f64>(&[self.moduli])[lane];
        sums.first.clear();
        sums.first.extend(self.matrix.iter().map(|jet| value(&jet[0])));
        sums.second.clear();
        sums.second.extend(self.matrix.iter().map(|jet| value(&jet[1])));
        sums.guarded.clear();
        sums.guarded.extend(self.guarded.iter().filter(|hit| hit.0 == lane).map(|hit| hit.1));
    }
}

#[cfg(test)]
mod tests {
    use super::super::tree::Poles;
    use super::*;

    fn matches_the_definition<S: Simd>(simd: S) {
        let (n, k) = (700, 3);
        let spiral = |len: usize, turn: f64| -> Vec<C64> {
            (0..len)
                .map(|i| C64::from_polar(1.0 + i as f64 / len as f64, turn * i as f64))
                .collect()
        };
        let (u, v) = (spiral(n * k, 1.0), spiral(n * k, 2.5));
        let poles = Poles { points: spiral(n, 0.01), rank: k, u, v, guards: vec![1e-3; n] };
        let (tree, points) = (Tree::new(&poles, f64::EPSILON), spiral(93, 0.01 * n as f64 / 93.0));
        let mut guarded = 0;
        let visit = &mut |at: usize, sums: &Sums| {
            let (mut plain, mut first, mut second) = (C64::ZERO, C64::ZERO, C64::ZERO);
            for i in (0..n).filter(|i| !sums.guarded.contains(i)) {
                let (w, (u, v)) =
                    ((points[at] - tree.poles.points[i]).inv(), tree.poles.factors(i));
                assert!(w.norm() < 1e3);
                (plain, first, second) =
                    (plain + w, first + v[2] * u[1] * w, second + v[2] * u[2] * w * w);
            }
            assert!((plain - sums.plain).norm() < 1e-14 * sums.moduli);
            assert!((first - sums.first[7]).norm() < 1e-14 * sums.moduli);
            assert!((second - sums.second[8]).norm() < 1e-11 * sums.moduli);
            guarded += sums.guarded.len();
        };
        simd.vectorize(Sweep { tree: &tree, points: &points, visit });
        assert!(guarded > 0);
    }

    #[test]
    fn every_instruction_set_matches_the_definition() {
        crate::kernel::simd::on_every_set!(pulp::Scalar::new(), matches_the_definition);
    }
}
