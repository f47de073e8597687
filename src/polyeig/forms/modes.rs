//! The undamped modes Φ, with `Φ*MΦ = I` and `Φ*KΦ = diag(ω²)`, leave a diagonal plus low rank:
//!
//! ```text
//! Φ*P(z)Φ = diag(qᵢ(z)) + z UV*,    qᵢ(z) = z² + (αωᵢ² + β) z + ωᵢ² = (z − pᵢ)(z − p̃ᵢ)
//! ```
//!
//! The partial fractions of `z/qᵢ(z)` make that the secular equation of `eigen/`, on the poles pᵢ and p̃ᵢ.
//! A pencil has `qᵢ(z) = z + ωᵢ²`, and no z before `UV*`.

use nalgebra::DMatrix;
use num_complex::Complex64 as C64;

use super::Outcome;
use super::damping::{Damping, half};
use crate::eigen::forms::low_rank::normal::DiagonalPlusLowRank;
use crate::eigen::forms::low_rank::secular;
use crate::error::Result;
use crate::kernel::eigen::elimination::BandLu;
use crate::kernel::eigen::{add_multiple, normalize_columns};
use crate::kernel::memory::{self, bytes};
use crate::kernel::{small, tall};
use crate::operator::{Direction, FactorView};
use crate::polyeig::inverse::{Inverse, inverse_iteration};
use crate::polyeig::polynomial::Polynomial;
use crate::polyeig::term::Term;
use crate::roots::approximation::{modulus, sort_key};
use crate::roots::{Approximation, Watch, conjugates};
use crate::run::parts;
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;

/// Matrices that the decomposition holds at once.
const COPIES: usize = 8;

pub(super) fn memory(p: &Polynomial, rank: usize) -> usize {
    let m = p.order();
    bytes::<C64>(m, COPIES * m).saturating_add(secular::bytes(m * p.degree(), rank))
}

struct Modes<W> {
    shapes: DMatrix<W>,
    /// The roots of each qᵢ. A pencil has only the first.
    poles: Vec<[C64; 2]>,
    degree: usize,
    /// U and V in the modes.
    factors: [DMatrix<C64>; 2],
    /// What P was multiplied by to make M positive.
    sign: f64,
}

pub(super) fn solve(p: &Polynomial, damping: Damping, watch: Watch<'_>) -> Result<Outcome> {
    let ends = [&p.terms[0], p.leading()];
    match ends.iter().flat_map(|term| term.entries.data()).all(|entry| entry.im == 0.0) {
        true => in_field::<f64>(p, damping, watch),
        false => in_field::<C64>(p, damping, watch),
    }
}

fn in_field<W: Scalar>(
    p: &Polynomial,
    Damping { rayleigh: [alpha, beta], mut factors }: Damping,
    watch: Watch<'_>,
) -> Result<Outcome> {
    let sign = p.leading().get(0, 0).re.signum();
    let hermitian = |term: &Term| -> Result<DMatrix<W>> {
        let mut part = memory::zero_matrix(p.order(), p.order())?;
        half(term, 1.0, |place, entry| part[place] += (entry * sign).cast::<W>());
        Ok(part)
    };
    let Some(found) = small::definite(hermitian(&p.terms[0])?, hermitian(p.leading())?)? else {
        return Ok(Outcome::Withdrawn);
    };
    let poles = found.values.iter().map(|&square| match p.degree() {
        1 => [(-square).into(), C64::ZERO],
        _ => quadratic_roots(alpha * square + beta, square),
    });
    factors[0].scale_mut(sign);
    let mut modes =
        Modes { poles: poles.collect(), shapes: found.right, degree: p.degree(), factors, sign };
    modes.factors = modes.factors.clone().map(|factor| modes.change(Direction::Adjoint, &factor));
    let mut values = secular::eigenvalues(modes.secular_problem(), watch)?;
    if p.is_real {
        conjugates::pair(&mut values);
    }
    Ok(match values.iter().all(Approximation::is_found) {
        true => Outcome::Nearby(values.iter().map(|it| it.value).collect(), Box::new(modes)),
        false => Outcome::Failed,
    })
}

/// Those of `z² + bz + c`, without cancellation. Real coefficients give exact conjugates.
fn quadratic_roots(b: C64, c: f64) -> [C64; 2] {
    let radical = (b * b / 4.0 - c).sqrt();
    let large = -b / 2.0 - if (b.conj() * radical).re < 0.0 { -radical } else { radical };
    let is_pair = b.im == 0.0 && large.im != 0.0;
    [large, if is_pair || large == C64::ZERO { large.conj() } else { C64::from(c).fdiv(large) }]
}

