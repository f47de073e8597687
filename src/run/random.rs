//! The random vectors of one call.

use crate::kernel::random;
use crate::operator::rows::Rows;
use crate::scalar::Scalar;

/// Vectors that are uniform in a cube and of mean square norm 1, each independent of those before.
#[derive(Clone, Copy)]
pub(crate) struct RandomVectors {
    seed: u64,
    drawn: u64,
    first_row: usize,
    /// The side of the cube.
    pub(crate) side: f64,
}

impl RandomVectors {
    pub(super) fn new<T: Scalar>(seed: u64, rows: &Rows<'_>) -> Self {
        let side = (12.0 / (T::PARTS * rows.global.max(1)) as f64).sqrt();
        Self { seed, drawn: 0, first_row: rows.first, side }
    }

    /// Goes on after the vectors that an `earlier` stream drew.
    pub(super) fn continue_from(&mut self, earlier: &Self) {
        self.drawn = earlier.drawn;
    }

    pub(crate) fn fill<T: Scalar>(&mut self, block: &mut [&mut [T]]) {
        random::fill(block, self.seed, self.drawn, self.first_row, self.side);
        self.drawn += block.len() as u64;
    }
}
