//! How a table is laid out, as its first lines show.

use super::cell::Cell;
use super::splitter::Splitter;
use crate::files::blocks::lines;

/// The rows that decide. Enough of them outvote a title, a header and a faulty row.
const SAMPLE: usize = 64;
/// Blanks come last, since they also pad the cells between the others.
const SEPARATORS: [Option<u8>; 5] = [Some(b';'), Some(b'\t'), Some(b'|'), Some(b','), None];

pub(super) struct Dialect {
    /// Without one, blanks separate the cells.
    pub(super) separator: Option<u8>,
    /// The cells of a row,
    pub(super) width: usize,
    /// of which the first so many hold a label or nothing.
    pub(super) labels: usize,
    /// Whether some of those hold text.
    pub(super) has_names: bool,
}

impl Dialect {
    /// The dialect of the table that `text` starts with, unless it has no number.
    pub(super) fn of(text: &[u8]) -> Option<Self> {
        let samples = SEPARATORS.into_iter().rev().filter_map(|it| Sample::of(text, it));
        let Sample { separator, mut rows, .. } = samples.max_by_key(|sample| sample.score)?;
        let count = |width| rows.iter().filter(|row| row.len() == width).count();
        let width = rows.iter().map(Vec::len).max_by_key(|&width| count(width))?;
        rows.retain(|row| row.len() == width);
        let is_label = |&j: &usize| {
            2 * rows.iter().filter(|row| row[j].number().is_none()).count() > rows.len()
        };
        let labels = (0..width - 1).take_while(is_label).count();
        let has_names = rows.iter().any(|row| row[..labels].contains(&Cell::Text));
        Some(Self { separator, width, labels, has_names })
    }

    /// Whether a line above the first row is a title or a header, and no row with a fault in it.
    pub(super) fn is_heading(&self, cells: &[Cell]) -> bool {
        let texts = |cells: &[Cell]| cells.iter().filter(|&&cell| cell == Cell::Text).count();
        let numbers = |cells: &[Cell]| cells.iter().filter_map(|cell| cell.number()).count();
        if cells.len() != self.width || numbers(cells) == 0 {
            return texts(cells) > 0;
        }
        let rest = &cells[self.labels.max(1)..];
        let lacks_name = self.has_names && cells[..self.labels].iter().all(|&it| it == Cell::Empty);
        let least = numbers(rest).max(1) + usize::from(cells[0].number().is_some());
        lacks_name || texts(rest) >= least
    }
}

/// The first lines that hold a number, under one separator.
struct Sample {
    separator: Option<u8>,
    rows: Vec<Vec<Cell>>,
    /// The numbers, less the other cells that have a digit: a wrong separator makes those.
    score: isize,
}

impl Sample {
    fn of(text: &[u8], separator: Option<u8>) -> Option<Self> {
        let (mut splitter, mut rows, mut score) = (Splitter::new(separator), Vec::new(), 0);
        let has_digit = |text: &[u8]| text.iter().any(u8::is_ascii_digit);
        let split = lines(text).map(|line| {
            let cells = splitter.split(line).into_iter();
            cells.map(|text| (Cell::of(text), has_digit(text))).collect::<Vec<_>>()
        });
        for cells in split.filter(|cells| cells.iter().any(|cell| cell.1)).take(SAMPLE) {
            let numbers = cells.iter().filter(|cell| cell.0.number().is_some()).count();
            let broken = cells.iter().filter(|&&cell| cell == (Cell::Text, true)).count();
            score += numbers as isize - broken as isize;
            if numbers > 0 {
                rows.push(cells.into_iter().map(|cell| cell.0).collect::<Vec<_>>());
            }
        }
        let least_width = if separator.is_some() { 2 } else { 1 };
        rows.iter().any(|row| row.len() >= least_width).then_some(Self { separator, rows, score })
    }
}
