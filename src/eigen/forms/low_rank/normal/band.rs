//! The storage of a Hermitian band.

use num_complex::Complex64 as C64;

use crate::eigen::ordering::{Entry, Ordering};

/// A Hermitian band matrix. Each column holds its diagonal entry and the `width` entries below.
pub(super) struct Band {
    pub(super) width: usize,
    pub(super) entries: Vec<C64>,
}

impl Band {
    /// `lower` has one entry of each mirrored pair.
    pub(super) fn new(lower: &[Entry], ordering: &Ordering) -> Self {
        let width = ordering.width().max(1);
        let mut entries = vec![C64::ZERO; ordering.order.len() * (width + 1)];
        for &(i, j, value) in lower {
            let (i, j) = (ordering.places[i], ordering.places[j]);
            entries[i.min(j) * (width + 1) + i.abs_diff(j)] =
                if i >= j { value } else { value.conj() };
        }
        Self { width, entries }
    }
}
