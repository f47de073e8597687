//! Roots against formulas, and against polynomials built exactly from their factors.

use std::f64::consts::{PI, TAU};
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use plusrank::num_complex::Complex64;
use plusrank::{Basis, Error, Options, Roots, Scalar, StopReason, roots, roots_of_each};

use crate::truth::{Draw, real};

const EPSILON: f64 = f64::EPSILON;

fn solve<T: Scalar>(coefficients: &[T], basis: Basis) -> Roots {
    let found = roots(coefficients, basis, &Options::default()).unwrap();
    assert_eq!(found.unconverged(), 0);
    if coefficients.iter().all(|c| c.parts().1 == 0.0) {
        let mut mirrored: Vec<_> = found.values().iter().map(|z| z.conj() + 0.0).collect();
        mirrored.sort_by(|a, b| (a.re, a.im).partial_cmp(&(b.re, b.im)).unwrap());
        assert_eq!(mirrored, found.values());
    }
    found
}

/// Whether each of the `truth` can be given a value of its own within that value's error, plus
/// `slack` times its own modulus. It searches for a matching by augmenting paths.
pub fn is_covered(values: &[Complex64], errors: &[f64], truth: &[Complex64], slack: f64) -> bool {
    fn place(
        t: usize,
        near: &[Vec<usize>],
        owners: &mut [Option<usize>],
        seen: &mut [bool],
    ) -> bool {
        near[t].iter().any(|&v| {
            let is_free = !std::mem::replace(&mut seen[v], true)
                && owners[v].is_none_or(|other| place(other, near, owners, seen));
            owners[v] = if is_free { Some(t) } else { owners[v] };
            is_free
        })
    }
    let near = |t: &Complex64| {
        let reach = slack * t.norm();
        let is_near = |&v: &usize| {
            (values[v].re - t.re).abs() <= errors[v] + reach
                && (values[v] - t).norm() <= errors[v] + reach
        };
        (0..values.len()).filter(is_near).collect()
    };
    let (near, mut owners): (Vec<_>, _) =
        (truth.iter().map(near).collect(), vec![None; values.len()]);
    (0..truth.len()).all(|t| place(t, &near, &mut owners, &mut vec![false; values.len()]))
}

/// The errors are true for these roots, and at most `within` times the modulus.
#[track_caller]
fn has_roots(found: &Roots, truth: &[Complex64], slack: f64, within: f64) {
    assert_eq!(found.values().len(), truth.len());
    assert!(is_covered(found.values(), found.errors(), truth, slack), "{found:?}");
    for (z, error) in found.values().iter().zip(found.errors()) {
        assert!(*error <= within * z.norm(), "{z} has the error {error:e}");
    }
}

pub fn product(a: &[f64], b: &[f64]) -> Vec<f64> {
    let mut c = vec![0.0; a.len() + b.len() - 1];
    for (i, x) in a.iter().enumerate() {
        b.iter().enumerate().for_each(|(j, y)| c[i + j] += x * y);
    }
    c
}

pub fn with_roots(roots: &[f64]) -> Vec<f64> {
    roots.iter().fold(vec![1.0], |c, root| product(&c, &[-root, 1.0]))
}

/// `xⁿ − constant`, and its roots.
pub fn binomial(n: usize, constant: f64) -> (Vec<f64>, Vec<Complex64>) {
    let mut c = vec![0.0; n + 1];
    (c[0], c[n]) = (-constant, 1.0);
    let radius = (constant.ln() / n as f64).exp();
    let turn = |j: usize| (j as f64 - (n / 2) as f64) / n as f64;
    (c, (0..n).map(|j| Complex64::from_polar(radius, TAU * turn(j))).collect())
}

fn reals(roots: &[f64]) -> Vec<Complex64> {
    roots.iter().copied().map(real).collect()
}

