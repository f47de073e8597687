//! One front: the dense matrix in which a supernode's pivots are eliminated.

use bytemuck::{cast_slice, cast_slice_mut};
use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par, c64};
use pulp::{Simd, WithSimd};

use super::Allowance;
use super::analysis::Tree;
use super::triangle::Factors;
use crate::error::Result;
use crate::kernel::{memory, packing, registers, simd};
use crate::scalar::Scalar;

/// A pivot must be this fraction of every entry in its row and its column.
const THRESHOLD: f64 = 0.1;
/// Pivots whose updates are applied together, as one matrix product.
const PANEL: usize = 24;

/// The Schur complement that a front leaves to its parent.
pub(super) struct Contribution<W> {
    /// The steps of its rows, and those of its columns.
    lines: [Vec<u32>; 2],
    /// The first this many rows and columns found no pivot.
    delayed: usize,
    values: Vec<W>,
}

impl<W> Contribution<W> {
    pub(super) fn is_empty(&self) -> bool {
        self.values.is_empty()
    }
}

pub(super) struct Front<'a, W> {
    /// The steps of the rows, and those of the columns. They differ among the first `summed`.
    lines: [Vec<u32>; 2],
    /// The first this many lines have all their entries, and can hold pivots.
    summed: usize,
    /// The first this many are eliminated.
    done: usize,
    /// By columns. The updates of the panel are still to be subtracted.
    values: Vec<W>,
    /// The columns of L and the rows of DU of the last `pending` pivots.
    panels: [Vec<W>; 2],
    pending: usize,
    /// The place in this front of each step that it holds.
    places: Vec<u32>,
    allowance: &'a Allowance,
    /// Whether the pool is free to help with products.
    is_alone: bool,
}

/// Within a factor of √2 of the modulus.
#[inline(always)]
fn size<W: Scalar>(x: W) -> f64 {
    x.parts().0.abs() + x.parts().1.abs()
}

#[inline(always)]
fn largest<W: Scalar>(entries: &[W]) -> f64 {
    entries.iter().fold(0.0, |most, &x| if size(x) > most { size(x) } else { most })
}

impl<'a, W: Scalar> Front<'a, W> {
    pub(super) fn new(n: usize, allowance: &'a Allowance, is_alone: bool) -> Result<Self> {
        allowance.take(n * size_of::<u32>())?;
        let (lines, values, panels) = Default::default();
        let places = memory::zeroed(n)?;
        Ok(Self {
            lines,
            summed: 0,
            done: 0,
            values,
            panels,
            pending: 0,
            places,
            allowance,
            is_alone,
        })
    }

    fn order(&self) -> usize {
        self.lines[0].len()
    }

    /// Sums a supernode's own entries and what its children left.
    pub(super) fn assemble(
        &mut self,
        tree: &Tree<W>,
        node: usize,
        children: Vec<Contribution<W>>,
    ) -> Result<()> {
        let (steps, border, entries) = tree.get(node);
        for (side, lines) in self.lines.iter_mut().enumerate() {
            lines.clear();
            lines.extend(steps.clone());
            children.iter().for_each(|child| lines.extend(&child.lines[side][..child.delayed]));
            lines.extend(border);
        }
        let m = self.order();
        (self.summed, self.done) = (m - border.len(), 0);
        for (place, step) in
            (0..).zip(steps.clone()).chain((self.summed as u32..).zip(border.iter().copied()))
        {
            self.places[step as usize] = place;
        }
        if m * m > self.values.len() {
            let room = |order: usize| memory::bytes::<W>(order, order + 2 * PANEL);
            self.allowance.take(room(m) - room(self.values.len().isqrt()))?;
            self.values = Vec::new();
            self.values = memory::zeroed(m * m)?;
            self.panels = [memory::zeroed(m * PANEL)?, memory::zeroed(m * PANEL)?];
        } else {
            self.values[..m * m].fill(W::zero());
        }
        let place = |step: u32| self.places[step as usize] as usize;
        entries.iter().for_each(|&(i, j, x)| self.values[place(j) * m + place(i)] += x);
        let (mut next, mut targets) = (steps.len(), Vec::new());
        for Contribution { lines, delayed, values } in children {
            targets.clear();
            targets.extend(
                (next..next + delayed).chain(lines[0][delayed..].iter().map(|&step| place(step))),
            );
            next += delayed;
            for (&j, from) in targets.iter().zip(values.chunks_exact(targets.len())) {
                let column = &mut self.values[j * m..][..m];
                targets.iter().zip(from).for_each(|(&i, &x)| column[i] += x);
            }
            self.allowance.give(size_of_val(&values[..]));
        }
        Ok(())
    }

    /// Takes every pivot that is large enough, and writes its column and its row to the `factors`.
    pub(super) fn eliminate(&mut self, factors: &mut Factors) -> Result<()> {
        simd::dispatch(Elimination(self, factors))
    }

    /// What is left.
    pub(super) fn contribution(&self) -> Result<Contribution<W>> {
        let (m, done) = (self.order(), self.done);
        self.allowance.take(memory::bytes::<W>(m - done, m - done))?;
        let mut values = Vec::with_capacity((m - done) * (m - done));
        (done..m).for_each(|j| values.extend_from_slice(&self.values[j * m + done..(j + 1) * m]));
        let lines = self.lines.each_ref().map(|lines| lines[done..].to_vec());
        Ok(Contribution { lines, delayed: self.summed - done, values })
    }

