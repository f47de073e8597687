//! Stewart's Krylov–Schur method on blocks, in real arithmetic for a real operator.
//!
//! With V the first m columns of the basis and F its last block, `OP V = [V F] H`. A restart keeps
//! the Schur vectors of the most wanted Ritz values.
//!
//! A block of w random vectors finds w copies of a repeated value, or all if there are fewer. So where
//! a value shows w copies, the converged vectors are locked and a new round starts from a wider block.

use nalgebra::DMatrix;
use num_complex::Complex64 as C64;

use super::search::{Candidates, FAINT, Request};
use super::transform::Transform;
use crate::error::{Error, Result};
use crate::kernel::schur::Schur;
use crate::kernel::{memory, small, tall};
use crate::run::basis::Basis;
use crate::run::{Run, parts};
use crate::scalar::Scalar;

/// The width of the first block, and the most that it grows to.
const WIDTHS: (usize, usize) = (2, 8);
/// Values within this many allowed residuals of each other may be copies of one.
const COPY: f64 = 1e4;

/// The columns of a full basis, if the wanted values take `lead` of them.
pub(super) fn basis_size(lead: usize, width: usize) -> usize {
    lead + (lead + 8).max(30) + 8 * (width.max(WIDTHS.0) - WIDTHS.0)
}

/// The Ritz values of a basis.
struct Ritz<W> {
    /// Of H over `unit`, with the most wanted values first.
    schur: Schur<W>,
    unit: f64,
    /// The last rows of H, times the Schur vectors.
    coupling: DMatrix<W>,
    /// The most wanted first, and one more than was asked for.
    pairs: Vec<Pair>,
    /// Their vectors, in the first Schur vectors.
    vectors: DMatrix<C64>,
    /// The largest modulus of any.
    dominant: f64,
}

#[derive(Clone, Copy)]
struct Pair {
    theta: C64,
    row: usize,
    /// The residual, in units of what is allowed.
    error: f64,
    /// So small beside the dominant value that more steps would not help.
    is_faint: bool,
}

impl Pair {
    fn has_converged(&self) -> bool {
        self.error <= 1.0
    }
}

/// The steps from one random block.
struct Round {
    width: usize,
    steps: usize,
    /// What earlier rounds found, and the steps that the first took.
    locked: Vec<C64>,
    first_steps: usize,
}

struct Search<'a, 'b, W: Scalar> {
    request: &'a Request<'a>,
    transform: &'a Transform<'a, W>,
    basis: Basis<'b, W>,
    h: DMatrix<W>,
    round: Round,
}

/// The wanted Ritz pairs, or `None` once the run has made `patience` products.
pub(super) fn search<W: Scalar<Wide = W>>(
    request: &Request,
    transform: &Transform<W>,
    patience: usize,
    run: &mut Run<'_, W>,
) -> Result<Option<Candidates>> {
    let round = Round { width: WIDTHS.0, steps: 0, locked: Vec::new(), first_steps: 0 };
    let mut search = Search {
        request,
        transform,
        basis: Basis::new(run.rows, &run.budget),
        h: DMatrix::zeros(WIDTHS.0, 0),
        round,
    };
    search.basis.append_random(&mut run.random, WIDTHS.0)?;
    let (mut lead, mut converged) = (request.count, 0);
    while run.products < patience {
        let outcome = search.expand(lead, converged, run);
        let stop = match outcome {
            Ok(()) => None,
            Err(Error::Stopped(stopped)) => Some(stopped.reason),
            Err(error) => return Err(error),
        };
        let ritz = search.examine(lead)?;
        let wanted = &ritz.pairs[..request.count.min(ritz.pairs.len())];
        lead = ritz.rows(wanted).max(request.count);
        converged = wanted.iter().filter(|pair| pair.has_converged()).count();
        let has_looked = search.has_looked(&ritz);
        let is_settled =
            has_looked && wanted.iter().all(|pair| pair.has_converged() || pair.is_faint);
        let sound = search.sound(wanted, has_looked);
        if stop.is_some() {
            let mut found = wanted[..sound].to_vec();
            found.retain(Pair::has_converged);
            return search.finish(&ritz, &found).map(|found| Some(Candidates { stop, ..found }));
        } else if is_settled && sound == wanted.len() {
            return search.finish(&ritz, wanted).map(Some);
        } else if !(is_settled && search.lock(&ritz, run)?) && search.is_full(lead) {
            let kept = lead + search.h.ncols().saturating_sub(lead) / 3;
            search.restart(&ritz, ritz.schur.block(kept).start);
        }
    }
    Ok(None)
}

