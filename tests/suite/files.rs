//! From a file to an answer, and saved factors back to a check.

use plusrank::files::{self, AnySplit, Matrix, ReadErrorKind, Reader};
use plusrank::matrix_market::{self, write_factor};
use plusrank::nalgebra::DMatrix;
use plusrank::num_complex::{Complex64, c64};
use plusrank::{Error, Factor, Method, Options, Scalar, Structure, gallery};

/// All entries of a matrix, as complex numbers.
pub fn entries(matrix: &Matrix) -> DMatrix<Complex64> {
    Factor::<Complex64>::from(matrix.clone()).into_dense().unwrap()
}

fn saved<T: Scalar>(factor: &Factor<T>) -> Matrix {
    let mut file = Vec::new();
    write_factor(&mut file, factor).unwrap();
    matrix_market::read(&file[..]).unwrap()
}

#[test]
fn three_lines_from_a_path_to_an_answer() -> Result<(), Error> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.mtx");
    let missing = Error::from(files::read(&path).unwrap_err());
    assert!(matches!(missing, Error::Read(_)) && missing.to_string().contains("a.mtx: "));

    let a = Factor::from(gallery::helmholtz::<Complex64>(6)?);
    write_factor(std::fs::File::create(&path).unwrap(), &a).unwrap();
    let found = files::read(&path)?.detect(&Options::default())?;
    assert_eq!((found.structure(), found.rank()), (Structure::Hermitian, 6));
    assert!(matches!(found, AnySplit::Complex(_)) && found.to_string().contains("rank 6"));
    Ok(())
}

#[test]
fn saved_factors_verify_as_they_are_read() -> Result<(), Error> {
    let a = gallery::Random::new(0).companion::<f64>(2, 40)?;
    let (read_a, unitary) = (saved(&a.clone().into()), Structure::Unitary);
    for method in [Method::Sparse, Method::Krylov] {
        let options = &Options::default().method(method);
        let AnySplit::Real(found) = read_a.split(unitary, options)? else { panic!() };
        let (g, b) = (saved(found.g()), saved(found.b()));
        assert!(read_a.verify(unitary, &g, &b, options)?.passed());
        assert!(!read_a.verify(unitary, &b, &g, options)?.passed());
        match (&g, &b, method) {
            (Matrix::RealSparse(g), Matrix::RealSparse(b), Method::Sparse) => {
                assert!(plusrank::verify(&a, unitary, g, b, options)?.passed());
            }
            (g, ..) => assert!(matches!((g, method), (Matrix::RealDense(_), Method::Krylov))),
        }
        // (iG)(iB)* = GB*, but (iG)B* is not.
        let turned = |factor| Matrix::ComplexDense(entries(factor) * c64(0.0, 1.0));
        assert!(read_a.verify(unitary, &turned(&g), &turned(&b), options)?.passed());
        assert!(!read_a.verify(unitary, &turned(&g), &b, options)?.passed());
        assert!(Factor::<f64>::try_from(turned(&g)).is_err());
        assert_eq!(Factor::<f64>::try_from(g)?.into_dense()?, found.g().to_dense()?);
    }
    Ok(())
}

#[test]
fn a_factor_moves_out_without_a_copy() {
    let dense = DMatrix::from_row_slice(3, 2, &[1.0, 0.0, 0.0, 0.0, 2.0, 3.0]);
    let sparse = Factor::from(dense.clone()).into_sparse();
    assert_eq!((sparse.data(), sparse.indices()), (&[1.0, 2.0, 3.0][..], &[0, 2, 2][..]));
    assert_eq!(Factor::from(sparse.clone()).into_dense().unwrap(), dense);
    let places = (dense.as_ptr(), sparse.data().as_ptr());
    let (dense, sparse) =
        (Factor::from(dense).into_dense().unwrap(), Factor::from(sparse).into_sparse());
    assert_eq!((dense.as_ptr(), sparse.data().as_ptr()), places);
}

#[test]
fn the_settings_of_a_reader_reach_matrix_market() {
    let file = &b"%%MatrixMarket matrix coordinate real general\n2000 2000 0\n"[..];
    let outcome = |reader: Reader| reader.read(file).map(drop).map_err(|error| error.to_string());
    assert_eq!(outcome(Reader::default().max_memory(20_000)), Ok(()));
    assert!(outcome(Reader::default().max_memory(10_000)).unwrap_err().contains("memory limit"));
    assert!(outcome(Reader::default().variable("A")).unwrap_err().contains("no variable `A`"));
}

#[test]
fn a_format_that_is_not_read_is_named_with_a_way_out() {
    let words = |words: &[u32]| words.iter().flat_map(|x| x.to_be_bytes()).collect::<Vec<_>>();
    let files: [(&[u8], _); 6] = [
        (b"MATLAB 7.3 MAT-file, Platform: GLNXA64", "'-v7'"),
        (b"Octave-1-L\0", "Octave"),
        (b"\x89HDF\r\n\x1a\n", "h5py"),
        (&words(&[1211216, 1, 1, 0]), "PETSc"),
        (&words(&[0, 1211216, 0, 1]), "PETSc"),
        (b"\x80\x04\x95", "pickle"),
    ];
    for (file, cause) in files {
        let error = Reader::default().read(file).unwrap_err();
        assert!(matches!(error.kind(), ReadErrorKind::Unsupported(_)), "{error}");
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn the_reader_of_matrix_market_alone_points_to_the_other() {
    for file in ["1.5,2\n3,4\n", "# saved\n1,5;2\n3;4\n", "1.0e+00 2.0e+00\n3 4\n"] {
        let error = matrix_market::read(file.as_bytes()).unwrap_err();
        assert!(error.to_string().contains("`files::read`"), "{error}");
    }
}
