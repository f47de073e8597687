//! The formats other than Matrix Market, written here from their specifications.

mod boeing;
mod matlab;
mod numpy;
mod octave;
mod table;

use std::io::Read;

use plusrank::files::{Matrix, ReadError, ReadErrorKind, Reader};
use plusrank::nalgebra::DMatrix;
use plusrank::num_complex::Complex64;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::files::entries;

/// Ample for every sample, and small enough that a runaway allocation would be refused.
const LIMIT: usize = 1 << 20;

fn read(bytes: &[u8]) -> Result<Matrix, ReadError> {
    Reader::default().max_memory(LIMIT).read(bytes)
}

#[track_caller]
fn dense(bytes: impl AsRef<[u8]>) -> DMatrix<Complex64> {
    entries(&read(bytes.as_ref()).unwrap())
}

#[track_caller]
fn named(bytes: &[u8], name: &str) -> DMatrix<Complex64> {
    entries(&Reader::default().variable(name).read(bytes).unwrap())
}

fn real(rows: usize, values: &[f64]) -> DMatrix<Complex64> {
    DMatrix::from_row_slice(rows, values.len() / rows, values).map(Into::into)
}

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, cause: &str) {
    let message = read(bytes.as_ref()).unwrap_err().to_string();
    assert!(message.contains(cause), "`{cause}` is not in: {message}");
}

fn drain(mut input: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    input.read_to_end(&mut bytes).unwrap();
    bytes
}

/// Every sample reads the same through gzip, is refused wherever it is cut, and survives mutation.
fn assert_robust(samples: &[Vec<u8>]) {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    for sample in samples {
        let truth = dense(sample);
        assert_eq!(
            dense(drain(flate2::read::GzEncoder::new(&sample[..], Default::default()))),
            truth
        );
        for cut in 0..sample.len() {
            // A cut may take only a line's end, padding, or a whole later variable. A title and a
            // line of counts alone are a table of one row.
            let is_harmless = |a: Matrix| matches!(a.shape(), (1, 2..)) || entries(&a) == truth;
            assert!(read(&sample[..cut]).ok().is_none_or(is_harmless), "cut at {cut}");
        }
        let small = Reader::default().max_memory(16).read(&sample[..]).unwrap_err();
        assert!(matches!(small.kind(), ReadErrorKind::MemoryLimit { limit: 16, .. }));
        for _ in 0..3000 {
            let mut bytes = sample.clone();
            (0..random.random_range(1..4)).for_each(|_| mutate(&mut bytes, &mut random));
            match read(&bytes) {
                Ok(matrix) => assert!(is_finite_and_small(&matrix), "{bytes:?}"),
                Err(error) => assert!(!error.to_string().contains(char::is_control), "{error:?}"),
            }
        }
    }
}

fn mutate(bytes: &mut Vec<u8>, random: &mut Xoshiro256PlusPlus) {
    const LIKELY: &[u8] = b"\0\x01\x02\x05\x0e\x7f\x80\xff0129 \n-.,()";
    let at = random.random_range(0..bytes.len());
    let likely = LIKELY[random.random_range(0..LIKELY.len())];
    match random.random_range(0..8) {
        0 => bytes.insert(at, likely),
        1 => drop(bytes.remove(at)),
        2 => bytes[at..].iter_mut().take(4).for_each(|byte| *byte = likely),
        3 | 4 => bytes[at] = random.random(),
        _ => bytes[at] = likely,
    }
}

fn is_finite_and_small(matrix: &Matrix) -> bool {
    let (parts, rows): (&[f64], _) = match matrix {
        Matrix::RealSparse(a) => (a.data(), a.rows()),
        Matrix::ComplexSparse(a) => (bytemuck::cast_slice(a.data()), a.rows()),
        Matrix::RealDense(a) => (a.as_slice(), 0),
        Matrix::ComplexDense(a) => (bytemuck::cast_slice(a.as_slice()), 0),
    };
    parts.iter().all(|x| x.is_finite()) && size_of_val(parts) + rows * size_of::<usize>() <= LIMIT
}
