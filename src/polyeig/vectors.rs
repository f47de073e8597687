//! The vectors as a caller gets them: independent at a repeated value, and in the given units.

use nalgebra::DMatrix;
use num_complex::Complex64 as C64;

use super::inverse::Inverse;
use super::pairs::{self, Pair, in_batches};
use super::polynomial::Polynomial;
use crate::eigen::vectors::subspace::project_out;
use crate::error::Result;
use crate::kernel::eigen::standardize;
use crate::kernel::random;
use crate::operator::Direction;
use crate::roots::Approximation;
use crate::roots::approximation::{modulus, sort_key};
use crate::run::Run;

/// The pairs for values that have their errors, by the polynomial's own inverse.
pub(super) fn for_values(
    p: &Polynomial,
    mut values: Vec<Approximation>,
    run: &Run<'_, C64>,
) -> Result<Vec<Pair>> {
    values.retain(|it| p.is_own(it.value));
    let mut pairs = in_batches(&mut values, run, |values| {
        let mut pairs = Pair::at(p, p, &values.iter().map(|it| it.value).collect::<Vec<_>>());
        pairs::refine_vectors(p, p, &mut pairs);
        pairs.iter_mut().zip(values).for_each(|(pair, value)| pair.error = value.error);
        pairs
    })?;
    set_apart(p, p, &mut pairs, run).map(|()| pairs)
}

/// Gives the copies of a value their own vectors, as far as it has them. Each pair's error covers its cluster.
pub(super) fn set_apart(
    p: &Polynomial,
    inverse: &dyn Inverse,
    pairs: &mut [Pair],
    run: &Run<'_, C64>,
) -> Result<()> {
    pairs.sort_by(|a, b| sort_key(a.z).total_cmp(&sort_key(b.z)));
    let may_meet = |a: &Pair, b: &Pair| sort_key(b.z - a.z) <= a.error + b.error;
    let mut groups: Vec<_> = pairs.chunk_by_mut(may_meet).filter(|group| group.len() > 1).collect();
    in_batches(&mut groups, run, |groups| {
        groups.iter_mut().map(|it| within(p, inverse, it)).collect()
    })
    .map(drop)
}

fn within(p: &Polynomial, inverse: &dyn Inverse, group: &mut [Pair]) {
    let mut apart = vec![0];
    for at in 1..group.len() {
        let own = &group[at];
        let near = apart
            .iter()
            .map(|&i| &group[i])
            .filter(|it| modulus(it.z - own.z) <= it.error + own.error);
        let earlier: Vec<&[C64]> = near.map(|it| &it.right[..]).collect();
        let found =
            if earlier.is_empty() { Some(own.clone()) } else { another(p, inverse, own, &earlier) };
        if let Some(found) = found {
            group[at] = found;
            apart.push(at);
        }
    }
}

/// The same value with a vector that is orthogonal to the `earlier` ones.
fn another(p: &Polynomial, inverse: &dyn Inverse, own: &Pair, earlier: &[&[C64]]) -> Option<Pair> {
    let mut trial = [own.clone()];
    random::fill(&mut [&mut trial[0].right], earlier.len() as u64, 0, 0, 1.0);
    trial[0].right.iter_mut().for_each(|entry| entry.im = 0.0);
    // From there no null vector is favoured.
    let aside = [own.z + C64::new(0.6, 0.8) * own.error];
    for direction in
        [Direction::Adjoint, Direction::Forward, Direction::Adjoint, Direction::Forward]
    {
        let mut x = DMatrix::from_column_slice(p.order(), 1, &trial[0].right);
        inverse.solve(direction, &aside, &mut x);
        let others = if direction == Direction::Forward { earlier } else { &[] };
        trial[0].right = project_out(x.data.into(), others)?;
    }
    pairs::measure(p, &mut trial);
    pairs::refine_vectors(p, inverse, &mut trial);
    trial[0].right = project_out(std::mem::take(&mut trial[0].right), earlier)?;
    pairs::measure(p, &mut trial);
    let [mut found] = trial;
    found.error = own.error;
    found.is_accepted(p).then_some(found)
}

/// The unit vector in the given units.
pub(super) fn given(p: &Polynomial, pair: &Pair) -> Vec<C64> {
    let mut x: Vec<C64> =
        pair.right.iter().zip(&p.scaling.sides[1]).map(|(x, scale)| x * scale).collect();
    standardize(&mut x);
    x
}
