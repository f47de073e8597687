//! The rows that products with `K = (A ∓ A*)/2` single out.
//!
//! A boundary term leaves every product zero on most rows. The few others *live*. A few dense rows
//! or columns of A, as a colleague matrix has, stand out by their size instead. They are a *border*,
//! and without them few rows may live. Random blocks show both, and a probe guards the conclusion.

use super::probe::{self, LEAST_WIDTH};
use super::width::widest;
use crate::error::Result;
use crate::kernel::tall::{self, Change};
use crate::run::Run;
use crate::run::basis::{Basis, Gram};
use crate::scalar::Scalar;
use crate::split::pattern::samples;
use crate::structure::{Method, Structure};

/// Short vectors pay for the copying and the extra probe if at most one row in this many lives,
const FEW: usize = 8;
/// and if the order is at least this.
const LEAST_ORDER: usize = 1024;
/// A row of a product within this many roundings of a typical entry is taken for zero.
const ROUNDINGS: f64 = 16.0;
/// Among very many rows some are large by chance. So a row of a border must also have at least the
/// usual share of the large rows, weighted by itself, over this.
const SPREAD: f64 = 64.0;
/// A block misses the rows of a border that it happens to leave small, and larger ones hide them.
/// So up to this many further blocks are looked at.
const MOST_BLOCKS: usize = 3;

/// A few rows of a block `KX`, ascending.
pub(super) enum Notable {
    /// All others are zero.
    Live(Vec<usize>),
    /// They stand out.
    Heavy(Vec<usize>),
}

/// The size of a typical entry of a product with A, which its rounding errors are relative to.
pub(super) fn typical<T: Scalar>(product: &[T]) -> f64 {
    samples(product.len()).map(|i| product[i].magnitude()).fold(0.0, f64::max)
}

/// Whether a run may confine its search to some rows.
pub(super) fn is_allowed<T: Scalar>(run: &Run<'_, T>) -> bool {
    run.rows.global >= LEAST_ORDER && !run.rows.is_divided() && run.options.block_width.is_none()
}

/// What a measured block `KX` shows, for a random X.
pub(super) fn notable<T: Scalar>(block: &[&[T]], gram: &Gram<T>, typical: f64) -> Option<Notable> {
    let (n, all) = (block[0].len(), (gram.norm() / gram.unit).powi(2));
    let square = |i: usize| block.iter().map(|column| column[i].squared()).sum::<f64>();
    let zero = (ROUNDINGS * T::EPSILON * typical / gram.unit).powi(2);
    if FEW * samples(n).filter(|&i| square(i) > zero).count() <= 2 * samples(n).count() {
        let rows = tall::rows_above(block, zero);
        if rows.len() <= n / FEW {
            return Some(Notable::Live(rows));
        }
    }
    // The rows of a border hold half of all squares on average, since its columns mirror them.
    let mut rows = tall::rows_above(block, FEW as f64 * all / n as f64);
    let shares = || rows.iter().map(|&i| square(i) / all);
    let share = shares().sum::<f64>();
    let usual = shares().map(|share| share * share).sum::<f64>() / share;
    rows.retain(|&i| SPREAD * square(i) / all >= usual);
    (FEW as f64 * share >= 1.0).then_some(Notable::Heavy(rows))
}

/// The few rows of a product `AX` or `A*X` that are far above the others, for a random X of unit columns.
///
/// A unitary matrix would leave all rows of about one size.
pub(super) fn outstanding<T: Scalar>(block: &[&[T]]) -> Option<Vec<usize>> {
    /// A row is this many times the largest of a sample only where A's is about ten times the others.
    const FACTOR: f64 = 4.0;
    /// The entries of one long column make rows large too, but leave no such gap to the others.
    const GAP: f64 = 8.0;
    let usual = typical(block[0]).max((block[0].len() as f64).sqrt().recip());
    let bound = block.len() as f64 * (FACTOR * usual).powi(2);
    let rows = tall::rows_above(block, bound);
    let is_apart = |&i: &usize| {
        block.iter().map(|column| column[i].squared()).sum::<f64>() > GAP * GAP * bound
    };
    ((1..=widest::<T>()).contains(&rows.len()) && rows.iter().all(is_apart)).then_some(rows)
}

/// Where K is not zero: on the rows and columns of a border, and among the live rows.
pub(super) struct Support {
    pub(super) border: Vec<usize>,
    pub(super) live: Vec<usize>,
}

