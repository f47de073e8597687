//! Whether to factor or to iterate, and which H the recurrence runs on, in what form.

use std::borrow::Cow;

use nalgebra::DMatrix;
use num_complex::Complex64;
use sprs::CsMat;

use super::direct::{Direct, SOLVES, SPARSE_ENTRY};
use crate::error::{Error, Result};
use crate::kernel::memory::Budget;
use crate::kernel::{memory, small, tall};
use crate::operator::{Factor, LinearOperator, Storage};
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;
use crate::split::Split;
use crate::structure::Structure;

/// G and B, as the split has them or turned.
pub(super) type Factors<'a, T> = [Cow<'a, Factor<T>>; 2];

pub(super) fn as_given<T: Scalar>(split: &Split<T>) -> Factors<'_, T> {
    [split.g(), split.b()].map(Cow::Borrowed)
}

/// Factors of rank 0, for a way that inverts all of `A − zI`.
pub(super) fn none<T: Scalar>(n: usize) -> Factors<'static, T> {
    [(); 2].map(|()| Cow::Owned(Factor::Dense(DMatrix::zeros(n, 0))))
}

/// The factors of `A − zI`, if A is stored, and they fit and cost less than Woodbury's identity.
pub(super) fn direct<T: Scalar, Z: Scalar>(
    split: &Split<T>,
    a: &dyn LinearOperator<Scalar = T>,
    z: Z,
    tolerance: f64,
    max_memory: Option<usize>,
) -> Result<Option<Direct>> {
    let (storage, z) = (a.storage(), z.cast::<Complex64>());
    let (n, k) = (a.dim() as f64, split.rank() as f64);
    let product = match &storage {
        Storage::Products => return Ok(None),
        Storage::Sparse(matrix) => SPARSE_ENTRY * (matrix.values().len() as f64 + n),
        _ => 2.0 * n * n,
    };
    // A step gains about the distance from z to the line or circle of the structure, over the norm.
    let gain = match split.structure() {
        Structure::Hermitian => z.im.abs() / (split.report().scale + z.norm()),
        Structure::SkewHermitian => z.re.abs() / (split.report().scale + z.norm()),
        Structure::Unitary if z == Complex64::ZERO => -tolerance.ln(),
        Structure::Unitary => (z.norm() - 1.0).abs() / (z.norm() + 1.0) / 2.0,
    };
    let steps = (-tolerance.ln() / gain).min(4.0 * n);
    let woodbury = (k + SOLVES) * (steps * product + 2.0 * n * k) + k * k * k / 3.0;
    let entries = |visit: &mut dyn FnMut(usize, usize, Complex64)| {
        storage.visit(a.dim(), |i, j, x| visit(i, j, x.cast()));
        (0..a.dim()).for_each(|i| visit(i, i, -z));
    };
    let factored = Direct::new::<Z::Wide>(a.dim(), &entries, woodbury, &Budget::new(max_memory));
    Ok(memory::if_it_fits(factored)?.flatten())
}

