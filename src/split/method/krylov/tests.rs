//! The Krylov relations and orthonormality, after every expansion and restart.

use nalgebra::DMatrix;
use num_complex::Complex;

use super::process::{self, Process, Purpose};
use crate::gallery::Random;
use crate::kernel::small::{self, Small};
use crate::kernel::tall;
use crate::options::Options;
use crate::run::Run;
use crate::run::basis::Basis;
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;
use crate::split::deviations::span::Span;
use crate::structure::Structure;

const N: usize = 90;

fn matrix<T: Scalar>(columns: &[&[T]]) -> Small<T> {
    DMatrix::from_fn(N, columns.len(), |i, j| columns[j][i].cast())
}

fn size<W: Scalar>(matrix: &DMatrix<W>) -> f64 {
    small::norm(matrix)
}

fn assert_orthonormal<T: Scalar>(v: &Small<T>, roundings: f64) {
    let error = v.adjoint() * v - DMatrix::identity(v.ncols(), v.ncols());
    assert!(tall::largest(&[error.as_slice()]) <= roundings * T::EPSILON, "{}", size(&error));
}

/// Takes `steps` expansions, with a restart after the third, and checks the decomposition.
fn check_after<T: Scalar>(a: &DMatrix<T>, structure: Structure, width: usize, steps: usize) {
    let options = Options::default();
    let run = &mut Run::new(a, &options).unwrap();
    let mut process: Box<dyn Process<'_, T>> =
        process::start(run.rows, &run.budget, structure, Purpose::All);
    process.basis().append_random(&mut run.random, width).unwrap();
    let restarted = steps > 2 && steps.is_multiple_of(2);
    for step in 0..steps {
        if process.basis().len() == process.done() {
            return;
        }
        process.expand(run, 0.0).unwrap();
        if step == 2 && restarted {
            let mut ritz =
                process::decomposition(process.projected(), run, structure, true).unwrap();
            ritz.keep(crate::structure::Inertia { plus: width, minus: width });
            process.restart(&ritz);
        }
    }
    let (done, len, projected) = (process.done(), process.basis().len(), process.projected());
    let identity = DMatrix::identity(done, done);
    let beyond = process.residuals(&small::Decomposition {
        values: Vec::new(),
        left: identity.clone(),
        right: identity,
    });
    let v = matrix(&process.basis().get(0..len));
    let Span::Columns(left) = process.into_bases().left else { panic!("no basis") };
    let (u, a) = (matrix(&left.get(0..done)), a.map(Element::cast::<T::Wide>));
    // A restart brings in the errors of the dense decomposition's vectors.
    let roundings = if restarted { 48.0 } else { 12.0 };
    assert_orthonormal::<T>(&v, roundings);
    assert_orthonormal::<T>(&u, roundings);

    let (head, tail) = (v.columns(0, done), v.columns(done, len - done) * beyond);
    let errors = if structure == Structure::Unitary {
        vec![&a * head - &u * &projected, a.adjoint() * &u - head * projected.adjoint() - tail]
    } else {
        let k = (&a + a.adjoint().map(|x| x.times(structure.adjoint_sign()))).map(|x| x.times(0.5));
        vec![k * head - head * &projected - tail]
    };
    let norm = small::singular(a, false).unwrap().values[0];
    for error in errors {
        let roundings = size(&error) / (T::EPSILON * norm * (done as f64).sqrt());
        assert!(roundings <= 16.0, "{structure}, width {width}, step {steps}: {roundings}");
    }
}

fn relations_hold<T: Scalar>() {
    let mut random = Random::new(1);
    let matrices = [
        random.hermitian_plus::<T>(N, 12, 1e-6).unwrap(),
        random.unitary_plus(N, 12, 1e-6).unwrap(),
    ];
    for a in &matrices {
        for structure in Structure::ALL {
            for width in [1, 3, 8] {
                (1..=10).for_each(|steps| check_after(a, structure, width, steps));
            }
        }
    }
}