fn small_whole_roots_are_exact<T: Scalar>() {
    let c: Vec<T> = [0.0, 0.0, 6.0, -5.0, 1.0, 0.0].map(T::of).into();
    assert_eq!(solve(&c, Basis::Monomial).values(), reals(&[0.0, 0.0, 2.0, 3.0]));
    assert!(solve(&c[2..3], Basis::Legendre).values().is_empty());
}

for_all_scalars!(small_whole_roots_are_exact);

#[test]
fn small_roots_keep_their_digits_beside_large_ones() {
    let mut c = vec![0.0; 61];
    (c[0], c[1], c[60]) = (-1e-20, 1.0, 1.0);
    assert!(solve(&c, Basis::Monomial).values().contains(&real(1e-20)));
    assert!((solve(&[-0.3, 1.0, 3e-16], Basis::Monomial).values()[1] - 0.3).norm() < EPSILON);
    let found = solve(&[10.0, -7.0, 1.0, 1e-20], Basis::Monomial);
    has_roots(&found, &reals(&[-1e20, 2.0, 5.0]), EPSILON, 4.0 * EPSILON);
    let wide = [1e-150, -1e-40, 3.0, 1e60, -1e150];
    has_roots(&solve(&with_roots(&wide), Basis::Monomial), &reals(&wide), 8.0 * EPSILON, 1e-15);
}

#[test]
fn coefficients_work_over_the_whole_range() {
    for unit in [5e-324, 1e-310, 2f64.powi(1020)] {
        let found = solve(&[6.0 * unit, -5.0 * unit, unit], Basis::Monomial);
        assert_eq!(found.values(), reals(&[2.0, 3.0]));
    }
    let found = roots(&[-2.0, 1.0, 1e-320], Basis::Monomial, &Options::default()).unwrap();
    assert_eq!((found.values()[1], found.unconverged()), (real(2.0), 1));
    assert!(found.errors()[0].is_infinite() && found.to_string().contains("overflowed"));
}

#[test]
fn ill_conditioned_roots_have_fourteen_digits() {
    let whole: Vec<f64> = (1..=17).map(f64::from).collect();
    has_roots(&solve(&with_roots(&whole), Basis::Monomial), &reals(&whole), 0.0, 1e-14);
    // The coefficients of T₈₀ are exact doubles, and its roots have condition numbers of 1e28.
    let (mut before, mut now) = (vec![1i128], vec![0, 1]);
    for _ in 1..80 {
        let entry = |c: &[i128], k: usize| c.get(k).copied().unwrap_or(0);
        let next = (0..=now.len()).map(|k| 2 * entry(&now, k.wrapping_sub(1)) - entry(&before, k));
        (now, before) = (next.collect(), now);
    }
    let c: Vec<f64> = now.iter().map(|&c| c as f64).collect();
    assert!(c.iter().zip(&now).all(|(&rounded, &whole)| rounded as i128 == whole));
    let nodes: Vec<f64> = (0..80).map(|j| (PI * (f64::from(j) - 39.5) / 80.0).sin()).collect();
    has_roots(&solve(&c, Basis::Monomial), &reals(&nodes), 2.0 * EPSILON, 1e-14);
}

#[test]
fn every_root_of_random_exact_products_has_a_value_of_its_own() {
    for seed in 0..150 {
        let mut draw = Draw::new::<f64>(seed);
        let mut known = Vec::new();
        for _ in 0..1 + draw.below(3) {
            let root = [-3.0, -2.0, -1.0, -0.5, 0.25, 0.75, 1.0, 1.5][draw.below(8)];
            known.extend(vec![root; 1 + draw.below(5)]);
        }
        let (ring, circle) =
            binomial([1, 7, 60, 150, 700][seed as usize % 5] + draw.below(20), 1.0);
        let circle = circle.iter().map(|z| if z.im.abs() < 1e-9 { real(z.re) } else { *z });
        let truth: Vec<_> = reals(&known).into_iter().chain(circle).collect();
        let found = solve(&product(&with_roots(&known), &ring), Basis::Monomial);
        has_roots(&found, &truth, 4.0 * EPSILON, 1.0);
    }
}

