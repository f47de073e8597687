//! One call's dealings with its operator: products, limits, random vectors and the scale.

use nalgebra::DMatrix;

use super::norm::NormEstimate;
use crate::error::{Error, Result, StopReason, Stopped};
use crate::kernel::memory::{self, Budget, Claim};
use crate::kernel::small::Small;
use crate::kernel::{both, random, tall};
use crate::operator::rows::Rows;
use crate::operator::{Direction, LinearOperator};
use crate::options::{Options, Progress};
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;
use crate::structure::{Method, Structure};

/// No machine holds one vector that is longer, and up to here its size in bytes can't overflow.
const MOST_ROWS: u64 = 1 << 48;

/// What the searches of one call share.
pub(crate) struct Run<'a, T: Scalar> {
    pub(crate) operator: &'a dyn LinearOperator<Scalar = T>,
    pub(crate) options: &'a Options,
    pub(crate) rows: Rows<'a>,
    pub(crate) budget: Budget,
    /// Vectors sent through A plus vectors sent through A*.
    pub(crate) products: usize,
    pub(crate) max_products: usize,
    norm: NormEstimate<T>,
    /// Random vectors drawn so far.
    drawn: u64,
    adjoint_checked: bool,
}

impl<'a, T: Scalar> Run<'a, T> {
    pub(crate) fn new(
        operator: &'a dyn LinearOperator<Scalar = T>,
        options: &'a Options,
    ) -> Result<Self> {
        let rows = Rows::of(operator.dim(), operator.processes());
        rows.agree(options.validate::<T>().and_then(|()| operator.check()))?;
        rows.expect_same("options", &options.numbers::<T>())?;
        let budget = Budget::new(rows.memory_limit(options.max_memory));
        if rows.most as u64 > MOST_ROWS {
            return Err(StopReason::MemoryLimit(budget.limit()).into());
        }
        let norm = NormEstimate::new(&budget);
        Ok(Self {
            operator,
            options,
            rows,
            budget,
            products: 0,
            max_products: options.max_products.unwrap_or(usize::MAX),
            norm,
            drawn: 0,
            adjoint_checked: false,
        })
    }

    /// Takes over the count of products, the scale and the checks of a run on a related operator.
    pub(crate) fn continue_from(&mut self, earlier: &Run<'_, T>) {
        (self.products, self.drawn, self.adjoint_checked) =
            (earlier.products, earlier.drawn, earlier.adjoint_checked);
        self.norm.settle_at(earlier.norm.value());
    }

    /// `y = A x` or `y = A* x`, counted and within the product limit.
    pub(crate) fn multiply(
        &mut self,
        direction: Direction,
        x: &[&[T]],
        y: &mut [&mut [T]],
    ) -> Result<()> {
        self.spend(x.len())?;
        self.rows.agree(direction.apply(self.operator, x, y).map_err(Error::Product))
    }

    /// Counts `count` products that are about to be made.
    pub(crate) fn spend(&mut self, count: usize) -> Result<()> {
        if self.products + count > self.max_products {
            return Err(StopReason::ProductLimit(self.max_products).into());
        }
        self.products += count;
        Ok(())
    }

    /// `y[0] = A x` and `y[1] = A* x`, with the check of the adjoint. While the norm is unsettled, its
    /// iteration rides along as one more column, which costs no further pass over the matrix.
    pub(crate) fn multiply_both(
        &mut self,
        x: &[&[T]],
        [forward, adjoint]: [&mut [&mut [T]]; 2],
    ) -> Result<()> {
        let Some(columns) = self.operator.dense_columns() else {
            self.multiply_and_estimate(Direction::Forward, x, forward)?;
            self.multiply_and_estimate(Direction::Adjoint, x, adjoint)?;
            return self.check_adjoint(x, &tall::shared(forward), &tall::shared(adjoint));
        };
        let mut rider = match self.norm.wanted() {
            Some(direction) => Some((direction, self.norm_vectors()?)),
            None => None,
        };
        let (mut x, mut y) = ([x.to_vec(), x.to_vec()], [forward, adjoint].map(tall::reborrowed));
        if let Some((direction, [_, from, to])) = &mut rider {
            let side = usize::from(*direction == Direction::Adjoint);
            x[side].push(from);
            y[side].push(to);
        }
        self.spend(x[0].len() + x[1].len())?;
        both::products(&columns, [&x[0], &x[1]], y.each_mut().map(|y| &mut y[..]))?;
        rider.map_or(Ok(()), |(_, vectors)| self.norm.advance(&self.rows, vectors))
    }

