//! Binary numbers of any type and byte order, as `f64`.

use std::io::Read;

use super::{Allowance, Result, blame, damaged};

/// Numbers converted at a time, which stay in the cache meanwhile.
const CHUNK: usize = 1 << 13;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Type {
    Bool,
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F16,
    F32,
    F64,
}

impl Type {
    /// The bytes of one number.
    pub(super) fn width(self) -> usize {
        match self {
            Self::Bool | Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 | Self::F16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 => 8,
        }
    }

    /// Reads `count` numbers. Integers past 2⁵³ are rounded.
    pub(super) fn read(
        self,
        input: &mut dyn Read,
        big_endian: bool,
        count: u64,
        allowance: &mut Allowance,
    ) -> Result<Vec<f64>> {
        let mut numbers = allowance.zeros(count)?;
        let mut buffer = vec![0; CHUNK.min(numbers.len()) * self.width()];
        for chunk in numbers.chunks_mut(CHUNK) {
            let bytes = &mut buffer[..chunk.len() * self.width()];
            input.read_exact(bytes).map_err(blame)?;
            if big_endian {
                bytes.chunks_exact_mut(self.width()).for_each(<[u8]>::reverse);
            }
            self.decode(bytes, chunk);
        }
        Ok(numbers)
    }

    /// Converts little-endian `bytes`.
    fn decode(self, bytes: &[u8], numbers: &mut [f64]) {
        fn each<const N: usize>(bytes: &[u8], numbers: &mut [f64], of: impl Fn([u8; N]) -> f64) {
            numbers.iter_mut().zip(bytes.as_chunks().0).for_each(|(x, &bytes)| *x = of(bytes));
        }
        match self {
            Self::Bool => each(bytes, numbers, |[byte]| f64::from(byte != 0)),
            Self::I8 => each(bytes, numbers, |x| i8::from_le_bytes(x).into()),
            Self::U8 => each(bytes, numbers, |x| u8::from_le_bytes(x).into()),
            Self::I16 => each(bytes, numbers, |x| i16::from_le_bytes(x).into()),
            Self::U16 => each(bytes, numbers, |x| u16::from_le_bytes(x).into()),
            Self::I32 => each(bytes, numbers, |x| i32::from_le_bytes(x).into()),
            Self::U32 => each(bytes, numbers, |x| u32::from_le_bytes(x).into()),
            Self::I64 => each(bytes, numbers, |x| i64::from_le_bytes(x) as f64),
            Self::U64 => each(bytes, numbers, |x| u64::from_le_bytes(x) as f64),
            Self::F16 => each(bytes, numbers, |x| half(u16::from_le_bytes(x))),
            Self::F32 => each(bytes, numbers, |x| f32::from_le_bytes(x).into()),
            Self::F64 => each(bytes, numbers, f64::from_le_bytes),
        }
    }
}

/// IEEE half precision: a sign, 5 bits of exponent with a bias of 15, and 10 bits of fraction.
fn half(bits: u16) -> f64 {
    let fraction = f64::from(bits & 0x3ff) / 1024.0;
    let size = match i32::from(bits >> 10 & 0x1f) {
        0 => fraction * 2f64.powi(-14),
        0x1f if fraction == 0.0 => f64::INFINITY,
        0x1f => f64::NAN,
        exponent => (1.0 + fraction) * 2f64.powi(exponent - 15),
    };
    if bits >> 15 == 0 { size } else { -size }
}

/// Sizes or indices, in the memory of the `numbers` that they were read as.
pub(super) fn whole(numbers: Vec<f64>) -> Result<Vec<i64>> {
    /// Up to here every integer is an `f64`, and the sum of two fits an `i64`.
    const EXACT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
    let convert = |x: f64| match x as i64 {
        index if index as f64 == x && x.abs() <= EXACT => Ok(index),
        _ => Err(damaged(format!("{x:e} stands where a size or an index must"))),
    };
    numbers.into_iter().map(convert).collect()
}
