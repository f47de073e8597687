//! The program, run as a user runs it.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use plusrank::Factor;
use plusrank::matrix_market::{self, Matrix};
use plusrank::nalgebra::DMatrix;
use serde_json::Value;

use crate::truth::*;

struct Outcome {
    status: i32,
    out: String,
    error: String,
}

fn run_with(folder: &Path, arguments: &str, input: &str) -> Outcome {
    let mut command = Command::new(env!("CARGO_BIN_EXE_plusrank"));
    command
        .current_dir(folder)
        .args(arguments.split(' '))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Outcome {
        status: output.status.code().unwrap(),
        out: text(output.stdout),
        error: text(output.stderr),
    }
}

fn json(folder: &Path, arguments: &str) -> Value {
    let outcome = run_with(folder, arguments, "");
    assert_eq!((outcome.status, &*outcome.error), (0, ""));
    serde_json::from_str(&outcome.out).unwrap()
}

fn read(path: &Path) -> DMatrix<f64> {
    match matrix_market::read(std::fs::File::open(path).unwrap()).unwrap() {
        Matrix::RealDense(a) => a,
        Matrix::RealSparse(a) => densify(&a.to_other_types()),
        _ => panic!("{} is complex", path.display()),
    }
}

fn names(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

#[test]
fn the_written_factors_split_the_written_matrix() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    assert_eq!(run_with(folder, "gallery colleague:m=3,d=30 --out A.mtx", "").status, 0);
    let a = widen(&read(&folder.join("A.mtx")));
    let factors = |out: &str| {
        ["G.mtx", "B.mtx"].map(|name| Factor::Dense(read(&folder.join(out).join(name))))
    };
    for method in ["auto", "krylov", "dense"] {
        let said = json(
            folder,
            &format!("split A.mtx --method {method} --threads 3 --out new/{method} --json"),
        );
        assert_eq!(
            (&said["structure"], &said["n"], &said["rank"], &said["k_minus"]),
            (&"hermitian".into(), &90.into(), &6.into(), &6.into())
        );
        let [g, b] = factors(&format!("new/{method}"));
        assert!(defect(&a, &g, &b, H) <= said["error_bound"].as_f64().unwrap());
        assert_eq!(names(&folder.join("new").join(method)), ["B.mtx", "G.mtx"]);
    }
    let said = json(
        folder,
        "nearest A.mtx --structure hermitian --rank 2 --method dense --out near --json",
    );
    let (x, [g, b]) = (widen(&read(&folder.join("near/X.mtx"))), factors("near"));
    assert!((said["distance_2"].as_f64().unwrap() - deviations(&a, H)[2]).abs() < 1e-13);
    assert!((said["distance_frobenius"].as_f64().unwrap() - (&a - &x).norm()).abs() < 1e-13);
    assert!(defect(&x, &g, &b, H) < 1e-13);
}

#[test]
fn every_gallery_family_has_its_structure() {
    for (spec, answer) in [
        ("colleague:m=2,d=1e2,field=complex", "A is Hermitian plus rank 4."),
        ("companion:m=2,d=50,seed=3", "A is unitary plus rank 2."),
        ("fiedler:n=20 --structure unitary", "A is unitary plus rank 10."),
        ("fiedler-shuffled:n=2 --structure unitary", "A is unitary plus rank 1."),
        ("hermitian:n=80,k=0", "A is Hermitian (rank 0)."),
        ("unitary:n=80,k=4,smallest=0.1", "A is unitary plus rank 4."),
        ("helmholtz:side=9", "A is Hermitian plus rank 9."),
    ] {
        assert_eq!(
            run_with(Path::new("."), &format!("split --gallery {spec}"), "").out.lines().next(),
            Some(answer)
        );
    }
}

#[test]
fn the_first_line_is_the_answer() {
    let gate = "0.6 0.800000001 0\n-0.8 0.6 0.000000002\n0 0 0.999999999\n";
    let slip = "2 1.000001 0\n1 2 5\n0 5 2\n";
    for (arguments, input, start) in [
        ("split -", gate, "A is unitary (rank 0), apart from noise under "),
        ("survey -", slip, "A is Hermitian (rank 0), apart from 1 entry that is off by 4e-7 of"),
        ("split --gallery fiedler:n=2000", "", "A is unitary plus rank 1000."),
        (
            "survey --gallery fiedler:n=2000",
            "",
            "A shows no low rank, but is unitary plus rank 1000",
        ),
    ] {
        let text = run_with(Path::new("."), arguments, input).out;
        assert!(text.starts_with(start), "{arguments}: {text}");
    }
    let outcome = run_with(Path::new("."), "survey -", "a,b,c\n1,2,3\n2,5,6\n3,7,9\n");
    assert!(outcome.out.contains("a(2, 3) = 6 and a(3, 2) = 7"), "{}", outcome.out);
    assert_eq!(outcome.error, "plusrank: standard input: took line 1 as a header\n");
}

