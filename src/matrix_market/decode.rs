//! From the bytes of a file to text in which ASCII stands for itself.

use std::io::{self, Cursor, Read};

use super::error::ReadErrorKind;

type Input<'a> = Box<dyn Read + 'a>;

const GZIP: &[u8] = b"\x1f\x8b";

/// What people pass in place of a Matrix Market file: the offset of its mark, the mark, the advice.
const FOREIGN: [(usize, &[u8], &str); 9] = [
    (257, b"ustar\0", "a tar archive; extract the .mtx file from it"),
    (257, b"ustar  \0", "a tar archive; extract the .mtx file from it"),
    (0, b"PK\x03\x04", "a zip archive; extract the .mtx file from it"),
    (0, GZIP, "compressed twice; decompress it first"),
    (0, b"BZh", "compressed with bzip2; decompress it first"),
    (0, b"\xfd7zXZ", "compressed with xz; decompress it first"),
    (0, b"\x28\xb5\x2f\xfd", "compressed with zstd; decompress it first"),
    (0, b"MATLAB ", "a MATLAB file; save the matrix with mmwrite"),
    (0, b"\x93NUMPY", "a NumPy file; save the matrix with scipy.io.mmwrite"),
];

/// Undoes gzip, UTF-16 and UTF-32. Other encodings differ from ASCII only inside comments.
pub(super) fn text(input: &mut dyn Read) -> Result<Input<'_>, ReadErrorKind> {
    let (mut head, mut input) = peek(Box::new(input))?;
    if head.starts_with(GZIP) {
        (head, input) = peek(gunzip(input)?)?;
    }
    for (offset, mark, advice) in FOREIGN {
        if head.get(offset..).is_some_and(|rest| rest.starts_with(mark)) {
            return Err(ReadErrorKind::Unsupported(advice));
        }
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

/// The first bytes of `input`, and the whole of it.
fn peek(mut input: Input<'_>) -> io::Result<(Vec<u8>, Input<'_>)> {
    let mut head = Vec::new();
    input.by_ref().take(512).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(input))))
}

#[cfg(feature = "gzip")]
fn gunzip(input: Input<'_>) -> Result<Input<'_>, ReadErrorKind> {
    struct Gunzip<'a>(flate2::read::MultiGzDecoder<Input<'a>>);

    impl Read for Gunzip<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            use io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
            self.0.read(buffer).map_err(|error| match error.kind() {
                InvalidData | InvalidInput | UnexpectedEof => {
                    io::Error::other(ReadErrorKind::Gzip(error))
                }
                _ => error,
            })
        }
    }
    Ok(Box::new(Gunzip(flate2::read::MultiGzDecoder::new(input))))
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
