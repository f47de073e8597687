//! How many eigenvalues of a sparse Hermitian matrix lie above a shift, by Sylvester's law.
//!
//! A multifrontal elimination finds the signs of the pivots. It keeps no triangular factor, so it
//! needs memory only for the fronts that are open at once.

use super::csr::Csr;
use super::front::Front;
use crate::error::{Result, StopReason};
use crate::kernel::ordering::{Supernodes, Upper};
use crate::kernel::{memory::Budget, packing};
use crate::scalar::Scalar;

/// Multiplications between two calls of the observer.
const STRIDE: usize = 1 << 26;
/// What a step costs beyond its arithmetic, in multiplications.
const STEP_COST: usize = 1 << 10;
/// Memory for each variable and each entry, apart from the fronts.
const ITEM_BYTES: usize = 64;

/// Waiting pivots may make an elimination this many times the work that it was allowed.
const SURPRISE: f64 = 8.0;

/// An elimination needs about this many multiplications, which is more than it was allowed.
#[derive(Debug)]
pub(crate) struct Overrun(pub(crate) f64);

/// A Hermitian matrix of norm near 1, in double precision, ordered for elimination.
pub(crate) struct Elimination<W: Scalar> {
    /// The lower triangle by columns, numbered by steps.
    lower: Csr<'static, W>,
    nodes: Supernodes,
    node_of: Vec<u32>,
    max_work: f64,
    max_memory: usize,
    /// What is left of the memory limit for fronts.
    room: usize,
}

impl<W: Scalar> Elimination<W> {
    /// Orders `N + N*`, for the N whose `(row, column, value)` `entries` yields.
    ///
    /// Stops if the fronts are foreseen to pass the budget.
    pub(crate) fn plan(
        entries: &[(u32, u32, W)],
        order: usize,
        max_work: f64,
        budget: &Budget,
    ) -> Result<Result<Self, Overrun>> {
        let max_memory = budget.limit();
        let full = || StopReason::MemoryLimit(max_memory);
        let items = order + entries.len();
        let room = budget
            .free()
            .checked_sub(items * ITEM_BYTES)
            .filter(|_| items < 1 << 29)
            .ok_or_else(full)?;
        let pattern =
            Csr::group(order, || entries.iter().map(|&(i, j, _)| (i.max(j), i.min(j), ())))?;
        let starts: Vec<_> = pattern.starts.iter().map(|&start| start as u32).collect();
        let upper = Upper { starts: &starts, rows: &pattern.indices };
        let ordering = upper.order().ok_or_else(full)?;
        // Some front is at least as wide as the mean over the entries of the triangular factor.
        let width = 2.0 * ordering.multiplications / ordering.fill.max(1.0);
        if width * width * size_of::<W>() as f64 > room as f64 || ordering.fill > i32::MAX.into() {
            return Err(full().into());
        }
        if ordering.multiplications > max_work {
            return Ok(Err(Overrun(ordering.multiplications)));
        }
        let nodes = upper.supernodes(&ordering).ok_or_else(full)?;
        let lower = Csr::group(order, || {
            entries.iter().map(|&(i, j, x)| {
                match (ordering.step_of[i as usize], ordering.step_of[j as usize]) {
                    (i, j) if i == j => (j, i, x + x.conjugate()),
                    (i, j) if i > j => (j, i, x),
                    (i, j) => (i, j, x.conjugate()),
                }
            })
        })?;
        let node_of =
            (0..nodes.len()).flat_map(|node| nodes.get(node).0.map(move |_| node as u32)).collect();
        let plan = Self { lower, nodes, node_of, max_work, max_memory, room };
        if plan.peak_bytes() > room { Err(full().into()) } else { Ok(Ok(plan)) }
    }

    /// The eigenvalues above each shift. Calls `observe` on this thread every so often.
    pub(crate) fn count_above(
        &self,
        shifts: &[f64],
        observe: impl Fn() -> Result<()>,
    ) -> Result<Result<Vec<usize>, Overrun>> {
        // The shifts run side by side if that leaves each of them twice the room foreseen.
        let together =
            if 2 * shifts.len() * self.peak_bytes() <= self.room { shifts.len() } else { 1 };
        let mut counts = Vec::new();
        for shifts in shifts.chunks(together) {
            let mut sweeps: Vec<_> =
                shifts.iter().map(|&shift| Sweep::new(self, shift, self.room / together)).collect();
            while sweeps.iter().any(|sweep| sweep.node < self.nodes.len()) {
                observe()?;
                let spent = sweeps.iter().map(|sweep| sweep.spent).fold(0.0, f64::max);
                if spent > SURPRISE * self.max_work {
                    return Ok(Err(Overrun(spent)));
                }
                packing::map(sweeps.iter_mut().collect(), Sweep::advance)
                    .into_iter()
                    .collect::<Result<()>>()?;
            }
            counts.extend(sweeps.iter().map(|sweep| sweep.positive));
        }
        Ok(Ok(counts))
    }

