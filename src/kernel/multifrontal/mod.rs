//! A sparse LU factorization by the multifrontal method, in double precision.
//!
//! The order is minimum degree on the pattern of `A + Aᵀ`, which puts dense rows and columns last.
//! So they border each front and never fill the factors, and their Schur complement is the small
//! matrix of Woodbury's identity. A pivot must be large in its row *and* its column, those borders
//! included. One that is not waits for a later front, so the rest of the matrix need not be regular.

mod analysis;
mod front;
mod scaling;
mod triangle;

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub(crate) use analysis::Analysis;

use super::{memory, packing, threads};
use crate::error::{Error, Result, StopReason};
use crate::scalar::Scalar;
use analysis::Tree;
use front::{Contribution, Front};
use triangle::{Factors, LANES, Lanes};

/// A row, a column and a value. Those at the same place add up.
pub(crate) type Entry<W> = (u32, u32, W);

/// `R A C = L D U` in the order of the pivots, for diagonal R and C. Arrays of two hold what belongs
/// to the rows and what belongs to the columns, so the transpose swaps them.
#[derive(Debug)]
pub(crate) struct SparseLu {
    /// Subtrees that threads take side by side, and last the top of the tree.
    parts: Vec<Factors>,
    scales: [Vec<f64>; 2],
    /// Where each row and each column stands in a work vector.
    slots: [Vec<u32>; 2],
}

/// The bytes that are left for the threads of a factorization.
struct Allowance {
    left: AtomicUsize,
    limit: usize,
}

impl Allowance {
    fn take(&self, bytes: usize) -> Result<()> {
        let taken = self.left.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(bytes));
        taken.map(drop).map_err(|_| StopReason::MemoryLimit(self.limit).into())
    }

    fn give(&self, bytes: usize) {
        self.left.fetch_add(bytes, Relaxed);
    }
}

/// The contributions that wait for each supernode.
type Pending<W> = BTreeMap<usize, Vec<Contribution<W>>>;

impl SparseLu {
    /// Factors the matrix that was analysed, within what is free of the `budget`.
    ///
    /// The error is [`Error::Singular`] if no pivot is left. Tiny ones are taken as they come.
    pub(crate) fn new<W: Scalar>(
        mut entries: Vec<Entry<W>>,
        analysis: &Analysis,
        budget: &memory::Budget,
    ) -> Result<Self> {
        let (n, limit) = (analysis.order(), budget.limit());
        let allowance = Allowance { left: budget.free().into(), limit };
        allowance.take(size_of_val(&entries[..]) + Analysis::BYTES_PER_ROW * n)?;
        let scales = scaling::equilibrate(n, &mut entries);
        let tree = Tree::new(analysis, entries).ok_or(StopReason::MemoryLimit(limit))?;
        let (subtrees, top) = tree.share(rayon::current_num_threads());

        let eliminate = |nodes: &[usize], mut pending: Pending<W>, is_alone: bool| {
            let mut factors = Factors::with_room::<W>(tree.fill(nodes), &allowance)?;
            let mut front = Front::new(n, &allowance, is_alone)?;
            for &node in nodes {
                front.assemble(&tree, node, pending.remove(&node).unwrap_or_default())?;
                front.eliminate(&mut factors)?;
                match (tree.parent(node), front.contribution()?) {
                    (Some(parent), left) => pending.entry(parent).or_default().push(left),
                    (None, left) if left.is_empty() => {}
                    (None, _) => return Err(Error::Singular { distance: 0.0 }),
                }
            }
            Ok((factors, pending))
        };
        let (mut parts, mut pending) = (Vec::new(), Pending::new());
        for outcome in packing::map(subtrees, |nodes| eliminate(&nodes, Pending::new(), false)) {
            let (factors, left) = outcome?;
            left.into_iter().for_each(|(node, left)| pending.entry(node).or_default().extend(left));
            parts.push(factors);
        }
        parts.push(eliminate(&top, pending, true)?.0);
        Ok(Self::numbered(parts, scales, analysis))
    }

