//! The dense arithmetic on one front of a sparse Hermitian elimination. `W` is a double type.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, MatMut, MatRef, Par, c64};

use crate::scalar::Scalar;

/// The largest order that [`jacobi`] takes.
pub(crate) const TINY: usize = 6;

/// Diagonalizes the Hermitian `block[..order][..order]`, given by columns, with plane rotations.
///
/// `rotate(p, q, rule)` must apply `rule` to each row of the columns `p < q` that go with it.
#[inline]
pub(crate) fn jacobi<W: Scalar>(
    block: &mut [[W; TINY]; TINY],
    order: usize,
    mut rotate: impl FnMut(usize, usize, Rotation<W>),
) {
    // Convergence is quadratic: no block needs half of these sweeps.
    for _ in 0..30 {
        let mut rotated = false;
        for q in 1..order {
            for p in 0..q {
                let (a, d, square) =
                    (block[p][p].parts().0, block[q][q].parts().0, block[p][q].squared());
                if square <= 1e-40 + 1e-32 * (a * d).abs() {
                    continue;
                }
                let (b, half_gap) = (square.sqrt(), (d - a) / 2.0);
                let tangent =
                    b / (half_gap + (half_gap * half_gap + square).sqrt().copysign(half_gap));
                let cosine = (1.0 + tangent * tangent).sqrt().recip();
                let phase = if W::IS_COMPLEX {
                    block[p][q].times(b.recip())
                } else {
                    W::of(block[p][q].parts().0.signum())
                };
                let rotation = Rotation { cosine, sine: tangent * cosine, phase };
                for r in (0..order).filter(|&r| r != p && r != q) {
                    let (x, y) = rotation.apply(block[p][r], block[q][r]);
                    (block[p][r], block[q][r]) = (x, y);
                    (block[r][p], block[r][q]) = (x.conjugate(), y.conjugate());
                }
                (block[p][p], block[q][q]) = (W::of(a - tangent * b), W::of(d + tangent * b));
                (block[p][q], block[q][p]) = (W::zero(), W::zero());
                rotate(p, q, rotation);
                rotated = true;
            }
        }
        if !rotated || order == 2 {
            return;
        }
    }
}

/// A unitary mixing of two columns.
#[derive(Clone, Copy)]
pub(crate) struct Rotation<W> {
    cosine: f64,
    sine: f64,
    phase: W,
}

impl<W: Scalar> Rotation<W> {
    #[inline(always)]
    pub(crate) fn apply(self, x: W, y: W) -> (W, W) {
        let y = y * self.phase;
        (x.times(self.cosine) - y.times(self.sine), x.times(self.sine) + y.times(self.cosine))
    }
}

/// `X −= C diag(pivots)⁻¹ C*` on the lower triangle of X, from row and column `first`.
///
/// X and C have `order` rows and are stored by columns.
#[inline]
pub(crate) fn subtract_pivots<W: Scalar>(
    x: &mut [W],
    order: usize,
    first: usize,
    c: &[W],
    pivots: &[f64],
) {
    let rows = order - first;
    if rows * rows * pivots.len() >= 4096
        && pivots.len() > 1
        && let Ok(par) = super::packing::parallelism(rows)
    {
        let par = if rows >= 512 { par } else { Par::Seq };
        use bytemuck::{cast_slice, cast_slice_mut};
        return if W::IS_COMPLEX {
            complex(cast_slice_mut(x), order, first, cast_slice(c), pivots, par)
        } else {
            real(cast_slice_mut(x), order, first, cast_slice(c), pivots, par)
        };
    }
    for (c, pivot) in c.chunks_exact(order).zip(pivots) {
        let inverse = pivot.recip();
        for j in (first..order).filter(|&j| !c[j].is_zero()) {
            let multiplier = c[j].conjugate().times(inverse);
            let column = &mut x[j * order + j..(j + 1) * order];
            column.iter_mut().zip(&c[j..]).for_each(|(x, &c)| *x -= c * multiplier);
        }
    }
}

/// faer's routines are slow to compile, so they are fixed to one type here and compiled once.
macro_rules! blocked {
    ($name:ident, $W:ty) => {
        #[inline(never)]
        fn $name(x: &mut [$W], order: usize, first: usize, c: &[$W], pivots: &[f64], par: Par) {
            let (rows, count) = (order - first, pivots.len());
            let x = MatMut::from_column_major_slice_mut(x, order, order);
            let c = MatRef::from_column_major_slice(c, order, count).subrows(first, rows);
            let scaled = faer::Mat::from_fn(rows, count, |i, k| c[(i, k)] / pivots[k]);
            let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
            let x = x.submatrix_mut(first, first, rows, rows);
            matmul(x, lower, Accum::Add, &scaled, full, c.adjoint(), full, <$W>::from(-1.0), par);
        }
    };
}
blocked!(real, f64);
blocked!(complex, c64);
