//! A check of anyone's G and B against an operator.

use std::fmt;

use crate::compiled::Compiled;
use crate::error::Result;
use crate::operator::Operator;
use crate::operator::{FactorView, LinearOperator, LowRankUpdate};
use crate::options::Options;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::split::method::krylov::largest_deviation;
use crate::structure::Structure;

/// How far `A − GB*` is from a structure, in the 2-norm.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Verification {
    /// The distance is at least this, up to the rounding errors of the products.
    pub error_estimate: f64,
    /// The distance is at most this, except with probability 1e-6.
    pub error_bound: f64,
    /// The absolute tolerance that the options give for this operator.
    pub tolerance: f64,
    /// Vectors sent through A plus vectors sent through A*.
    pub products: usize,
}

impl Verification {
    /// Whether the bound is within 3 tolerances. That admits a split that cut deviations just under
    /// its own estimate of the tolerance, and the slack of the bound.
    pub fn passed(&self) -> bool {
        self.error_bound <= 3.0 * self.tolerance
    }
}

impl fmt::Display for Verification {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { error_estimate, error_bound, tolerance, .. } = self;
        write!(f, "the distance is between {error_estimate:.1e} and {error_bound:.1e}, ")?;
        write!(
            f,
            "which {} a tolerance of {tolerance:.1e}",
            if self.passed() { "meets" } else { "fails" }
        )
    }
}

/// Measures the distance from `A − GB*` to the structure, through products alone.
///
/// It does not show that the rank is the least. G and B may be a [`Factor`](crate::Factor), a
/// `DMatrix` or a `CsMat`, by reference.
///
/// ```
/// use plusrank::{Options, Structure, gallery};
///
/// let (a, options) = (gallery::Random::new(0).colleague::<f64>(2, 100)?, Options::default());
/// let found = plusrank::split(&a, Structure::Hermitian, &options)?;
/// assert!(plusrank::verify(&a, Structure::Hermitian, found.g(), found.b(), &options)?.passed());
/// assert!(!plusrank::verify(&a, Structure::Hermitian, found.b(), found.g(), &options)?.passed());
/// # Ok::<(), plusrank::Error>(())
/// ```
pub fn verify<'a, A: LinearOperator + ?Sized>(
    a: &A,
    structure: Structure,
    g: impl Into<FactorView<'a, A::Scalar>>,
    b: impl Into<FactorView<'a, A::Scalar>>,
    options: &Options,
) -> Result<Verification> {
    A::Scalar::compiled_verify(&a, structure, [g.into(), b.into()], options)
}

pub(crate) fn measure<T: Scalar>(
    a: Operator<T>,
    structure: Structure,
    [g, b]: [FactorView<T>; 2],
    options: &Options,
) -> Result<Verification> {
    let rest = LowRankUpdate::minus(a, g, b);
    // The factors may come from a run with the same seed, and the bound needs vectors unknown to it.
    let options = options.clone().seed(!options.seed);
    let mut run = Run::new(a, &options)?;
    let bounds = run
        .rows
        .agree(rest.check())
        .and_then(|()| run.settle_norm())
        .and_then(|()| run.test_adjoint())
        .and_then(|()| {
            run.on(&rest, &options, Some(run.norm()), |run| largest_deviation(run, structure))
        });
    let (error_estimate, upper) = bounds.map_err(|error| run.explain(error))?;
    Ok(Verification {
        error_estimate,
        error_bound: upper + 4.0 * T::EPSILON * run.scale(structure),
        tolerance: run.tolerance(structure),
        products: run.products,
    })
}
