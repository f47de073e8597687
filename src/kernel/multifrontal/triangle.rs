//! The factors of some pivots, and substitution with them.

use pulp::{Simd, WithSimd};

use super::Allowance;
use crate::error::{Result, StopReason};
use crate::kernel::{memory, simd};
use crate::scalar::Scalar;

/// Real numbers that go through the factors together: four real columns, or two complex ones.
pub(super) const LANES: usize = 4;
pub(super) type Lanes = [f64; LANES];

/// Multipliers under this are far below rounding. Kept, they would decay to subnormal numbers.
const NEGLIGIBLE: f64 = f64::EPSILON * f64::EPSILON;

/// The columns of L or the rows of U, without their unit diagonal.
#[derive(Debug)]
struct Triangle {
    lengths: Vec<u32>,
    indices: Vec<u32>,
    /// With `parts` numbers for each index.
    values: Vec<f64>,
}

#[derive(Debug)]
pub(super) struct Factors {
    /// The row of each pivot, and its column.
    pub(super) lines: [Vec<u32>; 2],
    triangles: [Triangle; 2],
    /// The inverses of the pivots, as real and imaginary parts.
    inverses: Vec<(f64, f64)>,
    /// Real numbers in one entry.
    parts: usize,
}

impl Triangle {
    fn with_room(entries: usize, parts: usize, allowance: &Allowance) -> Result<Self> {
        allowance.take(entries * (size_of::<u32>() + parts * size_of::<f64>()))?;
        let (mut indices, mut values) =
            (memory::zeroed(entries)?, memory::zeroed(entries * parts)?);
        indices.clear();
        values.clear();
        Ok(Self { lengths: Vec::new(), indices, values })
    }

    /// Pivots that wait add entries that the analysis did not foresee.
    #[cold]
    fn grow(&mut self, at_least: usize, parts: usize, allowance: &Allowance) -> Result<()> {
        let more = at_least + self.indices.len() / 4;
        allowance.take(more * (size_of::<u32>() + parts * size_of::<f64>()))?;
        let grown =
            self.indices.try_reserve_exact(more).and(self.values.try_reserve_exact(more * parts));
        grown.map_err(|_| StopReason::MemoryLimit(allowance.limit).into())
    }
}

impl Factors {
    /// Factors with room for this many entries in each triangle.
    pub(super) fn with_room<W: Scalar>(entries: usize, allowance: &Allowance) -> Result<Self> {
        let triangle = || Triangle::with_room(entries, W::PARTS, allowance);
        let (lines, inverses) = Default::default();
        Ok(Self { lines, triangles: [triangle()?, triangle()?], inverses, parts: W::PARTS })
    }

    /// The number of pivots.
    pub(super) fn len(&self) -> usize {
        self.inverses.len()
    }

    pub(super) fn bytes(&self) -> usize {
        let triangle =
            |it: &Triangle| 4 * (2 * self.len() + it.indices.len()) + 8 * it.values.len();
        self.triangles.iter().map(triangle).sum::<usize>() + size_of_val(&self.inverses[..])
    }

    /// Adds a pivot, with the lines and entries of its column of L and of its row of DU. Both start at it.
    #[inline(always)]
    pub(super) fn push<W: Scalar>(
        &mut self,
        inverse: W,
        sides: [(&[u32], &mut [W]); 2],
        allowance: &Allowance,
    ) -> Result<()> {
        self.inverses.push(inverse.parts());
        for (side, (lines, entries)) in sides.into_iter().enumerate() {
            let triangle = &mut self.triangles[side];
            let before = triangle.indices.len();
            if triangle.indices.capacity() - before < lines.len() - 1 {
                triangle.grow(lines.len(), W::PARTS, allowance)?;
            }
            for (&line, entry) in lines[1..].iter().zip(&mut entries[1..]) {
                let (re, im) = if side == 0 { *entry } else { *entry * inverse }.parts();
                if re.abs() + im.abs() <= NEGLIGIBLE {
                    *entry = W::zero();
                } else {
                    triangle.indices.push(line);
                    triangle.values.extend_from_slice(&[re, im][..W::PARTS]);
                }
            }
            triangle.lengths.push((triangle.indices.len() - before) as u32);
            self.lines[side].push(lines[0]);
        }
        Ok(())
    }