    /// Brings column `line` (`side` 0) or row `line` (`side` 1) up to date, in the next place of its panel.
    #[inline(always)]
    fn update(&mut self, side: usize, line: usize) -> &[W] {
        let (m, done, [l, u]) = (self.order(), self.done, &mut self.panels);
        let (own, other) = if side == 0 { (l, u) } else { (u, l) };
        let (earlier, next) = own.split_at_mut(self.pending * m);
        let out = &mut next[done..m];
        if side == 0 {
            out.copy_from_slice(&self.values[line * m + done..][..m - done]);
        } else {
            out.iter_mut().zip(done..).for_each(|(out, j)| *out = self.values[j * m + line]);
        }
        for (earlier, other) in earlier.chunks_exact(m).zip(other.chunks_exact(m)) {
            let weight = other[line];
            if !weight.is_zero() {
                out.iter_mut().zip(&earlier[done..]).for_each(|(out, &x)| *out -= x * weight);
            }
        }
        out
    }

    /// The row of the best pivot in column `j`, if it reaches the `threshold` in both directions.
    #[inline(always)]
    fn find_pivot(&mut self, j: usize, threshold: f64) -> Option<usize> {
        let (done, summed) = (self.done, self.summed);
        let (candidates, border) = self.update(0, j).split_at(summed - done);
        let pivot = largest(candidates);
        let i = done + candidates.iter().position(|&x| size(x) == pivot)?;
        let is_large = pivot >= f64::MIN_POSITIVE && pivot >= threshold * largest(border);
        (is_large && pivot >= threshold * largest(self.update(1, i))).then_some(i)
    }

    /// Moves the pivot that was just found to the next place on the diagonal, and eliminates it.
    #[inline(always)]
    fn take_pivot(&mut self, [i, j]: [usize; 2], factors: &mut Factors) -> Result<()> {
        let (m, k) = (self.order(), self.done);
        // What stood at place k goes where the pivot's lines were, which the panels now hold.
        if i != k {
            (k..m).for_each(|column| self.values[column * m + i] = self.values[column * m + k]);
        }
        if j != k {
            self.values.copy_within(k * m + k..(k + 1) * m, j * m + k);
        }
        for (side, line) in [i, j].into_iter().enumerate().filter(|&(_, line)| line != k) {
            self.lines[side].swap(k, line);
            self.panels[side]
                .chunks_exact_mut(m)
                .take(self.pending + 1)
                .for_each(|it| it.swap(k, line));
        }
        let [column, row] =
            self.panels.each_mut().map(|panel| &mut panel[self.pending * m..][k..m]);
        let unit = 1.0 / size(column[0]);
        let inverse = column[0].times(unit).recip().times(unit);
        column[1..].iter_mut().for_each(|x| *x *= inverse);
        let [rows, columns] = self.lines.each_ref().map(|lines| &lines[k..]);
        factors.push(inverse, [(rows, column), (columns, row)], self.allowance)?;
        (self.done, self.pending) = (k + 1, self.pending + 1);
        if self.pending == PANEL { self.apply_panel() } else { Ok(()) }
    }

    fn apply_panel(&mut self) -> Result<()> {
        let (m, done, count) = (self.order(), self.done, std::mem::take(&mut self.pending));
        let par = packing::parallelism(m - done)?;
        let shape = (m, done, count, if self.is_alone { par } else { Par::Seq });
        let (values, [l, u]) =
            (&mut self.values[..m * m], self.panels.each_ref().map(|it| &it[..m * count]));
        match W::IS_COMPLEX {
            true => complex(cast_slice_mut(values), cast_slice(l), cast_slice(u), shape),
            false => real(cast_slice_mut(values), cast_slice(l), cast_slice(u), shape),
        }
        registers::clear_upper_halves();
        Ok(())
    }
}

/// The loops of an elimination, compiled for the processor's instruction set.
struct Elimination<'a, 'b, W>(&'a mut Front<'b, W>, &'a mut Factors);

impl<W: Scalar> WithSimd for Elimination<'_, '_, W> {
    type Output = Result<()>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Result<()> {
        let (Self(front, factors), mut threshold) = (self, THRESHOLD);
        // In a regular matrix no more pivots must wait than the border has lines. Far more would
        // make the fronts grow without end, so then smaller ones will have to do.
        let most_delayed = PANEL + 2 * (front.order() - front.summed);
        loop {
            let before = front.done;
            for j in before..front.summed {
                if let Some(i) = front.find_pivot(j, threshold) {
                    front.take_pivot([i, j], factors)?;
                }
            }
            if front.done == before {
                if front.summed - front.done <= most_delayed || threshold < f64::EPSILON {
                    return front.apply_panel();
                }
                threshold *= THRESHOLD;
            }
        }
    }
}

/// faer's routines are slow to compile, so they are fixed to one type here and compiled once.
macro_rules! subtract_product {
    ($name:ident, $W:ty) => {
        #[inline(never)]
        fn $name(
            front: &mut [$W],
            l: &[$W],
            u: &[$W],
            (m, done, count, par): (usize, usize, usize, Par),
        ) {
            let [l, u] =
                [l, u].map(|it| MatRef::from_column_major_slice(it, m, count).get(done.., ..));
            let front = MatMut::from_column_major_slice_mut(front, m, m).get_mut(done.., done..);
            matmul(front, Accum::Add, l, u.transpose(), <$W>::from(-1.0), par);
        }
    };
}
subtract_product!(real, f64);
subtract_product!(complex, c64);
