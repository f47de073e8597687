//! The gallery's matrices from a seed.

use std::f64::consts::TAU;

use nalgebra::DMatrix;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use sprs::CsMat;

use super::fiedler;
use super::recurrence::Basis;
use super::storage::{bytes_of, check_memory, zeros};
use crate::error::{Error, Result};
use crate::kernel::{dense_solve, memory};
use crate::scalar::Scalar;

/// Draws random matrices. The same seed and the same calls give the same matrices; the dense ones
/// can differ by rounding between processors and thread counts.
///
/// A *Gaussian* number is N(0, 1), in the real and in the imaginary part. Single precision gives
/// the same matrix as double, rounded.
///
/// ```
/// use plusrank::gallery::{self, Random};
/// use plusrank::num_complex::Complex64;
///
/// let mut random = Random::new(7);
/// let a = random.colleague::<f64>(10, 100)?;
/// let b = random.unitary_plus::<Complex64>(50, 3, 1e-4)?;
/// let c = gallery::pentadiagonal_fiedler(&random.coefficients::<f64>(512)?)?;
/// assert_eq!((a.rows(), b.nrows(), c.rows()), (1000, 50, 512));
/// # Ok::<(), plusrank::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Random {
    generator: Xoshiro256PlusPlus,
}

impl Random {
    /// Starts from `seed`.
    pub fn new(seed: u64) -> Self {
        // A split with the same seed must not start from the very numbers that fill its matrix.
        let mut generator = Xoshiro256PlusPlus::seed_from_u64(seed);
        generator.long_jump();
        Self { generator }
    }

    /// A block companion matrix of order md with a Gaussian first block row: unitary plus rank m.
    pub fn companion<T: Scalar>(&mut self, m: usize, d: usize) -> Result<CsMat<T>> {
        Basis::Monomial.with_first_rows(m, d, 0.0, |_, _| self.gaussian())
    }

    /// A block colleague matrix of order md with a Gaussian first block row: Hermitian plus rank 2m.
    pub fn colleague<T: Scalar>(&mut self, m: usize, d: usize) -> Result<CsMat<T>> {
        Basis::Chebyshev.with_first_rows(m, d, 0.0, |_, _| self.gaussian())
    }

    /// The pentadiagonal Fiedler matrix of a monic polynomial of degree n with Gaussian coefficients.
    ///
    /// Its smallest deviations are often at rounding level, unlike those from [`Self::coefficients`].
    pub fn pentadiagonal_fiedler<T: Scalar>(&mut self, n: usize) -> Result<CsMat<T>> {
        fiedler::pentadiagonal(n, 0.0, |_| self.gaussian())
    }

    /// A Fiedler matrix of a monic polynomial of degree n with Gaussian coefficients, its factors
    /// in a uniformly random order.
    pub fn fiedler<T: Scalar>(&mut self, n: usize) -> Result<CsMat<T>> {
        check_memory(bytes_of::<(bool, [usize; 3], [T; 2])>(n as f64))?;
        // Sorting the factors by random keys shuffles them, and only the order of neighbours counts.
        let (mut on_right, mut previous) = (memory::zeroed::<bool>(n)?, 0);
        for side in &mut on_right {
            let key: u64 = self.generator.random();
            (*side, previous) = (key > previous, key);
        }
        fiedler::product(n, n as f64, |_| self.gaussian(), |i| on_right[i])
    }

    /// The n + 1 coefficients of a monic polynomial, all others of modulus in [1.1, 2] and of random
    /// sign or phase. The deviations of its pentadiagonal Fiedler matrix then fall far more
    /// slowly with n than those from Gaussian coefficients, and come near 1e-12 at 10000 rows.
    pub fn coefficients<T: Scalar>(&mut self, n: usize) -> Result<Vec<T>> {
        check_memory(bytes_of::<T>(n as f64 + 1.0))?;
        let mut coefficients = memory::zeroed(n + 1)?;
        coefficients[..n].fill_with(|| {
            let modulus = self.generator.random_range(1.1..2.0);
            let turn: f64 = self.generator.random();
            let (sin, cos) =
                if T::IS_COMPLEX { (TAU * turn).sin_cos() } else { (0.0, (turn - 0.5).signum()) };
            T::from_parts(modulus * cos, modulus * sin)
        });
        coefficients[n] = T::one();
        Ok(coefficients)
    }

