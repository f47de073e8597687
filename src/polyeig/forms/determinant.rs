//! The iteration on `det P(z)`, which inverts no coefficient, and stops only at a small backward error.

use num_complex::Complex64 as C64;

use super::Outcome;
use crate::eigen::forms::polynomial::determinant::Determinant;
use crate::error::Result;
use crate::kernel::eigen::columns::Column;
use crate::kernel::eigen::threads;
use crate::kernel::memory::bytes;
use crate::polyeig::polynomial::Polynomial;
use crate::roots::approximation::modulus;
use crate::roots::{self, Approximation, PER_ROOT, Watch};

/// Matrices that a thread holds: the value and the slope in each SIMD lane, and those of one point.
const WORKING: usize = 20;

pub(super) fn memory(p: &Polynomial) -> usize {
    let copies = 2 * p.terms.len() + WORKING * threads();
    bytes::<C64>(p.order(), p.order())
        .saturating_mul(copies)
        .saturating_add(p.order() * p.degree() * PER_ROOT)
}

pub(super) fn solve(
    p: &Polynomial,
    finite: usize,
    starts: Option<Vec<Approximation>>,
    watch: Watch<'_>,
) -> Result<Outcome> {
    let (m, mut zeros) = (p.order(), 0);
    // A power of z that divides a column stands for exact zeros.
    let column = |j: usize| {
        let mut column = Column::default();
        for term in &p.terms {
            if let Some(entries) = term.entries.outer_view(j).filter(|entries| entries.nnz() > 0) {
                column.powers.push(term.power);
                column
                    .coefficients
                    .extend((0..m).map(|i| entries.get(i).copied().unwrap_or_default()));
            }
        }
        let lowest = column.powers[0];
        column.powers.iter_mut().for_each(|power| *power -= lowest);
        zeros += lowest;
        column
    };
    let mut determinant = Determinant::new((0..m).map(column).collect());
    let (zeros, is_refining) = (zeros.min(finite), starts.is_some());
    let mut values = starts.unwrap_or_else(|| determinant.starts());
    values.sort_by(|a, b| modulus(a.value).total_cmp(&modulus(b.value)));
    values.drain(..if is_refining { zeros } else { 0 });
    values.truncate(finite - zeros);
    roots::find(&mut determinant, &mut values, watch)?;
    values.extend(vec![Approximation::converged(C64::ZERO, 0.0, 0.0); zeros]);
    Ok(Outcome::Values(values))
}
