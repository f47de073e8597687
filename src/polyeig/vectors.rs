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
use crate::roots::approximation::{OBLIQUE, modulus, sort_key};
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
    pairs: &mut Vec<Pair>,
    run: &Run<'_, C64>,
) -> Result<()> {
    // Conjugates within their errors of each other may be two copies of a real value.
    let near_axis = pairs.iter_mut().filter(|it| it.is_paired && it.z.im <= it.error);
    let parted: Vec<Pair> = near_axis.map(Pair::part).collect();
    pairs.extend(parted);
    pairs.sort_by(|a, b| sort_key(a.z).total_cmp(&sort_key(b.z)));
    let may_meet = |a: &Pair, b: &Pair| sort_key(b.z - a.z) <= a.error + b.error;
    let mut groups: Vec<_> =
        pairs.chunk_by_mut(may_meet).map(|pairs| Group { pairs, is_apart: vec![true] }).collect();
    // One member of each group at a time, so that the observer is heard within a large one.
    loop {
        groups.retain(|group| group.is_apart.len() < group.pairs.len());
        if groups.is_empty() {
            return Ok(());
        }
        in_batches(&mut groups, run, |groups| {
            groups.iter_mut().map(|it| it.advance(p, inverse)).collect()
        })?;
    }
}

struct Group<'a> {
    pairs: &'a mut [Pair],
    /// For each pair that has had its turn, whether its vector is independent of the earlier ones.
    is_apart: Vec<bool>,
}

impl Group<'_> {
    fn advance(&mut self, p: &Polynomial, inverse: &dyn Inverse) {
        let (before, [own, ..]) = self.pairs.split_at_mut(self.is_apart.len()) else { return };
        let is_near = |it: &Pair| modulus(it.z - own.z) <= it.error + own.error;
        let near = before.iter().zip(&self.is_apart).filter(|it| *it.1 && is_near(it.0));
        let earlier: Vec<&[C64]> = near.map(|it| &it.0.right[..]).collect();
        let is_apart = earlier.is_empty()
            || another(p, inverse, own, &earlier).map(|found| *own = found).is_some();
        self.is_apart.push(is_apart);
    }
}

/// The same value with a vector that is orthogonal to the `earlier` ones.
fn another(p: &Polynomial, inverse: &dyn Inverse, own: &Pair, earlier: &[&[C64]]) -> Option<Pair> {
    let mut trial = [own.clone()];
    random::fill(&mut [&mut trial[0].right], earlier.len() as u64, 0, 0, 1.0);
    trial[0].right.iter_mut().for_each(|entry| entry.im = 0.0);
    // From there no null vector is favoured.
    let aside = [own.z + OBLIQUE * own.error];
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
