//! `plusrank eigs`, run as a user runs it.

use std::path::Path;
use std::process::Command;

use plusrank::files;
use plusrank::num_complex::Complex64;
use serde_json::Value;

use crate::files::entries;

/// The exit status, the standard output and the standard error.
fn run(folder: &Path, arguments: &str) -> (i32, String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_plusrank"));
    let output =
        command.current_dir(folder).arg("eigs").args(arguments.split(' ')).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}

fn write_diagonal(path: &Path, n: usize, entry: fn(usize) -> usize) {
    let lines: String = (1..=n).map(|i| format!("{i} {i} {}\n", entry(i))).collect();
    std::fs::write(
        path,
        format!("%%MatrixMarket matrix coordinate real general\n{n} {n} {n}\n{lines}"),
    )
    .unwrap();
}

#[test]
fn values_vectors_and_residuals_are_written() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    write_diagonal(&folder.join("a.mtx"), 500, |i| i);
    write_diagonal(&folder.join("m.mtx"), 500, |_| 2);
    for (flags, first) in [
        ("--near -1-0.05i", 1),
        ("--near=20.1+2j", 20),
        ("--which rightmost", 500),
        ("--near 7 --mass m.mtx", 14),
    ] {
        let (status, out, _) = run(folder, &format!("a.mtx --count 3 {flags} --out o --json"));
        let said: Value = serde_json::from_str(&out).unwrap();
        let [values, vectors, residuals] = ["values", "vectors", "residuals"]
            .map(|name| entries(&files::read(folder.join(format!("o/{name}.mtx"))).unwrap()));
        let value = first as f64 / if flags.contains("mass") { 2.0 } else { 1.0 };
        assert_eq!(
            (status, &said["missing"], vectors.shape(), residuals.len()),
            (0, &0.into(), (500, 3), 3)
        );
        assert!(
            (values[0] - value).norm() < 1e-10
                && (vectors[(first - 1, 0)] - Complex64::ONE).norm() < 1e-10
        );
        assert!((said["values"][0][0].as_f64().unwrap() - value).abs() < 1e-10);
    }
    let (status, _, error) = run(folder, "a.mtx --count 1 --mass o/values.mtx --out o");
    assert!(status == 1 && error.contains("values.mtx"), "an input is never overwritten: {error}");
}

#[test]
fn a_limit_gives_what_has_converged() {
    let folder = tempfile::tempdir().unwrap();
    let (status, out, error) = run(
        folder.path(),
        "--gallery colleague:m=1,d=5000 --count 20 --near 0.3 --max-products 66 --json",
    );
    let said: Value = serde_json::from_str(&out).unwrap();
    let (found, missing) =
        (said["values"].as_array().unwrap().len(), said["missing"].as_u64().unwrap());
    assert!(
        status == 3 && said["stopped"] == "products" && found > 0 && found as u64 + missing == 20,
        "{said}"
    );
    assert!(error.contains(&format!("{missing} of the 20 eigenvalues are missing")), "{error}");
}

#[test]
fn bad_arguments_are_named() {
    let folder = tempfile::tempdir().unwrap();
    for (flags, naming) in [
        ("--count 11", "count"),
        ("--count 1 --near nan", "finite number"),
        ("--count 1 --near 1 --which lowest", "--which"),
    ] {
        let (status, _, error) = run(folder.path(), &format!("--gallery companion:d=10 {flags}"));
        assert!(status == 2 && error.contains(naming), "{error}");
    }
}