impl Support {
    /// Follows up what the first block showed, in the spare columns of `work`. A border of more than
    /// `most` rows is given up.
    pub(super) fn find<T: Scalar>(
        run: &mut Run<'_, T>,
        structure: Structure,
        work: &mut Basis<'_, T>,
        mut seen: Notable,
        most: usize,
    ) -> Result<Option<Self>> {
        let mut border = Vec::new();
        for blocks in 0..=MOST_BLOCKS {
            match seen {
                Notable::Live(live) if live.is_empty() && border.is_empty() => break,
                Notable::Live(live) => return Ok(Some(Self { border, live })),
                Notable::Heavy(rows) => border.extend(rows),
            }
            border.sort_unstable();
            if blocks == MOST_BLOCKS || border.len() > most.min(run.rows.global / FEW) {
                break;
            }
            let (_, mut spare) = work.spare(3 * LEAST_WIDTH)?;
            run.random.fill(&mut spare[..LEAST_WIDTH]);
            clear(&mut spare[..LEAST_WIDTH], &border);
            let (gram, typical) = product_without(run, structure, &mut spare, &[&border])?;
            let block = tall::shared(&spare[LEAST_WIDTH..2 * LEAST_WIDTH]);
            let Some(more) = notable(&block, &gram, typical) else { break };
            seen = more;
        }
        Ok(None)
    }

    /// A bound on the norm of what this leaves out of K, if that is within half of the tolerance.
    /// It fails with at most this `probability`.
    ///
    /// Let P project on the rows outside the border, and Q on those of them that do not live. That norm
    /// is at most `√2 ‖QKP‖`. This is the power method on QKP and its adjoint in turn, bounded as a probe is.
    pub(super) fn bound_outside<T: Scalar>(
        &self,
        run: &mut Run<'_, T>,
        structure: Structure,
        work: &mut Basis<'_, T>,
        probability: f64,
    ) -> Result<Option<f64>> {
        let (_, mut spare) = work.spare(3 * LEAST_WIDTH)?;
        run.random.fill(&mut spare[..LEAST_WIDTH]);
        clear(&mut spare[..LEAST_WIDTH], &self.border);
        let log_delta = probe::log_delta(T::PARTS * LEAST_WIDTH, run.random.side, probability);
        let mut log_norm = 0.0;
        for step in 1..=probe::MOST_STEPS {
            let live = if step % 2 == 1 { &self.live[..] } else { &[] };
            let (gram, _) = product_without(run, structure, &mut spare, &[&self.border, live])?;
            log_norm += gram.norm().ln();
            let bound = std::f64::consts::SQRT_2 * ((log_norm - log_delta) / step as f64).exp();
            if bound <= run.tolerance(structure) / 2.0 {
                return Ok(Some(bound));
            }
            if step > 1 && gram.norm() > run.tolerance(structure) / 4.0 {
                break;
            }
            let (x, y) = spare.split_at_mut(LEAST_WIDTH);
            tall::zip(x, &tall::shared(y), |_, y| y.times(gram.unit / gram.norm()));
        }
        Ok(None)
    }
}

/// Sets some rows of a block to zero.
pub(super) fn clear<T: Scalar>(block: &mut [&mut [T]], rows: &[usize]) {
    block.iter_mut().for_each(|column| rows.iter().for_each(|&i| column[i] = T::zero()));
}

/// K times the first of three blocks, with these `rows` cleared, goes to the second. Returns its
/// measure, and a [`typical`] entry.
fn product_without<T: Scalar>(
    run: &mut Run<'_, T>,
    structure: Structure,
    blocks: &mut [&mut [T]],
    rows: &[&[usize]],
) -> Result<(Gram<T>, f64)> {
    run.observe(structure, Method::Krylov, 0)?;
    let (x, products) = blocks.split_at_mut(LEAST_WIDTH);
    let (y, adjoint) = products.split_at_mut(LEAST_WIDTH);
    run.multiply_each_way(&tall::shared(x), [y, adjoint])?;
    for rows in rows {
        clear(y, rows);
        clear(adjoint, rows);
    }
    let (beta, typical) = (0.5 * structure.adjoint_sign(), typical(y[0]));
    let blend = Change::Blend { alpha: 0.5, beta, x: &tall::shared(adjoint) };
    Ok((Gram::measure(&run.rows, &[], y, blend)?, typical))
}
