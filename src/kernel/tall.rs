//! Products of tall blocks, held as lists of columns, by row panels on the pool.
//!
//! A [`sweep`] changes a block and takes inner products with it while each panel is in cache, so
//! the two cost one pass over memory. Sums here cover this process's rows only.

use std::ops::Range;

use nalgebra::DMatrix;

use super::panel::{self, Scratch, Sums, Weights, rows_of};
use super::small::Small;
use super::threads;
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;

/// What a sweep does to a block W.
#[derive(Clone, Copy)]
pub(crate) enum Change<'a, T: Scalar> {
    /// Nothing.
    Keep,
    /// `W ← αW + βX`.
    Blend { alpha: f64, beta: f64, x: &'a [&'a [T]] },
    /// `W ← [V W] Z`. Columns of W beyond Z's are left over.
    Replace { v: &'a [&'a [T]], z: &'a Small<T> },
    /// `W ← V Z` or `W ← W + V Z`, with V conjugated if asked.
    Combine { v: &'a [&'a [T]], z: &'a Small<T>, conjugate: bool, add: bool },
}

impl<T: Scalar> Change<'_, T> {
    /// Z by rows, in the precision of the vectors.
    fn weights(&self) -> Weights {
        let (z, conjugate) = match *self {
            Self::Replace { z, .. } => (z, false),
            Self::Combine { z, conjugate, .. } => (z, conjugate),
            _ => return Weights::new::<T>((0, 0), false, |_, _| (0.0, 0.0)),
        };
        Weights::new::<T>(z.shape(), conjugate, |i, j| z[(i, j)].parts())
    }

    /// Changes `block`, which is the given rows of W.
    fn apply(
        &self,
        weights: &Weights,
        rows: &Range<usize>,
        block: &mut [&mut [T]],
        scratch: &mut Scratch,
    ) {
        match *self {
            Self::Keep => {}
            Self::Blend { alpha, beta, x } => {
                block
                    .iter_mut()
                    .zip(rows_of(x, rows))
                    .for_each(|(w, x)| panel::blend(w, alpha, beta, x));
            }
            Self::Replace { v, .. } => {
                let mut columns = rows_of(v, rows);
                columns.extend(block.iter().map(|w| &**w));
                let formed = scratch.combine(&columns, weights, rows.len());
                block.iter_mut().zip(formed).for_each(|(w, formed)| w.copy_from_slice(formed));
            }
            Self::Combine { v, add, .. } => {
                let out = block.iter_mut().map(|w| &mut **w);
                panel::combine(&rows_of(v, rows), (weights, 0..weights.rows), out, add);
            }
        }
    }
}

/// Changes W, then returns `[U W]* W` if `against` gives U.
pub(crate) fn sweep<T: Scalar>(
    block: &mut [&mut [T]],
    change: Change<'_, T>,
    against: Option<&[&[T]]>,
) -> Small<T> {
    let width = if let Change::Replace { z, .. } = change { z.ncols() } else { block.len() };
    let products = against.map_or(0, |u| u.len() + width);
    let rows = if width == 0 { 0 } else { block[0].len() };
    let weights = change.weights();
    let height = band_height::<T>(rows, (weights.rows + products + 4) * width);
    // A panel of U may be read twice. Where all of it can't stay, the next level of cache serves.
    let panel = panel::height::<T>(T::PARTS * width + weights.rows.min(products) / 2);
    let work = |(first, mut band): (usize, Vec<&mut [T]>)| {
        let (mut scratch, mut sums) = (Scratch::new(), Sums::new(T::PARTS * products * width));
        for local in panels::<T>(0..band[0].len(), panel) {
            let rows = first + local.start..first + local.end;
            let mut block: Vec<_> =
                band.iter_mut().map(|column| &mut column[local.clone()]).collect();
            change.apply(&weights, &rows, &mut block, &mut scratch);
            if let Some(u) = against {
                let mut left = rows_of(u, &rows);
                left.extend(block[..width].iter().map(|w| &**w));
                panel::dots(&left, &left[u.len()..], true, &mut sums.terms);
                sums.add_terms();
            }
        }
        sums
    };
    let sums = threads::reduce(threads::bands(block, rows, height), &work, Sums::merge);
    collect::<T>(sums, products, width)
}

/// `out = V Z`.
pub(crate) fn multiply<T: Scalar>(v: &[&[T]], z: &Small<T>, out: &mut [&mut [T]]) {
    /// More columns than this would push the panel of sums out of the cache.
    const MOST: usize = 96;
    let width = z.ncols().div_ceil(z.ncols().div_ceil(MOST / T::PARTS).max(1)).max(1);
    let groups = out[..z.ncols()].chunks_mut(width).enumerate().collect();
    threads::map(groups, true, |(group, out): (usize, &mut [&mut [T]])| {
        let z = z.columns(group * width, out.len()).into_owned();
        sweep(out, Change::Combine { v, z: &z, conjugate: false, add: false }, None);
    });
}

/// `U* W`.
pub(crate) fn inner<T: Scalar>(u: &[&[T]], w: &[&[T]]) -> Small<T> {
    dots(u, w, true)
}

