//! NumPy's `.npy`: a Python dictionary that describes one array, and then its bytes.

use std::io::Read;

use super::assemble::{self, Shape, Values};
use super::numbers::Type;
use super::variables::matrix_shape;
use super::{Allowance, Matrix, ReadErrorKind, Result, blame, damaged};
use crate::error::read::excerpt;

pub(super) const MARK: &[u8] = b"\x93NUMPY";

/// The longest header of format 1.0. Only records with thousands of fields need more.
const MAX_HEADER: u32 = u16::MAX as u32;

pub(super) fn read(input: &mut dyn Read, allowance: &mut Allowance) -> Result<Matrix> {
    let mut header = Header::read(input)?;
    // A lone vector is a column, such as a polynomial's coefficients.
    if header.sizes.len() == 1 {
        header.sizes.push(1);
    }
    let (rows, columns) = header.matrix_shape().map_err(ReadErrorKind::NotAMatrix)?;
    let shape = Shape::new(rows, columns)?;
    let values = header.values(input, allowance)?;
    assemble::dense(shape, !header.fortran_order, values, allowance)
}

pub(super) struct Header {
    /// NumPy's name of the type, such as `<f8`.
    descr: String,
    fortran_order: bool,
    pub(super) sizes: Vec<u64>,
}

impl Header {
    pub(super) fn read(input: &mut dyn Read) -> Result<Self> {
        let (mut start, mut length) = ([0; MARK.len() + 2], [0; 4]);
        input.read_exact(&mut start).map_err(blame)?;
        let length_bytes = match start.strip_prefix(MARK) {
            Some([1, _]) => 2,
            Some([2 | 3, _]) => 4,
            _ => return Err(damaged("an array is not in version 1, 2 or 3 of NumPy's format")),
        };
        input.read_exact(&mut length[..length_bytes]).map_err(blame)?;
        let length = u32::from_le_bytes(length);
        if length > MAX_HEADER {
            return Err(damaged(format!("a header passes the limit of {MAX_HEADER} bytes")));
        }
        let mut text = vec![0; length as usize];
        input.read_exact(&mut text).map_err(blame)?;
        let text = String::from_utf8_lossy(&text).replace('"', "'");
        Self::parse(&text)
            .ok_or_else(|| damaged(format!("`{}` is no NumPy header", excerpt(&text))))
    }

    /// Parses `{'descr': '<f8', 'fortran_order': False, 'shape': (3, 4), }`, in any order.
    fn parse(text: &str) -> Option<Self> {
        // The fields of a record, which may have any names, follow `descr` and precede the rest.
        let after =
            |key| Some(text.rsplit_once(key)?.1.trim_start().strip_prefix(':')?.trim_start());
        let descr = match text
            .split_once("'descr'")?
            .1
            .trim_start_matches([' ', ':'])
            .split_at_checked(1)?
        {
            ("'", rest) => rest.split_once('\'')?.0,
            ("[", _) => "V",
            _ => return None,
        };
        let order = after("'fortran_order'")?;
        let fortran_order = order.starts_with("True");
        let sizes = after("'shape'")?.strip_prefix('(')?.split_once(')')?.0.split(',');
        // Python 2 wrote an L after a long integer.
        let sizes = sizes.map(|size| size.trim().trim_end_matches('L')).filter(|s| !s.is_empty());
        let sizes = sizes.map(|size| size.parse().ok()).collect::<Option<_>>()?;
        (fortran_order || order.starts_with("False")).then(|| Self {
            descr: descr.into(),
            fortran_order,
            sizes,
        })
    }

    /// The type of a real part and whether there is an imaginary one, or what the array holds.
    fn number_type(&self) -> Result<(Type, bool), String> {
        let name = self.descr.trim_start_matches(['<', '>', '|', '=']);
        let part = match name {
            "b1" | "?" => Type::Bool,
            "i1" => Type::I8,
            "u1" => Type::U8,
            "i2" => Type::I16,
            "u2" => Type::U16,
            "i4" => Type::I32,
            "u4" => Type::U32,
            "i8" => Type::I64,
            "u8" => Type::U64,
            "f2" => Type::F16,
            "f4" | "c8" => Type::F32,
            "f8" | "c16" => Type::F64,
            _ => return Err(no_numbers(name)),
        };
        Ok((part, name.starts_with('c')))
    }

    pub(super) fn is_boolean(&self) -> bool {
        matches!(self.number_type(), Ok((Type::Bool, _)))
    }

    /// The rows and the columns, or what the array is instead of a matrix.
    pub(super) fn matrix_shape(&self) -> Result<(u64, u64), String> {
        self.number_type()?;
        matrix_shape(&self.sizes)
    }

    /// How far apart in the values two neighbours along `axis` are. The values must have been read.
    pub(super) fn stride(&self, axis: usize) -> usize {
        let faster = if self.fortran_order { &self.sizes[..axis] } else { &self.sizes[axis + 1..] };
        faster.iter().fold(1, |stride: usize, &size| stride.saturating_mul(size as usize))
    }

    /// The values, which must end the `input`. Reaching its end also tests any checksum.
    pub(super) fn values(&self, input: &mut dyn Read, allowance: &mut Allowance) -> Result<Values> {
        let (part, is_complex) = self.number_type().map_err(ReadErrorKind::NotAMatrix)?;
        let count = self.sizes.iter().fold(1 + u64::from(is_complex), |n, &m| n.saturating_mul(m));
        let parts = part.read(input, self.descr.starts_with('>'), count, allowance)?;
        if input.take(1).read_to_end(&mut Vec::new()).map_err(blame)? > 0 {
            return Err(damaged("it goes on after its array; numpy.savez saves several arrays"));
        }
        Ok(Values { parts, is_complex })
    }
}

/// What an array holds whose type has this `name` and is not read.
fn no_numbers(name: &str) -> String {
    match name.chars().next() {
        Some('O') => "holds pickled Python objects, which are never loaded; save numbers, or a \
                      sparse matrix with scipy.sparse.save_npz"
            .into(),
        Some('S' | 'U') => "holds text".into(),
        Some('V') => "holds records".into(),
        Some('f' | 'c') => "holds long doubles, whose layout depends on the machine; save it as \
                            float64 or complex128"
            .into(),
        _ => format!("has the type `{}`", excerpt(name)),
    }
}