/// Dense factors of the same rank for which `‖A − GB*‖_F` is much smaller, if there are any.
///
/// With `P = [G B]` and `J = [0 −I; I 0]`, H stays Hermitian when P is multiplied by a real
/// orthogonal matrix that commutes with J, since that keeps `GB* − BG* = −PJP*`. But the choice
/// decides whether a large term of A ends up in `GB*` or leaves outlying eigenvalues in H. A short
/// recurrence finds those again every few steps, and then takes several times as many.
pub(super) fn turned<'a, T: Scalar>(
    split: &'a Split<T>,
    a: &dyn LinearOperator<Scalar = T>,
) -> Result<Factors<'a, T>> {
    /// The fall of `‖H‖_F²/‖A‖²` that is worth a copy of the factors.
    const WORTHWHILE: f64 = 1.0 / 16.0;
    let (Structure::Hermitian, Factor::Dense(g), Factor::Dense(b), k @ 1..) =
        (split.structure(), split.g(), split.b(), split.rank())
    else {
        return Ok(as_given(split));
    };
    // For G' = PX and B' = PJX, what H loses is 2 Re tr G'*AB' = 2 tr XᵀNX with N = sym(MJ).
    let p = [tall::columns(g), tall::columns(b)].concat();
    let m = projection(a, &p, split.report().scale)?;
    let mj =
        DMatrix::from_fn(2 * k, 2 * k, |i, j| if j < k { m[(i, j + k)] } else { -m[(i, j - k)] });
    let now: f64 = (0..k).map(|j| mj[(j, j)]).sum();
    if !mj.iter().all(|entry| entry.is_finite()) {
        return Ok(as_given(split));
    }
    let best = small::hermitian((&mj + mj.transpose()) / 2.0, true)?;
    if 2.0 * (best.values[..k].iter().sum::<f64>() - now) < WORTHWHILE {
        return Ok(as_given(split));
    }
    // X = [Re U; Im U] for a unitary U. The polar factor restores that where N is singular.
    let u =
        DMatrix::from_fn(k, k, |i, j| Complex64::new(best.right[(i, j)], best.right[(i + k, j)]));
    let u = small::singular(u, true)?;
    let u = small::product(&u.left, &u.right.adjoint());
    let factor = |phase: Complex64| -> Result<_> {
        let part =
            |i: usize, j| if i < k { (phase * u[(i, j)]).re } else { (phase * u[(i - k, j)]).im };
        let x = DMatrix::from_fn(2 * k, k, |i, j| T::Wide::of(part(i, j)));
        let mut factor = memory::zero_matrix(a.dim(), k)?;
        tall::multiply(&p, &x, &mut tall::columns_mut(&mut factor));
        Ok(Cow::Owned(Factor::Dense(factor)))
    };
    Ok([factor(Complex64::ONE)?, factor(Complex64::I)?])
}

/// M, the symmetric part of `Re P*AP`, over `scale²`. The columns of P are about `√scale` long.
fn projection<T: Scalar>(
    a: &dyn LinearOperator<Scalar = T>,
    p: &[&[T]],
    scale: f64,
) -> Result<DMatrix<f64>> {
    const WIDTH: usize = 4;
    let (mut m, unit) = (memory::zero_matrix::<f64>(p.len(), p.len())?, scale.sqrt().recip());
    let mut work = memory::zero_matrix::<T>(a.dim(), 2 * WIDTH)?;
    for (block, columns) in p.chunks(WIDTH).enumerate() {
        let mut work = tall::columns_mut(&mut work);
        let (x, y) = work[..2 * columns.len()].split_at_mut(columns.len());
        tall::zip(x, columns, |_, entry| entry.times(unit));
        a.matmat(&tall::shared(x), y).map_err(Error::Product)?;
        tall::scale(y, scale.recip());
        let sums = tall::inner(p, &tall::shared(y)).map(|sum| sum.parts().0 * unit);
        m.columns_mut(block * WIDTH, columns.len()).copy_from(&sums);
    }
    Ok((&m + m.transpose()) / 2.0)
}

/// H as a sparse matrix, if A, G and B are sparse and `GB*` has at most twice the entries of A.
///
/// What cancels in `A − GB*`, such as the full rows of a colleague matrix, then costs nothing.
pub(super) fn formed<T: Scalar>(
    split: &Split<T>,
    a: &dyn LinearOperator<Scalar = T>,
) -> Option<CsMat<T>> {
    let counts = |factor: &CsMat<T>| {
        let mut counts = vec![0usize; factor.cols()];
        factor.iter().for_each(|(_, (_, j))| counts[j] += 1);
        counts
    };
    let (g, b) = (counts(split.g().as_sparse()?), counts(split.b().as_sparse()?));
    let fill: f64 = g.into_iter().zip(b).map(|(g, b)| g as f64 * b as f64).sum();
    let is_sparse = fill <= 2.0 * a.storage().into_sparse()?.values().len() as f64;
    is_sparse.then(|| split.sparse_structured_matrix(a).ok())?
}
