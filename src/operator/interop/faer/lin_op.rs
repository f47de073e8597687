//! Between [`LinearOperator`] and faer's `LinOp` and `BiLinOp`.

use std::fmt;
use std::marker::PhantomData;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, OnceLock};

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::matrix_free::{BiLinOp, LinOp};
use faer::traits::ComplexField;
use faer::{MatMut, MatRef, Par};

use crate::error::{Error, Result, StopReason};
use crate::kernel::{memory, random, tall};
use crate::operator::rows::Rows;
use crate::operator::{Direction, LinearOperator, products};
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;

/// An operator as faer's `LinOp` and `BiLinOp`, for its eigensolvers and iterative solvers.
///
/// faer's products can't fail, so the first error is kept for [`finish`](Self::finish). From then on
/// every product is faint noise, which lets an eigensolver end soon where zeros or NaN would make it
/// loop for ever. **Call `finish` before you use faer's result.**
///
/// The operator need only be `Send`, since it takes one product at a time, as faer's solvers ask
/// for them. Products that overlap are an error: give each thread its own wrapper of a reference.
///
/// ```
/// use faer::dyn_stack::MemStack;
/// use faer::matrix_free::LinOp;
/// use plusrank::interop::faer::AsLinOp;
///
/// let a = AsLinOp::new(plusrank::gallery::companion(&[6.0, -5.0, 1.0])?)?;
/// let (x, mut y) = (faer::mat![[1.0], [1.0]], faer::Mat::zeros(2, 1));
/// a.apply(y.as_mut(), x.as_ref(), faer::Par::Seq, MemStack::new(&mut []));
/// a.finish()?;
/// assert_eq!(y, faer::mat![[-1.0], [1.0]]);
/// # Ok::<(), plusrank::Error>(())
/// ```
pub struct AsLinOp<A> {
    a: Mutex<A>,
    dim: usize,
    failure: OnceLock<Error>,
    /// Vectors of noise given since then.
    noise: AtomicU64,
}

impl<A: LinearOperator> AsLinOp<A> {
    /// Wraps `a`. Fails if it is not square, or if its rows are divided among processes.
    pub fn new(a: A) -> Result<Self> {
        a.check()?;
        Rows::of(a.dim(), a.processes()).expect_undivided("faer")?;
        Ok(Self {
            dim: a.dim(),
            a: Mutex::new(a),
            failure: OnceLock::new(),
            noise: AtomicU64::new(0),
        })
    }

    /// The first error of a product, if there was one. That of an inverse comes back as itself.
    pub fn finish(self) -> Result<()> {
        self.failure.into_inner().map_or(Ok(()), Err)
    }

    fn product(
        &self,
        (direction, conjugate): (Direction, bool),
        mut out: MatMut<'_, A::Scalar>,
        rhs: MatRef<'_, A::Scalar>,
    ) {
        if self.failure.get().is_none() {
            match self.try_product((direction, conjugate), out.as_mut(), rhs) {
                Ok(()) => return,
                Err(error) => drop(self.failure.set(error)),
            }
        }
        let mut column = vec![A::Scalar::default(); out.nrows()];
        for j in 0..out.ncols() {
            let number = self.noise.fetch_add(1, Ordering::Relaxed);
            random::fill(&mut [&mut column], 0, number, 0, A::Scalar::EPSILON.powi(2));
            column.iter().enumerate().for_each(|(i, &entry)| out[(i, j)] = entry);
        }
    }

    /// `Ā x` is the conjugate of `A x̄`, and `Aᵀx` that of `A* x̄`.
    fn try_product(
        &self,
        (direction, conjugate): (Direction, bool),
        mut out: MatMut<'_, A::Scalar>,
        rhs: MatRef<'_, A::Scalar>,
    ) -> Result<()> {
        let (n, width) = (self.dim, rhs.ncols());
        Error::expect_size("the length of a vector", n, rhs.nrows())?;
        Error::expect_size("the length of a vector", n, out.nrows())?;
        Error::expect_size("the number of output columns", width, out.ncols())?;
        // Waiting for the lock could deadlock the pool.
        let a = (self.a.try_lock())
            .map_err(|_| Error::invalid("operator", "another product with it has not ended"))?;
        let bar = if conjugate { Direction::Adjoint } else { Direction::Forward };
        let places = || (0..width).flat_map(|j| (0..n).map(move |i| (i, j)));
        let (mut x, mut y) = (memory::zero_matrix(n, width)?, memory::zero_matrix(n, width)?);
        places().for_each(|at| x[at] = bar.of(rhs[at]));
        direction
            .apply(&*a, &tall::columns(&x), &mut tall::columns_mut(&mut y))
            .map_err(|cause| cause.downcast().map_or_else(Error::Product, |error| *error))?;
        places().for_each(|at| out[at] = bar.of(y[at]));
        Ok(())
    }
}

