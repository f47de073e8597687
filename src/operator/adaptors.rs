//! Adjoints, shifts, multiples, sums and products of operators.
//!
//! The first three keep the entries of a sparse matrix in sight, for the sparse method and the survey.

use num_traits::{One, Zero};

use super::rows::Processes;
use super::{Affine, Direction, LinearOperator, products};
use crate::error::{Error, Result};
use crate::kernel::{memory, tall};

/// The methods that an adaptor takes from its operand `a`, and from a second one that must fit it.
macro_rules! shaped_like {
    ($a:ident $(, $b:ident)?) => {
        type Scalar = A::Scalar;
        fn dim(&self) -> usize {
            self.$a.dim()
        }
        fn check(&self) -> Result<()> {
            self.$a.check()?;
            $(self.$b.check()?;
            Error::expect_size("the order of the second operator", self.$a.dim(), self.$b.dim())?;)?
            Ok(())
        }
        fn processes(&self) -> Option<&dyn Processes> {
            self.$a.processes()$(.or(self.$b.processes()))?
        }
    };
}

/// `A*`.
#[derive(Clone, Copy, Debug)]
pub struct Adjoint<A> {
    a: A,
}

impl<A: LinearOperator> Adjoint<A> {
    /// The adjoint of `a`.
    pub fn new(a: A) -> Self {
        Self { a }
    }
}

impl<A: LinearOperator> LinearOperator for Adjoint<A> {
    shaped_like!(a);
    products!(|this, direction, x, y| direction.reversed().apply(&this.a, x, y));
    fn affine(&self) -> Affine<'_, A::Scalar> {
        self.a.affine().adjoint()
    }
}

/// `A − zI`.
#[derive(Clone, Copy, Debug)]
pub struct Shifted<A: LinearOperator> {
    a: A,
    z: A::Scalar,
}

impl<A: LinearOperator> Shifted<A> {
    /// `a` minus `z` times the identity.
    pub fn new(a: A, z: A::Scalar) -> Self {
        Self { a, z }
    }
}

impl<A: LinearOperator> LinearOperator for Shifted<A> {
    shaped_like!(a);
    products!(|this, direction, x, y| {
        direction.apply(&this.a, x, y)?;
        let z = direction.of(this.z);
        tall::zip(y, x, |y, x| y - z * x);
        Ok(())
    });
    fn affine(&self) -> Affine<'_, A::Scalar> {
        self.a.affine().then(One::one(), -self.z)
    }
}

/// `αA`.
#[derive(Clone, Copy, Debug)]
pub struct Scaled<A: LinearOperator> {
    a: A,
    alpha: A::Scalar,
}

impl<A: LinearOperator> Scaled<A> {
    /// `a` times `alpha`.
    pub fn new(a: A, alpha: A::Scalar) -> Self {
        Self { a, alpha }
    }
}

impl<A: LinearOperator> LinearOperator for Scaled<A> {
    shaped_like!(a);
    products!(|this, direction, x, y| {
        direction.apply(&this.a, x, y)?;
        let alpha = direction.of(this.alpha);
        tall::zip(y, x, |y, _| alpha * y);
        Ok(())
    });
    fn affine(&self) -> Affine<'_, A::Scalar> {
        self.a.affine().then(self.alpha, Zero::zero())
    }
}

/// `A + B`.
#[derive(Clone, Copy, Debug)]
pub struct Sum<A, B> {
    a: A,
    b: B,
}

impl<A: LinearOperator, B: LinearOperator<Scalar = A::Scalar>> Sum<A, B> {
    /// `a` plus `b`. Unequal orders are an error at first use.
    pub fn new(a: A, b: B) -> Self {
        Self { a, b }
    }
}

impl<A: LinearOperator, B: LinearOperator<Scalar = A::Scalar>> LinearOperator for Sum<A, B> {
    shaped_like!(a, b);
    products!(|this, direction, x, y| {
        let mut second = memory::zero_matrix(this.dim(), x.len())?;
        // Both products run even if the first fails, since other processes may wait in the second.
        let first = direction.apply(&this.a, x, y);
        first.and(direction.apply(&this.b, x, &mut tall::columns_mut(&mut second)))?;
        tall::zip(y, &tall::columns(&second), |a, b| a + b);
        Ok(())
    });
}

/// `A B`.
#[derive(Clone, Copy, Debug)]
pub struct Product<A, B> {
    a: A,
    b: B,
}

impl<A: LinearOperator, B: LinearOperator<Scalar = A::Scalar>> Product<A, B> {
    /// `a` times `b`. Unequal orders are an error at first use.
    pub fn new(a: A, b: B) -> Self {
        Self { a, b }
    }
}

impl<A: LinearOperator, B: LinearOperator<Scalar = A::Scalar>> LinearOperator for Product<A, B> {
    shaped_like!(a, b);
    products!(|this, direction, x, y| {
        let mut factors: [&dyn LinearOperator<Scalar = A::Scalar>; 2] = [&this.b, &this.a];
        if direction == Direction::Adjoint {
            factors.reverse();
        }
        let mut between = memory::zero_matrix(this.dim(), x.len())?;
        let first = direction.apply(factors[0], x, &mut tall::columns_mut(&mut between));
        first.and(direction.apply(factors[1], &tall::columns(&between), y))
    });
}