    fn width(&self, node: usize) -> usize {
        let (steps, reach) = self.nodes.get(node);
        steps.len() + reach.len()
    }

    fn front_bytes(&self, node: usize) -> usize {
        self.width(node).pow(2) * size_of::<W>()
    }

    fn parent(&self, node: usize) -> Option<usize> {
        self.nodes.get(node).1.first().map(|&step| self.node_of[step as usize] as usize)
    }

    /// The row of a step in the front of a node.
    #[inline]
    fn place(&self, node: usize, step: u32) -> usize {
        let (steps, reach) = self.nodes.get(node);
        if step < steps.end {
            (step - steps.start) as usize
        } else {
            steps.len() + reach.partition_point(|&other| other < step)
        }
    }

    /// The most memory in open fronts, if no pivot waits. A front opens when a child of it is done.
    fn peak_bytes(&self) -> usize {
        let mut is_open = vec![false; self.nodes.len()];
        let (mut bytes, mut peak) = (0, 0);
        for node in 0..self.nodes.len() {
            for needed in [Some(node), self.parent(node)].into_iter().flatten() {
                if !std::mem::replace(&mut is_open[needed], true) {
                    bytes += self.front_bytes(needed);
                }
            }
            peak = peak.max(bytes);
            bytes -= self.front_bytes(node);
        }
        peak
    }
}

/// The elimination at one shift, part of the way through.
struct Sweep<'a, W: Scalar> {
    plan: &'a Elimination<W>,
    shift: f64,
    /// The next node to finish.
    node: usize,
    /// A node whose front must end its merging before it takes another child.
    crowded: Option<usize>,
    /// Multiplications so far.
    spent: f64,
    positive: usize,
    open: Vec<Option<Box<Front<W>>>>,
    /// A small finished front, whose storage the next one takes.
    spare: Option<Box<Front<W>>>,
    places: Vec<usize>,
    /// The memory not yet in fronts.
    room: usize,
}

impl<'a, W: Scalar> Sweep<'a, W> {
    fn new(plan: &'a Elimination<W>, shift: f64, room: usize) -> Self {
        let open = (0..plan.nodes.len()).map(|_| None).collect();
        let (places, crowded, spare) = (Vec::new(), None, None);
        Self { plan, shift, node: 0, crowded, spent: 0.0, positive: 0, open, spare, places, room }
    }

    /// Works for one stride.
    fn advance(&mut self) -> Result<()> {
        let (mut work, mut steps) = (0, 0);
        while self.node < self.open.len() && work + STEP_COST * steps < STRIDE {
            let crowded = self.crowded.take();
            let node = crowded.unwrap_or(self.node);
            let end = if crowded.is_some() { 0 } else { self.plan.nodes.get(node).0.len() };
            let mut front = self.take(node)?;
            if front.done == 0 && end > 0 {
                self.assemble(&mut front);
            }
            while front.is_busy(end) && work + STEP_COST * steps < STRIDE {
                self.expect_room(front.bytes() + front.step_bytes())?;
                (work, steps) = (work + front.step(end)?, steps + 1);
            }
            if crowded.is_some() || front.is_busy(end) {
                self.crowded = crowded.filter(|_| front.is_busy(end));
                self.put(node, front)?;
            } else {
                work += self.finish(front)?;
            }
        }
        self.spent += work as f64;
        Ok(())
    }

    /// Adds the node's own columns of `M − shift I`.
    fn assemble(&self, front: &mut Front<W>) {
        for (column, step) in self.plan.nodes.get(self.node).0.enumerate() {
            front.add(column, column, W::of(-self.shift));
            for (row, value) in self.plan.lower.row(step as usize) {
                front.add(self.plan.place(self.node, row), column, value);
            }
        }
    }

    /// Hands what is left of the current node's front to its parent. Returns the work done.
    fn finish(&mut self, front: Box<Front<W>>) -> Result<usize> {
        let mut work = 0;
        self.positive += front.positive;
        if let Some(node) = self.plan.parent(self.node) {
            self.places.clear();
            self.places.extend(
                self.plan.nodes.get(self.node).1.iter().map(|&step| self.plan.place(node, step)),
            );
            let mut parent = self.take(node)?;
            self.expect_room(front.bytes() + parent.bytes())?;
            work = parent.absorb(&front, &self.places);
            self.crowded = parent.is_busy(0).then_some(node);
            self.put(node, parent)?;
        }
        self.spare = (front.bytes() <= 4096).then_some(front);
        self.node += 1;
        Ok(work)
    }

