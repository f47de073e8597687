//! `plusrank eigenvalues`, run as a user runs it.

use std::fs;
use std::path::Path;
use std::process::Command;

use plusrank::matrix_market::{self, Matrix};
use serde_json::Value;

/// The exit status, the standard output and the standard error.
pub fn run(folder: &Path, arguments: &str) -> (i32, String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_plusrank"));
    let output = command.current_dir(folder).args(arguments.split(' ')).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}

#[test]
fn the_files_hold_the_roots_and_the_plot_shows_them() {
    // The companion matrix of x¹⁰⁰ − 2.
    let folder = tempfile::tempdir().unwrap();
    let shift: String = (1..100).map(|i| format!("{} {i} 1\n", i + 1)).collect();
    let text =
        format!("%%MatrixMarket matrix coordinate real general\n100 100 100\n1 100 2\n{shift}");
    fs::write(folder.path().join("a.mtx"), text).unwrap();
    for (solver, rank) in [("structured", Some(1)), ("dense", None)] {
        let (status, out, _) = run(
            folder.path(),
            &format!("eigenvalues a.mtx --solver {solver} --vectors --out o --plot s.svg --json"),
        );
        let said: Value = serde_json::from_str(&out).unwrap();
        assert_eq!((status, &said["n"], &said["solver"]), (0, &100.into(), &solver.into()));
        assert_eq!(said["rank"].as_u64(), rank);
        let read = |name: &str| {
            matrix_market::read(fs::File::open(folder.path().join(name)).unwrap()).unwrap()
        };
        let (Matrix::ComplexDense(values), Matrix::RealDense(errors)) =
            (read("o/values.mtx"), read("o/errors.mtx"))
        else {
            panic!("the files have the wrong kinds")
        };
        assert_eq!((values.shape(), errors.shape()), ((100, 1), (100, 1)));
        for (z, &error) in values.iter().zip(&errors) {
            assert!((z.norm() - 2f64.powf(0.01)).abs() <= error && error < 1e-12);
        }
        let Matrix::ComplexDense(vectors) = read("o/vectors.mtx") else { panic!("not dense") };
        // Each entry of the vector is the next one times the value.
        assert!((0..100).all(|j| (vectors[(0, j)] - values[j] * vectors[(1, j)]).norm() < 1e-13));
        assert!((0..100).all(|j| vectors[(0, j)].norm() > 0.1));
        let marks =
            fs::read_to_string(folder.path().join("s.svg")).unwrap().matches("<circle").count();
        assert_eq!(marks, 100 + 3, "one for each value, and three in the legend");
    }
}

#[test]
fn the_text_names_the_solver_and_a_refusal_says_why() {
    let folder = tempfile::tempdir().unwrap();
    let (status, out, _) = run(folder.path(), "eigenvalues --gallery colleague:m=2,d=100");
    assert!(
        status == 0 && out.starts_with("200 eigenvalues") && out.contains("hermitian plus rank 4"),
        "{out}"
    );
    let entry = |i: usize| format!("{i} {} 1\n{i} {} 2\n", i % 3000 + 1, i * i % 2999 + 1);
    let entries: String = (1..=3000).map(entry).collect();
    let text = format!("%%MatrixMarket matrix coordinate real general\n3000 3000 6000\n{entries}");
    fs::write(folder.path().join("a.mtx"), text).unwrap();
    let (status, out, error) = run(folder.path(), "eigenvalues a.mtx --max-memory 128 --out o");
    assert!(status == 3 && out.is_empty() && error.contains("no split has a rank"), "{error}");
    assert!(!folder.path().join("o").exists());
}
