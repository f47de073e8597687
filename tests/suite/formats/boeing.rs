//! Harwell-Boeing and Rutherford-Boeing.

use plusrank::num_complex::c64;

use super::*;

/// A matrix of order 2 with the entries (1, 1), (2, 1) and (2, 2), whose indices touch.
fn lower(kind: &str, format: &str, values: &str) -> String {
    let formats = format!("{:16}{:16}{format}", "(3I2)", "(3I1)");
    format!("A title, with a comma\n 3 1 1 1\n{kind}   2 2 3 0\n{formats}\n 1 3 4\n122\n{values}\n")
}

fn with_right_hand_side() -> String {
    let file = lower("RUA", "(3F4.1)  (2F4.1)", " 1.0 2.0 3.0\n 8.0 9.0");
    file.replace(" 3 1 1 1\n", " 4 1 1 1 1\n").replace("(2F4.1)\n", "(2F4.1)\nF    1  0\n")
}

#[test]
fn every_field_and_symmetry() {
    for (kind, values, truth) in [
        ("RUA", " 1. 2. 3.", [1., 0., 2., 3.]),
        ("rsa", " 1. 2. 3.", [1., 2., 2., 3.]),
        ("RZA", " 0. 2. 0.", [0., -2., 2., 0.]),
        ("ira", "  1 -2  3", [1., 0., -2., 3.]),
        ("PSA", "", [1., 1., 1., 1.]),
    ] {
        assert_eq!(dense(lower(kind, "(3F3.0)", values)), real(2, &truth), "{kind}");
    }
    for (kind, mirror) in [("CUA", c64(0., 0.)), ("CSA", c64(2., 5.)), ("CHA", c64(2., -5.))] {
        let a = dense(lower(kind, "(3F3.0)", " 1. 0. 2.\n 5. 3. 0."));
        assert_eq!(a.as_slice(), [c64(1., 0.), c64(2., 5.), mirror, c64(3., 0.)]);
    }
}

#[test]
fn fortran_formats() {
    let truth = real(2, &[1.5, 0., -0.025, 3e100]);
    for (format, values) in [
        ("(3E8.2)", "0.15E+01-.25E-010.30+101"),
        ("(1P,3D10.2)", "  1.50D+00 -2.50d-02  3.00+100"),
        ("(1P2E10.2E3)", " 1.50E 000-2.50E-002\n 3.00E+100"),
        ("( 3(1x, es9.2) )", "  1.50E+00 -2.50E-02  3.00+100"),
        ("(2(1PG9.2),E9.2)", "      1.5   -0.025  3.0E100"),
        ("(1P,3G10.2)", "  1.50     -2.50E-02 3.00E+100"),
        ("(1X,1(E8.2))", " 0.15E+01\n-.25E-01\n0.30+101"),
        ("(F4.1,(1X,E8.2))", " 1.5 -.25E-01\n 0.30+101"),
        ("(3F8.2)", "1.5     -.025   3.E100  "),
        ("(2E25.16)", "1.5 -0.025\n3e100"),
        ("(-1P,2F5.4,0P,E6.0)", " 1500  -25 3E100"),
        ("(3E25.16)", "1.5 -0.025 3e100"),
        ("(3E10.2)", " 1.50E+00-2.50E-023.00E+100"),
        ("(3E24.2)", &format!("{:>24}{:>24}{:>24}00000001", "1.5", "-.025", "3.E100")),
    ] {
        for end in ["\n", "   \r\n"] {
            assert_eq!(dense(lower("RUA", format, values).replace('\n', end)), truth, "{format}");
        }
    }
    assert_eq!(dense(with_right_hand_side()), real(2, &[1., 0., 2., 3.]));
}

#[test]
fn faults_are_named() {
    let file = lower("RUA", "(3F4.1)", " 1.0 2.0 3.0");
    for (old, new, cause) in [
        ("RUA", "RUE", "line 3: the input is a Harwell-Boeing file of finite elements"),
        ("RUA   2", "RSA   3", "3 x 2"),
        ("RUA", "RZA", "must be zero"),
        ("2 2 3 0", "2 2 90000000000 0", "memory limit"),
        ("(3F4.1)", "(3A4)", "line 4: expected 3 Fortran formats"),
        ("(3F4.1)", "(999(999(999F4.1)))", "Fortran formats"),
        (" 1 3 4", " 1 3 3", "hold 2 of its 3"),
        (" 1 3 4", " 0 2 3", "pointers"),
        ("122", "132", "(3, 1) lies outside"),
        (" 2.0", " 2,0", "line 7: expected 3 finite numbers"),
        (" 1.0 2.0 3.0", "15  25  35  ", "it reads 15.0, and the format makes it 1.5"),
        (" 2.0", " NaN", "finite"),
        (" 3.0\n", " 3.", "truncated"),
    ] {
        assert_refused(file.replace(old, new), cause);
    }
    assert_refused(file.replace("RUA", "RSA").replace("122", "121"), "gives both");
}

#[test]
fn cut_and_mutated_files() {
    let complex = lower("CHA", "(1P,3(1X,D6.1))", " 1.0D+0 0.0D+0 2.0D-1\n 5.0D+0 3.0D+0 0.0D+0");
    assert_robust(&[complex, lower("psa", "", ""), with_right_hand_side()].map(String::into_bytes));
}
