//! An operator of any scalar type behind one type, so that a solver is compiled for doubles alone.

use std::marker::PhantomData;

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex64 as C64;

use super::parts::{self, recast};
use super::{Multiplier, Run, power_method};
use crate::error::{Error, Result};
use crate::kernel::{memory, small, tall};
use crate::operator::rows::Rows;
use crate::operator::{Direction, LinearOperator, Operator, products};
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;

/// Visits the row, the column and the value of every nonzero entry. Those at one place add up.
pub(crate) type Entries<'a> = dyn Fn(&mut dyn FnMut(usize, usize, C64)) + 'a;

/// A block product on the parts of double-precision vectors in the operator's field.
type Product<'a> = dyn Fn(Direction, &[&[f64]], &mut [&mut [f64]]) -> Result<()> + 'a;

/// It is public only because a hidden method of the scalars returns it.
#[allow(missing_debug_implementations)]
pub struct Wide<'a> {
    pub(crate) order: usize,
    pub(crate) is_complex: bool,
    /// The ε of the operator's own type, in which its products round.
    pub(crate) epsilon: f64,
    pub(crate) entries: Option<Box<Entries<'a>>>,
    product: Box<Product<'a>>,
}

impl<'a> Wide<'a> {
    /// Fails if the operator is at fault, or divided among processes.
    pub(crate) fn new<T: Scalar>(a: Operator<'a, T>) -> Result<Self> {
        a.check()?;
        let (order, storage, multiplier) = (a.dim(), a.storage(), Multiplier::new(a));
        Rows::of(order, a.processes()).expect_undivided("the eigenvalue solver")?;
        let entries = storage.is_stored().then(|| -> Box<Entries> {
            Box::new(move |visit| storage.visit(order, |i, j, x| visit(i, j, x.cast())))
        });
        let product = move |direction, x: &[&[f64]], y: &mut [&mut [f64]]| {
            let apply = |x: &[&[T]], y: &mut [&mut [T]]| {
                multiplier.apply(direction, x, y).map_err(Error::Product)
            };
            if T::IS_DOUBLE {
                return recast(x, y, apply);
            }
            let [mut from, mut to] =
                [memory::zero_matrix(order, x.len())?, memory::zero_matrix(order, x.len())?];
            let wide = x.iter().flat_map(|x| cast_slice::<f64, T::Wide>(x));
            from.iter_mut().zip(wide).for_each(|(narrow, wide)| *narrow = wide.cast());
            apply(&tall::columns(&from), &mut tall::columns_mut(&mut to))?;
            let wide = y.iter_mut().flat_map(|y| cast_slice_mut::<f64, T::Wide>(y));
            wide.zip(to.iter()).for_each(|(wide, narrow)| *wide = narrow.cast());
            Ok(())
        };
        Ok(Self {
            order,
            is_complex: T::IS_COMPLEX,
            epsilon: T::EPSILON,
            entries,
            product: Box::new(product),
        })
    }

    /// `y = A x` or `y = A* x`. `W` is a double type, and complex if the operator is.
    pub(crate) fn apply<W: Scalar>(
        &self,
        direction: Direction,
        x: &[&[W]],
        y: &mut [&mut [W]],
    ) -> Result<()> {
        let product = |x: &[&[f64]], y: &mut [&mut [f64]]| (self.product)(direction, x, y);
        if self.is_complex { recast(x, y, product) } else { parts::apply(x, y, product) }
    }

    /// Fails unless the size called `what`, its order, is this.
    pub(crate) fn of_order(self, what: &'static str, order: usize) -> Result<Self> {
        Error::expect_size(what, order, self.order).map(|()| self)
    }

    /// A lower bound on the 2-norm: the longest row or column, or else what a few products show.
    pub(crate) fn norm<W: Scalar>(&self, run: &mut Run<'_, W>) -> Result<f64> {
        const PRODUCTS: usize = 3;
        let Some(entries) = &self.entries else {
            run.spend(PRODUCTS)?;
            let mut outcome = Ok(());
            let norm = power_method::<W>(self.order, PRODUCTS, run.options.seed, |_, x, y| {
                if outcome.is_ok() {
                    outcome = self.apply(Direction::Forward, &[x], &mut [y]);
                }
            });
            return outcome
                .and(Some(norm).filter(|norm| norm.is_finite()).ok_or(Error::NonFiniteProduct));
        };
        let (mut largest, mut fault) = (0.0f64, Ok(()));
        entries(&mut |row, column, x| match x.is_finite() {
            true => largest = largest.max(x.re.abs()).max(x.im.abs()),
            false => fault = Err(Error::NonFiniteEntry { row, column }),
        });
        let (unit, mut squares) =
            (small::power_of_two::<f64>(largest), memory::zeroed::<[f64; 2]>(self.order)?);
        entries(&mut |i, j, x| {
            let square = (x * (1.0 / unit)).norm_sqr();
            squares[i][0] += square;
            squares[j][1] += square;
        });
        fault.map(|()| unit * squares.as_flattened().iter().copied().fold(0.0, f64::max).sqrt())
    }

    /// The products as an operator on vectors of such a `W`.
    pub(crate) fn over<W: Scalar>(&self) -> impl LinearOperator<Scalar = W> {
        Over(self, PhantomData)
    }
}

struct Over<'a, 'b, W>(&'a Wide<'b>, PhantomData<W>);

impl<W: Scalar> LinearOperator for Over<'_, '_, W> {
    type Scalar = W;

    fn dim(&self) -> usize {
        self.0.order
    }

    products!(|this, direction, x, y| this
        .0
        .apply(direction, x, y)
        .map_err(Error::into_product_error));
}
