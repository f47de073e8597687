//! The built-in operators and adaptors against products written out entry by entry.

use plusrank::nalgebra::DMatrix;
use plusrank::operator::{Adjoint, LowRankUpdate, Parallel, Product, Scaled, Shifted, Sum};
use plusrank::sprs::{CsMat, CsMatI, TriMat};
use plusrank::{Error, LinearOperator, Method, Options, Scalar, split};

use crate::truth::*;

for_all_scalars!(
    sparse_products_match,
    constant_diagonals_match,
    dense_products_match,
    adaptors_match,
    adaptors_keep_the_entries
);

/// Checks both block products of `operator`, whose nonzero entries are given.
#[track_caller]
fn check<T: Scalar>(
    operator: &dyn LinearOperator<Scalar = T>,
    entries: &[(usize, usize, T)],
    width: usize,
) {
    let n = operator.dim();
    let x = narrow::<T>(&Draw::new::<T>(1).gaussian(n, width));
    let (wide, columns): (_, Vec<_>) = (widen(&x), x.as_slice().chunks(n).collect());
    for adjoint in [false, true] {
        let (mut truth, mut sizes) = (Wide::zeros(n, width), vec![0.0; n]);
        for &(i, j, value) in entries {
            let (i, j, value) = if adjoint { (j, i, value.conjugate()) } else { (i, j, value) };
            (0..width).for_each(|c| {
                truth[(i, c)] += wide[(j, c)] * value.cast::<plusrank::num_complex::Complex64>()
            });
            sizes[i] += value.magnitude();
        }
        let mut y = DMatrix::from_element(n, width, T::of(f64::NAN));
        let mut out: Vec<_> = y.as_mut_slice().chunks_mut(n).collect();
        if adjoint {
            operator.adjoint_matmat(&columns, &mut out)
        } else {
            operator.matmat(&columns, &mut out)
        }
        .unwrap();
        for (at, error) in (widen(&y) - truth).iter().enumerate() {
            assert!(
                error.norm() <= 32.0 * T::EPSILON * sizes[at % n],
                "row {}, adjoint {adjoint}",
                at % n
            );
        }
    }
}

fn entries_of<T: Scalar>(a: &DMatrix<T>) -> Vec<(usize, usize, T)> {
    a.iter().enumerate().map(|(at, &value)| (at % a.nrows(), at / a.nrows(), value)).collect()
}

fn sparse_products_match<T: Scalar>() {
    let (n, mut draw) = (20_011, Draw::new::<T>(2));
    let band = (0..n).flat_map(|i| [(i, i), (i, (i + 37) % n)]).filter(|(i, _)| i % 1000 != 500);
    let scattered: Vec<_> = (0..3 * n).map(|_| (draw.below(n), draw.below(n))).collect();
    let full_rows = (0..2).chain([n - 1]).flat_map(|i| (0..n).map(move |j| (i, j)));
    let rectangle = (9000..9060).flat_map(|i| (8000..8400).map(move |j| (i + 501, j)));
    let gapped_row_and_column = (0..n).step_by(3).flat_map(|j| [(777, j), (j, 12_345)]);
    let patterns: [Vec<(usize, usize)>; 5] = [
        band.clone().collect(),
        scattered,
        band.clone().chain(full_rows).collect(),
        band.clone().filter(|(i, _)| !(9501..9561).contains(i)).chain(rectangle).collect(),
        band.chain(gapped_row_and_column).collect(),
    ];
    for (pattern, width) in patterns.iter().zip([13, 4, 7, 5, 1]) {
        let values = narrow::<T>(&draw.gaussian(pattern.len(), 1));
        let entries: Vec<_> =
            pattern.iter().zip(&values).map(|(&(i, j), &value)| (i, j, value)).collect();
        let mut triplets = TriMat::new((n, n));
        entries.iter().for_each(|&(i, j, value)| triplets.add_triplet(i, j, value));
        let csr: CsMat<T> = triplets.to_csr();
        for threads in [1, 3] {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
                check(&csr, &entries, width);
                check(&csr.to_csc().view(), &entries, width);
            });
        }
    }
}

