//! A long polynomial in the monomial basis, ring by ring.
//!
//! On a thin ring around 0 only some terms matter. Horner's rule sums those until the ring has been
//! asked for often enough to repay a table, from which a point costs the same at any degree.

use std::f64::consts::TAU;

use num_complex::Complex64 as C64;

use super::approximation::modulus;
use super::evaluator::with_room;
use super::polygon::{Polygon, height};
use crate::error::{Result, StopReason};
use crate::kernel::eigen::fourier::Fourier;
use crate::kernel::eigen::threads;
use crate::kernel::jobs;
use crate::kernel::memory::bytes;
use crate::kernel::roots::table::{self, Grid, Table};
use crate::kernel::roots::{Jet, Precision, horner};

/// Up to this many terms Horner's rule is as fast as a table.
const SHORT: usize = 400;
/// The points that repay a table, if each takes a pass of Horner's rule with idle lanes.
const DEMAND: usize = 48;
/// `exp(−48)` is ε even after the growth of a term across a ring.
const NEGLIGIBLE: f64 = 48.0;
/// The step between the depths at which the polygon is measured.
const LEVEL: f64 = 4.0;
/// The most that a table's errors may be at a root, in roundings of the terms and of the point.
const TRUSTED: f64 = 16.0 * f64::EPSILON;

pub(super) struct Rings {
    coefficients: Vec<C64>,
    is_real: bool,
    /// From the inside out. There are none for a short polynomial.
    rings: Vec<Ring>,
    /// The bytes that tables may take.
    room: usize,
}

struct Ring {
    /// The logarithm of the radius at which it ends.
    outer: f64,
    grid: Grid,
    demand: usize,
    table: Option<Table>,
}

impl Rings {
    /// For coefficients that are scaled, and not zero at either end.
    pub(super) fn new(coefficients: Vec<C64>, room: usize) -> Self {
        let rings = match coefficients.len() {
            ..=SHORT => Vec::new(),
            terms => cover(&Polygon::new(coefficients.iter().map(height)), terms),
        };
        Self { is_real: coefficients.iter().all(|c| c.im == 0.0), coefficients, rings, room }
    }

    pub(super) fn cost(&self) -> usize {
        self.coefficients.len().min(2 * SHORT)
    }

    fn ring_of(&self, log_modulus: f64) -> usize {
        self.rings.partition_point(|ring| ring.outer < log_modulus)
    }

    /// Makes the tables that these points have come to repay.
    pub(super) fn prepare(&mut self, points: impl Iterator<Item = C64>) -> Result<()> {
        if self.rings.is_empty() {
            return Ok(());
        }
        for z in points {
            let at = self.ring_of(modulus(z).ln());
            self.rings[at].demand += 1;
        }
        let is_due = |ring: &Ring| {
            ring.demand >= DEMAND && ring.grid.len > 0 && ring.grid.degrees.clone().count() > SHORT
        };
        let held = self.rings.iter().filter(|ring| is_due(ring));
        let held: usize = held.map(|ring| Table::bytes(&ring.grid, self.is_real)).sum();
        let mut due: Vec<&mut Ring> =
            self.rings.iter_mut().filter(|ring| is_due(ring) && ring.table.is_none()).collect();
        due.sort_by_key(|ring| ring.grid.len);
        for rings in due.chunk_by_mut(|a, b| a.grid.len == b.grid.len) {
            // The plan, and for each thread the terms and the transform's scratch.
            let (len, workers) = (rings[0].grid.len, threads().min(rings.len()));
            if held + bytes::<C64>(len, 1 + 2 * workers) > self.room {
                return Err(StopReason::MemoryLimit(self.room).into());
            }
            let plan = Fourier::new().plan(len);
            let make = |ring: &mut &mut Ring| {
                Table::new(&self.coefficients, self.is_real, ring.grid.clone(), &plan)
                    .map(|table| ring.table = Some(table))
            };
            jobs::map(rings.iter_mut().collect(), make).into_iter().collect::<Result<()>>()?;
        }
        Ok(())
    }

