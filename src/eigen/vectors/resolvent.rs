//! Solves at any shift, in the cheapest form that the matrix has.
//!
//! If `A = S + GB*`, an eigenvector lies in the span of `(S − z)⁻¹G`, or is one of S. So it is enough
//! that S be a band, or triangular in some order.

use nalgebra::DMatrix;
use num_complex::Complex64 as C64;

use crate::eigen::cost;
use crate::eigen::forms::low_rank::cover::Cover;
use crate::eigen::forms::low_rank::factors::Factors;
use crate::eigen::forms::low_rank::normal::StructuredPart;
use crate::eigen::forms::polynomial::hubs::Hubs;
use crate::eigen::matrix::Matrix;
use crate::eigen::ordering::{Entry, Ordering};
use crate::error::{Error, Result, StopReason};
use crate::kernel::eigen::elimination::{BandLu, LARGE, reciprocal};
use crate::kernel::eigen::hessenberg::Reduced;
use crate::kernel::eigen::{add_multiple, dense, inner, normalize, threads};
use crate::kernel::memory::{Claim, bytes};
use crate::kernel::{small, tall};
use crate::run::Run;

/// A band or a rank above this part of the order is slower than a dense matrix.
const NARROW: usize = 16;

pub(super) struct Resolvent<'a> {
    a: &'a Matrix,
    /// A power of two near the largest entry.
    unit: f64,
    part: Part,
    /// The columns of G.
    sides: Vec<Vec<C64>>,
}

enum Part {
    Band(Vec<Entry>, Ordering),
    /// `A − z` with unit rows at some hubs. The other rows, in this order, need only earlier ones.
    Triangular(Vec<usize>),
    /// Vectors are in the basis of this form until the end.
    Dense(Reduced),
}

impl<'a> Resolvent<'a> {
    /// For this many vectors.
    pub(super) fn new(
        a: &'a Matrix,
        count: usize,
        run: &mut Run<'_, C64>,
    ) -> Result<(Self, Claim)> {
        let (n, unit) = (a.order(), small::power_of_two::<f64>(tall::largest(&[a.entries.data()])));
        let mut claim = run.budget.reserve(a.bytes().saturating_mul(2))?;
        let (part, sides) = match Self::sparse(a, run)? {
            Some(found) => found,
            None => {
                claim.resize(bytes::<C64>(n, 3 * n + count))?;
                (
                    Part::Dense(dense::reduce(a.to_dense(|_, _, entry| entry / unit)?, true)?),
                    Vec::new(),
                )
            }
        };
        let width = if let Part::Band(_, ordering) = &part { ordering.width() } else { 0 };
        let columns = (3 * width + 5 * sides.len() + 12) * threads().min(count);
        let held = if matches!(part, Part::Dense(_)) {
            bytes::<C64>(n, 3 * n + count)
        } else {
            2 * a.bytes()
        };
        claim.resize(held.saturating_add(bytes::<C64>(n, columns)))?;
        Ok((Self { a, unit, part, sides }, claim))
    }

    fn sparse(a: &Matrix, run: &mut Run<'_, C64>) -> Result<Option<(Part, Vec<Vec<C64>>)>> {
        let (n, narrow) = (a.order(), a.order() / NARROW);
        if let Some(ordering) = Ordering::of_matrix(a, narrow) {
            return Ok(Some((Part::Band(a.iter().collect(), ordering), Vec::new())));
        }
        let hubs = Hubs::find(a, narrow).map(|hubs| hubs.indices);
        let hubs = hubs.into_iter().chain(Cover::find(a, narrow).map(|cover| cover.indices(n)));
        if let Some(found) = hubs.filter_map(|hubs| triangular(a, &hubs)).next() {
            return Ok(Some(found));
        }
        if n <= cost::SMALL || a.entries.nnz() > n * narrow * 4 {
            return Ok(None);
        }
        let factors =
            match Factors::find(a, narrow.min(cost::highest_rank(n, cost::dense(n, true))), run) {
                Err(Error::Stopped(stop)) if matches!(stop.reason, StopReason::RankLimit(_)) => {
                    return Ok(None);
                }
                found => found?,
            };
        Ok(StructuredPart::sparse(a, &factors).and_then(|part| {
            let entries = part.entries();
            let ordering = Some(Ordering::new(n, &entries)).filter(|it| it.width() <= narrow)?;
            let sides = tall::columns(&factors.columns).into_iter().take(factors.rank());
            Some((Part::Band(entries, ordering), sides.map(<[C64]>::to_vec).collect()))
        }))
    }

    /// `(A − z) x`.
    pub(super) fn residual(&self, z: C64, x: &[C64]) -> Vec<C64> {
        match &self.part {
            Part::Dense(form) => divided(&form.residual(z / self.unit, x), self.unit.recip()),
            _ => self.a.residual(z, x),
        }
    }

    /// `‖ |A| |x| ‖`, where the solves keep to it.
    pub(super) fn size_along(&self, x: &[C64]) -> f64 {
        if matches!(self.part, Part::Dense(_)) || !self.sides.is_empty() {
            return f64::INFINITY;
        }
        let row = |i: usize| self.a.row(i).map(|(j, entry)| (entry * x[j]).l1_norm()).sum();
        small::norm(&(0..x.len()).map(row).collect::<Vec<f64>>())
    }

