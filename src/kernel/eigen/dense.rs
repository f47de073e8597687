//! faer's dense eigenvalue routines, for matrices whose entries are far from overflow and underflow.
//!
//! They are slow to compile, so each is fixed to `f64` and to its complex form here.

use faer::Accum;
use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{self, ComputeEigenvectors::Yes};
use faer::linalg::matmul::matmul;
use nalgebra::DMatrix;
use num_complex::Complex64 as C64;

use crate::error::{Error, Result, StopReason};
use crate::kernel::packing::parallelism;
use crate::kernel::registers::clear_upper_halves;
use crate::kernel::view::{view, view_mut};
use crate::kernel::{memory, small, tall};

/// Square matrices that an eigenvalue routine holds at once, its argument included.
pub(crate) const COPIES: usize = 6;

/// An eigenvalue, and what its two eigenvectors x and y show.
pub(crate) struct Eigenvalue {
    pub(crate) value: C64,
    /// `‖Mx − λx‖/‖x‖`. This and the condition number are NaN where a vector overflowed.
    pub(crate) residual: f64,
    /// `‖x‖ ‖y‖/|y* x|`.
    pub(crate) condition: f64,
}

/// All eigenvalues, with their right and left vectors.
pub(crate) struct Decomposition {
    pub(crate) values: Vec<Eigenvalue>,
    vectors: Vectors,
}

enum Vectors {
    /// Two columns hold the real and imaginary parts of the vector of a pair. Each value has the
    /// number of its first.
    Real([DMatrix<f64>; 2], Vec<usize>),
    Complex([DMatrix<C64>; 2]),
}

impl Decomposition {
    /// The right and the left vector of a value, with length 1.
    pub(crate) fn vectors(&self, j: usize) -> [Vec<C64>; 2] {
        let columns = match &self.vectors {
            Vectors::Complex(sides) => sides.each_ref().map(|side| tall::columns(side)[j].to_vec()),
            Vectors::Real(sides, firsts) => sides.each_ref().map(|side| {
                let x = real_column(side, firsts[j], self.values[j].value.im != 0.0);
                x.into_iter()
                    .map(|entry| if firsts[j] == j { entry } else { entry.conj() })
                    .collect()
            }),
        };
        columns.map(|x: Vec<C64>| {
            let length = small::norm(&x);
            x.into_iter().map(|entry| entry / length).collect()
        })
    }
}

fn real_column(matrix: &DMatrix<f64>, j: usize, is_pair: bool) -> Vec<C64> {
    let is_pair = is_pair && j + 1 < matrix.ncols();
    let entry = |i: usize| C64::new(matrix[(i, j)], if is_pair { matrix[(i, j + 1)] } else { 0.0 });
    (0..matrix.nrows()).map(entry).collect()
}

pub(super) fn scratch(room: faer::dyn_stack::StackReq) -> Result<MemBuffer> {
    MemBuffer::try_new(room).map_err(|_| StopReason::MemoryLimit(room.size_bytes()).into())
}

const NO_CONVERGENCE: Error = Error::NoConvergence { what: "the dense eigenvalue decomposition" };

/// The eigenvalues of a real matrix. Each complex one is followed by its conjugate.
#[inline(never)]
pub(crate) fn real_eigenvalues(matrix: &DMatrix<f64>) -> Result<Decomposition> {
    let (n, par) = (matrix.nrows(), parallelism(matrix.nrows())?);
    let (mut left, mut right) = (memory::zero_matrix(n, n)?, memory::zero_matrix(n, n)?);
    let (mut re, mut im) = (Diag::zeros(n), Diag::zeros(n));
    let mut buffer = scratch(evd::evd_scratch::<f64>(n, Yes, Yes, par, Default::default()))?;
    let (y, x, stack) =
        (Some(view_mut(&mut left)), Some(view_mut(&mut right)), MemStack::new(&mut buffer));
    evd::evd_real(view(matrix), re.as_mut(), im.as_mut(), y, x, par, stack, Default::default())
        .map_err(|_| NO_CONVERGENCE)?;
    drop(buffer);
    let mut image = memory::zero_matrix(n, n)?;
    matmul(view_mut(&mut image), Accum::Replace, view(matrix), view(&right), 1.0, par);
    clear_upper_halves();
    let (mut found, mut firsts) = (Vec::with_capacity(n), Vec::with_capacity(n));
    while found.len() < n {
        let j = found.len();
        let is_pair = im[j] != 0.0 && j + 1 < n;
        let column = |matrix: &DMatrix<f64>| real_column(matrix, j, is_pair);
        let one = judge(C64::new(re[j], im[j]), &column(&right), &column(&left), &column(&image));
        let other = is_pair.then(|| Eigenvalue { value: one.value.conj(), ..one });
        found.extend([Some(one), other].into_iter().flatten());
        firsts.resize(found.len(), j);
    }
    Ok(Decomposition { values: found, vectors: Vectors::Real([right, left], firsts) })
}

/// The eigenvalues of a complex matrix.
#[inline(never)]
pub(crate) fn complex_eigenvalues(matrix: &DMatrix<C64>) -> Result<Decomposition> {
    let (n, par) = (matrix.nrows(), parallelism(matrix.nrows())?);
    let (mut left, mut right) = (memory::zero_matrix(n, n)?, memory::zero_matrix(n, n)?);
    let mut values = Diag::zeros(n);
    let mut buffer = scratch(evd::evd_scratch::<C64>(n, Yes, Yes, par, Default::default()))?;
    let (y, x, stack) =
        (Some(view_mut(&mut left)), Some(view_mut(&mut right)), MemStack::new(&mut buffer));
    evd::evd_cplx(view(matrix), values.as_mut(), y, x, par, stack, Default::default())
        .map_err(|_| NO_CONVERGENCE)?;
    drop(buffer);
    let mut image = memory::zero_matrix(n, n)?;
    matmul(view_mut(&mut image), Accum::Replace, view(matrix), view(&right), C64::ONE, par);
    clear_upper_halves();
    let [x, y, image] = [&right, &left, &image].map(tall::columns);
    let values = (0..n).map(|j| judge(values[j], x[j], y[j], image[j])).collect();
    Ok(Decomposition { values, vectors: Vectors::Complex([right, left]) })
}

fn judge(value: C64, x: &[C64], y: &[C64], image: &[C64]) -> Eigenvalue {
    let (x_length, y_length) = (small::norm(x), small::norm(y));
    let residual: Vec<C64> =
        image.iter().zip(x).map(|(image, x)| (image - value * x) / x_length).collect();
    let cosine: C64 = x.iter().zip(y).map(|(x, y)| (x / x_length) * (y.conj() / y_length)).sum();
    Eigenvalue { value, residual: super::length(&residual), condition: 1.0 / cosine.norm() }
}
