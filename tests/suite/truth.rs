//! Matrices whose structure is known by construction, and measurements by faer in double precision.

use faer::{Mat, MatRef, Side};
use plusrank::nalgebra::DMatrix;
use plusrank::num_complex::Complex64;
use plusrank::sprs::{CsMat, TriMat};
use plusrank::{Factor, LinearOperator, Method, Options, ProductError, Scalar, Split, Structure};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

pub type Wide = DMatrix<Complex64>;

pub const H: Structure = Structure::Hermitian;
pub const K: Structure = Structure::SkewHermitian;
pub const U: Structure = Structure::Unitary;

pub fn krylov() -> Options {
    Options::default().method(Method::Krylov)
}

/// The first value in double precision and the second in single.
pub fn by_precision<T: Scalar, V>(double: V, single: V) -> V {
    if T::IS_DOUBLE { double } else { single }
}

pub fn widen<T: Scalar>(a: &DMatrix<T>) -> Wide {
    a.map(|x| x.cast())
}

pub fn narrow<T: Scalar>(a: &Wide) -> DMatrix<T> {
    a.map(|x| T::from_parts(x.re, x.im))
}

pub fn real(x: f64) -> Complex64 {
    x.into()
}

fn view(a: &Wide) -> MatRef<'_, Complex64> {
    MatRef::from_column_major_slice(a.as_slice(), a.nrows(), a.ncols())
}

fn owned(a: Mat<Complex64>) -> Wide {
    DMatrix::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)])
}

/// `A B*`.
pub fn outer(a: &Wide, b: &Wide) -> Wide {
    owned(view(a) * view(b).adjoint())
}

/// Orthonormal columns that span those of A, and as many.
pub fn range(a: &Wide) -> Wide {
    let mut a = a.clone();
    for mut column in a.column_iter_mut() {
        let largest = column.camax().max(f64::MIN_POSITIVE);
        column.apply(|x| *x = x.unscale(largest));
    }
    owned(view(&a).qr().compute_thin_Q())
}

/// A scaled to entries near 1, which faer needs, and the factor.
fn normalized(a: &Wide) -> (Wide, f64) {
    let largest = a.iter().fold(0.0f64, |most, x| most.max(x.norm()));
    let unit = if largest > 0.0 { largest.log2().round().exp2() } else { 1.0 };
    (a.map(|x| x.unscale(unit)), unit)
}

pub fn singular_values(a: &Wide) -> Vec<f64> {
    let (a, unit) = normalized(a);
    view(&a).singular_values().unwrap().iter().map(|sigma| sigma * unit).collect()
}

pub fn norm(a: &Wide) -> f64 {
    singular_values(a).first().copied().unwrap_or(0.0)
}

pub fn scale(a: &Wide, structure: Structure) -> f64 {
    if structure == U { norm(a).max(1.0) } else { norm(a) }
}

/// In descending order.
pub fn deviations(a: &Wide, structure: Structure) -> Vec<f64> {
    if structure == U {
        return singular_values(a).iter().map(|sigma| sigma - 1.0).collect();
    }
    let part = if structure == H {
        (a - a.adjoint()) * Complex64::new(0.0, -0.5)
    } else {
        (a + a.adjoint()) * real(0.5)
    };
    let (part, unit) = normalized(&part);
    view(&part)
        .self_adjoint_eigenvalues(Side::Lower)
        .unwrap()
        .iter()
        .rev()
        .map(|value| value * unit)
        .collect()
}

pub fn counts(deviations: &[f64], threshold: f64) -> (usize, usize) {
    let count = |sign: f64| deviations.iter().filter(|&&value| sign * value > threshold).count();
    (count(1.0), count(-1.0))
}

/// The 2-norm distance from `A − GB*` to the structure.
pub fn defect<T: Scalar>(a: &Wide, g: &Factor<T>, b: &Factor<T>, structure: Structure) -> f64 {
    let update = outer(&widen(&g.to_dense().unwrap()), &widen(&b.to_dense().unwrap()));
    deviations(&(a - update), structure).iter().fold(0.0, |most, value| most.max(value.abs()))
}

/// Checks all that a split promises, and returns its defect in units of ε times the scale.
#[track_caller]
pub fn judge<T: Scalar>(a: &DMatrix<T>, found: &Split<T>, expected: (usize, usize)) -> f64 {
    let (a, report, structure) = (widen(a), found.report(), found.structure());
    assert_eq!((found.k_plus(), found.k_minus()), expected, "{structure} by {}", report.method);
    assert_eq!(found.g().shape(), (a.nrows(), expected.0.max(expected.1)));
    assert_eq!(found.b().shape(), found.g().shape());
    let (scale, defect) = (scale(&a, structure), defect(&a, found.g(), found.b(), structure));
    assert!(
        report.scale >= scale / 2.0 && report.scale <= scale * 1.001,
        "scale {} for {scale}",
        report.scale
    );
    assert!(
        defect <= report.error_bound,
        "defect {defect:e} over the bound {:e}",
        report.error_bound
    );
    assert!(
        defect <= 2.0 * report.tolerance && report.error_bound <= 10.0 * report.tolerance,
        "{report:?}"
    );
    if scale > 0.0 { defect / (T::EPSILON * scale) } else { 0.0 }
}

