//! gzip in any number of members, with the zeros that tapes and block devices pad it with.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::GzDecoder;

use crate::error::read::ReadErrorKind;
use crate::files::decode::Input;

/// Compressed bytes read at a time, as in flate2's own reader.
const BUFFER: usize = 32 << 10;

pub(super) fn gunzip(input: Input<'_>) -> Result<Input<'_>, ReadErrorKind> {
    Ok(Box::new(Members(Some(GzDecoder::new(BufReader::with_capacity(BUFFER, input))))))
}

/// The member that is being read, until the input ends.
struct Members<'a>(Option<GzDecoder<BufReader<Input<'a>>>>);

impl Read for Members<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(buffer).map_err(blame_stream)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            let has_more = skip_zeros(member.get_mut())?;
            self.0 = self.0.take().filter(|_| has_more).map(|old| GzDecoder::new(old.into_inner()));
        }
        Ok(0)
    }
}

/// Skips to the next byte that is not zero, and tells whether there is one.
fn skip_zeros(input: &mut dyn BufRead) -> io::Result<bool> {
    loop {
        let bytes = input.fill_buf()?;
        let (length, zeros) = (bytes.len(), bytes.iter().take_while(|&&byte| byte == 0).count());
        input.consume(zeros);
        if zeros < length || length == 0 {
            return Ok(length > 0);
        }
    }
}

fn blame_stream(error: io::Error) -> io::Error {
    use io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
    match error.kind() {
        InvalidData | InvalidInput | UnexpectedEof => io::Error::other(ReadErrorKind::Gzip(error)),
        _ => error,
    }
}
