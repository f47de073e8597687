//! From a request to verified pairs: transform, iterate, judge by residuals, and move the shift.

use nalgebra::DMatrix;
use num_complex::Complex64 as C64;

use super::transform::Transform;
use super::{Eigenproblem, Wanted, dense, krylov_schur};
use crate::error::{Eigenpairs, Error, Incomplete, Result, Shortfall, StopReason};
use crate::kernel::eigen::standardize;
use crate::kernel::memory::{self, bytes};
use crate::kernel::{small, tall};
use crate::operator::Direction;
use crate::options::Options;
use crate::run::Run;
use crate::scalar::Scalar;

/// A θ under this fraction of the dominant one loses digits to that one's rounding errors. Its λ is
/// infinite if M shrinks its vector as much, and otherwise the shift is too near the dominant value.
pub(super) const FAINT: f64 = 1e-6;
/// Shifts that are tried. A target that is an eigenvalue takes two or three.
const MOST_SHIFTS: usize = 8;
/// Up to this order all eigenvalues take no longer than an iteration toward an end of the spectrum.
const SMALL: usize = 256;

pub(super) struct Request<'a> {
    pub(super) problem: &'a Eigenproblem<'a>,
    pub(super) count: usize,
    pub(super) wanted: Wanted,
    tolerance: f64,
    /// The ε of the roughest products.
    pub(super) epsilon: f64,
    /// Lower bounds on `‖A‖₂` and `‖M‖₂`.
    pub(super) norms: [f64; 2],
}

/// Eigenpairs of a transform, the most wanted first.
pub(super) struct Candidates {
    pub(super) thetas: Vec<C64>,
    pub(super) vectors: DMatrix<C64>,
    /// The largest modulus of any θ.
    pub(super) dominant: f64,
    /// What ended the work before all had converged.
    pub(super) stop: Option<StopReason>,
}

/// What recomputing a candidate's residual showed.
#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Accurate,
    Inaccurate,
    Faint,
    Infinite,
}

impl Request<'_> {
    /// The backward error that the iterations aim at, which leaves room for rounding.
    pub(super) fn goal(&self) -> f64 {
        (self.tolerance / 16.0).max(f64::EPSILON)
    }

    /// The size of a typical eigenvalue.
    pub(super) fn scale(&self) -> f64 {
        if self.norms[1] > 0.0 { self.norms[0] / self.norms[1] } else { self.norms[0] }
    }
}

pub(super) fn find(
    problem: &Eigenproblem,
    count: usize,
    wanted: Wanted,
    options: &Options,
) -> Result<Eigenpairs> {
    let n = problem.a.order;
    if count > n {
        return Err(Error::invalid(
            "count",
            format!("a matrix of order {n} does not have {count} eigenvalues"),
        ));
    } else if wanted.target().is_some_and(|target| !target.is_finite()) {
        return Err(Error::invalid("target", "it is not finite"));
    } else if options.absolute_tolerance.is_some() {
        return Err(Error::invalid("absolute tolerance", "a residual is judged by a relative one"));
    } else if problem.solver.is_some() && problem.mass.is_none() && wanted.target().is_none() {
        return Err(Error::invalid(
            "solver",
            "there is nothing to solve without a target or a mass matrix",
        ));
    }
    let epsilon = problem.matrices().map(|matrix| matrix.epsilon).fold(0.0, f64::max);
    let is_double = epsilon == f64::EPSILON;
    if is_double {
        options.validate::<f64>()?
    } else {
        options.validate::<f32>()?
    }
    let tolerance = options.tolerance.unwrap_or(if is_double { 1e-12 } else { 1e-5 });
    let request = Request { problem, count, wanted, tolerance, epsilon, norms: [0.0, 1.0] };
    let is_complex = problem.matrices().chain(&problem.solver).any(|it| it.is_complex);
    match is_complex || wanted.target().is_some_and(|target| target.im != 0.0) {
        true => find_over::<C64>(request, options),
        false => find_over::<f64>(request, options),
    }
}

