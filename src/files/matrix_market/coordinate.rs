//! Coordinate form: a row, a column and a value on each line, in any order.

use std::marker::PhantomData;

use sprs::CsMatI;

use super::body::{self, Form};
use super::header::Header;
use super::line::Record;
use crate::error::read::{ReadError, ReadErrorKind};
use crate::files::blocks::Blocks;
use crate::files::csr::{self, Bands, Entry, Fault, Piece};
use crate::files::symmetry::Symmetry;
use crate::scalar::Scalar;

pub(super) fn read<T: Scalar>(
    blocks: &mut Blocks,
    header: &Header,
    limit: usize,
) -> Result<CsMatI<T, u32, usize>, ReadError> {
    // An entry and its mirror image are each held twice: as parsed, and in place.
    let copies = if header.symmetry == Symmetry::General { 1 } else { 2 };
    let per_entry = copies * (size_of::<Entry<T>>() + size_of::<u32>() + size_of::<T>()) as u64;
    let pointers = (header.rows as u64 + 1) * size_of::<usize>() as u64;
    let needed = header.entries.saturating_mul(per_entry).saturating_add(pointers);
    header.check_memory(needed, limit)?;

    let bands = Bands::new(header.rows);
    let form = Coordinate { symmetry: header.symmetry, bands, scalar: PhantomData };
    let body = body::read(blocks, header, &form)?;
    csr::assemble(body.pieces, bands, (header.rows, header.columns)).map_err(|fault| match fault {
        Fault::BothTriangles { row, column } => {
            ReadErrorKind::BothTriangles { row: row + 1, column: column + 1 }.at(header.banner_line)
        }
        Fault::Overflow { row, column } => {
            ReadErrorKind::SumOverflow { row: row + 1, column: column + 1 }.at(body.lines)
        }
        Fault::Memory => ReadErrorKind::MemoryLimit { needed, limit }.at(header.size_line),
    })
}

struct Coordinate<T> {
    symmetry: Symmetry,
    bands: Bands,
    scalar: PhantomData<T>,
}

impl<T: Scalar> Form for Coordinate<T> {
    type Item = Entry<T>;
    type Piece = Piece<T>;

    #[inline(always)]
    fn push(&self, record: Record, items: &mut Vec<Entry<T>>) -> Result<(), ReadErrorKind> {
        let Record { row, column, value: (re, im) } = record;
        let value = T::from_parts(re, im);
        match self.symmetry {
            Symmetry::General => {}
            symmetry if row == column => symmetry.check_diagonal((re, im))?,
            symmetry => items.push(Entry::mirrored(column, row, symmetry.mirror(value))),
        }
        items.push(Entry::given(row, column, value));
        Ok(())
    }

    fn pack(&self, items: &[Entry<T>]) -> Piece<T> {
        Piece::new(items, self.bands)
    }
}
