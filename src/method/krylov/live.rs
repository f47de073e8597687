//! The rows on which `K = (A ∓ A*)/2` is not zero, when they are few.
//!
//! A boundary term leaves every product with K zero on most rows, and the first random block shows
//! which. The search then runs on the principal submatrix of the others, with short vectors.

use std::cell::RefCell;

use nalgebra::DMatrix;

use super::probe;
use crate::basis::Gram;
use crate::error::Result;
use crate::kernel::memory::Claim;
use crate::kernel::tall::{self, Change};
use crate::operator::{LinearOperator, products};
use crate::pattern::samples;
use crate::run::{Multiplier, Run};
use crate::scalar::Scalar;
use crate::structure::{Method, Structure};

/// Short vectors pay for the copying and the extra probe if at most one row in this many lives,
const FEW: usize = 8;
/// and if the order is at least this.
const LEAST_ORDER: usize = 1024;
/// An entry of a product within this many roundings of a typical one is taken for zero.
const ROUNDINGS: f64 = 16.0;
/// Columns that go through A together. They share each pass over its entries.
const WIDTH: usize = 12;

/// The rows in which the block `forward + sign · adjoint` is more than rounding, if they are few.
pub(super) fn live_rows<T: Scalar>(
    run: &Run<'_, T>,
    (forward, adjoint): (&[&[T]], &[&[T]]),
    sign: f64,
) -> Option<Vec<usize>> {
    let n = run.rows.global;
    if n < LEAST_ORDER || run.rows.is_divided() || run.options.block_width.is_some() {
        return None;
    }
    let typical = samples(n).map(|i| forward[0][i].magnitude()).fold(0.0, f64::max);
    let is_live = |&i: &usize| {
        let mut entries =
            forward.iter().zip(adjoint).map(|(x, y)| (x[i] + y[i].times(sign)).parts());
        entries.any(|(re, im)| re.abs() + im.abs() > ROUNDINGS * T::EPSILON * typical)
    };
    if FEW * samples(n).filter(is_live).count() > 2 * samples(n).count() {
        return None;
    }
    let rows: Vec<usize> = (0..n).filter(is_live).take(n / FEW + 1).collect();
    (1..=n / FEW).contains(&rows.len()).then_some(rows)
}

/// A bound on the norm of what the principal submatrix on `rows` leaves out of K, if that is within
/// half of the tolerance. It fails with at most this `probability`.
///
/// With Q the projection on the other rows, that norm is at most `√2 ‖QK‖`. This is the power method
/// on QK and its adjoint in turn, bounded as a probe is.
pub(super) fn bound_outside<T: Scalar>(
    run: &mut Run<'_, T>,
    structure: Structure,
    rows: &[usize],
    probability: f64,
) -> Result<Option<f64>> {
    let (mut blocks, _claim) = run.blocks::<3>(probe::LEAST_WIDTH)?;
    let [x, y, adjoint] = &mut blocks.each_mut().map(tall::columns_mut);
    run.random.fill(x);
    let log_delta = probe::log_delta(T::PARTS * x.len(), run.random.side, probability);
    let mut log_norm = 0.0;
    for step in 1..=probe::MOST_STEPS {
        run.observe(structure, Method::Krylov, 0)?;
        run.multiply_each_way(&tall::shared(x), [y, adjoint])?;
        for column in y.iter_mut().chain(adjoint.iter_mut()).filter(|_| step % 2 == 1) {
            rows.iter().for_each(|&i| column[i] = T::zero());
        }
        let (beta, others) = (0.5 * structure.adjoint_sign(), &tall::shared(adjoint));
        let gram = Gram::measure(&run.rows, &[], y, Change::Blend { alpha: 0.5, beta, x: others })?;
        log_norm += gram.norm().ln();
        let bound = std::f64::consts::SQRT_2 * ((log_norm - log_delta) / step as f64).exp();
        if bound <= run.tolerance(structure) / 2.0 {
            return Ok(Some(bound));
        }
        if step > 1 && gram.norm() > run.tolerance(structure) / 4.0 {
            break;
        }
        tall::zip(x, &tall::shared(y), |_, y| y.times(gram.unit / gram.norm()));
    }
    Ok(None)
}

/// A principal submatrix of an operator, through products with the whole.
pub(super) struct Submatrix<'a, T: Scalar> {
    whole: Multiplier<'a, T>,
    pub(super) rows: Vec<usize>,
    /// Full-length blocks for the input, which stays zero on the other rows, and for the output.
    blocks: RefCell<[DMatrix<T>; 2]>,
    _claim: Claim,
}

impl<'a, T: Scalar> Submatrix<'a, T> {
    pub(super) fn new(run: &Run<'a, T>, rows: Vec<usize>) -> Result<Self> {
        let (blocks, _claim) = run.blocks(WIDTH)?;
        Ok(Self { whole: run.multiplier.clone(), rows, blocks: RefCell::new(blocks), _claim })
    }
}

impl<T: Scalar> LinearOperator for Submatrix<'_, T> {
    type Scalar = T;

    fn dim(&self) -> usize {
        self.rows.len()
    }

    products!(|this, direction, x, y| {
        let mut blocks = this.blocks.try_borrow_mut()?;
        let [input, output] = &mut blocks.each_mut().map(tall::columns_mut);
        for (x, y) in x.chunks(WIDTH).zip(y.chunks_mut(WIDTH)) {
            for (long, short) in input.iter_mut().zip(x) {
                this.rows.iter().zip(*short).for_each(|(&i, &entry)| long[i] = entry);
            }
            this.whole.apply(
                direction,
                &tall::shared(&input[..x.len()]),
                &mut output[..x.len()],
            )?;
            for (short, long) in y.iter_mut().zip(output.iter()) {
                short.iter_mut().zip(&this.rows).for_each(|(entry, &i)| *entry = long[i]);
            }
        }
        Ok(())
    });
}
