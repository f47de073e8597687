//! Parses the lines after the header in parallel, while the calling thread reads ahead.

use rayon::prelude::*;

use super::header::Header;
use super::line::{self, Record};
use crate::error::read::{ReadError, ReadErrorKind};
use crate::files::blocks::Blocks;

/// Blocks for each thread between two waits for the slowest, and the most for all threads.
const BLOCKS_PER_THREAD: usize = 8;
const MAX_BLOCKS: usize = 128;

/// What one form of file makes of its entries.
pub(super) trait Form: Sync {
    /// What is stored for an entry.
    type Item;
    /// The items of one block, ready for assembly.
    type Piece: Send;

    /// Adds the items that `record` stands for.
    fn push(&self, record: Record, items: &mut Vec<Self::Item>) -> Result<(), ReadErrorKind>;

    /// Stores the items of one block, while they are still in the cache.
    fn pack(&self, items: &[Self::Item]) -> Self::Piece;

    /// Checks what depends on how many entries came `before`. A fault names its entry in `piece`.
    fn check(&self, _piece: &Self::Piece, _before: u64) -> Result<(), (u64, ReadErrorKind)> {
        Ok(())
    }
}

/// The part of the file that has been parsed.
pub(super) struct Body<P> {
    /// In the order of the file. None is empty.
    pub(super) pieces: Vec<P>,
    pub(super) lines: u64,
    entries: u64,
}

/// One block, parsed up to its end or its first fault.
struct Parsed<P> {
    piece: P,
    entries: u64,
    lines: u64,
    fault: Option<ReadErrorKind>,
}

/// Parses exactly the entries that `header` declares. The error is the first in the file.
pub(super) fn read<F: Form>(
    blocks: &mut Blocks,
    header: &Header,
    form: &F,
) -> Result<Body<F::Piece>, ReadError> {
    let mut body = Body { pieces: Vec::new(), lines: header.size_line, entries: 0 };
    let (mut batch, mut ahead) = (Vec::new(), Vec::new());
    // The first batches are short, so that parsing starts early.
    let most = (BLOCKS_PER_THREAD * rayon::current_num_threads()).min(MAX_BLOCKS);
    let mut more = read_batch(blocks, &mut batch, 2);
    while !batch.is_empty() {
        let mut parsed = Vec::new();
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| {
                let texts = batch.par_iter().with_max_len(1);
                parsed = texts.map(|text| parse(text, header, form)).collect();
            });
            match more {
                Ok(true) => more = read_batch(blocks, &mut ahead, most.min(2 * batch.len())),
                _ => ahead.clear(),
            }
        });
        for (parsed, text) in parsed.into_iter().zip(&batch) {
            body.append(parsed, text, header, form)?;
        }
        std::mem::swap(&mut batch, &mut ahead);
    }
    more.map_err(|kind| kind.at(body.lines + 1))?;
    if body.entries < header.entries {
        let kind = ReadErrorKind::TooFewEntries { declared: header.entries, found: body.entries };
        return Err(kind.at(body.lines));
    }
    if ![0, header.optional_entries].contains(&(body.entries - header.entries)) {
        return Err(ReadErrorKind::TooManyEntries { declared: header.entries }.at(body.lines));
    }
    Ok(body)
}

/// Refills `batch` with up to `count` blocks, and tells whether more may follow.
fn read_batch(
    blocks: &mut Blocks,
    batch: &mut Vec<Vec<u8>>,
    count: usize,
) -> Result<bool, ReadErrorKind> {
    batch.resize(count, Vec::new());
    for filled in 0..count {
        let outcome = blocks.next(&mut batch[filled]);
        if !matches!(outcome, Ok(true)) {
            batch.truncate(filled);
            return outcome;
        }
    }
    Ok(true)
}

fn parse<F: Form>(mut text: &[u8], header: &Header, form: &F) -> Parsed<F::Piece> {
    let mut items = Vec::with_capacity(text.len() / 16);
    let (mut entries, mut lines, mut fault) = (0, 0, None);
    while !text.is_empty() {
        lines += 1;
        let outcome = match line::take(&mut text, header) {
            Ok(Some(record)) => form.push(record, &mut items).map(|()| entries += 1),
            other => other.map(drop),
        };
        if let Err(kind) = outcome {
            fault = Some(kind);
            break;
        }
    }
    Parsed { piece: form.pack(&items), entries, lines, fault }
}

impl<P> Body<P> {
    fn append(
        &mut self,
        parsed: Parsed<P>,
        text: &[u8],
        header: &Header,
        form: &impl Form<Piece = P>,
    ) -> Result<(), ReadError> {
        let locate = |(entry, kind): (u64, ReadErrorKind)| {
            kind.at(self.lines + line_of_entry(text, header, entry))
        };
        form.check(&parsed.piece, self.entries).map_err(locate)?;
        let declared = header.entries;
        let room = declared + header.optional_entries - self.entries;
        if parsed.entries > room {
            return Err(locate((room, ReadErrorKind::TooManyEntries { declared })));
        }
        self.lines += parsed.lines;
        self.entries += parsed.entries;
        if parsed.entries > 0 {
            self.pieces.push(parsed.piece);
        }
        parsed.fault.map_or(Ok(()), |kind| Err(kind.at(self.lines)))
    }
}

/// The line of `text`, from 1, on which an entry stands that has `before` others before it.
fn line_of_entry(mut text: &[u8], header: &Header, before: u64) -> u64 {
    let (mut lines, mut entries) = (0, 0);
    while entries <= before && !text.is_empty() {
        lines += 1;
        entries += u64::from(matches!(line::take(&mut text, header), Ok(Some(_))));
    }
    lines
}