    /// `X + X* + UΣV*` of order n, with a Gaussian X: Hermitian plus rank k.
    ///
    /// U and V are k random orthonormal columns, and Σ falls geometrically from 1 to `smallest`.
    /// It is an error unless `k ≤ n` and `0 < smallest ≤ 1`.
    pub fn hermitian_plus<T: Scalar>(
        &mut self,
        n: usize,
        k: usize,
        smallest: f64,
    ) -> Result<DMatrix<T>> {
        check_update::<T>(n, k, smallest)?;
        let mut h = self.gaussian_matrix::<T::Wide>(n, n)?;
        add_adjoint(&mut h);
        self.add_update(&mut h, k, smallest)?;
        dense_solve::convert(h)
    }

    /// `Q + UΣV*` of order n, with Q from the QR factorization of a real Gaussian matrix: unitary
    /// plus rank k. The update is that of [`Self::hermitian_plus`].
    pub fn unitary_plus<T: Scalar>(
        &mut self,
        n: usize,
        k: usize,
        smallest: f64,
    ) -> Result<DMatrix<T>> {
        check_update::<T>(n, k, smallest)?;
        check_memory(bytes_of::<f64>(4.0 * n as f64 * n as f64))?;
        let mut q = dense_solve::convert::<f64, T::Wide>(self.orthonormal(n, n)?)?;
        self.add_update(&mut q, k, smallest)?;
        dense_solve::convert(q)
    }

    /// A ← A + UΣV*, with σⱼ = smallest^(j / (k − 1)).
    fn add_update<W: Scalar<Wide = W>>(
        &mut self,
        a: &mut DMatrix<W>,
        k: usize,
        smallest: f64,
    ) -> Result<()> {
        let (mut u, v) = (self.orthonormal::<W>(a.nrows(), k)?, self.orthonormal(a.nrows(), k)?);
        for j in 1..k {
            let sigma = smallest.powf(j as f64 / (k - 1) as f64);
            u.column_mut(j).apply(|x| *x = x.times(sigma));
        }
        dense_solve::add_outer_product(a, &u, &v)
    }

    fn orthonormal<W: Scalar<Wide = W>>(&mut self, n: usize, k: usize) -> Result<DMatrix<W>> {
        let mut x = self.gaussian_matrix(n, k)?;
        dense_solve::orthonormalize(&mut x)?;
        Ok(x)
    }

    fn gaussian_matrix<T: Scalar>(&mut self, rows: usize, columns: usize) -> Result<DMatrix<T>> {
        let mut x = zeros(rows, columns)?;
        x.as_mut_slice().fill_with(|| self.gaussian());
        Ok(x)
    }

    fn gaussian<T: Scalar>(&mut self) -> T {
        let re = self.generator.sample(StandardNormal);
        T::from_parts(re, if T::IS_COMPLEX { self.generator.sample(StandardNormal) } else { 0.0 })
    }
}

/// X ← X + X*
fn add_adjoint<T: Scalar>(x: &mut DMatrix<T>) {
    for j in 0..x.ncols() {
        for i in 0..=j {
            let sum = x[(i, j)] + x[(j, i)].conjugate();
            (x[(j, i)], x[(i, j)]) = (sum.conjugate(), sum);
        }
    }
}

fn check_update<T: Scalar>(n: usize, k: usize, smallest: f64) -> Result<()> {
    if k > n {
        return Err(Error::invalid("rank", format!("{k} is above the order, {n}")));
    }
    if !(smallest > 0.0 && smallest <= 1.0) {
        let reason = format!("{smallest:e} is not above 0 and at most 1");
        return Err(Error::invalid("smallest singular value", reason));
    }
    // The matrix, its rounded copy in single precision, U, V and the workspace of one QR.
    let (n, k) = (n as f64, k as f64);
    let rounded = if T::IS_DOUBLE { 0.0 } else { bytes_of::<T>(n * n) };
    check_memory(bytes_of::<T::Wide>(n * n + 5.0 * n * k) + rounded)
}
