//! Every item that has been released, used with the types that it was released with.
//!
//! A change that would break a user's program breaks this file's build. Items are only ever added.
//! Those behind features are used in `interop` and in the MPI tests.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::ControlFlow;
use std::str::FromStr;

use plusrank::cayley::{Image, Map};
use plusrank::files::{self, AnyOperator, AnySplit, Reader};
use plusrank::gallery::{self, Random};
use plusrank::matrix_market::{self, Matrix, ReadError, ReadErrorKind};
use plusrank::nalgebra::{DMatrix, DVector, Dyn, U1};
use plusrank::num_complex::Complex64 as C;
use plusrank::operator::{Adjoint, FactorView, LowRankUpdate, Product, Scaled, Shifted, Sum};
use plusrank::solve::{BuiltIn, Cayley, Inverse, Shift, SolveOptions};
use plusrank::sprs::{CsMat, CsMatI};
use plusrank::{
    Attempt, Counts, Deviations, Eigensolver, Eigenvalues, Eigenvectors, Ending, Error, Estimate,
    Factor, Gap, LinearOperator, Method, Nearest, NearestOperator, Obstacle, Options, ProductError,
    Progress, RankBounds, Reading, Report, Result, Scalar, Split, StopReason, Stopped, Structure,
    Survey, Verification, Workspace,
};

type Dense = DMatrix<f64>;
type Sparse = CsMat<f64>;

fn is_shared<T: Clone + Debug + Send + Sync + Unpin>() {}
fn is_plain<T: Copy + Debug + PartialEq + Send + Sync>() {}
fn is_choice<T: Copy + Eq + Hash + Display + FromStr<Err = Error>>() {}
fn is_printed<T: Display>() {}
fn is_error<T: std::error::Error + Send + Sync + 'static>() {}
fn is_operator<A: LinearOperator>() {}

/// A user's operator with every method that can be overridden.
struct Own(Dense);

impl LinearOperator for Own {
    type Scalar = f64;
    fn dim(&self) -> usize {
        self.0.dim()
    }
    fn matvec(&self, x: &[f64], y: &mut [f64]) -> Result<(), ProductError> {
        self.0.matvec(x, y)
    }
    fn adjoint_matvec(&self, x: &[f64], y: &mut [f64]) -> Result<(), ProductError> {
        self.0.adjoint_matvec(x, y)
    }
    fn matmat(&self, x: &[&[f64]], y: &mut [&mut [f64]]) -> Result<(), ProductError> {
        self.0.matmat(x, y)
    }
    fn adjoint_matmat(&self, x: &[&[f64]], y: &mut [&mut [f64]]) -> Result<(), ProductError> {
        self.0.adjoint_matmat(x, y)
    }
    fn check(&self) -> Result<()> {
        self.0.check()
    }
    fn to_matrix(&self) -> Result<Dense> {
        self.0.to_matrix()
    }
}

#[test]
fn types_keep_their_traits() {
    is_shared::<(Options, SolveOptions, Split<f32>, Nearest<C>, Deviations<f64>, Factor<f64>)>();
    is_shared::<(Report, Stopped, Matrix, Random, Image<C>, Progress, FactorView<f64>)>();
    is_plain::<(Counts, Verification, Estimate, Gap, StopReason, Map)>();
    is_choice::<Structure>();
    is_choice::<Method>();
    is_choice::<Eigensolver>();
    is_shared::<(Eigenvalues, Eigenvectors, Survey, RankBounds, Workspace, Reader, AnySplit)>();
    is_plain::<(Attempt, Ending, Obstacle, Reading)>();
    is_printed::<Split<f64>>();
    is_printed::<Nearest<f64>>();
    is_printed::<Counts>();
    is_printed::<Verification>();
    is_printed::<Eigenvalues>();
    is_printed::<Obstacle>();
    is_printed::<Survey>();
    is_printed::<Reading>();
    is_printed::<RankBounds>();
    is_printed::<AnySplit>();
    is_operator::<std::rc::Rc<std::sync::Arc<Dense>>>();
    is_error::<Error>();
    is_error::<ReadError>();
    is_error::<ReadErrorKind>();
    is_operator::<Sum<Adjoint<Dense>, Product<Shifted<Sparse>, Scaled<Box<Own>>>>>();
    is_operator::<LowRankUpdate<&dyn LinearOperator<Scalar = C>>>();
    is_operator::<Inverse<CsMatI<f64, i16, u64>, C, BuiltIn<C>>>();
    is_operator::<Cayley<Dense, C>>();
    is_operator::<NearestOperator<Dense>>();
    fn is_sync<T: Send + Sync>() {}
    is_sync::<Inverse<Sparse>>();
    assert_eq!(
        (Method::default().name(), Structure::SkewHermitian.name()),
        ("auto", "skew-hermitian")
    );
    assert_eq!(
        [Method::Auto, Method::Krylov, Method::Dense, Method::Sparse].map(|it| it as u8),
        [0, 1, 2, 3]
    );
}

