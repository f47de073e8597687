//! Takes from the diagonal what would spoil a split: a uniform loss, and a few huge entries.
//!
//! A uniform imaginary part has full rank. A penalty in the structured part would set the size of the
//! errors in all poles, while as a term of rank one it harms none.

use nalgebra::DMatrix;
use num_complex::Complex64 as C64;

use crate::eigen::matrix::{Matrix, majority};
use crate::roots::Approximation;

/// A diagonal entry this many times a typical row's largest is a penalty, if there are at most so many.
const PENALTIES: (f64, usize) = (1e3, 16);

/// `A = tamed + shift · I + Σ penalty · eᵢeᵢᵀ`.
#[derive(Default)]
pub(super) struct Taming {
    shift: C64,
    penalties: Vec<(usize, C64)>,
}

impl Taming {
    pub(super) fn new(a: &Matrix) -> Self {
        let n = a.order();
        let common =
            |part: fn(C64) -> f64| majority((0..n).map(|i| part(a.get(i, i)))).unwrap_or(0.0);
        // A Hermitian part may keep a real diagonal, and a skew-Hermitian one an imaginary one.
        let lean: f64 = a
            .iter()
            .filter(|it| it.0 < it.1)
            .take(n)
            .map(|(i, j, x)| (x * a.get(j, i)).re.signum())
            .sum();
        let shift = if lean < 0.0 {
            C64::new(common(|z| z.re), 0.0)
        } else {
            C64::new(0.0, common(|z| z.im))
        };
        let size = |i: usize| a.row(i).map(|entry| entry.1.l1_norm()).fold(0.0, f64::max);
        let mut sizes: Vec<f64> = (0..n).map(size).collect();
        let typical = *sizes.select_nth_unstable_by(n / 2, f64::total_cmp).1;
        let diagonal = (0..n).map(|i| (i, a.get(i, i) - shift));
        let penalties: Vec<_> =
            diagonal.filter(|it| it.1.l1_norm() > PENALTIES.0 * typical).collect();
        Self {
            shift,
            penalties: if penalties.len() <= PENALTIES.1 { penalties } else { Vec::new() },
        }
    }

    pub(super) fn rank(&self) -> usize {
        self.penalties.len()
    }

    /// The tamed matrix, unless that is A.
    pub(super) fn apply(&self, a: &Matrix) -> Option<Matrix> {
        let is_penalty = |i: usize| self.penalties.iter().any(|penalty| penalty.0 == i);
        (self.shift != C64::ZERO || self.rank() > 0).then(|| {
            a.with_diagonal(|i| if is_penalty(i) { C64::ZERO } else { a.get(i, i) - self.shift })
        })
    }

    /// `[G B]` with the columns of the penalties.
    pub(super) fn extend(&self, factors: DMatrix<C64>) -> DMatrix<C64> {
        let (k, more) = (factors.ncols() / 2, self.rank());
        let mut factors =
            factors.insert_columns(2 * k, more, C64::ZERO).insert_columns(k, more, C64::ZERO);
        for (l, &(i, penalty)) in self.penalties.iter().enumerate() {
            (factors[(i, k + l)], factors[(i, 2 * k + more + l)]) = (penalty, C64::ONE);
        }
        factors
    }

    /// The eigenvalue of A, from that of `A − shift · I`.
    pub(super) fn undo(&self, mut value: Approximation) -> Approximation {
        let rounding = f64::EPSILON * self.shift.l1_norm();
        (value.value, value.error) = (value.value + self.shift, value.error + rounding);
        Approximation { backward: value.backward + rounding, ..value }
    }
}
