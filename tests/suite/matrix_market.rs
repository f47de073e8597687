//! Reading and writing Matrix Market files.

use std::collections::BTreeMap;
use std::fmt::Write as _;
use std::io::{self, Read};

use plusrank::matrix_market::{Matrix, ReadErrorKind, read, write_dense, write_sparse};
use plusrank::nalgebra::DMatrix;
use plusrank::num_complex::{Complex32, Complex64, c64};
use plusrank::sprs::{CsMat, TriMatI};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const CLEAN: &str = "%%MatrixMarket matrix coordinate real general\n% naïve 𝜎\n2 3 3\n\
                     1 1 7.25\n2 3 -3.5e-2\n1 2 0.5\n";

fn file(text: &str) -> String {
    format!("%%MatrixMarket matrix {text}")
}

fn dense(file: impl AsRef<[u8]>) -> DMatrix<Complex64> {
    let matrix = read(file.as_ref()).unwrap();
    let mut dense = DMatrix::zeros(matrix.shape().0, matrix.shape().1);
    match matrix {
        Matrix::RealSparse(a) => {
            a.iter().for_each(|(x, (i, j))| dense[(i as _, j as _)] = x.into())
        }
        Matrix::ComplexSparse(a) => a.iter().for_each(|(x, (i, j))| dense[(i as _, j as _)] = *x),
        Matrix::RealDense(a) => dense = a.map(Into::into),
        Matrix::ComplexDense(a) => dense = a,
    }
    dense
}

fn real(rows: usize, values: &[f64]) -> DMatrix<Complex64> {
    DMatrix::from_row_slice(rows, values.len() / rows, values).map(Into::into)
}

#[track_caller]
fn assert_refused(input: impl Read, line: u64, cause: &str) {
    let message = read(input).unwrap_err().to_string();
    assert!(message.starts_with(&format!("line {line}: ")) && message.contains(cause), "{message}");
}

#[cfg(feature = "gzip")]
fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    flate2::read::GzEncoder::new(bytes, Default::default()).read_to_end(&mut packed).unwrap();
    packed
}

#[test]
fn every_field_and_symmetry_in_both_forms() {
    let symmetries: [(_, fn(Complex64) -> _); 4] = [
        ("general", |z| z),
        ("symmetric", |z| z),
        ("skew-symmetric", |z| -z),
        ("hermitian", |z| z.conj()),
    ];
    for (symmetry, mirror) in symmetries {
        for field in ["real", "integer", "complex", "pattern"] {
            for n in [0, 1, 2, 32, 33, 70] {
                let (mut truth, mut listed, mut values) = (DMatrix::zeros(n, n), vec![], vec![]);
                for (i, j) in (0..n).flat_map(|j| (0..n).map(move |i| (i, j))) {
                    if (symmetry != "general" && i < j) || (symmetry == "skew-symmetric" && i == j)
                    {
                        continue;
                    }
                    let (re, im) = ((100 * i + j + 1) as f64, i as f64 - j as f64);
                    let (z, text) = match field {
                        "complex" => (c64(re, im), format!("{re} {im}\n")),
                        "pattern" => (c64(1.0, 0.0), "\n".into()),
                        _ => (c64(re, 0.0), format!("{re}\n")),
                    };
                    if symmetry != "general" {
                        truth[(j, i)] = mirror(z);
                    }
                    truth[(i, j)] = z;
                    listed.push(format!("{} {} {text}", i + 1, j + 1));
                    values.push(text);
                }
                let (head, count) = (format!("{field} {symmetry}\n{n} {n}"), listed.len());
                let coordinate = file(&format!("coordinate {head} {count}\n{}", listed.concat()));
                assert_eq!(dense(coordinate), truth, "{head}");
                if field != "pattern" {
                    assert_eq!(dense(file(&format!("array {head}\n{}", values.concat()))), truth);
                }
            }
        }
    }
}