#[test]
fn splits_and_their_results() -> Result<()> {
    let watch = |progress: &Progress| {
        let _: (Structure, Method, usize, usize) =
            (progress.structure, progress.method, progress.basis, progress.products);
        ControlFlow::Continue(())
    };
    let options = Options::default().method(Method::Auto).tolerance(1e-10).seed(1).observer(watch);
    let options = options.max_rank(9).max_products(999).max_memory(1 << 30).block_width(4);
    let a: Sparse = Random::new(0).colleague::<f64>(1, 60)?;
    let found: Split<f64> = plusrank::split::<Sparse>(&a, Structure::Hermitian, &options)?;
    let counts: Counts = plusrank::count::<Sparse>(&a, found.structure(), &options)?;
    let _: [f64; 2] = [counts.scale, counts.tolerance];
    assert_eq!(
        [
            found.rank(),
            found.k_plus(),
            found.k_minus(),
            counts.k_plus,
            counts.k_minus,
            counts.least_rank()
        ],
        [2; 6]
    );
    assert_eq!(plusrank::detect::<Own>(&Own(a.to_matrix()?), &options)?.rank(), 2);

    let report: &Report = found.report();
    let _: (Method, [f64; 3], [usize; 2]) = (
        report.method,
        [report.scale, report.tolerance, report.error_bound],
        [report.products, report.memory],
    );
    let _: (&Vec<f64>, bool) = (&report.history, report.small_singular_values_unresolved);
    let _: Option<(f64, usize)> = report.gap.map(|gap| (gap.tolerance, gap.rank));
    let deviations: &Deviations<f64> = found.deviations().unwrap();
    let _: ([&[f64]; 2], [Dense; 2]) = (
        [deviations.values(), deviations.below_tolerance()],
        [deviations.left_vectors()?, deviations.right_vectors()?],
    );
    let _: (Dense, Sparse) =
        (found.structured_matrix::<Sparse>(&a)?, found.sparse_structured_matrix::<Sparse>(&a)?);
    let _: LowRankUpdate<&Sparse> = found.structured_part::<&Sparse>(&a);
    let _: (Factor<f64>, Factor<f64>) = found.short_recurrence_form()?;

    let (g, b): (Factor<f64>, Factor<f64>) = found.clone().into_factors();
    let _: ((usize, usize), Option<&Dense>, Option<&Sparse>) =
        (g.shape(), g.as_dense(), g.as_sparse());
    let sparse: &Sparse = match &g {
        Factor::Sparse(sparse) => sparse,
        Factor::Dense(_) => unreachable!("a colleague matrix has sparse factors"),
    };
    let check: Verification =
        plusrank::verify::<Sparse>(&a, Structure::Hermitian, sparse, &b.to_dense()?, &options)?;
    let _: ([f64; 3], usize) =
        ([check.error_estimate, check.error_bound, check.tolerance], check.products);
    assert!(check.passed() && (found.g(), found.b()) == (&g, &b));
    Ok(())
}

#[test]
fn operators_and_solves() -> Result<()> {
    fn generic<T: Scalar, Z: Shift<T>>(found: &Split<T>, a: &CsMat<T>, z: Z) -> Result<Z> {
        Ok(found.shift_invert::<_, Z>(a, z, &SolveOptions::default())?.shift())
    }
    let a: Sparse = Random::new(0).colleague(1, 60)?;
    let (found, z) = (plusrank::detect(&a, &Options::default())?, C::new(0.3, 1.0));
    let options = SolveOptions::default().tolerance(1e-10).max_iterations(9999).max_memory(1 << 30);
    let inverse: Inverse<&Sparse> = found.inverse::<&Sparse>(&a, &options)?;
    let x: DVector<f64> = inverse.solve::<U1>(&DVector::from_element(60, 1.0))?;
    let _: (Dense, usize) =
        (inverse.solve_adjoint::<Dyn>(&Dense::identity(60, 2))?, inverse.iterations());
    assert!(
        (a.to_matrix()? * x).iter().all(|x| (x - 1.0).abs() < 1e-8) && generic(&found, &a, z)? == z
    );
    let _: Cayley<&Sparse, C> = found.cayley::<&Sparse>(&a, &options)?;
    let solver =
        (found.structured_matrix(&a)? - Dense::identity(60, 60) * 900.0).try_inverse().unwrap();
    let _: Inverse<&Sparse, f64, Dense> =
        found.shift_invert_with::<_, _, _>(&a, 900.0, solver, &options)?;

    let mut calls = 0;
    let copy = |x: &[f64], y: &mut [f64]| y.copy_from_slice(x);
    let counted = plusrank::from_fn::<f64>(60, |x, y| (calls += 1, copy(x, y)).1, copy);
    let fallible = |_: &[f64], _: &mut [f64]| Ok::<(), std::fmt::Error>(());
    let sum = Sum::new(
        Adjoint::new(counted),
        plusrank::try_from_fn::<f64, std::fmt::Error>(60, fallible, fallible),
    );
    let update =
        LowRankUpdate::plus(LowRankUpdate::minus(sum, found.g(), found.b()), found.g(), found.b());
    assert_eq!(Product::new(Shifted::new(&a, 1.0), Scaled::new(update, 2.0)).dim(), 60);
    Ok(())
}

