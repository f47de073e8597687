//! Pencils and matrix polynomials, against constructed spectra and recomputed backward errors.

use std::ops::ControlFlow;

use plusrank::nalgebra::{DMatrix, DVector};
use plusrank::num_complex::Complex64;
use plusrank::{Eigensolver, Eigenvalues, Error, MatrixPolynomial, Options, Scalar, polyeig};

use crate::roots::is_covered;
use crate::truth::{
    Draw, Wide, hidden, laplacian, narrow, norm, real, singular_values, sparse, widen,
};

fn diagonal(entries: impl IntoIterator<Item = f64>) -> Wide {
    DMatrix::from_diagonal(&DVector::from_vec(entries.into_iter().map(real).collect()))
}

fn chain(n: usize) -> Wide {
    crate::truth::densify(&sparse::<Complex64>(n, laplacian(n)))
}

fn forms(found: &Eigenvalues) -> Vec<&'static str> {
    found.attempts().map(|attempt| attempt.0).collect()
}

/// Solves, and checks each residual and the pairing. Simple values that stand apart are then all there.
fn solved(coefficients: &[Wide], options: &Options) -> (Eigenvalues, Wide) {
    let polynomial =
        coefficients.iter().try_fold(MatrixPolynomial::default(), MatrixPolynomial::then);
    let (found, vectors) = polynomial.unwrap().eigenpairs(options).unwrap();
    let (order, degree) = (coefficients[0].nrows(), coefficients.len() - 1);
    assert_eq!(found.values().len() + found.infinite(), order * degree);
    let norms: Vec<f64> = coefficients.iter().map(norm).collect();
    let is_real = coefficients.iter().flatten().all(|entry| entry.im == 0.0);
    for (j, &z) in found.values().iter().enumerate() {
        let x = vectors.vectors().column(j);
        let (mut residual, mut size) = (x * Complex64::ZERO, f64::MIN_POSITIVE);
        for (power, (a, norm)) in coefficients.iter().zip(&norms).enumerate() {
            let weight = if z.norm() > 1.0 {
                z.finv().powu((degree - power) as u32)
            } else {
                z.powu(power as u32)
            };
            (residual, size) = (residual + a * x * weight, size + weight.norm() * norm);
        }
        let allowed = (220 + 2 * degree) as f64 * f64::EPSILON;
        assert!(
            residual.norm() <= allowed * size && vectors.residuals()[j] <= allowed,
            "{z}: {found}"
        );
        assert!((x.norm() - 1.0).abs() < 1e-14 && (!is_real || found.values().contains(&z.conj())));
    }
    (found, vectors.into_parts().0)
}

/// Each value has these digits, and none is doubled.
fn assert_simple(found: &Eigenvalues, relative: f64) {
    for (i, (z, &error)) in found.values().iter().zip(found.errors()).enumerate() {
        assert!(error <= relative * z.norm(), "{z} ± {error}");
        assert!((0..i).all(|j| (z - found.values()[j]).norm() > error + found.errors()[j]), "{z}");
    }
}

/// K, C and M of uneven masses on a chain, with three dampers.
fn damped_chain(n: usize) -> [Wide; 3] {
    let dampers = (0..n).map(|i| if i % (n / 3) == 5 { 0.3 * i as f64 } else { 0.0 });
    [
        chain(n) * real(1e4),
        diagonal(dampers),
        diagonal((0..n).map(|i| 1.5 + (i as f64).sin() / 2.0)),
    ]
}

#[test]
fn low_rank_damping_is_found_on_top_of_rayleigh_damping_and_in_any_units() {
    let [k, c, m] = damped_chain(90);
    let rayleigh = &c + &k * real(1e-4) + &m * real(0.3);
    let units = diagonal((0..90).map(|i| 10f64.powi(i % 7 - 3)));
    let mixed = Draw::new::<f64>(0).orthonormal(90, 90);
    for coefficients in [
        [k.clone(), c.clone(), m.clone()],
        [k.clone(), rayleigh.clone(), m.clone()],
        [&k * real(-1e9), &rayleigh * real(-1e3), &m * real(-1e-3)],
        [&k, &rayleigh, &m].map(|a| &units * a * &units),
        [&k, &rayleigh, &m].map(|a| &mixed * a * mixed.adjoint()),
        [k.clone(), widen(&narrow::<f32>(&rayleigh)), m.clone()],
        [k.clone(), &c * Complex64::I, m.clone()],
    ] {
        let (found, _) = solved(&coefficients, &Options::default());
        assert_eq!((forms(&found), found.solver()), (vec!["modes"], Eigensolver::Structured));
        assert_simple(&found, 1e-9);
        let dense =
            polyeig(&coefficients, &Options::default().eigensolver(Eigensolver::Dense)).unwrap();
        assert!(
            forms(&dense) == ["dense"]
                && is_covered(found.values(), found.errors(), dense.values(), 1e-9)
        );
    }
}

