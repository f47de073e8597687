//! Solves with P(z) at many points, which is all that vectors, refinement and errors need of a form.

use nalgebra::DMatrix;
use num_complex::Complex64 as C64;

use super::polynomial::Polynomial;
use crate::eigen::forms::pseudospectrum::{right_side, right_sides};
use crate::error::Result;
use crate::kernel::eigen::normalize_columns;
use crate::kernel::lu::Lu;
use crate::kernel::{small, tall};
use crate::operator::Direction;
use crate::scalar::Scalar;

/// The inverse of a polynomial near P.
pub(super) trait Inverse: Sync {
    /// `x ← P(z)⁻¹x` or `P(z)⁻*x`, for each point and its column. A solution may be cut short of overflow.
    fn solve(&self, direction: Direction, points: &[C64], x: &mut DMatrix<C64>);

    /// For each point, the x and y that `P(z)` and its adjoint shrink the most.
    fn null_vectors(&self, points: &[C64], order: usize) -> [DMatrix<C64>; 2] {
        inverse_iteration(order, points.len(), |direction, x| self.solve(direction, points, x))
    }
}

/// Turning between the two sides gives singular vectors, whose residuals are least even at a sensitive value.
pub(super) fn inverse_iteration(
    order: usize,
    count: usize,
    solve: impl Fn(Direction, &mut DMatrix<C64>),
) -> [DMatrix<C64>; 2] {
    let step = |direction, mut x| {
        solve(direction, &mut x);
        normalize_columns(&mut x);
        x
    };
    // From a real start, the vector of a real P(z) is real but for its phase, also at a repeated value.
    let starts = right_sides(order, count).map(|entry| entry.re.into());
    let left = step(Direction::Adjoint, step(Direction::Forward, starts));
    [step(Direction::Forward, left.clone()), left]
}

/// An estimate from above of the least singular value, for entries near 1. It is 0 where a pivot is.
pub(super) fn least_singular_value(matrix: DMatrix<C64>) -> Result<f64> {
    fn estimate<W: Scalar<Wide = W>>(matrix: DMatrix<W>) -> Result<f64> {
        let mut x: DMatrix<W> = small::recast(right_sides(matrix.nrows(), 1));
        let lu = Lu::new(matrix)?;
        lu.solve(&mut x);
        let length = small::norm(&x);
        lu.solve_adjoint(&mut x);
        Ok((length / small::norm(&x)).max(0.0))
    }
    match matrix.iter().all(|entry| entry.im == 0.0) {
        true => estimate::<f64>(small::recast(matrix)),
        false => estimate(matrix),
    }
}

/// By the LU factors of P(z) at each point.
impl Inverse for Polynomial {
    fn solve(&self, direction: Direction, points: &[C64], x: &mut DMatrix<C64>) {
        let noise = right_side(self.order());
        // At an exact eigenvalue a pivot can vanish. Moving z keeps small entries intact, but may not be enough.
        let solution = |z: C64, b: &[C64], [aside, blur]: [f64; 2]| {
            let (mut matrix, unit) = self.at(z + noise[0] * aside * z.l1_norm().max(f64::EPSILON));
            noise.iter().enumerate().for_each(|(i, noise)| matrix[(i, i)] += noise * blur);
            let (lu, mut x) = (Lu::new(matrix).ok()?, DMatrix::from_column_slice(b.len(), 1, b));
            if direction == Direction::Forward {
                lu.solve(&mut x)
            } else {
                lu.solve_adjoint(&mut x)
            }
            Some(x.unscale(unit)).filter(|x| x.iter().all(|entry| entry.is_finite()))
        };
        for (&z, x) in points.iter().zip(tall::columns_mut(x)) {
            let changes = [[0.0, 0.0], [f64::EPSILON, 0.0], [0.0, f64::EPSILON]];
            // Whoever asked will measure the result.
            if let Some(found) = changes.into_iter().find_map(|change| solution(z, x, change)) {
                x.copy_from_slice(found.as_slice());
            }
        }
    }
}