impl<W: Scalar> Ritz<W> {
    /// How many Schur vectors hold the vectors of these pairs.
    fn rows(&self, pairs: &[Pair]) -> usize {
        pairs.iter().map(|pair| self.schur.block(pair.row).end).max().unwrap_or(0)
    }
}

impl<W: Scalar<Wide = W>> Search<'_, '_, W> {
    /// Whether the basis has its size, or is of use and has all the memory.
    fn is_full(&self, lead: usize) -> bool {
        let (m, width) = (self.h.ncols(), self.round.width);
        m >= basis_size(lead, width) || (m >= lead + 4 * width && !self.basis.has_room(width))
    }

    /// Takes steps until the basis is full, or they have cost a few times what a look at it does.
    fn expand(&mut self, lead: usize, converged: usize, run: &mut Run<'_, W>) -> Result<()> {
        /// A Schur form of order m takes as long as `LOOK · m³` entries take to be orthogonalized.
        const LOOK: usize = 80;
        let (n, mut work) = (self.request.problem.a.order, 0);
        loop {
            let (m, len) = (self.h.ncols(), self.basis.len());
            let width = len - m;
            run.observe_pairs(len, converged)?;
            run.afford(width + self.request.count)?;
            let (v, mut block) = self.basis.spare(width)?;
            run.spend(width)?;
            self.transform.apply(&v[m..], &mut block)?;
            // Most of the block lies along the last two, as it would wholly for a Hermitian operator.
            let gram = self.basis.measure(width, len.saturating_sub(2 * width))?;
            let floor = 4.0 * f64::EPSILON * gram.norm();
            let absorbed = self.basis.absorb(gram, floor)?;
            self.basis.append_random(&mut run.random, width - absorbed.added)?;
            self.h.resize_mut(self.basis.len(), len, W::zero());
            self.h
                .view_mut((0, m), absorbed.coefficients.shape())
                .copy_from(&absorbed.coefficients);
            self.round.steps += 1;
            work += n * len * width;
            if self.basis.len() == len
                || self.is_full(lead)
                || (len >= lead + 4 * width && work >= LOOK * len.pow(3))
            {
                return Ok(());
            }
        }
    }

    fn examine(&self, lead: usize) -> Result<Ritz<W>> {
        let (m, transform) = (self.h.ncols(), self.transform);
        let unit = small::power_of_two::<f64>(tall::largest(&[self.h.as_slice()]));
        let mut schur = Schur::new(self.h.rows(0, m).map(|x| x.times(1.0 / unit)))?;
        // A complex pair of which only one is wanted takes two rows.
        schur.sort(
            (2 * self.request.count + 2).max(lead + m.saturating_sub(lead) / 3 + 1),
            &|theta| transform.key(theta * unit),
        );
        let coupling = small::plain_product(&self.h.rows_range(m..).into_owned(), &schur.z);
        let thetas: Vec<C64> = (0..m).map(|row| schur.value(row) * unit).collect();
        let dominant = thetas.iter().map(|theta| theta.norm()).fold(0.0, f64::max);
        let mut rows: Vec<usize> = (0..m).collect();
        rows.sort_by(|&i, &j| transform.key(thetas[i]).total_cmp(&transform.key(thetas[j])));
        rows.truncate(self.request.count + 1);
        let count = rows.iter().map(|&row| schur.block(row).end).max().unwrap_or(0);
        let vectors = schur.vectors(count, &|theta| transform.allowed(theta * unit) / unit);
        let residuals =
            small::plain_product(&coupling.columns(0, count).map(|x| x.cast::<C64>()), &vectors);
        let pair = |row: usize| {
            let (theta, residual) = (thetas[row], small::norm(&residuals.column(row)));
            let is_faint = transform.shift.is_some() && theta.norm() + residual <= FAINT * dominant;
            Pair {
                theta,
                row,
                error: residual / transform.allowed(theta).max(f64::MIN_POSITIVE),
                is_faint,
            }
        };
        Ok(Ritz {
            pairs: rows.into_iter().map(pair).collect(),
            schur,
            unit,
            coupling,
            vectors,
            dominant,
        })
    }

    /// Whether this round would have shown a further copy by now: it has taken as many steps as the
    /// first, or has gone on to a less wanted value and half of its digits.
    fn has_looked(&self, ritz: &Ritz<W>) -> bool {
        let (round, halfway) = (&self.round, self.request.goal().sqrt().recip());
        let is_new = |pair: &&Pair| {
            pair.error > 0.0 || !round.locked.iter().any(|&it| self.are_copies(it, pair.theta))
        };
        let next = ritz.pairs.get(self.request.count).filter(is_new);
        round.steps >= round.first_steps || next.is_some_and(|next| next.error <= halfway)
    }

