//! A polynomial near a circle from one FFT, by Gaussian gridding at complex places.
//!
//! With `z = r exp(2πi x/N)`, the polynomial is `z^κ Σ dₖ exp(iωₖx)` for `ωₖ = 2π(k − κ)/N`. Each
//! `exp(iωx)` is, up to aliasing, a constant times `exp(bω²/2) Σⱼ exp(iωj) exp(−(x − j)²/2b)`. So the table
//! holds the transform of `dₖ exp(bωₖ²/2)`, and a point sums its nearest entries under that Gaussian.
//! The Gaussian is analytic, so x may have an imaginary part.

use std::f64::consts::{PI, TAU};
use std::ops::RangeInclusive;

use num_complex::Complex64 as C64;

use super::Jet;
use crate::error::Result;
use crate::kernel::eigen::fourier::Plan;
use crate::kernel::memory;

/// The b of the Gaussian. A larger one serves a wider ring, with more entries for each point.
const VARIANCE: f64 = 6.0;
/// The largest `|Im x|`. Rounding errors grow by `exp((Im x)²/2b) < 3` there.
pub(crate) const HALF_WIDTH: f64 = 3.5;
/// Entries on each side of a point. The Gaussian is under ε beyond.
const SIDE: usize = 22;
/// `−ln ε`.
const DIGITS: f64 = 37.0;

/// The largest |ω| that a term may have if it is `exp(−depth)` of the largest.
pub(crate) fn highest_frequency(depth: f64) -> f64 {
    /// The logarithm of how much the term may then outweigh the largest.
    const EXCESS: f64 = 2.0;
    let by_rounding = (2.0 * (depth + EXCESS) / VARIANCE).sqrt();
    // Its alias at 2π − ω has the size exp(−depth − 2πb(π − ω) + (2π − ω) |Im x|).
    let margin = depth - DIGITS - EXCESS - PI * HALF_WIDTH;
    by_rounding.min(PI + margin.min(0.0) / (TAU * VARIANCE - HALF_WIDTH))
}

/// Where a table lies, and the terms that it holds.
#[derive(Clone)]
pub(crate) struct Grid {
    /// `ln r`, with so few digits that its products with the degrees are exact.
    pub(crate) log_radius: f32,
    /// N, a multiple of 4.
    pub(crate) len: usize,
    /// κ.
    pub(crate) center: usize,
    pub(crate) degrees: RangeInclusive<usize>,
}

pub(crate) struct Table {
    grid: Grid,
    /// From entry `−SIDE` on. For real coefficients only the upper half of the circle is kept.
    entries: Vec<C64>,
    is_real: bool,
    gaussian: [f64; SIDE + 1],
    /// The rounding errors of a sum over the entries.
    noise: f64,
    /// `Σ |dₖ|` as such a sum would show it, and the mean of ω under those weights.
    size: f64,
    frequency: f64,
}

impl Table {
    /// The bytes that a table keeps.
    pub(crate) fn bytes(grid: &Grid, is_real: bool) -> usize {
        memory::bytes::<C64>(grid.len / (1 + usize::from(is_real)) + 2 * SIDE + 1, 1)
    }

