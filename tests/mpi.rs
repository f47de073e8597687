//! Real MPI runs. Started alone, this program starts itself under `mpirun` with 1, 2 and 3 processes.

use std::cell::Cell;
use std::ops::{ControlFlow, Range};
use std::process::Command;

use plusrank::distributed::{Distributed, DistributedCsr};
use plusrank::gallery::{self, Random};
use plusrank::mpi::collective::SystemOperation;
use plusrank::mpi::topology::SimpleCommunicator as World;
use plusrank::mpi::traits::{Communicator, CommunicatorCollectives};
use plusrank::mpi::{self, Threading};
use plusrank::nalgebra::DMatrix;
use plusrank::num_complex::Complex;
use plusrank::operator::Product;
use plusrank::sprs::CsMat;
use plusrank::{
    Error, LinearOperator, Method, Options, Scalar, StopReason, Structure, detect, nearest, split,
    verify,
};

#[allow(dead_code)]
#[path = "suite/truth.rs"]
mod truth;
use truth::*;

type Test = (&'static str, fn(&World));
const TESTS: [Test; 9] = [
    ("splits match the serial ones, f32", splits_match::<f32>),
    ("splits match the serial ones, f64", splits_match::<f64>),
    ("splits match the serial ones, complex f32", splits_match::<Complex<f32>>),
    ("splits match the serial ones, complex f64", splits_match::<Complex<f64>>),
    ("a deviation that equal random numbers would miss", mirrored_deviation),
    ("nearest matches the serial one", nearest_matches),
    ("a fault in one process's product", faulty_products),
    ("a limit or a cancel on one process", limits),
    ("a fault in one process's input", faulty_input),
];

fn main() {
    if std::env::args().any(|argument| argument == "--inside") {
        // A panic must end the whole job, or the other processes would wait for this one.
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            report(panic);
            std::process::exit(1)
        }));
        let (universe, _) = mpi::initialize_with_threading(Threading::Funneled).unwrap();
        let world = universe.world();
        for (name, test) in TESTS {
            test(&world);
            world.barrier();
            if world.rank() == 0 {
                println!("{} processes: {name} ... ok", world.size());
            }
        }
        return;
    }
    for processes in ["1", "2", "3"] {
        let status = Command::new("mpirun")
            .args(["--timeout", "300", "--oversubscribe", "-np", processes])
            .args([
                "--mca",
                "pml",
                "ob1",
                "--mca",
                "btl",
                "self,vader",
                "--mca",
                "oob_tcp_if_include",
                "lo",
            ])
            .arg(std::env::current_exe().unwrap())
            .arg("--inside")
            .envs([
                ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
                ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
                ("RAYON_NUM_THREADS", "2"),
            ])
            .status()
            .expect("Open MPI's mpirun is on the path");
        assert!(status.success(), "the run with {processes} processes failed");
    }
    println!("{} passed, 0 failed", 3 * TESTS.len());
}

/// This process's rows in each of several divisions: even, uneven, and with the first or last empty.
fn shares(world: &World, n: usize) -> Vec<Range<usize>> {
    let (me, count) = (world.rank() as usize, world.size() as usize);
    let divisions: [&dyn Fn(usize) -> usize; 4] = [
        &|p| n * p / count,
        &|p| if p == count { n } else { p.min(n) },
        &|p| if p == count { n } else { n * p.saturating_sub(1) / count },
        &|p| if p + 1 >= count && p > 0 { n } else { n * p / count },
    ];
    divisions
        .iter()
        .take(if count == 1 { 1 } else { 4 })
        .map(|start| start(me)..start(me + 1))
        .collect()
}

fn sum(world: &World, values: &[f64]) -> Vec<f64> {
    let mut sums = vec![0.0; values.len()];
    world.all_reduce_into(values, &mut sums[..], SystemOperation::sum());
    sums
}

/// The whole of a matrix whose rows are divided.
fn assemble<T: Scalar>(
    world: &World,
    part: &DMatrix<T>,
    share: &Range<usize>,
    n: usize,
) -> DMatrix<T> {
    let mut whole = Wide::zeros(n, part.ncols());
    whole.rows_range_mut(share.clone()).copy_from(&widen(part));
    let sums = sum(world, bytemuck::cast_slice(whole.as_slice()));
    narrow(&Wide::from_column_slice(n, part.ncols(), bytemuck::cast_slice(&sums)))
}

