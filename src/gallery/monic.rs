//! Divides a polynomial by its leading coefficient: c_d φ_d + Σ cᵢ φᵢ becomes φ_d − Σ pᵢ φᵢ.

use nalgebra::DMatrix;

use super::storage::{bytes_of, check_memory, zeros};
use crate::error::{Error, Result};
use crate::kernel::{dense_solve, memory};
use crate::scalar::Scalar;

fn invalid(reason: impl Into<String>) -> Error {
    Error::invalid("coefficients", reason)
}

/// The leading coefficient and the others, all of them finite.
fn split_leading<C>(coefficients: &[C], is_finite: impl Fn(&C) -> bool) -> Result<(&C, &[C])> {
    if let Some(degree) = coefficients.iter().position(|c| !is_finite(c)) {
        return Err(invalid(format!("the one of degree {degree} is not finite")));
    }
    coefficients.split_last().ok_or_else(|| invalid("there are none; degree d takes d + 1"))
}

fn check_quotients<T: Scalar>(quotients: &[T]) -> Result<()> {
    if quotients.iter().all(|p| p.is_finite()) {
        return Ok(());
    }
    Err(invalid("dividing by the leading one, which comes last, overflows"))
}

/// pᵢ = −cᵢ / c_d for i < d.
pub(super) fn scalar<T: Scalar>(coefficients: &[T]) -> Result<Vec<T>> {
    let (&leading, lower) = split_leading(coefficients, |c| c.is_finite())?;
    if leading.is_zero() {
        return Err(invalid("the leading one, which comes last, is zero"));
    }
    check_memory(bytes_of::<T>(lower.len() as f64))?;
    let mut p = memory::zeroed(lower.len())?;
    // Complex division squares the divisor, so that is brought near 1 first.
    let size = dense_solve::largest_part(leading);
    let divisor = dense_solve::divided(leading, size);
    for (p, &c) in p.iter_mut().zip(lower) {
        *p = cast(-dense_solve::divided(c, size) / divisor);
    }
    check_quotients(&p)?;
    Ok(p)
}

fn cast<T: Scalar, U: Scalar>(value: T) -> U {
    value.cast()
}

/// The m × md block row −C_d⁻¹ [C_{d−1} … C₁ C₀].
pub(super) fn block_row<T: Scalar>(coefficients: &[DMatrix<T>]) -> Result<DMatrix<T>> {
    let (leading, lower) = split_leading(coefficients, |c| c.iter().all(|x| x.is_finite()))?;
    let m = leading.nrows();
    for c in coefficients {
        Error::expect_square(c.shape())?;
        Error::expect_size("the order of a coefficient", m, c.nrows())?;
    }
    // The row, its copy in double precision, and the factors of the leading coefficient.
    check_memory(bytes_of::<T::Wide>(2.0 * leading.len() as f64 * coefficients.len() as f64))?;
    let mut row = zeros(m, m * lower.len())?;
    for (place, &c) in row.iter_mut().zip(lower.iter().rev().flatten()) {
        *place = -c;
    }
    if !dense_solve::solve(leading, &mut row)? {
        return Err(invalid("the leading one, which comes last, is singular to working precision"));
    }
    check_quotients(row.as_slice())?;
    Ok(row)
}