#[test]
fn an_undamped_structure_has_imaginary_values_and_repeated_ones_have_their_own_shapes() {
    let (side, identity) = (6, Wide::identity(6, 6));
    let k = chain(side).kronecker(&identity) + identity.kronecker(&chain(side));
    let level = |i: usize| 4.0 * (std::f64::consts::PI * (i + 1) as f64 / 14.0).sin().powi(2);
    let squares: Vec<Complex64> =
        (0..36).map(|i| real(level(i / side) + level(i % side))).collect();
    let (found, vectors) = solved(&[k.clone(), -Wide::identity(36, 36)], &Options::default());
    assert!(is_covered(found.values(), found.errors(), &squares, 4.0 * f64::EPSILON));
    assert!(found.values().iter().all(|z| z.im == 0.0) && singular_values(&vectors)[35] > 0.999);
    let (found, _) = solved(&[k, Wide::zeros(36, 36), Wide::identity(36, 36)], &Options::default());
    let truth: Vec<_> =
        squares.iter().flat_map(|x| [1.0, -1.0].map(|s| x.sqrt() * Complex64::I * s)).collect();
    assert!(is_covered(found.values(), found.errors(), &truth, 4.0 * f64::EPSILON));
    assert!(
        found.values().iter().all(|z| z.re == 0.0) && found.errors().iter().all(|&it| it < 1e-12)
    );
}

#[test]
fn a_free_structure_has_exact_zeros_and_a_penalty_spoils_no_low_mode() {
    let [mut k, c, m] = damped_chain(30);
    (k[(0, 0)], k[(29, 29)]) = (real(1e4), real(1e4));
    let (free, _) = solved(&[k.clone(), c.clone() * real(0.0), m.clone()], &Options::default());
    assert_eq!(free.values().iter().filter(|&&z| z == Complex64::ZERO).count(), 2);
    for penalty in [1e12, 1e18, 1e25] {
        k[(0, 0)] = real(penalty);
        let (held, _) = solved(&[k.clone(), &c + &k * real(1e-5), m.clone()], &Options::default());
        assert_eq!(held.infinite(), 0);
        assert_simple(&held, 1e-8);
    }
}

#[test]
fn constraints_and_missing_masses_are_counted_as_infinite_in_any_basis() {
    let ([k, c, m], mut draw) = (damped_chain(30), Draw::new::<f64>(1));
    // Each constraint adds an unknown, and a chain of four infinite values.
    let mut constrained =
        [k.clone(), c.clone(), m.clone()].map(|a| a.resize(33, 33, Complex64::ZERO));
    let constraints = draw.gaussian(3, 30) * real(1e4);
    constrained[0].view_mut((30, 0), (3, 30)).copy_from(&constraints);
    constrained[0].view_mut((0, 30), (30, 3)).copy_from(&constraints.adjoint());
    // One of the ten nodes with no mass has a damper, which leaves it a finite value.
    let mut massless = [k, c * real(0.0), m * diagonal((0..30).map(|i| f64::from(i % 3 > 0)))];
    massless[1][(3, 3)] = real(50.0);
    for (coefficients, infinite) in [(constrained, 12), (massless, 19)] {
        let [left, right] =
            [(); 2].map(|()| draw.orthonormal(coefficients[0].nrows(), coefficients[0].nrows()));
        for coefficients in [coefficients.each_ref().map(|a| &left * a * &right), coefficients] {
            let (found, _) = solved(&coefficients, &Options::default());
            assert!(
                found.infinite() == infinite && found.values().iter().all(|z| z.norm() < 1e3),
                "{found}"
            );
            assert_simple(&found, 1e-8);
        }
    }
}

