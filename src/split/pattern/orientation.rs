//! Among the factors of one Hermitian or skew-Hermitian cover, those that leave the least behind.
//!
//! A line can be taken as a row, which leaves A's column and its mirror image in the structured
//! part, or as a column, which leaves the row. Where two lines cross, nothing need be left at all.

use super::csr::Csr;
use super::screen::samples;
use crate::error::Result;
use crate::kernel::{jobs, memory::zeroed};
use crate::scalar::Scalar;

/// A line is taken as a column if it is this many times A's row. Under that, the column is at most
/// three times the row, and either may stay.
const LONGER: f64 = 2.0;
/// An entry at a crossing joins a line only up to this many times the line's largest. A larger one
/// would drown the line's deviations in its rounding errors.
const COMPARABLE: f64 = 16.0;

/// Entries that are worth a job.
const JOB_ENTRIES: usize = 1 << 16;

/// How one line of a cover is taken.
#[derive(Default)]
pub(super) struct Orientation<T> {
    pub(super) is_column: bool,
    /// Entries, in order, that replace those of the line at crossings.
    pub(super) crossings: Vec<(u32, T)>,
}

#[inline]
fn size<T: Scalar>(x: T) -> f64 {
    let (re, im) = x.parts();
    re.abs() + im.abs()
}

/// The largest entry, in independent lanes.
fn largest<T: Scalar>(values: &[T]) -> f64 {
    let larger = |most: f64, x: T| if size(x) > most { size(x) } else { most };
    let ((groups, tail), mut lanes) = (values.as_chunks::<8>(), [0.0; 8]);
    for group in groups {
        (0..8).for_each(|k| lanes[k] = larger(lanes[k], group[k]));
    }
    tail.iter().copied().fold(lanes.into_iter().fold(0.0, f64::max), larger)
}

/// The orientation of each line of a `cover` of E, where `strays` holds the rest of each line.
pub(super) fn orient<T: Scalar>(
    a: &Csr<T>,
    (e, strays): (&Csr<T>, &Csr<T>),
    cover: &[u32],
    sign: f64,
) -> Result<Vec<Orientation<T>>> {
    let mut is_covered = zeroed::<bool>(a.rows())?;
    cover.iter().for_each(|&v| is_covered[v as usize] = true);
    // What the structured part holds whatever is done here.
    let others = samples(a.rows()).filter(|&i| !is_covered[i]);
    let sums = others
        .map(|i| a.row(i).filter(|&(j, _)| !is_covered[j as usize]).map(|(_, x)| size(x)).sum());
    let rest = sums.fold(0.0, f64::max);

    let measure = |k: usize| {
        let v = cover[k] as usize;
        let all = largest(&e.values[e.span(v)]).max(largest(&strays.values[strays.span(k)]));
        let is_away = |&(j, _): &(u32, T)| !is_covered[j as usize];
        let row_rivals =
            |line: f64| a.row(v).filter(is_away).any(|(_, x)| LONGER * size(x) >= line);
        let away = || {
            e.row(v)
                .chain(strays.row(k))
                .filter(is_away)
                .fold(0.0, |most, (_, x)| size(x).max(most))
        };
        // Most lines are A's own rows, and show that at once.
        let away = if row_rivals(all) { 0.0 } else { away() };
        (all, away > 0.0 && !row_rivals(away))
    };
    let share = (cover.len() * JOB_ENTRIES).div_ceil(e.nnz().max(1)).max(1);
    let shares = (0..cover.len()).step_by(share).map(|k| k..cover.len().min(k + share));
    let measures =
        jobs::map(shares.collect(), |lines| lines.map(measure).collect::<Vec<_>>()).concat();

    let start = |&(_, is_column): &(f64, bool)| Orientation { is_column, crossings: Vec::new() };
    let mut lines: Vec<_> = measures.iter().map(start).collect();
    for (k, &u) in cover.iter().enumerate().filter(|_| rest > 0.0) {
        for (l, x) in crossings(a, cover, u as usize).filter(|&(_, x)| size(x) > rest) {
            let (v, is_column) = (cover[l], lines[k].is_column);
            let mirror = a.get(v as usize, u).unwrap_or_default();
            let is_comparable =
                size(x).max(size(mirror)) <= COMPARABLE * measures[k].0.max(measures[l].0);
            if is_comparable && lines[l].is_column == is_column {
                // A column is kept as the row that it mirrors.
                let reflect = |x: T| x.conjugate().times(sign);
                let [at_u, at_v] =
                    if is_column { [reflect(mirror), reflect(x)] } else { [x, mirror] };
                lines[k].crossings.push((v, at_u));
                lines[l].crossings.push((u, at_v));
            }
        }
    }
    for line in &mut lines {
        line.crossings.sort_by_key(|&(j, _)| j);
        line.crossings.dedup_by_key(|&mut (j, _)| j);
    }
    Ok(lines)
}

/// The entries of a row of A in the columns of the cover, each with its line. The shorter of the
/// two lists is read, and the longer is searched.
fn crossings<T: Scalar>(a: &Csr<T>, cover: &[u32], row: usize) -> impl Iterator<Item = (usize, T)> {
    let is_long = a.span(row).len() > cover.len();
    let by_cover = cover.iter().enumerate().take(if is_long { usize::MAX } else { 0 });
    let by_row = a.row(row).take(if is_long { 0 } else { usize::MAX });
    let by_cover = by_cover.filter_map(move |(line, &j)| Some((line, a.get(row, j)?)));
    by_cover.chain(by_row.filter_map(|(j, x)| Some((cover.binary_search(&j).ok()?, x))))
}