    /// Sets each point's jet, whose slope is `z p′`.
    pub(super) fn evaluate(&self, precision: Precision, points: &[C64], jets: &mut [Jet]) {
        if self.rings.is_empty() {
            return horner::evaluate(&self.coefficients, precision, points, jets);
        }
        let mut left = Vec::new();
        for (number, &z) in points.iter().enumerate() {
            let log_modulus = modulus(z).ln();
            let at = self.ring_of(log_modulus);
            let is_trusted = |(jet, size): &(Jet, f64)| {
                jet.value.l1_norm() > jet.noise
                    || jet.noise <= TRUSTED * (size + jet.slope.l1_norm())
            };
            let table = self.rings[at].table.as_ref();
            match table.map(|table| table.evaluate(z, log_modulus)).filter(is_trusted) {
                Some((jet, _)) => jets[number] = jet,
                None => left.push((at, number)),
            }
        }
        left.sort_unstable();
        for some in left.chunk_by(|a, b| a.0 == b.0) {
            let degrees = self.rings[some[0].0].grid.degrees.clone();
            let lowest = *degrees.start() as f64;
            let points: Vec<C64> = some.iter().map(|entry| points[entry.1]).collect();
            with_room(some.len(), |own| {
                horner::evaluate(&self.coefficients[degrees], precision, &points, own);
                for (&(_, number), jet) in some.iter().zip(own) {
                    jets[number] = Jet { slope: jet.slope + lowest * jet.value, ..*jet };
                }
            });
        }
    }
}

/// Rings from 0 to ∞. One lies on the unit circle, and each other is as wide as its grid allows.
fn cover(polygon: &Polygon, terms: usize) -> Vec<Ring> {
    let depth = NEGLIGIBLE + (terms as f64).ln();
    let half_width = |len: usize| TAU * table::HALF_WIDTH / len as f64;
    let ring = |outer: f64, grid: Grid| Ring { outer, grid, demand: 0, table: None };
    let middle = grid(polygon, 0.0, depth);
    let mut rings = Vec::new();
    for direction in [-1.0, 1.0] {
        let (mut edge, mut len) = (direction * half_width(middle.len), middle.len);
        let is_inward = direction < 0.0;
        loop {
            // Beyond the last long ring, one with no grid takes all that is left.
            let span = polygon.span(edge, depth);
            let rest = if is_inward { 0..=*span.end() } else { *span.start()..=terms - 1 };
            if rest.clone().count() <= SHORT {
                let grid = Grid { len: 0, degrees: rest, ..middle };
                rings.push(ring(if is_inward { edge } else { f64::INFINITY }, grid));
                break;
            }
            len = fast_len(len / 2);
            let next = loop {
                let next = grid(polygon, edge + direction * half_width(len), depth);
                if next.len <= len {
                    break Grid { len, ..next };
                }
                len = fast_len(len + 1);
            };
            let beyond = edge + 2.0 * direction * half_width(len);
            rings.push(ring(edge.max(beyond), next));
            edge = beyond;
        }
        if is_inward {
            rings.reverse();
            rings.push(ring(half_width(middle.len), middle.clone()));
        }
    }
    rings
}

/// The coarsest grid on this circle that gives no term too high a frequency for its size.
fn grid(polygon: &Polygon, log_radius: f64, depth: f64) -> Grid {
    let core = polygon.span(log_radius, LEVEL);
    let center = core.start().midpoint(*core.end());
    let levels = (0..(depth / LEVEL).ceil() as usize).map(|level| {
        let span = polygon.span(log_radius, LEVEL * (level + 1) as f64);
        let farthest = (center - span.start()).max(span.end() - center);
        TAU * farthest as f64 / table::highest_frequency(LEVEL * level as f64)
    });
    let len = fast_len(levels.fold(0.0, f64::max) as usize + 1);
    Grid { log_radius: log_radius as f32, len, center, degrees: polygon.span(log_radius, depth) }
}

/// The least length from here on that is a power of two or three times one.
fn fast_len(least: usize) -> usize {
    let power = least.max(64).next_power_of_two();
    if power / 4 * 3 >= least { power / 4 * 3 } else { power }
}
