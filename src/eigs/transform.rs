//! The operator whose dominant eigenvalues θ give the wanted λ, and the inverse inside it.

use num_complex::Complex64 as C64;

use super::search::Request;
use crate::error::{Error, Result, StopReason};
use crate::kernel::memory::{self, Budget, Claim};
use crate::kernel::tall;
use crate::operator::form::{Product, visit_columns};
use crate::operator::{Direction, LinearOperator};
use crate::options::Options;
use crate::run::Wide;
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;
use crate::solve::SolveOptions;
use crate::solve::direct::Direct;
use crate::solve::gmres::Gmres;
use crate::split::detect;

/// Up to this order an operator's entries are found by products and factored, since the iterative
/// solves of one search inside the spectrum would take more,
const PROBED: usize = 20_000;
/// unless they are more than this many.
const PROBED_ENTRIES: usize = 1 << 22;
/// Woodbury's identity takes a solve and a vector for each unit of rank, and is tried up to this one.
const RANK: usize = 128;

/// A, or `M⁻¹A`, with θ = λ. With a shift σ it is `(A − σM)⁻¹M`, with θ = 1/(λ − σ).
pub(super) struct Transform<'a, W> {
    request: &'a Request<'a>,
    pub(super) shift: Option<C64>,
    inverse: Option<Box<Product<'a, W>>>,
    _claim: Claim,
}

/// `αA + βM`.
#[derive(Clone, Copy)]
struct Combination<'a> {
    request: &'a Request<'a>,
    weights: [C64; 2],
}

impl<'a> Combination<'a> {
    /// Its terms. `None` stands for the identity.
    fn terms(self) -> impl Iterator<Item = (C64, Option<&'a Wide<'a>>)> {
        let matrices = [Some(&self.request.problem.a), self.request.problem.mass.as_ref()];
        self.weights.into_iter().zip(matrices).filter(|term| term.0 != C64::ZERO)
    }

    fn apply<W: Scalar>(self, x: &[&[W]], y: &mut [&mut [W]]) -> Result<()> {
        tall::zero(y);
        for (weight, matrix) in self.terms() {
            let (weight, mut product) = (weight.cast::<W>(), None);
            if let Some(matrix) = matrix {
                let product = product.insert(memory::zero_matrix(matrix.order, x.len())?);
                matrix.apply(Direction::Forward, x, &mut tall::columns_mut(product))?;
            }
            tall::zip(y, &product.as_ref().map_or(x.to_vec(), tall::columns), |y, x| {
                y + weight * x
            });
        }
        Ok(())
    }

    /// Its factors, if its entries are at hand or quick to find, and they fit.
    fn factor<W: Scalar<Wide = W>>(self, budget: &Budget) -> Result<Option<Direct>> {
        let n = self.request.problem.a.order;
        if self.terms().all(|(_, matrix)| matrix.is_none_or(|matrix| matrix.entries.is_some())) {
            let entries = |visit: &mut dyn FnMut(usize, usize, C64)| {
                for (weight, matrix) in self.terms() {
                    match matrix.and_then(|matrix| matrix.entries.as_ref()) {
                        Some(entries) => entries(&mut |i, j, x| visit(i, j, weight * x)),
                        None => (0..n).for_each(|i| visit(i, i, weight)),
                    }
                }
            };
            return Direct::new::<W>(n, &entries, f64::INFINITY, budget);
        } else if n > PROBED {
            return Ok(None);
        }
        let (mut found, mut claim) = (Vec::new(), budget.claim());
        let is_whole = visit_columns::<W>(n, &|x, y| self.apply(x, y), &mut |j, column| {
            column.iter().all(W::is_finite).then_some(()).ok_or(Error::NonFiniteProduct)?;
            found.extend((0..n).filter(|&i| !column[i].is_zero()).map(|i| (i, j, column[i])));
            claim.raise(2 * size_of_val(&found[..]))?;
            // A few dense columns at the start do not make a dense matrix.
            Ok(found.len()
                <= PROBED_ENTRIES.min(PROBED_ENTRIES / 8 + (j + 1) * (PROBED_ENTRIES / n + 1)))
        })?;
        let entries = |visit: &mut dyn FnMut(usize, usize, C64)| {
            found.iter().for_each(|&(i, j, x)| visit(i, j, x.cast()))
        };
        if is_whole { Direct::new::<W>(n, &entries, f64::INFINITY, budget) } else { Ok(None) }
    }

    /// Solves by GMRES, to a backward error well within the tolerance.
    fn iterate<W: Scalar>(
        self,
        preconditioner: Option<Box<Product<'a, W>>>,
        budget: Budget,
    ) -> Box<Product<'a, W>> {
        let Request { problem, norms, .. } = self.request;
        let norm = self.weights[0].norm() * norms[0] + self.weights[1].norm() * norms[1];
        Box::new(move |b, x| {
            let gmres = Gmres {
                product: &|x, y| self.apply(x, y),
                preconditioner: preconditioner.as_deref(),
                tolerance: 0.0,
                rounding: self.request.goal().max(8.0 * self.request.epsilon) * norm,
                max_iterations: SolveOptions::default().iteration_limit(problem.a.order),
                budget: &budget,
            };
            gmres.solve(b, x).map(drop)
        })
    }
}

