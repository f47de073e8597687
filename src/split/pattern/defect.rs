//! A sparse E for which `A − E` has the structure.

use super::csr::Csr;
use super::permutation::Permutation;
use crate::error::Result;
use crate::kernel::{jobs, memory::zeroed};
use crate::scalar::Scalar;
use crate::split::noise;

/// The E with `E + sign E* = A + sign A*` that has one entry at most for each pair `{i, j}`.
///
/// The entry goes to the longer row, which a cover is the likelier to take.
pub(crate) fn against_adjoint<T: Scalar>(a: &Csr<T>, sign: f64) -> Result<Csr<'static, T>> {
    a.derive(|i, e| {
        let length = a.span(i).len();
        for (j, x) in a.row(i) {
            let other = j as usize;
            match a.get(other, i as u32).map(|mirror| x + mirror.conjugate().times(sign)) {
                None => e.push(j, x),
                Some(sum) if other == i => e.push(j, sum.times(0.5)),
                Some(sum) if (length, other) > (a.span(other).len(), i) => e.push(j, sum),
                Some(_) => {}
            }
        }
    })
}

/// `A − Q`.
pub(crate) fn against_permutation<T: Scalar>(
    a: &Csr<T>,
    q: &Permutation<T>,
) -> Result<Csr<'static, T>> {
    a.derive(|i, e| {
        let (column, mut difference) = (q.column_of[i], -q.entry[i]);
        let mut row = a.row(i).peekable();
        while let Some((j, x)) = row.next_if(|&(j, _)| j <= column) {
            if j == column { difference += x } else { e.push(j, x) }
        }
        e.push(column, difference);
        row.for_each(|(j, x)| e.push(j, x));
    })
}

/// E without its smallest entries.
pub(crate) struct Pruned<T: Scalar> {
    pub(crate) kept: Csr<'static, T>,
    cut: f64,
    /// A bound on the 2-norm of what is gone.
    norm: f64,
}

/// Drops the smallest entries of E, as many as have a 2-norm within `budget` together, if any.
pub(crate) fn prune<T: Scalar>(e: &Csr<T>, budget: f64) -> Result<Option<Pruned<T>>> {
    let mut cut = budget;
    while has_entry_within(e, cut) {
        let norm = norm_of_part(e, |_, _, x| is_within(x, cut))?;
        if norm <= budget {
            return Ok(Some(Pruned { kept: without(e, |_, _, x| is_within(x, cut))?, cut, norm }));
        }
        cut /= 4.0;
    }
    Ok(None)
}

impl<T: Scalar> Pruned<T> {
    /// Takes back what is no noise and lies on a line of the cover, where it costs no rank.
    ///
    /// Returns the new E, a bound on the norm of what it lacks, and whether that is more than noise.
    pub(crate) fn restore(
        self,
        a: &Csr<T>,
        e: &Csr<T>,
        cover: &[u32],
        offset: usize,
    ) -> Result<(Csr<'static, T>, f64, bool)> {
        let mut is_line = zeroed::<bool>(offset + e.rows())?;
        cover.iter().for_each(|&v| is_line[v as usize] = true);
        let is_covered = |i: u32, j: u32| is_line[i as usize] || is_line[offset + j as usize];
        let level = noise::level::<T>();
        let is_real = |i: u32, j, x: T| {
            x.magnitude() > level * a.get(i as usize, j).map_or(0.0, |entry| entry.magnitude())
        };
        let (mut any_free, mut any_lost) = (false, false);
        for (i, j, _) in e.entries().filter(|&(i, j, x)| is_within(x, self.cut) && is_real(i, j, x))
        {
            *(if is_covered(i, j) { &mut any_free } else { &mut any_lost }) = true;
        }
        if !any_free {
            return Ok((self.kept, self.norm, any_lost));
        }
        let is_gone = |i, j, x| is_within(x, self.cut) && !(is_covered(i, j) && is_real(i, j, x));
        Ok((without(e, is_gone)?, norm_of_part(e, is_gone)?, any_lost))
    }
}

fn without<T: Scalar>(
    e: &Csr<T>,
    is_gone: impl Fn(u32, u32, T) -> bool + Sync,
) -> Result<Csr<'static, T>> {
    e.derive(|i, kept| {
        e.row(i).filter(|&(j, x)| !is_gone(i as u32, j, x)).for_each(|(j, x)| kept.push(j, x));
    })
}

fn has_entry_within<T: Scalar>(e: &Csr<T>, cut: f64) -> bool {
    let search = |rows: std::ops::Range<usize>| {
        let values = &e.values[e.starts[rows.start]..e.starts[rows.end]];
        values.iter().fold(false, |any, &x| any | is_within(x, cut))
    };
    jobs::map(e.jobs(), search).contains(&true)
}

#[inline]
fn is_within<T: Scalar>(x: T, cut: f64) -> bool {
    let (re, im) = x.parts();
    re.abs() + im.abs() <= cut
}

/// `√(‖N‖₁ ‖N‖∞) ≥ ‖N‖₂` for the part N of E that `is_in` picks.
pub(crate) fn norm_of_part<T: Scalar>(
    e: &Csr<T>,
    is_in: impl Fn(u32, u32, T) -> bool,
) -> Result<f64> {
    let mut columns = zeroed::<f64>(e.rows())?;
    let mut by_row = 0.0_f64;
    for i in 0..e.rows() {
        let mut sum = 0.0;
        for (j, x) in e.row(i).filter(|&(j, x)| is_in(i as u32, j, x)) {
            let modulus = x.magnitude();
            columns[j as usize] += modulus;
            sum += modulus;
        }
        by_row = by_row.max(sum);
    }
    Ok(by_row.sqrt() * columns.into_iter().fold(0.0, f64::max).sqrt())
}