/// `U* W`, or `Uᵀ W` unless `conjugate`.
pub(super) fn dots<T: Scalar>(u: &[&[T]], w: &[&[T]], conjugate: bool) -> Small<T> {
    /// With this many columns of U for each thread, the threads share out those instead of the rows,
    /// and each keeps only its own sums.
    const GROUP: usize = 120;
    let rows = if u.is_empty() { 0 } else { w.first().map_or(0, |column| column.len()) };
    let band = |u: &[&[T]], rows: Range<usize>| {
        let mut sums = Sums::new(T::PARTS * u.len() * w.len());
        for rows in panels::<T>(rows, panel::height::<T>(w.len())) {
            panel::dots(&rows_of(u, &rows), &rows_of(w, &rows), conjugate, &mut sums.terms);
            sums.add_terms();
        }
        sums
    };
    if u.len() >= 2 * GROUP * rayon::current_num_threads() {
        let size = u.len().div_ceil(threads::at_most(u.len(), u.len() / GROUP));
        let groups = threads::map(u.chunks(size).collect(), true, |u| band(u, 0..rows).finish());
        return DMatrix::from_row_slice(u.len(), w.len(), &groups.concat());
    }
    let height = band_height::<T>(rows, (u.len() + 2) * (w.len() + 2));
    let firsts = (0..rows).step_by(height).collect();
    let sums =
        threads::reduce(firsts, &|first| band(u, first..rows.min(first + height)), Sums::merge);
    collect::<T>(sums, u.len(), w.len())
}

/// The rows of a block whose squares sum to more than `bound`, in order.
pub(crate) fn rows_above<T: Scalar>(block: &[&[T]], bound: f64) -> Vec<usize> {
    const PIECE: usize = 64;
    let rows = block.first().map_or(0, |column| column.len());
    let height = band_height::<T>(rows, 4 * block.len());
    let band = |first: usize| {
        let (mut above, end) = (Vec::new(), rows.min(first + height));
        for start in (first..end).step_by(PIECE) {
            let mut sums = [0.0; PIECE];
            for column in block {
                let part = &column[start..end.min(start + PIECE)];
                sums.iter_mut().zip(part).for_each(|(sum, x)| *sum += x.squared());
            }
            if sums.iter().fold(false, |any, &sum| any | (sum > bound)) {
                above.extend((start..).zip(sums).filter(|row| row.1 > bound).map(|row| row.0));
            }
        }
        above
    };
    threads::map((0..rows).step_by(height).collect(), true, band).concat()
}

/// Sets a block to zero.
pub(crate) fn zero<T: Scalar>(block: &mut [&mut [T]]) {
    threads::for_parts(block, |_, _, part| part.fill(T::default()));
}

/// Multiplies a block by a real number.
pub(crate) fn scale<T: Scalar>(block: &mut [&mut [T]], factor: f64) {
    threads::for_parts(block, |_, _, part| part.iter_mut().for_each(|x| *x = x.times(factor)));
}

/// Sets each entry `y` of a block to `rule(y, x)`, where `x` is in the same place of `other`.
pub(crate) fn zip<T: Scalar>(
    block: &mut [&mut [T]],
    other: &[&[T]],
    rule: impl Fn(T, T) -> T + Sync,
) {
    threads::for_parts(block, |column, first, part| {
        part.iter_mut().zip(&other[column][first..]).for_each(|(y, &x)| *y = rule(*y, x));
    });
}

/// The largest real or imaginary part in absolute value, or infinity if one is NaN.
pub(crate) fn largest<T: Scalar>(block: &[&[T]]) -> f64 {
    let size = |x: f64| if x.is_nan() { f64::INFINITY } else { x.abs() };
    let sizes = block
        .iter()
        .flat_map(|column| column.iter())
        .map(|x| size(x.parts().0).max(size(x.parts().1)));
    sizes.fold(0.0, f64::max)
}

/// A block to read from.
pub(crate) fn shared<'a, T>(block: &'a [&mut [T]]) -> Vec<&'a [T]> {
    block.iter().map(|column| &**column).collect()
}

/// A block to write to, which can take more columns.
pub(crate) fn reborrowed<'a, T>(block: &'a mut [&mut [T]]) -> Vec<&'a mut [T]> {
    block.iter_mut().map(|column| &mut **column).collect()
}

/// The columns of a matrix.
pub(crate) fn columns<T: Scalar>(matrix: &DMatrix<T>) -> Vec<&[T]> {
    let rows = matrix.nrows();
    (0..matrix.ncols()).map(|j| &matrix.as_slice()[j * rows..(j + 1) * rows]).collect()
}

/// The columns of a matrix, to write to.
pub(crate) fn columns_mut<T: Scalar>(matrix: &mut DMatrix<T>) -> Vec<&mut [T]> {
    match matrix.shape() {
        (0, count) => (0..count).map(|_| Default::default()).collect(),
        (rows, _) => matrix.as_mut_slice().chunks_mut(rows).collect(),
    }
}

/// Rows in the widest register tile. Bands and panels are cut at multiples of it.
const fn tile_height<T>() -> usize {
    256 / size_of::<T>()
}

/// Rows for each piece of work.
fn band_height<T: Scalar>(rows: usize, work_per_row: usize) -> usize {
    let pieces = threads::pieces(rows * work_per_row * T::PARTS * T::PARTS / 4);
    // Each piece sets up its own sums and reads its first panel unprefetched, so it should have a few.
    let pieces = threads::at_most(pieces, rows / (2 * panel::height::<T>(usize::MAX)));
    rows.div_ceil(pieces).max(1).next_multiple_of(tile_height::<T>())
}

/// Cuts a band into panels of nearly equal height, about `most` at most.
pub(super) fn panels<T>(rows: Range<usize>, most: usize) -> impl Iterator<Item = Range<usize>> {
    let count = rows.len().div_ceil(most).max(1);
    let (height, end) =
        (rows.len().div_ceil(count).max(1).next_multiple_of(tile_height::<T>()), rows.end);
    rows.step_by(height).map(move |first| first..end.min(first + height))
}

fn collect<T: Scalar>(sums: Option<Sums>, rows: usize, columns: usize) -> Small<T> {
    match sums {
        Some(sums) => DMatrix::from_row_slice(rows, columns, &sums.finish()),
        None => DMatrix::zeros(rows, columns),
    }
}
