//! Noise above the ceiling, as from data with four digits or from a long product in single precision.
//!
//! Its size alone does not tell it from a faint loss. So it must look like noise: many deviations
//! of one size, of both signs, in nearly all lines and off the diagonal, and under a clear gap.

use super::gap::{Counter, NARROWEST, Plateau};
use super::lines::{self, Line};
use crate::error::Result;
use crate::kernel::{small, tall};
use crate::operator::{Direction, LowRankUpdate};
use crate::run::Run;
use crate::scalar::Scalar;
use crate::split::contest::Rules;
use crate::split::noise::MANY;
use crate::split::pattern::samples;
use crate::structure::Structure;

/// The largest fraction of its lines that any noise can be. Three digits leave about a third of it.
pub(super) const LOUDEST: f64 = 1e-2;
/// The deviations of noise end sharply, so a gap of this factor above them is clear.
pub(super) const CLEAR: f64 = 10.0;
/// Noise has many deviations within this factor of its largest.
const FLAT: f64 = 4.0;
/// That is at least one deviation in this many, so smaller matrices can't show it.
pub(super) const LEAST_FLAT_ORDER: usize = 16;
/// A line of noise is within this factor of the noise's norm. For equal variances it is 2.
const EVEN: f64 = 16.0;
/// One number that stands in every line, rounded to four digits, errs by up to this, with one sign.
const REPEATED_ROUNDING: f64 = 3e-4;
/// Steps of the power method, which bring it to about 0.9 of the norm of noise.
const STEPS: usize = 8;

/// The plateau above noise that is at most `loudest`, if that is what lies under a clear gap.
pub(super) fn plateau<T: Scalar>(
    run: &mut Run<'_, T>,
    counter: &Counter<T>,
    loudest: f64,
) -> Result<Option<Plateau>> {
    let (structure, options) = (counter.structure, run.options);
    let Some((mut plateau, mut split)) = counter.split(run, loudest)? else { return Ok(None) };
    let mut indices: Vec<_> = samples(run.rows.global).collect();
    indices.sort_unstable();
    indices.dedup();
    // A few deviations may stand out from the noise. They are real if a clear gap lies under them.
    let mut lowest_clear = None;
    for _ in 0..MANY {
        let rest = LowRankUpdate::minus(counter.operator, split.g(), split.b());
        let noise = run.on(&rest, options, None, |run| defect_norm(run, structure))?;
        if !(noise / FLAT).is_normal() {
            break;
        }
        lowest_clear = above_noise(run, counter, plateau, noise)?.or(lowest_clear);
        let few = (plateau.rank + MANY.min(run.rows.global / LEAST_FLAT_ORDER))
            .min(counter.rules.max_rank);
        let lower = Counter { rules: Rules { max_rank: few, ..counter.rules }, ..*counter };
        if let Some(lower) = lower.split(run, noise / FLAT)?.filter(|it| it.0.rank <= few) {
            (plateau, split) = lower;
            continue;
        }
        let defect = (structure, Direction::Forward);
        let lines = run.on(&rest, options, None, |run| lines::measure(run, defect, &indices))?;
        let sizes = column_norms(run, structure, &indices)?;
        return Ok(lowest_clear.filter(|_| looks_like_noise(structure, noise, &lines, &sizes)));
    }
    Ok(None)
}

/// The plateau, if it is a clear gap above `noise` of about this norm.
fn above_noise<T: Scalar>(
    run: &mut Run<'_, T>,
    counter: &Counter<T>,
    mut plateau: Plateau,
    noise: f64,
) -> Result<Option<Plateau>> {
    // A count stops as soon as it can, so its bounds may be far from the ends of the gap.
    for tolerance in [NARROWEST * noise, CLEAR * noise] {
        if !(plateau.below..plateau.above).contains(&tolerance) {
            let other =
                counter.at(run, tolerance)?.outcome.ok().filter(|it| it.rank == plateau.rank);
            plateau = other.map_or(plateau, |other| plateau.joined(other));
        }
    }
    let is_clear = plateau.above >= 0.8 * CLEAR * noise && plateau.width() >= NARROWEST;
    Ok(is_clear.then_some(Plateau { seen_below: noise, ..plateau }))
}

/// The 2-norm of the defect from below, by the power method.
fn defect_norm<T: Scalar>(run: &mut Run<'_, T>, structure: Structure) -> Result<f64> {
    let (mut blocks, _claim) = run.blocks::<3>(1)?;
    let [mut x, mut y, mut work] = blocks.each_mut().map(tall::columns_mut);
    run.random.fill(&mut x);
    for _ in 0..STEPS {
        let length = small::norm(&*x[0]).max(f64::MIN_POSITIVE);
        tall::scale(&mut x, 1.0 / length);
        lines::multiply(
            run,
            (structure, Direction::Forward),
            &tall::shared(&x),
            &mut y,
            &mut work,
        )?;
        std::mem::swap(&mut x, &mut y);
    }
    Ok(small::norm(&*x[0]))
}

/// What the noise in some columns of A is relative to.
fn column_norms<T: Scalar>(
    run: &mut Run<'_, T>,
    structure: Structure,
    indices: &[usize],
) -> Result<Vec<f64>> {
    if structure == Structure::Unitary {
        return Ok(vec![1.0; indices.len()]);
    }
    let ([mut x, mut y], _claim) = run.blocks(1)?;
    let norm = |&i: &usize| {
        x[i] = T::one();
        run.multiply(Direction::Forward, &[x.as_slice()], &mut [y.as_mut_slice()])?;
        x[i] = T::zero();
        Ok(small::norm(&y))
    };
    indices.iter().map(norm).collect()
}

/// Whether a defect of this `norm` has `lines` as noise has them, on columns of A of these `sizes`.
fn looks_like_noise(structure: Structure, norm: f64, lines: &[Line], sizes: &[f64]) -> bool {
    let (count, largest) = (lines.len() as f64, sizes.iter().copied().fold(0.0, f64::max));
    let is_noisy = |&(line, &size): &(&Line, &f64)| {
        norm <= LOUDEST * size && EVEN * line.norm >= norm * (size / largest)
    };
    let is_spread = lines.iter().zip(sizes).filter(is_noisy).count() as f64 >= 0.75 * count;

    let mean = |of: &dyn Fn(&Line) -> f64| lines.iter().map(of).sum::<f64>() / count;
    let (energy, bias) =
        (mean(&|line| (line.norm / norm).powi(2)), mean(&|line| line.diagonal / norm));
    let on_diagonal = mean(&|line| (line.diagonal / norm).powi(2));
    // A trace of four standard errors, and of a fair share of the whole, is no chance.
    let has_one_sign =
        bias * bias > (16.0 * (on_diagonal - bias * bias) / count).max(energy / 16.0);
    is_spread
        && match structure {
            Structure::Unitary => !has_one_sign || norm <= REPEATED_ROUNDING,
            _ => !has_one_sign && on_diagonal <= 0.875 * energy,
        }
}
