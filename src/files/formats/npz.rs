//! `.npz`: a zip archive of `.npy` files, which are arrays of their own or parts of a sparse matrix.

use std::io::Read;

use flate2::bufread::DeflateDecoder;
use rawzip::{CompressionMethod, ZipArchive, ZipArchiveEntryWayfinder, ZipSliceArchive};

use super::assemble::{self, Shape, Stored, Values};
use super::npy::{self, Header};
use super::variables::{self, Choice, Variable};
use super::{Allowance, Matrix, ReadErrorKind, Result, blame, damaged, expect_no_name, numbers};
use crate::error::read::excerpt;
use crate::files::symmetry::Symmetry;

/// How a zip archive starts, and how an empty one does.
pub(super) const MARKS: [&[u8]; 2] = [b"PK\x03\x04", b"PK\x05\x06"];

/// The bytes of the longest name of a sparse format: three characters in UTF-32.
const FORMAT_NAME: u64 = 12;

pub(super) fn read(bytes: &[u8], choice: Choice, allowance: &mut Allowance) -> Result<Matrix> {
    let archive = Archive::new(bytes, allowance)?;
    if archive.is_sparse()? {
        expect_no_name(choice.name)?;
        return sparse(&archive, allowance);
    }
    let describe = |member: &Member| {
        let shape = Header::read(&mut archive.open(member)?)?.matrix_shape();
        Ok(Variable { name: member.name.clone(), shape })
    };
    let variables = archive.members.iter().map(describe).collect::<Result<Vec<_>>>()?;
    let chosen = &archive.members[choice.among(&variables)?];
    npy::read(&mut archive.open(chosen)?, allowance)
}

/// The matrix that `scipy.sparse.save_npz` wrote.
fn sparse(archive: &Archive, allowance: &mut Allowance) -> Result<Matrix> {
    let format = archive.sparse_format()?;
    let sizes: Vec<_> = archive.integers("shape", allowance)?.iter().map(|&n| n as u64).collect();
    let (rows, columns) = variables::matrix_shape(&sizes).map_err(ReadErrorKind::NotAMatrix)?;
    let shape = Shape::new(rows, columns)?;
    let (data, values) = archive.array("data", allowance)?;
    let mut integers = |name| archive.integers(name, allowance);
    let (outer, inner);
    let mut entries: Box<dyn Iterator<Item = Stored>> = match (&format[..], &data.sizes[..]) {
        ("csr", [_]) => {
            (outer, inner) = (integers("indptr")?, integers("indices")?);
            Box::new(assemble::compressed(shape.rows, &outer, &inner)?)
        }
        ("csc", [_]) => {
            (outer, inner) = (integers("indptr")?, integers("indices")?);
            let by_columns = assemble::compressed(shape.columns, &outer, &inner)?;
            Box::new(by_columns.map(|(j, i, at)| (i, j, at)))
        }
        ("coo", [_]) => {
            (outer, inner) = archive.coordinates(allowance)?;
            if outer.len() != values.len() || inner.len() != values.len() {
                return Err(damaged("its rows, columns and values differ in number"));
            }
            Box::new((0..values.len()).map(|at| (outer[at], inner[at], at)))
        }
        ("bsr", &[count, height @ (1..), width @ (1..)])
            if rows % height + columns % width == 0 =>
        {
            (outer, inner) = (integers("indptr")?, integers("indices")?);
            if inner.len() as u64 != count {
                return Err(damaged("its indices and blocks differ in number"));
            }
            Box::new(blocks(assemble::compressed((rows / height) as usize, &outer, &inner)?, &data))
        }
        ("dia", &[count, _]) => {
            outer = integers("offsets")?;
            if outer.len() as u64 != count {
                return Err(damaged("its offsets and diagonals differ in number"));
            }
            Box::new(diagonals(shape, &outer, &data).filter(|&(.., at)| !values.is_zero(at)))
        }
        _ => return Err(damaged(format!("its data fit no sparse format `{}`", excerpt(&format)))),
    };
    let mut matrix = assemble::sparse(shape, Symmetry::General, &mut entries, &values, allowance)?;
    if let Matrix::RealSparse(matrix) = &mut matrix
        && data.is_boolean()
    {
        // True and true are true.
        matrix.map_inplace(|sum| sum.min(1.0));
    }
    Ok(matrix)
}

/// The entries of `stored` blocks, whose `data` has the axes block, row and column.
fn blocks(stored: impl Iterator<Item = Stored>, data: &Header) -> impl Iterator<Item = Stored> {
    let (height, width) = (data.sizes[1] as i64, data.sizes[2] as i64);
    let strides = [0, 1, 2].map(|axis| data.stride(axis));
    stored.flat_map(move |(block_row, block_column, block)| {
        (0..height).flat_map(move |i| {
            (0..width).map(move |j| {
                let at = block * strides[0] + i as usize * strides[1] + j as usize * strides[2];
                (block_row * height + i, block_column.saturating_mul(width).saturating_add(j), at)
            })
        })
    })
}