/// `(A − σI)⁻¹` by a split and its short recurrences, if A has an adjoint product and a low rank.
fn by_split<'a, W: Scalar<Wide = W>>(
    request: &'a Request<'a>,
    shift: C64,
    options: &Options,
    budget: &Budget,
) -> Result<Option<Box<Product<'a, W>>>> {
    let a = request.problem.a.over::<W>();
    let (zero, mut product) = (memory::zeroed::<W>(a.dim())?, memory::zeroed::<W>(a.dim())?);
    if request.problem.mass.is_some()
        || request.epsilon > W::EPSILON
        || a.adjoint_matvec(&zero, &mut product).is_err()
    {
        return Ok(None);
    }
    let inner = options.for_inner_call(budget.free()).max_rank(options.max_rank.unwrap_or(RANK));
    let options = SolveOptions::default().tolerance(request.goal()).max_memory(budget.free());
    match detect(&a, &inner)
        .and_then(|split| Ok(split.shift_invert(a, shift.cast::<W>(), &options)?.into_owned()))
    {
        Ok(inverse) => Ok(Some(Box::new(move |b, x| inverse.apply(Direction::Forward, b, x)))),
        Err(Error::Stopped(stop)) if stop.reason != StopReason::Cancelled => Ok(None),
        Err(error) => Err(error),
    }
}

impl<'a, W: Scalar<Wide = W>> Transform<'a, W> {
    /// Prepares the solves. With `refine`, those by factors are checked and improved too.
    pub(super) fn new(
        request: &'a Request<'a>,
        shift: Option<C64>,
        refine: bool,
        options: &Options,
        budget: &Budget,
    ) -> Result<Self> {
        let (problem, mut claim) = (request.problem, budget.claim());
        if shift.is_none() && problem.mass.is_none() {
            return Ok(Self { request, shift, inverse: None, _claim: claim });
        }
        let weights = shift.map_or([C64::ZERO, C64::ONE], |shift| [C64::ONE, -shift]);
        let matrix = Combination { request, weights };
        let inverse = match &problem.solver {
            Some(solver) => matrix.iterate(
                Some(Box::new(|b, x| solver.apply(Direction::Forward, b, x))),
                budget.clone(),
            ),
            None => match memory::if_it_fits(matrix.factor::<W>(budget))? {
                Some(Some(direct)) => {
                    claim.resize(direct.bytes())?;
                    let solve: Box<Product<W>> =
                        Box::new(move |b, x| direct.solve(Direction::Forward, b, x));
                    if refine { matrix.iterate(Some(solve), budget.clone()) } else { solve }
                }
                unfactored => {
                    let by_split =
                        shift.map(|shift| by_split(request, shift, options, budget)).transpose()?;
                    let solve =
                        by_split.flatten().unwrap_or_else(|| matrix.iterate(None, budget.clone()));
                    // Where factors did not fit, that is the cause of a solve that fails.
                    let limit =
                        unfactored.is_none().then(|| StopReason::MemoryLimit(budget.limit()));
                    Box::new(move |b: &[&[W]], x: &mut [&mut [W]]| match (solve(b, x), limit) {
                        (Err(Error::SolveNotConverged { .. }), Some(limit)) => Err(limit.into()),
                        (outcome, _) => outcome,
                    })
                }
            },
        };
        Ok(Self { request, shift, inverse: Some(inverse), _claim: claim })
    }

    pub(super) fn apply(&self, x: &[&[W]], y: &mut [&mut [W]]) -> Result<()> {
        let problem = self.request.problem;
        let first = if self.shift.is_some() { problem.mass.as_ref() } else { Some(&problem.a) };
        match (first, &self.inverse) {
            (Some(first), Some(inverse)) => {
                let mut between = memory::zero_matrix(first.order, x.len())?;
                first.apply(Direction::Forward, x, &mut tall::columns_mut(&mut between))?;
                inverse(&tall::columns(&between), y)
            }
            (None, Some(inverse)) => inverse(x, y),
            (_, None) => problem.a.apply(Direction::Forward, x, y),
        }
    }

    /// λ.
    pub(super) fn value(&self, theta: C64) -> C64 {
        self.shift.map_or(theta, |shift| shift + theta.finv())
    }

    /// Least for the θ of the most wanted λ.
    pub(super) fn key(&self, theta: C64) -> f64 {
        self.request.wanted.key(self.value(theta))
    }

    /// The residual of a Ritz pair that leaves the one in A and M well within the tolerance.
    pub(super) fn allowed(&self, theta: C64) -> f64 {
        let (goal, scale) = (self.request.goal(), self.request.scale());
        let Some(shift) = self.shift else { return goal * (scale + theta.norm()) };
        // That residual is this one times `(A − σM)/θ`, which a far shift makes large.
        let share = (scale + self.value(theta).norm()) / (scale + shift.norm());
        (goal * share.min(1.0)).max(f64::EPSILON) * theta.norm()
    }
}
