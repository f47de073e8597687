//! A matrix polynomial in the units that suit it, and its values at points.

use nalgebra::DMatrix;
use num_complex::Complex64 as C64;
use sprs::{CsMat, TriMat};

use super::scaling::Scaling;
use crate::error::{Error, Result};
use crate::kernel::eigen::add_multiple;
use crate::kernel::memory::{self, Claim, bytes};
use crate::kernel::{small, tall};
use crate::operator::{Direction, FactorView, stored};
use crate::roots::approximation::modulus;
use crate::run::{Run, Wide, power_method};
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;

/// A coefficient with more than one entry in this many is multiplied in dense storage.
const SPARSE: usize = 8;

/// One measure in the balanced coefficients, and one in those that were given.
pub(super) type Both = [f64; 2];

/// `Σ zᵖ Aₚ`, where the first power is 0 and no term is zero.
pub(super) struct Polynomial {
    pub(super) terms: Vec<Term>,
    pub(super) scaling: Scaling,
    /// The power of z that divided all given terms.
    pub(super) lowest: usize,
    pub(super) is_real: bool,
    /// The ε of the roughest type among the coefficients.
    pub(super) epsilon: f64,
}

pub(super) struct Term {
    pub(super) power: usize,
    /// Balanced, by columns, and with no stored zeros.
    pub(super) entries: CsMat<C64>,
    /// A copy for products, if there are many entries.
    dense: Option<DMatrix<C64>>,
    /// Lower bounds on its 2-norms.
    pub(super) norms: Both,
}

impl Term {
    fn new(power: usize, entries: CsMat<C64>, scaling: &Scaling) -> Result<Self> {
        const STEPS: usize = 8;
        let (m, mut term) = (entries.rows(), Self { power, entries, dense: None, norms: [0.0; 2] });
        term.dense =
            (term.entries.nnz() * SPARSE >= m * m).then(|| term.times(C64::ONE)).transpose()?;
        let norm = |is_given: bool| {
            power_method(m, STEPS, 0, |direction, x, y| {
                let (mut x, is_adjoint) = (x.to_vec(), direction == Direction::Adjoint);
                let sides =
                    if is_adjoint { [0, 1] } else { [1, 0] }.map(|side| &scaling.sides[side]);
                let unscale = |x: &mut [C64], side: &[f64]| {
                    x.iter_mut().zip(side).filter(|_| is_given).for_each(|(x, scale)| *x /= scale);
                };
                unscale(&mut x, sides[0]);
                term.view().apply(direction, &[&x], &mut [y]);
                unscale(y, sides[1]);
            })
        };
        term.norms = [false, true].map(norm);
        Ok(term)
    }

    pub(super) fn view(&self) -> FactorView<'_, C64> {
        self.dense.as_ref().map_or((&self.entries).into(), FactorView::from)
    }

    pub(super) fn get(&self, i: usize, j: usize) -> C64 {
        self.entries.get(i, j).copied().unwrap_or_default()
    }

    /// Adds a multiple of it to the first rows of `sum`, from this `column` on.
    pub(super) fn add_to<W: Scalar>(&self, sum: &mut DMatrix<W>, column: usize, factor: C64) {
        self.entries
            .iter()
            .for_each(|(entry, (i, j))| sum[(i, column + j)] += (entry * factor).cast::<W>());
    }

    /// A multiple of it, as a dense matrix.
    pub(super) fn times<W: Scalar>(&self, factor: C64) -> Result<DMatrix<W>> {
        let mut product = memory::zero_matrix(self.entries.rows(), self.entries.rows())?;
        self.add_to(&mut product, 0, factor);
        Ok(product)
    }
}

