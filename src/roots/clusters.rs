//! Counts the roots wherever approximations are too close to be told apart.
//!
//! There a first-order error means nothing, and every point looks like a root, so one that belongs
//! elsewhere can come to rest. Each such cluster gets a circle on which p stands clear of its rounding
//! errors. By Rouché's theorem those errors then move no root across it, and by the argument principle
//! the mean of `(z − c) (p′/p − Σ 1/(z − zⱼ))` on it is its roots less its approximations.

use std::f64::consts::TAU;

use num_complex::Complex64 as C64;

use super::approximation::{Approximation, OBLIQUE, modulus, nearest, sort_key};
use super::evaluator::{Evaluator, Sample};
use super::field::{FINE, Field};
use super::{SHARP_DEGREE, aberth};
use crate::error::Result;
use crate::kernel::jobs;
use crate::kernel::roots::repulsion::Repulsion;

/// The copies of a multiple root stand on a ring, at most 2π first-order errors apart.
const REACH: f64 = 7.0;
/// On a circle |p| must be this many times its rounding errors.
const CLEARANCE: f64 = 2.0;
/// A circle's radius over that of its members. The trapezoidal rule converges as its powers.
const MARGIN: f64 = 1.5;
/// How far from a whole number a count may be.
const SLACK: f64 = 0.2;
/// A circle that fails grows by a factor between these, and so often at most.
const GROWTH: (f64, f64) = (1.3, 16.0);
const MOST_ROUNDS: usize = 200;

/// A disc that meets no other cluster's. Simple roots may lie in it, and are not counted.
pub(crate) struct Cluster {
    pub(crate) members: Vec<usize>,
    pub(crate) center: C64,
    pub(crate) radius: f64,
    /// Its members less its roots, once they are counted.
    pub(super) surplus: Option<isize>,
}

/// Grows and joins the `clusters` until their roots are counted, which seldom fails.
pub(crate) fn count(
    p: &mut dyn Evaluator,
    roots: &[Approximation],
    mut clusters: Vec<Cluster>,
    observe: &dyn Fn() -> Result<()>,
) -> Result<Vec<Cluster>> {
    if clusters.is_empty() {
        return Ok(clusters);
    }
    let field =
        Field::new(roots.iter().map(|root| root.value).collect(), 64 * clusters.len(), FINE);
    for _ in 0..MOST_ROUNDS {
        observe()?;
        clusters = merge(clusters, roots);
        let open: Vec<_> = clusters.iter_mut().filter(|it| it.surplus.is_none()).collect();
        if open.is_empty() {
            break;
        }
        let points: Vec<C64> = open.iter().flat_map(|cluster| cluster.circle()).collect();
        let mut readings = read(p, &field, &points)?.into_iter();
        open.into_iter().for_each(|cluster| cluster.judge(&mut readings));
    }
    Ok(clusters)
}

/// Checks the errors of the eigenvalues that seem simple but lie in a cluster's disc.
///
/// A determinant is not linear in its entries, so beside a cluster the second order can outweigh the
/// first. A value whose surroundings do not stand clear of the rounding errors gets the disc's error.
/// Roots with no backward error in a matrix are left as they are.
pub(crate) fn check_bystanders(
    p: &mut dyn Evaluator,
    roots: &mut [Approximation],
    clusters: &[Cluster],
) -> Result<()> {
    /// The surroundings are this many errors away.
    const AROUND: f64 = 4.0;
    if clusters.is_empty() {
        return Ok(());
    }
    let mut is_simple: Vec<bool> =
        roots.iter().map(|root| root.backward > 0.0 && root.has_converged()).collect();
    clusters.iter().flat_map(|cluster| &cluster.members).for_each(|&i| is_simple[i] = false);
    let mut simple: Vec<(f64, usize)> =
        (0..roots.len()).filter(|&i| is_simple[i]).map(|i| (sort_key(roots[i].value), i)).collect();
    simple.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    // Each with the error that would cover its disc.
    let mut bystanders: Vec<(usize, f64)> = Vec::new();
    for &Cluster { center, radius, .. } in clusters {
        let first = simple.partition_point(|entry| entry.0 < sort_key(center) - radius);
        let strip = simple[first..].iter().take_while(|it| it.0 <= sort_key(center) + radius);
        let distances = strip.map(|&(_, i)| (i, modulus(roots[i].value - center)));
        bystanders.extend(distances.filter(|it| it.1 <= radius).map(|it| (it.0, it.1 + radius)));
    }
    let around = |&(i, _): &(usize, f64)| {
        [1.0, -1.0].map(|side| roots[i].value + OBLIQUE * side * AROUND * roots[i].error)
    };
    let points: Vec<C64> = bystanders.iter().flat_map(around).collect();
    let readings = read(p, &Field::new(Vec::new(), 0, FINE), &points)?;
    for (&(i, covering), sides) in bystanders.iter().zip(readings.chunks(2)) {
        let is_clear = sides.iter().all(|reading| reading.0 > 1.0);
        roots[i].error = if is_clear { AROUND * roots[i].error } else { covering }.min(f64::MAX);
    }
    Ok(())
}

