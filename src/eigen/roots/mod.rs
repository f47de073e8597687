//! The eigenvalues as the roots of `det(zI − A)`, all found at once.

mod deflation;
mod determinant;
mod hessenberg;
pub(super) mod polish;
mod polygon;
pub(super) mod secular;
