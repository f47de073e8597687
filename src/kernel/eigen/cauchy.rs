//! Sums and products over the real Cauchy matrix `1/(dᵢ − λⱼ)` of a rank-one update.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use crate::kernel::simd;

/// The rows that [`multiply`] takes are padded to a multiple of this.
pub(crate) const COLUMNS: usize = 4;
/// Vectors of roots in a register tile. With [`COLUMNS`] that makes 12 independent sums.
const VECTORS: usize = 3;
/// Poles whose Cauchy entries stay in the first-level cache while all columns use them.
const PANEL: usize = 64;

/// A number `origin + offset`, whose origin is the nearest pole. Its distance to every pole can then
/// be computed to full relative accuracy.
#[derive(Clone, Copy)]
pub(crate) struct Root {
    pub(crate) origin: f64,
    pub(crate) offset: f64,
}

impl Root {
    /// `pole − self`.
    #[inline(always)]
    pub(crate) fn to(self, pole: f64) -> f64 {
        (pole - self.origin) - self.offset
    }
}

/// `Σ wᵢ/(dᵢ − λ)` and its derivative, over the poles before `cut` and over the others.
#[inline(never)]
pub(crate) fn sides(poles: &[f64], weights: &[f64], cut: usize, at: Root) -> [[f64; 2]; 2] {
    simd::arch().dispatch(Sides { poles, weights, cut, at })
}

struct Sides<'a> {
    poles: &'a [f64],
    weights: &'a [f64],
    cut: usize,
    at: Root,
}

impl WithSimd for Sides<'_> {
    type Output = [[f64; 2]; 2];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self { poles, weights, cut, at } = self;
        [
            side(simd, &poles[..cut], &weights[..cut], at),
            side(simd, &poles[cut..], &weights[cut..], at),
        ]
    }
}

#[inline(always)]
fn side<S: Simd>(simd: S, poles: &[f64], weights: &[f64], at: Root) -> [f64; 2] {
    let (origin, offset) = (simd.splat_f64s(at.origin), simd.splat_f64s(at.offset));
    let ((poles, last_poles), (weights, last_weights)) =
        (S::as_simd_f64s(poles), S::as_simd_f64s(weights));
    let mut sums: [[S::f64s; 2]; 2] = Zeroable::zeroed();
    let ((pairs, odd), (weight_pairs, odd_weight)) =
        (poles.as_chunks::<2>(), weights.as_chunks::<2>());
    for (poles, weights) in pairs.iter().zip(weight_pairs) {
        // One division serves two poles.
        let a = simd.sub_f64s(simd.sub_f64s(poles[0], origin), offset);
        let b = simd.sub_f64s(simd.sub_f64s(poles[1], origin), offset);
        let both = simd.div_f64s(simd.splat_f64s(1.0), simd.mul_f64s(a, b));
        add_term(simd, &mut sums[0], weights[0], simd.mul_f64s(both, b));
        add_term(simd, &mut sums[1], weights[1], simd.mul_f64s(both, a));
    }
    for (&pole, &weight) in odd.iter().zip(odd_weight) {
        let distance = simd.sub_f64s(simd.sub_f64s(pole, origin), offset);
        add_term(simd, &mut sums[0], weight, simd.div_f64s(simd.splat_f64s(1.0), distance));
    }
    let mut value = simd.reduce_sum_f64s(simd.add_f64s(sums[0][0], sums[1][0]));
    let mut slope = simd.reduce_sum_f64s(simd.add_f64s(sums[0][1], sums[1][1]));
    for (&pole, &weight) in last_poles.iter().zip(last_weights) {
        let inverse = 1.0 / at.to(pole);
        value += weight * inverse;
        slope += weight * inverse * inverse;
    }
    [value, slope]
}

#[inline(always)]
fn add_term<S: Simd>(simd: S, sums: &mut [S::f64s; 2], weight: S::f64s, inverse: S::f64s) {
    let term = simd.mul_f64s(weight, inverse);
    *sums = [simd.add_f64s(sums[0], term), simd.mul_add_e_f64s(term, inverse, sums[1])];
}

/// The weights at `some` of the poles for which `roots` are exact: `∏ⱼ(λⱼ − dᵢ)/∏ⱼ≠ᵢ(dⱼ − dᵢ)`.
#[inline(never)]
pub(crate) fn exact_weights(poles: &[f64], roots: &[Root], some: &[f64]) -> Vec<f64> {
    /// Factors that share a division. So few can't underflow, since poles are at least ε apart.
    const SHARED: usize = 4;
    const LANES: usize = 16;
    let mut weights = Vec::with_capacity(some.len());
    simd::arch().dispatch(
        #[inline(always)]
        || {
            for chunk in some.chunks(LANES) {
                let (mut own, mut products) = ([chunk[0]; LANES], [1.0; LANES]);
                own[..chunk.len()].copy_from_slice(chunk);
                for (poles, roots) in poles.chunks(SHARED).zip(roots.chunks(SHARED)) {
                    let (mut above, mut below) = ([1.0; LANES], [1.0; LANES]);
                    for (pole, root) in poles.iter().zip(roots) {
                        for lane in 0..LANES {
                            let gap = own[lane] - pole;
                            above[lane] *= root.to(own[lane]);
                            below[lane] *= if gap == 0.0 { -1.0 } else { gap };
                        }
                    }
                    for lane in 0..LANES {
                        products[lane] *= above[lane] / below[lane];
                    }
                }
                weights.extend_from_slice(&products[..chunk.len()]);
            }
        },
    );
    weights
}

