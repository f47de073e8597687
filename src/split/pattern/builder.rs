//! A sprs matrix of known size, filled column by column.

use sprs::CsMat;

use crate::error::Result;
use crate::kernel::{jobs, memory::zeroed};
use crate::scalar::Scalar;

pub(crate) struct Builder<T> {
    starts: Vec<usize>,
    indices: Vec<usize>,
    values: Vec<T>,
    len: usize,
}

impl<T: Scalar> Builder<T> {
    /// Room for this many entries at most.
    pub(crate) fn new(columns: usize, entries: usize) -> Result<Self> {
        let mut starts = zeroed(columns + 1)?;
        starts.truncate(1);
        Ok(Self { starts, indices: zeroed(entries)?, values: zeroed(entries)?, len: 0 })
    }

    /// Appends a column, given in order.
    #[inline]
    pub(crate) fn push(&mut self, column: impl IntoIterator<Item = (u32, T)>) {
        for (i, x) in column {
            (self.indices[self.len], self.values[self.len]) = (i as usize, x);
            self.len += 1;
        }
        self.starts.push(self.len);
    }

    /// Appends the column that has `rule(values[k])` at `indices[k]`, and `rule(x)` at each `(i, x)`
    /// of `replacements`, which are in order.
    #[inline]
    pub(crate) fn push_mapped(
        &mut self,
        (mut indices, mut values): (&[u32], &[T]),
        replacements: &[(u32, T)],
        rule: impl Fn(T) -> T + Sync,
    ) {
        let mut extend = |indices: &[u32], values: &[T]| {
            let span = self.len..self.len + indices.len();
            self.len = span.end;
            jobs::convert(indices, &mut self.indices[span.clone()], |i| i as usize);
            jobs::convert(values, &mut self.values[span], &rule);
        };
        for &(i, x) in replacements {
            let before = indices.partition_point(|&j| j < i);
            extend(&indices[..before], &values[..before]);
            if !x.is_zero() {
                extend(&[i], &[x]);
            }
            let after = before + usize::from(indices.get(before) == Some(&i));
            (indices, values) = (&indices[after..], &values[after..]);
        }
        extend(indices, values);
        self.starts.push(self.len);
    }

    /// Appends the column that sums these terms, without its zeros.
    pub(crate) fn push_sum(&mut self, terms: &mut [(u32, T)]) {
        terms.sort_by_key(|&(i, _)| i);
        let sum =
            |run: &[(u32, T)]| (run[0].0, run.iter().fold(T::zero(), |sum, term| sum + term.1));
        self.push(terms.chunk_by(|a, b| a.0 == b.0).map(sum).filter(|(_, x)| !x.is_zero()));
    }

    pub(crate) fn finish(mut self, rows: usize) -> CsMat<T> {
        self.indices.truncate(self.len);
        self.values.truncate(self.len);
        CsMat::new_csc((rows, self.starts.len() - 1), self.starts, self.indices, self.values)
    }
}
