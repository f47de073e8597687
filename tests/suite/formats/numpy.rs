//! `.npy` and `.npz`.

use std::io::Write;

use plusrank::num_complex::c64;
use rawzip::{CompressionMethod, ZipArchiveWriter};

use super::*;

fn npy(descr: &str, fortran_order: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if fortran_order { "True" } else { "False" };
    let header = format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': {shape}, }} \n");
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

fn doubles(shape: &str, values: &[f64]) -> Vec<u8> {
    npy("<f8", false, shape, &values.iter().flat_map(|x| x.to_le_bytes()).collect::<Vec<_>>())
}

fn integers(values: &[i32]) -> Vec<u8> {
    let data: Vec<_> = values.iter().flat_map(|x| x.to_le_bytes()).collect();
    npy("<i4", false, &format!("({},)", values.len()), &data)
}

fn npz(is_compressed: bool, members: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let method = if is_compressed { CompressionMethod::DEFLATE } else { CompressionMethod::STORE };
    let mut file = Vec::new();
    let mut archive = ZipArchiveWriter::new(&mut file);
    for (name, bytes) in members {
        let name = format!("{name}.npy");
        let (mut entry, config) =
            archive.new_file(&name).compression_method(method).start().unwrap();
        let mut checked = config.wrap(Vec::new());
        checked.write_all(bytes).unwrap();
        let descriptor = checked.finish().unwrap().1;
        let packed = drain(flate2::read::DeflateEncoder::new(&bytes[..], Default::default()));
        entry.write_all(if is_compressed { &packed } else { bytes }).unwrap();
        entry.finish(descriptor).unwrap();
    }
    archive.finish().unwrap();
    file
}

/// A sparse matrix of 2 x 4.
fn sparse(format: &str, data: Vec<u8>, indices: &[(&str, &[i32])]) -> Vec<u8> {
    let mut members: Vec<_> = indices.iter().map(|&(name, of)| (name, integers(of))).collect();
    members.push(("format", npy("|S3", false, "()", format.as_bytes())));
    members.extend([("shape", integers(&[2, 4])), ("data", data)]);
    npz(format == "csr", &members)
}

/// `[1 0 2 0; 0 3 0 4]` in each format, unsorted and with a repeated entry where that can be.
fn sparse_samples() -> [Vec<u8>; 5] {
    let list = |values: &[f64]| doubles(&format!("({},)", values.len()), values);
    let csr = [("indptr", &[0, 3, 5][..]), ("indices", &[2, 0, 2, 3, 1])];
    let csc = [("indptr", &[0, 1, 2, 3, 4][..]), ("indices", &[0, 1, 0, 1])];
    let coo = [("row", &[1, 0, 1, 0, 1][..]), ("col", &[3, 2, 1, 0, 3])];
    let bsr = [("indptr", &[0, 2][..]), ("indices", &[1, 0])];
    [
        sparse("csr", list(&[0.5, 1., 1.5, 4., 3.]), &csr),
        sparse("csc", list(&[1., 3., 2., 4.]), &csc),
        sparse("coo", list(&[5., 2., 3., 1., -1.]), &coo),
        sparse("bsr", doubles("(2, 2, 2)", &[2., 0., 0., 4., 1., 0., 0., 3.]), &bsr),
        sparse(
            "dia",
            doubles("(2, 4)", &[1., 3., 9., 9., 9., 9., 2., 4.]),
            &[("offsets", &[0, 2])],
        ),
    ]
}

#[test]
fn archives_that_other_code_saves() {
    let truth = real(2, &[0., 0., 0., 1., 1., 0., 0., 0.]);
    let repeated = [("indptr", &[0, 2, 3][..]), ("indices", &[3, 3, 0])];
    assert_eq!(dense(sparse("csr", npy("|b1", false, "(3,)", &[1, 1, 1]), &repeated)), truth);
    let head = |format: &str| {
        [("format", npy("|S3", false, "()", format.as_bytes())), ("shape", integers(&[2, 4]))]
    };
    let coords = [
        ("coords", npy("|u1", false, "(2, 2)", &[0, 1, 3, 0])),
        ("data", doubles("(2,)", &[1., 1.])),
    ];
    assert_eq!(dense(npz(false, &[head("coo"), coords].concat())), truth);
    let full = npz(
        false,
        &[&head("csr")[..], &[("data", doubles("(2, 4)", &[0., 0., 0., 1., 1., 0., 0., 0.]))]]
            .concat(),
    );
    assert_eq!((dense(&full), named(&full, "data")), (truth.clone(), truth));
}

#[test]
fn every_type_in_either_byte_order() {
    let types: [(&str, &[u8], Complex64); 14] = [
        ("b1", &[1], c64(1.0, 0.0)),
        ("i1", &[0xfe], c64(-2.0, 0.0)),
        ("u1", &[0xfe], c64(254.0, 0.0)),
        ("i2", &(-300i16).to_le_bytes(), c64(-300.0, 0.0)),
        ("u2", &40_000u16.to_le_bytes(), c64(4e4, 0.0)),
        ("i4", &(-70_000i32).to_le_bytes(), c64(-7e4, 0.0)),
        ("u4", &3_000_000_000u32.to_le_bytes(), c64(3e9, 0.0)),
        ("i8", &(-5_000_000_000i64).to_le_bytes(), c64(-5e9, 0.0)),
        ("u8", &10u64.pow(19).to_le_bytes(), c64(1e19, 0.0)),
        ("f2", &0xc100u16.to_le_bytes(), c64(-2.5, 0.0)),
        ("f4", &0.1f32.to_le_bytes(), c64(0.1f32, 0.0)),
        ("f8", &0.1f64.to_le_bytes(), c64(0.1, 0.0)),
        ("c8", &[1.5f32, -2.0].map(f32::to_le_bytes).concat(), c64(1.5, -2.0)),
        ("c16", &[0.1, 0.7].map(f64::to_le_bytes).concat(), c64(0.1, 0.7)),
    ];
    for (name, bytes, value) in types {
        let width = bytes.len() / if name.starts_with('c') { 2 } else { 1 };
        let swapped: Vec<_> = bytes.chunks(width).flat_map(|x| x.iter().rev()).copied().collect();
        assert_eq!(dense(npy(&format!("<{name}"), false, "(1, 1)", bytes))[0], value, "{name}");
        assert_eq!(dense(npy(&format!(">{name}"), true, "(1L, 1L)", &swapped))[0], value, "{name}");
    }
}

#[test]
fn any_shape_in_either_order() {
    for (rows, columns) in [(0, 3), (3, 0), (1, 5), (33, 70), (150, 65)] {
        let truth = DMatrix::from_fn(rows, columns, |i, j| (1000 * i + j) as f64);
        for (fortran_order, stored) in [(true, truth.clone()), (false, truth.transpose())] {
            let data: Vec<_> = stored.iter().flat_map(|x| x.to_le_bytes()).collect();
            let file = npy("<f8", fortran_order, &format!("({rows}, {columns})"), &data);
            assert_eq!(read(&file).unwrap(), Matrix::RealDense(truth.clone()));
        }
    }
}

#[test]
fn every_sparse_format() {
    for file in sparse_samples() {
        assert!(matches!(read(&file), Ok(Matrix::RealSparse(_))));
        assert_eq!(dense(file), real(2, &[1., 0., 2., 0., 0., 3., 0., 4.]));
    }
}

#[test]
fn an_archive_gives_its_only_square_matrix_or_the_named_one() {
    let mut members = vec![
        ("b", doubles("(2,)", &[5., 6.])),
        ("notes", npy("|O", false, "()", b"\x80\x04N.")),
        ("K", doubles("(2, 2)", &[1., 2., 3., 4.])),
        ("G", doubles("(2, 1)", &[7., 8.])),
    ];
    assert_eq!(dense(npz(true, &members)), real(2, &[1., 2., 3., 4.]));
    assert_eq!(named(&npz(false, &members), "G"), real(2, &[7., 8.]));
    assert_refused(npz(true, &members[..2]), "`b` (has 1 dimension), `notes` (holds pickled");
    members.push(("M", doubles("(2, 2)", &[0.; 4])));
    assert_refused(npz(true, &members), "several square matrices: `K` (2 x 2), `M` (2 x 2)");
    let error = Reader::default().variable("A").read(&npz(true, &members)[..]).unwrap_err();
    assert!(matches!(error.kind(), ReadErrorKind::Variable(_)) && error.line() == 0);
}

#[test]
fn faults_are_named() {
    let whole = doubles("(2, 2)", &[1., 2., 3., 4.]);
    let one = || doubles("(1,)", &[1.]);
    assert_refused(&whole[..whole.len() - 1], "truncated");
    assert_refused([&whole[..], &whole].concat(), "several arrays");
    assert_refused(
        doubles("(2, 2)", &[1., f64::NAN, 3., 4.]),
        "(1, 2), counted from 1, is not finite",
    );
    assert_refused(doubles("(1, 1, 1)", &[1.]), "3 dimensions");
    assert_refused(doubles("(5000000, 5000000)", &[1.]), "memory limit");
    assert_refused(doubles("(5000000000, 0)", &[]), "limit of 2147483647");
    assert_refused(npy("|O", false, "()", b"\x80\x04N."), "pickled");
    assert_refused(npy("<f16", false, "(1, 1)", &[0; 16]), "long double");
    assert_refused(npz(false, &[]), "no NumPy array");
    assert_refused(sparse("coo", one(), &[("row", &[2]), ("col", &[0])]), "(3, 1) lies outside");
    assert_refused(sparse("csr", one(), &[("indptr", &[0, 1, 0]), ("indices", &[0])]), "pointers");
    assert_refused(sparse("csr", one(), &[("indptr", &[0, 1, 1])]), "`indices`");
    let mut archive = npz(false, &[("A", whole)]);
    let four = archive.windows(8).position(|bytes| bytes == 4f64.to_le_bytes()).unwrap();
    archive[four] ^= 1;
    assert_refused(archive, "checksum");
}

#[test]
fn cut_and_mutated_files() {
    let whole = doubles("(2, 2)", &[1., 2., 3., 4.]);
    assert_robust(&[
        npy(">c8", true, "(1, 2)", &[63; 16]),
        npz(true, &[("A", whole.clone())]),
        whole,
    ]);
    assert_robust(&sparse_samples());
}

/// A mutation of the archive's bytes fails its checksum, so these change the arrays themselves.
#[test]
fn sparse_arrays_that_contradict_each_other() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
    let mut accepted = 0;
    for trial in 0..6000 {
        let mut draw = |most: usize| -> Vec<i32> {
            let mut list = vec![0; random.random_range(1..=most)];
            let choices = [0, 0, 0, 1, 1, 2, 3, -1, i32::MAX, i32::MIN];
            list.fill_with(|| choices[random.random_range(0..choices.len())]);
            list
        };
        let (format, outer, inner) = (["csc", "coo", "bsr", "dia"][trial % 4], draw(5), draw(3));
        let sizes = [inner.len(), trial / 4 % 3, trial / 12 % 3];
        let sizes = &sizes[..[1, 1, 3, 2][trial % 4]];
        let shape = format!("{sizes:?}").replace('[', "(").replace(']', ",)");
        let data = doubles(&shape, &vec![1.0; sizes.iter().product()]);
        let names = ["indptr", "row", "indices", "col", "offsets"];
        let indices = names.into_iter().zip([&outer[..], &outer, &inner, &inner, &inner]);
        if let Ok(matrix) = read(&sparse(format, data, &indices.collect::<Vec<_>>())) {
            assert!(matrix.shape() == (2, 4) && is_finite_and_small(&matrix));
            accepted += 1;
        }
    }
    assert!(accepted > 300);
}