    pub(super) fn in_given_basis(&self, vectors: DMatrix<C64>) -> DMatrix<C64> {
        match &self.part {
            Part::Dense(Reduced { basis: Some(basis), .. }) => small::product(basis, &vectors),
            _ => vectors,
        }
    }

    /// Columns whose span holds an eigenvector for z.
    pub(super) fn subspace(&self, z: C64, start: &[C64]) -> Vec<Vec<C64>> {
        let unit = self.unit.max(small::power_of_two::<f64>(z.l1_norm()) * f64::EPSILON);
        match &self.part {
            Part::Dense(form) => span(&[], start, &|x| form.solve(&[z / self.unit], &mut [x])[0]),
            Part::Triangular(order) => span(&self.sides, start, &|x| {
                let mut scale = 1.0;
                for &i in order {
                    let row = self.a.row(i).filter(|&(j, _)| j != i);
                    let diagonal = self.a.get(i, i) - z;
                    let sum: C64 = row.map(|(j, entry)| entry / unit * x[j]).sum();
                    x[i] = (x[i] - sum) * reciprocal(diagonal / unit);
                    if x[i].l1_norm() > LARGE {
                        x.iter_mut().for_each(|entry| *entry /= LARGE);
                        scale /= LARGE;
                    }
                }
                scale
            }),
            Part::Band(entries, ordering) => {
                let (n, Ordering { order, places, .. }) = (start.len(), ordering);
                let entries =
                    entries.iter().map(|&(i, j, entry)| (places[i], places[j], entry / unit));
                let mut entries = entries.chain((0..n).map(|i| (i, i, -z / unit)));
                let lu = BandLu::new(n, ordering.width(), &mut entries);
                span(&self.sides, start, &|x| {
                    let mut y: Vec<C64> = order.iter().map(|&i| x[i]).collect();
                    let scale = lu.solve(&mut y);
                    order.iter().zip(y).for_each(|(&i, entry)| x[i] = entry);
                    scale
                })
            }
        }
    }
}

/// With the hubs' entries of x given, the other rows give the rest by substitution, unless they have a cycle.
/// A hub's own row is left to the choice of the best vector.
fn triangular(a: &Matrix, hubs: &[usize]) -> Option<(Part, Vec<Vec<C64>>)> {
    let (n, transpose) = (a.order(), a.transpose());
    let mut is_hub = vec![false; n];
    hubs.iter().for_each(|&i| is_hub[i] = true);
    let needs =
        |i: usize| if is_hub[i] { 0 } else { a.row(i).filter(|entry| entry.0 != i).count() };
    let mut waiting: Vec<usize> = (0..n).map(needs).collect();
    let mut order: Vec<usize> = (0..n).filter(|&i| waiting[i] == 0).collect();
    for next in 0..n {
        let j = *order.get(next)?;
        for (i, _) in transpose.row(j).filter(|entry| entry.0 != j && !is_hub[entry.0]) {
            waiting[i] -= 1;
            order.extend((waiting[i] == 0).then_some(i));
        }
    }
    order.retain(|&i| !is_hub[i]);
    let unit_vector = |&hub: &usize| (0..n).map(|i| C64::from(f64::from(i == hub))).collect();
    Some((Part::Triangular(order), hubs.iter().map(unit_vector).collect()))
}

/// The solutions for the `sides`, and one and two steps of inverse iteration from `start`: one suits a
/// sensitive eigenvalue, and two an inexact one. `solve` returns the factor that kept its result in range.
fn span(sides: &[Vec<C64>], start: &[C64], solve: &dyn Fn(&mut [C64]) -> f64) -> Vec<Vec<C64>> {
    // Near an eigenvalue of S its vector swamps every solution. So each right side is combined with
    // the earlier ones as its solution must be to be orthogonal to theirs, and is solved again.
    let (mut combined, mut basis) = (Vec::<Vec<C64>>::new(), Vec::<Vec<C64>>::new());
    for side in sides {
        let mut side = divided(side, small::norm(side));
        for passes_left in (0..if basis.is_empty() { 1 } else { 3 }).rev() {
            let mut x = side.clone();
            let scale = solve(&mut x);
            for (earlier_side, earlier) in combined.iter().zip(&basis) {
                let weight = -inner(earlier, &x);
                add_multiple(&mut x, weight, earlier);
                if scale == 1.0 {
                    add_multiple(&mut side, weight, earlier_side);
                }
            }
            if passes_left == 0 {
                combined.push(divided(&side, small::norm(&x) / scale));
                basis.push(divided(&x, small::norm(&x)));
            }
        }
    }
    let mut x = start.to_vec();
    for _ in 0..2 {
        solve(&mut x);
        normalize(&mut x);
        basis.push(x.clone());
    }
    if sides.is_empty() {
        basis.reverse();
    }
    basis
}

fn divided(x: &[C64], length: f64) -> Vec<C64> {
    let inverse = length.max(f64::MIN_POSITIVE).recip();
    x.iter().map(|entry| entry * inverse).collect()
}
