//! Diagonalizes a Hermitian band matrix by divide and conquer, in O(n) memory.
//!
//! Tearing a band of width b in two leaves b updates of rank one. They need only the first and last
//! b rows of each half's eigenvectors, so those are carried along with the caller's vectors.

use nalgebra::DMatrix;
use num_complex::Complex64 as C64;

use super::Diagonalized;
use super::band::Band;
use super::rank_one::Spectrum;
use crate::error::Result;
use crate::kernel::eigen::{add_multiple, length};
use crate::kernel::{jobs, packing, small, tall};
use crate::run::Run;
use crate::scalar::Scalar;

/// The most rows that go to the QR iteration, whose errors grow with the order.
const LEAF: usize = 8;

/// `rows` holds the vectors to carry, by rows.
pub(super) fn diagonalize(
    mut band: Band,
    rows: &[C64],
    run: &Run<'_, C64>,
) -> Result<Diagonalized> {
    let (b, n) = (band.width, band.entries.len() / (band.width + 1));
    let unit = small::power_of_two::<f64>(tall::largest(&[&band.entries]));
    band.entries.iter_mut().for_each(|entry| *entry /= unit);
    let carried = rows.len() / n;

    let (mut bounds, mut levels) = (vec![0, n], Vec::new());
    while n >> levels.len() > LEAF.max(2 * b) {
        let cuts: Vec<usize> = bounds.windows(2).map(|pair| pair[0].midpoint(pair[1])).collect();
        levels.push(cuts.iter().map(|&cut| tear(&mut band, cut)).collect::<Vec<_>>());
        bounds.extend(cuts);
        bounds.sort_unstable();
    }
    let leaves = packing::map(bounds.windows(2).collect(), |pair: &[usize]| {
        leaf(&band, pair[0], pair[1] - pair[0], &rows[pair[0] * carried..pair[1] * carried])
    });
    let mut parts = leaves.into_iter().collect::<Result<Vec<_>>>()?;
    while let Some(tears) = levels.pop() {
        let ends = if levels.is_empty() { 0 } else { b };
        let joins = parts.chunks_exact(2).zip(&tears).collect();
        parts = jobs::map(joins, |(halves, tear): (&[Spectrum], &Vec<Coupling>)| {
            join([&halves[0], &halves[1]], tear, carried, ends)
        });
        let has_updates = |part: &Spectrum| part.width > carried + 2 * ends;
        while parts.iter().any(has_updates) {
            run.observe_values(0)?;
            parts = jobs::map(parts, |part| if has_updates(&part) { part.updated() } else { part });
        }
    }
    let whole = &parts[0];
    Ok(Diagonalized {
        values: whole.values.iter().map(|value| (value * unit).into()).collect(),
        rows: whole
            .rows
            .chunks_exact(whole.width.max(1))
            .flat_map(|row| &row[..carried])
            .copied()
            .collect(),
    })
}

/// An update `zz*` across a cut. z has one entry before the cut, and b entries after it.
struct Coupling {
    /// Which of the last b indices before the cut.
    index: usize,
    before: f64,
    after: Vec<C64>,
}

/// Subtracts updates from the band until nothing crosses the cut, and returns them.
fn tear(band: &mut Band, cut: usize) -> Vec<Coupling> {
    let (b, mut couplings) = (band.width, Vec::new());
    for index in 0..b {
        let column = &mut band.entries[(cut - b + index) * (b + 1)..][..=b];
        let size = length(&column[b - index..]);
        if size > 0.0 {
            let before = size.sqrt();
            let after: Vec<C64> = column[b - index..].iter().map(|entry| entry / before).collect();
            column[0] -= size;
            column[b - index..].fill(C64::ZERO);
            for (t, entry) in after.iter().enumerate() {
                add_multiple(&mut band.entries[(cut + t) * (b + 1)..], -entry.conj(), &after[t..]);
            }
            couplings.push(Coupling { index, before, after });
        }
    }
    couplings
}

/// The spectrum of a diagonal block. It carries `rows`, then the first b and the last b unit vectors.
fn leaf(band: &Band, first: usize, n: usize, rows: &[C64]) -> Result<Spectrum> {
    fn decompose<W: Scalar>(block: DMatrix<C64>) -> Result<(Vec<f64>, DMatrix<C64>)> {
        let found = small::hermitian::<W>(small::recast(block), true)?;
        Ok((found.values, small::recast(found.right)))
    }
    let (b, carried) = (band.width, rows.len() / n);
    let block = DMatrix::from_fn(n, n, |i, j| match i.abs_diff(j) {
        0 => band.entries[(first + j) * (b + 1)].re.into(),
        offset if offset > b => C64::ZERO,
        offset if i > j => band.entries[(first + j) * (b + 1) + offset],
        offset => band.entries[(first + i) * (b + 1) + offset].conj(),
    });
    let is_real = block.iter().all(|entry| entry.im == 0.0);
    let (mut values, vectors) =
        if is_real { decompose::<f64>(block)? } else { decompose::<C64>(block)? };
    values.reverse();
    let (ends, width) = (b.min(n), carried + 2 * b.min(n));
    let mut out = vec![C64::ZERO; n * width];
    for (row, vector) in out.chunks_exact_mut(width).zip(tall::columns(&vectors).into_iter().rev())
    {
        for (i, entry) in vector.iter().enumerate() {
            add_multiple(row, entry.conj(), &rows[i * carried..][..carried]);
        }
        let boundary = vector[..ends].iter().chain(&vector[n - ends..]);
        row[carried..].iter_mut().zip(boundary).for_each(|(out, entry)| *out = entry.conj());
    }
    Ok(Spectrum { values, rows: out, width })
}

/// Sets two halves side by side. The result carries its first and last `ends` unit vectors, and then
/// the updates that couple them.
fn join(halves: [&Spectrum; 2], couplings: &[Coupling], carried: usize, ends: usize) -> Spectrum {
    let (b, width) = ((halves[0].width - carried) / 2, carried + 2 * ends + couplings.len());
    let values = [&halves[0].values[..], &halves[1].values].concat();
    let mut rows = Vec::with_capacity(values.len() * width);
    for row in halves[0].rows.chunks_exact(halves[0].width) {
        rows.extend_from_slice(&row[..carried + ends]);
        rows.extend(std::iter::repeat_n(C64::ZERO, ends));
        rows.extend(couplings.iter().map(|z| row[carried + b + z.index] * z.before));
    }
    for row in halves[1].rows.chunks_exact(halves[1].width) {
        rows.extend_from_slice(&row[..carried]);
        rows.extend(std::iter::repeat_n(C64::ZERO, ends));
        rows.extend_from_slice(&row[carried + b..][..ends]);
        let first = &row[carried..];
        rows.extend(
            couplings.iter().map(|z| z.after.iter().zip(first).map(|(z, w)| z * w).sum::<C64>()),
        );
    }
    Spectrum { values, rows, width }.sorted(width)
}
