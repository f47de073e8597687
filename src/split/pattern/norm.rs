//! Bounds on the 2-norm from a pass or two over the entries.

use super::csr::Csr;
use crate::error::{Error, Result};
use crate::kernel::small::power_of_two;
use crate::kernel::{jobs, memory::zeroed};
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;

/// Bounds this close together give the norm within a factor of 2, with room to spare.
const CLOSE: f64 = 3.0;

/// `lower ≤ ‖A‖₂ ≤ ‖|A|‖₂ ≤ upper`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NormBounds {
    pub(crate) lower: f64,
    pub(crate) upper: f64,
}

impl NormBounds {
    /// Fails on an entry that is not finite, and gives `None` where sums of entries could overflow.
    pub(crate) fn of<T: Scalar>(a: &Csr<T>) -> Result<Option<Self>> {
        let mut unit = 1.0;
        let mut bounds = by_rows(a, unit);
        if !(1e-100..1e100).contains(&bounds.upper) {
            if let Some((i, j, _)) = a.entries().find(|(.., x)| !x.is_finite()) {
                return Err(Error::NonFiniteEntry { row: i as usize, column: j as usize });
            }
            unit = power_of_two::<f64>(a.values.iter().map(|x| x.magnitude()).fold(0.0, f64::max));
            bounds = by_rows(a, unit);
        }
        if bounds.estimate().is_none() {
            let other = by_columns(a, unit)?;
            bounds.lower = bounds.lower.max(other.lower);
            bounds.upper = bounds.upper.min(other.upper);
        }
        let largest = if T::IS_DOUBLE { f64::MAX } else { f32::MAX.into() };
        let (lower, upper) = (bounds.lower * unit, bounds.upper * unit);
        Ok((upper <= largest / 4.0).then_some(Self { lower, upper }))
    }

    /// The norm within a factor of √3, if the bounds are close enough to give it.
    pub(crate) fn estimate(self) -> Option<f64> {
        (self.upper <= CLOSE * self.lower).then(|| self.lower.max(self.upper / CLOSE.sqrt()))
    }
}

/// `|x · factor|²`, in double precision.
#[inline]
fn scaled_square<T: Scalar>(x: T, factor: f64) -> f64 {
    x.cast::<T::Wide>().times(factor).squared()
}

/// `Σ |x · factor|²`, in independent lanes.
#[inline]
pub(crate) fn sum_of_squares<T: Scalar>(values: &[T], factor: f64) -> f64 {
    let (groups, tail) = values.as_chunks::<4>();
    let mut lanes = [0.0; 4];
    for group in groups {
        (0..4).for_each(|k| lanes[k] += scaled_square(group[k], factor));
    }
    tail.iter().fold(lanes.iter().sum(), |sum, &x| sum + scaled_square(x, factor))
}

/// The longest row and the Frobenius norm of `A / unit`.
fn by_rows<T: Scalar>(a: &Csr<T>, unit: f64) -> NormBounds {
    let join = |(most, sum): (f64, f64), (x, y): (f64, f64)| (most.max(x), sum + y);
    let parts = jobs::map(a.jobs(), |rows| {
        let squares = rows.map(|i| sum_of_squares(&a.values[a.span(i)], unit.recip()));
        squares.map(|square| (square, square)).fold((0.0, 0.0), join)
    });
    let (most, sum) = parts.into_iter().fold((0.0, 0.0), join);
    NormBounds { lower: most.sqrt(), upper: sum.sqrt() }
}

/// The longest column and `√(‖·‖₁ ‖·‖∞)` of `A / unit`.
fn by_columns<T: Scalar>(a: &Csr<T>, unit: f64) -> Result<NormBounds> {
    let mut columns = zeroed::<[f64; 2]>(a.rows())?;
    let mut by_row = 0.0_f64;
    for i in 0..a.rows() {
        let mut sum = 0.0;
        for (j, x) in a.row(i) {
            let square = scaled_square(x, unit.recip());
            let (column, modulus) = (&mut columns[j as usize], square.sqrt());
            *column = [column[0] + square, column[1] + modulus];
            sum += modulus;
        }
        by_row = by_row.max(sum);
    }
    let [square, by_column] =
        columns.iter().fold([0.0_f64; 2], |most, x| [most[0].max(x[0]), most[1].max(x[1])]);
    Ok(NormBounds { lower: square.sqrt(), upper: (by_row * by_column).sqrt() })
}

/// The Frobenius norm from above. It is infinite if the squares are out of range.
pub(crate) fn frobenius_norm<T: Scalar>(values: &[T]) -> f64 {
    const SHARE: usize = 1 << 18;
    let parts = jobs::map(values.chunks(SHARE).collect(), |part| sum_of_squares(part, 1.0));
    let norm = parts.into_iter().sum::<f64>().sqrt();
    if norm > 1e-140 {
        norm
    } else if norm >= 0.0 {
        1e-140
    } else {
        f64::INFINITY
    }
}
