//! The phased permutation that agrees with a matrix in as many entries as it can.

use super::csr::{Csr, NONE};
use super::graph::{self, Remainder};
use super::matching::Matching;
use crate::error::Result;
use crate::kernel::{jobs, memory::zeroed};
use crate::scalar::Scalar;

/// A matrix Q with one entry in each row and column, all of modulus 1 or nearly.
#[derive(Debug)]
pub(crate) struct Permutation<T> {
    pub(crate) column_of: Vec<u32>,
    pub(crate) row_of: Vec<u32>,
    /// By row: the entry of A where its modulus is near enough to 1, and otherwise 1.
    pub(crate) entry: Vec<T>,
}

impl<T: Scalar> Permutation<T> {
    /// Matches the entries of A whose modulus is within `slack` of 1, and completes the matching.
    pub(crate) fn within(a: &Csr<T>, slack: f64) -> Result<Self> {
        let n = a.rows();
        let is_unit = unit_test::<T>(slack);
        let mut q = Self { column_of: zeroed(n)?, row_of: zeroed(n)?, entry: zeroed(n)? };
        if !q.take_units(a, is_unit) {
            q.column_of.fill(NONE);
            q.row_of.fill(NONE);
            q.match_forced(a, is_unit)?;
            q.match_most(a, is_unit)?;
            for (i, entry) in q.entry.iter_mut().enumerate() {
                *entry = a.get(i, q.column_of[i]).filter(|&x| is_unit(x)).unwrap_or(T::one());
            }
        }
        // A 1 placed on a stored entry adds nothing to the pattern of A − Q.
        q.match_most(a, |x| !x.is_zero())?;
        q.complete(a);
        Ok(q)
    }

    /// The 2-norm distance from Q to the unitary matrices.
    pub(crate) fn distance(&self) -> f64 {
        let squares = self.entry.iter().map(|x| x.squared());
        let (least, most) = squares.fold((1.0_f64, 1.0_f64), |(a, b), x| (a.min(x), b.max(x)));
        (1.0 - least.sqrt()).max(most.sqrt() - 1.0)
    }

    /// The entry of a row, moved onto the unit circle.
    pub(crate) fn phase(&self, row: usize) -> T {
        self.entry[row].times(self.entry[row].squared().sqrt().recip())
    }

    fn join(&mut self, row: u32, column: u32) {
        (self.column_of[row as usize], self.row_of[column as usize]) = (column, row);
    }

    /// Takes every unit entry. False if two of them share a line.
    fn take_units(&mut self, a: &Csr<T>, is_unit: impl Fn(T) -> bool + Sync) -> bool {
        let mut rest = (&mut self.column_of[..], &mut self.entry[..]);
        let shares = a.jobs().into_iter().filter_map(|rows| {
            Some((rest.0.split_off_mut(..rows.len())?, rest.1.split_off_mut(..rows.len())?, rows))
        });
        let alone = jobs::map(shares.collect(), |(columns, entries, rows)| {
            rows.zip(columns.iter_mut().zip(entries)).all(|(i, (column, entry))| {
                let mut units = a.row(i).filter(|&(_, x)| is_unit(x));
                (*column, *entry) = units.next().unwrap_or((NONE, T::one()));
                units.next().is_none()
            })
        });
        self.row_of.fill(NONE);
        let mut units = self.column_of.iter().zip(0..).filter(|&(&j, _)| j != NONE);
        !alone.contains(&false)
            && units.all(|(&j, i)| std::mem::replace(&mut self.row_of[j as usize], i) == NONE)
    }

    /// Takes each unit entry that is the last nonzero of its row or column, and strikes both out.
    ///
    /// This tells the ones of a Fiedler matrix from coefficients that happen to be 1.
    fn match_forced(&mut self, a: &Csr<T>, is_unit: impl Fn(T) -> bool) -> Result<()> {
        let n = a.rows() as u32;
        let edges = || a.entries().filter(|(.., x)| !x.is_zero()).map(|(i, j, _)| (i, n + j));
        let (graph, old) = graph::from_edges(2 * a.rows(), edges)?;
        let mut rest = Remainder::new(&graph);
        while let Some(v) = rest.lowest(1) {
            let Some(u) = rest.neighbours(v).next() else { continue };
            let ends = (old[u as usize], old[v as usize]);
            let (i, j) = (ends.0.min(ends.1), ends.0.max(ends.1) - n);
            if a.get(i as usize, j).is_some_and(&is_unit) {
                self.join(i, j);
                rest.remove(v);
                rest.remove(u);
            }
        }
        Ok(())
    }

    /// Adds a maximum matching of the `wanted` entries whose row and column are both free.
    fn match_most(&mut self, a: &Csr<T>, wanted: impl Fn(T) -> bool) -> Result<()> {
        let (n, rows, columns) = (a.rows() as u32, free(&self.column_of), free(&self.row_of));
        let mut edges = Vec::new();
        for &i in &rows {
            let open = |&(j, x): &(u32, T)| self.row_of[j as usize] == NONE && wanted(x);
            let edge = |(j, _)| (i, n + j);
            // A dense row is searched for the few free columns, rather than read.
            if a.span(i as usize).len() > 32 * columns.len() {
                let stored = columns.iter().filter_map(|&j| Some((j, a.get(i as usize, j)?)));
                edges.extend(stored.filter(open).map(edge));
            } else {
                edges.extend(a.row(i as usize).filter(open).map(edge));
            }
        }
        let (graph, old) = graph::from_edges(2 * a.rows(), || edges.iter().copied())?;
        let left: Vec<_> = (0..old.len() as u32).filter(|&v| old[v as usize] < n).collect();
        let mate = Matching::maximum(&Remainder::new(&graph), &left).mate;
        for v in left.into_iter().map(|v| v as usize).filter(|&v| mate[v] != NONE) {
            self.join(old[v], old[mate[v] as usize] - n);
        }
        Ok(())
    }

    /// Pairs the longest free rows with the shortest free columns, so that each new entry has the
    /// best chance to lie on a line that the cover needs anyway.
    fn complete(&mut self, a: &Csr<T>) {
        let (mut rows, mut columns) = (free(&self.column_of), free(&self.row_of));
        if rows.len() > 1 {
            let mut length = vec![0_u32; a.rows()];
            a.indices.iter().for_each(|&j| length[j as usize] += 1);
            rows.sort_by_key(|&i| std::cmp::Reverse(a.span(i as usize).len()));
            columns.sort_by_key(|&j| length[j as usize]);
        }
        rows.into_iter().zip(columns).for_each(|(i, j)| self.join(i, j));
    }
}

/// Whether a modulus is within `slack` of 1, and well away from 0.
pub(crate) fn unit_test<T: Scalar>(slack: f64) -> impl Fn(T) -> bool + Copy + Sync {
    let slack = slack.min(0.25);
    let (least, most) = ((1.0 - slack).powi(2), (1.0 + slack).powi(2));
    move |x| (x.squared() >= least) & (x.squared() <= most)
}

fn free(partners: &[u32]) -> Vec<u32> {
    partners.iter().zip(0..).filter(|&(&partner, _)| partner == NONE).map(|(_, v)| v).collect()
}
