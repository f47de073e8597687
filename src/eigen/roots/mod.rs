//! The eigenvalues as the roots of `det(zI − A)`, all found at once.

mod aberth;
mod deflation;
mod determinant;
mod hessenberg;
pub(super) mod polish;
mod polygon;
mod pseudospectrum;
pub(super) mod secular;
pub(super) mod surplus;
