//! A matrix polynomial in the units that suit it, and its values at points.

use nalgebra::DMatrix;
use num_complex::Complex64 as C64;

use super::scaling::Scaling;
use super::term::{Both, Term, gather};
use crate::error::{Error, Result};
use crate::kernel::eigen::add_multiple;
use crate::kernel::memory::{Claim, bytes};
use crate::kernel::{small, tall};
use crate::operator::Direction;
use crate::roots::approximation::modulus;
use crate::run::{Run, Wide};

/// `Σ zᵖ Aₚ`, where the first power is 0 and no term is zero.
pub(super) struct Polynomial {
    pub(super) terms: Vec<Term>,
    pub(super) scaling: Scaling,
    /// The power of z that divided all given terms.
    pub(super) lowest: usize,
    pub(super) is_real: bool,
    /// The ε of each given coefficient's type, from the power 0 on.
    pub(super) epsilons: Vec<f64>,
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
            epsilons: given[lowest..].iter().map(|it| it.0.epsilon).collect(),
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
