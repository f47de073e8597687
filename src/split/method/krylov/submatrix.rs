//! A principal submatrix of an operator, through products with the whole.

use std::cell::RefCell;

use super::width::widest;
use crate::error::Result;
use crate::kernel::tall;
use crate::operator::{LinearOperator, products};
use crate::run::basis::Basis;
use crate::run::{Multiplier, Run};
use crate::scalar::Scalar;

pub(super) struct Submatrix<'a, T: Scalar> {
    whole: Multiplier<'a, T>,
    rows: Vec<usize>,
    /// Columns that go through the whole operator together, and share each pass over its entries.
    width: usize,
    /// Full-length columns in pairs of an input and an output, and how many of the inputs are
    /// zero on the other rows.
    work: RefCell<(Basis<'a, T>, usize)>,
}

impl<'a, T: Scalar> Submatrix<'a, T> {
    /// It works in the spare columns of `work`, and leaves the search room for as many again.
    pub(super) fn new(run: &Run<'a, T>, rows: Vec<usize>, mut work: Basis<'a, T>) -> Result<Self> {
        work.truncate(0);
        let mut width = widest::<T>().min(rows.len()).max(1);
        while width > 1 && !work.has_room(4 * width) {
            width /= 2;
        }
        work.spare(2 * width)?;
        Ok(Self { whole: run.multiplier.clone(), rows, width, work: RefCell::new((work, 0)) })
    }
}

impl<T: Scalar> LinearOperator for Submatrix<'_, T> {
    type Scalar = T;

    fn dim(&self) -> usize {
        self.rows.len()
    }

    products!(|this, direction, x, y| {
        let (work, cleared) = &mut *this.work.try_borrow_mut()?;
        for (x, y) in x.chunks(this.width).zip(y.chunks_mut(this.width)) {
            let mut spare = work.spare(2 * x.len())?.1.into_iter();
            let pairs = std::iter::from_fn(|| spare.next().zip(spare.next()));
            let (mut input, mut output): (Vec<_>, Vec<_>) = pairs.unzip();
            tall::zero(&mut input[x.len().min(*cleared)..]);
            *cleared = x.len().max(*cleared);
            for (long, short) in input.iter_mut().zip(x) {
                this.rows.iter().zip(*short).for_each(|(&i, &entry)| long[i] = entry);
            }
            this.whole.apply(direction, &tall::shared(&input), &mut output)?;
            for (short, long) in y.iter_mut().zip(output) {
                short.iter_mut().zip(&this.rows).for_each(|(entry, &i)| *entry = long[i]);
            }
        }
        Ok(())
    });
}
