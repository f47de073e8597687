//! Octave's text format.

use plusrank::num_complex::c64;

use super::*;

fn variable(name: &str, kind: &str, rest: &str) -> String {
    format!("# name: {name}\n# type: {kind}\n{rest}\n\n\n")
}

fn file(variables: &[String]) -> String {
    format!("# Created by Octave 9.2.0, Mon Jan 01 00:00:00 2024 UTC <a@b>\n{}", variables.concat())
}

const TWO: &str = "# rows: 2\n# columns: 2";

#[test]
fn every_kind_of_matrix() {
    for (kind, rest, truth) in [
        ("matrix", format!("{TWO}\n 1 2\n 3 4"), [1., 2., 3., 4.]),
        ("global float matrix", format!("{TWO}\n 1 2\n 3 4"), [1., 2., 3., 4.]),
        ("int32 matrix", "# ndims: 2\n 2 2\n  1\n  3\n  2\n  4".into(), [1., 2., 3., 4.]),
        ("diagonal matrix", format!("{TWO}\n5\n6"), [5., 0., 0., 6.]),
        ("sparse bool matrix", format!("# nnz: 1\n{TWO}\n1 2 1"), [0., 1., 0., 0.]),
    ] {
        assert_eq!(dense(file(&[variable("A", kind, &rest)])), real(2, &truth), "{kind}");
    }
    let cycle = |way| {
        dense(variable("P", "permutation matrix", &format!("# size: 3\n# orient: {way}\n2\n3\n1")))
    };
    assert_eq!(cycle("r"), real(3, &[0., 1., 0., 0., 0., 1., 1., 0., 0.]));
    assert_eq!(cycle("c"), cycle("r").transpose());
    let full = variable("A", "complex matrix", &format!("{TWO}\n (0,0) (1,-2)\n (0,0) (0,0)"));
    let sparse = variable("A", "sparse complex matrix", &format!("# nnz: 1\n{TWO}\n1 2 (1,-2)"));
    assert_eq!((dense(&full)[(0, 1)], dense(&full)), (c64(1., -2.), dense(sparse)));
}

#[test]
fn variables_inside_structs_and_cells() {
    let multiple = |name, x: f64| variable(name, "matrix", &format!("{TWO}\n {x} 0\n 0 {x}"));
    let text = file(&[
        variable("title", "string", "# elements: 1\n# length: 11\na\n# name: b"),
        variable("model", "scalar struct", "# ndims: 2\n 1 1\n# length: 2"),
        multiple("K", 1.),
        variable("parts", "cell", "# rows: 1\n# columns: 2"),
        variable("<cell-element>", "scalar", "7"),
        multiple("<cell-element>", 2.),
        multiple("M", 3.),
    ]);
    assert_refused(&text, "`model.K` (2 x 2), `model.parts{2}` (2 x 2), `M` (2 x 2)");
    for (name, x) in [("model.K", 1.), ("model.parts{2}", 2.), ("M", 3.)] {
        assert_eq!(named(text.as_bytes(), name), real(2, &[x, 0., 0., x]));
    }
}

#[test]
fn faults_and_cut_and_mutated_files() {
    let text =
        file(&[variable("A", "sparse matrix", &format!("# nnz: 2\n{TWO}\n1 2 1.5\n2 1 25"))]);
    assert_refused(text.replace("nnz: 2", "nnz: 3"), "truncated");
    assert_refused(text.replace("nnz: 2", "nnz: 1"), "more numbers");
    assert_refused(text.replace("25", "NA"), "`NA` is not a finite");
    assert_robust(&[text.into_bytes()]);
}
