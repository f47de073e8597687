//! The tuned code. The numerical layers reach faer, rayon and SIMD only through here.

pub(crate) mod columns;
pub(crate) mod decompose;
pub(crate) mod dense;
pub(crate) mod dense_solve;
pub(crate) mod eigen;
pub(crate) mod front;
pub(crate) mod jobs;
pub(crate) mod lockstep;
pub(crate) mod lu;
pub(crate) mod memory;
mod micro;
pub(crate) mod multifrontal;
pub(crate) mod ordering;
pub(crate) mod packing;
mod panel;
pub(crate) mod random;
pub(crate) mod registers;
pub(crate) mod roots;
pub(crate) mod schur;
pub(crate) mod simd;
mod skew;
pub(crate) mod small;
pub(crate) mod sparse;
mod system;
pub(crate) mod tall;
pub(crate) mod threads;
mod view;
