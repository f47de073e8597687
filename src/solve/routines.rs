//! The solver's code for one pair of scalar types, as pointers that the library fills in.

use super::options::SolveOptions;
use super::refine;
use super::system::{Aid, Problem, System, Way};
use super::woodbury::Woodbury;
use crate::error::Result;
use crate::operator::Direction;
use crate::operator::Operator;
use crate::scalar::Scalar;
use crate::split::Split;

type Pose<T, Z> = for<'a> fn(
    &'a Split<T>,
    Operator<T>,
    Z,
    Option<(Aid, Operator<Z>)>,
    &SolveOptions,
) -> Result<Problem<'a, T, Z>>;
type Prepare<T, Z> = fn(&System<T, Z>, Direction) -> Result<Woodbury<Z>>;
type Solve<T, Z> = fn(&System<T, Z>, &Woodbury<Z>, &[&[Z]], &mut [&mut [Z]]) -> Result<()>;

/// For an operator over `T` and vectors of `Z`.
#[derive(Debug)]
pub struct Routines<T: Scalar, Z> {
    pub(super) pose: Pose<T, Z>,
    pub(super) prepare: Prepare<T, Z>,
    pub(super) solve: Solve<T, Z>,
}

impl<T: Scalar, Z: Scalar> Routines<T, Z> {
    pub(crate) fn new() -> Self {
        Self { pose, prepare: Woodbury::new, solve: refine::solve }
    }
}

fn pose<'a, T: Scalar, Z: Scalar>(
    split: &'a Split<T>,
    a: Operator<T>,
    z: Z,
    aid: Option<(Aid, Operator<Z>)>,
    options: &SolveOptions,
) -> Result<Problem<'a, T, Z>> {
    let problem = Problem::new(split, a, z, aid, options)?;
    if !matches!(problem.way, Way::Direct(_) | Way::Aided(_)) {
        System { problem: &problem, a, solver: None }.check_structure()?;
    }
    Ok(problem)
}
