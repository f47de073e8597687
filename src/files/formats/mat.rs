//! MATLAB level 5 files, as `save -v6`, `save -v7` and `scipy.io.savemat` write them.
//!
//! A first pass lists the arrays, also those inside structs and cells. A second reads the chosen one.

use super::assemble::{self, Shape, Values};
use super::mat_element::{Elements, Tag};
use super::numbers::{self, Type};
use super::variables::{Choice, MAX_DEPTH, Variable, matrix_shape};
use super::{Allowance, Matrix, ReadErrorKind, Result, damaged, truncated};
use crate::files::symmetry::Symmetry;

/// The bytes of the file's header. Its last four are the version and the byte order.
const HEADER: usize = 128;
const LITTLE_ENDIAN: &[u8] = b"\0\x01IM";
const BIG_ENDIAN: &[u8] = b"\x01\0MI";

/// The classes of array, in the lowest byte of its flags, and two bits above it.
const CELL: u32 = 1;
const STRUCT: u32 = 2;
const TEXT: u32 = 4;
const SPARSE: u32 = 5;
const DENSE: std::ops::RangeInclusive<u32> = 6..=15;
const BYTES: u32 = 9;
const OPAQUE: u32 = 17;
const LOGICAL: u32 = 0x200;
const COMPLEX: u32 = 0x800;

/// Structs and cells are opened for this many members in all. A workspace with more is still read,
/// and only the matrices inside the rest can't be chosen.
const MAX_MEMBERS: u64 = 100_000;

pub(super) fn recognize(head: &[u8]) -> bool {
    head.starts_with(b"MATLAB 5.0")
        || matches!(head.get(HEADER - 4..HEADER), Some(LITTLE_ENDIAN | BIG_ENDIAN))
}

pub(super) fn read(bytes: &[u8], choice: Choice, allowance: &mut Allowance) -> Result<Matrix> {
    let (header, mut rest) = bytes.split_at_checked(HEADER).ok_or_else(truncated)?;
    let big_endian = header.ends_with(BIG_ENDIAN);
    let mut listing = Listing { variables: vec![], places: vec![], members: 0, allowance };
    while rest.iter().any(|&byte| byte != 0) {
        let (mut elements, packed) = Elements::first(rest, big_endian)?;
        let end = listing.add(&mut elements, rest, None, 0)?;
        rest = rest.get(packed.unwrap_or(end) as usize..).ok_or_else(truncated)?;
    }
    let (start, position) = listing.places[choice.among(&listing.variables)?];
    let mut elements = Elements::first(start, big_endian)?.0;
    elements.skip_to(position)?;
    elements.enter_array()?;
    let matrix = Array::read(&mut elements, allowance)?.matrix(&mut elements, allowance)?;
    elements.finish().map(|()| matrix)
}

/// The arrays found so far.
struct Listing<'a, 'b> {
    variables: Vec<Variable>,
    /// For each, the file from the start of its outermost variable, and its position in that.
    places: Vec<(&'a [u8], u64)>,
    members: u64,
    allowance: &'b mut Allowance,
}

impl<'a> Listing<'a, '_> {
    /// Adds the next array or its members, and returns where it ends. A member comes with a `name`.
    fn add(
        &mut self,
        elements: &mut Elements,
        start: &'a [u8],
        name: Option<String>,
        depth: usize,
    ) -> Result<u64> {
        let position = elements.position;
        let mut end = elements.enter_array()?;
        if end == elements.position {
            return Ok(end);
        }
        let array = Array::read(elements, self.allowance)?;
        let name = name.unwrap_or_else(|| array.name.clone());
        self.allowance.take::<u8>((size_of::<(Variable, (&[u8], u64))>() + name.len()) as u64)?;
        // Octave declares 4 bytes too many for a short text, and so for whatever holds it.
        if array.class() == TEXT && elements.position.next_multiple_of(8) < end {
            end = end.min(elements.end_of_next()?);
        }
        let fields = match array.class() {
            CELL => vec![String::new()],
            STRUCT => field_names(elements, self.allowance)?,
            _ => vec![],
        };
        let count = array.sizes.iter().fold(1, |count: u64, &size| count.saturating_mul(size));
        let members = count.saturating_mul(fields.len() as u64);
        if depth < MAX_DEPTH && (1..=MAX_MEMBERS - self.members).contains(&members) {
            self.members += members;
            for (number, field) in (1..=count).flat_map(|n| fields.iter().map(move |f| (n, f))) {
                let member = match (array.class(), count) {
                    (CELL, _) => format!("{name}{{{number}}}"),
                    (_, 1) => format!("{name}.{field}"),
                    _ => format!("{name}({number}).{field}"),
                };
                end = self.add(elements, start, Some(member), depth + 1)?;
                elements.skip_to(end)?;
            }
        } else if !name.is_empty() {
            // An array with no name is MATLAB's own store for objects.
            self.variables.push(Variable { name, shape: array.shape() });
            self.places.push((start, position));
        }
        Ok(end)
    }
}

