//! MATLAB level 4 files: for each variable five integers, a name, and its values by columns.

use super::assemble::{self, Shape, Values};
use super::numbers::{self, Type};
use super::variables::{Choice, Variable};
use super::{Allowance, Matrix, Result, damaged, truncated};
use crate::files::symmetry::Symmetry;

/// The last two digits of a variable's type: its precision, and how it is stored.
const PRECISIONS: [Type; 6] = [Type::F64, Type::F32, Type::I32, Type::I16, Type::U16, Type::U8];
const FULL: u32 = 0;
const TEXT: u32 = 1;
const SPARSE: u32 = 2;

pub(super) fn read(mut bytes: &[u8], choice: Choice, allowance: &mut Allowance) -> Result<Matrix> {
    let (mut variables, mut arrays) = (Vec::new(), Vec::new());
    while bytes.iter().any(|&byte| byte != 0) {
        let (name, array) = Array::split_off(&mut bytes)?;
        allowance.take::<u8>((size_of::<(Variable, Array)>() + name.len()) as u64)?;
        let shape = match array.storage {
            TEXT => Err("holds text".into()),
            _ => Ok(array.shape(allowance)?),
        };
        variables.push(Variable { name, shape });
        arrays.push(array);
    }
    arrays[choice.among(&variables)?].matrix(allowance)
}

/// A sparse matrix is an array with a row for each entry: its row, its column, and its one or two
/// parts. A last row gives the shape.
struct Array<'a> {
    big_endian: bool,
    precision: Type,
    storage: u32,
    rows: u64,
    columns: u64,
    is_complex: bool,
    data: &'a [u8],
}

impl<'a> Array<'a> {
    fn split_off(bytes: &mut &'a [u8]) -> Result<(String, Self)> {
        let mut take = |count: u64| {
            usize::try_from(count)
                .ok()
                .and_then(|count| bytes.split_off(..count))
                .ok_or_else(truncated)
        };
        let words: &[[u8; 4]] = take(20)?.as_chunks().0;
        let big_endian = u32::from_le_bytes(words[0]) >= 1000;
        let integer = if big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
        let [kind, rows, columns, imaginary, name] = std::array::from_fn(|at| integer(words[at]));
        let digits = kind.wrapping_sub(1000 * u32::from(big_endian));
        let (Some(&precision), storage @ FULL..=SPARSE, 0 | 1) =
            (PRECISIONS.get(digits as usize / 10), digits % 10, imaginary)
        else {
            return Err(damaged(format!("a variable has the type {kind}, which level 4 has not")));
        };
        let name = take(name.into())?.split(|&byte| byte == 0).next().unwrap_or_default();
        let (rows, columns) = (u64::from(rows), u64::from(columns));
        let is_complex = if storage == SPARSE { columns == 4 } else { imaginary == 1 };
        let copies = 1 + u64::from(is_complex && storage != SPARSE);
        let data = take((rows * columns).saturating_mul(copies * precision.width() as u64))?;
        let array = Self { big_endian, precision, storage, rows, columns, is_complex, data };
        Ok((String::from_utf8_lossy(name).into(), array))
    }

    fn numbers(&self, first: u64, count: u64, allowance: &mut Allowance) -> Result<Vec<f64>> {
        let mut data = &self.data[first as usize * self.precision.width()..];
        self.precision.read(&mut data, self.big_endian, count, allowance)
    }

    fn shape(&self, allowance: &mut Allowance) -> Result<(u64, u64)> {
        if self.storage == FULL {
            return Ok((self.rows, self.columns));
        } else if self.rows == 0 || !matches!(self.columns, 3 | 4) {
            return Err(damaged("a sparse matrix is not saved as three or four columns"));
        }
        let mut last = |column: u64| {
            let size = numbers::whole(self.numbers((column + 1) * self.rows - 1, 1, allowance)?)?;
            u64::try_from(size[0]).map_err(|_| damaged("a size is negative"))
        };
        Ok((last(0)?, last(1)?))
    }

    /// So many values from the `first` on. Their imaginary parts lie `apart` from the real ones.
    fn values(
        &self,
        first: u64,
        count: u64,
        apart: u64,
        allowance: &mut Allowance,
    ) -> Result<Values> {
        let real = self.numbers(first, count, allowance)?;
        let imaginary = self.is_complex.then(|| self.numbers(first + apart, count, allowance));
        Values::of_parts(real, imaginary.transpose()?, allowance)
    }

    fn matrix(&self, allowance: &mut Allowance) -> Result<Matrix> {
        let (rows, columns) = self.shape(allowance)?;
        let shape = Shape::new(rows, columns)?;
        if self.storage == FULL {
            let values = self.values(0, rows * columns, rows * columns, allowance)?;
            return assemble::dense(shape, false, values, allowance);
        }
        let count = self.rows - 1;
        let i = numbers::whole(self.numbers(0, count, allowance)?)?;
        let j = numbers::whole(self.numbers(self.rows, count, allowance)?)?;
        let values = self.values(2 * self.rows, count, self.rows, allowance)?;
        let mut entries = (0..i.len()).map(|at| (i[at] - 1, j[at] - 1, at));
        assemble::sparse(shape, Symmetry::General, &mut entries, &values, allowance)
    }
}