    fn are_copies(&self, a: C64, b: C64) -> bool {
        (a - b).norm() <= COPY * self.transform.allowed(a)
    }

    /// How many of the `wanted` come before a copy that could be missing.
    fn sound(&self, wanted: &[Pair], has_looked: bool) -> usize {
        let Round { width, ref locked, .. } = self.round;
        let Some(last) = wanted.last() else { return 0 };
        let could_have_more = |pair: &&Pair| {
            let is_copy = |theta: &C64| self.are_copies(pair.theta, *theta);
            let (now, before) = (
                wanted.iter().map(|it| it.theta).filter(is_copy).count(),
                locked.iter().copied().filter(is_copy).count(),
            );
            let is_unexamined = before >= WIDTHS.0 && !has_looked;
            pair.has_converged()
                && !pair.is_faint
                && !is_copy(&last.theta)
                && (now >= before + width || is_unexamined)
        };
        let first = wanted.iter().find(could_have_more);
        first
            .and_then(|first| wanted.iter().rposition(|it| self.are_copies(first.theta, it.theta)))
            .map_or(wanted.len(), |at| at + 1)
    }

    /// Keeps the wanted Schur vectors alone and starts a round, if they are accurate enough for that.
    fn lock(&mut self, ritz: &Ritz<W>, run: &mut Run<'_, W>) -> Result<bool> {
        let pairs: Vec<Pair> =
            ritz.pairs.iter().copied().take(self.request.count).filter(|it| !it.is_faint).collect();
        let (count, allowed) =
            (ritz.rows(&pairs), pairs.iter().map(|it| self.transform.allowed(it.theta)));
        if small::norm(&ritz.coupling.columns(0, count)) > allowed.fold(f64::INFINITY, f64::min) {
            return Ok(false);
        }
        self.restart(ritz, count);
        self.basis.truncate(count);
        let width = (2 * self.round.width).min(WIDTHS.1);
        self.basis.append_random(&mut run.random, width)?;
        self.h = self.h.rows(0, count).into_owned().resize_vertically(self.basis.len(), W::zero());
        let first_steps =
            if self.round.locked.is_empty() { self.round.steps } else { self.round.first_steps };
        self.round = Round {
            width,
            steps: 0,
            locked: pairs.iter().map(|it| it.theta).collect(),
            first_steps,
        };
        Ok(true)
    }

    /// Keeps the first `count` Schur vectors, and the last block.
    fn restart(&mut self, Ritz { schur, unit, coupling, .. }: &Ritz<W>, count: usize) {
        self.basis.rotate(&schur.z.columns(0, count).into_owned());
        self.h = DMatrix::from_fn(self.basis.len(), count, |i, j| {
            if i < count { schur.t[(i, j)].times(*unit) } else { coupling[(i - count, j)] }
        });
    }

    /// Forms the vectors of some pairs. Those of a real operator are real or exact conjugates.
    fn finish(&self, ritz: &Ritz<W>, pairs: &[Pair]) -> Result<Candidates> {
        let (n, schur) = (self.request.problem.a.order, &ritz.schur);
        let coordinates = DMatrix::from_fn(ritz.vectors.nrows(), pairs.len(), |i, j| {
            let (row, block) = (pairs[j].row, schur.block(pairs[j].row));
            let y = ritz.vectors[(i, block.start)];
            match (W::IS_COMPLEX, block.len()) {
                (false, 1) => y.re.into(),
                _ if row > block.start => y.conj(),
                _ => y,
            }
        });
        let z = small::plain_product(
            &schur.z.columns(0, coordinates.nrows()).map(|x| x.cast::<C64>()),
            &coordinates,
        );
        let (v, mut vectors) =
            (self.basis.get(0..self.h.ncols()), memory::zero_matrix::<C64>(n, pairs.len())?);
        parts::apply(
            &tall::columns(&z),
            &mut tall::columns_mut(&mut vectors),
            |z: &[&[W]], out| {
                tall::multiply(&v, &DMatrix::from_fn(v.len(), z.len(), |i, j| z[j][i]), out);
                Ok(())
            },
        )?;
        Ok(Candidates {
            thetas: pairs.iter().map(|pair| pair.theta).collect(),
            vectors,
            dominant: ritz.dominant,
            stop: None,
        })
    }
}
