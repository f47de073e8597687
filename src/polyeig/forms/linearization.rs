//! The QR algorithm on the companion pencil `A − zB`, turned so that what it inverts is well conditioned.
//!
//! With `E = cA − sB` and `F = sA + cB`, the matrix `E⁻¹F` has the eigenvalues `μ = (sz + c)/(cz − s)`. E is
//! singular where z = s/c is an eigenvalue, so that pole is put where P is far from singular.

use nalgebra::DMatrix;
use num_complex::Complex64 as C64;

use super::Outcome;
use crate::error::Result;
use crate::kernel::eigen::dense;
use crate::kernel::eigen::elimination::LARGE;
use crate::kernel::eigen::hessenberg::Reduced;
use crate::kernel::eigen::normalize;
use crate::kernel::lu::Lu;
use crate::kernel::memory::{self, bytes};
use crate::kernel::{small, tall};
use crate::operator::{Direction, FactorView};
use crate::polyeig::inverse::{Inverse, least_singular_value};
use crate::polyeig::polynomial::Polynomial;
use crate::roots::approximation::modulus;
use crate::scalar::Scalar;

/// The poles that are tried, as `[c, s]`. They are real, so a real problem stays real.
const POLES: [[f64; 2]; 6] =
    [[0.0, 1.0], [1.0, 0.0], [0.6, 0.8], [0.8, -0.6], [0.96, 0.28], [0.28, -0.96]];
/// The search ends at a pole where P is this far from singular.
const FAR: f64 = 0.02;

pub(super) fn memory(p: &Polynomial) -> usize {
    let (m, n) = (p.order(), p.order() * p.degree());
    let copies = if p.is_real { dense::COPIES / 2 + 2 } else { dense::COPIES + 1 };
    bytes::<C64>(n, copies * n + 4 * m)
}

/// The pencil is in the variable `z/radius`, in which the end terms have equal norms.
#[derive(Clone, Copy)]
struct Turn {
    radius: f64,
    pole: [f64; 2],
    degree: usize,
}

/// `P(z)⁻¹b` is a block of `(A − zB)⁻¹ [b; 0]`, and `E⁻¹F = unit · QHQ*`.
struct Linearization {
    turn: Turn,
    unit: f64,
    /// What the first block row of the pencil was divided by.
    size: f64,
    form: Reduced,
    /// `Q*E⁻¹ [I; 0]`.
    entrance: DMatrix<C64>,
    /// The last block row of Q, and the first, which is the larger outside the circle.
    exits: DMatrix<C64>,
}

pub(super) fn solve(p: &Polynomial) -> Result<Outcome> {
    let degree = p.degree();
    let radius = (p.terms[0].norms[0] / p.leading().norms[0]).powf((degree as f64).recip());
    let mut best = (0.0, POLES[0]);
    for [c, s] in POLES {
        let matrix = match c == 0.0 {
            true => p.leading().times(p.leading().norms[0].recip().into())?,
            false => p.at((radius * s / c).into()).0,
        };
        let distance = least_singular_value(matrix)?;
        best = if distance > best.0 { (distance, [c, s]) } else { best };
        if distance >= FAR {
            break;
        }
    }
    let turn = Turn { radius, pole: best.1, degree };
    if p.is_real { decompose::<f64>(p, turn) } else { decompose::<C64>(p, turn) }
}

