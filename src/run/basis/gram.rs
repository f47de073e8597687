//! The inner products of a block, and the Gram–Schmidt step that they determine.

use nalgebra::{ComplexField, DMatrix};

use crate::error::{Error, Result};
use crate::kernel::small::{self, Small};
use crate::kernel::tall::{self, Change};
use crate::operator::rows::Rows;
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;

/// `V*W` and `W*W` for a block W and some orthonormal columns V.
pub(crate) struct Gram<T: Scalar> {
    pub(crate) along: Small<T>,
    own: Small<T>,
    /// The block in memory was divided by this, to keep its squares in range.
    pub(crate) unit: f64,
}

/// A step `W ← (W − V V*W) Z`, after which the old block is `V V*W + W F + dropped columns`.
pub(crate) struct Step<T: Scalar> {
    pub(crate) z: Small<T>,
    pub(crate) f: Small<T>,
    /// The first this many new columns are orthonormal. The rest cancelled too far to tell.
    pub(crate) resolved: usize,
    /// The factor by which rounding errors in the inner products show in the resolved columns.
    pub(crate) growth: f64,
    /// The Frobenius norm of what was dropped.
    pub(crate) dropped: f64,
}

impl<T: Scalar> Gram<T> {
    /// Applies `change` to a block and measures it against `v`, in one pass and one global sum.
    pub(crate) fn measure(
        rows: &Rows<'_>,
        v: &[&[T]],
        block: &mut [&mut [T]],
        change: Change<'_, T>,
    ) -> Result<Self> {
        let take = |block: &mut [&mut [T]], change, unit| {
            let mut sums = tall::sweep(block, change, Some(v));
            rows.sum(sums.as_mut_slice());
            Self {
                along: sums.rows(0, v.len()).into(),
                own: sums.rows_range(v.len()..).into(),
                unit,
            }
        };
        let gram = take(block, change, 1.0);
        let safe = if T::IS_DOUBLE { 1e-150..1e150 } else { 1e-10..1e20 };
        let squares = gram.squares().sum::<f64>();
        if safe.contains(&squares) || gram.width() == 0 {
            return Ok(gram);
        }
        let block = &mut block[..gram.width()];
        let largest = rows.max(tall::largest(&tall::shared(block)));
        if !largest.is_finite() {
            return Err(Error::NonFiniteProduct);
        }
        if largest == 0.0 {
            return Ok(gram);
        }
        let unit = small::power_of_two::<T>(largest);
        tall::scale(block, 1.0 / unit);
        let gram = take(block, Change::Keep, unit);
        if gram.norm().is_finite() { Ok(gram) } else { Err(Error::NonFiniteProduct) }
    }

    pub(crate) fn width(&self) -> usize {
        self.own.ncols()
    }

    fn squares(&self) -> impl Iterator<Item = f64> {
        (0..self.width()).map(|j| self.own[(j, j)].parts().0)
    }

    /// The Frobenius norm of the block.
    pub(crate) fn norm(&self) -> f64 {
        self.unit * self.squares().sum::<f64>().sqrt()
    }

    /// The largest norm of a column.
    pub(crate) fn largest_column(&self) -> f64 {
        self.unit * self.squares().fold(0.0, f64::max).sqrt()
    }

    /// How far rounding can have moved a square that is found by subtraction from `square`.
    fn uncertainty(&self, square: f64) -> f64 {
        (8 + self.width()) as f64 * T::EPSILON * square
    }

    /// A lower bound on the Frobenius norm of the part of the block that is orthogonal to V.
    pub(crate) fn surely_outside(&self) -> f64 {
        let all: f64 = self.squares().sum();
        let inside: f64 = self.along.iter().map(|x| x.squared()).sum();
        self.unit * (all - inside - 16.0 * self.uncertainty(all)).max(0.0).sqrt()
    }

    /// Gram–Schmidt with column pivoting, carried out on the inner products alone.
    ///
    /// Column `j` counts `weights[j]` times its norm, and is dropped if that is surely at most
    /// `floor`. Pivoting ends at a column that has cancelled to the noise in its square: that
    /// column and all lighter ones are only projected, for the next pass to measure.
    pub(crate) fn step(&self, weights: &[f64], floor: f64) -> Step<T> {
        let width = self.width();
        let squares: Vec<f64> = self.squares().collect();
        // H = W*W − (V*W)*(V*W) is the Gram matrix of the projected block.
        let mut h = &self.own - small::plain_product(&self.along.adjoint(), &self.along);
        let (mut z, mut f) = (Small::<T>::identity(width, width), Small::<T>::zeros(width, width));
        let (mut open, mut kept): (Vec<usize>, Vec<usize>) = ((0..width).collect(), Vec::new());
        // How much cancellation has gone into a column, as a square.
        let bulk = |z: &Small<T>, j: usize| {
            z.column(j).iter().zip(&squares).map(|(z, square)| z.squared() * square).sum::<f64>()
        };
        let at_most = |h: &Small<T>, z: &Small<T>, j: usize| {
            (h[(j, j)].parts().0.max(0.0) + self.uncertainty(bulk(z, j))).sqrt()
        };
        let mut growth = 0.0f64;
        loop {
            let sizes = open.iter().map(|&j| weights[j] * at_most(&h, &z, j));
            let Some((at, size)) = sizes.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)) else {
                break;
            };
            let (pivot, square) = (open[at], h[(open[at], open[at])].parts().0);
            if size <= floor || square <= 64.0 * self.uncertainty(bulk(&z, pivot)) {
                break;
            }
            open.remove(at);
            kept.push(pivot);
            growth = growth.max(bulk(&z, pivot) / square);
            let norm = square.sqrt();
            let unit_column = z.column(pivot).map(|z| z.times(1.0 / norm));
            z.set_column(pivot, &unit_column);
            f[(pivot, pivot)] = Element::of(norm);
            for &j in &open {
                f[(pivot, j)] = h[(pivot, j)].times(1.0 / norm);
                z.column_mut(j).zip_apply(&unit_column, |z, unit| *z -= unit * f[(pivot, j)]);
            }
            for &j in &open {
                open.iter().for_each(|&i| h[(i, j)] -= f[(pivot, i)].conjugate() * f[(pivot, j)]);
            }
        }
        let (resolved, mut dropped) = (kept.len(), 0.0f64);
        for j in open {
            let norm = at_most(&h, &z, j);
            if weights[j] * norm <= floor {
                dropped = dropped.hypot(weights[j] * norm);
            } else {
                let norm = small::power_of_two::<f64>(norm);
                z.column_mut(j).apply(|z| *z = z.times(1.0 / norm));
                f[(j, j)] = Element::of(norm);
                kept.push(j);
            }
        }
        Step { z: z.select_columns(&kept), f: f.select_rows(&kept), resolved, growth, dropped }
    }

    /// The weights `[−V*W Z; Z]` that form `(W − V V*W) Z` from the columns `[V W]`.
    pub(crate) fn projected(&self, z: &Small<T>) -> Small<T> {
        let (along, count) = (small::plain_product(&self.along, z), self.along.nrows());
        DMatrix::from_fn(count + z.nrows(), z.ncols(), |i, j| {
            if i < count { -along[(i, j)] } else { z[(i - count, j)] }
        })
    }
}
