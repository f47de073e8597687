//! One coefficient of a matrix polynomial.

use nalgebra::DMatrix;
use num_complex::Complex64 as C64;
use sprs::{CsMat, TriMat};

use super::scaling::Scaling;
use crate::error::{Error, Result};
use crate::kernel::memory::{self, Claim, bytes};
use crate::kernel::small;
use crate::operator::{Direction, FactorView, form};
use crate::run::{Run, Wide, power_method};
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;

/// A coefficient with more than one entry in this many is multiplied in dense storage.
const SPARSE: usize = 8;

/// One measure in the balanced coefficients, and one in those that were given.
pub(super) type Both = [f64; 2];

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
    pub(super) fn new(power: usize, entries: CsMat<C64>, scaling: &Scaling) -> Result<Self> {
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
pub(super) fn gather(
    (a, sign): &(Wide<'_>, f64),
    claim: &mut Claim,
    run: &mut Run<'_, C64>,
) -> Result<CsMat<C64>> {
    run.observe_values(0)?;
    let (m, mut count) = (a.order, 0);
    run.spend(if a.entries.is_some() { 0 } else { m })?;
    let formed = match (&a.entries, a.is_complex) {
        (Some(_), _) => DMatrix::zeros(0, 0),
        (None, true) => form::dense(&a.over::<C64>())?,
        (None, false) => small::recast(form::dense(&a.over::<f64>())?),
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
