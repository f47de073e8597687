//! G and B as the solver takes them: dense, complex and in double precision.

use nalgebra::DMatrix;
use num_complex::Complex64 as C64;

use crate::eigen::matrix::Matrix;
use crate::error::{Error, Result, StopReason};
use crate::kernel::memory::bytes;
use crate::kernel::memory::{self, Claim};
use crate::operator::{Factor, LinearOperator};
use crate::options::Options;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::split::{Split, detect};
use crate::structure::{Method, Structure};

/// What a split drops is an error in every eigenvalue, so it may drop only this many roundings.
pub(in crate::eigen) const ROUNDINGS: f64 = 64.0;
/// A matrix with more than one entry in this many is split in dense storage.
const SPARSE: usize = 4;
/// The rounding errors of an entry this many times the others are more than those may suffer.
const DOMINANT: f64 = 100.0;

pub(in crate::eigen) struct Factors {
    pub(in crate::eigen) structure: Structure,
    /// `[G B]`.
    pub(in crate::eigen) columns: DMatrix<C64>,
    /// The split's bound on the distance from `A − GB*` to the structure.
    pub(in crate::eigen) error_bound: f64,
    _claim: Claim,
}

impl Factors {
    pub(in crate::eigen) fn rank(&self) -> usize {
        self.columns.ncols() / 2
    }

    pub(in crate::eigen) fn of<T: Scalar>(split: &Split<T>, run: &Run<'_, C64>) -> Result<Self> {
        let ((n, k), report) = (split.g().shape(), split.report());
        let _claim = run.budget.reserve(bytes::<C64>(n, 2 * k))?;
        let mut columns = memory::zero_matrix(n, 2 * k)?;
        for (first, factor) in [(0, split.g()), (k, split.b())] {
            let out = &mut columns.as_mut_slice()[first * n..];
            match factor {
                Factor::Dense(matrix) => {
                    out.iter_mut().zip(matrix).for_each(|(out, entry)| *out = entry.cast())
                }
                Factor::Sparse(matrix) => {
                    matrix.iter().for_each(|(entry, (i, j))| out[j * n + i] = entry.cast())
                }
            }
        }
        run.stage.set((split.structure(), report.method));
        let error_bound = report.error_bound.max(report.tolerance);
        Ok(Self { structure: split.structure(), columns, error_bound, _claim })
    }

    /// Splits A for whichever structure gives the least rank, if that is at most `max_rank`.
    pub(in crate::eigen) fn find(
        a: &Matrix,
        max_rank: usize,
        run: &mut Run<'_, C64>,
    ) -> Result<Self> {
        let n = a.order();
        let is_sparse = a.entries.nnz() <= n.saturating_mul(n) / SPARSE;
        let _copy = run.budget.reserve(if is_sparse { a.bytes() } else { bytes::<C64>(n, n) })?;
        let mut options = run.options.clone().max_rank(max_rank).max_memory(run.budget.free());
        if options.absolute_tolerance.is_none() {
            options.tolerance.get_or_insert(ROUNDINGS * a.epsilon);
        }
        options.max_products = options.max_products.map(|limit| limit.saturating_sub(run.products));
        let wants_cover = is_sparse && run.options.method == Method::Auto && is_dominated(a);
        match (is_sparse, a.is_real) {
            (true, true) => {
                Self::choose(&a.entries.map(|entry| entry.re), options, wants_cover, a.epsilon, run)
            }
            (true, false) => Self::choose(&a.entries, options, wants_cover, a.epsilon, run),
            (false, true) => {
                Self::choose(&a.to_dense(|_, _, entry| entry.re)?, options, false, a.epsilon, run)
            }
            (false, false) => {
                Self::choose(&a.to_dense(|_, _, entry| entry)?, options, false, a.epsilon, run)
            }
        }
    }

    /// Beside a few huge lines, the least rank drops entries that matter and smears those lines'
    /// rounding errors over S. A cover of the pattern does neither, and is worth its extra columns.
    fn choose<W: Scalar>(
        a: &dyn LinearOperator<Scalar = W>,
        options: Options,
        wants_cover: bool,
        epsilon: f64,
        run: &mut Run<'_, C64>,
    ) -> Result<Self> {
        let least = counted(detect(a, &options), run)?;
        if wants_cover {
            let mut exact = options.method(Method::Sparse);
            exact.tolerance = exact.tolerance.map(|_| run.options.tolerance.unwrap_or(epsilon));
            match counted(detect(a, &exact), run) {
                Ok(cover) if Some(cover.rank()) <= exact.max_rank => return Self::of(&cover, run),
                Err(Error::Stopped(stop)) if stop.reason == StopReason::Cancelled => {
                    return Err(Error::Stopped(stop));
                }
                _ => {}
            }
        }
        Self::of(&least, run)
    }
}

/// Adds the products of a split to the call's.
fn counted<W: Scalar>(found: Result<Split<W>>, run: &mut Run<'_, C64>) -> Result<Split<W>> {
    let products = match &found {
        Ok(split) => split.report().products,
        Err(Error::Stopped(stopped)) => stopped.products,
        Err(_) => 0,
    };
    run.products += products;
    found
}

/// Whether most rows, or most columns, are far smaller than the largest entry.
fn is_dominated(a: &Matrix) -> bool {
    let (mut rows, mut columns) = (vec![0.0f64; a.order()], vec![0.0f64; a.order()]);
    for (i, j, entry) in a.iter() {
        (rows[i], columns[j]) = (rows[i].max(entry.l1_norm()), columns[j].max(entry.l1_norm()));
    }
    let small = rows.iter().copied().fold(0.0, f64::max) / DOMINANT;
    [rows, columns]
        .iter()
        .any(|lines| lines.iter().filter(|&&size| size < small).count() > a.order() / 2)
}
