//! The formats other than Matrix Market.

mod allowance;
mod assemble;
mod boeing;
mod fortran;
mod mat;
mod mat4;
mod mat_element;
mod npy;
mod npz;
mod numbers;
mod octave;
mod table;
mod variables;

use std::io;

use super::blocks::Blocks;
use super::decode::{self, Peeked};
use super::{Matrix, ReadError, ReadErrorKind, expect_no_name, foreign, matrix_market};
use allowance::Allowance;
use variables::Choice;

type Result<T, E = ReadErrorKind> = std::result::Result<T, E>;

/// Reads the matrix, or the one of this `name`, with at most `limit` bytes. Notes come with it.
pub(super) fn read_by_content(
    mut file: Peeked,
    name: Option<&str>,
    limit: usize,
) -> Result<(Matrix, Vec<String>), ReadError> {
    let (mut notes, allowance, head) = (Vec::new(), &mut Allowance::new(limit), &file.head);
    let choice = Choice { name, notes: &mut notes };
    let mut whole = |read: fn(&[u8], Choice, &mut Allowance) -> Result<Matrix>, choice| {
        read(&allowance.hold(&mut file.input)?, choice, allowance)
    };
    let matrix = if head.starts_with(npy::MARK) {
        expect_no_name(name).and_then(|()| npy::read(&mut file.input, allowance))
    } else if npz::MARKS.iter().any(|mark| head.starts_with(mark)) {
        whole(npz::read, choice)
    } else if mat::recognize(head) {
        whole(mat::read, choice)
    } else if foreign::is_matlab_4(head) {
        whole(mat4::read, choice)
    } else {
        return Ok((read_text(file, choice, limit)?, notes));
    };
    Ok((matrix.map_err(ReadErrorKind::without_line)?, notes))
}

fn read_text(file: Peeked, choice: Choice, limit: usize) -> Result<Matrix, ReadError> {
    let text = decode::text(file).map_err(ReadErrorKind::without_line)?;
    let mut text = Peeked::new(text).map_err(|error| ReadErrorKind::from(error).at(1))?;
    if octave::recognize(&text.head) {
        return octave::read(&mut text.input, choice, limit).map_err(ReadErrorKind::without_line);
    }
    expect_no_name(choice.name).map_err(ReadErrorKind::without_line)?;
    let (blocks, mut first) = (&mut Blocks::new(text.input), Vec::new());
    blocks.next(&mut first).map_err(|kind| kind.at(1))?;
    blocks.put_back(&first);
    if boeing::recognize(&text.head) {
        boeing::read(blocks, limit, choice.notes)
    } else if matrix_market::recognize(&first) {
        matrix_market::parse(blocks, limit)
    } else {
        table::read(blocks, limit, choice.notes)
    }
}

fn damaged(reason: impl std::fmt::Display) -> ReadErrorKind {
    ReadErrorKind::Damaged(format!("the file is damaged: {reason}"))
}

fn truncated() -> ReadErrorKind {
    ReadErrorKind::Damaged("the file ends before its data does; is it truncated?".into())
}

/// The cause of a failed read from binary data, which may have come through a decompressor.
fn blame(error: io::Error) -> ReadErrorKind {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => truncated(),
        io::ErrorKind::InvalidData | io::ErrorKind::InvalidInput => damaged(error),
        _ => error.into(),
    }
}
