//! Plain tables.

use plusrank::num_complex::c64;

use super::*;

const TRUTH: [f64; 9] = [1.5, -2., 0., 4., 0.25, 6., -7., 8., 1e3];

fn notes(text: &str) -> Vec<String> {
    Reader::default().read_with_notes(text.as_bytes()).unwrap().1
}

#[test]
fn as_programs_write_them_and_people_type_them() {
    for text in [
        "1.5,-2,0\n4,0.25,6\n-7,8,1000",
        "1.5, -2, 0,\r\n\r\n4, .25, 6,\r\n-7, 8, 1e3,\r\n,,,\r\n",
        "\u{feff}sep=;\n1,5;-2;0\n4;0,25;6\n-7;8;1.000,0\n",
        "1,5 -2 0\n4 0,25 6\n\u{2212}7 8 1000\n",
        "\"1,5\",-2,0\n4,\"0,25\",6\n-7,8,1000\n",
        "1.5\t-2\t0\t\n4\t0.25\t6\t\n-7\t8\t1,000.0\t\n",
        "% by MATLAB\n  1.5D0  -2  0 # first\n  4  0.25  6\n  -7  8  1d3\n",
        "[[ 1.5 -2.   0. ]\n [ 4.  0.25  6. ]\n [-7.   8.  1e3]]\n",
        "[1.5, -2, 0;\n 4, 0.25, 6;\n -7, 8, 1000];\n",
        "Run 7, stiffness,,\n\n\"a, b\",c,d\n1.5,-2,0\n4,0.25,6\n-7,8,1000\n",
        ",0,1,2\n0,1.5,-2,0\n1,4,0.25,6\n2,-7,8,1000\n",
        "0,1,2\n1.5,-2,0\n4,0.25,6\n-7,8,1000\n",
        "0,1.5,-2,0\n1,4,0.25,6\n2,-7,8,1000\n",
        "     0     1    2\n0  1.5 -2  0\n1  4 0.25 6\n2 -7 8 1000\n",
        "\"V1\" \"V2\" \"V3\"\n\"1\" 1.5 -2 0\n\"2\" 4 0.25 6\n\"3\" -7 8 1000\n",
        "node|h|i|j\ng|1.5|-2|0\nh|4|0.25|6\ni|-7|8|1000\n",
        ",10,20,35\n10,1.5,-2,0\n20,4,0.25,6\n35,-7,8,1000\n",
        ",0.5,1,2\nx1,1.5,-2,0\nx2,4,0.25,6\nx3,-7,8,1000\n",
        "id,a,b,c\n1,1.5,-2,0\n2,4,0.25,6\n3,-7,8,1000\n",
        ",,,\n,1.5,-2,0\n,4,0.25,6\n,-7,8,1000\n",
    ] {
        assert_eq!(
            read(text.as_bytes()).map(|it| entries(&it)).ok(),
            Some(real(3, &TRUTH)),
            "{text}"
        );
    }
}

#[test]
fn complex_cells() {
    let truth = [c64(1., 2.), c64(0., -1.), c64(3., 0.), c64(-0.5, -1e-3)];
    for text in [
        " (1.0e+00+2.0e+00j)  (3.0+0.0j)\n (0.0+-1.0j)  (-5.0e-01-1.0e-03j)\n",
        "1+2i,3\n-i,-0.5-0.001i\n",
        "1.0 + 2.0im\t3.0 + 0.0im\n0.0 - 1.0im\t-0.5 - 1e-3im\n",
        "  1 + 2i   3 + 0i\n  0 - 1i  -0.5 - 0.001i\n",
        "(1,2) (3, 0)\n(0,-1) (-0.5,-1e-3)\n",
        "1+2j;3\n-1j;-0,5-0,001j\n",
    ] {
        assert_eq!(dense(text).as_slice(), truth, "{text}");
    }
}

