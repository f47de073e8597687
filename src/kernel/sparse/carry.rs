//! Keeps the sums of a scatter short, whichever rows they fall on.
//!
//! A running sum of m terms can err by m roundings. So each row counts its terms, and every so often
//! its sum is set aside and starts again from zero. The parts are added with compensation.

use super::{LONG, TILE};
use crate::kernel::panel::Sums;
use crate::scalar::Scalar;

/// For one tile of columns on one band of rows.
pub(super) struct Carry<T> {
    /// For each row, a counter that wraps after [`LONG`] terms.
    pub(super) terms: Vec<u8>,
    pub(super) parts: Vec<(usize, [T; TILE])>,
}

/// What each term adds to its row's counter.
pub(super) const TICK: u8 = (256 / LONG) as u8;

impl<T: Scalar> Carry<T> {
    pub(super) fn new(rows: usize) -> Self {
        Self { terms: vec![0; rows], parts: Vec::new() }
    }

    /// Counts one term in each of these rows.
    #[inline(always)]
    pub(super) fn count(&mut self, rows: std::ops::Range<usize>, y: &mut [&mut [T]]) {
        let tick = |least: u8, terms: &mut u8| {
            *terms = terms.wrapping_add(TICK);
            least.min(*terms)
        };
        if self.terms[rows.clone()].iter_mut().fold(u8::MAX, tick) == 0 {
            for row in rows.filter(|&row| self.terms[row] == 0) {
                let mut part = [T::default(); TILE];
                part.iter_mut()
                    .zip(y.iter_mut())
                    .for_each(|(part, y)| *part = std::mem::take(&mut y[row]));
                self.parts.push((row, part));
            }
        }
    }

    /// Adds the parts back to the columns of their tile.
    pub(super) fn settle(mut self, y: &mut [&mut [T]]) {
        self.parts.sort_by_key(|part| part.0);
        for parts in self.parts.chunk_by(|a, b| a.0 == b.0) {
            let mut sums = Sums::new(T::PARTS * TILE);
            for (_, part) in parts {
                let terms = bytemuck::cast_slice_mut::<f64, T::Wide>(&mut sums.terms);
                terms.iter_mut().zip(part).for_each(|(term, x)| *term = x.cast());
                sums.add_terms();
            }
            y.iter_mut().zip(sums.finish::<T>()).for_each(|(y, sum)| y[parts[0].0] += sum);
        }
    }
}