#[test]
fn spellings_of_one_file() {
    let truth = real(2, &[7.25, 0.5, 0.0, 0.0, 0.0, -0.035]);
    let changes = [
        ("%%", "\u{feff}%%"),
        ("%%", "\n % a title\n\t%"),
        ("%%", "%% "),
        ("%%", "% MatrixMarket file made by me\n%%"),
        ("%%", "%%MatrixMarket file made by me\n%"),
        ("%%", "% MatrixMarket matrix array complex hermitian\n%%"),
        (" matrix", " mtx"),
        ("real ", ""),
        ("real", "DOUBLE"),
        ("\n", "\r\n"),
        ("\n", "\r"),
        ("\n", " \n\n  "),
        ("\n", " % remark\n# remark\n"),
        (" ", "\t"),
        (" ", "\u{a0}"),
        ("-", "\u{2212}"),
        ("e-2", "D-02"),
        ("7.25", "+725.Q-2"),
        (" 0.5\n", " .5"),
        ("0.5\n", "0.5\n\x1a"),
        ("2 3 ", "2.000e+00 +3. "),
    ];
    for (old, new) in changes {
        assert_eq!(dense(CLEAN.replace(old, new)), truth, "{new:?}");
    }
    assert_eq!(dense(CLEAN.chars().map(|c| c as u8).collect::<Vec<_>>()), truth);
    for text in [CLEAN.into(), format!("\u{feff}{CLEAN}")] {
        for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_eq!(dense(text.encode_utf16().flat_map(bytes).collect::<Vec<_>>()), truth);
        }
        for bytes in [u32::to_le_bytes, u32::to_be_bytes] {
            assert_eq!(
                dense(text.chars().flat_map(|c| bytes(c.into())).collect::<Vec<_>>()),
                truth
            );
        }
    }
    assert_eq!(
        dense(file("array real general\n1 2\n0.25-100\n1.5+300")),
        real(1, &[0.25e-100, 1.5e300])
    );
}

#[test]
fn the_entries_show_a_field_that_the_banner_omits() {
    for (entry, value) in [("", c64(1.0, 0.0)), ("2", c64(2.0, 0.0)), ("2 3", c64(2.0, 3.0))] {
        assert_eq!(dense(file(&format!("coordinate general\n1 1 1\n%\n1 1 {entry}\n")))[0], value);
    }
}

#[test]
fn a_skew_array_may_list_its_diagonal() {
    let listed = |values: &str| {
        file(&format!("array real skew-symmetric\n3 3\n{}", values.replace(' ', "\n")))
    };
    let truth = real(3, &[0.0, -1.0, -2.0, 1.0, 0.0, -3.0, 2.0, 3.0, 0.0]);
    assert_eq!(dense(listed("0 1 2 0 3 0")), truth);
    assert_refused(listed("0 1 2 4 3 0").as_bytes(), 8, "must be zero");
    assert_refused(listed("0 1 2 0 3").as_bytes(), 7, "more entries");
    assert_refused(listed("0 1 2 0 3 0 0").as_bytes(), 9, "more entries");
}

#[test]
fn indices_of_every_length() {
    let columns: Vec<u32> = (1..=10).map(|digits| 1_987_654_320 / 10u32.pow(10 - digits)).collect();
    let entries: String = columns.iter().map(|j| format!("01 {j} 0.125000\n")).collect();
    let text = file(&format!("coordinate real general\n1 2147483647 10\n{entries}"));
    let Ok(Matrix::RealSparse(a)) = read(text.as_bytes()) else { panic!() };
    assert!(a.indices().iter().map(|j| j + 1).eq(columns));
}

#[test]
fn a_symmetric_file_may_mix_triangles_but_not_repeat_them() {
    let mixed = file("coordinate real symmetric\n3 3 3\n2 1 1\n1 3 2\n2 1 4\n");
    assert_eq!(dense(&mixed), real(3, &[0.0, 5.0, 2.0, 5.0, 0.0, 0.0, 2.0, 0.0, 0.0]));
    assert_refused(mixed.replace("2 1 4", "1 2 1").as_bytes(), 1, "(1, 2) and (2, 1)");
}