#[test]
fn one_row_or_one_column() {
    for text in ["6 -5 1", "6,-5,1\n", "[6, -5, 1]", "c0;c1;c2\n6;-5;1,0\n"] {
        assert_eq!(dense(text), real(1, &[6., -5., 1.]), "{text}");
    }
    for text in ["6\n-5\n1\n", "coefficient\r\n6\r\n\r\n-5\r\n1", ",0\n0,6\n1,-5\n2,1\n"] {
        assert_eq!(dense(text), real(3, &[6., -5., 1.]), "{text}");
    }
    assert_eq!((dense("0 1 2"), dense("0\n1\n")), (real(1, &[0., 1., 2.]), real(2, &[0., 1.])));
}

#[test]
fn what_is_left_out_is_noted() {
    assert_eq!(notes("1,2\n3,4\n"), [""; 0]);
    assert_eq!(
        notes("K\n,a,b\na,1,2\nb,3,4\n"),
        ["took the lines up to 2 as headers, and the first column as labels"]
    );
}

#[test]
fn faults_and_doubts_are_named() {
    for (text, cause) in [
        ("1,2,3\n4,5\n7,8,9\n", "line 2: the row has 2 cells, and others have 3"),
        ("1,2,3\n4,,6\n7,8,9\n", "line 2: cell 2 is empty"),
        ("1\t2\t3\n4\t5\t6\n\t8\t9\n", "line 3: cell 1 is empty"),
        ("1,x,3\n4,5,6\n7,8,9\n", "line 1: `x` in cell 2"),
        (",2,3\n4,5,6\n7,8,9\n", "line 1: this could be a row that lacks a number, or a header"),
        ("1,2\n#N/A,4\n5,6\n", "line 2: `#N/A`"),
        ("1 2\n3 nan\n", "line 2: `nan` is not a finite"),
        ("1,250\t2\n3\t4\n", "decimals or thousands"),
        ("1.250;2\n3;4,5\n", "line 2: `4,5` has a decimal comma, and `1.250` on line 1"),
        ("1 1 5\n2 1 6\n2 2 7\n1 2 8\n", "table of 4 x 3, or triplets"),
        ("1 1 0.5\n2 2 1\n3 1 2\n", "triplets"),
        ("row,col,value\n0,0,1\n1,1,2\n1,0,3\n", "triplets"),
        ("2 2 2\n1 2 -7\n2 1 7\n", "lost its banner"),
        ("2 2\n1\n2\n3\n4\n", "banner"),
        ("some words\n", "expected a Matrix Market banner or a table"),
    ] {
        assert_refused(text, cause);
    }
    assert_eq!(dense("2.0 2 2\n1 2 -7\n2 1 7\n")[(1, 2)], c64(-7., 0.));
    assert_refused("1 2 3 4\n".repeat(LIMIT / 16), "memory limit");
    assert_refused("1 ".repeat(1 << 20), "longer than the limit");
}

#[test]
fn random_tables_in_random_dialects_read_back_exactly() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
    for trial in 0..2000 {
        let n = if trial == 0 { 200 } else { random.random_range(2..7) };
        let a = DMatrix::from_fn(n, n, |_, _| match random.random_range(0..3) {
            0 => -f64::from(random.random_range(1..9)),
            _ => (random.random::<f64>() - 0.5) * 10f64.powi(random.random_range(-9..9)),
        });
        let separator = [",", ";", "\t", " ", " | ", ", "][random.random_range(0..6)];
        let [has_header, has_labels, has_commas] = [(); 3].map(|()| random.random_bool(0.5));
        let mark = if has_commas && !separator.contains(',') { "," } else { "." };
        let line = |label: String, cells: Vec<String>| {
            [&[label][..usize::from(has_labels)], &cells].concat().join(separator) + "\n"
        };
        let mut text = line("name".into(), (0..n).map(|j| format!("c{j}")).collect())
            .repeat(has_header.into());
        for (i, row) in a.row_iter().enumerate() {
            text += &line(
                format!("r{i}"),
                row.iter().map(|x| format!("{x:?}").replace('.', mark)).collect(),
            );
        }
        assert_eq!(
            Reader::default().read(text.as_bytes()).ok(),
            Some(Matrix::RealDense(a)),
            "{text}"
        );
        if trial > 0 {
            let mut bytes = text.into_bytes();
            mutate(&mut bytes, &mut random);
            assert!(read(&bytes).ok().is_none_or(|matrix| is_finite_and_small(&matrix)));
        }
    }
}
