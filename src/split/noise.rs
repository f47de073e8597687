//! What may be called noise: that which is small beside the entries where it sits.
//!
//! Being small beside `‖A‖` is not enough. One penalty entry makes everything else that small.

use crate::error::{Gap, Result};
use crate::operator::stored;
use crate::options::Options;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::structure::Inertia;

/// Data that was rounded to single precision or to six digits is this near to what was meant.
const LEVEL: f64 = 1e-5;
/// Neighbouring deviations that differ by this factor have a clear gap between them.
pub(crate) const GAP: f64 = 1e3;
/// Up to this many deviations under a gap may as well be faint real ones.
pub(crate) const MANY: usize = 8;

/// The largest fraction of its neighbours that noise can be.
pub(crate) fn level<T: Scalar>() -> f64 {
    LEVEL.max(Options::default().relative_tolerance::<T>())
}

/// The lowest wide gap among the `deviations` beyond `tolerance`, if what lies under it is noise:
/// most of the deviations, and small beside every row and column.
pub(crate) fn gap<T: Scalar>(
    run: &Run<'_, T>,
    deviations: &[f64],
    tolerance: f64,
    scale: f64,
) -> Result<Option<Gap>> {
    /// A hint is about noise above the default tolerance, so it needs this much room above that.
    const ROOM: f64 = 5.0;
    let mut sizes: Vec<f64> =
        deviations.iter().map(|value| value.abs()).filter(|&size| size > tolerance).collect();
    sizes.sort_by(|a, b| b.total_cmp(a));
    // The scale itself heads the list, so that noise with nothing above it has a gap too.
    sizes.insert(0, scale);
    let upper = (0..sizes.len() / 2).rev().find(|&i| sizes[i] >= GAP * sizes[i + 1]);
    let Some(upper) = upper.filter(|upper| sizes.len() - upper > MANY) else { return Ok(None) };
    let level = LEVEL.max(ROOM * Options::default().relative_tolerance::<T>());
    let smallest_line = || -> Result<f64> {
        Ok(stored::line_sizes(run.operator)?.into_iter().flatten().fold(scale, f64::min))
    };
    let noise = sizes[upper + 1];
    if noise > level * scale || noise > level * smallest_line()? {
        return Ok(None);
    }
    // A round number, 10 to 100 times the noise.
    let relative = 10f64.powi((noise / scale).log10().ceil() as i32 + 1);
    Ok(Some(Gap { tolerance: relative, rank: Inertia::of(deviations, relative * scale).rank() }))
}