impl<W: Scalar> Modes<W> {
    /// `Φx` or `Φ*x`.
    fn change(&self, direction: Direction, x: &DMatrix<C64>) -> DMatrix<C64> {
        let mut y = DMatrix::zeros(x.nrows(), x.ncols());
        let product = |x: &[&[W]], y: &mut [&mut [W]]| {
            FactorView::from(&self.shapes).apply(direction, x, y);
            Ok(())
        };
        if parts::apply(&tall::columns(x), &mut tall::columns_mut(&mut y), product).is_err() {
            // Whoever asked will measure the result.
            y.fill(f64::NAN.into());
        }
        y
    }

    fn secular_problem(&self) -> DiagonalPlusLowRank {
        // A pole, its mode and its residue.
        let mut terms: Vec<(C64, usize, C64)> = Vec::new();
        for (i, &[first, second]) in self.poles.iter().enumerate() {
            // Critical damping is moved by a rounding. Without stiffness or damping, z/z² has one pole.
            let apart = f64::EPSILON.sqrt() * modulus(first);
            let second = if modulus(first - second) < apart { first + apart } else { second };
            let residue = if first == second { C64::from(0.5) } else { first.fdiv(first - second) };
            match self.degree {
                1 => terms.push((first, i, C64::ONE)),
                _ => terms.extend([(first, i, residue), (second, i, 1.0 - residue)]),
            }
        }
        terms.sort_by(|a, b| sort_key(a.0).total_cmp(&sort_key(b.0)));
        let ([u, v], mut rows) = (&self.factors, Vec::new());
        for &(_, i, residue) in &terms {
            let root = residue.sqrt();
            rows.extend(u.row(i).iter().map(|u| -u * root));
            rows.extend(v.row(i).iter().map(|v| v * root.conj()));
        }
        let poles: Vec<C64> = terms.iter().map(|term| term.0).collect();
        // The modes' own errors show when the values are measured. This much lets equal poles deflate.
        let error = 4.0 * f64::EPSILON * tall::largest(&[&poles]);
        DiagonalPlusLowRank { poles, is_planar: true, rank: u.ncols(), rows, error }
    }

    /// A solve in the modes, by Woodbury's identity.
    fn solve_at(&self, direction: Direction, z: C64, x: &mut [C64]) {
        let ([u, v], k) = (&self.factors, self.factors[0].ncols());
        let (u, v) = if direction == Direction::Forward { (u, v) } else { (v, u) };
        let (radius, outer) = (modulus(z), modulus(z).max(1.0));
        // Each factor of qᵢ is divided by |z| outside the unit circle, and none may vanish.
        let factor = |pole: C64| match z - pole {
            gap if gap.l1_norm() > f64::EPSILON * radius => gap / outer,
            _ => (f64::EPSILON * radius.max(f64::EPSILON) / outer).into(),
        };
        let inverse = |&[first, second]: &[C64; 2]| {
            direction
                .of(factor(first) * if self.degree == 1 { C64::ONE } else { factor(second) })
                .finv()
        };
        let inverses: Vec<C64> = self.poles.iter().map(inverse).collect();
        x.iter_mut().zip(&inverses).for_each(|(x, inverse)| *x *= inverse * self.sign);
        if k == 0 {
            return;
        }
        let weight = direction.of(if self.degree == 1 { C64::ONE } else { z / outer }) / outer;
        let scaled = u.map_with_location(|i, _, entry| entry * inverses[i] * weight);
        let mut columns = tall::columns(&scaled);
        columns.push(x);
        let sums = tall::inner(&tall::columns(v), &columns);
        let entries = (0..k * k).map(|at| (at % k, at / k, sums[at]));
        let lu = BandLu::new(k, k - 1, &mut entries.chain((0..k).map(|i| (i, i, C64::ONE))));
        let mut weights = sums.column(k).as_slice().to_vec();
        lu.solve(&mut weights);
        tall::columns(&scaled)
            .into_iter()
            .zip(weights)
            .for_each(|(u, weight)| add_multiple(x, -weight, u));
    }

    fn solve_each(&self, direction: Direction, points: &[C64], x: &mut DMatrix<C64>) {
        points.iter().zip(tall::columns_mut(x)).for_each(|(&z, x)| self.solve_at(direction, z, x));
    }
}

impl<W: Scalar> Inverse for Modes<W> {
    fn solve(&self, direction: Direction, points: &[C64], x: &mut DMatrix<C64>) {
        let mut modal = self.change(Direction::Adjoint, x);
        self.solve_each(direction, points, &mut modal);
        *x = self.change(Direction::Forward, &modal);
    }

    /// The iteration stays in the modes, since a change of basis costs far more than a solve.
    fn null_vectors(&self, points: &[C64], order: usize) -> [DMatrix<C64>; 2] {
        let solve = |direction, x: &mut DMatrix<C64>| self.solve_each(direction, points, x);
        inverse_iteration(order, points.len(), solve).map(|modal| {
            let mut x = self.change(Direction::Forward, &modal);
            normalize_columns(&mut x);
            x
        })
    }
}