    /// The front of a node, opened if need be. It is off the books until it is put back.
    fn take(&mut self, node: usize) -> Result<Box<Front<W>>> {
        if let Some(front) = self.open[node].take() {
            self.room += front.bytes();
            return Ok(front);
        }
        self.expect_room(self.plan.front_bytes(node))?;
        let mut front = self.spare.take().unwrap_or_default();
        front.reset(self.plan.width(node));
        Ok(front)
    }

    fn put(&mut self, node: usize, front: Box<Front<W>>) -> Result<()> {
        self.expect_room(front.bytes())?;
        self.room -= front.bytes();
        self.open[node] = Some(front);
        Ok(())
    }

    fn expect_room(&self, bytes: usize) -> Result<()> {
        if bytes <= self.room {
            Ok(())
        } else {
            Err(StopReason::MemoryLimit(self.plan.max_memory).into())
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;
    use num_complex::Complex64;
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::kernel::small;

    fn count<W: Scalar>(
        entries: &[(u32, u32, W)],
        order: usize,
        shifts: &[f64],
        memory: usize,
    ) -> Result<Vec<usize>> {
        Elimination::plan(entries, order, f64::INFINITY, &Budget::new(Some(memory)))?
            .unwrap()
            .count_above(shifts, || Ok(()))
            .map(Result::unwrap)
    }

    /// Random patterns with hubs, no diagonal, repeated values and graded values: mostly singular.
    fn agrees_with_dense<W: Scalar>(seed: u64) {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let order = rng.random_range(1..if seed.is_multiple_of(10) { 300 } else { 60 });
        let (hubs, density) = (rng.random_range(1..=order), rng.random_range(1..6));
        let entries: Vec<_> = (0..density * order)
            .map(|_| {
                let value = match seed % 3 {
                    0 => W::from_parts(rng.random_range(-1.0..1.0), rng.random_range(-1.0..1.0)),
                    1 => W::of(0.25),
                    _ => W::from_parts(0.6, 0.8).times(10f64.powi(-rng.random_range(0..14))),
                };
                (rng.random_range(0..hubs), rng.random_range(0..order), value)
            })
            .collect();
        let mut dense = DMatrix::<W>::zeros(order as usize, order as usize);
        entries.iter().for_each(|&(i, j, x)| dense[(i as usize, j as usize)] += x);
        let values = small::hermitian(&dense + dense.adjoint(), false).unwrap().values;
        let shifts = [1e-12, -1e-12, 1e-7, 0.25 + 1e-12, -0.25 - 1e-12];
        for (shift, found) in
            shifts.iter().zip(count(&entries, order as usize, &shifts, 1 << 30).unwrap())
        {
            let above = |shift: f64| values.iter().filter(|&&value| value > shift).count();
            assert!(
                (above(shift + 5e-14)..=above(shift - 5e-14)).contains(&found),
                "seed {seed}, shift {shift}"
            );
        }
    }

    #[test]
    fn counts_agree_with_a_dense_decomposition() {
        (0..600).for_each(agrees_with_dense::<f64>);
        (600..1200).for_each(agrees_with_dense::<Complex64>);
    }

    #[test]
    fn tiny_pivots_on_dense_rows_make_no_large_front() {
        // Three hubs, the third a combination of the others: rank 4.
        let n = 100_000;
        let leaf = |j: u32| {
            let (x, y) = (f64::from(j).sin() / 256.0, f64::from(3 * j).cos() / 256.0);
            [(0, j, x), (1, j, y), (2, j, x - 2.0 * y)]
        };
        let entries: Vec<_> = (3..n).flat_map(leaf).collect();
        assert_eq!(
            count(&entries, n as usize, &[1e-12, -1e-12], 32 << 20).unwrap(),
            [2, n as usize - 2]
        );
    }

    #[test]
    fn fill_beyond_the_limit_is_refused_before_any_arithmetic() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
        let entries: Vec<_> =
            (0..60_000).map(|k| (k / 4, rng.random_range(0..15_000), 0.1)).collect();
        let refused =
            Elimination::plan(&entries, 15_000, f64::INFINITY, &Budget::new(Some(32 << 20)));
        assert!(matches!(refused, Err(crate::Error::Stopped(_))));
    }
}