#[test]
fn the_mended_matrix_is_sparse_where_it_can_be() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let a = sparse::<f64>(60, laplacian(60).chain([(3, 40, 2.0), (7, 8, 0.5)]));
    matrix_market::write_sparse(std::fs::File::create(folder.join("A.mtx")).unwrap(), a.view())
        .unwrap();
    assert_eq!(
        json(folder, "survey A.mtx --json")["where"]["indices"],
        serde_json::json!([4, 41, 8, 9])
    );
    for (command, name, is_sparse, rank, distance) in [
        ("split --structure hermitian", "S.mtx", true, 0, None),
        ("split --structure hermitian --method krylov", "S.mtx", false, 0, None),
        ("nearest --structure hermitian --rank 0", "X.mtx", true, 0, Some(1.0)),
        ("nearest --structure hermitian --rank 1 --method krylov", "X.mtx", true, 1, Some(0.25)),
    ] {
        json(folder, &format!("{command} A.mtx --matrix --out . --json"));
        let (text, x) =
            (std::fs::read_to_string(folder.join(name)).unwrap(), widen(&read(&folder.join(name))));
        assert_eq!(
            (text.contains("coordinate"), counts(&deviations(&x, H), 1e-11)),
            (is_sparse, (rank, rank))
        );
        let [g, b] = ["G.mtx", "B.mtx"].map(|name| widen(&read(&folder.join(name))));
        let change = widen(&densify(&a)) - x;
        let error = distance.map_or_else(
            || norm(&(&change - g * b.adjoint())),
            |it: f64| (norm(&change) - it).abs(),
        );
        assert!(error < 1e-11, "{command}: {error}");
    }
}

#[test]
fn failures_have_their_status_and_leave_no_files() {
    let folder = tempfile::tempdir().unwrap();
    let banner = "%%MatrixMarket matrix coordinate real general\n";
    for (arguments, input, status, cause) in [
        ("split - --out out", format!("{banner}2 3 1\n1 1 1\n"), 1, "square"),
        ("split - --out out", format!("{banner}2 2 1\n1 1 x\n"), 1, "line 3"),
        ("split missing.mtx --out out", String::new(), 1, "missing.mtx"),
        ("split", String::new(), 2, "INPUT"),
        ("split --gallery colleague --tol -1", String::new(), 2, "tolerance"),
        ("split --gallery colleague --threads 0", String::new(), 2, "threads"),
        ("split --gallery colleague:q=1", String::new(), 2, "`q`"),
        ("gallery hermitian:n=3,k=4 --out A.mtx", String::new(), 2, "rank"),
        ("nearest --gallery colleague --rank 1", String::new(), 2, "--structure"),
        (
            "split --gallery fiedler --method krylov --max-rank 9 --out out",
            String::new(),
            3,
            "rank limit of 9",
        ),
        (
            "split --gallery colleague --method dense --max-memory 1 --out out",
            String::new(),
            3,
            "memory limit",
        ),
    ] {
        let outcome = run_with(folder.path(), arguments, &input);
        assert!(
            outcome.status == status && outcome.error.contains(cause),
            "{arguments}: {}",
            outcome.error
        );
        assert!(outcome.out.is_empty() && names(folder.path()).is_empty());
    }
    // B can't be written, so G must not appear either.
    std::fs::create_dir_all(folder.path().join("out/B.mtx")).unwrap();
    assert_eq!(run_with(folder.path(), "split --gallery companion:d=9 --out out", "").status, 1);
    assert_eq!(names(&folder.path().join("out")), ["B.mtx"]);
}

#[test]
fn a_stop_does_not_look_like_an_answer() {
    let outcome = run_with(
        Path::new("."),
        "split --gallery fiedler --structure unitary --method krylov --max-rank 9 --json",
        "",
    );
    let said: Value = serde_json::from_str(&outcome.out).unwrap();
    assert_eq!((outcome.status, &said["stopped"], said.get("rank")), (3, &"rank".into(), None));
    assert!(said["k_plus_at_least"].as_u64().max(said["k_minus_at_least"].as_u64()) > Some(9));
}
