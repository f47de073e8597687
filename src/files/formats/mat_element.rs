//! The tagged elements that a MATLAB level 5 file is made of.

use std::io::{self, Read};

use flate2::bufread::ZlibDecoder;

use super::numbers::{self, Type};
use super::{Allowance, Result, blame, damaged, truncated};

/// The codes of an element that holds an array, and of one that holds such an element compressed.
const ARRAY: u32 = 14;
const COMPRESSED: u32 = 15;

/// The bytes of a full tag. Each tag starts at a multiple of this.
const TAG: usize = 8;

/// What an element holds.
#[derive(Clone, Copy)]
pub(super) struct Tag {
    code: u32,
    pub(super) bytes: u64,
}

impl Tag {
    pub(super) fn number_type(self) -> Result<Type> {
        Ok(match self.code {
            1 => Type::I8,
            2 => Type::U8,
            3 => Type::I16,
            4 => Type::U16,
            5 => Type::I32,
            6 => Type::U32,
            7 => Type::F32,
            9 => Type::F64,
            12 => Type::I64,
            13 => Type::U64,
            code => return Err(damaged(format!("an element of type {code} stands for numbers"))),
        })
    }
}

/// The elements of one variable, read in order.
pub(super) struct Elements<'a> {
    input: Box<dyn Read + 'a>,
    big_endian: bool,
    /// The bytes that have been read, after any decompression.
    pub(super) position: u64,
}

impl<'a> Elements<'a> {
    /// The first variable of `bytes`, and where it ends if it is compressed.
    pub(super) fn first(bytes: &'a [u8], big_endian: bool) -> Result<(Self, Option<u64>)> {
        let new = |input| Self { input, big_endian, position: 0 };
        let mut start = new(Box::new(bytes));
        let (code, length) = (start.word()?, start.word()? as usize);
        match code {
            ARRAY => Ok((new(Box::new(&bytes[..bytes.len().min(TAG + length)])), None)),
            COMPRESSED => {
                let data = bytes[TAG..].get(..length).ok_or_else(truncated)?;
                Ok((new(Box::new(ZlibDecoder::new(data))), Some((TAG + length) as u64)))
            }
            _ => Err(damaged(format!("an element of type {code} stands for a variable"))),
        }
    }

    fn word(&mut self) -> Result<u32> {
        let mut bytes = [0; 4];
        self.input.read_exact(&mut bytes).map_err(blame)?;
        self.position += 4;
        Ok(if self.big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) })
    }

    pub(super) fn skip_to(&mut self, position: u64) -> Result<()> {
        let gap = position.checked_sub(self.position);
        let gap = gap.ok_or_else(|| damaged("an array is longer than it declares"))?;
        let skipped =
            io::copy(&mut self.input.by_ref().take(gap), &mut io::sink()).map_err(blame)?;
        self.position = position;
        if skipped == gap { Ok(()) } else { Err(truncated()) }
    }

    /// Reads to the end, where a compressed variable has its checksum.
    pub(super) fn finish(mut self) -> Result<()> {
        io::copy(&mut self.input, &mut io::sink()).map(drop).map_err(blame)
    }

    pub(super) fn tag(&mut self) -> Result<Tag> {
        self.skip_to(self.position.next_multiple_of(TAG as u64))?;
        let first = self.word()?;
        // An element of up to 4 bytes has its length in the upper half of the first word.
        Ok(match first >> 16 {
            0 => Tag { code: first, bytes: self.word()?.into() },
            bytes => Tag { code: first & 0xffff, bytes: bytes.into() },
        })
    }

    /// Reads a tag, and returns where its element ends.
    pub(super) fn end_of_next(&mut self) -> Result<u64> {
        let bytes = self.tag()?.bytes;
        Ok((self.position + bytes).next_multiple_of(TAG as u64))
    }

    /// Enters an array, and returns the position of its end.
    pub(super) fn enter_array(&mut self) -> Result<u64> {
        match self.tag()? {
            Tag { code: ARRAY, bytes } => Ok(self.position + bytes),
            Tag { code, .. } => {
                Err(damaged(format!("an element of type {code} stands for an array")))
            }
        }
    }

    /// The data after `tag`, as numbers of this type.
    pub(super) fn data(
        &mut self,
        tag: Tag,
        of: Type,
        allowance: &mut Allowance,
    ) -> Result<Vec<f64>> {
        if !tag.bytes.is_multiple_of(of.width() as u64) {
            return Err(damaged("an element ends inside a number"));
        }
        self.position += tag.bytes;
        of.read(&mut self.input, self.big_endian, tag.bytes / of.width() as u64, allowance)
    }

    /// The next element, as numbers.
    pub(super) fn numbers(&mut self, allowance: &mut Allowance) -> Result<Vec<f64>> {
        let tag = self.tag()?;
        self.data(tag, tag.number_type()?, allowance)
    }

    /// The next element, as sizes or indices.
    pub(super) fn integers(&mut self, allowance: &mut Allowance) -> Result<Vec<i64>> {
        numbers::whole(self.numbers(allowance)?)
    }

    /// The next element, as bytes.
    pub(super) fn bytes(&mut self, allowance: &mut Allowance) -> Result<Vec<u8>> {
        let tag = self.tag()?;
        let mut bytes = allowance.zeros(tag.bytes)?;
        self.input.read_exact(&mut bytes).map_err(blame)?;
        self.position += tag.bytes;
        Ok(bytes)
    }
}
