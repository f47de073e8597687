//! From a split to a diagonal matrix plus low rank, by diagonalizing the structured part.

mod band;
mod cycles;
mod divide;
mod part;
mod rank_one;
mod secular_equation;

use nalgebra::DMatrix;
use num_complex::Complex64 as C64;

pub(in crate::eigen) use part::{Shape, StructuredPart};

use crate::eigen::cost;
use crate::error::Result;
use crate::kernel::eigen::reduction;
use crate::kernel::small;
use crate::run::Run;
use band::Band;

/// `W* S W = diag(values)` for a unitary W, which is never formed.
struct Diagonalized {
    values: Vec<C64>,
    /// `W* X` by rows, for the vectors X that were carried along.
    rows: Vec<C64>,
}

/// `diag(poles) + U V*`, which is unitarily similar to A.
pub(crate) struct DiagonalPlusLowRank {
    /// In their order along a line or around a circle, or by their sort keys if they fill a plane.
    pub(crate) poles: Vec<C64>,
    pub(crate) is_planar: bool,
    pub(crate) rank: usize,
    /// `[U V]` by rows.
    pub(crate) rows: Vec<C64>,
    /// An estimate of the 2-norm of the error in the diagonal part.
    pub(crate) error: f64,
}

/// Diagonalizes the structured part of a split with these factors, `[G B]`.
pub(super) fn diagonalize(
    part: StructuredPart,
    mut factors: DMatrix<C64>,
    run: &Run<'_, C64>,
) -> Result<DiagonalPlusLowRank> {
    let (n, rank) = (factors.nrows(), factors.ncols() / 2);
    // The roundings add up like a random walk, over the updates that each vector goes through.
    let updates = |width: usize| 8.0 + 2.0 * ((width as f64) * (n as f64).log2()).sqrt();
    let (found, roundings) = match part.shape {
        Shape::Permutation(targets) => (cycles::diagonalize(&targets, &factors), 4.0),
        Shape::Band { lower, ordering } => {
            let band = Band::new(&lower, &ordering);
            (
                divide::diagonalize(band, &by_rows(&factors, &ordering.order), run)?,
                updates(ordering.width()),
            )
        }
        Shape::Dense(mut matrix) => {
            let unit =
                small::power_of_two::<f64>(crate::kernel::tall::largest(&[matrix.as_slice()]));
            matrix.apply(|entry| *entry /= unit);
            let width = cost::band_width(n);
            let entries = reduction::to_band(matrix, width, &mut factors)?;
            let band = Band { width, entries: entries.iter().map(|entry| entry * unit).collect() };
            let rows = by_rows(&factors, &(0..n).collect::<Vec<_>>());
            (divide::diagonalize(band, &rows, run)?, updates(width) + (n as f64).sqrt() / 4.0)
        }
    };
    let norm = found.values.iter().fold(0.0, |most, value| value.norm().max(most));
    Ok(DiagonalPlusLowRank {
        poles: found.values.into_iter().map(|value| value * part.phase).collect(),
        is_planar: false,
        rank,
        rows: found.rows,
        error: part.defect + roundings * f64::EPSILON * norm,
    })
}

fn by_rows(matrix: &DMatrix<C64>, order: &[usize]) -> Vec<C64> {
    order.iter().flat_map(|&i| (0..matrix.ncols()).map(move |j| matrix[(i, j)])).collect()
}

/// The rows of `width` entries in this order.
fn reordered(rows: &[C64], width: usize, order: &[usize]) -> Vec<C64> {
    let mut out = Vec::with_capacity(rows.len());
    order.iter().for_each(|&i| out.extend_from_slice(&rows[i * width..][..width]));
    out
}

/// The order that sorts the keys upwards.
fn sorting(keys: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..keys.len()).collect();
    order.sort_by(|&i, &j| keys[i].total_cmp(&keys[j]));
    order
}