#[test]
fn nearest_and_cayley() -> Result<()> {
    let a: Dense = Random::new(0).hermitian_plus::<f64>(20, 2, 0.5)?;
    let found: Nearest<f64> =
        plusrank::nearest::<Dense>(&a, Structure::Hermitian, 2, &Options::default())?;
    let _: (Structure, Method, [usize; 2]) =
        (found.structure(), found.method(), [found.rank(), found.products()]);
    let _: ([f64; 3], &[f64], &Deviations<f64>) = (
        [found.distance(), found.tolerance(), found.scale()],
        found.distances(),
        found.deviations(),
    );
    let estimate: Estimate = found.frobenius_distance::<Dense>(&a)?;
    let _: (f64, Option<f64>, Vec<Estimate>) =
        (estimate.value, estimate.standard_error, found.frobenius_distances::<Dense>(&a)?);
    let _: (Dense, NearestOperator<&Dense>) =
        (found.matrix::<Dense>(&a)?, found.operator::<&Dense>(&a));
    assert!(found.is_within_tolerance());

    let map: Map = Map::hermitian().scale(2.0).rotation(Map::skew_hermitian().inverse_pole());
    let image: Image<C> = map.transform::<Dense>(&a)?;
    let _: ((DMatrix<C>, DMatrix<C>), f64) =
        (image.carry::<f64>(found.g(), found.b())?, image.condition());
    let back: Image<C> =
        map.rotated_for::<DMatrix<C>>(image.matrix())?.inverse::<DMatrix<C>>(image.matrix())?;
    assert_eq!((back.structure(), back.into_matrix().nrows()), (Structure::Hermitian, 20));
    Ok(())
}

#[test]
fn gallery_and_files() -> std::io::Result<()> {
    type Family = fn(&[f64]) -> Result<Sparse>;
    type Blocks = fn(&[Dense]) -> Result<Sparse>;
    let _: [Family; 3] = [gallery::companion, gallery::colleague, gallery::pentadiagonal_fiedler];
    let _: [Blocks; 2] = [gallery::block_companion, gallery::block_colleague];
    let _: fn(&[f64], &[usize]) -> Result<Sparse> = gallery::fiedler;
    let _: fn(usize) -> Result<CsMat<C>> = gallery::helmholtz;
    type Drawn = fn(&mut Random, usize, usize) -> Result<Sparse>;
    let _: [Drawn; 2] = [Random::companion, Random::colleague];
    let _: [fn(&mut Random, usize) -> Result<Sparse>; 2] =
        [Random::pentadiagonal_fiedler, Random::fiedler];
    let _: fn(&mut Random, usize) -> Result<Vec<f64>> = Random::coefficients;
    let _: fn(&mut Random, usize, usize, f64) -> Result<Dense> = Random::unitary_plus;

    let mut file = Vec::new();
    matrix_market::write_dense::<f64>(&mut file, &Dense::zeros(1, 2))?;
    matrix_market::write_sparse::<f64, usize, usize>(std::io::sink(), Sparse::eye(2).view())?;
    let read: Result<Matrix, ReadError> = matrix_market::read(&file[..]);
    let matrix = read.unwrap();
    let shape = match &matrix {
        Matrix::RealSparse(a) => CsMatI::<f64, u32, usize>::shape(a),
        Matrix::ComplexSparse(a) => CsMatI::<C, u32, usize>::shape(a),
        Matrix::RealDense(a) => Dense::shape(a),
        Matrix::ComplexDense(a) => DMatrix::<C>::shape(a),
    };
    assert_eq!([shape, matrix.shape()], [(1, 2); 2]);
    Ok(())
}

