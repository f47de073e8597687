//! The eigenvalues as the roots of `det(zI − A)`, all found at once.

mod aberth;
mod deflation;
pub(super) mod polish;
pub(super) mod secular;
