//! A square matrix polynomial, column by column, with one point in each SIMD lane.
//!
//! Outside the unit circle each column is divided by its highest power of z, so nothing grows.

use bytemuck::Zeroable;
use num_complex::Complex64 as C64;
use pulp::{Simd, WithSimd};

use super::lanes::{Jet, Pair, multiply_out, scaled, splat, times};
use crate::kernel::roots::number::{complex_at, load, modulus, real_at};
use crate::kernel::simd;

/// Powers that are multiplied out together.
const PANEL: usize = 32;

/// `Σ zᵖ cₚ` over some powers p, for vectors `cₚ`.
#[derive(Clone, Default)]
pub(crate) struct Column {
    /// Ascending from 0.
    pub(crate) powers: Vec<usize>,
    /// The vectors, one after another.
    pub(crate) coefficients: Vec<C64>,
    /// Their 1-norms, and the vectors in the opposite order.
    norms: Vec<f64>,
    reversed: Vec<C64>,
}

/// The relative error of a term with this power. Each factor adds the rounding of its product, of the point,
/// and of the point's inverse. With less, no double near a root of `zᵖ − c` might pass for it.
#[inline(always)]
fn roundings(power: usize) -> f64 {
    f64::EPSILON * (4 + 2 * power) as f64
}

impl Column {
    /// To be called once all vectors, of length k, are there.
    pub(crate) fn measure(&mut self, k: usize) {
        let vectors = self.coefficients.chunks(k);
        self.norms = vectors.clone().map(|c| c.iter().map(|x| x.l1_norm()).sum()).collect();
        self.reversed = vectors.rev().flatten().copied().collect();
    }

    /// The number of the vector that comes at this place, and its power of z or of 1/z.
    #[inline(always)]
    fn term(&self, place: usize, is_outside: bool) -> (usize, usize) {
        let last = self.powers.len() - 1;
        match is_outside {
            true => (last - place, self.powers[last] - self.powers[last - place]),
            false => (place, self.powers[place]),
        }
    }

    /// A bound on the rounding errors at a point of this modulus, summed over the rows with these `weights`.
    pub(crate) fn noise(&self, radius: f64, weights: &[f64]) -> f64 {
        let (is_outside, base) = (radius > 1.0, radius.min(radius.recip()));
        let (mut sum, mut size, mut reached) = (0.0, 1.0, 0);
        for place in 0..self.powers.len() {
            let (number, power) = self.term(place, is_outside);
            size *= if power == reached + 1 { base } else { base.powf((power - reached) as f64) };
            let vector = self.coefficients[number * weights.len()..].iter().zip(weights);
            sum += roundings(power) * size * vector.map(|(c, w)| c.l1_norm() * w).sum::<f64>();
            reached = power;
        }
        sum
    }
}

/// Hears a point's number, P and zP′ by columns, and for each column a bound on its rounding errors.
pub(crate) type Visit<'a> = &'a mut dyn FnMut(usize, &[[C64; 2]], &[f64]);

#[inline(never)]
pub(crate) fn evaluate(columns: &[Column], points: &[C64], visit: Visit<'_>) {
    simd::arch().dispatch(Sweep { columns, points, visit });
}

struct Sweep<'a, 'b> {
    columns: &'a [Column],
    points: &'a [C64],
    visit: Visit<'b>,
}

impl WithSimd for Sweep<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { columns, points, visit } = self;
        let k = columns.len();
        let (mut matrix, mut noise) = (vec![Jet::<S>::zeroed(); k * k], vec![S::f64s::zeroed(); k]);
        let (mut jets, mut bounds) = (vec![[C64::ZERO; 2]; k * k], vec![0.0; k]);
        for is_outside in [false, true] {
            let side: Vec<usize> = (0..points.len())
                .filter(|&i| (points[i].norm_sqr().sqrt() > 1.0) == is_outside)
                .collect();
            let base = |&i: &usize| if is_outside { points[i].finv() } else { points[i] };
            let bases: Vec<C64> = side.iter().map(base).collect();
            for (number, side) in side.chunks(S::F64_LANES).enumerate() {
                let w = load::<S>(&bases, number * S::F64_LANES);
                matrix.fill(Zeroable::zeroed());
                for ((column, out), noise) in
                    columns.iter().zip(matrix.chunks_mut(k)).zip(&mut noise)
                {
                    *noise = sum(simd, column, w, is_outside, out);
                }
                for (lane, &at) in side.iter().enumerate() {
                    for (jet, lanes) in jets.iter_mut().zip(&matrix) {
                        *jet = [complex_at::<S>(&lanes[0], lane), complex_at::<S>(&lanes[1], lane)];
                    }
                    for (bound, lanes) in bounds.iter_mut().zip(&noise) {
                        *bound = real_at::<S>(lanes, lane);
                    }
                    visit(at, &jets, &bounds);
                }
            }
        }
    }
}

/// Adds one column to `out`, and returns the bound on its errors. w is z, or 1/z outside.
#[inline(always)]
fn sum<S: Simd>(
    simd: S,
    column: &Column,
    w: Pair<S>,
    is_outside: bool,
    out: &mut [Jet<S>],
) -> S::f64s {
    let (k, mut functions) = (out.len(), [Jet::<S>::zeroed(); PANEL]);
    let (mut value, mut reached, mut noise) = (splat(simd, C64::ONE), 0, S::f64s::zeroed());
    let vectors = if is_outside { &column.reversed } else { &column.coefficients };
    for (panel, vectors) in vectors.chunks(PANEL * k).enumerate() {
        let functions = &mut functions[..vectors.len() / k];
        for (place, function) in (panel * PANEL..).zip(&mut *functions) {
            let (number, power) = column.term(place, is_outside);
            let (mut gap, mut square) = (power - reached, w);
            while gap > 0 {
                value = if gap % 2 == 1 { times(simd, value, square) } else { value };
                gap /= 2;
                square = if gap > 0 { times(simd, square, square) } else { square };
            }
            *function = [value, scaled(simd, value, simd.splat_f64s(column.powers[number] as f64))];
            let weight = simd.splat_f64s(roundings(power) * column.norms[number]);
            (noise, reached) = (simd.mul_add_e_f64s(weight, modulus(simd, value), noise), power);
        }
        multiply_out(simd, out, functions, vectors, k);
    }
    noise
}
