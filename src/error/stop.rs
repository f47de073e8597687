//! A run that ended early.

use std::fmt;

use super::Error;
use crate::structure::Inertia;

/// What ended a run early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum StopReason {
    /// The least rank is above this limit.
    RankLimit(usize),
    /// Going on would pass this many products.
    ProductLimit(usize),
    /// Going on would pass this many bytes, or the allocator refused them.
    MemoryLimit(usize),
    /// The observer asked to stop.
    Cancelled,
}

/// A looser tolerance that falls in a wide gap of the deviations, and the rank it gives.
///
/// Entries saved with few digits carry noise of full rank, which shows as such a gap.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Gap {
    /// The relative tolerance, as [`Options::tolerance`](crate::Options::tolerance) takes it.
    pub tolerance: f64,
    /// The rank at that tolerance, by the deviations found.
    pub rank: usize,
}

/// A run that ended early, and what it had learnt by then.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Stopped {
    /// What ended it.
    pub reason: StopReason,
    /// At least this many deviations lie above the tolerance.
    pub k_plus: usize,
    /// At least this many deviations lie below its negative.
    pub k_minus: usize,
    /// Vectors sent through A plus vectors sent through A*.
    pub products: usize,
    /// A tolerance that would give a lower rank, if the deviations found show one.
    pub gap: Option<Gap>,
    /// From [`nearest`](crate::nearest()): the 2-norm distance lies between these two. The upper one
    /// fails with probability at most 1e-6, and is infinite if the run ended too early to find one.
    pub distance: Option<(f64, f64)>,
}

impl Stopped {
    /// A stop with nothing learnt.
    pub(crate) fn new(reason: StopReason) -> Self {
        Self::with(reason, Inertia::default())
    }

    /// A stop with these lower bounds.
    pub(crate) fn with(reason: StopReason, Inertia { plus, minus }: Inertia) -> Self {
        Self { reason, k_plus: plus, k_minus: minus, products: 0, gap: None, distance: None }
    }
}

impl From<Stopped> for Error {
    fn from(stopped: Stopped) -> Self {
        Self::Stopped(Box::new(stopped))
    }
}

impl From<StopReason> for Error {
    fn from(reason: StopReason) -> Self {
        Stopped::new(reason).into()
    }
}

impl fmt::Display for StopReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::RankLimit(rank) => write!(f, "stopped at the rank limit of {rank}"),
            Self::ProductLimit(count) => write!(f, "stopped at the limit of {count} products"),
            Self::MemoryLimit(bytes) => {
                write!(f, "stopped at the memory limit of {:.1} MiB", bytes as f64 / 1048576.0)
            }
            Self::Cancelled => write!(f, "cancelled by the observer"),
        }
    }
}

impl fmt::Display for Gap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "the deviations show a gap: a tolerance of {:.0e} gives rank {}",
            self.tolerance, self.rank
        )
    }
}

impl fmt::Display for Stopped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.reason)?;
        let (plus, minus) = (self.k_plus, self.k_minus);
        if let Some((lower, upper)) = self.distance {
            return write!(f, ": the distance is between {lower:.9e} and {upper:.9e}");
        }
        if plus + minus > 0 {
            write!(f, ": the rank is at least {} (k+ >= {plus}, k- >= {minus})", plus.max(minus))?;
        }
        self.gap.map_or(Ok(()), |gap| write!(f, "; {gap}"))
    }
}