#[track_caller]
fn assert_same_everywhere(world: &World, values: &[f64]) {
    let mut all = vec![0.0; values.len() * world.size() as usize];
    world.all_gather_into(values, &mut all[..]);
    assert!(all.chunks(values.len()).all(|theirs| theirs == values));
}

fn compress<T: Scalar>(a: &DMatrix<T>) -> CsMat<T> {
    let (n, columns) = (a.nrows(), (0..a.len()).map(|at| at % a.nrows()).collect());
    CsMat::new((n, n), (0..=n).map(|i| i * n).collect(), columns, a.transpose().as_slice().to_vec())
}

fn splits_match<T: Scalar>(world: &World) {
    let (mut random, mut draw) = (Random::new(1), Draw::new::<T>(1));
    let repeated = [[1.0; 9].as_slice(), &[-1.0; 2]].concat();
    let cases = [
        (random.colleague::<T>(3, 80).unwrap(), H),
        (random.companion(2, 120).unwrap(), U),
        (gallery::pentadiagonal_fiedler(&random.coefficients(2).unwrap()).unwrap(), U),
        (compress(&narrow(&draw.with_deviations(60, K, &repeated))), K),
        (compress(&narrow(&draw.with_deviations(60, U, &repeated))), U),
    ];
    for (whole, structure) in cases {
        let (n, serial) = (whole.rows(), split(&whole, structure, &krylov()).unwrap());
        for share in shares(world, n) {
            let a = DistributedCsr::new(whole.slice_outer(share.clone()), world).unwrap();
            let found = split(&a, structure, &Options::default()).unwrap();
            assert_eq!((found.k_plus(), found.k_minus()), (serial.k_plus(), serial.k_minus()));
            assert_same_everywhere(world, found.deviations().unwrap().values());
            assert_same_everywhere(
                world,
                &[found.report().error_bound, found.report().products as f64],
            );
            let [g, b] = [found.g(), found.b()].map(|factor| {
                plusrank::Factor::Dense(assemble(world, factor.as_dense().unwrap(), &share, n))
            });
            assert!(
                defect(&widen(&densify(&whole)), &g, &b, structure) <= found.report().error_bound
            );
            assert!(
                verify(&a, structure, found.g(), found.b(), &Options::default()).unwrap().passed()
            );
            assert_eq!(detect(&a, &Options::default()).unwrap().rank(), serial.rank());
        }
    }
}

/// The deviation lies along `e(1) − e(n/2 + 1)`, to which a vector with two equal halves is orthogonal.
fn mirrored_deviation(world: &World) {
    let (n, half) = (600, 300);
    let whole =
        sparse::<f64>(n, [(0, 0, 1.0), (half, half, 1.0), (0, half, -1.0), (half, 0, -1.0)]);
    let a = DistributedCsr::new(whole.slice_outer(shares(world, n).remove(0)), world).unwrap();
    let found = split(&a, K, &Options::default()).unwrap();
    assert!(found.rank() == 1 && (found.deviations().unwrap().values()[0] - 2.0).abs() < 1e-14);
}

fn nearest_matches(world: &World) {
    let (n, mut draw) = (120, Draw::new::<Complex<f64>>(2));
    let values: Vec<f64> = (0..n)
        .map(|i| *[2.0, 1.0, 1.0, 0.5, -0.8, -0.4].get(i).unwrap_or(&draw.uniform(-0.1, 0.1)))
        .collect();
    for structure in [H, K, U] {
        let dense = draw.with_deviations(n, structure, &values);
        let serial =
            nearest(&dense, structure, 3, &Options::default().method(Method::Dense)).unwrap();
        let (whole, x) = (compress(&dense), draw.gaussian(n, 1));
        for share in shares(world, n) {
            let a = DistributedCsr::new(whole.slice_outer(share.clone()), world).unwrap();
            let found = nearest(&a, structure, 3, &Options::default()).unwrap();
            assert!((found.distance() - 0.5).abs() < 1e-11);
            assert_same_everywhere(world, found.distances());
            let (estimate, exact) =
                (found.frobenius_distance(&a).unwrap(), serial.frobenius_distance(&dense).unwrap());
            assert!((estimate.value - exact.value).abs() <= 4.0 * estimate.standard_error.unwrap());
            let mut y = Wide::zeros(share.len(), 1);
            found.operator(&a).matvec(&x.as_slice()[share.clone()], y.as_mut_slice()).unwrap();
            assert!(
                (assemble(world, &y, &share, n) - serial.matrix(&dense).unwrap() * &x).norm()
                    < 1e-7
            );
        }
    }
}