    /// As [`multiply`](Self::multiply), with a step of the norm's iteration if that needs this product.
    fn multiply_and_estimate(
        &mut self,
        direction: Direction,
        x: &[&[T]],
        y: &mut [&mut [T]],
    ) -> Result<()> {
        if self.norm.wanted() != Some(direction) {
            return self.multiply(direction, x, y);
        }
        let ([previous, from, mut to], mut y) = (self.norm_vectors()?, tall::reborrowed(y));
        y.push(&mut to);
        self.multiply(direction, &[x, &[&from]].concat(), &mut y)?;
        self.norm.advance(&self.rows, [previous, from, to])
    }

    /// The vectors of the norm's iteration. Its next step multiplies the second into the third.
    fn norm_vectors(&mut self) -> Result<[Vec<T>; 3]> {
        let mut vectors = self.rows.agree(self.norm.take_vectors(&self.rows))?;
        if self.norm.is_fresh() {
            self.fill_random(&mut [&mut vectors[1]]);
        }
        Ok(vectors)
    }

    /// Finishes the estimate of `‖A‖₂`.
    pub(crate) fn settle_norm(&mut self) -> Result<()> {
        while let Some(direction) = self.norm.wanted().filter(|_| self.rows.global > 0) {
            self.multiply_and_estimate(direction, &[], &mut [])?;
        }
        Ok(())
    }

    /// Finishes the estimate of the scale. For the unitary structure the norm is a deviation, and
    /// needs none.
    pub(crate) fn settle_scale(&mut self, structure: Structure) -> Result<()> {
        if structure == Structure::Unitary { Ok(()) } else { self.settle_norm() }
    }

    /// Residuals up to this are rounding errors, of the products or of the entries.
    pub(super) fn rounding_floor(&self, structure: Structure) -> f64 {
        // Golub–Kahan goes through two products, and a computed unitary matrix is itself only
        // unitary to about √n/5 roundings.
        let unitary = ((self.rows.global as f64).sqrt() / 5.0).clamp(4.0, 16.0);
        let roundings = if structure == Structure::Unitary { unitary } else { 2.0 };
        (roundings * T::EPSILON * self.scale(structure)).min(self.tolerance(structure) / 2.0)
    }

    /// Notes that `‖A‖₂` is at least this.
    pub(crate) fn saw_norm(&mut self, at_least: f64) {
        self.norm.raise(at_least);
    }

    /// `‖A‖₂` from below, as far as it is known.
    pub(super) fn norm(&self) -> f64 {
        self.norm.value()
    }

    /// What the tolerance is relative to, as far as it is known.
    pub(crate) fn scale(&self, structure: Structure) -> f64 {
        structure.scale(self.norm.value())
    }

    /// The absolute tolerance, as far as the scale is known.
    pub(crate) fn tolerance(&self, structure: Structure) -> f64 {
        self.options.relative_tolerance::<T>() * self.scale(structure)
    }

    /// The side of the cube that [`fill_random`](Self::fill_random) draws from.
    pub(crate) fn cube_side(&self) -> f64 {
        (12.0 / (T::PARTS * self.rows.global.max(1)) as f64).sqrt()
    }

    /// Fills a block with new random vectors, uniform in a cube and of mean square norm 1.
    pub(crate) fn fill_random(&mut self, block: &mut [&mut [T]]) {
        random::fill(block, self.options.seed, self.drawn, self.rows.first, self.cube_side());
        self.drawn += block.len() as u64;
    }

    /// Some blocks of zeros of this `width`, within the memory limit.
    pub(crate) fn blocks<const COUNT: usize>(
        &self,
        width: usize,
    ) -> Result<([DMatrix<T>; COUNT], Claim)> {
        let (mut blocks, mut claim) =
            ([(); COUNT].map(|()| DMatrix::zeros(0, 0)), self.budget.claim());
        claim.resize(self.rows.most.saturating_mul(COUNT * width * size_of::<T>()))?;
        for block in &mut blocks {
            *block = self.rows.agree(memory::zero_matrix(self.rows.local, width))?;
        }
        Ok((blocks, claim))
    }

