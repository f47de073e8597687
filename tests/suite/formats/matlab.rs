//! MATLAB levels 4 and 5.

use plusrank::num_complex::c64;

use super::*;

/// The classes of array, and the bits for logical and for complex ones.
const CELL: i32 = 1;
const STRUCT: i32 = 2;
const TEXT: i32 = 4;
const SPARSE: i32 = 5;
const DOUBLE: i32 = 6;
const BYTES: i32 = 9;
const LOGICAL: i32 = 0x200;
const COMPLEX: i32 = 0x800;

#[derive(Clone, Copy)]
struct Writer {
    big_endian: bool,
    compressed: bool,
}

fn writers() -> [Writer; 4] {
    [0, 1, 2, 3].map(|bits| Writer { big_endian: bits & 1 > 0, compressed: bits & 2 > 0 })
}

impl Writer {
    fn word(self, word: usize) -> [u8; 4] {
        if self.big_endian { (word as u32).to_be_bytes() } else { (word as u32).to_le_bytes() }
    }

    fn element(self, code: usize, data: &[u8]) -> Vec<u8> {
        let mut bytes = match data.len() {
            length @ 1..=4 => [&self.word(length << 16 | code), data].concat(),
            length => [&self.word(code), &self.word(length), data].concat(),
        };
        bytes.resize(bytes.len().next_multiple_of(8), 0);
        bytes
    }

    fn integers(self, code: usize, values: &[i32]) -> Vec<u8> {
        self.element(code, &values.iter().flat_map(|&x| self.word(x as usize)).collect::<Vec<_>>())
    }

    fn doubles(self, values: &[f64]) -> Vec<u8> {
        let bytes = if self.big_endian { f64::to_be_bytes } else { f64::to_le_bytes };
        self.element(9, &values.iter().copied().flat_map(bytes).collect::<Vec<_>>())
    }

    fn array(self, name: &str, flags: i32, sizes: &[i32], parts: &[Vec<u8>]) -> Vec<u8> {
        let head = [self.integers(6, &[flags, 0]), self.integers(5, sizes)];
        self.element(
            14,
            &[head.concat(), self.element(1, name.as_bytes()), parts.concat()].concat(),
        )
    }

    /// x I, of order 2.
    fn multiple(self, name: &str, x: f64) -> Vec<u8> {
        self.array(name, DOUBLE, &[2, 2], &[self.doubles(&[x, 0., 0., x])])
    }

    /// `[0 a; b 0]` with these values, and room for a third entry.
    fn sparse(self, name: &str, flags: i32, values: &[Vec<u8>]) -> Vec<u8> {
        let pattern = [self.integers(5, &[1, 0, 0]), self.integers(5, &[0, 1, 2])];
        self.array(name, SPARSE | flags, &[2, 2], &[&pattern, values].concat())
    }

    fn record(self, name: &str, fields: &[&str], members: &[Vec<u8>]) -> Vec<u8> {
        let names: String = fields.iter().map(|field| format!("{field:\0<8}")).collect();
        let head = [self.integers(5, &[8]), self.element(1, names.as_bytes())];
        let sizes = [1, (members.len() / fields.len()) as i32];
        self.array(name, STRUCT, &sizes, &[&head, members].concat())
    }

    fn file(self, variables: &[Vec<u8>]) -> Vec<u8> {
        let mut file = format!("{:124}", "MATLAB 5.0 MAT-file").into_bytes();
        file.extend(if self.big_endian { b"\x01\0MI" } else { b"\0\x01IM" });
        for variable in variables {
            let packed = drain(flate2::read::ZlibEncoder::new(&variable[..], Default::default()));
            let packed = [&self.word(15), &self.word(packed.len()), &packed[..]].concat();
            file.extend(if self.compressed { &packed } else { variable });
        }
        file
    }

    /// As the SuiteSparse collection has it, with a square matrix beside A.
    fn problem(self) -> Vec<u8> {
        let members = [
            self.array("", TEXT, &[1, 2], &[self.element(16, b"hi")]),
            self.element(14, &[]),
            self.sparse("", COMPLEX, &[self.doubles(&[2., 3.]), self.element(1, &[0, 0xff])]),
            self.multiple("", 7.0),
        ];
        self.file(&[self.record("Problem", &["title", "notes", "A", "Zeros"], &members)])
    }
}

#[test]
fn dense_and_sparse_in_any_storage() {
    for w in writers() {
        let narrow = w.array("A", DOUBLE, &[2, 3], &[w.element(2, &[1, 2, 3, 4, 5, 250])]);
        assert_eq!(dense(w.file(&[narrow])), real(2, &[1., 3., 5., 2., 4., 250.]));
        let parts = [w.integers(5, &[-7]), w.doubles(&[0.1])];
        assert_eq!(
            dense(w.file(&[w.array("z", DOUBLE | COMPLEX, &[1, 1], &parts)]))[0],
            c64(-7.0, 0.1)
        );
        let sparse = w.file(&[w.sparse("A", 0, &[w.doubles(&[0.5, -2., 9.])])]);
        assert!(matches!(read(&sparse), Ok(Matrix::RealSparse(_))));
        assert_eq!(dense(sparse), real(2, &[0., -2., 0.5, 0.]));
        let logical = w.sparse("A", LOGICAL, &[w.element(9, &[1, 1])]);
        assert_eq!(dense(w.file(&[logical])), real(2, &[0., 1., 1., 0.]));
        assert_eq!(
            dense(w.problem()).as_slice(),
            [0.0.into(), 2.0.into(), c64(3., -1.), 0.0.into()]
        );
    }
}