#[test]
fn faults_are_named_with_their_line() {
    let changes = [
        ("%%MatrixMarket", "%%Market", 1, "banner"),
        (" general", "", 1, "five words"),
        ("matrix", "vector", 1, "`vector`"),
        ("real", "rational", 1, "`rational`"),
        ("coordinate real", "array pattern", 1, "pattern"),
        ("general", "symmetric", 3, "square"),
        ("2 3 3", "2 3", 3, "three whole numbers"),
        ("2 3 3", "-2 3 3", 3, "three whole numbers"),
        ("2 3 3", "2 2147483648 3", 3, "limit of 2147483647"),
        ("2 3 3", "2 3 99999999999999999999999", 3, "memory limit"),
        ("2 3 3", "2 3 4", 6, "after 3 of its 4"),
        ("2 3 3", "2 3 2", 6, "more entries"),
        ("real", "integer", 4, "not an integer"),
        ("real", "complex", 4, "imaginary part"),
        ("real", "pattern", 4, "3 fields"),
        ("1 1 7", "0 1 7", 4, "count from 1"),
        ("1 1 7", "1 4 7", 4, "from 1 to 3"),
        ("1 1 7", "1.5 1 7", 4, "whole number"),
        ("1 1 7.25", "1 1.25", 4, "2 fields"),
        ("7.25", "7,25", 4, "comma"),
        ("7.25", "7.25e", 4, "not a number"),
        ("7.25", "7-25", 4, "not a number"),
        ("7.25", "\x1b[2J", 4, "`\\u{1b}[2J`"),
        ("7.25", "NaN", 4, "finite"),
        ("7.25", "-inf", 4, "finite"),
        ("7.25", "1e309", 4, "finite"),
        ("7.25\n2 3 -3.5e-2", "1e308\n1 1 1e308", 6, "(1, 1) overflow"),
    ];
    for (old, new, line, cause) in changes {
        for end in ["\n", "\r\n", "\r"] {
            assert_refused(CLEAN.replace(old, new).replace('\n', end).as_bytes(), line, cause);
        }
    }
    for (text, line, cause) in [
        ("array real general\n", 1, "size line"),
        ("array real general\n2147483647 2147483647\n", 2, "memory limit"),
        ("array real general\n2 2\n1 2\n3 4\n", 3, "2 fields"),
        ("array complex hermitian\n2 2\n1 0\n2 3\n\n4 1e-9\n", 6, "must be real"),
        ("coordinate complex hermitian\n1 1 1\n1 1 1 1\n", 3, "must be real"),
        ("coordinate real skew-symmetric\n1 1 1\n1 1 1\n", 3, "must be zero"),
    ] {
        assert_refused(file(text).as_bytes(), line, cause);
    }
    assert_refused(&b" \n\n"[..], 1, "empty");
    assert_refused(&b"\xff\xfe%\0%"[..], 1, "UTF-16");
    assert_refused(&b"BZh91AY"[..], 1, "bzip2");
    assert_refused([&[b'a'; 257][..], b"ustar\0"].concat().as_slice(), 1, "tar archive");
}

#[test]
fn lines_may_be_long_but_not_endless() {
    let longest = format!("%{}\r\n", "x".repeat((1 << 20) - 1));
    assert_eq!(dense(format!("{longest}{CLEAN}{longest}")), dense(CLEAN));
    assert_refused(io::repeat(0), 1, "longer");
    assert_refused(CLEAN.as_bytes().chain(io::repeat(b'1')), 7, "longer");
}

/// Gives one byte at a time between interruptions, and then fails.
struct Flaky<'a>(&'a [u8], bool);

impl Read for Flaky<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1 = !self.1;
        match self {
            Self(_, true) => Err(io::ErrorKind::Interrupted.into()),
            Self([], _) => Err(io::ErrorKind::ConnectionReset.into()),
            Self(text, _) => text.read(&mut buffer[..1]),
        }
    }
}

#[test]
fn a_failing_input_is_not_taken_for_the_end() {
    let text = file(&format!("array real general\n500 1\n{}1.", "1\n".repeat(499)));
    let error = read(Flaky(text.as_bytes(), false)).unwrap_err();
    assert!(
        matches!(error.kind(), ReadErrorKind::Io(e) if e.kind() == io::ErrorKind::ConnectionReset)
    );
    assert_eq!(error.line(), 502);
}