fn find_over<W: Scalar<Wide = W>>(mut request: Request, options: &Options) -> Result<Eigenpairs> {
    let (a, n) = (request.problem.a.over::<W>(), request.problem.a.order);
    let mut run = Run::new(&a, options)?;
    run.max_products =
        options.max_products.unwrap_or(request.count.saturating_mul(200).saturating_add(20_000));
    let none = |products| Eigenpairs {
        values: Vec::new(),
        vectors: DMatrix::zeros(n, 0),
        residuals: Vec::new(),
        products,
    };
    if request.count == 0 {
        return Ok(none(0));
    }
    let outcome = (|| {
        // The vectors, and their parts while a real basis forms them.
        let _claim = run.budget.reserve(bytes::<C64>(n, request.count * (3 - W::PARTS) + 4))?;
        for (norm, matrix) in request.norms.iter_mut().zip(request.problem.matrices()) {
            *norm = matrix.norm(&mut run)?;
        }
        try_shifts(&request, &mut run)
    })();
    match outcome {
        Err(Error::Stopped(stopped)) => {
            let cause = Shortfall::Stopped(stopped.reason);
            Err(Incomplete { found: none(run.products), missing: request.count, cause }.into())
        }
        other => other,
    }
}

fn try_shifts<W: Scalar<Wide = W>>(request: &Request, run: &mut Run<'_, W>) -> Result<Eigenpairs> {
    let Request { problem, count, wanted, epsilon, .. } = *request;
    let (n, target) = (problem.a.order, wanted.target());
    let is_small = n <= 2 * krylov_schur::basis_size(count, 0) || (target.is_none() && n <= SMALL);
    let mut is_dense = is_small && dense::is_possible(request, run);
    // Without a mass, all eigenvalues need no inverse.
    let mut origin = target.filter(|_| problem.mass.is_some() || !is_dense);
    let (mut offset, mut refine) = (0.0f64, false);
    for attempt in 1.. {
        // The sides alternate, so that a row of evenly spaced values can't catch every shift.
        let shift = origin.map(|origin| origin + if attempt % 2 == 0 { -offset } else { offset });
        let found = Transform::<W>::new(request, shift, refine, run.options, &run.budget).and_then(
            |transform| {
                let patience = if dense::is_possible(request, run) {
                    run.products + 4 * n
                } else {
                    usize::MAX
                };
                let by_iteration = if is_dense {
                    None
                } else {
                    krylov_schur::search(request, &transform, patience, run)?
                };
                let found =
                    by_iteration.map_or_else(|| dense::search(request, &transform, run), Ok)?;
                let (dominant, stop, thetas) = (found.dominant, found.stop, found.thetas.clone());
                Ok((judge(request, &transform, found, run)?, thetas, dominant, stop))
            },
        );
        let is_last = attempt == MOST_SHIFTS;
        match found {
            Ok(((pairs, verdicts), thetas, dominant, stop)) => {
                // The nearest value that the dominant one drowns tells how far the shift may move.
                let drowned = thetas
                    .iter()
                    .zip(&verdicts)
                    .filter(|it| matches!(it.1, Verdict::Faint | Verdict::Inaccurate));
                let Some(nearest) = drowned.map(|it| it.0.norm()).reduce(f64::max) else {
                    return conclude(pairs, &verdicts, count, stop.map(Shortfall::Stopped));
                };
                let further =
                    if origin.is_some() { 0.07 / nearest.max(epsilon * dominant) } else { 0.0 };
                let can_refine = !refine && (origin.is_some() || problem.mass.is_some());
                if stop.is_some() || is_last || !(can_refine || further > 2.0 * offset) {
                    return conclude(pairs, &verdicts, count, stop.map(Shortfall::Stopped));
                }
                (offset, refine) =
                    (offset.max(further), refine || verdicts.contains(&Verdict::Inaccurate));
            }
            Err(Error::Singular { .. } | Error::SingularStructuredPart { .. }) => match origin {
                Some(_) if is_last => {
                    return Err(Error::invalid(
                        "mass matrix",
                        "A - zM is singular for every z that was tried, so the two share a null vector",
                    ));
                }
                Some(origin) => {
                    let size = if offset == 0.0 && origin != C64::ZERO {
                        origin.norm()
                    } else {
                        origin.norm() + request.scale()
                    };
                    offset =
                        (1e3 * offset).max(64.0 * epsilon * if size > 0.0 { size } else { 1.0 });
                }
                // M is singular. Any shift gives all finite eigenvalues, but none makes an end dominant.
                None if problem.solver.is_none() && dense::is_possible(request, run) => {
                    (origin, is_dense) =
                        (Some((-std::f64::consts::LN_2 * request.scale()).into()), true);
                }
                None => {
                    let reason = format!(
                        "it is singular, so above order {} give a target near the values that you want",
                        dense::MOST
                    );
                    return Err(Error::invalid("mass matrix", reason));
                }
            },
            Err(error) => return Err(error),
        }
    }
    unreachable!("the last attempt returns")
}

