//! Single lines of a structure's defect, through products.
//!
//! The defect is `(A ∓ A*)/2`. For the unitary structure it is `(A*A − I)/2` for the columns of A,
//! and `(AA* − I)/2` for its rows.

use crate::error::Result;
use crate::kernel::{small, tall};
use crate::operator::Direction;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::structure::Structure;

/// Vectors that are multiplied together.
pub(super) const WIDTH: usize = 4;

/// `y = D x` for the defect D. `first` is the product that comes first in a unitary one.
pub(super) fn multiply<T: Scalar>(
    run: &mut Run<'_, T>,
    (structure, first): (Structure, Direction),
    x: &[&[T]],
    y: &mut [&mut [T]],
    work: &mut [&mut [T]],
) -> Result<()> {
    run.observe(structure, run.stage.get().1, 0)?;
    run.multiply(first, x, work)?;
    if structure == Structure::Unitary {
        run.multiply(first.reversed(), &tall::shared(work), y)?;
        tall::zip(y, x, |y, x| (y - x).times(0.5));
    } else {
        run.multiply(first.reversed(), x, y)?;
        let sign = 0.5 * structure.adjoint_sign();
        tall::zip(y, &tall::shared(work), |y, forward| forward.times(0.5) + y.times(sign));
    }
    Ok(())
}

/// What a line of the defect holds.
#[derive(Clone, Copy)]
pub(super) struct Line {
    pub(super) norm: f64,
    /// Its entry on the diagonal, which is real or imaginary.
    pub(super) diagonal: f64,
}

/// The lines of the defect at these `indices`.
pub(super) fn measure<T: Scalar>(
    run: &mut Run<'_, T>,
    defect: (Structure, Direction),
    indices: &[usize],
) -> Result<Vec<Line>> {
    let (mut blocks, _claim) = run.blocks::<3>(WIDTH)?;
    let mut lines = Vec::new();
    for indices in indices.chunks(WIDTH) {
        let [mut x, mut y, mut work] = blocks.each_mut().map(tall::columns_mut);
        let [x, y, work] = [&mut x, &mut y, &mut work].map(|block| &mut block[..indices.len()]);
        x.iter_mut().zip(indices).for_each(|(x, &i)| x[i] = T::one());
        multiply(run, defect, &tall::shared(x), y, work)?;
        for ((x, y), &i) in x.iter_mut().zip(&*y).zip(indices) {
            let (re, im) = y[i].parts();
            lines.push(Line { norm: small::norm(&**y), diagonal: re + im });
            x[i] = T::zero();
        }
    }
    Ok(lines)
}
