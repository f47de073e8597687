//! The inner loops of the eigenvalue solver, all in double precision.

pub(crate) mod band;
pub(crate) mod cauchy;
pub(crate) mod columns;
pub(crate) mod dense;
pub(crate) mod elimination;
pub(crate) mod fourier;
pub(crate) mod hessenberg;
pub(crate) mod hyman;
pub(super) mod lanes;
pub(crate) mod reduction;
pub(crate) mod sums;
pub(crate) mod tree;

use num_complex::Complex64 as C64;

/// The threads of the caller's pool.
pub(crate) fn threads() -> usize {
    rayon::current_num_threads()
}

/// `y ← y + a x`.
#[inline(always)]
pub(crate) fn add_multiple(y: &mut [C64], a: C64, x: &[C64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += a * x);
}

/// `x* y`.
#[inline(always)]
pub(crate) fn inner(x: &[C64], y: &[C64]) -> C64 {
    x.iter().zip(y).map(|(x, y)| x.conj() * y).sum()
}

/// `xᵀ y`.
#[inline(always)]
pub(crate) fn dot(x: &[C64], y: &[C64]) -> C64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

/// The Euclidean norm of entries whose squares do not overflow.
#[inline(always)]
pub(crate) fn length(x: &[C64]) -> f64 {
    x.iter().map(C64::norm_sqr).sum::<f64>().sqrt()
}

/// Divides x by its length, unless that is 0, and returns the length.
pub(crate) fn normalize(x: &mut [C64]) -> f64 {
    let length = super::small::norm(&*x);
    let inverse = length.max(f64::MIN_POSITIVE).recip();
    x.iter_mut().for_each(|entry| *entry *= inverse);
    length
}

pub(crate) fn normalize_columns(matrix: &mut nalgebra::DMatrix<C64>) {
    super::tall::columns_mut(matrix).into_iter().for_each(|x| _ = normalize(x));
}

/// Gives an eigenvector the length 1, and turns its largest entry to the positive real axis.
pub(crate) fn standardize(x: &mut [C64]) {
    let length = super::tall::inner(&[x], &[x])[(0, 0)].re.sqrt();
    let larger = |most: C64, &x: &C64| if x.norm_sqr() > most.norm_sqr() { x } else { most };
    let largest = x.iter().fold(C64::ZERO, larger);
    let scale = largest.conj() / (largest.norm() * length);
    x.iter_mut().for_each(|x| *x *= scale);
}
