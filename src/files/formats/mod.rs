//! The formats other than Matrix Market.

mod allowance;
mod assemble;
pub(super) mod boeing;
mod fortran;
mod mat;
mod mat_element;
mod npy;
mod npz;
mod numbers;
mod variables;

use std::io;

use super::{Matrix, ReadErrorKind, expect_no_name};
use crate::files::decode::Input;
use allowance::Allowance;

type Result<T, E = ReadErrorKind> = std::result::Result<T, E>;

#[derive(Clone, Copy)]
pub(super) enum Binary {
    Npy,
    Npz,
    Mat,
}

impl Binary {
    /// The format that the first bytes of a file show.
    pub(super) fn recognize(head: &[u8]) -> Option<Self> {
        if head.starts_with(npy::MARK) {
            Some(Self::Npy)
        } else if npz::MARKS.iter().any(|mark| head.starts_with(mark)) {
            Some(Self::Npz)
        } else {
            mat::recognize(head).then_some(Self::Mat)
        }
    }

    /// Reads the matrix, or the one called `variable`, with at most `limit` bytes.
    pub(super) fn read(
        self,
        mut input: Input,
        variable: Option<&str>,
        limit: usize,
    ) -> Result<Matrix> {
        let allowance = &mut Allowance::new(limit);
        match self {
            Self::Npy => expect_no_name(variable).and_then(|()| npy::read(&mut input, allowance)),
            Self::Npz => npz::read(&allowance.hold(&mut input)?, variable, allowance),
            Self::Mat => mat::read(&allowance.hold(&mut input)?, variable, allowance),
        }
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