/// A run of equal lines is read once, so one odd entry anywhere in it must be noticed.
fn constant_diagonals_match<T: Scalar>() {
    let (n, mut draw) = (5003usize, Draw::new::<T>(4));
    let values = narrow::<T>(&draw.gaussian(3, 1));
    let diagonals = |i: usize| {
        [i.wrapping_sub(70), i, i + 1].into_iter().zip(&values).map(move |(j, &x)| (i, j, x))
    };
    let mut entries: Vec<_> = (0..n).flat_map(diagonals).filter(|entry| entry.1 < n).collect();
    for width in [1, 5, 7] {
        let mut triplets = TriMat::new((n, n));
        entries.iter().for_each(|&(i, j, value)| triplets.add_triplet(i, j, value));
        check(&triplets.to_csr::<usize>(), &entries, width);
        check(&triplets.to_csc::<usize>(), &entries, width);
        for at in [draw.below(3 * n - 71), 3 * 1023 - 70 + 2, 3 * 2048 - 70] {
            entries[at].2 = T::of(draw.uniform(2.0, 3.0));
        }
    }
}

#[test]
fn other_index_types_and_sliced_views_work() {
    let tall = CsMatI::<f64, i16, u32>::new(
        (4, 2),
        vec![0, 1, 3, 4, 5],
        vec![0, 0, 1, 1, 0],
        vec![9.0, 1.0, 2.0, 3.0, 9.0],
    );
    check(&tall.slice_outer(1..3), &[(0, 0, 1.0), (0, 1, 2.0), (1, 1, 3.0)], 2);
}

fn dense_products_match<T: Scalar>() {
    for (n, width) in [(1, 1), (7, 3), (131, 100), (1100, 5)] {
        let a = narrow::<T>(&Draw::new::<T>(3).gaussian(n + 2, n + 2));
        let view = a.view((1, 2), (n, n));
        check(&view, &entries_of(&view.into_owned()), width);
        assert_eq!(view.to_matrix().unwrap(), view);
    }
}

fn adaptors_match<T: Scalar>() {
    let mut draw = Draw::new::<T>(4);
    let [a, b] = [(); 2].map(|()| narrow::<T>(&draw.gaussian(40, 40)));
    let [g, h] = [(); 2].map(|()| narrow::<T>(&draw.gaussian(40, 3)));
    let (z, sparse_g) = (
        T::from_parts(0.5, -2.0),
        CsMat::<T>::new_csc((40, 3), vec![0, 1, 1, 3], vec![4, 0, 39], vec![g[0], g[1], g[2]]),
    );
    let cases: [(Box<dyn LinearOperator<Scalar = T>>, DMatrix<T>); 8] = [
        (Box::new(Adjoint::new(&a)), a.adjoint()),
        (Box::new(Shifted::new(&a, z)), &a - DMatrix::identity(40, 40) * z),
        (Box::new(Scaled::new(&a, z)), &a * z),
        (Box::new(Sum::new(&a, &b)), &a + &b),
        (Box::new(Product::new(&a, &b)), &a * &b),
        (Box::new(LowRankUpdate::plus(&a, &g, &h)), &a + &g * h.adjoint()),
        (Box::new(LowRankUpdate::minus(&a, &sparse_g, &h)), &a - densify(&sparse_g) * h.adjoint()),
        (
            Box::new(plusrank::try_from_fn(
                40,
                |x, y| b.matvec(x, y),
                |x, y| b.adjoint_matvec(x, y),
            )),
            b.clone(),
        ),
    ];
    for (operator, matrix) in &cases {
        check(operator, &entries_of(matrix), 3);
        assert!(norm(&widen(&(operator.to_matrix().unwrap() - matrix))) <= 1e3 * T::EPSILON);
        let short = operator.matvec(&[z; 39], &mut [z; 40]).unwrap_err();
        assert!(matches!(
            short.downcast_ref(),
            Some(Error::DimensionMismatch { expected: 40, found: 39, .. })
        ));
    }
    let small = DMatrix::<T>::zeros(3, 3);
    assert!(matches!(
        Adjoint::new(Sum::new(&a, &small)).check(),
        Err(Error::DimensionMismatch { .. })
    ));
    assert!(matches!(Product::new(&a, &g).check(), Err(Error::NotSquare { .. })));
}

