//! The Newton polygon: the upper hull of the points `(k, ln |cₖ|)`.
//!
//! An edge stands for as many roots as it is wide, with a modulus that its slope gives. At any modulus
//! the hull also says which terms are large enough to matter.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use num_complex::Complex64 as C64;

/// Its multiples spread evenly around a circle, however many are taken.
pub(crate) const GOLDEN: f64 = 0.618_033_988_749_895;

type Vertex = (usize, f64);

pub(crate) struct Polygon(Vec<Vertex>);

/// The roots between two degrees, which have about one modulus.
#[derive(Clone, Copy)]
pub(crate) struct Edge {
    pub(crate) low: usize,
    pub(crate) high: usize,
    pub(crate) log_radius: f64,
}

/// The logarithm of a coefficient's size, which is never NaN or +∞.
pub(crate) fn height(c: &C64) -> f64 {
    c.re.abs().max(c.im.abs()).ln()
}

fn edge(from: Vertex, to: Vertex) -> Edge {
    Edge { low: from.0, high: to.0, log_radius: (from.1 - to.1) / (to.0 - from.0) as f64 }
}

impl Polygon {
    /// From the logarithms of the coefficients' sizes, of which the last must be finite.
    pub(crate) fn new(heights: impl ExactSizeIterator<Item = f64>) -> Self {
        let mut hull: Vec<Vertex> = Vec::with_capacity(heights.len().min(16));
        for point in heights.enumerate().filter(|point| point.1.is_finite()) {
            while let [.., before, last] = hull[..]
                && edge(before, last).log_radius >= edge(last, point).log_radius
            {
                hull.pop();
            }
            hull.push(point);
        }
        Self(hull)
    }

    /// By ascending radius.
    pub(super) fn edges(&self) -> impl DoubleEndedIterator<Item = Edge> {
        self.0.windows(2).map(|pair| edge(pair[0], pair[1]))
    }

    /// The edges, joined where their radii differ by less than the spacing of their roots.
    pub(crate) fn circles(&self) -> impl Iterator<Item = Edge> {
        const SPACING: f64 = 2.0;
        let mut rest = &self.0[..];
        std::iter::from_fn(move || {
            let first = edge(rest[0], *rest.get(1)?);
            let is_near = |pair: &&[Vertex]| {
                let next = edge(pair[0], pair[1]);
                (next.log_radius - first.log_radius) * (next.high - first.low) as f64 <= SPACING
            };
            let (from, count) = (rest[0], rest.windows(2).take_while(is_near).count());
            rest = &rest[count..];
            Some(edge(from, rest[0]))
        })
    }

    /// The vertex of the largest term at this modulus.
    fn peak(&self, log_radius: f64) -> usize {
        let hull = &self.0;
        partition_point(0, hull.len() - 1, |i| edge(hull[i], hull[i + 1]).log_radius < log_radius)
    }

    /// The degrees outside which every term is under `exp(−depth)` of the largest, at this modulus.
    pub(super) fn span(&self, log_radius: f64, depth: f64) -> RangeInclusive<usize> {
        let (hull, peak) = (&self.0, self.peak(log_radius));
        let excess = |i: usize| {
            let run = hull[i].0 as f64 - hull[peak].0 as f64;
            hull[i].1 - hull[peak].1 + run * log_radius + depth
        };
        // Where the hull crosses the level, between a vertex above it and the next.
        let crossing = |inside: usize, outside: usize| match hull.get(outside) {
            None => hull[inside].0 as f64,
            Some(&(degree, _)) => {
                let part = excess(inside) / (excess(inside) - excess(outside));
                hull[inside].0 as f64 + part * (degree as f64 - hull[inside].0 as f64)
            }
        };
        let first = partition_point(0, peak, |i| excess(i) < 0.0);
        let end = partition_point(peak + 1, hull.len(), |i| excess(i) >= 0.0);
        let (low, high) = (crossing(first, first.wrapping_sub(1)), crossing(end - 1, end));
        low as usize..=(high.ceil() as usize).min(hull[hull.len() - 1].0)
    }
}

impl Edge {
    /// `count` starts, evenly around a circle, as Bini proposed.
    ///
    /// They lie a little outside it and are turned, since the iteration keeps any symmetry that the
    /// starts share with the roots.
    pub(crate) fn starts(self, count: usize) -> impl Iterator<Item = C64> {
        let radius = (self.log_radius + 0.2 / count as f64).exp();
        let turn = (0.11 + GOLDEN * self.low as f64).fract();
        (0..count).map(move |i| C64::from_polar(radius, TAU * (i as f64 + turn) / count as f64))
    }
}

/// The first number from `low` on that fails a test which holds up to some point, or `high`.
fn partition_point(mut low: usize, mut high: usize, holds: impl Fn(usize) -> bool) -> usize {
    while low < high {
        let middle = low.midpoint(high);
        (low, high) = if holds(middle) { (middle + 1, high) } else { (low, middle) };
    }
    low
}