fn coefficients_of_very_different_sizes_keep_every_value<T: Scalar>() {
    for seed in 0..24 {
        let mut draw = Draw::new::<T>(seed);
        let (order, degree) = (1 + draw.below(12), [1, 2, 2, 3, 5, 40][draw.below(6)]);
        let spread = if degree < 10 { 10.0 } else { 1.0 };
        let mut one = || {
            narrow::<T>(
                &(draw.gaussian(order, order) * real(10f64.powf(draw.uniform(-spread, spread)))),
            )
        };
        let own: Vec<DMatrix<T>> = (0..=degree).map(|_| one()).collect();
        let (found, _) = solved(&own.iter().map(widen).collect::<Vec<_>>(), &Options::default());
        assert_simple(&found, 1e-7);
        assert_eq!(polyeig(&own, &Options::default()).unwrap().values(), found.values());
    }
}
for_all_scalars!(coefficients_of_very_different_sizes_keep_every_value);

/// A triangular polynomial with whole entries and known, often repeated roots, times unimodular matrices.
fn defective(draw: &mut Draw) -> (Vec<Wide>, Vec<Complex64>) {
    let (order, degree) = (1 + draw.below(6), 1 + draw.below(3));
    let (mut terms, mut truth) = (vec![Wide::zeros(order, order); degree + 1], Vec::new());
    for i in 0..order {
        terms[0][(i, i)] = real(1.0);
        for _ in 0..draw.below(degree + 1) {
            let root = real([0.0, 1.0, 1.0, -2.0, 0.5][draw.below(5)]);
            for power in (0..=degree).rev() {
                let lower = if power > 0 { terms[power - 1][(i, i)] } else { Complex64::ZERO };
                terms[power][(i, i)] = lower - root * terms[power][(i, i)];
            }
            truth.push(root);
        }
        (0..i)
            .for_each(|j| terms[draw.below(degree + 1)][(j, i)] = real((draw.below(4) / 3) as f64));
    }
    let [left, right] = [(); 2].map(|()| {
        Wide::from_fn(order, order, |i, j| {
            real(if i > j { draw.below(3) as f64 - 1.0 } else { f64::from(i == j) })
        })
    });
    (terms.iter().map(|a| &left * a * &right).collect(), truth)
}

#[test]
fn every_eigenvalue_of_a_defective_polynomial_has_a_value_of_its_own() {
    for seed in 0..200 {
        let (coefficients, truth) = defective(&mut Draw::new::<f64>(seed));
        for solver in [Eigensolver::Auto, Eigensolver::Dense] {
            let (found, _) = solved(&coefficients, &Options::default().eigensolver(solver));
            assert_eq!(found.values().len(), truth.len(), "seed {seed}");
            assert!(
                is_covered(found.values(), found.errors(), &truth, 0.0),
                "seed {seed}: {found:?}"
            );
        }
    }
}

#[test]
fn a_high_degree_inverts_no_coefficient() {
    // diag(z²⁰⁰ − 2, z¹⁵⁰ + 3) under a rotation, so the leading coefficient is singular.
    let mut terms = vec![Wide::zeros(2, 2); 201];
    (terms[0], terms[150], terms[200]) =
        (diagonal([-2.0, 3.0]), diagonal([0.0, 1.0]), diagonal([1.0, 0.0]));
    let turn = Wide::from_row_slice(2, 2, &[3.0, 4.0, -4.0, 3.0].map(real));
    let (found, _) =
        solved(&terms.iter().map(|a| &turn * a).collect::<Vec<_>>(), &Options::default());
    assert_eq!((forms(&found), found.infinite()), (vec!["matrix-polynomial"], 50));
    assert!(
        found
            .values()
            .iter()
            .all(|z| (z.powu(200) - 2.0).norm().min((z.powu(150) + 3.0).norm()) < 1e-12)
    );
    assert_simple(&found, 1e-12);
}

#[test]
fn a_pencil_takes_operators_of_two_types() {
    let (a, b) = (sparse::<f64>(40, laplacian(40)), DMatrix::<f32>::identity(40, 40) * 2.0);
    let found = MatrixPolynomial::pencil(&hidden(&a), &b)
        .unwrap()
        .eigenvalues(&Options::default())
        .unwrap();
    let truth: Vec<_> =
        (1..=40).map(|j| real(1.0 - (std::f64::consts::PI * f64::from(j) / 41.0).cos())).collect();
    assert!(is_covered(found.values(), found.errors(), &truth, 1e-13));
    assert_simple(&found, 1e-10);
}

