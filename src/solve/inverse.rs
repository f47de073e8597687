//! `(A − zI)⁻¹` as an operator.

use std::convert::Infallible;
use std::marker::PhantomData;
use std::sync::OnceLock;
use std::sync::atomic::Ordering;

use nalgebra::{Dim, Dyn, Matrix, RawStorage, VecStorage};

use super::options::SolveOptions;
use super::routines::Routines;
use super::shift::Shift;
use super::system::{Aid, Problem, System};
use super::woodbury::Woodbury;
use crate::error::{Error, ProductError, Result};
use crate::kernel::{memory, tall};
use crate::operator::{Direction, LinearOperator, products};
use crate::scalar::Scalar;
use crate::split::Split;

/// A `DVector` or a `DMatrix`.
type Block<Z, C> = Matrix<Z, Dyn, C, VecStorage<Z, Dyn, C>>;

/// `(A − zI)⁻¹` on vectors of `Z`, where `S` is the user's solver or preconditioner.
///
/// It is a [`LinearOperator`] whose products are solves, and it is `Sync` if A and the solver are.
/// It holds the LU factors of a stored `A − zI`, which serve the adjoint too. Or it holds one n × k
/// and two k × k matrices however many iterations the solves take, and as much again once it has
/// solved with the adjoint.
///
/// # Errors
///
/// Every solution is refined until its residual against A meets [`SolveOptions::tolerance`].
/// Otherwise the set-up or the solve fails with one of these:
///
/// | Error | Cause |
/// |---|---|
/// | [`Error::Singular`] | `A − zI` is singular, or nearly so. |
/// | [`Error::SingularStructuredPart`] | `H − zI` is, and refinement could not make up for it. |
/// | [`Error::SolveNotConverged`] | The iteration limit, or a split or solver that is too inexact. |
/// | [`Error::Stopped`] | The memory limit, found before anything large is allocated. |
///
/// The products of [`LinearOperator`] box that same error: downcast it, or use [`Error::root`] on
/// the error of a call that was given the inverse.
#[derive(Debug)]
pub struct Inverse<'a, A: LinearOperator, Z = <A as LinearOperator>::Scalar, S = BuiltIn<Z>> {
    problem: Problem<'a, A::Scalar, Z>,
    a: A,
    solver: Option<S>,
    routines: Routines<A::Scalar, Z>,
    /// For each [`Direction`].
    prepared: [OnceLock<Woodbury<Z>>; 2],
}

/// Stands for the library's own solver in the type of an [`Inverse`]. It has no values.
#[derive(Debug)]
pub struct BuiltIn<Z>(Infallible, PhantomData<Z>);

