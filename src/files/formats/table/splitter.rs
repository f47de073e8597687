//! From a line of a table to its cells.

use std::ops::Range;

use csv_core::{Reader, ReaderBuilder};

/// The cells of one line at a time.
pub(super) struct Splitter {
    /// Without one, blanks separate the cells.
    csv: Option<Box<Reader>>,
    text: Vec<u8>,
    ends: Vec<usize>,
    cells: Vec<Range<usize>>,
}

impl Splitter {
    pub(super) fn new(separator: Option<u8>) -> Self {
        let csv = separator.map(|byte| Box::new(ReaderBuilder::new().delimiter(byte).build()));
        Self { csv, text: Vec::new(), ends: Vec::new(), cells: Vec::new() }
    }

    /// The cells of `line`, without the empty ones at its end. A comment has none.
    pub(super) fn split(&mut self, line: &[u8]) -> Vec<&[u8]> {
        let line = content(line);
        self.cells.clear();
        if let Some(csv) = &mut self.csv {
            self.text.resize(line.len() + 1, 0);
            self.ends.resize(line.len() + 2, 0);
            csv.reset();
            let (_, _, written, mut count) = csv.read_record(line, &mut self.text, &mut self.ends);
            // No more input ends the last cell.
            count += csv.read_record(&[], &mut self.text[written..], &mut self.ends[count..]).3;
            let starts = [0].into_iter().chain(self.ends.iter().copied());
            self.cells.extend(starts.zip(&self.ends[..count]).map(|(start, &end)| start..end));
        } else {
            line.clone_into(&mut self.text);
            split_at_blanks(line, &mut self.cells);
        }
        let mut cells: Vec<_> =
            self.cells.iter().map(|cell| self.text[cell.clone()].trim_ascii()).collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        cells
    }
}

/// A line without its comment, and without the brackets and the semicolon of a typed row.
fn content(line: &[u8]) -> &[u8] {
    let mut line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
    let start = line.trim_ascii_start();
    // These are a spreadsheet's failed cells.
    let is_failure = ["#N/A", "#DIV/0", "#NUM!", "#REF!", "#VALUE!", "#NAME?", "#NULL!"]
        .iter()
        .any(|failure| start.starts_with(failure.as_bytes()));
    if matches!(start, [b'#' | b'%', ..] | [b'`', b'`', b'`', ..]) && !is_failure {
        return &[];
    } else if (line.contains(&b'#') || line.contains(&b'%'))
        && !line.contains(&b'"')
        && let Some(at) = line.windows(3).position(|three| matches!(three, b" # " | b" % "))
    {
        line = &line[..at];
    }
    while let [b'[', rest @ ..] = line.trim_ascii_start() {
        line = rest;
    }
    while let [rest @ .., b']' | b';' | b',' | b'\x1a'] = line.trim_ascii_end() {
        line = rest;
    }
    line
}

/// Blanks within quotes or parentheses separate nothing, and nor do those in `1 + 2i`.
fn split_at_blanks(line: &[u8], cells: &mut Vec<Range<usize>>) {
    let (mut at, mut follows_sign) = (0, false);
    while let Some(blanks) = line[at..].iter().position(|byte| !byte.is_ascii_whitespace()) {
        let (start, rest) = (at + blanks, &line[at + blanks..]);
        let closing =
            |mark| rest[1..].iter().position(|&byte| byte == mark).unwrap_or(rest.len() - 1);
        let enclosed = match rest[0] {
            b'"' => closing(b'"'),
            b'(' => closing(b')'),
            _ => 0,
        };
        let length = rest[enclosed + 1..].iter().take_while(|byte| !byte.is_ascii_whitespace());
        at = start + enclosed + 1 + length.count();
        let is_sign = matches!(&line[start..at], b"+" | b"-");
        match cells.last_mut() {
            Some(last) if is_sign || follows_sign => last.end = at,
            _ => cells.push(start..at),
        }
        follows_sign = is_sign;
    }
}
