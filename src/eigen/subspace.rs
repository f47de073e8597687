//! Small subspaces that hold the eigenvectors of a given eigenvalue z.

use nalgebra::DMatrix;
use num_complex::Complex64 as C64;

use super::factors::Factors;
use super::matrix::Matrix;
use super::normal::{Entry, Ordering, StructuredPart};
use crate::error::{Error, Result};
use crate::kernel::eigen::elimination::BandLu;
use crate::kernel::eigen::{add_multiple, inner};
use crate::kernel::lu::Lu;
use crate::kernel::memory::Claim;
use crate::kernel::memory::bytes;
use crate::kernel::{small, tall};
use crate::run::Run;

/// A band with more diagonals on a side than this part of its order is slower than a dense matrix.
const NARROW: usize = 16;

/// Solves with A or with its structured part, at any shift.
pub(super) struct Resolvent<'a> {
    a: &'a Matrix,
    band: Option<Band>,
    _claim: Claim,
}

struct Band {
    entries: Vec<Entry>,
    ordering: Ordering,
    g: DMatrix<C64>,
}

impl<'a> Resolvent<'a> {
    pub(super) fn new(a: &'a Matrix, factors: Option<Factors>, run: &Run<'_, C64>) -> Result<Self> {
        let n = a.order();
        let band = factors.and_then(|factors| {
            let entries = StructuredPart::sparse(a, &factors)?.entries();
            let (ordering, g) = (
                Ordering::new(n, &entries),
                factors.columns.columns(0, factors.rank()).into_owned(),
            );
            (ordering.width <= n / NARROW).then_some(Band { entries, ordering, g })
        });
        let columns = band.as_ref().map_or(n, |band| 8 * band.ordering.width + 4);
        Ok(Self { a, band, _claim: run.budget.reserve(bytes::<C64>(n, columns))? })
    }

    /// The columns that G adds to a subspace.
    pub(super) fn rank(&self) -> usize {
        self.band.as_ref().map_or(0, |band| band.g.ncols())
    }

    /// Columns whose span holds the eigenvectors, from as many `random` ones as those number at most.
    pub(super) fn subspace(&self, z: C64, random: DMatrix<C64>) -> Result<DMatrix<C64>> {
        match &self.band {
            Some(band) => Ok(band.subspace(z, &random)),
            None => dense_subspace(self.a, z, random),
        }
    }
}

impl Band {
    fn subspace(&self, z: C64, random: &DMatrix<C64>) -> DMatrix<C64> {
        let (n, Ordering { order, places, width }) = (self.g.nrows(), &self.ordering);
        let largest =
            self.entries.iter().map(|entry| entry.2.l1_norm()).fold(z.l1_norm(), f64::max);
        let unit = small::power_of_two::<f64>(largest);
        let entries =
            self.entries.iter().map(|&(i, j, entry)| (places[i], places[j], entry / unit));
        let lu = BandLu::new(n, *width, &mut entries.chain((0..n).map(|i| (i, i, -z / unit))));
        let solve = |right_side: &[C64]| {
            let mut x: Vec<C64> = order.iter().map(|&i| right_side[i]).collect();
            lu.solve(&mut x);
            places.iter().map(|&place| x[place]).collect::<Vec<_>>()
        };
        // Near an eigenvalue of S its vector swamps every solution. So each right side is combined with
        // the earlier ones as its solution must be to be orthogonal to theirs, and is solved again.
        let (mut sides, mut basis) = (Vec::<Vec<C64>>::new(), Vec::<Vec<C64>>::new());
        for column in tall::columns(&self.g) {
            let mut side = divided(column, small::norm(column));
            for is_last in [false, false, true] {
                let mut x = solve(&side);
                for (earlier_side, earlier) in sides.iter().zip(&basis) {
                    let weight = -inner(earlier, &x);
                    add_multiple(&mut x, weight, earlier);
                    add_multiple(&mut side, weight, earlier_side);
                }
                if is_last {
                    sides.push(divided(&side, small::norm(&x)));
                    basis.push(divided(&x, small::norm(&x)));
                }
            }
        }
        basis.extend(tall::columns(random).into_iter().map(|column| solve(&solve(column))));
        basis.truncate(n);
        DMatrix::from_vec(n, basis.len(), basis.concat())
    }
}

fn divided(x: &[C64], length: f64) -> Vec<C64> {
    x.iter().map(|entry| entry / length.max(f64::MIN_POSITIVE)).collect()
}

/// One solve suits a sensitive eigenvalue and two an inexact one, so the span has both.
fn dense_subspace(a: &Matrix, z: C64, random: DMatrix<C64>) -> Result<DMatrix<C64>> {
    /// Relative moves of the shift, for when a pivot is exactly zero or the solution overflows.
    const NUDGES: [f64; 6] = [0.0, f64::EPSILON, 1e-12, 1e-8, 1e-4, 0.5];
    let n = a.order();
    let unit = small::power_of_two::<f64>(tall::largest(&[a.entries.data()]).max(z.l1_norm()));
    for nudge in NUDGES {
        let mut shifted = a.to_dense(|_, _, entry| entry / unit)?;
        (0..n).for_each(|i| shifted[(i, i)] -= z / unit + 2.0 * nudge);
        let lu = Lu::new(shifted)?;
        let (mut x, mut columns) = (random.clone(), Vec::new());
        for _ in 0..2 {
            lu.solve(&mut x);
            orthonormalize(&mut x);
            columns.extend_from_slice(x.as_slice());
        }
        if x.ncols() > 0 && columns.iter().all(|entry| entry.is_finite()) {
            return Ok(DMatrix::from_vec(n, columns.len() / n, columns));
        }
    }
    Err(Error::NoConvergence { what: "inverse iteration" })
}

/// Gram–Schmidt, twice. A column that the second pass shrinks much was dependent, and is dropped.
pub(super) fn orthonormalize(matrix: &mut DMatrix<C64>) {
    let mut basis: Vec<Vec<C64>> = Vec::new();
    for column in tall::columns(matrix) {
        let mut x = divided(column, small::norm(column));
        let mut pass = || {
            basis.iter().for_each(|earlier| {
                let weight = -inner(earlier, &x);
                add_multiple(&mut x, weight, earlier);
            });
            let length = small::norm(&x);
            x = divided(&x, length);
            length
        };
        if [pass(), pass()][1] > 0.5 {
            basis.push(x);
        }
    }
    *matrix = DMatrix::from_vec(matrix.nrows(), basis.len(), basis.concat());
}

/// The orthonormal vectors of least residual in the span of an orthonormal `basis`, the best first.
pub(super) fn least_residuals(
    a: &Matrix,
    z: C64,
    basis: &DMatrix<C64>,
    count: usize,
) -> Result<DMatrix<C64>> {
    let (n, m) = basis.shape();
    let images: Vec<Vec<C64>> =
        tall::columns(basis).into_iter().map(|x| a.residual(z, x)).collect();
    let mut range = DMatrix::from_vec(n, m, images.concat());
    orthonormalize(&mut range);
    let range = tall::columns(&range);
    let projected =
        DMatrix::from_fn(m, m, |i, j| range.get(i).map_or(C64::ZERO, |q| inner(q, &images[j])));
    if m == 0 {
        return Err(Error::NoConvergence { what: "inverse iteration" });
    }
    let right = small::singular(projected, true)?.right;
    Ok(small::plain_product(
        basis,
        &DMatrix::from_fn(m, count.min(m), |i, j| right[(i, m - 1 - j)]),
    ))
}