impl<T: Scalar> Split<T> {
    /// `A⁻¹`. `a` is the operator that was split.
    ///
    /// It is [`shift_invert`](Self::shift_invert) at 0. A unitary split then needs no iteration: a
    /// solve can be a product with A*, one with A for the residual, and O(nk) more.
    ///
    /// ```
    /// use plusrank::nalgebra::DVector;
    /// use plusrank::solve::SolveOptions;
    /// use plusrank::{Options, Structure, gallery};
    ///
    /// let a = gallery::companion(&[2.0, -3.0, 1.0])?; // [3 −2; 1 0]
    /// let found = plusrank::split(&a, Structure::Unitary, &Options::default())?;
    /// let x = found.inverse(&a, &SolveOptions::default())?.solve(&DVector::from(vec![1.0, 1.0]))?;
    /// assert!((x - DVector::from(vec![1.0, 1.0])).norm() < 1e-12);
    /// # Ok::<(), plusrank::Error>(())
    /// ```
    pub fn inverse<A: LinearOperator<Scalar = T>>(
        &self,
        a: A,
        options: &SolveOptions,
    ) -> Result<Inverse<'_, A>> {
        Inverse::new(self, a, T::default(), None, T::compiled_solver(), options)
    }

    /// `(A − zI)⁻¹`. `a` is the operator that was split.
    ///
    /// A stored matrix is factored, if that fits in memory and is likely to be the faster. Otherwise
    /// the set-up takes k solves with the shifted structured part by a three-term recurrence, and each
    /// right-hand side one more. A complex z for a real A gives a complex operator. [`Inverse`] lists
    /// the errors.
    ///
    /// ```
    /// use plusrank::nalgebra::DMatrix;
    /// use plusrank::solve::SolveOptions;
    /// use plusrank::{Options, Structure, gallery};
    ///
    /// let a = gallery::Random::new(0).hermitian_plus::<f64>(100, 3, 0.1)?;
    /// let found = plusrank::split(&a, Structure::Hermitian, &Options::default())?;
    /// let inverse = found.shift_invert(&a, 0.5, &SolveOptions::default())?;
    /// let b = DMatrix::identity(100, 20);
    /// let x = inverse.solve(&b)?;
    /// assert!((&a * &x - 0.5 * x - b).norm() < 1e-10);
    /// # Ok::<(), plusrank::Error>(())
    /// ```
    pub fn shift_invert<A: LinearOperator<Scalar = T>, Z: Shift<T>>(
        &self,
        a: A,
        z: Z,
        options: &SolveOptions,
    ) -> Result<Inverse<'_, A, Z>> {
        Inverse::new(self, a, z, None, Z::compiled_shifted_solver(), options)
    }

    /// `(A − zI)⁻¹` for any structure, where the products of `solver` solve with `A − GB* − zI`.
    ///
    /// The solver may be inexact, such as a factorization in single precision, as long as each round
    /// of refinement halves the residual. Its adjoint product is called only by adjoint solves.
    ///
    /// ```
    /// use plusrank::nalgebra::{DMatrix, DVector};
    /// use plusrank::solve::SolveOptions;
    /// use plusrank::{Options, Structure, gallery};
    ///
    /// let a = gallery::Random::new(0).hermitian_plus::<f64>(100, 3, 0.1)?;
    /// let found = plusrank::split(&a, Structure::Hermitian, &Options::default())?;
    /// let lu = (found.structured_matrix(&a)? - DMatrix::<f64>::identity(100, 100) * 0.5).lu();
    /// let solve = |b: &[f64], x: &mut [f64]| {
    ///     let solution = lu.solve(&DVector::from_column_slice(b)).ok_or("a zero pivot");
    ///     solution.map(|solution| x.copy_from_slice(solution.as_slice()))
    /// };
    /// let solver = plusrank::try_from_fn(100, solve, solve); // H − zI is its own adjoint here
    /// let inverse = found.shift_invert_with(&a, 0.5, solver, &SolveOptions::default())?;
    /// let b = DVector::from_element(100, 1.0);
    /// let x = inverse.solve(&b)?;
    /// assert!((&a * &x - 0.5 * x - b).norm() < 1e-10);
    /// # Ok::<(), plusrank::Error>(())
    /// ```
    pub fn shift_invert_with<A, Z, S>(
        &self,
        a: A,
        z: Z,
        solver: S,
        options: &SolveOptions,
    ) -> Result<Inverse<'_, A, Z, S>>
    where
        A: LinearOperator<Scalar = T>,
        Z: Shift<T>,
        S: LinearOperator<Scalar = Z>,
    {
        Inverse::new(self, a, z, Some((Aid::Solver, solver)), Z::compiled_shifted_solver(), options)
    }

    /// `(A − zI)⁻¹` by GMRES, where the products of `preconditioner` are a rough `(A − zI)⁻¹`.
    ///
    /// It may be an incomplete factorization, a multigrid cycle or the inverse at another shift, and
    /// need be neither Hermitian nor definite. The basis holds up to 200 vectors.
    ///
    /// ```
    /// use plusrank::nalgebra::DVector;
    /// use plusrank::solve::SolveOptions;
    /// use plusrank::{Options, gallery};
    ///
    /// let (a, options) = (gallery::Random::new(0).colleague::<f64>(1, 500)?, SolveOptions::default());
    /// let found = plusrank::detect(&a, &Options::default())?;
    /// let nearby = found.shift_invert(&a, 0.31, &options)?;
    /// let inverse = found.shift_invert_preconditioned(&a, 0.3, nearby, &options)?;
    /// inverse.solve(&DVector::from_element(500, 1.0))?;
    /// assert!(inverse.iterations() < 50);
    /// # Ok::<(), plusrank::Error>(())
    /// ```
    pub fn shift_invert_preconditioned<A, Z, S>(
        &self,
        a: A,
        z: Z,
        preconditioner: S,
        options: &SolveOptions,
    ) -> Result<Inverse<'_, A, Z, S>>
    where
        A: LinearOperator<Scalar = T>,
        Z: Shift<T>,
        S: LinearOperator<Scalar = Z>,
    {
        let aid = Some((Aid::Preconditioner, preconditioner));
        Inverse::new(self, a, z, aid, Z::compiled_shifted_solver(), options)
    }
}

impl<'a, A: LinearOperator, Z: Scalar, S: LinearOperator<Scalar = Z>> Inverse<'a, A, Z, S> {
    pub(super) fn new(
        split: &'a Split<A::Scalar>,
        a: A,
        z: Z,
        aid: Option<(Aid, S)>,
        routines: Routines<A::Scalar, Z>,
        options: &SolveOptions,
    ) -> Result<Self> {
        let erased = aid.as_ref().map(|(aid, solver)| (*aid, solver as _));
        let problem = (routines.pose)(split, &a, z, erased, options)?;
        let solver = aid.map(|(_, solver)| solver);
        let inverse = Self { problem, a, solver, routines, prepared: Default::default() };
        inverse.prepare(Direction::Forward)?;
        Ok(inverse)
    }