#[test]
fn variables_are_chosen_by_shape_or_by_name() {
    for w in writers() {
        let mut variables = vec![
            w.array("n", DOUBLE, &[1, 1], &[w.doubles(&[2.])]),
            w.array("label", TEXT, &[2, 2], &[w.element(16, b"abcd")]),
            w.array("cube", DOUBLE, &[2, 2, 2], &[w.doubles(&[0.; 8])]),
            w.multiple("stiffness", 1.0),
        ];
        assert_eq!(dense(w.file(&variables)), real(2, &[1., 0., 0., 1.]));
        assert_refused(w.file(&variables[1..3]), "`label` (holds text), `cube` (has 3 dimensions)");
        let inner = w.record("", &["M"], &[w.multiple("", 3.0), w.multiple("", 4.0)]);
        variables.push(w.array("c", CELL, &[1, 2], &[w.multiple("", 2.0), inner]));
        let file = w.file(&variables);
        assert_refused(&file, "`stiffness` (2 x 2), `c{1}` (2 x 2), `c{2}(1).M`");
        for (name, x) in [("stiffness", 1.), ("c{1}", 2.), ("c{2}(2).M", 4.)] {
            assert_eq!(named(&file, name), real(2, &[x, 0., 0., x]));
        }
        assert_eq!(named(&w.problem(), "Problem.Zeros"), real(2, &[7., 0., 0., 7.]));
    }
}

#[test]
fn the_choice_of_a_variable_is_noted() {
    let w = writers()[0];
    let variables = [
        w.multiple("A", 1.0),
        w.array("n", DOUBLE, &[1, 1], &[w.doubles(&[2.])]),
        w.multiple("A", 5.0),
    ];
    let (matrix, notes) = Reader::default().read_with_notes(&w.file(&variables)[..]).unwrap();
    assert_eq!(entries(&matrix), real(2, &[5., 0., 0., 5.]));
    let taken = "took the variable `A` (2 x 2), and passed over `n` (1 x 1)";
    assert_eq!(notes, [taken, "took the last of 2 copies of `A`"]);
}

#[test]
fn as_octave_writes_them() {
    for w in writers() {
        let parts = [w.integers(5, &[1, 0]), w.integers(5, &[0, 1, 2]), w.doubles(&[1., 1.])];
        let logical = w.array("A", BYTES | LOGICAL, &[2, 2], &parts);
        assert_eq!(dense(w.file(&[logical])), real(2, &[0., 1., 1., 0.]));

        // A text of three or four characters declares four bytes more than it has.
        let overstated = |mut array: Vec<u8>| {
            let length = w.word(array.len() - 4);
            array[4..8].copy_from_slice(&length);
            array
        };
        let text = |name| overstated(w.array(name, TEXT, &[2, 2], &[w.element(16, b"abcd")]));
        let model = overstated(w.record("model", &["name", "K"], &[text(""), w.multiple("", 2.0)]));
        for variables in [[text("s"), model.clone()], [model, text("s")]] {
            assert_eq!(dense(w.file(&variables)), real(2, &[2., 0., 0., 2.]));
        }
    }
}

#[test]
fn level_4() {
    for w in &writers()[..2] {
        let array =
            |name: &str, storage: usize, [rows, columns, imaginary]: [usize; 3], values: &[f64]| {
                let kind = storage + 1000 * usize::from(w.big_endian);
                let header =
                    [kind, rows, columns, imaginary, name.len() + 1].map(|word| w.word(word));
                [&header.concat(), name.as_bytes(), &[0], &w.doubles(values)[8..]].concat()
            };
        let full = array("A", 0, [2, 2, 1], &[0., 3., 2., 0., 0., 0., -1., 0.]);
        let sparse = array("S", 2, [3, 4, 0], &[2., 1., 2., 1., 2., 2., 3., 2., 0., 0., -1., 0.]);
        assert_eq!(dense(&full).as_slice(), [0.0.into(), 3.0.into(), c64(2., -1.), 0.0.into()]);
        let all = [full.clone(), array("t", 1, [1, 1, 0], &[65.]), sparse.clone()].concat();
        assert_eq!(named(&all, "S"), dense(&full));
        assert_refused(all, "several square matrices");
        assert_robust(&[full, sparse]);
    }
}

#[test]
fn faults_are_named() {
    for w in writers() {
        let only = |flags, sizes: &[i32], parts: &[_]| w.file(&[w.array("A", flags, sizes, parts)]);
        assert_refused(w.file(&[]), "no variable");
        assert_refused(&w.problem()[..200], "truncated");
        assert_refused(only(DOUBLE, &[2, 2], &[w.doubles(&[1.])]), "1 values for a 2 x 2");
        assert_refused(only(DOUBLE, &[1, 1], &[w.doubles(&[f64::INFINITY])]), "not finite");
        assert_refused(only(DOUBLE, &[9, 9], &[[w.word(9), w.word(1 << 31)].concat()]), "limit");
        let empty = [w.integers(5, &[0]), w.integers(5, &[0, 0]), w.doubles(&[])];
        assert_refused(only(SPARSE, &[i32::MAX, 1], &empty), "memory limit");
        let nested =
            (0..200).fold(w.multiple("", 1.0), |inner, _| w.array("A", CELL, &[1, 1], &[inner]));
        assert_refused(w.file(&[nested]), "is a cell array");
        if w.compressed {
            let mut file = w.file(&[w.multiple("A", 1.0)]);
            *file.last_mut().unwrap() ^= 1;
            assert_refused(file, "damaged");
        }
    }
}

#[test]
fn cut_and_mutated_files() {
    for w in writers() {
        assert_robust(&[w.problem(), w.file(&[w.multiple("A", 0.1)])]);
    }
}