impl<A> fmt::Debug for AsLinOp<A> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("AsLinOp");
        fields.field("dim", &self.dim).field("failure", &self.failure.get()).finish_non_exhaustive()
    }
}

impl<T: Scalar + ComplexField, A: LinearOperator<Scalar = T> + Send> LinOp<T> for AsLinOp<A> {
    fn apply_scratch(&self, _: usize, _: Par) -> StackReq {
        StackReq::EMPTY
    }

    fn nrows(&self) -> usize {
        self.dim
    }

    fn ncols(&self) -> usize {
        self.dim
    }

    fn apply(&self, out: MatMut<'_, T>, rhs: MatRef<'_, T>, _: Par, _: &mut MemStack) {
        self.product((Direction::Forward, false), out, rhs);
    }

    fn conj_apply(&self, out: MatMut<'_, T>, rhs: MatRef<'_, T>, _: Par, _: &mut MemStack) {
        self.product((Direction::Forward, true), out, rhs);
    }
}

impl<T: Scalar + ComplexField, A: LinearOperator<Scalar = T> + Send> BiLinOp<T> for AsLinOp<A> {
    fn transpose_apply_scratch(&self, _: usize, _: Par) -> StackReq {
        StackReq::EMPTY
    }

    fn transpose_apply(&self, out: MatMut<'_, T>, rhs: MatRef<'_, T>, _: Par, _: &mut MemStack) {
        self.product((Direction::Adjoint, true), out, rhs);
    }

    fn adjoint_apply(&self, out: MatMut<'_, T>, rhs: MatRef<'_, T>, _: Par, _: &mut MemStack) {
        self.product((Direction::Adjoint, false), out, rhs);
    }
}

/// faer's `BiLinOp` over `T` as an operator. Its products may use the caller's rayon pool.
///
/// ```
/// use plusrank::interop::faer::FromLinOp;
/// use plusrank::{Options, Structure};
///
/// let a = faer::mat![[0.0, 2.0], [1.0, 0.0]];
/// let found = plusrank::split(&FromLinOp::new(&a), Structure::Unitary, &Options::default())?;
/// assert_eq!((found.k_plus(), found.k_minus()), (1, 0));
/// # Ok::<(), plusrank::Error>(())
/// ```
#[derive(Debug)]
pub struct FromLinOp<'a, T, L: ?Sized> {
    operator: &'a L,
    scalar: PhantomData<T>,
}

impl<'a, T: Scalar + ComplexField, L: BiLinOp<T> + ?Sized> FromLinOp<'a, T, L> {
    /// Wraps `operator`. One that is not square is an error at first use.
    pub fn new(operator: &'a L) -> Self {
        Self { operator, scalar: PhantomData }
    }

    fn product(&self, direction: Direction, x: &[&[T]], y: &mut [&mut [T]]) -> Result<()> {
        let (n, width, par) = (self.dim(), x.len(), Par::rayon(0));
        let (mut rhs, mut out) = (memory::zero_matrix(n, width)?, memory::zero_matrix(n, width)?);
        tall::zip(&mut tall::columns_mut(&mut rhs), x, |_, x| x);
        let scratch = match direction {
            Direction::Forward => self.operator.apply_scratch(width, par),
            Direction::Adjoint => self.operator.transpose_apply_scratch(width, par),
        };
        let mut buffer = MemBuffer::try_new(scratch)
            .map_err(|_| StopReason::MemoryLimit(scratch.size_bytes()))?;
        let stack = MemStack::new(&mut buffer);
        let from = MatRef::from_column_major_slice(rhs.as_slice(), n, width);
        let to = MatMut::from_column_major_slice_mut(out.as_mut_slice(), n, width);
        match direction {
            Direction::Forward => self.operator.apply(to, from, par, stack),
            Direction::Adjoint => self.operator.adjoint_apply(to, from, par, stack),
        }
        tall::zip(y, &tall::columns(&out), |_, out| out);
        Ok(())
    }
}

impl<T: Scalar + ComplexField, L: BiLinOp<T> + ?Sized> LinearOperator for FromLinOp<'_, T, L> {
    type Scalar = T;

    fn dim(&self) -> usize {
        self.operator.nrows()
    }

    products!(|this, direction, x, y| Ok(this.product(direction, x, y)?));

    fn check(&self) -> Result<()> {
        Error::expect_square((self.operator.nrows(), self.operator.ncols()))
    }
}
