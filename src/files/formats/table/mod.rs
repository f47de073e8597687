//! Plain tables, as spreadsheets, NumPy, pandas, R and MATLAB write them, and as people type them.
//!
//! The first lines give the dialect. Titles and headers may stand above the rows, and labels to
//! their left. What is left out goes into a note, and what has two readings is an error.

mod cell;
mod dialect;
mod grid;
mod splitter;

use num_complex::Complex64;

use super::{Allowance, Matrix, ReadErrorKind, Result};
use crate::error::read::excerpt;
use crate::files::ReadError;
use crate::files::blocks::{Blocks, lines};
use cell::{Cell, Mark, Number};
use dialect::Dialect;
use grid::{Grid, count_from};
use splitter::Splitter;

pub(crate) fn read(
    blocks: &mut Blocks,
    limit: usize,
    notes: &mut Vec<String>,
) -> Result<Matrix, ReadError> {
    let (allowance, mut block, mut line) = (&mut Allowance::new(limit), Vec::new(), 0);
    blocks.next(&mut block).map_err(|kind| kind.at(1))?;
    let dialect = Dialect::of(&block).ok_or_else(|| no_table(&block))?;
    let (mut splitter, mut table) = (Splitter::new(dialect.separator), Table::new(dialect));
    while !block.is_empty() {
        for text in lines(&block) {
            line += 1;
            table.add(line, &splitter.split(text), allowance).map_err(|kind| kind.at(line))?;
        }
        blocks.next(&mut block).map_err(|kind| kind.at(line + 1))?;
    }
    table.expect_clear_mark()?;
    table.drop_labels(notes)?;
    let Table { grid, first_line, header, has_bare_indices, .. } = table;
    let names_indices = header.is_some_and(|header| header.names_indices);
    let checked = grid.expect_no_entries(names_indices, has_bare_indices);
    checked.and_then(|()| grid.matrix(allowance)).map_err(|kind| kind.at(first_line))
}

fn no_table(text: &[u8]) -> ReadError {
    let first = lines(text).zip(1..).find(|(line, _)| !line.trim_ascii().is_empty());
    let (text, line) = first.unwrap_or((&[], 1));
    let expected = "a Matrix Market banner or a table of numbers";
    ReadErrorKind::Header(format!("expected {expected}, found {}", quoted(text))).at(line)
}

fn quoted(text: &[u8]) -> String {
    format!("`{}`", excerpt(String::from_utf8_lossy(text).trim()))
}

/// The last line of text above the rows.
struct Header {
    line: u64,
    /// It names every column but the first,
    skips_first: bool,
    /// and has an empty cell for that.
    has_empty_corner: bool,
    /// Its names are those of a row and a column index.
    names_indices: bool,
}

/// A table as far as it has been read.
struct Table {
    dialect: Dialect,
    header: Option<Header>,
    /// A first line with a number above each column but the first, if the rows have no labels of text.
    numbered_header: Option<(u64, Vec<Complex64>)>,
    grid: Grid,
    /// The line of the first row, or 0.
    first_line: u64,
    /// Whether the first two columns hold only digits.
    has_bare_indices: bool,
    /// The first cell with each decimal mark, and its line.
    marks: [Option<(u64, String)>; 3],
}

impl Table {
    fn new(dialect: Dialect) -> Self {
        let (grid, marks) = Default::default();
        let (header, numbered_header) = (None, None);
        Self {
            dialect,
            header,
            numbered_header,
            grid,
            first_line: 0,
            has_bare_indices: true,
            marks,
        }
    }

    fn add(&mut self, line: u64, texts: &[&[u8]], allowance: &mut Allowance) -> Result<()> {
        let cells: Vec<_> = texts.iter().map(|text| Cell::of(text)).collect();
        let is_empty = cells.iter().all(|&cell| cell == Cell::Empty);
        if is_empty || (self.first_line == 0 && self.add_heading(line, texts, &cells)) {
            return Ok(());
        }
        let Dialect { width, labels, .. } = self.dialect;
        if cells.len() != width {
            return Err(self.ragged(&cells));
        }
        let row = (labels..width).map(|j| self.number(line, j + 1, texts[j], cells[j]));
        let row = row.collect::<Result<Vec<_>>>()?;
        self.has_bare_indices &=
            texts[labels..].iter().take(2).all(|text| text.iter().all(u8::is_ascii_digit));
        if self.first_line == 0 {
            self.first_line = line;
        }
        self.grid.push(&row, allowance)
    }

    /// Takes a line above the first row as a title or a header, if it is one.
    fn add_heading(&mut self, line: u64, texts: &[&[u8]], cells: &[Cell]) -> bool {
        let Dialect { width, labels, has_names, .. } = self.dialect;
        let is_short = cells.len() + 1 == width;
        let has_empty_corner = cells.len() == width && cells[labels] == Cell::Empty;
        // Among other names, `i` and `j` are no imaginary units.
        let is_name = |text: &[u8]| {
            matches!(text, [b'i' | b'j' | b'I' | b'J']) && cells.contains(&Cell::Text)
        };
        let as_names = texts
            .iter()
            .zip(cells)
            .map(|(text, &cell)| if is_name(text) { Cell::Text } else { cell });
        if self.dialect.is_heading(&as_names.collect::<Vec<_>>()) || (has_names && is_short) {
            let is_among = |text: &[u8], names: [&str; 4]| {
                names.iter().any(|name| text.eq_ignore_ascii_case(name.as_bytes()))
            };
            let names_indices = texts.windows(3).any(|three| {
                is_among(three[0], ["i", "row", "from", "source"])
                    && is_among(three[1], ["j", "col", "column", "target"])
                    && !three[2].eq_ignore_ascii_case(b"k")
            });
            let skips_first = is_short || has_empty_corner;
            self.header = Some(Header { line, skips_first, has_empty_corner, names_indices });
            return true;
        }
        let above = match cells.get(labels..) {
            Some(all) if is_short => all,
            Some([Cell::Empty | Cell::Text, rest @ ..]) if cells.len() == width => rest,
            _ => return false,
        };
        let above: Option<Vec<_>> = above.iter().map(|cell| Some(cell.number()?.value)).collect();
        let is_header = self.numbered_header.is_none() && above.is_some();
        if is_header {
            self.numbered_header = above.map(|above| (line, above));
        }
        is_header
    }

