//! What a sparsity pattern gives: covers, components and inertia. docs/sparse.md explains it whole.

mod apart;
mod builder;
mod compress;
mod cover;
mod csr;
mod defect;
mod elimination;
mod front;
mod graph;
mod lines;
mod matching;
mod norm;
mod orientation;
mod permutation;
mod pieces;
mod scattered;
mod screen;
mod signs;
mod storage;
mod vertex_cover;
mod window;

pub(crate) use apart::{deviations_apart, part_entry};
pub(crate) use builder::Builder;
pub(crate) use compress::PieceSpectrum;
pub(crate) use cover::Cover;
pub(crate) use csr::Csr;
pub(crate) use defect::against_adjoint;
pub(crate) use elimination::Overrun;
pub(crate) use norm::{NormBounds, frobenius_norm};
pub(crate) use permutation::unit_test;
pub(crate) use pieces::{Piece, Pieces};
pub(crate) use scattered::Scattered;
pub(crate) use screen::{is_promising, samples};
pub(crate) use signs::SignCount;
pub(crate) use storage::{MAX_ORDER, assemble, minus_product, symmetrize};
pub(crate) use window::count_window;