/// `Q* X` for the unit vectors `qⱼ ∝ zᵢ/(dᵢ − λⱼ)`. X and the result are stored by rows of `width`.
#[inline(never)]
pub(crate) fn multiply(
    poles: &[f64],
    z: &[f64],
    roots: &[Root],
    x: &[f64],
    width: usize,
) -> Vec<f64> {
    simd::arch().dispatch(Multiply { poles, z, roots, x, width })
}

struct Multiply<'a> {
    poles: &'a [f64],
    z: &'a [f64],
    roots: &'a [Root],
    x: &'a [f64],
    width: usize,
}

impl WithSimd for Multiply<'_> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f64> {
        type Tile<S> = [<S as Simd>::f64s; VECTORS];
        let (Self { poles, z, roots, x, width }, lanes) = (self, VECTORS * S::F64_LANES);
        let mut out = Vec::with_capacity(roots.len() * width);
        let mut panel = [Tile::<S>::zeroed(); PANEL];
        let mut sums: Vec<Tile<S>> = vec![Zeroable::zeroed(); width];
        for roots in roots.chunks(lanes) {
            let [mut origins, mut offsets, mut squares]: [Tile<S>; 3] = Zeroable::zeroed();
            for lane in 0..lanes {
                let root = roots[lane.min(roots.len() - 1)];
                cast_slice_mut(&mut origins)[lane] = root.origin;
                cast_slice_mut(&mut offsets)[lane] = root.offset;
            }
            sums.fill(Zeroable::zeroed());
            for ((poles, z), x) in
                poles.chunks(PANEL).zip(z.chunks(PANEL)).zip(x.chunks(PANEL * width))
            {
                let mut partial: Tile<S> = Zeroable::zeroed();
                for ((entries, &pole), &z) in panel.iter_mut().zip(poles).zip(z) {
                    for v in 0..VECTORS {
                        let distance = simd.sub_f64s(simd.splat_f64s(pole), origins[v]);
                        entries[v] =
                            simd.div_f64s(simd.splat_f64s(z), simd.sub_f64s(distance, offsets[v]));
                        partial[v] = simd.mul_add_e_f64s(entries[v], entries[v], partial[v]);
                    }
                }
                add(simd, &mut squares, partial);
                for (tile, sums) in sums.chunks_exact_mut(COLUMNS).enumerate() {
                    let mut partial: [Tile<S>; COLUMNS] = Zeroable::zeroed();
                    for (entries, row) in panel.iter().zip(x.chunks_exact(width)) {
                        for (partial, &x) in
                            partial.iter_mut().zip(&row.as_chunks::<COLUMNS>().0[tile])
                        {
                            for v in 0..VECTORS {
                                partial[v] =
                                    simd.mul_add_e_f64s(entries[v], simd.splat_f64s(x), partial[v]);
                            }
                        }
                    }
                    for (sum, partial) in sums.iter_mut().zip(partial) {
                        add(simd, sum, partial);
                    }
                }
            }
            for lane in 0..roots.len() {
                let scale = 1.0 / cast_slice::<_, f64>(&squares)[lane].sqrt();
                out.extend(sums.iter().map(|sum| scale * cast_slice::<_, f64>(sum)[lane]));
            }
        }
        out
    }
}

#[inline(always)]
fn add<S: Simd>(simd: S, sum: &mut [S::f64s; VECTORS], more: [S::f64s; VECTORS]) {
    for v in 0..VECTORS {
        sum[v] = simd.add_f64s(sum[v], more[v]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn matches_the_definition<S: Simd>(simd: S) {
        let (n, width) = (93, 2 * COLUMNS);
        let poles: Vec<f64> = (0..n).map(|i| (i as f64).sqrt()).collect();
        let z: Vec<f64> = (0..n).map(|i| 2.0 + (i as f64).sin()).collect();
        let x: Vec<f64> = (0..n * width).map(|i| (i as f64).cos()).collect();
        let roots: Vec<Root> = poles.iter().map(|&origin| Root { origin, offset: 0.02 }).collect();
        let product =
            simd.vectorize(Multiply { poles: &poles, z: &z, roots: &roots, x: &x, width });
        for (j, &at) in roots.iter().enumerate() {
            let q: Vec<f64> = (0..n).map(|i| z[i] / at.to(poles[i])).collect();
            let length = q.iter().map(|q| q * q).sum::<f64>().sqrt();
            let entry: f64 = (0..n).map(|i| q[i] * x[i * width + j % width]).sum();
            assert!((product[j * width + j % width] - entry / length).abs() < 1e-14);
            let [left, right] =
                simd.vectorize(Sides { poles: &poles, weights: &z, cut: j + 1, at });
            assert!((left[0] / q[..=j].iter().sum::<f64>() - 1.0).abs() < 1e-14);
            let slope: f64 = (0..n).map(|i| q[i] / at.to(poles[i])).sum();
            assert!(((left[1] + right[1]) / slope - 1.0).abs() < 1e-14);
        }
    }

    #[test]
    fn every_instruction_set_matches_the_definition() {
        crate::kernel::simd::on_every_set!(pulp::Scalar::new(), matches_the_definition);
    }
}