/// The entries of diagonals at these `offsets`, whose `data` has the axes diagonal and column.
fn diagonals(shape: Shape, offsets: &[i64], data: &Header) -> impl Iterator<Item = Stored> {
    let columns = data.sizes[1].min(shape.columns as u64) as i64;
    let strides = [0, 1].map(|axis| data.stride(axis));
    offsets.iter().enumerate().flat_map(move |(diagonal, &offset)| {
        (offset.max(0)..columns.min(shape.rows as i64 + offset))
            .map(move |j| (j - offset, j, diagonal * strides[0] + j as usize * strides[1]))
    })
}

struct Archive<'a> {
    zip: ZipSliceArchive<&'a [u8]>,
    members: Vec<Member>,
}

/// One `.npy` file of the archive.
struct Member {
    name: String,
    method: CompressionMethod,
    place: ZipArchiveEntryWayfinder,
}

impl<'a> Archive<'a> {
    fn new(bytes: &'a [u8], allowance: &mut Allowance) -> Result<Self> {
        let zip = ZipArchive::from_slice(bytes).map_err(broken_zip)?;
        let mut members = Vec::new();
        for entry in zip.entries() {
            let entry = entry.map_err(broken_zip)?;
            let path = entry.file_path();
            if let Some(name) = path.as_ref().strip_suffix(b".npy") {
                allowance.take::<u8>((size_of::<(Member, Variable)>() + 2 * name.len()) as u64)?;
                let name = String::from_utf8_lossy(name).into();
                members.push(Member {
                    name,
                    method: entry.compression_method(),
                    place: entry.wayfinder(),
                });
            }
        }
        if members.is_empty() {
            let advice = "a zip archive with no NumPy array; extract the matrix file from it";
            return Err(ReadErrorKind::Unsupported(advice));
        }
        Ok(Self { zip, members })
    }

    fn member(&self, name: &str) -> Result<&Member> {
        let found = self.members.iter().rfind(|member| member.name == name);
        found.ok_or_else(|| damaged(format!("its sparse matrix lacks the array `{name}`")))
    }

    /// The bytes of a member, whose checksum is tested at their end.
    fn open(&self, member: &Member) -> Result<Box<dyn Read + '_>> {
        let entry = self.zip.get_entry(member.place).map_err(broken_zip)?;
        let bytes: Box<dyn Read> = match member.method {
            CompressionMethod::STORE => Box::new(entry.data()),
            CompressionMethod::DEFLATE => Box::new(DeflateDecoder::new(entry.data())),
            _ => {
                let advice = "a zip archive not compressed by deflate; save it again with NumPy";
                return Err(ReadErrorKind::Unsupported(advice));
            }
        };
        Ok(Box::new(entry.verifying_reader(bytes)))
    }

    fn array(&self, name: &str, allowance: &mut Allowance) -> Result<(Header, Values)> {
        let mut input = self.open(self.member(name)?)?;
        let header = Header::read(&mut input)?;
        let values = header.values(&mut input, allowance)?;
        Ok((header, values))
    }

    fn integers(&self, name: &str, allowance: &mut Allowance) -> Result<Vec<i64>> {
        numbers::whole(self.array(name, allowance)?.1.parts)
    }

    /// The rows and the columns of coordinate form, which are saved apart or as the two rows of `coords`.
    fn coordinates(&self, allowance: &mut Allowance) -> Result<(Vec<i64>, Vec<i64>)> {
        if self.member("coords").is_err() {
            return Ok((self.integers("row", allowance)?, self.integers("col", allowance)?));
        }
        let (header, both) = self.array("coords", allowance)?;
        let (&[2, count], false) = (&header.sizes[..], both.is_complex) else {
            return Err(damaged("its `coords` are not two rows of indices"));
        };
        allowance.take::<i64>(2 * count)?;
        let both = numbers::whole(both.parts)?;
        let [down, across] = [0, 1].map(|axis| header.stride(axis));
        let row = |i: usize| (0..count as usize).map(|j| both[i * down + j * across]).collect();
        Ok((row(0), row(1)))
    }

    /// Whether the members are the parts of a sparse matrix, and not arrays that share their names.
    fn is_sparse(&self) -> Result<bool> {
        let has = |name: &&str| self.member(name).is_ok();
        if !["format", "shape", "data"].iter().all(has) {
            return Ok(false);
        }
        let has_indices = ["indptr", "row", "coords", "offsets"].iter().any(has);
        let has_format = ["csr", "csc", "coo", "bsr", "dia"].contains(&&*self.sparse_format()?);
        let is_dense = Header::read(&mut self.open(self.member("data")?)?)?.sizes.len() == 2;
        Ok(if is_dense { has_indices && has_format } else { has_indices || has_format })
    }

    /// The name of the format, which is saved as bytes or as UTF-32.
    fn sparse_format(&self) -> Result<String> {
        let (mut input, mut name) = (self.open(self.member("format")?)?, Vec::new());
        Header::read(&mut input)?;
        input.take(FORMAT_NAME + 1).read_to_end(&mut name).map_err(blame)?;
        Ok(name.into_iter().filter(|&byte| byte != 0).map(char::from).collect())
    }
}

fn broken_zip(error: rawzip::Error) -> ReadErrorKind {
    ReadErrorKind::Damaged(format!("the zip archive is truncated or damaged ({error})"))
}
