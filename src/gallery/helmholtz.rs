//! The Helmholtz operator with an absorbing edge.

use sprs::CsMat;

use super::storage::Rows;
use crate::error::{Error, Result};
use crate::scalar::Scalar;

/// The wave number times the mesh width, and its square: nine points to a wavelength.
const KH: f64 = 0.7;
const KH_SQUARED: f64 = 0.49;

/// The five-point Helmholtz operator on a `side` × `side` grid whose left edge absorbs.
///
/// It is `L − 0.49 I − 0.7i E`, where L is the Laplacian with 4 on its diagonal and E selects the
/// first point of each grid row. So it is Hermitian plus rank `side`, and all its deviations are
/// −0.7. The scalar type must be complex.
///
/// ```
/// use plusrank::num_complex::Complex64;
///
/// let a = plusrank::gallery::helmholtz::<Complex64>(30)?;
/// assert_eq!((a.rows(), a[[30, 30]].im), (900, -0.7));
/// # Ok::<(), plusrank::Error>(())
/// ```
pub fn helmholtz<T: Scalar>(side: usize) -> Result<CsMat<T>> {
    if !T::IS_COMPLEX {
        return Err(Error::invalid("scalar type", "the Helmholtz matrix is complex"));
    }
    let order = side as f64 * side as f64;
    let mut rows = Rows::new(order, 5.0 * order, 0.0)?;
    for y in 0..side {
        for x in 0..side {
            let i = y * side + x;
            if y > 0 {
                rows.push(i - side, -T::one());
            }
            if x > 0 {
                rows.push(i - 1, -T::one());
            }
            rows.push(i, T::from_parts(4.0 - KH_SQUARED, if x == 0 { -KH } else { 0.0 }));
            if x + 1 < side {
                rows.push(i + 1, -T::one());
            }
            if y + 1 < side {
                rows.push(i + side, -T::one());
            }
            rows.end_row();
        }
    }
    Ok(rows.finish())
}
