//! The work on stored entries that every type of matrix shares.

use super::{Direction, Operator, Storage};
use crate::error::{Error, Result};
use crate::kernel::sparse::Compressed;
use crate::kernel::{dense, memory, small};
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;

/// `y = M x` or `y = M* x` for a sparse matrix of any shape.
pub(crate) fn sparse_product<T: Scalar>(
    matrix: &Compressed<T>,
    direction: Direction,
    x: &[&[T]],
    y: &mut [&mut [T]],
) {
    matrix.multiply(&matrix.layout(), direction == Direction::Adjoint, x, y);
}

/// `y = M x` or `y = M* x` for a dense matrix of any shape, given by its columns.
pub(crate) fn dense_product<T: Scalar>(
    columns: &[&[T]],
    direction: Direction,
    x: &[&[T]],
    y: &mut [&mut [T]],
) {
    match direction {
        Direction::Forward => dense::products(columns, [x, &[]], [y, &mut []]),
        Direction::Adjoint => dense::products(columns, [&[], x], [&mut [], y]),
    }
}

/// The size of the entries at each index: the lesser norm of its row and its column.
///
/// An empty line does not count, and two of them give infinity. `None` without stored entries.
pub(crate) fn line_sizes<T: Scalar>(a: Operator<T>) -> Result<Option<Vec<f64>>> {
    /// Adds to a norm, and is slow only where a square is out of range.
    fn grow(norm: f64, (re, im): (f64, f64)) -> f64 {
        match norm * norm + (re * re + im * im) {
            square @ 1e-280..1e280 => square.sqrt(),
            _ => norm.hypot(re).hypot(im),
        }
    }
    let (n, storage) = (a.dim(), a.storage());
    if !storage.is_stored() {
        return Ok(None);
    }
    let (mut along, mut across) = (memory::zeroed::<f64>(n)?, memory::zeroed::<f64>(n)?);
    for (i, norm) in along.iter_mut().enumerate() {
        storage.visit_line(n, i, |j, x| {
            (*norm, across[j]) = (grow(*norm, x.parts()), grow(across[j], x.parts()));
        });
    }
    if !along.iter().all(|norm| norm.is_finite()) {
        return Err(Error::NonFiniteProduct);
    }
    let counted = |norm: f64| if norm > 0.0 { norm } else { f64::INFINITY };
    along
        .iter_mut()
        .zip(across)
        .for_each(|(size, other)| *size = counted(*size).min(counted(other)));
    Ok(Some(along))
}

/// A bound on the Frobenius norm, if the entries are stored. It is infinite where squares overflow.
pub(crate) fn norm_bound<T: Scalar>(a: Operator<T>) -> Option<f64> {
    let (storage, mut sum) = (a.storage(), 0.0);
    storage.visit(a.dim(), |_, _, x| sum += x.cast::<T::Wide>().squared());
    storage.is_stored().then(|| sum.sqrt().max(1e-140))
}

/// The row and column of a stored entry that is not finite.
pub(crate) fn non_finite_entry<T: Scalar>(a: Operator<T>) -> Option<(usize, usize)> {
    let mut first = None;
    a.storage().visit(a.dim(), |i, j, x| first = first.or((!x.is_finite()).then_some((i, j))));
    first
}

/// The Frobenius norm of `(A + sign·A*)/2`, if stored entries give it.
pub(crate) fn part_norm<T: Scalar>(a: Operator<T>, sign: f64) -> Option<f64> {
    let part = |entry: T, mirror: T| {
        let [entry, mirror] = [entry, mirror.conjugate()].map(Element::cast::<T::Wide>);
        (entry.times(0.5) + mirror.times(0.5 * sign)).magnitude()
    };
    let (n, storage) = (a.dim(), a.storage());
    if let Storage::Sparse(matrix) = &storage {
        let size = |line: usize, (index, x): (usize, T)| match matrix.find(index, line) {
            Some(&mirror) => part(x, mirror),
            // It stands for its mirror image too, which is not stored.
            None => x.magnitude() * std::f64::consts::FRAC_1_SQRT_2,
        };
        let sizes = |line| matrix.line(line).map(move |entry| size(line, entry));
        return Some(long_norm(&mut (0..matrix.lines()).flat_map(sizes)));
    }
    let places = (0..n).flat_map(|j| (0..n).map(move |i| (i, j)));
    let mut sizes = places.map(|(i, j)| part(storage.entry(j, i), storage.entry(i, j)));
    storage.is_stored().then(|| long_norm(&mut sizes))
}

/// The Euclidean norm of many numbers, by norms of norms, which keeps the rounding error small.
fn long_norm(sizes: &mut dyn Iterator<Item = f64>) -> f64 {
    let parts = std::iter::from_fn(|| {
        let part: Vec<f64> = sizes.take(256).collect();
        (!part.is_empty()).then(|| small::norm(&part))
    });
    let parts: Vec<f64> = parts.collect();
    if parts.len() <= 1 { parts.iter().sum() } else { long_norm(&mut parts.into_iter()) }
}