    /// The same inverse with its own copy of what it borrowed from the split, which can then be
    /// dropped. With A by value or in an `Arc`, it can be returned, or sent to another thread.
    ///
    /// ```
    /// use plusrank::solve::{Inverse, SolveOptions};
    /// use plusrank::{Options, sprs::CsMat};
    ///
    /// fn invert(a: CsMat<f64>) -> plusrank::Result<Inverse<'static, CsMat<f64>>> {
    ///     let found = plusrank::detect(&a, &Options::default())?;
    ///     Ok(found.inverse(a, &SolveOptions::default())?.into_owned())
    /// }
    /// # invert(plusrank::gallery::companion(&[2.0, -3.0, 1.0])?)?;
    /// # Ok::<(), plusrank::Error>(())
    /// ```
    pub fn into_owned(self) -> Inverse<'static, A, Z, S> {
        let Self { problem, a, solver, routines, prepared } = self;
        Inverse { problem: problem.into_owned(), a, solver, routines, prepared }
    }

    /// z. An eigenvalue θ of this operator belongs to the eigenvalue `z + 1/θ` of A.
    pub fn shift(&self) -> Z {
        self.problem.z
    }

    /// Steps of the recurrence or of GMRES so far, summed over all columns, those of the set-up included.
    ///
    /// It stays 0 if the matrix was factored. A complex column takes two recurrences if H is real.
    pub fn iterations(&self) -> usize {
        self.problem.iterations.load(Ordering::Relaxed)
    }

    /// `(A − zI)⁻¹ b` for a `DVector`, a `DMatrix` or a view of either. Columns are solved for together.
    pub fn solve<C: Dim>(
        &self,
        b: &Matrix<Z, Dyn, C, impl RawStorage<Z, Dyn, C>>,
    ) -> Result<Block<Z, C>> {
        self.solve_block(Direction::Forward, b)
    }

    /// `(A − zI)⁻* b`, as [`solve`](Self::solve).
    pub fn solve_adjoint<C: Dim>(
        &self,
        b: &Matrix<Z, Dyn, C, impl RawStorage<Z, Dyn, C>>,
    ) -> Result<Block<Z, C>> {
        self.solve_block(Direction::Adjoint, b)
    }

    fn solve_block<C: Dim>(
        &self,
        direction: Direction,
        b: &Matrix<Z, Dyn, C, impl RawStorage<Z, Dyn, C>>,
    ) -> Result<Block<Z, C>> {
        Error::expect_size("the number of rows of the right-hand side", self.dim(), b.nrows())?;
        let mut x = memory::zero_matrix(b.nrows(), b.ncols())?;
        let mut copy = memory::zero_matrix(b.nrows(), b.ncols())?;
        copy.iter_mut().zip(b.iter()).for_each(|(copy, &entry)| *copy = entry);
        self.apply(direction, &tall::columns(&copy), &mut tall::columns_mut(&mut x))?;
        let (rows, count) = b.shape_generic();
        Ok(Matrix::from_data(VecStorage::new(rows, count, x.data.into())))
    }

    pub(crate) fn apply(&self, direction: Direction, b: &[&[Z]], x: &mut [&mut [Z]]) -> Result<()> {
        (self.routines.solve)(&self.system(), self.prepare(direction)?, b, x)
    }

    /// Threads that race here each do the set-up. Waiting for another could deadlock the pool.
    fn prepare(&self, direction: Direction) -> Result<&Woodbury<Z>> {
        let slot = &self.prepared[direction as usize];
        if let Some(prepared) = slot.get() {
            return Ok(prepared);
        }
        let prepared = (self.routines.prepare)(&self.system(), direction)?;
        Ok(slot.get_or_init(|| prepared))
    }

    fn system(&self) -> System<'_, A::Scalar, Z> {
        let solver = self.solver.as_ref().map(|solver| solver as _);
        System { problem: &self.problem, a: &self.a, solver }
    }
}

impl<A: LinearOperator, Z: Scalar, S: LinearOperator<Scalar = Z>> LinearOperator
    for Inverse<'_, A, Z, S>
{
    type Scalar = Z;

    fn dim(&self) -> usize {
        self.a.dim()
    }

    products!(|this, direction, b, x| Ok(this.apply(direction, b, x)?));
}

impl<Z: Scalar> LinearOperator for BuiltIn<Z> {
    type Scalar = Z;

    fn dim(&self) -> usize {
        match self.0 {}
    }

    fn matvec(&self, _: &[Z], _: &mut [Z]) -> Result<(), ProductError> {
        match self.0 {}
    }

    fn adjoint_matvec(&self, _: &[Z], _: &mut [Z]) -> Result<(), ProductError> {
        match self.0 {}
    }
}