fn colleague(world: &World) -> DistributedCsr<f64> {
    let whole = Random::new(3).colleague(4, 50).unwrap();
    DistributedCsr::new(whole.slice_outer(shares(world, 200).remove(0)), world).unwrap()
}

fn faulty_products(world: &World) {
    let (a, last) = (colleague(world), world.rank() == world.size() - 1);
    for (failing, with_nan, structure) in (0..50)
        .step_by(7)
        .flat_map(|at| [(at, false, H), (at, true, H), (at, false, U), (at, true, U)])
    {
        let calls = Cell::new(0);
        let fault = |y: &mut [f64]| {
            let due = calls.replace(calls.get() + 1) == failing && last;
            y[0] = if due && with_nan { f64::NAN } else { y[0] };
            if due && !with_nan { Err(std::fmt::Error) } else { Ok(()) }
        };
        let local = plusrank::try_from_fn(
            a.dim(),
            |x, y| (a.matvec(x, y).unwrap(), fault(y)).1,
            |x, y| (a.adjoint_matvec(x, y).unwrap(), fault(y)).1,
        );
        let faulty = Distributed::new(local, world);
        for operator in [&faulty as &dyn LinearOperator<Scalar = f64>, &Product::new(&a, &faulty)] {
            calls.set(0);
            match split(operator, structure, &Options::default()) {
                Err(Error::NonFiniteProduct) if with_nan => {}
                Err(Error::Product(cause)) if !with_nan => {
                    assert_eq!(cause.is::<std::fmt::Error>(), last)
                }
                other => panic!("product {failing}: {:?}", other.map(|found| found.rank())),
            }
        }
    }
    let transposed = plusrank::try_from_fn(a.dim(), |x, y| a.matvec(x, y), |x, y| a.matvec(x, y));
    let outcome = split(&Distributed::new(transposed, world).by_blocks(), H, &Options::default());
    assert!(matches!(outcome, Err(Error::WrongAdjoint { .. })));
}

fn limits(world: &World) {
    let (a, last) = (colleague(world), world.rank() == world.size() - 1);
    let cancel = move |progress: &plusrank::Progress| {
        if last && progress.basis >= 8 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    for (options, reason) in [
        (Options::default().observer(cancel), StopReason::Cancelled),
        (
            if last { Options::default().max_memory(20_000) } else { Options::default() },
            StopReason::MemoryLimit(20_000),
        ),
        (Options::default().max_rank(3), StopReason::RankLimit(3)),
        (Options::default().max_products(30), StopReason::ProductLimit(30)),
    ] {
        let mut errors = vec![split(&a, H, &options).err(), detect(&a, &options).err()];
        if reason != StopReason::RankLimit(3) {
            errors.push(nearest(&a, H, 5, &options).err());
        }
        for error in errors {
            let Some(Error::Stopped(stopped)) = error else { panic!("no stop for {reason}") };
            assert_eq!(stopped.reason, reason);
            assert_same_everywhere(
                world,
                &[stopped.k_plus as f64, stopped.k_minus as f64, stopped.products as f64],
            );
        }
    }
}

fn faulty_input(world: &World) {
    let whole = sparse::<f64>(30, laplacian(30).chain([(29, 2, f64::NAN)]));
    let outcome = DistributedCsr::new(whole.slice_outer(shares(world, 30).remove(0)), world);
    assert!(matches!(outcome, Err(Error::NonFiniteEntry { row: 29, column: 2, .. })));
    let outcome = DistributedCsr::new(whole.slice_outer(shares(world, 20).remove(0)), world);
    assert!(matches!(outcome, Err(Error::NotSquare { rows: 20, columns: 30, .. })));

    let (a, last) = (colleague(world), world.rank() == world.size() - 1);
    let invalid = |options: Options| {
        matches!(split(&a, Structure::Hermitian, &options), Err(Error::InvalidArgument { .. }))
    };
    assert!(invalid(Options::default().method(Method::Dense)));
    let found = split(&a, Structure::Hermitian, &Options::default()).unwrap();
    let inverse = found.inverse(&a, &Default::default());
    assert!(matches!(inverse, Err(Error::InvalidArgument { name: "operator", .. })));
    assert!(invalid(Options::default().tolerance(if last { -1.0 } else { 1e-9 })));
    assert!(
        world.size() == 1 || invalid(Options::default().tolerance(if last { 1e-6 } else { 1e-9 }))
    );
}
