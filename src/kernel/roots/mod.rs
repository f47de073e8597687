//! The inner loops of the root finder, with one point in each SIMD lane.

pub(crate) mod horner;
pub(super) mod number;
pub(crate) mod recurrence;
pub(crate) mod repulsion;
pub(crate) mod table;

use num_complex::Complex64 as C64;

/// A polynomial at one point. All three parts share an unknown factor, so only their ratios count.
#[derive(Clone, Copy, Default)]
pub(crate) struct Jet {
    pub(crate) value: C64,
    /// The derivative, times a length that each kernel names.
    pub(crate) slope: C64,
    /// A bound on the rounding errors in the value, to first order.
    pub(crate) noise: f64,
}

/// How many digits an evaluation carries.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Precision {
    Working,
    /// The rounding error of every operation is carried along, which doubles the digits.
    Doubled,
    /// So are the errors of that.
    Tripled,
}
