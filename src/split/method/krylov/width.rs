//! How many vectors go through the operator together.
//!
//! Wider blocks need fewer passes over the matrix and the basis, but each start vector costs one
//! more column in the basis, and two more products.

use super::probe::LEAST_WIDTH;
use crate::run::Run;
use crate::scalar::Scalar;

/// The width at which the kernels run at their peak. Wider blocks only add work.
pub(super) const fn widest<T: Scalar>() -> usize {
    24 / T::PARTS
}

/// The width of the blocks for a basis of this `size`, which it follows.
pub(super) fn width_for<T: Scalar>(run: &Run<'_, T>, size: usize) -> usize {
    run.options.block_width.unwrap_or((size / 16 * 4).clamp(LEAST_WIDTH, widest::<T>()))
}
