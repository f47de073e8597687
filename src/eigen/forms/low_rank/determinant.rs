//! The characteristic polynomial of `D + UΣV*`, for unit columns in U and V.
//!
//! It is a constant times `det F(z) ∏(z − dᵢ)`, where `F(z) = Σ⁻¹ − V*(z − D)⁻¹U` is k × k. A pole very
//! near z would swamp F with its rounding errors, so such poles, a set I, border it instead:
//!
//! ```text
//! M(z) = [ F(z) without I    −V_I*   ]
//!        [ −U_I              z − D_I ]
//! ```

use num_complex::Complex64 as C64;

use crate::kernel::eigen::elimination::{NullVectors, invert};
use crate::kernel::eigen::sums::Sums;
use crate::kernel::eigen::tree::Tree;
use crate::kernel::eigen::{dot, length};
use crate::roots::{Evaluator, Sample};

const EPSILON: f64 = f64::EPSILON;
/// The errors in a column of U or V, as far as they move an eigenvalue.
const COLUMN_ERROR: f64 = 4.0 * EPSILON;

/// For a D of norm about 1.
pub(super) struct Determinant {
    /// The poles, with the rows of U and the conjugated rows of V.
    pub(super) tree: Tree,
    /// The diagonal of `Σ⁻¹`.
    pub(super) inverse_weights: Vec<f64>,
    pub(super) pole_error: f64,
}

/// What the approximate eigenvectors x and y at a point show. All of it scales as `‖x‖ ‖y‖`.
struct Vectors {
    lengths: f64,
    /// `|yᵀx|`.
    overlap: f64,
    /// `|yᵀ(z − A) x|`.
    residual: f64,
    /// The most that the errors so far can change that.
    noise: f64,
}

impl Evaluator for Determinant {
    fn cost(&self) -> usize {
        2000 * (1 + self.tree.poles.rank.pow(2))
    }

    fn sample(&self, points: &[C64], samples: &mut [Sample]) {
        self.evaluate(points, samples, false);
    }

    fn probe(&self, points: &[C64], samples: &mut [Sample]) {
        self.evaluate(points, samples, true);
    }
}

impl Determinant {
    /// A probe compares the least perturbation that makes a point an eigenvalue with all errors. The
    /// iteration goes on until those of the evaluation alone stop it.
    fn evaluate(&self, points: &[C64], samples: &mut [Sample], is_probe: bool) {
        let k = self.tree.poles.rank;
        self.with_inverses(points, &mut |at, sums, inverse| {
            let z = points[at];
            // p′/p = tr(M⁻¹M′) + Σ 1/(z − dᵢ) over the poles outside the border.
            let (mut slope, mut squares, mut diagonal) = (sums.plain, 0.0, 0.0);
            for (a, row) in inverse.chunks_exact(k + sums.guarded.len()).enumerate() {
                if a < k {
                    slope += (0..k).map(|b| row[b] * sums.second[b * k + a]).sum::<C64>();
                    squares += row[..k].iter().map(C64::norm_sqr).sum::<f64>();
                    diagonal += row[a].l1_norm() * self.inverse_weights[a];
                } else {
                    slope += row[a];
                    diagonal += row[a].l1_norm();
                }
            }
            let newton = slope.inv();
            // The rounding errors in M could make it singular.
            let is_noise = EPSILON * (sums.moduli * squares.sqrt() + diagonal) >= 0.5;
            let is_root = is_noise || newton.l1_norm() <= 2.0 * EPSILON * z.l1_norm().max(1.0);
            samples[at] = Sample::far(newton);
            if is_root || is_probe {
                let Vectors { lengths, overlap, residual, noise } = self.vectors(z, sums, inverse);
                samples[at] = Sample {
                    newton,
                    residual: if is_probe { residual / noise } else { 0.0 },
                    uncertainty: (residual + noise) / overlap + EPSILON * z.l1_norm(),
                    backward: (residual + noise) / lengths,
                };
            }
        });
    }

    /// Calls `visit` with each point's number, its sums and `M⁻¹`.
    fn with_inverses(&self, points: &[C64], visit: &mut dyn FnMut(usize, &Sums, &[C64])) {
        let (mut matrix, mut swaps) = (Vec::new(), Vec::new());
        let least_inverse = self.inverse_weights.iter().copied().fold(f64::INFINITY, f64::min);
        self.tree.sums(points, &mut |at, sums| {
            // Far from the poles all of M is small, and must not pass for singular.
            let scale = (sums.moduli + least_inverse).recip().max(1.0);
            self.border(points[at], sums, &mut matrix);
            matrix.iter_mut().for_each(|entry| *entry *= scale);
            invert(&mut matrix, self.tree.poles.rank + sums.guarded.len(), &mut swaps);
            matrix.iter_mut().for_each(|entry| *entry *= scale);
            visit(at, sums, &matrix);
        });
    }

    /// Writes M by rows.
    fn border(&self, z: C64, sums: &Sums, matrix: &mut Vec<C64>) {
        let (poles, k) = (&self.tree.poles, self.tree.poles.rank);
        matrix.clear();
        for (a, row) in sums.first.chunks_exact(k).enumerate() {
            let diagonal = matrix.len() + a;
            matrix.extend(row.iter().map(|entry| -entry));
            matrix.extend(sums.guarded.iter().map(|&i| -poles.factors(i).1[a]));
            matrix[diagonal] += self.inverse_weights[a];
        }
        for &i in &sums.guarded {
            matrix.extend(poles.factors(i).0.iter().map(|entry| -entry));
            matrix.extend(
                sums.guarded.iter().map(|&j| if i == j { z - poles.points[i] } else { C64::ZERO }),
            );
        }
    }

    /// The null vectors `(c, x_I)` and `(l, y_I)` of M give both eigenvectors, as `x = (z − D)⁻¹Uc` and
    /// `yᵀ = lᵀV*(z − D)⁻¹` outside I.
    fn vectors(&self, z: C64, sums: &Sums, inverse: &[C64]) -> Vectors {
        let k = self.tree.poles.rank;
        let NullVectors { right, left, residual } =
            NullVectors::new(inverse, k + sums.guarded.len());
        let ((c, x_border), (l, y_border)) = (right.split_at(k), left.split_at(k));
        let far: C64 = sums.second.chunks_exact(k).zip(l).map(|(row, l)| l * dot(row, c)).sum();
        let [x, y] = self.tree.squared_lengths(z, c, l);
        let (x, y) = (x.sqrt().hypot(length(x_border)), y.sqrt().hypot(length(y_border)));
        let diagonal: f64 = (0..k).map(|a| (l[a] * c[a]).l1_norm() * self.inverse_weights[a]).sum();
        // The errors in D, those in U and V, and those of forming M.
        let noise = self.pole_error * x * y
            + COLUMN_ERROR * (y * length(c) + x * length(l))
            + EPSILON * (sums.moduli * length(l) * length(c) + diagonal);
        Vectors { lengths: x * y, overlap: (far + dot(x_border, y_border)).norm(), residual, noise }
    }
}
