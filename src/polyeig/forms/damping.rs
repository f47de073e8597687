//! Recognizes `K + zC + z²M` with Hermitian K and M, where `C = αK + βM + UV*`.
//!
//! A pencil `K + UV* + zM` is the same without α and β.

use nalgebra::DMatrix;
use num_complex::Complex64 as C64;

use crate::eigen::vectors::subspace::{least_residual, orthonormal, subtract_along};
use crate::error::Result;
use crate::kernel::eigen::{add_multiple, inner, normalize};
use crate::kernel::{memory, random, small, tall};
use crate::operator::Direction;
use crate::polyeig::polynomial::Polynomial;
use crate::polyeig::term::Term;

/// What is left out is made up for by refinement. So entries with a few digits still show their structure.
const NOISE: f64 = 1e-6;
/// Under this part of the largest entry, a remainder is rounding.
const ROUNDING: f64 = 256.0 * f64::EPSILON;

pub(in crate::polyeig) struct Damping {
    /// α and β.
    pub(super) rayleigh: [C64; 2],
    /// U and V.
    pub(super) factors: [DMatrix<C64>; 2],
}

/// Calls `visit` with the terms whose sum is `(A + sign · A*)/2`.
pub(super) fn half(term: &Term, sign: f64, mut visit: impl FnMut((usize, usize), C64)) {
    for (entry, (i, j)) in &term.entries {
        visit((i, j), entry / 2.0);
        visit((j, i), entry.conj() * (sign / 2.0));
    }
}

fn largest(term: &Term) -> f64 {
    tall::largest(&[term.entries.data()])
}

fn is_hermitian(term: &Term) -> bool {
    let allowed = ROUNDING * largest(term);
    term.entries.iter().all(|(entry, (i, j))| (entry - term.get(j, i).conj()).l1_norm() <= allowed)
}

impl Damping {
    /// If there is one of at most the `highest` rank. That M is definite shows only when it is factored.
    pub(super) fn find(p: &Polynomial, highest: usize) -> Result<Option<Self>> {
        let (k, m, order) = (&p.terms[0], p.leading(), p.order());
        let has_one_sign = (0..order).all(|i| m.get(i, i).re * m.get(0, 0).re.signum() > 0.0);
        if p.degree() > 2
            || !has_one_sign
            || !is_hermitian(m)
            || (p.degree() == 2 && !is_hermitian(k))
        {
            return Ok(None);
        }
        let [_, c, _] = &p.terms[..] else {
            // Nothing of this may pass for noise, since the values would stay real.
            let mut rest = memory::zero_matrix(order, if is_hermitian(k) { 0 } else { order })?;
            if !rest.is_empty() {
                half(k, -1.0, |place, entry| rest[place] += entry);
            }
            let factors = low_rank(rest, highest, [ROUNDING * largest(k); 2]);
            return Ok(factors.map(|factors| Self { rayleigh: [C64::ZERO; 2], factors }));
        };
        // The search costs as the square of the rank that it allows.
        for rank in (0..=(highest / 4).max(1).ilog(4)).rev().map(|steps| highest >> (2 * steps)) {
            let [alpha, beta] = rayleigh([k, c, m], rank)?;
            let mut rest = c.times(C64::ONE)?;
            k.add_to(&mut rest, 0, -alpha);
            m.add_to(&mut rest, 0, -beta);
            if let Some(factors) =
                low_rank(rest, rank, [ROUNDING, NOISE].map(|part| part * largest(c)))
            {
                return Ok(Some(Self { rayleigh: [alpha, beta], factors }));
            }
        }
        Ok(None)
    }

    pub(super) fn rank(&self) -> usize {
        self.factors[0].ncols()
    }
}

/// A random subspace wider than the rank holds an x with `V*x = 0`. There Cx lies in the span of Kx and Mx,
/// which tells x from the others, and then gives α and β.
fn rayleigh(terms: [&Term; 3], highest: usize) -> Result<[C64; 2]> {
    let m = terms[0].entries.rows();
    let times = |term: &Term, x: &[C64]| {
        let mut y = vec![C64::ZERO; m];
        term.view().apply(Direction::Forward, &[x], &mut [&mut y]);
        y
    };
    let mut starts = DMatrix::<f64>::zeros(m, (highest + 4).min(m / 3).max(1));
    random::fill(&mut tall::columns_mut(&mut starts), 0, 0, 0, 1.0);
    let basis = orthonormal(
        tall::columns(&small::recast(starts)).into_iter().map(<[C64]>::to_vec).collect(),
        &[],
    );
    let images = basis.iter().flat_map(|x| [times(terms[0], x), times(terms[2], x)]);
    let range = orthonormal(images.collect(), &[]);
    let twice: Vec<&[C64]> = range.iter().chain(&range).map(Vec::as_slice).collect();
    let outside = |x: &[C64]| {
        let mut y = times(terms[1], x);
        subtract_along(&mut y, &twice);
        y
    };
    let Some(x) = least_residual(&basis, &outside)? else { return Ok([C64::ZERO; 2]) };
    let [mut kx, mut cx, mut mx] = terms.map(|term| times(term, &x));
    // Least squares, in which K counts only if it is no multiple of M.
    let (mass, stiffness) = (normalize(&mut mx), small::norm(&kx));
    let [k_along, c_along] = [&mut kx, &mut cx].map(|y| {
        let along = inner(&mx, y);
        add_multiple(y, -along, &mx);
        along
    });
    let across = normalize(&mut kx);
    let alpha = if across > NOISE * stiffness { inner(&kx, &cx) / across } else { C64::ZERO };
    // A part that is rounding is dropped, so that an undamped mode stays so, and a real problem real.
    let kept = |weight: C64, term: &Term| {
        let kept =
            |part: f64| part * f64::from(part.abs() * term.norms[0] > ROUNDING * terms[1].norms[0]);
        C64::new(kept(weight.re), kept(weight.im))
    };
    Ok([kept(alpha, terms[0]), kept((c_along - alpha * k_along) / mass, terms[2])])
}

/// Elimination with complete pivoting, until no entry is above the first of the `tolerances`. If that takes
/// more than the `highest` rank, the second will do.
fn low_rank(
    mut rest: DMatrix<C64>,
    highest: usize,
    tolerances: [f64; 2],
) -> Option<[DMatrix<C64>; 2]> {
    let (m, mut factors, mut rough) = (rest.nrows(), [Vec::new(), Vec::new()], None);
    let mut ranks = 0..=highest;
    let rank = loop {
        let Some(rank) = ranks.next() else { break rough? };
        let sizes = rest.iter().map(|entry| entry.l1_norm()).enumerate();
        let (at, size) =
            sizes.fold((0, 0.0), |best, next| if next.1 > best.1 { next } else { best });
        if size <= tolerances[0] {
            break rank;
        }
        rough = rough.or((size <= tolerances[1]).then_some(rank));
        let (u, row) = (rest.column(at / m).into_owned(), rest.row(at % m) / rest[at]);
        for (column, &weight) in
            tall::columns_mut(&mut rest).into_iter().zip(&row).filter(|it| *it.1 != C64::ZERO)
        {
            add_multiple(column, -weight, u.as_slice());
        }
        factors[0].extend(&u);
        factors[1].extend(row.iter().map(C64::conj));
    };
    Some(factors.map(|factor| DMatrix::from_column_slice(m, rank, &factor[..m * rank])))
}