/// Draws matrices in the field of a scalar type.
pub struct Draw {
    generator: Xoshiro256PlusPlus,
    complex: bool,
}

impl Draw {
    pub fn new<T: Scalar>(seed: u64) -> Self {
        Self { generator: Xoshiro256PlusPlus::seed_from_u64(seed), complex: T::IS_COMPLEX }
    }

    pub fn below(&mut self, end: usize) -> usize {
        self.generator.random_range(0..end)
    }

    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        self.generator.random_range(low..high)
    }

    pub fn gaussian(&mut self, rows: usize, columns: usize) -> Wide {
        DMatrix::from_fn(rows, columns, |_, _| {
            let [re, im]: [f64; 2] = [(); 2].map(|()| self.generator.sample(StandardNormal));
            Complex64::new(re, if self.complex { im } else { 0.0 })
        })
    }

    pub fn orthonormal(&mut self, rows: usize, columns: usize) -> Wide {
        owned(view(&self.gaussian(rows, columns)).qr().compute_thin_Q())
    }

    /// A matrix with these deviations and zeros. A real one, as Hermitian, has each with both signs.
    pub fn with_deviations(&mut self, n: usize, structure: Structure, values: &[f64]) -> Wide {
        let weighted = |x: &Wide, weight: &dyn Fn(usize) -> f64| {
            DMatrix::from_fn(n, x.ncols(), |i, j| x[(i, j)] * weight(j))
        };
        if structure == U {
            let sigma = |j| 1.0 + values.get(j).unwrap_or(&0.0);
            return outer(&weighted(&self.orthonormal(n, n), &sigma), &self.orthonormal(n, n));
        }
        let x = self.gaussian(n, n) / real(4.0 * (n as f64).sqrt());
        let pairs = structure == H && !self.complex;
        let w = self.orthonormal(n, values.len() * if pairs { 2 } else { 1 });
        let (first, last): (Wide, Wide) =
            (w.columns(0, values.len()).into(), w.columns_range(w.ncols() - values.len()..).into());
        let part = outer(&weighted(&first, &|j| values[j]), &last);
        match structure {
            K => &x - x.adjoint() + part,
            _ => &x + x.adjoint() + part * if pairs { real(2.0) } else { Complex64::i() },
        }
    }

    /// The counts of [`with_deviations`](Self::with_deviations).
    pub fn counts(&self, structure: Structure, values: &[f64]) -> (usize, usize) {
        if structure == H && !self.complex {
            (values.len(), values.len())
        } else {
            counts(values, 0.0)
        }
    }
}

fn narrow_one<T: Scalar>(z: Complex64) -> T {
    T::from_parts(z.re, z.im)
}

pub fn sparse<T: Scalar>(
    n: usize,
    entries: impl IntoIterator<Item = (usize, usize, impl Into<Complex64>)>,
) -> CsMat<T> {
    let mut matrix = TriMat::new((n, n));
    entries
        .into_iter()
        .for_each(|(i, j, value)| matrix.add_triplet(i, j, narrow_one(value.into())));
    matrix.to_csr()
}

pub fn laplacian(n: usize) -> impl Iterator<Item = (usize, usize, f64)> {
    (0..n).map(|i| (i, i, 2.0)).chain((1..n).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0)]))
}

pub fn cyclic_shift(n: usize) -> impl Iterator<Item = (usize, usize, f64)> {
    (0..n).map(move |i| ((i + 1) % n, i, 1.0))
}

pub fn densify<T: Scalar>(a: &CsMat<T>) -> DMatrix<T> {
    DMatrix::from_fn(a.rows(), a.cols(), |i, j| a.get(i, j).copied().unwrap_or_default())
}

/// The products of an operator, without its entries.
pub fn hidden<A: LinearOperator>(a: &A) -> Hidden<'_, A::Scalar> {
    Hidden(a)
}

#[derive(Clone, Copy)]
pub struct Hidden<'a, T>(&'a dyn LinearOperator<Scalar = T>);

impl<T> std::fmt::Debug for Hidden<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Hidden")
    }
}

impl<T: Scalar> LinearOperator for Hidden<'_, T> {
    type Scalar = T;
    fn dim(&self) -> usize {
        self.0.dim()
    }
    fn matvec(&self, x: &[T], y: &mut [T]) -> Result<(), ProductError> {
        self.0.matvec(x, y)
    }
    fn adjoint_matvec(&self, x: &[T], y: &mut [T]) -> Result<(), ProductError> {
        self.0.adjoint_matvec(x, y)
    }
}
