//! Each form against a construction, and the truth of the errors where values crowd.

use std::f64::consts::{PI, TAU};

use plusrank::gallery::{self, Random};
use plusrank::num_complex::Complex64;
use plusrank::sprs::CsMat;
use plusrank::{Eigensolver, Eigenvalues, LinearOperator, Options, eigenvalues, eigenvectors};

use crate::roots::{binomial, is_covered, product, with_roots};
use crate::truth::*;

/// The values, which must come from this form.
#[track_caller]
fn by_form<A: LinearOperator>(a: &A, form: &str) -> Eigenvalues {
    let found = eigenvalues(a, &Options::default()).unwrap();
    let attempts: Vec<_> = found.attempts().collect();
    assert_eq!(attempts.last(), Some(&(form, None)), "{attempts:?}");
    found
}

#[track_caller]
fn has_values(found: &Eigenvalues, truth: &[Complex64], within: f64) {
    assert!(is_covered(found.values(), found.errors(), truth, 4.0 * f64::EPSILON), "{found:?}");
    assert!(found.errors().iter().all(|&error| error <= within), "{found}");
}

/// The form gives the values of the dense solver, and their vectors have small residuals.
#[track_caller]
fn agrees(a: &CsMat<f64>, form: &str) {
    let (found, options) = (by_form(a, form), Options::default());
    let dense = eigenvalues(a, &options.clone().eigensolver(Eigensolver::Dense)).unwrap();
    assert!(is_covered(found.values(), &vec![1e-9; a.rows()], dense.values(), 1e-12));
    assert!(found.errors().iter().all(|&error| error < 1e-10), "{found}");
    let x = eigenvectors(a, found.values(), &options).unwrap().into_parts().0;
    let (a, lambda) = (widen(&densify(a)), Wide::from_diagonal(&found.values().to_vec().into()));
    assert!(norm(&(outer(&a, &x.adjoint()) - outer(&x, &lambda.adjoint()))) < 1e-12 * norm(&a));
}

fn numbers(seed: u64, count: usize) -> Vec<f64> {
    Draw::new::<f64>(seed).gaussian(count, 1).iter().map(|x| x.re).collect()
}

#[test]
fn matrices_with_one_hub_are_polynomials() {
    let n = 150;
    let x = numbers(1, 2 * n);
    agrees(&Random::new(1).pentadiagonal_fiedler::<f64>(n).unwrap(), "polynomial");
    let leslie = (0..n)
        .map(|j| (0, j, x[j].abs()))
        .chain((1..n).map(|i| (i, i - 1, 1.0 - x[n + i].abs() / 99.0)));
    agrees(&sparse(n, leslie), "polynomial");
    // Its coefficients are 3ⁿ, far beyond the range of doubles.
    let n = 900;
    let scaled = cyclic_shift(n).map(|(i, j, _)| (i, j, 3.0)).chain((0..n).map(|i| (i, i, 0.5)));
    let truth: Vec<_> = binomial(n, 1.0).1.iter().map(|z| 3.0 * z + 0.5).collect();
    has_values(&by_form(&sparse::<f64>(n, scaled), "polynomial"), &truth, 1e-13);
}

#[test]
fn a_small_companion_matrix_keeps_its_small_roots() {
    let a = gallery::companion(&with_roots(&[1e-8, -1e-8, 1e17])).unwrap();
    let found = by_form(&a, "polynomial");
    assert!((found.values()[1] - 1e-8).norm() < 1e-23 && found.errors()[1] < 1e-22);
}

#[test]
fn a_lossless_delay_network_is_a_matrix_polynomial_with_values_on_the_circle() {
    let (n, starts) = (400, [0, 37, 150, 261, 400]);
    let q = Draw::new::<f64>(2).orthonormal(4, 4);
    let lines = (1..n).filter(|i| !starts.contains(i)).map(|i| (i, i - 1, 1.0));
    let feedback = (0..16).map(|at| (starts[at / 4], starts[at % 4 + 1] - 1, q[at].re));
    let a = sparse(n, lines.chain(feedback));
    agrees(&a, "matrix-polynomial");
    assert!(
        by_form(&a, "matrix-polynomial").values().iter().all(|z| (z.norm() - 1.0).abs() < 1e-14)
    );
}

#[test]
fn an_arrowhead_is_covered_by_two_lines() {
    let (n, x) = (200, numbers(3, 600));
    let entries = (1..n).flat_map(|i| [(i, i, x[i]), (0, i, x[n + i]), (i, 0, x[2 * n + i])]);
    agrees(&sparse(n, entries), "cover");
}

#[test]
fn damped_masses_are_a_band() {
    let m = 150;
    let springs =
        laplacian(m).map(|(i, j, x)| (m + i, j, -x)).chain((0..m).map(|i| (i, m + i, 1.0)));
    agrees(&sparse(2 * m, springs.chain([(m + 20, m + 20, -0.5), (m + 77, m + 77, -2.0)])), "band");
}

