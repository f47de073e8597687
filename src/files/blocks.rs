//! Cuts a stream of text into blocks of whole lines, which can be parsed independently.

use std::io::{self, Read};

use crate::error::read::{MAX_LINE, ReadErrorKind};

/// Bytes read at a time. A block and its entries fit a core's second-level cache.
const BLOCK: usize = 1 << 18;

pub(crate) struct Blocks<'a> {
    input: Box<dyn Read + 'a>,
    /// Text that has been read but not handed out.
    rest: Vec<u8>,
    ended: bool,
    /// Why the input ended, if it failed. It is told after the whole lines before it.
    failure: Option<io::Error>,
}

impl<'a> Blocks<'a> {
    pub(crate) fn new(input: Box<dyn Read + 'a>) -> Self {
        Self { input, rest: Vec::new(), ended: false, failure: None }
    }

    /// Overwrites `block` with the next lines, and tells whether there were any.
    pub(crate) fn next(&mut self, block: &mut Vec<u8>) -> Result<bool, ReadErrorKind> {
        let mut filled = self.rest.len();
        block.resize(filled + BLOCK, 0);
        block[..filled].copy_from_slice(&self.rest);
        let cut = loop {
            filled += self.fill(&mut block[filled..]);
            if self.ended && self.failure.is_none() {
                break filled;
            } else if let Some(cut) = after_last_line(&block[..filled]) {
                break cut;
            } else if let Some(failure) = self.failure.take() {
                return Err(failure.into());
            } else if filled > MAX_LINE + 1 {
                return Err(ReadErrorKind::LineTooLong);
            }
            block.resize((filled + BLOCK).min(MAX_LINE + 2), 0);
        };
        self.rest.clear();
        self.rest.extend_from_slice(&block[cut..filled]);
        block.truncate(cut);
        Ok(cut > 0)
    }

    /// Takes back the end of the last block.
    pub(super) fn put_back(&mut self, lines: &[u8]) {
        self.rest = [lines, &self.rest].concat();
    }

    /// Reads until `space` is full or the input ends, and returns the count of bytes.
    fn fill(&mut self, space: &mut [u8]) -> usize {
        let mut filled = 0;
        while filled < space.len() && !self.ended {
            match self.input.read(&mut space[filled..]) {
                Ok(0) => self.ended = true,
                Ok(count) => filled += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => (self.ended, self.failure) = (true, Some(error)),
            }
        }
        filled
    }
}

/// Where the last whole line ends. A final CR does not count, since its LF may follow.
fn after_last_line(text: &[u8]) -> Option<usize> {
    let text = text.strip_suffix(b"\r").unwrap_or(text);
    text.iter().rposition(|byte| matches!(byte, b'\n' | b'\r')).map(|end| end + 1)
}

/// The first line without its LF, CR LF or CR, and the text after it.
pub(crate) fn split_line(text: &[u8]) -> (&[u8], &[u8]) {
    let end = text.iter().position(|byte| matches!(byte, b'\n' | b'\r')).unwrap_or(text.len());
    match text.split_at(end) {
        (line, [b'\r', b'\n', rest @ ..] | [_, rest @ ..]) => (line, rest),
        (line, nothing) => (line, nothing),
    }
}

/// The lines of `text`, without their ends.
#[cfg(feature = "formats")]
pub(crate) fn lines(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let (line, rest) = split_line(text);
        (!std::mem::replace(&mut text, rest).is_empty()).then_some(line)
    })
}
