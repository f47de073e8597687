//! The sparse method: a cover of the pattern, the counts of its pieces, and fewer columns if the
//! counts allow. docs/sparse.md explains it as a whole.

mod analysis;
mod counting;
mod pattern;
mod piece;
mod reduce;
mod windows;

pub(crate) use analysis::Analysis;
pub(crate) use counting::Counting;
pub(crate) use pattern::{Pattern, with_entries};
pub(crate) use reduce::Reduction;
pub(crate) use windows::Windows;
