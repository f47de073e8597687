//! The repulsion `Σ 1/(z − zⱼ)` of a set of approximations, by a tree where that repays building it.

use num_complex::Complex64 as C64;

use crate::kernel::eigen::tree::{Poles, Tree};
use crate::kernel::roots::repulsion::{self, Repulsion, Sources};

/// The repulsion only steers a step, and does not move the limit. So this accuracy serves while many move.
pub(super) const ROUGH: f64 = 1e-5;
/// The last roots to be found show as a pull of about 1 beside the n of all others.
pub(super) const FINE: f64 = 1e-9;
/// What a tree costs for each source and for each point, in terms of the direct sum.
const BUILDING: usize = 160;
const WALKING: usize = 400;

pub(super) struct Field(Sources);

impl Field {
    /// For about this many `points` to come.
    pub(super) fn new(sources: Vec<C64>, points: usize, tolerance: f64) -> Self {
        Self(if Self::cost(sources.len(), points) < sources.len().saturating_mul(points) {
            Sources::Tree(Box::new(Tree::new(&Poles::bare(sources), tolerance)))
        } else {
            Sources::List(sources)
        })
    }

    /// Of making a field and using it, in terms of the direct sum.
    pub(super) fn cost(sources: usize, points: usize) -> usize {
        sources.saturating_mul(points).min(BUILDING * sources + WALKING * points)
    }

    /// Of one more point.
    pub(super) fn cost_of_point(&self) -> usize {
        if let Sources::List(list) = &self.0 { list.len() } else { WALKING }
    }

    /// The sources' numbers in an order that keeps neighbours together, if one is known.
    pub(super) fn order(&self) -> Option<&[usize]> {
        if let Sources::Tree(tree) = &self.0 { Some(&tree.order) } else { None }
    }

    /// Adds the repulsion at each point. A source on the point is left out.
    pub(super) fn add(&self, points: &[C64], repulsions: &mut [Repulsion]) {
        repulsion::add(&self.0, points, repulsions);
    }
}