/// A cluster of one for each root that has another within reach of its error.
pub(crate) fn suspects(roots: &[Approximation]) -> Vec<Cluster> {
    let mut order: Vec<(f64, usize)> = roots.iter().map(|it| sort_key(it.value)).zip(0..).collect();
    order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let keys: Vec<f64> = order.iter().map(|entry| entry.0).collect();
    let suspect = |(at, &(_, i)): (usize, &(f64, usize))| {
        let Approximation { value, error, .. } = Some(roots[i]).filter(|it| it.has_converged())?;
        let distance = |other: usize| Some(modulus(roots[order[other].1].value - value));
        let (_, gap) = nearest(&keys, at, REACH * error, distance)?;
        let least = f64::EPSILON * if gap > 0.0 { value.l1_norm() } else { error.min(1.0) };
        let radius = (0.75 * gap).max(least).max(f64::MIN_POSITIVE);
        Some(Cluster { members: vec![i], center: value, radius, surplus: None })
    };
    order.iter().enumerate().filter_map(suspect).collect()
}

/// Joins clusters until no two discs meet.
pub(crate) fn merge(mut clusters: Vec<Cluster>, roots: &[Approximation]) -> Vec<Cluster> {
    loop {
        let left = |cluster: &Cluster| sort_key(cluster.center) - cluster.radius;
        clusters.sort_by(|a, b| left(a).total_cmp(&left(b)));
        // Each joins the group of an earlier one that it meets. Later passes find what that misses.
        let mut groups: Vec<usize> = (0..clusters.len()).collect();
        for (i, own) in clusters.iter().enumerate() {
            let right = sort_key(own.center) + own.radius;
            for j in (i + 1..clusters.len()).take_while(|&j| left(&clusters[j]) <= right) {
                let reach = own.radius + clusters[j].radius;
                if groups[j] == j && modulus(clusters[j].center - own.center) <= reach {
                    groups[j] = groups[i];
                }
            }
        }
        let mut has_grown = vec![false; clusters.len()];
        for (j, &group) in groups.iter().enumerate().filter(|&(j, &group)| group != j) {
            let (members, radius) = (std::mem::take(&mut clusters[j].members), clusters[j].radius);
            clusters[group].members.extend(members);
            clusters[group].radius = clusters[group].radius.max(radius);
            has_grown[group] = true;
        }
        if !has_grown.contains(&true) {
            return clusters;
        }
        let grown = clusters.iter_mut().zip(has_grown).filter(|entry| entry.1);
        grown.for_each(|(cluster, _)| cluster.enclose(roots));
        clusters.retain(|cluster| !cluster.members.is_empty());
    }
}

/// The residual and `p′/p − Σ 1/(z − zⱼ)` at each point.
fn read(p: &mut dyn Evaluator, field: &Field, points: &[C64]) -> Result<Vec<(f64, C64)>> {
    p.prepare(points)?;
    let (p, share) = (&*p, aberth::share(points.len(), p.cost() + field.cost_of_point()));
    let work = |points: &[C64]| -> Vec<(f64, C64)> {
        let mut samples = vec![Sample::default(); points.len()];
        let mut repulsions = vec![Repulsion::default(); points.len()];
        p.probe(points, &mut samples);
        field.add(points, &mut repulsions);
        let readings = samples.into_iter().zip(repulsions);
        readings.map(|(it, others)| (it.residual, it.newton.finv() - others.sum)).collect()
    };
    // A low degree stays on the calling thread.
    let is_short = (1..=SHARP_DEGREE).contains(&field.cost_of_point());
    let share = if is_short { points.len() } else { share };
    Ok(jobs::map(points.chunks(share).collect(), work).concat())
}

impl Cluster {
    fn enclose(&mut self, roots: &[Approximation]) {
        let (first, count) = (roots[self.members[0]].value, self.members.len() as f64);
        let values = self.members.iter().map(|&i| roots[i].value);
        self.center = first + values.clone().map(|z| (z - first) / count).sum::<C64>();
        let spread = values.map(|z| modulus(z - self.center)).fold(0.0, f64::max);
        (self.radius, self.surplus) = (self.radius.max(MARGIN * spread), None);
    }

    /// The nodes of the trapezoidal rule, of which none is real.
    fn circle(&self) -> impl Iterator<Item = C64> + use<> {
        let (center, radius) = (self.center, self.radius);
        let nodes = 4 * (1 + self.members.len().ilog2()).max(2);
        let angle = move |j: u32| TAU * (f64::from(j) + 0.3) / f64::from(nodes);
        (0..nodes).map(move |j| center + C64::from_polar(radius, angle(j)))
    }

    /// Takes the readings on its circle, and either has its count or grows.
    fn judge(&mut self, readings: &mut impl Iterator<Item = (f64, C64)>) {
        let (mut least, mut sum, mut nodes) = (f64::INFINITY, C64::ZERO, 0.0);
        for (z, (residual, pull)) in self.circle().zip(readings) {
            (least, sum, nodes) =
                (least.min(residual), sum + (z - self.center) * pull, nodes + 1.0);
        }
        let (mean, size) = (sum / nodes, self.members.len() as f64);
        if least >= CLEARANCE && modulus(mean - mean.re.round()) <= SLACK {
            self.surplus = Some(-mean.re.round() as isize);
        } else {
            // Outside a cluster of m roots, |p| grows as the m-th power of the distance.
            let needed = (GROWTH.0 * CLEARANCE / least).powf(size.recip());
            self.radius *= needed.max(GROWTH.0).min(GROWTH.1);
        }
    }

    pub(crate) fn is_settled(&self) -> bool {
        self.surplus == Some(0)
    }

    /// Gives each member an error that covers the disc.
    pub(crate) fn cover(&self, roots: &mut [Approximation]) {
        for &i in &self.members {
            roots[i].error = (modulus(roots[i].value - self.center) + self.radius).min(f64::MAX);
        }
    }
}
