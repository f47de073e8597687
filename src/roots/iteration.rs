//! All roots of any evaluator, each accounted for.

use num_complex::Complex64 as C64;

use super::aberth::{Watch, converge};
use super::approximation::Approximation;
use super::clusters;
use super::evaluator::Evaluator;
use crate::error::Result;

/// Evaluations for each root, on average, that few polynomials come near.
pub(crate) const PATIENCE: usize = 500;
/// How often the surplus of the clusters is sent to look for the roots that are missing.
const MOST_ROUNDS: usize = 24;
/// It starts this many radii away, from where a cluster acts as one point.
const DISTANCE: f64 = 8.0;

/// Iterates on the `roots` that have not converged, and counts the roots in each cluster.
///
/// Afterwards every root with a finite error has a true root of its own within that error.
pub(crate) fn find(
    p: &mut dyn Evaluator,
    roots: &mut [Approximation],
    watch: Watch<'_>,
) -> Result<()> {
    for round in 1..=MOST_ROUNDS {
        converge(p, roots, watch)?;
        let converged = roots.iter().filter(|root| root.has_converged()).count();
        let mut clusters =
            clusters::count(p, roots, clusters::suspects(roots), &|| (watch.observe)(converged))?;
        let is_last = round == MOST_ROUNDS
            || converged < roots.len()
            || clusters.iter().all(|cluster| cluster.surplus.is_none_or(|surplus| surplus <= 0));
        if is_last {
            clusters::check_bystanders(p, roots, &clusters)?;
        }
        for cluster in &mut clusters {
            cluster.members.sort_by(|&i, &j| roots[j].error.total_cmp(&roots[i].error));
            if is_last {
                cluster.cover(roots);
            }
            let surplus = match cluster.surplus {
                Some(surplus) => surplus.max(0).unsigned_abs(),
                None => cluster.members.len(),
            };
            let (leaving, staying) = cluster.members.split_at(surplus.min(cluster.members.len()));
            for (number, &i) in leaving.iter().enumerate() {
                let away = C64::from_polar(DISTANCE * cluster.radius, (round + number) as f64);
                let start = if is_last { roots[i].value } else { cluster.center + away };
                roots[i] = Approximation::guess(start);
            }
            // Without the surplus beside them, the others may prove to be simple.
            if !is_last && surplus > 0 {
                staying.iter().for_each(|&i| roots[i] = Approximation::guess(roots[i].value));
            }
        }
        if is_last {
            break;
        }
    }
    Ok(())
}