    /// Replaces the indices of one triangle.
    pub(super) fn renumber(&mut self, side: usize, place: impl Fn(u32) -> u32) {
        self.triangles[side].indices.iter_mut().for_each(|index| *index = place(*index));
    }

    /// Solves with one triangle as a lower one, and with the pivots.
    pub(super) fn forward(&self, side: usize, work: &mut [Lanes]) {
        simd::dispatch(Substitution { factors: self, side, is_forward: true, work });
    }

    /// Solves with one triangle as an upper one.
    pub(super) fn backward(&self, side: usize, work: &mut [Lanes]) {
        simd::dispatch(Substitution { factors: self, side, is_forward: false, work });
    }
}

struct Substitution<'a> {
    factors: &'a Factors,
    side: usize,
    is_forward: bool,
    work: &'a mut [Lanes],
}

/// `i x` for two complex numbers.
#[inline(always)]
fn turned([a, b, c, d]: Lanes) -> Lanes {
    [-b, a, -d, c]
}

/// `y + weight · x`.
#[inline(always)]
fn plus(y: Lanes, weight: f64, x: Lanes) -> Lanes {
    [y[0] + weight * x[0], y[1] + weight * x[1], y[2] + weight * x[2], y[3] + weight * x[3]]
}

/// `y + z x`, where `ix` is x turned. Only a complex z has a second part.
#[inline(always)]
fn plus_product<const PARTS: usize>(y: Lanes, z: &[f64], [x, ix]: [Lanes; 2]) -> Lanes {
    if PARTS == 1 { plus(y, z[0], x) } else { plus(plus(y, z[0], x), z[1], ix) }
}

impl Substitution<'_> {
    #[inline(always)]
    fn forward<const PARTS: usize>(self) {
        let Triangle { lengths, indices, values } = &self.factors.triangles[self.side];
        let (values, mut start) = (values.as_chunks::<PARTS>().0, 0);
        for (j, (&length, &(re, im))) in lengths.iter().zip(&self.factors.inverses).enumerate() {
            let (x, span) = (self.work[j], start..start + length as usize);
            let negated = [-x[0], -x[1], -x[2], -x[3]];
            let terms = [negated, turned(negated)];
            start = span.end;
            for (&i, z) in indices[span.clone()].iter().zip(&values[span]) {
                let y = &mut self.work[i as usize];
                *y = plus_product::<PARTS>(*y, z, terms);
            }
            self.work[j] = plus_product::<PARTS>([0.0; LANES], &[re, im], [x, turned(x)]);
        }
    }

    #[inline(always)]
    fn backward<const PARTS: usize>(self) {
        let Triangle { lengths, indices, values } = &self.factors.triangles[self.side];
        let (values, mut end) = (values.as_chunks::<PARTS>().0, indices.len());
        for (j, &length) in lengths.iter().enumerate().rev() {
            let (span, mut sums) = (end - length as usize..end, [[0.0; LANES]; PARTS]);
            end = span.start;
            // Backwards, so that memory is read in one direction and the newest value is needed last.
            for (&i, z) in indices[span.clone()].iter().zip(&values[span]).rev() {
                let x = self.work[i as usize];
                (0..PARTS).for_each(|part| sums[part] = plus(sums[part], z[part], x));
            }
            let terms = [sums[0], turned(sums[PARTS - 1])];
            self.work[j] = plus_product::<PARTS>(self.work[j], &[-1.0; 2], terms);
        }
    }
}

impl WithSimd for Substitution<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        match (self.is_forward, self.factors.parts) {
            (true, 1) => self.forward::<1>(),
            (true, _) => self.forward::<2>(),
            (false, 1) => self.backward::<1>(),
            (false, _) => self.backward::<2>(),
        }
    }
}