#[cfg(feature = "gzip")]
#[test]
fn gzip_in_members_and_damaged() {
    let (start, end) = CLEAN.as_bytes().split_at(70);
    assert_eq!(dense([gzip(start), gzip(b""), gzip(end)].concat()), dense(CLEAN));
    assert_eq!(
        dense([gzip(start), vec![0; 7], gzip(end), vec![0; 100_000]].concat()),
        dense(CLEAN)
    );
    assert!(read(&[gzip(CLEAN.as_bytes()), b"\0\0rest".into()].concat()[..]).is_err());
    let wide: Vec<_> = CLEAN.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(dense(gzip(&wide)), dense(CLEAN));

    let mut packed = gzip(format!("{CLEAN}{}", "\n".repeat(1000)).as_bytes());
    let is_damaged =
        |bytes: &[u8]| matches!(read(bytes).unwrap_err().kind(), ReadErrorKind::Gzip(_));
    assert!((2..packed.len()).all(|cut| is_damaged(&packed[..cut])));
    let checksum = packed.len() - 8;
    packed[checksum] ^= 1;
    assert!(is_damaged(&packed));
}

#[cfg(not(feature = "gzip"))]
#[test]
fn gzip_without_the_feature_says_so() {
    assert_refused(&b"\x1f\x8b\x08"[..], 1, "`gzip` feature");
}

#[test]
fn many_blocks_in_any_order_with_any_threads() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut draw =
        |rows| (random.random_range(0..rows), random.random_range(0..900), random.random());
    // The first rows are long and hold many duplicates, and many later rows are empty.
    let shuffled: Vec<(u32, u32, f64)> =
        (0..120_000).map(|k| draw([5, 3000, 70_000][k % 3])).collect();
    let (mut by_row, mut by_column) = (shuffled.clone(), shuffled.clone());
    by_row.sort_by_key(|&(i, j, _)| (i, j));
    by_column.sort_by_key(|&(i, j, _)| (j, i));
    let mut distinct = by_row.clone();
    distinct.dedup_by_key(|&mut (i, j, _)| (i, j));
    let mut nearly_sorted = distinct.clone();
    nearly_sorted[30_000..30_100].shuffle(&mut random);

    for (entries, threads) in
        [(shuffled, 3), (by_row, 1), (by_column, 2), (distinct, 2), (nearly_sorted, 1)]
    {
        let mut text = file(&format!("coordinate real general\n70000 900 {}\n", entries.len()));
        let mut truth = BTreeMap::new();
        for (i, j, x) in entries {
            writeln!(text, "{} {} {x}", i + 1, j + 1).unwrap();
            *truth.entry((i, j)).or_insert(0.0) += x;
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let Ok(Matrix::RealSparse(a)) = pool.install(|| read(text.as_bytes())) else { panic!() };
        assert!(a.is_csr() && a.iter().map(|(&x, at)| (at, x)).eq(truth));
    }
}

#[test]
fn lines_are_counted_across_blocks() {
    let (n, body) = (800, "1 0\r\n".repeat(800 * 801 / 2 - 1));
    // One of five paddings puts a block's end between CR and LF.
    for padding in 0..5 {
        let start = file(&format!("array complex hermitian{:padding$}\r\n{n} {n}\r\n{body}", ""));
        let last = 2 + n * (n + 1) / 2;
        assert_refused(format!("{start}x 0\r\n").as_bytes(), last, "`x`");
        assert_refused(format!("{start}1 1\r\n").as_bytes(), last, "must be real");
        assert_refused(format!("{start}1 0\r\n%\r\n1 0\r\nx").as_bytes(), last + 2, "more entries");
    }
}

