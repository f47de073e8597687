//! The tuned code. The numerical layers reach faer, rayon and SIMD only through here.

pub(crate) mod dense_solve;
pub(crate) mod memory;
pub(crate) mod registers;