#[test]
fn surveys_attempts_and_saved_factors() -> Result<()> {
    let (a, workspace): (Sparse, _) = (Random::new(0).colleague(1, 60)?, Workspace::default());
    let survey: Survey = plusrank::survey::<Sparse>(&a, &Options::default())?;
    let _: (&[RankBounds; 3], bool, [usize; 2]) =
        (&survey.structures, survey.from_entries, [survey.products, Survey::DEFAULT_RANK]);
    let RankBounds {
        structure, rank_at_least, rank_at_most, tolerance, distances_at_least, ..
    } = survey.best().clone();
    let _: (Structure, [usize; 2], f64, Vec<f64>) =
        (structure, [rank_at_least, rank_at_most], tolerance, distances_at_least);
    let Some(Reading { structure, rank, tolerance, gap: (low, high), .. }) = survey.verdict else {
        panic!("a colleague matrix has a verdict")
    };
    assert!(structure == Structure::ALL[0] && (low..=high).contains(&tolerance));

    let options = Options::default().absolute_tolerance(tolerance).workspace(&workspace);
    options.validate::<f64>()?;
    let found = plusrank::split(&a, structure, &options)?;
    let _: usize = workspace.bytes();
    let attempts: &Vec<Attempt> = &found.report().attempts;
    let Attempt { structure, method, ending, rank_at_least, .. } = attempts[0];
    let _: (Structure, Method, usize) = (structure, method, rank_at_least);
    let endings = [Ending::Finished, Ending::SetAside, Ending::Unresolved];
    assert!(endings.contains(&ending) && ending != Ending::Stopped(StopReason::Cancelled));
    let (g, b) = found.into_factors();
    let (g, b): (Dense, Sparse) = (g.into_dense()?, b.into_sparse());
    let saved = Split::<f64>::from_factors::<Sparse>(&a, Structure::Hermitian, g, b, &options)?;
    assert_eq!([saved.rank(), saved.least_rank()], [rank; 2]);
    let owned: Inverse<'static, Sparse> = saved.inverse(a, &SolveOptions::default())?.into_owned();
    let _: Dense = owned.solve(&Dense::identity(60, 3).columns(0, 2))?;
    Ok(())
}

#[test]
fn eigenvalues_and_their_vectors() -> Result<()> {
    let watch = |progress: &Progress| {
        let _: Option<usize> = progress.eigenvalues;
        ControlFlow::Continue(())
    };
    let a: Sparse = gallery::with_max_memory(1 << 20, || Random::new(0).colleague(1, 300))?;
    let options = Options::default().eigensolver(Eigensolver::Structured).observer(watch);
    let found: Eigenvalues = plusrank::eigenvalues::<Sparse>(&a, &options)?;
    let _: (&[f64], Option<(Structure, usize)>, Option<Obstacle>) =
        (found.errors(), found.split(), found.obstacle());
    let values: &[C] = found.values();
    let again: Eigenvalues = plusrank::detect(&a, &options)?.eigenvalues::<Sparse>(&a, &options)?;
    let vectors: Eigenvectors = plusrank::eigenvectors::<Sparse>(&a, &values[..2], &options)?;
    let (columns, residuals): (&DMatrix<C>, &[f64]) = (vectors.vectors(), vectors.residuals());
    assert_eq!((again.values().len(), columns.shape(), residuals.len()), (300, (300, 2), 2));
    let solvers = [Eigensolver::default(), found.solver(), Eigensolver::Dense];
    assert_eq!(solvers.map(Eigensolver::name), ["auto", "structured", "dense"]);
    let _: [Obstacle; 5] = [
        Obstacle::Small,
        Obstacle::RankAbove(1usize),
        Obstacle::GeneralUnitary,
        Obstacle::Accuracy,
        Obstacle::NoConvergence,
    ];
    Ok(())
}

#[test]
fn from_a_file_to_an_answer() -> Result<()> {
    let (mut file, options) = (Vec::new(), Options::default());
    matrix_market::write_factor::<f64>(&mut file, &Factor::Dense(Dense::identity(2, 2))).unwrap();
    let reader: Reader = Reader::default().max_memory(1 << 20);
    let a: files::Matrix = reader.read(&file[..])?;
    let missing: [Result<Matrix, files::ReadError>; 2] =
        [files::read(""), reader.variable("A").read_file("")];
    assert!(missing.iter().all(|it| matches!(
        it.as_ref().map_err(ReadError::kind),
        Err(files::ReadErrorKind::Io(_))
    )));
    let order = match a.operator() {
        AnyOperator::Real(a) => <dyn LinearOperator<Scalar = f64>>::dim(a),
        AnyOperator::Complex(a) => <dyn LinearOperator<Scalar = C>>::dim(a),
    };
    let found: AnySplit = a.detect(&options)?;
    let _: (Structure, &Report) = (found.structure(), found.report());
    let rank = match a.split(Structure::Unitary, &options)? {
        AnySplit::Real(found) => Split::<f64>::rank(&found),
        AnySplit::Complex(found) => Split::<C>::rank(&found),
    };
    let check: Verification = a.verify(Structure::Hermitian, &a, &a, &options)?;
    let _: (Factor<f64>, Factor<C>) = (a.clone().try_into()?, a.into());
    assert_eq!((order, rank, found.rank(), check.passed()), (2, 0, 0, true));
    Ok(())
}

