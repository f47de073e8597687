//! Assembles entries in any order into compressed rows, in parallel.
//!
//! It is a counting sort on two levels, so that neither scatters beyond the cache: each piece of
//! the file is grouped by *band* of rows, and then each band is sorted by row. Entries that arrive
//! in order are only copied. Every step is stable, so duplicates are summed in the file's order.

use rayon::prelude::*;
use sprs::CsMatI;

use crate::kernel::memory;
use crate::scalar::Scalar;

const MAX_BANDS: usize = 128;

/// Rows up to this length are sorted by comparing all pairs, which has no branch to mispredict.
const SHORT_ROW: usize = 24;

#[derive(Clone, Copy, Default)]
pub(crate) struct Entry<T> {
    row: u32,
    /// Twice the column, plus 1 for a mirror image.
    key: u32,
    value: T,
}

impl<T> Entry<T> {
    /// An entry that stands in the file.
    pub(crate) fn given(row: u32, column: u32, value: T) -> Self {
        Self { row, key: 2 * column, value }
    }

    /// An entry that follows from the file's symmetry.
    pub(crate) fn mirrored(row: u32, column: u32, value: T) -> Self {
        Self { row, key: 2 * column + 1, value }
    }
}

/// Why the entries make no matrix. Indices count from 0.
pub(crate) enum Fault {
    BothTriangles { row: usize, column: usize },
    Overflow { row: usize, column: usize },
    Memory,
}

/// A division of the rows into `count` bands of `1 << shift`.
#[derive(Clone, Copy)]
pub(crate) struct Bands {
    shift: u32,
    count: usize,
}

impl Bands {
    pub(crate) fn new(rows: usize) -> Self {
        let height = rows.div_ceil(MAX_BANDS).next_power_of_two();
        Self { shift: height.ilog2(), count: rows.div_ceil(height) }
    }

    fn of<T>(self, entry: &Entry<T>) -> usize {
        (entry.row >> self.shift) as usize
    }
}

/// The entries of one block of text, grouped by band.
pub(crate) struct Piece<T> {
    entries: Vec<Entry<T>>,
    /// Where each band starts, and where the last one ends.
    starts: Vec<usize>,
}

impl<T: Scalar> Piece<T> {
    pub(crate) fn new(entries: &[Entry<T>], bands: Bands) -> Self {
        if entries.is_sorted_by_key(|entry| bands.of(entry)) {
            let start = |band| entries.partition_point(|entry| bands.of(entry) < band);
            return Self {
                entries: entries.to_vec(),
                starts: (0..=bands.count).map(start).collect(),
            };
        }
        let mut starts = vec![0; bands.count + 1];
        entries.iter().for_each(|entry| starts[bands.of(entry)] += 1);
        counts_to_starts(&mut starts);
        let (mut grouped, mut next) = (vec![Entry::default(); entries.len()], starts.clone());
        for entry in entries {
            let place = &mut next[bands.of(entry)];
            grouped[*place] = *entry;
            *place += 1;
        }
        Self { entries: grouped, starts }
    }

    fn band(&self, band: usize) -> &[Entry<T>] {
        &self.entries[self.starts[band]..self.starts[band + 1]]
    }
}

/// Replaces each count by the sum of those before it.
fn counts_to_starts(counts: &mut [usize]) {
    counts.iter_mut().fold(0, |sum, count| sum + std::mem::replace(count, sum));
}

pub(crate) fn assemble<T: Scalar>(
    pieces: Vec<Piece<T>>,
    bands: Bands,
    shape: (usize, usize),
) -> Result<CsMatI<T, u32, usize>, Fault> {
    let mut sizes = vec![0; bands.count];
    for piece in &pieces {
        sizes.iter_mut().enumerate().for_each(|(band, size)| *size += piece.band(band).len());
    }
    let total = sizes.iter().sum();
    let mut pointers = memory::zeroed(shape.0 + 1).map_err(|_| Fault::Memory)?;
    let mut columns = memory::zeroed(total).map_err(|_| Fault::Memory)?;
    let mut values = memory::zeroed(total).map_err(|_| Fault::Memory)?;

    let (mut free_columns, mut free_values) = (&mut columns[..], &mut values[..]);
    let mut parts = Vec::new();
    for (number, ends) in pointers[1..].chunks_mut(1 << bands.shift).enumerate() {
        let (columns, values);
        (columns, free_columns) = free_columns.split_at_mut(sizes[number]);
        (values, free_values) = free_values.split_at_mut(sizes[number]);
        parts.push(Band { number, first_row: number << bands.shift, ends, columns, values });
    }
    let kept: Vec<_> =
        parts.into_par_iter().with_max_len(1).map(|band| band.fill(&pieces)).collect();

    // Join the bands, closing the gaps that summed duplicates have left.
    let (mut from, mut to) = (0, 0);
    for ((ends, size), kept) in pointers[1..].chunks_mut(1 << bands.shift).zip(sizes).zip(kept) {
        let kept = kept?;
        if from != to {
            columns.copy_within(from..from + kept, to);
            values.copy_within(from..from + kept, to);
        }
        ends.iter_mut().for_each(|end| *end += to);
        (from, to) = (from + size, to + kept);
    }
    columns.truncate(to);
    columns.shrink_to_fit();
    values.truncate(to);
    values.shrink_to_fit();
    // Validating and freeing are both serial, so they run side by side.
    Ok(rayon::join(|| CsMatI::new(shape, pointers, columns, values), || drop(pieces)).0)
}

