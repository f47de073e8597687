//! A sparse E for which `A − E` has the structure.

use super::csr::Csr;
use super::permutation::Permutation;
use crate::error::Result;
use crate::kernel::{jobs, memory::zeroed};
use crate::scalar::Scalar;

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

/// Drops the smallest entries of E, as many as have a 2-norm within `budget` together.
///
/// Returns a bound on that norm.
pub(crate) fn prune<T: Scalar>(e: &mut Csr<'static, T>, budget: f64) -> Result<f64> {
    let mut cut = budget;
    while has_entry_within(e, cut) {
        let norm = norm_within(e, cut)?;
        if norm <= budget {
            *e = e.derive(|i, kept| {
                e.row(i).filter(|&(_, x)| !is_within(x, cut)).for_each(|(j, x)| kept.push(j, x));
            })?;
            return Ok(norm);
        }
        cut /= 4.0;
    }
    Ok(0.0)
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

/// `√(‖N‖₁ ‖N‖∞) ≥ ‖N‖₂` for the part N of E that is within `cut`.
fn norm_within<T: Scalar>(e: &Csr<T>, cut: f64) -> Result<f64> {
    let mut columns = zeroed::<f64>(e.rows())?;
    let mut by_row = 0.0_f64;
    for i in 0..e.rows() {
        let mut sum = 0.0;
        for (j, x) in e.row(i).filter(|&(_, x)| is_within(x, cut)) {
            let modulus = x.magnitude();
            columns[j as usize] += modulus;
            sum += modulus;
        }
        by_row = by_row.max(sum);
    }
    Ok(by_row.sqrt() * columns.into_iter().fold(0.0, f64::max).sqrt())
}
