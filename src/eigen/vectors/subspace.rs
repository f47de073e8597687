//! Small subspaces, and the vector in one that has the least residual.

use nalgebra::DMatrix;
use num_complex::Complex64 as C64;

use crate::error::Result;
use crate::kernel::eigen::{add_multiple, inner, normalize};
use crate::kernel::small;

/// One pass of Gram–Schmidt.
pub(crate) fn subtract_along(x: &mut [C64], basis: &[&[C64]]) {
    for earlier in basis {
        let weight = -inner(earlier, x);
        add_multiple(x, weight, earlier);
    }
}

/// The unit vector that two passes leave of x. If the second shrinks it much, x was dependent.
pub(crate) fn project_out(mut x: Vec<C64>, basis: &[&[C64]]) -> Option<Vec<C64>> {
    normalize(&mut x);
    let mut pass = || {
        subtract_along(&mut x, basis);
        normalize(&mut x)
    };
    ([pass(), pass()][1] > 0.5).then_some(x)
}

/// A basis of what the `columns` add to the `earlier` vectors.
pub(crate) fn orthonormal(columns: Vec<Vec<C64>>, earlier: &[&[C64]]) -> Vec<Vec<C64>> {
    let mut basis: Vec<Vec<C64>> = Vec::new();
    for column in columns {
        let known: Vec<&[C64]> =
            earlier.iter().copied().chain(basis.iter().map(|x| &x[..])).collect();
        basis.extend(project_out(column, &known));
    }
    basis
}

/// The unit vector in the span of an orthonormal `basis` whose `image` is shortest.
pub(crate) fn least_residual(
    basis: &[Vec<C64>],
    image: &dyn Fn(&[C64]) -> Vec<C64>,
) -> Result<Option<Vec<C64>>> {
    let (m, Some(first)) = (basis.len(), basis.first()) else { return Ok(None) };
    let images: Vec<Vec<C64>> = basis.iter().map(|x| image(x)).collect();
    let range = orthonormal(images.clone(), &[]);
    let projected =
        DMatrix::from_fn(m, m, |i, j| range.get(i).map_or(C64::ZERO, |q| inner(q, &images[j])));
    let (right, mut best) = (small::singular(projected, true)?.right, vec![C64::ZERO; first.len()]);
    basis.iter().enumerate().for_each(|(i, x)| add_multiple(&mut best, right[(i, m - 1)], x));
    // Beside a huge entry the decomposition's own errors can spoil a first vector that was right.
    let is_better = small::norm(&image(&best)) < small::norm(&images[0]);
    Ok(Some(if is_better { best } else { first.clone() }))
}