/// The part of the matrix that one task fills.
struct Band<'a, T> {
    number: usize,
    first_row: usize,
    /// Where each row ends, from the start of the band.
    ends: &'a mut [usize],
    columns: &'a mut [u32],
    values: &'a mut [T],
}

impl<T: Scalar> Band<'_, T> {
    /// Makes the band's rows, and returns how many entries they hold.
    fn fill(mut self, pieces: &[Piece<T>]) -> Result<usize, Fault> {
        let number = self.number;
        let entries = pieces.iter().flat_map(|piece| piece.band(number));
        if self.copy_if_ordered(entries.clone()) {
            return Ok(self.columns.len());
        }
        self.scatter(entries);
        self.sort_and_sum()
    }

    /// Copies entries that come by row and then by column, with no duplicate. Gives up otherwise.
    fn copy_if_ordered<'e>(&mut self, entries: impl Iterator<Item = &'e Entry<T>>) -> bool {
        let mut previous = None;
        for (place, entry) in entries.enumerate() {
            let position = Some(u64::from(entry.row) << 32 | u64::from(entry.key / 2));
            if position <= previous {
                return false;
            }
            previous = position;
            (self.columns[place], self.values[place]) = (entry.key / 2, entry.value);
            self.ends[entry.row as usize - self.first_row] = place + 1;
        }
        // An empty row ends where the one before it does.
        self.ends.iter_mut().fold(0, |before, end| {
            *end = before.max(*end);
            *end
        });
        true
    }

    /// Puts each entry in its row, with its key in place of its column.
    fn scatter<'e>(&mut self, entries: impl Iterator<Item = &'e Entry<T>> + Clone) {
        self.ends.fill(0);
        entries.clone().for_each(|entry| self.ends[entry.row as usize - self.first_row] += 1);
        counts_to_starts(self.ends);
        entries.for_each(|entry| {
            let place = &mut self.ends[entry.row as usize - self.first_row];
            (self.columns[*place], self.values[*place]) = (entry.key, entry.value);
            *place += 1;
        });
    }

    /// Sorts each row, sums its duplicates and turns its keys into columns.
    fn sort_and_sum(self) -> Result<usize, Fault> {
        let (mut start, mut kept, mut sorted) = (0, 0, Vec::new());
        for (row, end) in (self.first_row..).zip(self.ends) {
            sort_row(&self.columns[start..*end], &self.values[start..*end], &mut sorted);
            for same in sorted.chunk_by(|a, b| a.0 / 2 == b.0 / 2) {
                (self.columns[kept], self.values[kept]) = (same[0].0 / 2, sum(row, same)?);
                kept += 1;
            }
            start = std::mem::replace(end, kept);
        }
        Ok(kept)
    }
}

/// Overwrites `sorted` with the keyed values, in a stable order by key.
#[inline(always)]
fn sort_row<T: Scalar>(keys: &[u32], values: &[T], sorted: &mut Vec<(u32, T)>) {
    sorted.clear();
    sorted.extend(keys.iter().copied().zip(values.iter().copied()));
    if keys.is_sorted() {
        return;
    } else if keys.len() > SHORT_ROW {
        return sorted.sort_by_key(|&(key, _)| key);
    }
    // An entry's place is the count of smaller keys, plus the equal ones that are already placed.
    let (mut padded, mut placed) = ([u32::MAX; SHORT_ROW], [0u8; SHORT_ROW]);
    padded[..keys.len()].copy_from_slice(keys);
    for (&key, &value) in keys.iter().zip(values) {
        let smaller = padded.iter().map(|&other| u32::from(other < key)).sum::<u32>() as usize;
        sorted[smaller + usize::from(placed[smaller])] = (key, value);
        placed[smaller] += 1;
    }
}

/// The sum of the keyed values that share a position in `row`.
#[inline(always)]
fn sum<T: Scalar>(row: usize, same: &[(u32, T)]) -> Result<T, Fault> {
    let (key, mut sum) = same[0];
    let column = key as usize / 2;
    for &(other, value) in &same[1..] {
        sum += value;
        if other != key {
            return Err(Fault::BothTriangles { row, column });
        } else if !sum.is_finite() {
            return Err(Fault::Overflow { row, column });
        }
    }
    Ok(sum)
}