#[cfg(all(feature = "serde", feature = "cli"))]
#[test]
fn reports_keep_serde() {
    fn is_saved<T: serde::Serialize + serde::de::DeserializeOwned>() {}
    is_saved::<(Report, Attempt, Ending, Counts, Verification, Estimate, Structure, Method)>();
    is_saved::<(Survey, Reading, RankBounds, Stopped, StopReason, Gap)>();
    let names = serde_json::to_string(&(Structure::SkewHermitian, Method::Krylov)).unwrap();
    assert_eq!(names, r#"["skew-hermitian","krylov"]"#);
}

/// The numbers that an error carries.
fn numbers(error: &Error) -> Vec<f64> {
    match error.root() {
        &Error::NotSquare { rows: a, columns: b, .. }
        | &Error::DimensionMismatch { what: _, expected: a, found: b, .. }
        | &Error::NonFiniteEntry { row: a, column: b, .. } => vec![a as f64, b as f64],
        &Error::WrongAdjoint { mismatch: x, .. }
        | &Error::AtPole { pole: C { .. }, condition: x, .. }
        | &Error::Singular { distance: x, .. }
        | &Error::SingularStructuredPart { distance: x, .. }
        | &Error::SolveNotConverged { cause: "", residual: x, .. } => vec![x],
        Error::Stopped(stopped) => {
            let Stopped {
                reason,
                k_plus,
                k_minus,
                products,
                gap: None::<Gap>,
                distance: None::<(f64, f64)>,
                ..
            } = **stopped
            else {
                return Vec::new();
            };
            let limit = match reason {
                StopReason::RankLimit(n)
                | StopReason::ProductLimit(n)
                | StopReason::MemoryLimit(n) => n,
                StopReason::Cancelled => 0,
                _ => usize::MAX,
            };
            [limit, k_plus, k_minus, products].map(|count| count as f64).into()
        }
        Error::NonFiniteProduct | Error::Product(_) | Error::NoConvergence { what: "", .. } => {
            Vec::new()
        }
        &Error::NoEigensolver { obstacle: Obstacle::Small, dense_bytes: Some(bytes), .. } => {
            vec![(bytes / 8usize) as f64]
        }
        Error::Read(cause) => vec![ReadError::line(cause) as f64],
        Error::InvalidArgument { name, reason, .. } => vec![(name.len() + reason.len()) as f64],
        _ => Vec::new(),
    }
}

#[test]
fn errors_keep_their_variants() {
    let error = plusrank::detect(&Dense::zeros(2, 3), &Options::default()).unwrap_err();
    assert_eq!(numbers(&error), [2.0, 3.0]);
    let error = matrix_market::read(&b""[..]).unwrap_err();
    let carried: u64 = match error.kind() {
        ReadErrorKind::Io(cause) | ReadErrorKind::Gzip(cause) => cause.kind() as u64,
        ReadErrorKind::Unsupported(text) => text.len() as u64,
        ReadErrorKind::Header(text)
        | ReadErrorKind::Entry(text)
        | ReadErrorKind::Damaged(text)
        | ReadErrorKind::NotAMatrix(text)
        | ReadErrorKind::Variable(text)
        | ReadErrorKind::NotFinite(text) => text.capacity() as u64,
        &ReadErrorKind::DimensionLimit(n)
        | &ReadErrorKind::MemoryLimit { needed: n, limit: 0usize, .. }
        | &ReadErrorKind::TooFewEntries { declared: n, found: 0u64, .. }
        | &ReadErrorKind::TooManyEntries { declared: n, .. } => n,
        ReadErrorKind::BothTriangles { row, column, .. }
        | ReadErrorKind::SumOverflow { row, column, .. } => (row + column) as u64,
        ReadErrorKind::Empty | ReadErrorKind::LineTooLong => 0,
        _ => u64::MAX,
    };
    assert_eq!((carried, error.line()), (0, 1u64));
}