/// The names of a struct's fields, which are padded with zeros to one length.
fn field_names(elements: &mut Elements, allowance: &mut Allowance) -> Result<Vec<String>> {
    let length = elements.integers(allowance)?.first().map_or(1, |&length| length.max(1) as usize);
    let names = elements.bytes(allowance)?;
    allowance.take::<String>((names.len() / length) as u64)?;
    Ok(names.chunks_exact(length).map(text).collect())
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or_default()).into()
}

/// What every array starts with.
struct Array {
    flags: u32,
    sizes: Vec<u64>,
    name: String,
}

impl Array {
    fn read(elements: &mut Elements, allowance: &mut Allowance) -> Result<Self> {
        let flags = elements.integers(allowance)?.first().map_or(0, |&flags| flags as u32);
        let mut array = Self { flags, sizes: vec![], name: String::new() };
        if array.class() != OPAQUE {
            let sizes = elements.integers(allowance)?.into_iter().map(u64::try_from);
            array.sizes =
                sizes.collect::<Result<_, _>>().map_err(|_| damaged("a size is negative"))?;
        }
        array.name = text(&elements.bytes(allowance)?);
        Ok(array)
    }

    fn class(&self) -> u32 {
        self.flags & 0xff
    }

    /// The rows and the columns, or what the array is instead of a matrix.
    fn shape(&self) -> Result<(u64, u64), String> {
        match self.class() {
            class if class == SPARSE || DENSE.contains(&class) => matrix_shape(&self.sizes),
            CELL => Err("is a cell array".into()),
            STRUCT => Err("is a struct".into()),
            TEXT => Err("holds text".into()),
            _ => Err("is an object".into()),
        }
    }

    /// The matrix whose data follows.
    fn matrix(&self, elements: &mut Elements, allowance: &mut Allowance) -> Result<Matrix> {
        let (rows, columns) = self.shape().map_err(ReadErrorKind::NotAMatrix)?;
        let shape = Shape::new(rows, columns)?;
        let first = elements.tag()?;
        // Octave gives a sparse logical matrix the class of a dense one. Its indices give it away.
        let has_indices =
            self.flags & LOGICAL != 0 && self.class() == BYTES && first.number_type()? == Type::I32;
        if self.class() != SPARSE && !has_indices {
            let values = self.values(elements, first, rows * columns, allowance)?;
            return assemble::dense(shape, false, values, allowance);
        }
        let indices = numbers::whole(elements.data(first, first.number_type()?, allowance)?)?;
        let (starts, tag) = (elements.integers(allowance)?, elements.tag()?);
        let by_columns = assemble::compressed(shape.columns, &starts, &indices)?;
        let values = self.values(elements, tag, starts[shape.columns] as u64, allowance)?;
        let mut entries = by_columns.map(|(j, i, at)| (i, j, at));
        assemble::sparse(shape, Symmetry::General, &mut entries, &values, allowance)
    }

    /// The values after `tag`, of which `count` are needed. Each part has the narrowest type that holds it.
    fn values(
        &self,
        elements: &mut Elements,
        tag: Tag,
        count: u64,
        allowance: &mut Allowance,
    ) -> Result<Values> {
        let mut number_type = tag.number_type()?;
        // MATLAB labels the single bytes of a sparse logical matrix as doubles.
        if self.flags & LOGICAL != 0 && tag.bytes / (number_type.width() as u64) < count {
            number_type = Type::Bool;
        }
        let real = elements.data(tag, number_type, allowance)?;
        let imaginary = (self.flags & COMPLEX != 0).then(|| elements.numbers(allowance));
        Values::of_parts(real, imaginary.transpose()?, allowance)
    }
}