/// Directions of every size down to the floor are kept, and only the others are dropped.
fn a_graded_block_is_absorbed<T: Scalar>() {
    let (options, q) =
        (Options::default(), Random::new(2).unitary_plus::<T::Wide>(N, 0, 1.0).unwrap());
    let zero = DMatrix::<T>::zeros(N, N);
    let run = &mut Run::new(&zero, &options).unwrap();
    for factor in
        [1.0, if T::IS_DOUBLE { 1e-250 } else { 1e-25 }, if T::IS_DOUBLE { 1e250 } else { 1e30 }]
    {
        let mut basis = Basis::<T>::new(run.rows, &run.budget);
        basis.append_random(&mut run.random, 5).unwrap();
        let sizes = [1.0, T::EPSILON.powf(0.3), T::EPSILON.powf(0.5), 1e3 * T::EPSILON];
        let graded = DMatrix::from_fn(N, 4, |i, j| q[(i, j)].times(sizes[j]));
        let block = (graded * q.view((0, 9), (4, 7))
            + matrix(&basis.get(0..5)) * q.view((9, 0), (5, 7)))
        .map(|x| x.times(factor));
        for (spare, column) in basis.spare(7).unwrap().1.into_iter().zip(block.column_iter()) {
            spare.iter_mut().zip(&column).for_each(|(spare, x)| *spare = x.cast());
        }
        let gram = basis.measure(7, 3).unwrap();
        let absorbed = basis.absorb(gram, 8.0 * T::EPSILON * factor).unwrap();
        assert_eq!(absorbed.added, 4);
        let v = matrix(&basis.get(0..9));
        assert_orthonormal::<T>(&v, 12.0);
        assert!(
            size(&(v * absorbed.coefficients - block))
                <= absorbed.dropped + 4.0 * T::EPSILON * factor
        );
    }
}

/// The worst case for the estimate is one singular value a little over twice the others.
fn the_norm_is_estimated_within_a_factor_of_two<T: Scalar>() {
    let n = 400;
    let extremes = if T::IS_DOUBLE { [1e-280, 1e280] } else { [1e-28, 1e30] };
    for (seed, factor) in (0..60).zip([1.0, extremes[0], extremes[1]].into_iter().cycle()) {
        let top = [1.0, 2.1, 3.0, 1e5][seed as usize % 4];
        let sigma = |i: usize| factor * if i == 0 { top } else { i as f64 / n as f64 };
        // Shifting the rows of a diagonal matrix keeps its singular values.
        let a = DMatrix::from_fn(n, n, |i, j| T::of(if i == (j + 7) % n { sigma(j) } else { 0.0 }));
        let options = Options::default().seed(seed);
        let run = &mut Run::new(&a, &options).unwrap();
        run.settle_norm().unwrap();
        let ratio = run.norm() / sigma(0);
        assert!((0.5..=1.0 + 16.0 * T::EPSILON).contains(&ratio), "seed {seed}: {ratio}");
        assert!(run.products <= 8, "seed {seed}: {} products", run.products);
    }
}

#[test]
fn the_norm_is_estimated_for_every_scalar() {
    the_norm_is_estimated_within_a_factor_of_two::<f32>();
    the_norm_is_estimated_within_a_factor_of_two::<f64>();
    the_norm_is_estimated_within_a_factor_of_two::<Complex<f32>>();
    the_norm_is_estimated_within_a_factor_of_two::<Complex<f64>>();
}

#[test]
fn the_relations_hold_for_every_scalar() {
    relations_hold::<f32>();
    relations_hold::<f64>();
    relations_hold::<Complex<f32>>();
    relations_hold::<Complex<f64>>();
}

#[test]
fn a_graded_block_is_absorbed_for_every_scalar() {
    a_graded_block_is_absorbed::<f32>();
    a_graded_block_is_absorbed::<f64>();
    a_graded_block_is_absorbed::<Complex<f32>>();
    a_graded_block_is_absorbed::<Complex<f64>>();
}