#[test]
fn hidden_symmetry_gives_real_values() {
    for n in [30, 300] {
        let hops = (1..n).flat_map(|i| [(i, i - 1, 0.25), (i - 1, i, 4.0)]);
        let found = eigenvalues(&sparse::<f64>(n, hops), &Options::default()).unwrap();
        let truth: Vec<_> =
            (1..=n).map(|j| real(2.0 * (PI * j as f64 / (n + 1) as f64).cos())).collect();
        has_values(&found, &truth, 1e-12);
        assert!(found.values().iter().all(|z| z.im == 0.0));
    }
    let q = Draw::new::<f64>(4).orthonormal(30, 30);
    let weighted = Wide::from_fn(30, 30, |i, j| q[(i, j)] * (j % 3) as f64);
    let found = by_form(&narrow::<f64>(&outer(&weighted, &q)), "dense");
    assert!(found.values().iter().all(|z| z.im == 0.0 && (z.re - z.re.round()).abs() < 1e-14));
}

#[test]
fn a_nearly_defective_matrix_owns_up_to_its_errors() {
    let entries =
        [(0, 2, -1.0), (1, 0, 1e-15), (2, 1, 1e-15), (0, 0, 1.0), (1, 1, 1.0), (2, 2, 1.0)];
    let truth = [0.0, 1.0, 2.0].map(|j| 1.0 - Complex64::from_polar(1e-10, TAU * j / 3.0));
    for solver in [Eigensolver::Auto, Eigensolver::Dense] {
        let found =
            eigenvalues(&sparse::<f64>(3, entries), &Options::default().eigensolver(solver));
        has_values(&found.unwrap(), &truth, 1e-3);
    }
}

/// A triangular matrix of small whole numbers under a similarity that is exact in floating point.
fn defective(draw: &mut Draw, n: usize, is_graded: bool) -> (CsMat<f64>, Vec<Complex64>) {
    let mut a = plusrank::nalgebra::DMatrix::<f64>::zeros(n, n);
    let gap = [0.0, 2f64.powi(-30), 2f64.powi(-12)][draw.below(3)];
    for i in 0..n {
        a[(i, i)] = draw.below(3) as f64 + gap * draw.below(4) as f64;
        (0..i).for_each(|j| a[(j, i)] = (draw.below(5) / 3) as f64);
    }
    let truth = (0..n).map(|i| real(a[(i, i)])).collect();
    for i in 1..n {
        let j = draw.below(i);
        (0..n).for_each(|l| a[(i, l)] += a[(j, l)]);
        (0..n).for_each(|l| a[(l, j)] -= a[(l, i)]);
    }
    let scales: Vec<f64> =
        (0..n).map(|_| 2f64.powi(i32::from(is_graded) * draw.below(60) as i32)).collect();
    let entry = |(i, j): (usize, usize)| (i, j, a[(i, j)] * scales[i] / scales[j]);
    (sparse(n, (0..n * n).map(|at| entry((at / n, at % n)))), truth)
}

#[test]
fn every_eigenvalue_of_defective_graded_and_clustered_matrices_has_a_value_of_its_own() {
    for seed in 0..240 {
        let mut draw = Draw::new::<f64>(seed);
        let n = 2 + draw.below(11);
        let (a, truth) = if seed % 4 > 0 {
            defective(&mut draw, n, seed % 2 == 0)
        } else {
            let (known, (ring, circle)) =
                ([vec![1.5; n], vec![0.25, -0.5]].concat(), binomial(20 * n + 1, 1.0));
            let truth = known.iter().copied().map(real).chain(circle).collect();
            (gallery::companion(&product(&with_roots(&known), &ring)).unwrap(), truth)
        };
        let tight = Options::default().max_memory(400_000 + 100_000 * draw.below(8));
        let forced = Options::default().eigensolver(Eigensolver::Structured);
        for (options, may_refuse) in [(Options::default(), false), (tight, true), (forced, true)] {
            match eigenvalues(&a, &options) {
                Ok(found) => assert!(
                    is_covered(found.values(), found.errors(), &truth, 4.0 * f64::EPSILON),
                    "seed {seed}: {found:?}"
                ),
                Err(error) => assert!(may_refuse, "seed {seed}: {error}"),
            }
        }
    }
}

#[test]
fn the_vectors_of_a_normal_matrix_are_orthonormal() {
    let n = 64;
    let fourier =
        Wide::from_fn(n, n, |i, j| Complex64::cis(TAU * (i * j % n) as f64 / n as f64) / 8.0);
    let ring = sparse::<f64>(n, cyclic_shift(n).flat_map(|(i, j, x)| [(i, j, x), (j, i, x)]));
    for a in [fourier, widen(&densify(&ring)), Wide::identity(n, n)] {
        let values = eigenvalues(&a, &Options::default()).unwrap();
        let found = eigenvectors(&a, values.values(), &Options::default()).unwrap();
        let x = found.vectors().adjoint();
        assert!(norm(&(outer(&x, &x) - Wide::identity(n, n))) < 1e-11);
        assert!(found.residuals().iter().all(|&residual| residual < 2e-13));
    }
}
