//! Holds a form's values to their backward errors in the coefficients, and gives them true errors.

use num_complex::Complex64 as C64;

use super::inverse::Inverse;
use super::pairs::{self, Pair, ROUNDING, in_batches};
use super::polynomial::Polynomial;
use crate::eigen::forms::pseudospectrum;
use crate::error::Result;
use crate::kernel::small;
use crate::operator::Direction;
use crate::roots::Approximation;
use crate::roots::approximation::modulus;
use crate::run::Run;

/// Near a point, the inverse is taken to be as rough as at the values this many times as far as the nearest.
const NEIGHBOURHOOD: f64 = 4.0;
/// A relative error above this leaves less than about half of the digits.
const VAGUE: f64 = 1e-9;

pub(super) enum Verdict {
    Accepted(Vec<Pair>),
    /// All values, of which those that fall short have become guesses.
    Rough(Vec<Approximation>),
}

/// From the values of a `nearby` polynomial, the pairs that stand for the `finite` ones of P.
pub(super) fn judge(
    p: &Polynomial,
    mut nearby: Vec<C64>,
    inverse: &dyn Inverse,
    finite: usize,
    run: &Run<'_, C64>,
) -> Result<Verdict> {
    nearby.iter_mut().filter(|z| !z.is_finite()).for_each(|z| *z = f64::EPSILON.powi(-2).into());
    nearby.sort_by(|a, b| modulus(*a).total_cmp(&modulus(*b)));
    let (mut points, mut left) = (Vec::new(), finite);
    for &z in nearby.iter().filter(|&&z| p.is_own(z)) {
        let z = if left == 1 && p.is_paired(z) { modulus(z).into() } else { z };
        points.extend((left > 0).then_some(z));
        left = left.saturating_sub(1 + usize::from(p.is_paired(z)));
    }
    let found = in_batches(&mut points, run, |points| {
        let mut pairs = Pair::at(p, inverse, points);
        let levels: Vec<f64> = pairs.iter().map(|pair| pair.backward[0] + ROUNDING).collect();
        pairs::refine(p, inverse, &mut pairs);
        pairs.into_iter().zip(levels).collect()
    })?;
    let (mut pairs, levels): (Vec<Pair>, Vec<f64>) = found.into_iter().unzip();

    // Each value with the number of its pair.
    let mirrored = (0..points.len()).filter(|&i| pairs[i].is_paired);
    let numbers: Vec<usize> = (0..points.len()).chain(mirrored).collect();
    let mut values: Vec<Approximation> =
        numbers.iter().map(|&i| pairs[i].approximation()).collect();
    values[points.len()..].iter_mut().for_each(|it| it.value = it.value.conj());
    let level = |z: C64| {
        let z = if p.is_own(z) { z } else { z.conj() };
        let distances = points.iter().map(|other| (z - other).l1_norm());
        let reach = NEIGHBOURHOOD * distances.clone().fold(f64::INFINITY, f64::min);
        distances.zip(&levels).filter(|it| it.0 <= reach).map(|it| *it.1).fold(ROUNDING, f64::max)
    };
    let clearances = |points: &[C64]| {
        let mut x = pseudospectrum::right_sides(p.order(), points.len());
        inverse.solve(Direction::Forward, points, &mut x);
        let clearance = |(&z, x)| (small::norm(&x) * p.size(z)[0] * level(z)).recip().max(0.0);
        points.iter().zip(x.column_iter()).map(clearance).collect()
    };
    pseudospectrum::cover(&mut values, &nearby, &clearances, &|| run.observe_values(finite))?;
    let first_order: Vec<f64> =
        pairs.iter_mut().map(|pair| std::mem::take(&mut pair.error)).collect();
    numbers.iter().zip(&values).for_each(|(&i, it)| pairs[i].error = pairs[i].error.max(it.error));
    // A step across the axis would part a pair.
    let has_crossed = |i: usize| pairs[i].is_paired && pairs[i].z.im <= 0.0;
    let is_rough =
        |i: usize| !pairs[i].is_accepted(p) || pairs[i].error == f64::MAX || has_crossed(i);
    let is_vague = |i: usize| pairs[i].error > first_order[i].max(VAGUE * modulus(pairs[i].z));
    // A wide disc may be the fault of a rough value or a rough inverse, and not of the problem.
    let is_suspect =
        (0..pairs.len()).any(|i| is_rough(i) || (is_vague(i) && level(pairs[i].z) > VAGUE));
    if !is_suspect {
        pairs.iter_mut().for_each(|pair| pair.round_to_zero(p));
        return Ok(Verdict::Accepted(pairs));
    }
    for (at, (value, &i)) in values.iter_mut().zip(&numbers).enumerate() {
        value.error = pairs[i].error;
        if is_rough(i) || is_vague(i) {
            // Guesses that are equal or symmetric would stay so.
            let reach = value.error.min(1e-3 * modulus(value.value)).max(f64::EPSILON.powi(2));
            *value = Approximation::guess(value.value + C64::from_polar(reach, 1.0 + at as f64));
        }
    }
    Ok(Verdict::Rough(values))
}