#[test]
fn a_long_polynomial_has_its_roots_on_several_circles() {
    let circles =
        [(3000, 1e-30), (2001, 1.0), (1500, 1e8)].map(|(n, constant)| binomial(n, constant));
    let c = circles.iter().fold(vec![1.0], |c, circle| product(&circle.0, &c));
    let truth: Vec<_> = circles.iter().flat_map(|circle| circle.1.clone()).collect();
    has_roots(&solve(&c, Basis::Monomial), &truth, 4.0 * EPSILON, 1e-14);
    // Turning the variable by a quarter gives complex coefficients, exactly.
    let turned: Vec<_> = (0..).zip(&c).map(|(k, c)| Complex64::I.powu(k % 4) * c).collect();
    let truth: Vec<_> = truth.iter().map(|z| -Complex64::I * z).collect();
    has_roots(&solve(&turned, Basis::Monomial), &truth, 4.0 * EPSILON, 1e-14);
}

#[test]
fn a_filter_has_a_zero_on_the_unit_circle_wherever_its_response_changes_sign() {
    for half in [20, 600] {
        let tap = |k: i32| {
            let (k, angle) = (f64::from(k.abs()), PI * f64::from(k.abs()) / f64::from(half));
            let window = 0.42 + 0.5 * angle.cos() + 0.08 * (2.0 * angle).cos();
            window * if k == 0.0 { 0.31 } else { (0.31 * PI * k).sin() / (PI * k) }
        };
        let response = |j: i32| -> f64 {
            let angle = PI * f64::from(j) / f64::from(16 * half);
            (-half..=half).map(|k| tap(k) * (f64::from(k) * angle).cos()).sum()
        };
        let signs: Vec<bool> = (0..=16 * half).map(|j| response(j) > 0.0).collect();
        let changes = signs.windows(2).filter(|pair| pair[0] != pair[1]).count();
        let found = solve(&(-half..=half).map(tap).collect::<Vec<_>>(), Basis::Monomial);
        let on_circle = found.values().iter().zip(found.errors()).filter(|(z, error)| {
            (z.norm() - 1.0).abs() <= **error + EPSILON && **error < 1e-6 && z.im > 0.0
        });
        assert!(changes > half as usize / 2 && on_circle.count() >= changes);
    }
}

#[test]
fn gauss_nodes_are_real_and_have_the_moments_of_their_jacobi_matrices() {
    for n in [1, 7, 100, 450] {
        let mut c = vec![0.0; n + 1];
        c[n] = 1.0;
        let size = n as f64;
        let legendre = (1..n).map(|k| 2.0 / (4.0 - 1.0 / (k * k) as f64)).sum();
        for (basis, squares) in [
            (Basis::Legendre, legendre),
            (Basis::Hermite, size * (size - 1.0) / 2.0),
            (Basis::Laguerre, size * size * (2.0 * size - 1.0)),
        ] {
            let found = solve(&c, basis);
            assert!(found.values().iter().all(|z| z.im == 0.0), "{basis} {n}");
            let sum: f64 = found.values().iter().map(|z| z.re * z.re).sum();
            assert!((sum - squares).abs() <= 1e-14 * squares + 1e-50, "{basis} {n}");
        }
    }
}

#[test]
fn a_chebyshev_series_has_its_roots_up_to_the_ends() {
    // Tₙ₊₁ − Tₙ₋₁ = −2 sin nθ sin θ.
    for n in [6, 150, 2500] {
        let mut c = vec![0.0; n + 2];
        (c[n - 1], c[n + 1]) = (-1.0, 1.0);
        let angle = |j: usize| PI * (j as f64 - n as f64 / 2.0) / n as f64;
        let truth: Vec<_> = (0..=n).map(|j| real(angle(j).sin())).collect();
        let found = solve(&c, Basis::Chebyshev);
        assert!(is_covered(found.values(), found.errors(), &truth, 2.0 * EPSILON));
        assert!(found.errors().iter().all(|&error| error < 1e-14));
        assert!(found.values().iter().all(|z| z.im == 0.0));
    }
}

