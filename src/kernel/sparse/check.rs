//! A view of compressed rows from arrays that someone else made, checked on all threads.

use sprs::{CompressedStorage, CsMatViewI, SpIndex};

use crate::kernel::{simd, threads};

/// The square CSR matrix of these arrays, unless they break a rule of the format.
///
/// sprs's own check is serial, and took 6 ms beside the 37 ms of a split with a million rows.
#[allow(unsafe_code)]
pub fn checked_rows<'a, T, I: SpIndex + Sync>(
    starts: &'a [I],
    indices: &'a [I],
    values: &'a [T],
) -> Option<CsMatViewI<'a, T, I, I>> {
    let (n, count) = (starts.len().checked_sub(1)?, indices.len());
    let order = I::try_from_usize(starts.len()).and(I::try_from_usize(n))?;
    if !starts[0].is_zero() || starts[n].try_index()? != count || values.len() != count {
        return None;
    }
    let pieces = threads::pieces(n + count);
    let shares = |len: usize| {
        let size = len.div_ceil(pieces).max(1);
        (0..len).step_by(size).map(move |first| first..len.min(first + size + 1)).collect()
    };
    // Within a row the indices rise. So each place where they do not must be the start of a row.
    let inside = threads::map(shares(count), true, |range| {
        simd::arch().dispatch(
            #[inline(always)]
            || falls(&indices[range], order),
        )
    });
    let between =
        threads::map(shares(n + 1), true, |range| falls_at_starts(&starts[range], indices));
    let [inside, between] = [inside, between].map(|falls| falls.into_iter().sum::<Option<usize>>());
    // SAFETY: these are the rules of sprs's `check_compressed_structure`. The n + 1 starts rise from 0
    // to the number of indices and of values, I holds n + 1, and each row's indices rise within 0..n.
    (inside? == between?).then(|| unsafe {
        CsMatViewI::new_unchecked(CompressedStorage::CSR, (n, n), starts, indices, values)
    })
}

/// The indices that are not above the one before, if all lie in `0..order`.
#[inline(always)]
fn falls<I: SpIndex>(indices: &[I], order: I) -> Option<usize> {
    let (least, most) = indices
        .iter()
        .fold((I::zero(), I::zero()), |(least, most), &i| (least.min(i), most.max(i)));
    let falls =
        indices.iter().zip(&indices[1..]).map(|(before, index)| usize::from(index <= before));
    (least.is_zero() && most < order).then_some(falls.sum())
}

/// The rows that have entries, and whose first index is not above the one before it, if the starts rise.
fn falls_at_starts<I: SpIndex>(starts: &[I], indices: &[I]) -> Option<usize> {
    let mut falls = 0;
    for (&start, &end) in starts.iter().zip(&starts[1..]) {
        if end < start {
            return None;
        } else if end > start && start > I::zero() {
            let at = start.try_index()?;
            falls += usize::from(indices.get(at)? <= indices.get(at - 1)?);
        }
    }
    Some(falls)
}
