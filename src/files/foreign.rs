//! What people pass in place of a file that is read, each with the way to convert it.

use crate::files::blocks::split_line;
use crate::files::decode::GZIP;

const TAR: &str = "a tar archive; extract the matrix file from it";
const PETSC: &str = "a PETSc binary file; view the matrix with the format `ascii_matrixmarket`, or \
                     load it with PetscBinaryIO and save it with scipy.sparse.save_npz";
const MATLAB_4: &str = "a MATLAB level 4 file; `files::read` reads it with the `formats` feature";
const MATLAB_HDF5: &str = "a MATLAB 7.3 file, which is HDF5; save it again with save(..., '-v7')";
const PICKLE: &str = "a Python pickle, which is never loaded; save the matrix with numpy.save or \
                      scipy.sparse.save_npz";
const OCTAVE_BINARY: &str = "in Octave's binary format; load it and save it again with `save -v7`";
const CSV: &str = "CSV; `files::read` reads it with the `formats` feature";
const TABLE: &str = "numbers with no Matrix Market banner; add the banner, or have `files::read` \
                     read a table or Octave's text with the `formats` feature";

/// The offset of a format's mark, the mark, and the advice. The first that fits counts.
const MARKS: [(usize, &[u8], &str); 19] = [
    (257, b"ustar\0", TAR),
    (257, b"ustar  \0", TAR),
    (0, b"PK\x03\x04", "a zip archive; `files::read` reads .npz with the `formats` feature"),
    (0, GZIP, "compressed twice; decompress it first"),
    (0, b"BZh", "compressed with bzip2; decompress it first"),
    (0, b"\xfd7zXZ", "compressed with xz; decompress it first"),
    (0, b"\x28\xb5\x2f\xfd", "compressed with zstd; decompress it first"),
    (0, b"MATLAB 7.", MATLAB_HDF5),
    (124, b"\0\x02IM", MATLAB_HDF5),
    (0, b"MATLAB 5.0", "a MATLAB file; `files::read` reads it with the `formats` feature"),
    (0, b"\x93NUMPY", "a NumPy file; `files::read` reads it with the `formats` feature"),
    (0, b"\x89HDF\r\n", "an HDF5 file; load the matrix with h5py and save it with numpy.save"),
    (0, b"HDF5-based Julia", "a JLD2 file; save the matrix with MatrixMarket.jl or NPZ.jl"),
    (0, b"Octave-1-", OCTAVE_BINARY),
    // The class number of a matrix, 1211216, with 32-bit and with 64-bit indices.
    (0, b"\0\x12\x7b\x50", PETSC),
    (0, b"\0\0\0\0\0\x12\x7b\x50", PETSC),
    (0, b"\x80\x03", PICKLE),
    (0, b"\x80\x04", PICKLE),
    (0, b"\x80\x05", PICKLE),
];

/// The format that the first bytes of a file show.
pub(super) fn by_mark(head: &[u8]) -> Option<&'static str> {
    let has = |offset: usize, mark| head.get(offset..).is_some_and(|rest| rest.starts_with(mark));
    let marked = MARKS.into_iter().find(|&(offset, mark, _)| has(offset, mark));
    marked.map(|(_, _, advice)| advice).or_else(|| is_matlab_4(head).then_some(MATLAB_4))
}

/// Level 4 has no mark. It starts with five integers, and a name that ends in a zero.
pub(super) fn is_matlab_4(head: &[u8]) -> bool {
    const NAME_START: usize = 20;
    /// The digits of the type are the byte order, a zero, the precision and the storage.
    const LARGEST_TYPE: u32 = 1052;
    [u32::from_le_bytes, u32::from_be_bytes].into_iter().any(|integer| {
        let [kind, _, _, is_complex, name_length, ..] = *head.as_chunks().0 else { return false };
        let name = head[NAME_START..].get(..integer(name_length) as usize);
        integer(kind) <= LARGEST_TYPE
            && integer(is_complex) <= 1
            && matches!(name, Some([first, .., 0]) if first.is_ascii_alphabetic())
    })
}

/// The kind of table that text with no banner is, by its `first` line or, below a title, the next.
pub(super) fn by_lines(first: &str, rest: &[u8]) -> Option<&'static str> {
    let is_number = |cell: &str| {
        let cell = cell.trim_matches([' ', '"', '(', ')']);
        cell.contains(|c: char| c.is_ascii_digit())
            && cell.chars().all(|c| c.is_ascii_digit() || "+-.eEij".contains(c))
    };
    let second = String::from_utf8_lossy(split_line(rest).0);
    let is_csv = |line: &str| line.contains([',', ';']) && line.split([',', ';']).any(is_number);
    if is_csv(first) || is_csv(&second) {
        Some(CSV)
    } else {
        first.split_whitespace().all(is_number).then_some(TABLE)
    }
}