/// Normalizes each vector, and computes its residual.
fn judge<W: Scalar<Wide = W>>(
    request: &Request,
    transform: &Transform<W>,
    Candidates { thetas, mut vectors, dominant, .. }: Candidates,
    run: &mut Run<'_, W>,
) -> Result<(Eigenpairs, Vec<Verdict>)> {
    let Request { problem, tolerance, norms, .. } = *request;
    let values: Vec<C64> = thetas.iter().map(|&theta| transform.value(theta)).collect();
    let (mut residuals, mut verdicts) = (Vec::new(), Vec::new());
    let [mut ax, mut mx] =
        [memory::zeroed::<C64>(problem.a.order)?, memory::zeroed(problem.a.order)?];
    run.spend(values.len())?;
    for ((x, &value), theta) in
        tall::columns_mut(&mut vectors).into_iter().zip(&values).zip(&thetas)
    {
        standardize(x);
        problem.a.apply(Direction::Forward, &[x], &mut [&mut ax])?;
        let mx = match &problem.mass {
            Some(mass) => mass.apply(Direction::Forward, &[x], &mut [&mut mx]).map(|()| &mx[..])?,
            None => x,
        };
        tall::zip(&mut [&mut ax], &[mx], |ax, mx| ax - value * mx);
        let residual = small::norm(&ax);
        let is_faint = transform.shift.is_some() && theta.norm() <= FAINT * dominant;
        residuals.push(residual);
        verdicts.push(match is_faint {
            true if small::norm(mx) <= FAINT * norms[1] => Verdict::Infinite,
            true if request.wanted.target().is_some() => Verdict::Faint,
            _ if residual <= tolerance * (norms[0] + value.norm() * norms[1]) => Verdict::Accurate,
            _ => Verdict::Inaccurate,
        });
    }
    Ok((Eigenpairs { values, vectors, residuals, products: run.products }, verdicts))
}

/// The pairs if `count` are accurate, and otherwise an error with those that are.
fn conclude(
    pairs: Eigenpairs,
    verdicts: &[Verdict],
    count: usize,
    stop: Option<Shortfall>,
) -> Result<Eigenpairs> {
    let kept: Vec<usize> =
        (0..verdicts.len()).filter(|&j| verdicts[j] == Verdict::Accurate).collect();
    if kept.len() == count {
        return Ok(pairs);
    }
    let found = Eigenpairs {
        values: kept.iter().map(|&j| pairs.values[j]).collect(),
        vectors: pairs.vectors.select_columns(&kept),
        residuals: kept.iter().map(|&j| pairs.residuals[j]).collect(),
        products: pairs.products,
    };
    let are_infinite =
        verdicts.iter().all(|it| matches!(it, Verdict::Accurate | Verdict::Infinite));
    let cause =
        stop.unwrap_or(if are_infinite { Shortfall::Infinite } else { Shortfall::Inaccurate });
    Err(Incomplete { found, missing: count - kept.len(), cause }.into())
}