    /// Turns the steps of the ordering, which the fronts went by, into places in a work vector.
    fn numbered(mut parts: Vec<Factors>, scales: [Vec<f64>; 2], analysis: &Analysis) -> Self {
        let (n, last) = (analysis.order(), parts.len() - 1);
        let mut slots = [vec![0; n], vec![0; n]];
        let top = parts[last].len();
        for (side, slots) in slots.iter_mut().enumerate() {
            // The place of each step within its part, and whether that part is the top.
            let (mut places, mut first) = (vec![(0, false); n], 0);
            for (number, part) in parts.iter_mut().enumerate() {
                for (place, line) in (0..).zip(&mut part.lines[side]) {
                    places[*line as usize] = (place, number == last);
                    *line = analysis.variable(*line);
                    slots[*line as usize] = first + place;
                }
                first += (part.len() + top) as u32;
            }
            threads::map(parts.iter_mut().enumerate().collect(), true, |(number, part)| {
                let own = if number == last { 0 } else { part.len() as u32 };
                part.renumber(side, |step| match places[step as usize] {
                    (place, true) => own + place,
                    (place, false) => place,
                });
            });
        }
        Self { parts, scales, slots }
    }

    /// The memory that it holds.
    pub(crate) fn bytes(&self) -> usize {
        let lines = self.slots[0].len() * 2 * (size_of::<f64>() + size_of::<u32>());
        self.parts.iter().map(Factors::bytes).sum::<usize>() + lines
    }

    /// `x = A⁻¹ b`, or `x = A⁻* b`, for vectors of the matrix's field in either precision.
    pub(crate) fn solve<Z: Scalar>(
        &self,
        adjoint: bool,
        b: &[&[Z]],
        x: &mut [&mut [Z]],
    ) -> Result<()> {
        let (from, to) = (usize::from(adjoint), usize::from(!adjoint));
        // A⁻* b is the conjugate of A⁻ᵀ times the conjugate of b.
        let (sign, width) = (if adjoint { -1.0 } else { 1.0 }, LANES / Z::PARTS);
        let top = self.parts.last().map_or(0, Factors::len);
        let mut work = memory::zeroed::<Lanes>(self.slots[0].len() + top * (self.parts.len() - 1))?;
        for (b, x) in b.chunks(width).zip(x.chunks_mut(width)) {
            let load = |lines: &[u32], work: &mut [Lanes]| {
                for (&line, lanes) in lines.iter().zip(work) {
                    let scale = self.scales[from][line as usize];
                    for (b, lane) in b.iter().zip(lanes.chunks_exact_mut(Z::PARTS)) {
                        let (re, im) = b[line as usize].parts();
                        lane.copy_from_slice(&[scale * re, sign * scale * im][..Z::PARTS]);
                    }
                }
            };
            self.substitute(from, &load, &mut work);
            threads::for_parts(x, |column, first, part| {
                let lines = self.slots[to][first..].iter().zip(&self.scales[to][first..]);
                for (x, (&slot, scale)) in part.iter_mut().zip(lines) {
                    let lane = &work[slot as usize][Z::PARTS * column..][..Z::PARTS];
                    *x = Z::from_parts(scale * lane[0], sign * scale * lane[Z::PARTS - 1]);
                }
            });
        }
        Ok(())
    }

    /// Each subtree works on its own pivots, followed by a copy of the top's.
    fn substitute(
        &self,
        from: usize,
        load: &(dyn Fn(&[u32], &mut [Lanes]) + Sync),
        work: &mut [Lanes],
    ) {
        let Some((top, subtrees)) = self.parts.split_last() else { return };
        let (mut rest, mut shares) = (work, Vec::new());
        for part in subtrees {
            let share;
            (share, rest) = rest.split_at_mut(part.len() + top.len());
            shares.push((part, share));
        }
        let shares = threads::map(shares, true, |(part, share)| {
            share[part.len()..].fill([0.0; LANES]);
            load(&part.lines[from], share);
            part.forward(from, share);
            (part, share)
        });
        load(&top.lines[from], rest);
        for (part, share) in &shares {
            let terms = share[part.len()..].as_flattened();
            rest.as_flattened_mut().iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        }
        top.forward(from, rest);
        top.backward(1 - from, rest);
        threads::map(shares, true, |(part, share)| {
            share[part.len()..].copy_from_slice(rest);
            part.backward(1 - from, share);
        });
    }
}