    /// `plan` transforms the grid's length.
    pub(crate) fn new(
        coefficients: &[C64],
        is_real: bool,
        grid: Grid,
        plan: &Plan,
    ) -> Result<Self> {
        let (len, mut terms) = (grid.len, memory::zeroed::<C64>(grid.len)?);
        let (mut size, mut moment, mut moduli, mut largest) = (0.0, 0.0, 0.0, 0.0f64);
        for k in grid.degrees.clone().filter(|&k| coefficients[k] != C64::ZERO) {
            let offset = k as f64 - grid.center as f64;
            // The whole power could overflow, though the term does not.
            let root = (offset * f64::from(grid.log_radius) / 2.0).exp();
            let (term, omega) = (coefficients[k] * root * root, TAU * offset / len as f64);
            let weighted = term * (VARIANCE / 2.0 * omega * omega).exp();
            terms[(k + len - grid.center) % len] += weighted;
            (size, moment) = (size + term.l1_norm(), moment + term.l1_norm() * omega);
            (moduli, largest) = (moduli + weighted.l1_norm(), largest.max(weighted.l1_norm()));
        }
        plan.transform(&mut terms)?;
        let mut entries = memory::zeroed::<C64>(Self::bytes(&grid, is_real) / size_of::<C64>())?;
        let around = terms[len - SIDE..].iter().chain(terms.iter().cycle());
        entries.iter_mut().zip(around).for_each(|(entry, term)| *entry = *term);
        let gaussian = std::array::from_fn(|j| (-((j * j) as f64) / (2.0 * VARIANCE)).exp());
        // Most errors add up like the Euclidean norm of the terms, which is at most this mean.
        let errors = 4.0 * largest.sqrt() * moduli.sqrt() + moduli;
        let weight = (TAU * VARIANCE).sqrt();
        let (noise, frequency) = (weight * f64::EPSILON * errors, moment / size);
        Ok(Self { grid, entries, is_real, gaussian, noise, size: weight * size, frequency })
    }

    /// The polynomial at a point of the ring, with the slope `z p′`, and a lower bound on `Σ |cₖ zᵏ|`.
    pub(crate) fn evaluate(&self, z: C64, log_modulus: f64) -> (Jet, f64) {
        let is_mirrored = self.is_real && z.im.is_sign_negative();
        let per_radian = self.grid.len as f64 / TAU;
        let (node, along) = self.nearest_node(if is_mirrored { z.conj() } else { z });
        let x = C64::new(along, (f64::from(self.grid.log_radius) - log_modulus) * per_radian);
        // But for the factor exp(−x²/2b), the sum is a Laurent polynomial in q.
        let q = (x / VARIANCE).exp();
        let (entries, inverse) = (&self.entries[node..=node + 2 * SIDE], q.inv());
        let [mut ahead, mut behind, mut ahead_moment, mut behind_moment] = [C64::ZERO; 4];
        for j in (1..=SIDE).rev() {
            ahead = (ahead + entries[SIDE + j] * self.gaussian[j]) * q;
            behind = (behind + entries[SIDE - j] * self.gaussian[j]) * inverse;
            ahead_moment = ahead_moment * q + ahead;
            behind_moment = behind_moment * inverse + behind;
        }
        let value = entries[SIDE] + (ahead + behind);
        let derivative = (ahead_moment - behind_moment - x * value) / VARIANCE;
        let slope = value * self.grid.center as f64 - C64::I * derivative * per_radian;
        let [value, slope] = [value, slope].map(|z| if is_mirrored { z.conj() } else { z });
        // The logarithm of z is rounded too.
        let shift = f64::EPSILON * (1.0 + log_modulus.abs());
        let size = self.size * (-x.im * (self.frequency + x.im / (2.0 * VARIANCE))).exp();
        (Jet { value, slope, noise: self.noise + shift * slope.l1_norm() }, size)
    }

    /// Also how far beyond it z lies. Quarter turns are taken out first, so the angle rounds little.
    fn nearest_node(&self, z: C64) -> (usize, f64) {
        let len = self.grid.len;
        let (quarters, tangent) = match z.re.abs() >= z.im.abs() {
            true => (if z.re > 0.0 { 4 } else { 2 }, z.im / z.re),
            false => (if z.im > 0.0 { 1 } else { 3 }, -z.re / z.im),
        };
        let place = tangent.atan() * (len as f64 / TAU);
        let nearest = (place + 0.5f64.copysign(place)) as isize;
        let node = (quarters * len / 4).wrapping_add_signed(nearest);
        (if node >= len { node - len } else { node }, place - nearest as f64)
    }
}