    fn ragged(&self, cells: &[Cell]) -> ReadErrorKind {
        let (found, width) = (cells.len(), self.dialect.width);
        let is_size = |cell: &Cell| cell.number().is_some_and(|it| it.mark.is_none());
        let could_be_sizes =
            self.first_line == 0 && matches!(found, 2 | 3) && cells.iter().all(is_size);
        let hint = if could_be_sizes {
            "; if these are sizes, remove them, or add a Matrix Market banner"
        } else {
            ""
        };
        let plural = if found == 1 { "" } else { "s" };
        ReadErrorKind::Entry(format!(
            "the row has {found} cell{plural}, and others have {width}{hint}"
        ))
    }

    fn number(&mut self, line: u64, column: usize, text: &[u8], cell: Cell) -> Result<Number> {
        let fault = |reason| Err(ReadErrorKind::Entry(reason));
        let number = match cell {
            Cell::Number(number) => number,
            Cell::Empty => return fault(format!("cell {column} is empty; write 0 for a zero")),
            Cell::Text => {
                return fault(format!("{} in cell {column} is not a number", quoted(text)));
            }
        };
        if !number.value.is_finite() {
            return Err(ReadErrorKind::NotFinite(excerpt(&String::from_utf8_lossy(text))));
        } else if let Some(mark) = number.mark {
            self.marks[mark as usize].get_or_insert_with(|| (line, quoted(text)));
        }
        Ok(number)
    }

    /// Fails unless one decimal mark fits all cells. Semicolons are there to allow decimal commas.
    fn expect_clear_mark(&self) -> Result<(), ReadError> {
        let [point, comma, either] = [Mark::Point, Mark::Comma, Mark::CommaOrThousands]
            .map(|it| self.marks[it as usize].as_ref());
        let (line, reason) = match (point, comma, either) {
            (Some((other, point)), Some((line, cell)), _)
            | (Some((other, point)), _, Some((line, cell))) => (
                line,
                format!("{cell} has a decimal comma, and {point} on line {other} a decimal point"),
            ),
            (None, None, Some((line, cell))) if self.dialect.separator != Some(b';') => {
                (line, format!("the comma in {cell} could mark decimals or thousands"))
            }
            _ => return Ok(()),
        };
        let advice = "write decimals with a point, and thousands with no mark";
        Err(ReadErrorKind::Ambiguous(format!("{reason}; {advice}")).at(*line))
    }

    /// Leaves out a first row and a first column of numbers that only label the others.
    fn drop_labels(&mut self, notes: &mut Vec<String>) -> Result<(), ReadError> {
        let (grid, header) = (&mut self.grid, self.header.as_ref());
        let (rows, columns) = grid.shape();
        // Any message or title could hold one number.
        if rows * columns <= usize::from(header.is_some() || self.dialect.has_names) {
            let line = header.map_or(1, |header| header.line);
            let reason = "expected a Matrix Market banner or a table of numbers, found text";
            return Err(ReadErrorKind::Header(reason.into()).at(line));
        }
        // pandas counts from 0. A count from 1 is too likely in a matrix, unless there is a header.
        let starts = || {
            0..=u8::from(
                header.is_some() || self.numbered_header.is_some() || self.dialect.has_names,
            )
        };
        let rows_are_counted = starts().any(|first| count_from(first, grid.column(0)));
        let mut last_heading = header.map(|header| header.line);
        let has_labels = if let Some((line, above)) = &self.numbered_header {
            let are_counted = starts().any(|first| count_from(first, above.iter().copied()));
            if !((are_counted && rows_are_counted) || grid.column(0).eq(above.iter().copied())) {
                return Err(ReadErrorKind::Ambiguous(format!(
                    "this could be a row that lacks a number, or a header above a column of labels; \
                     give it {columns} numbers, or remove the header and the labels"
                )).at(*line));
            }
            last_heading = Some(*line);
            true
        } else {
            let is_wide = columns == rows + 1 && rows > 1 && !self.dialect.has_names;
            header.is_some_and(|it| it.has_empty_corner || (is_wide && it.skips_first))
                || (is_wide && rows_are_counted)
        };
        if has_labels {
            grid.drop_column();
        } else if rows == columns + 1
            && columns > 1
            && starts().any(|first| count_from(first, grid.row(0)))
        {
            grid.drop_row();
            last_heading = Some(self.first_line);
        }
        let above = last_heading.map(|line| match line {
            1 => "line 1 as a header".into(),
            _ => format!("the lines up to {line} as headers"),
        });
        let beside =
            (has_labels || self.dialect.has_names).then(|| "the first column as labels".into());
        let left_out: Vec<String> = above.into_iter().chain(beside).collect();
        if !left_out.is_empty() {
            notes.push(format!("took {}", left_out.join(", and ")));
        }
        Ok(())
    }
}