fn adaptors_keep_the_entries<T: Scalar>() {
    let (n, mut draw) = (300, Draw::new::<T>(8));
    let [x, turn] = [(); 2].map(|()| narrow::<T>(&draw.gaussian(1, 1))[0]);
    // Without a diagonal, a shift adds entries.
    let mut a =
        sparse::<T>(n, laplacian(n).filter(|it| it.0 != it.1).chain([(3, 200, 1.0), (7, 7, 1.0)]));
    a[[3, 200]] = x;
    for a in [a.to_csc(), a] {
        // The turn and the adjoint of its inverse cancel, and leave −2A* − 3I.
        let turned =
            Adjoint::new(Shifted::new(Scaled::new(&a, turn), turn * T::from_f64(-1.5).unwrap()));
        let op = Scaled::new(Box::new(turned), T::from_f64(-2.0).unwrap() / turn.conjugate());
        let truth = (densify(&a).adjoint() * T::from_f64(-2.0).unwrap())
            - DMatrix::identity(n, n) * T::from_f64(3.0).unwrap();
        for (method, ran) in [
            (Method::Auto, Method::Sparse),
            (Method::Sparse, Method::Sparse),
            (Method::Krylov, Method::Krylov),
        ] {
            let found = split(&op, H, &Options::default().method(method)).unwrap();
            assert_eq!((found.report().method, found.rank()), (ran, 1));
            let rounding = 100.0 * T::EPSILON;
            assert!(
                defect(&widen(&truth), found.g(), found.b(), H)
                    <= found.report().error_bound + rounding
            );
            assert_eq!(found.sparse_structured_matrix(&op).is_ok(), ran == Method::Sparse);
        }
        let survey = plusrank::survey(&op, &Options::default()).unwrap();
        assert!(survey.from_entries && survey.location.indices == [3, 200], "{survey}");
    }
}

#[test]
fn parallel_products_overlap_and_change_no_bit() {
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
    let a = plusrank::gallery::Random::new(1).colleague::<f64>(3, 100).unwrap();
    let (forward, adjoint) = (
        |x: &[f64], y: &mut [f64]| a.matvec(x, y).unwrap(),
        |x: &[f64], y: &mut [f64]| a.adjoint_matvec(x, y).unwrap(),
    );
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    let alone =
        pool.install(|| split(&plusrank::from_fn(300, forward, adjoint), H, &krylov())).unwrap();
    let shared =
        pool.install(|| split(&Parallel::from_fn(300, forward, adjoint), H, &krylov())).unwrap();
    assert_eq!((shared.rank(), shared.g(), shared.b()), (6, alone.g(), alone.b()));

    // Each column waits for the other, which only a second thread can bring.
    let arrived = AtomicUsize::new(0);
    let meet = |_: &[f64], y: &mut [f64]| {
        arrived.fetch_add(1, SeqCst);
        let nap = |_: &_| {
            (std::thread::sleep(std::time::Duration::from_millis(1)), arrived.load(SeqCst) < 2).1
        };
        (0..60_000).take_while(nap).for_each(drop);
        y[0] = arrived.load(SeqCst) as f64;
    };
    let (mut first, mut second) = ([0.0], [0.0]);
    pool.install(|| {
        Parallel::from_fn(1, meet, meet).matmat(&[&[1.0], &[1.0]], &mut [&mut first, &mut second])
    })
    .unwrap();
    assert_eq!((first, second), ([2.0], [2.0]));

    let fail = |_: &[f64], _: &mut [f64]| Err(std::fmt::Error);
    let failed = split(&Parallel::new(plusrank::try_from_fn(50, fail, fail)), H, &krylov());
    assert!(matches!(failed, Err(Error::Product(cause)) if cause.is::<std::fmt::Error>()));
}
