//! Counts the infinite eigenvalues, which are the zeros at w = 0 of `R(w) = wᵈ P(1/w)`.
//!
//! A rotation gathers the null space of R(0) in some columns, and those are divided by w, until R(0) is
//! regular. This is the method of Van Dooren, Dewilde and Vandewalle.

use nalgebra::DMatrix;
use num_complex::Complex64 as C64;

use super::inverse::least_singular_value;
use super::polynomial::Polynomial;
use crate::error::{Error, Result};
use crate::kernel::memory::{self, bytes};
use crate::kernel::{small, tall};
use crate::roots::polygon::Polygon;
use crate::run::Run;

/// An estimate of a singular value is within this factor, and computed null vectors are allowed to
/// magnify the rounding errors by as much.
const MARGIN: f64 = 1024.0;

/// Fails if the polynomial is singular everywhere.
pub(super) fn count(p: &Polynomial, run: &Run<'_, C64>) -> Result<usize> {
    let (m, leading) = (p.order(), p.leading());
    let epsilon = p.epsilons.iter().copied().fold(0.0, f64::max);
    let tolerance = (16.0 + 2.0 * (m as f64).sqrt()) * epsilon;
    if least_singular_value(leading.times(leading.norms[0].recip().into())?)? > MARGIN * tolerance {
        return Ok(0);
    }
    let _claim = run.budget.reserve(bytes::<C64>(m, m).saturating_mul(5 * p.degree() + 12))?;
    if !is_regular(p, tolerance)? {
        return Err(Error::SingularEverywhere);
    }
    Reversal::new(p, epsilon)?.zeros(tolerance, run)?.ok_or(Error::SingularEverywhere)
}

/// Tries 0, and a point on each circle where eigenvalues are expected.
fn is_regular(p: &Polynomial, tolerance: f64) -> Result<bool> {
    let mut heights = vec![f64::NEG_INFINITY; p.degree() + 1];
    p.terms.iter().for_each(|term| heights[term.power] = term.norms[0].ln());
    let polygon = Polygon::new(heights.into_iter());
    for z in polygon.circles().flat_map(|circle| circle.starts(3)).chain([C64::ZERO]) {
        if least_singular_value(p.at(z).0)? > tolerance {
            return Ok(true);
        }
    }
    Ok(false)
}

struct Reversal {
    /// The coefficients of R, one under another.
    stack: DMatrix<C64>,
    /// For each entry, its rounding error over the ε of the roughest coefficient.
    sizes: DMatrix<f64>,
}

impl Reversal {
    /// A zero is exact. Any other entry is noise only if it is so beside its coefficient's norm both in the
    /// given units and in the balanced ones: the first would mistake a small unit, and the second a penalty.
    fn new(p: &Polynomial, epsilon: f64) -> Result<Self> {
        let (m, degree, [rows, columns]) = (p.order(), p.degree(), &p.scaling.sides);
        let height = (degree + 1) * m;
        let (mut stack, mut sizes) =
            (memory::zero_matrix(height, m)?, memory::zero_matrix(height, m)?);
        for term in &p.terms {
            let norms = term.norms.map(|norm| norm * p.epsilons[term.power] / epsilon);
            for (&entry, (i, j)) in &term.entries {
                let place = ((degree - term.power) * m + i, j);
                (stack[place], sizes[place]) =
                    (entry, norms[0].min(norms[1] * rows[i] * columns[j]));
            }
        }
        Ok(Self { stack, sizes })
    }

    fn divide(&mut self, j: usize) {
        fn shift<T: Copy + Default>(column: &mut [T], places: usize) {
            column[..places].fill(T::default());
            column.rotate_left(places);
        }
        let m = self.stack.ncols();
        shift(self.stack.column_mut(j).as_mut_slice(), m);
        shift(self.sizes.column_mut(j).as_mut_slice(), m);
    }

    /// `None` if they pass the degree of the determinant.
    fn zeros(mut self, tolerance: f64, run: &Run<'_, C64>) -> Result<Option<usize>> {
        let (m, mut count, mut magnified) = (self.stack.ncols(), 0, 1.0);
        let most = self.stack.nrows() - m;
        let at_least = |size: f64| size.max(f64::MIN_POSITIVE);
        while count <= most {
            run.observe_values(0)?;
            for j in 0..m {
                while count <= most
                    && self.stack.view((0, j), (m, 1)).iter().all(|&x| x == C64::ZERO)
                {
                    self.divide(j);
                    count += 1;
                }
                let size = at_least(self.sizes.view((0, j), (m, 1)).max());
                self.stack.column_mut(j).unscale_mut(size);
                self.sizes.column_mut(j).unscale_mut(size);
            }
            let rows: Vec<f64> = self.sizes.row_iter().map(|row| row.max()).collect();
            let first = DMatrix::from_fn(m, m, |i, j| self.stack[(i, j)] / at_least(rows[i]));
            let found = small::singular(first, true)?;
            let rank = found.values.partition_point(|&value| value > magnified * tolerance);
            if rank == m {
                return Ok(Some(count).filter(|&count| count <= most));
            }
            self.stack = small::product(&self.stack, &found.right);
            tall::columns_mut(&mut self.sizes)
                .into_iter()
                .for_each(|column| column.copy_from_slice(&rows));
            (rank..m).for_each(|j| self.divide(j));
            count += m - rank;
            let least = found.values[..rank].last().map_or(1.0, |value| value.min(1.0));
            magnified = (magnified / least).min(MARGIN);
        }
        Ok(None)
    }
}