/// The entries of a coefficient, from its storage or its products with the unit vectors.
fn gather(
    (a, sign): &(Wide<'_>, f64),
    claim: &mut Claim,
    run: &mut Run<'_, C64>,
) -> Result<CsMat<C64>> {
    run.observe_values(0)?;
    let (m, mut count) = (a.order, 0);
    let formed = match a.entries {
        Some(_) => DMatrix::zeros(0, 0),
        None => run
            .spend(m)
            .and_then(|()| stored::fill(&a.over::<C64>(), memory::zero_matrix(m, m)?))?,
    };
    if !formed.iter().all(|entry| entry.is_finite()) {
        return Err(Error::NonFiniteProduct);
    }
    let visit = |each: &mut dyn FnMut(usize, usize, C64)| match &a.entries {
        Some(entries) => entries(each),
        None => formed.iter().enumerate().for_each(|(at, &entry)| each(at % m, at / m, entry)),
    };
    visit(&mut |_, _, entry| count += usize::from(entry != C64::ZERO));
    // The entries, and either their triplets or a dense copy.
    let copy = if count * SPARSE >= m * m { m * m } else { 0 };
    claim.resize(
        claim.bytes().saturating_add(bytes::<C64>(copy.max(2 * count) + 2 * count + m, 1)),
    )?;
    let mut triplets = TriMat::with_capacity((m, m), count);
    visit(&mut |i, j, entry| {
        if entry != C64::ZERO {
            triplets.add_triplet(i, j, entry * sign);
        }
    });
    let entries: CsMat<C64> = triplets.to_csc();
    let fault = entries.iter().find(|entry| !entry.0.is_finite()).map(|entry| entry.1);
    fault.map_or(Ok(entries), |(row, column)| Err(Error::NonFiniteEntry { row, column }))
}

impl Polynomial {
    /// For an order of at least 1.
    pub(super) fn new(given: &[(Wide<'_>, f64)], run: &mut Run<'_, C64>) -> Result<(Self, Claim)> {
        let m = given[0].0.order;
        // Every form needs a few dense matrices, so a large order is refused at once.
        let (mut claim, mut terms) =
            (run.budget.reserve(bytes::<C64>(m, m).saturating_mul(2))?, Vec::new());
        for (power, coefficient) in given.iter().enumerate() {
            let entries = gather(coefficient, &mut claim, run)?;
            terms.extend((entries.nnz() > 0).then_some((power, entries)));
        }
        let lowest = terms.first().ok_or(Error::SingularEverywhere)?.0;
        terms.iter_mut().for_each(|term| term.0 -= lowest);
        let scaling = Scaling::apply(&mut terms)?;
        let polynomial = Self {
            is_real: terms.iter().flat_map(|term| term.1.data()).all(|entry| entry.im == 0.0),
            terms: terms
                .into_iter()
                .map(|(power, entries)| Term::new(power, entries, &scaling))
                .collect::<Result<_>>()?,
            scaling,
            lowest,
            epsilon: given.iter().map(|it| it.0.epsilon).fold(0.0, f64::max),
        };
        Ok((polynomial, claim))
    }

    pub(super) fn order(&self) -> usize {
        self.terms[0].entries.rows()
    }

    pub(super) fn leading(&self) -> &Term {
        &self.terms[self.terms.len() - 1]
    }

    pub(super) fn degree(&self) -> usize {
        self.leading().power
    }

    /// Whether a value is worked on. In a real polynomial one under the axis is left to its conjugate.
    pub(super) fn is_own(&self, z: C64) -> bool {
        !self.is_real || z.im >= 0.0
    }

    pub(super) fn is_paired(&self, z: C64) -> bool {
        self.is_real && z.im != 0.0
    }

    /// What multiplies each term in P(z) and in its slope.
    ///
    /// Outside the unit circle P is divided by `|z|ᵈ`, so that nothing grows, and the slope is that of
    /// `P/zᵈ` in the same phase. Everything in this module that says P(z) means that.
    fn weights(&self, z: C64) -> impl Iterator<Item = [C64; 2]> {
        let (radius, degree) = (modulus(z), self.degree() as f64);
        let (phase, top) = if radius > 1.0 { (z / radius, degree) } else { (z, 0.0) };
        self.terms.iter().map(move |term| {
            let (power, size) = (term.power as f64, radius.max(1.0).powf(term.power as f64 - top));
            let weight = phase.powu(term.power as u32) * size;
            match radius > 0.0 {
                true => [weight, weight.fdiv(z) * (power - top)],
                false => [weight, f64::from(term.power == 1).into()],
            }
        })
    }

    /// `Σ |z|ᵖ ‖Aₚ‖`, against which a backward error is measured.
    pub(super) fn size(&self, z: C64) -> Both {
        let add = |sum: Both, (term, [weight, _]): (&Term, [C64; 2])| {
            [0, 1].map(|which| sum[which] + modulus(weight) * term.norms[which])
        };
        self.terms.iter().zip(self.weights(z)).fold([0.0; 2], add)
    }

    /// P(z), over a power of two near its size, and that power.
    pub(super) fn at(&self, z: C64) -> (DMatrix<C64>, f64) {
        let (m, unit) = (self.order(), small::power_of_two::<f64>(self.size(z)[0]));
        let mut sum = DMatrix::zeros(m, m);
        for (term, [weight, _]) in self.terms.iter().zip(self.weights(z)) {
            term.add_to(&mut sum, 0, weight / unit);
        }
        (sum, unit)
    }

    /// `P(z)x` and the slope times x, for each point and its vector.
    pub(super) fn apply(&self, points: &[C64], x: &[&[C64]]) -> [DMatrix<C64>; 2] {
        let mut blocks = [(); 3].map(|()| DMatrix::zeros(self.order(), points.len()));
        let [mut values, mut slopes, mut images] = blocks.each_mut().map(tall::columns_mut);
        let mut weights: Vec<_> = points.iter().map(|&z| self.weights(z)).collect();
        for term in &self.terms {
            term.view().apply(Direction::Forward, x, &mut images);
            for (j, [weight, slope]) in weights.iter_mut().flat_map(Iterator::next).enumerate() {
                add_multiple(values[j], weight, images[j]);
                add_multiple(slopes[j], slope, images[j]);
            }
        }
        let [values, slopes, _] = blocks;
        [values, slopes]
    }
}