fn decompose<W: Scalar<Wide = W>>(p: &Polynomial, turn: Turn) -> Result<Outcome> {
    let (m, n, [c, s]) = (p.order(), p.order() * p.degree(), turn.pole);
    let weight = |power: usize| turn.radius.powf(power as f64);
    let size = p.terms.iter().map(|term| weight(term.power) * term.norms[0]).fold(0.0, f64::max);
    // aA + bB, where B = diag(A_d, I), and A has [−A_{d−1} … −A_0] over a shift.
    let pencil = |a: f64, b: f64| -> Result<DMatrix<W>> {
        let mut sum = memory::zero_matrix::<W>(n, n)?;
        (m..n).for_each(|i| (sum[(i, i - m)], sum[(i, i)]) = (W::of(a), W::of(b)));
        for term in &p.terms {
            let (block, factor) =
                (turn.degree - 1).checked_sub(term.power).map_or((0, b), |block| (block, -a));
            term.add_to(&mut sum, block * m, (factor * weight(term.power) / size).into());
        }
        Ok(sum)
    };
    let (lu, mut matrix, mut entrance) =
        (Lu::new(pencil(c, -s)?)?, pencil(s, c)?, DMatrix::<W>::identity(n, m));
    lu.solve(&mut matrix);
    lu.solve(&mut entrance);
    drop(lu);
    let largest = tall::largest(&[matrix.as_slice()]);
    if !largest.is_finite() {
        return Ok(Outcome::Failed);
    }
    let unit = small::power_of_two::<f64>(largest);
    matrix.apply(|entry| *entry = entry.times(unit.recip()));
    let (values, mut form) = dense::decompose(matrix, true)?;
    let q = form.basis.take().unwrap_or_default();
    let entrance = small::product(&small::recast::<W, C64>(entrance).adjoint(), &q).adjoint();
    let exits = DMatrix::from_fn(2 * m, n, |i, j| q[(if i < m { n - m + i } else { i - m }, j)]);
    let value = |mu: C64| (mu * unit * s + c).fdiv(mu * unit * c - s) * turn.radius;
    let inverse = Linearization { turn, unit, size, form, entrance, exits };
    Ok(Outcome::Nearby(values.into_iter().map(value).collect(), Box::new(inverse)))
}

impl Linearization {
    /// The shift of H for z, the block of the exits that holds the solution, and what multiplies that.
    fn locate(&self, z: C64) -> (C64, usize, C64) {
        let Turn { radius, pole: [c, s], degree } = self.turn;
        let (w, d) = (z / radius, degree as f64);
        // At the pole itself a rounding makes the difference.
        let gap = Some(w * c - s)
            .filter(|&gap| gap != C64::ZERO)
            .unwrap_or((f64::EPSILON.powi(2)).into());
        let (length, is_outside) = (modulus(w), modulus(w) > 1.0);
        // The first block is wᵈ⁻¹ times the last, and P is divided by |z|ᵈ outside the unit circle.
        let growth = d * modulus(z).max(1.0).ln() - (d - 1.0) * length.max(1.0).ln();
        let phase = if is_outside { (w.conj() / length).powu(degree as u32 - 1) } else { C64::ONE };
        let factor = (phase * growth.exp()).fdiv(gap) / (self.unit * self.size);
        ((w * s + c).fdiv(gap) / self.unit, usize::from(is_outside), factor)
    }
}

impl Inverse for Linearization {
    fn solve(&self, direction: Direction, points: &[C64], x: &mut DMatrix<C64>) {
        let ((n, m), count) = (self.entrance.shape(), points.len());
        let places: Vec<_> = points.iter().map(|&z| self.locate(z)).collect();
        let shifts: Vec<C64> = places.iter().map(|place| place.0).collect();
        let (mut inner, mut both) = (DMatrix::zeros(n, count), DMatrix::zeros(2 * m, count));
        let apply = |matrix: &DMatrix<C64>, x: &DMatrix<C64>, y: &mut DMatrix<C64>| {
            FactorView::from(matrix).apply(direction, &tall::columns(x), &mut tall::columns_mut(y));
        };
        let scales = if direction == Direction::Forward {
            apply(&self.entrance, x, &mut inner);
            let scales = self.form.solve(&shifts, &mut tall::columns_mut(&mut inner));
            apply(&self.exits, &inner, &mut both);
            (0..count)
                .for_each(|j| x.column_mut(j).copy_from(&both.view((places[j].1 * m, j), (m, 1))));
            scales
        } else {
            (0..count)
                .for_each(|j| both.view_mut((places[j].1 * m, j), (m, 1)).copy_from(&x.column(j)));
            apply(&self.exits, &both, &mut inner);
            let scales = self.form.solve_adjoint(&shifts, &mut tall::columns_mut(&mut inner));
            apply(&self.entrance, &inner, x);
            scales
        };
        for ((x, place), scale) in tall::columns_mut(x).into_iter().zip(places).zip(scales) {
            let length = (normalize(x) / scale).min(LARGE);
            x.iter_mut().for_each(|entry| *entry *= direction.of(place.2) * length);
        }
    }
}
