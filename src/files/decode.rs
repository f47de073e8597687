//! From the bytes of a file to text in which ASCII stands for itself.

use std::io::{self, Cursor, Read};

use crate::error::read::ReadErrorKind;
use crate::files::foreign;
#[cfg(feature = "gzip")]
use crate::files::gzip::gunzip;

pub(crate) type Input<'a> = Box<dyn Read + 'a>;

pub(super) const GZIP: &[u8] = b"\x1f\x8b";

/// Bytes that tell a format: they hold a tar header, or the first four lines of Harwell-Boeing.
const HEAD: u64 = 512;

/// An input whose first bytes can be looked at without using them up.
pub(crate) struct Peeked<'a> {
    pub(crate) head: Vec<u8>,
    /// All of the input, from its first byte.
    pub(crate) input: Input<'a>,
}

impl<'a> Peeked<'a> {
    pub(crate) fn new(mut input: Input<'a>) -> io::Result<Self> {
        let mut head = Vec::new();
        input.by_ref().take(HEAD).read_to_end(&mut head)?;
        Ok(Self { head: head.clone(), input: Box::new(Cursor::new(head).chain(input)) })
    }
}

/// Undoes gzip.
pub(crate) fn unpack(input: &mut dyn Read) -> Result<Peeked<'_>, ReadErrorKind> {
    let file = Peeked::new(Box::new(input))?;
    if file.head.starts_with(GZIP) { Ok(Peeked::new(gunzip(file.input)?)?) } else { Ok(file) }
}

/// Undoes UTF-16 and UTF-32. Other encodings differ from ASCII only inside comments.
pub(crate) fn text(Peeked { head, input }: Peeked<'_>) -> Result<Input<'_>, ReadErrorKind> {
    if let Some(advice) = foreign::by_mark(&head) {
        return Err(ReadErrorKind::Unsupported(advice));
    }
    // Without a byte-order mark, the zeros around the first character, which is ASCII, tell.
    let (width, big_endian) = match head[..] {
        [0xff, 0xfe, 0, 0, ..] | [1..=127, 0, 0, 0, ..] => (4, false),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=127, ..] => (4, true),
        [0xff, 0xfe, ..] | [1..=127, 0, ..] => (2, false),
        [0xfe, 0xff, ..] | [0, 1..=127, ..] => (2, true),
        _ => return Ok(input),
    };
    Ok(Box::new(WideText { input, width, big_endian, decoded: Cursor::default() }))
}

#[cfg(not(feature = "gzip"))]
fn gunzip(_: Input<'_>) -> Result<Input<'_>, ReadErrorKind> {
    Err(ReadErrorKind::Unsupported(
        "compressed with gzip; decompress it first, or build with the `gzip` feature",
    ))
}

/// UTF-16 or UTF-32 as UTF-8. Surrogates, which belong in comments only, become U+FFFD.
struct WideText<'a> {
    input: Input<'a>,
    width: usize,
    big_endian: bool,
    decoded: Cursor<Vec<u8>>,
}

impl WideText<'_> {
    fn refill(&mut self) -> io::Result<()> {
        let mut raw = Vec::new();
        self.input.by_ref().take(1 << 16).read_to_end(&mut raw)?;
        if raw.len() % self.width != 0 {
            let reason = format!("the UTF-{} text is truncated inside a character", 8 * self.width);
            return Err(io::Error::new(io::ErrorKind::UnexpectedEof, reason));
        }
        let append = |code: u32, byte: &u8| code << 8 | u32::from(*byte);
        let characters = raw.chunks_exact(self.width).map(|unit| {
            let bytes = unit.iter();
            let code = if self.big_endian { bytes.fold(0, append) } else { bytes.rfold(0, append) };
            char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER)
        });
        self.decoded = Cursor::new(characters.collect::<String>().into_bytes());
        Ok(())
    }
}

impl Read for WideText<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.decoded.position() == self.decoded.get_ref().len() as u64 {
            self.refill()?;
        }
        self.decoded.read(buffer)
    }
}
