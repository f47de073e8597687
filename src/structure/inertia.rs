//! `k₊` and `k₋`.

use std::iter::Sum;
use std::ops::Add;

/// How many deviations lie above a tolerance, and how many below its negative.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Inertia {
    pub(crate) plus: usize,
    pub(crate) minus: usize,
}

impl Inertia {
    pub(crate) fn of(deviations: &[f64], tolerance: f64) -> Self {
        let count = |sign: f64| deviations.iter().filter(|&&x| sign * x > tolerance).count();
        Self { plus: count(1.0), minus: count(-1.0) }
    }

    /// The least rank of a split, since each column takes one deviation of each sign.
    pub(crate) fn rank(self) -> usize {
        self.plus.max(self.minus)
    }

    pub(crate) fn total(self) -> usize {
        self.plus + self.minus
    }

    /// The better of two lower bounds, on each side.
    pub(crate) fn max(self, other: Self) -> Self {
        Self { plus: self.plus.max(other.plus), minus: self.minus.max(other.minus) }
    }
}

impl Add for Inertia {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self { plus: self.plus + other.plus, minus: self.minus + other.minus }
    }
}

impl Sum for Inertia {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), Add::add)
    }
}