    /// `U* W` over all rows.
    pub(crate) fn inner(&self, u: &[&[T]], w: &[&[T]]) -> Small<T> {
        let mut sums = tall::inner(u, w);
        self.rows.sum(sums.as_mut_slice());
        sums
    }

    /// Compares `X*(AX)` with `(A*X)* X` for the first columns of a random X, once in a run.
    fn check_adjoint(&mut self, x: &[&[T]], forward: &[&[T]], adjoint: &[&[T]]) -> Result<()> {
        if self.adjoint_checked {
            return Ok(());
        }
        if x.len() < 2 {
            // One real vector can't tell A from its transpose.
            return self.test_adjoint();
        }
        self.adjoint_checked = true;
        let both = self.inner(&x[..2], &[&forward[..2], &adjoint[..2]].concat());
        self.expect_adjoint(both.columns(0, 2) - both.columns(2, 2).adjoint())
    }

    /// As [`check_adjoint`](Self::check_adjoint), with products of its own.
    pub(crate) fn test_adjoint(&mut self) -> Result<()> {
        let (mut blocks, _claim) = self.blocks(2)?;
        let [x, forward, adjoint] = &mut blocks.each_mut().map(tall::columns_mut);
        self.fill_random(x);
        let x = tall::shared(x);
        self.multiply(Direction::Forward, &x, forward)?;
        self.multiply(Direction::Adjoint, &x, adjoint)?;
        self.check_adjoint(&x, &tall::shared(forward), &tall::shared(adjoint))
    }

    /// Fails unless `differences`, each some `⟨y, Ax⟩ − ⟨A*y, x⟩` with a random unit x, are noise.
    pub(crate) fn expect_adjoint(&self, differences: Small<T>) -> Result<()> {
        if !differences.iter().all(nalgebra::ComplexField::is_finite) {
            return Err(Error::NonFiniteProduct);
        }
        let largest =
            differences.iter().fold(0.0f64, |most, difference| most.max(difference.magnitude()));
        // A random x shrinks the error of a product by √n. One as large as the tolerance is no noise.
        let noise = self.options.relative_tolerance::<T>() / (self.rows.global as f64).sqrt();
        // Numbers near underflow have fewer digits.
        let least_scale = if T::IS_DOUBLE { 1e-290 } else { 1e-30 };
        let mismatch = largest / self.norm.value().max(largest).max(least_scale);
        if mismatch > noise.max(256.0 * T::EPSILON) {
            Err(Error::WrongAdjoint { mismatch })
        } else {
            Ok(())
        }
    }

    /// Tells the observer, and fails on every process if it asks to stop on one.
    pub(crate) fn observe(&self, structure: Structure, method: Method, basis: usize) -> Result<()> {
        self.rows.agree(self.options.observe(Progress {
            structure,
            method,
            basis,
            products: self.products,
        }))
    }

    /// A stop that carries what these `deviations` show.
    pub(crate) fn stopped(
        &self,
        structure: Structure,
        deviations: &[f64],
        reason: StopReason,
    ) -> Stopped {
        let tolerance = self.tolerance(structure);
        let (k_plus, k_minus) = crate::lemma::counts(deviations, tolerance);
        let gap = crate::spectrum::gap(deviations, tolerance, self.scale(structure));
        Stopped { k_plus, k_minus, products: self.products, gap, ..Stopped::new(reason) }
    }

    /// Adds what the run knows to an error on its way out.
    pub(crate) fn explain(&self, error: Error) -> Error {
        match error {
            Error::NonFiniteProduct => {
                let entry = self.operator.non_finite_entry();
                let named = entry
                    .map_or(Ok(()), |(row, column)| Err(Error::NonFiniteEntry { row, column }));
                self.rows.agree(named).err().unwrap_or(error)
            }
            Error::Stopped(mut stopped) => {
                stopped.products = self.products;
                Error::Stopped(stopped)
            }
            other => other,
        }
    }
}