#[test]
fn a_double_real_value_has_two_vectors_and_each_coefficient_its_own_precision() {
    for (value, solver) in (1..40)
        .map(|j| 0.37 * f64::from(j))
        .zip([Eigensolver::Structured, Eigensolver::Dense].into_iter().cycle())
    {
        let pencil = [diagonal([value, value, 1.0]), diagonal([-1.0, -1.0, 0.0])];
        let (_, vectors) = solved(&pencil, &Options::default().eigensolver(solver));
        assert!(singular_values(&vectors)[1] > 0.1, "{value}: {vectors}");
    }
    let (a, b) = (
        DMatrix::<f32>::identity(2, 2),
        DMatrix::from_row_slice(2, 2, &[1.0, 1.0, 1.0, 1.0 + 1e-6]),
    );
    assert_eq!(
        MatrixPolynomial::pencil(&a, &b)
            .unwrap()
            .eigenvalues(&Options::default())
            .unwrap()
            .infinite(),
        0
    );
    let (found, _) = solved(&[diagonal([1e100]), diagonal([-1e-100])], &Options::default());
    assert!(is_covered(found.values(), found.errors(), &[real(1e200)], 4.0 * f64::EPSILON));
}

#[test]
fn bad_input_and_limits_get_their_errors() {
    let (options, mut draw) = (Options::default(), Draw::new::<f64>(2));
    let fault =
        |coefficients: &[Wide], options: &Options| polyeig(coefficients, options).unwrap_err();
    let thin = draw.gaussian(4, 5);
    let singular = [(); 3].map(|()| draw.gaussian(5, 4) * &thin);
    assert!(matches!(fault(&singular, &options), Error::SingularEverywhere));
    assert!(matches!(
        fault(&[Wide::zeros(2, 2), Wide::zeros(2, 2)], &options),
        Error::SingularEverywhere
    ));
    assert!(matches!(fault(&[chain(3), chain(4)], &options), Error::DimensionMismatch { .. }));
    assert!(matches!(fault(&[thin.clone(), thin], &options), Error::NotSquare { .. }));
    assert!(matches!(fault(&[], &options), Error::InvalidArgument { .. }));
    let spoiled = [chain(2), diagonal([1.0, f64::NAN])];
    assert!(matches!(fault(&spoiled, &options), Error::NonFiniteEntry { row: 1, column: 1, .. }));
    let cancel = options.clone().observer(|_| ControlFlow::Break(()));
    for limited in [options.clone().max_memory(100_000), cancel] {
        assert!(matches!(fault(&damped_chain(90), &limited), Error::Stopped(_)));
    }
    assert!(
        polyeig(&[Wide::zeros(0, 0), Wide::zeros(0, 0)], &options).unwrap().values().is_empty()
    );
}

#[cfg(feature = "cli")]
#[test]
fn the_program_reads_coefficients_and_pencils() {
    use crate::eigenvalues_program::run;
    use plusrank::matrix_market::{self, Matrix};

    let folder = tempfile::tempdir().unwrap();
    for (name, text) in
        [("k", "5 0\n0 6"), ("c", "2 0\n0 3"), ("m", "1 0\n0 0"), ("z", "0 0\n0 0"), ("o", "1")]
    {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let pairs = [real(-2.0), Complex64::new(-1.0, -2.0), Complex64::new(-1.0, 2.0)];
    for (arguments, truth) in
        [("polyeig k c m", &pairs[..]), ("eigenvalues k --mass m", &[real(5.0)])]
    {
        let (status, out, _) =
            run(folder.path(), &format!("{arguments} --vectors --out d --plot s.svg --json"));
        let said: serde_json::Value = serde_json::from_str(&out).unwrap();
        assert_eq!((status, &said["n"], &said["infinite"]), (0, &truth.len().into(), &1.into()));
        let [values, vectors] = ["d/values.mtx", "d/vectors.mtx"].map(|name| {
            match matrix_market::read(std::fs::File::open(folder.path().join(name)).unwrap()) {
                Ok(Matrix::ComplexDense(matrix)) => matrix,
                other => panic!("{other:?}"),
            }
        });
        assert!(values.iter().zip(truth).all(|(z, truth)| (z - truth).norm() < 1e-13));
        assert!((vectors[(0, truth.len() - 1)] - 1.0).norm() < 1e-13);
    }
    for (arguments, expected, word) in
        [("m z", 1, "singular"), ("k o", 1, "order"), ("k", 2, "two")]
    {
        let (status, out, error) = run(folder.path(), &format!("polyeig {arguments}"));
        assert!(status == expected && out.is_empty() && error.contains(word), "{error}");
    }
}