#[test]
fn many_at_once_are_as_each_alone() {
    let rows = Draw::new::<Complex64>(1).gaussian(9, 700);
    let found = roots_of_each(rows.as_slice().chunks(9), Basis::Hermite, &Options::default());
    for (row, found) in rows.as_slice().chunks(9).zip(found.unwrap()) {
        assert_eq!(found.values(), solve(row, Basis::Hermite).values());
    }
    let error = roots_of_each([[1.0, 2.0], [0.0, 0.0]], Basis::Monomial, &Options::default());
    assert!(error.unwrap_err().to_string().contains("polynomial 1"));
}

#[test]
fn limits_and_bad_input_give_typed_errors() {
    for (c, word) in [(&[][..], "none"), (&[0.0, 0.0], "zero"), (&[1.0, f64::NAN], "degree 1")] {
        let error = roots(c, Basis::Monomial, &Options::default()).unwrap_err();
        assert!(matches!(error, Error::InvalidArgument { .. }) && error.to_string().contains(word));
    }
    let c: Vec<f64> = Draw::new::<f64>(2).gaussian(3000, 1).iter().map(|c| c.re).collect();
    let reason = |options: Options| match roots(&c, Basis::Monomial, &options) {
        Err(Error::Stopped(stopped)) => stopped.reason,
        other => panic!("{other:?}"),
    };
    for limit in [1000, 1_500_000] {
        assert_eq!(reason(Options::default().max_memory(limit)), StopReason::MemoryLimit(limit));
    }
    let seen = Arc::new(Mutex::new(Vec::new()));
    let record = seen.clone();
    let cancelling = Options::default().observer(move |progress| {
        record.lock().unwrap().extend(progress.eigenvalues);
        if progress.eigenvalues > Some(2000) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    assert_eq!(reason(cancelling), StopReason::Cancelled);
    assert!(seen.lock().unwrap().is_sorted());
}

#[cfg(feature = "cli")]
#[test]
fn the_program_reads_a_vector_and_refuses_a_matrix() {
    let folder = tempfile::tempdir().unwrap();
    let run = |text: &str, arguments: &str| {
        std::fs::write(folder.path().join("c.mtx"), format!("%%MatrixMarket matrix {text}"))
            .unwrap();
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_plusrank"));
        let command = command.current_dir(&folder).args(["roots", "c.mtx"]);
        let output = command.args(arguments.split(' ')).output().unwrap();
        (
            output.status.code().unwrap(),
            String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
        )
    };
    let read = |name: &str| std::fs::read_to_string(folder.path().join(name)).unwrap();
    let (status, out) =
        run("array real general\n1 3\n1\n-5\n6\n", "--highest-first --json --out o --plot p.svg");
    let said: serde_json::Value = serde_json::from_str(&out).unwrap();
    assert_eq!((status, &said["n"], &said["largest_modulus"]), (0, &2.into(), &3.0.into()));
    assert!(read("o/values.mtx").contains("complex") && read("p.svg").contains("2 roots"));
    let (status, out) = run("coordinate real general\n4 1 1\n4 1 1\n", "--basis chebyshev");
    assert!(status == 0 && out.starts_with("3 roots") && out.contains("8.66025403784438"), "{out}");
    for (text, word) in [("2 2\n1\n1\n1\n1\n", "eigenvalues"), ("2 1\n0\n0\n", "zero")] {
        let (status, out) = run(&format!("array real general\n{text}"), "--json");
        assert!(status == 1 && out.contains(word), "{out}");
    }
}
