//! What a sparsity pattern gives: covers, components and inertia. docs/sparse.md explains it whole.

mod builder;
mod compress;
mod cover;
mod csr;
mod defect;
mod front;
mod graph;
mod inertia;
mod lines;
mod matching;
mod norm;
mod permutation;
mod pieces;
mod scattered;
mod screen;
mod signs;
mod storage;
mod vertex_cover;
mod window;

pub(crate) use compress::{Local, Side};
pub(crate) use cover::Cover;
pub(crate) use csr::Csr;
pub(crate) use norm::NormBounds;
pub(crate) use pieces::{Piece, Pieces};
pub(crate) use scattered::Scattered;
pub(crate) use screen::is_promising;
pub(crate) use signs::Question;
pub(crate) use storage::{MAX_ORDER, assemble, minus_product, symmetrize};
pub(crate) use window::Window;