#[test]
fn large_and_empty_matrices_round_trip() {
    for (rows, columns) in [(0, 0), (4, 0), (0, 4), (70_001, 5)] {
        let a = DMatrix::from_fn(rows, columns, |i, j| ((i + 1) as f64).sqrt() / (j + 3) as f64);
        let mut text = Vec::new();
        write_dense(&mut text, &a).unwrap();
        assert_eq!(dense(&text), a.map(Complex64::from));
        assert_eq!(matches!(read(&text[..]), Ok(Matrix::RealDense(_))), rows > 0);

        let mut entries = TriMatI::<f64, u32>::new(a.shape());
        for (i, j) in (0..rows).step_by(2).flat_map(|i| (0..columns).map(move |j| (i, j))) {
            entries.add_triplet(i, j, a[(i, j)]);
        }
        for stored in [entries.to_csr::<usize>(), entries.to_csc()] {
            text.clear();
            write_sparse(&mut text, stored.view()).unwrap();
            assert_eq!(read(&text[..]).unwrap(), Matrix::RealSparse(entries.to_csr()));
        }
    }
}

#[test]
fn a_sliced_single_precision_view_is_written_exactly() {
    let values = vec![Complex32::new(0.1, 3e38), Complex32::new(-1e-45, 0.7)];
    let a = CsMat::new((3, 2), vec![0, 1, 1, 2], vec![0, 1], values.clone());
    let mut text = Vec::new();
    write_sparse(&mut text, a.slice_outer(1..3)).unwrap();
    let mut truth = DMatrix::zeros(2, 2);
    truth[(1, 1)] = c64(values[1].re, values[1].im);
    assert_eq!(dense(text), truth);
}

#[test]
fn writing_reports_bad_values_and_full_outputs() {
    let mut text = Vec::new();
    let error = write_dense(&mut text, &DMatrix::from_element(1, 1, c64(1.0, f64::NAN)));
    assert_eq!((error.unwrap_err().kind(), text.len()), (io::ErrorKind::InvalidInput, 0));
    let error = write_sparse(&mut [0; 80][..], CsMat::<f32>::eye(50).view());
    assert_eq!(error.unwrap_err().kind(), io::ErrorKind::WriteZero);
}

fn integers() -> impl Strategy<Value = f64> {
    (any::<i32>(), 0..32).prop_map(|(bits, shift)| f64::from(bits >> shift))
}

fn samples() -> Vec<Vec<u8>> {
    vec![
        CLEAN.into(),
        file("coordinate complex hermitian\n3 3 3\n1 1 1 0\n3 1 2 -1\n2 3 1d0 4\n").into(),
        file("coordinate pattern symmetric\n4 4 3\n2 1\n4 4\n3 2\n").into(),
        file("array integer skew-symmetric\n3 3\n1\n2\n3\n").into(),
        file("array complex hermitian\n2 2\n1 0\n2 3\n4 0\n").into(),
        CLEAN.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        #[cfg(feature = "gzip")]
        gzip(CLEAN.as_bytes()),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 4000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_finite_value_round_trips_to_the_bit(
        parts in vec(any::<f64>().boxed().prop_union(integers().boxed()), 12),
    ) {
        let a = DMatrix::from_iterator(2, 3, parts.chunks(2).map(|z| c64(z[0], z[1])));
        let mut text = Vec::new();
        write_dense(&mut text, &a)?;
        let bits = |a: DMatrix<Complex64>| a.map(|z| (z.re.to_bits(), z.im.to_bits()));
        prop_assert_eq!(bits(dense(text)), bits(a));
    }

    #[test]
    fn a_mutated_file_gives_a_finite_matrix_or_an_error_with_a_line(
        mut bytes in prop::sample::select(samples()),
        edits in vec((
            any::<Index>(),
            0..3usize,
            vec(prop_oneof![1 => any::<u8>(), 5 => prop::sample::select(&b"0123459 \n\r.-+%"[..])], 0..3),
        ), 1..4),
    ) {
        for (place, removed, inserted) in edits {
            // Edits lean towards the end, or the banner would take most of them.
            let at = bytes.len() - place.index(bytes.len() + 1).pow(2) / bytes.len();
            bytes.splice(at..bytes.len().min(at + removed), inserted);
        }
        match read(&bytes[..]) {
            Ok(_) => prop_assert!(dense(&bytes).iter().all(|z| z.is_finite())),
            Err(error) => prop_assert!((1..=bytes.len() as u64 + 1).contains(&error.line())),
        }
    }
}
