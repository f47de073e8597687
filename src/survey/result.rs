//! What a survey says.

use std::fmt;

use num_complex::Complex64;

use crate::error::Result;
use crate::operator::LinearOperator;
use crate::options::Options;
use crate::split::{Split, split};
use crate::structure::Structure;

/// Whether a matrix has a structure up to a low rank, and bounds for each structure.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Survey {
    /// The credible reading of least rank, if one was found with a rank of at most n/3.
    pub verdict: Option<Reading>,
    /// The bounds, in the order of [`Structure::ALL`].
    pub structures: [RankBounds; 3],
    /// Whether noise was judged against the entries where it sits. Through products alone it is
    /// judged against `‖A‖₂`, so a few huge entries can hide all others.
    pub from_entries: bool,
    /// Vectors sent through A, A* or their difference.
    pub products: usize,
    /// What the verdict drops, if that is more than rounding errors.
    #[cfg_attr(feature = "serde", serde(default))]
    pub dropped: Option<Dropped>,
    /// Where the structure that does [`best`](Self::best) breaks.
    #[cfg_attr(feature = "serde", serde(default))]
    pub location: Location,
}

/// What lies under a verdict's tolerance.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Dropped {
    /// A bound on its 2-norm.
    pub norm: f64,
    /// If it is a few entries: how many, and the most that one is off by, as a fraction of its row
    /// or column.
    pub entries: Option<(usize, f64)>,
}

/// Where a structure breaks: the largest lines and entries of its defect, without the noise.
///
/// The defect is `A ∓ A*`, or both `AA* − I` and `A*A − I`. Indices count from 0, and each list has
/// at most 100 items. Both are empty if the rows are divided, or a limit left no room to look.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Location {
    /// Rows or columns, by the norm of their line in the defect, largest first. For the unitary
    /// structure and through products alone, random vectors choose which lines are measured.
    pub indices: Vec<usize>,
    /// Entries, largest first. There are none for the unitary structure or through products alone.
    pub entries: Vec<Mismatch>,
}

/// An entry and its mirror image, which do not fit the structure. Either may be the wrong one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Mismatch {
    /// The row, which is at most the column.
    pub row: usize,
    /// The column.
    pub column: usize,
    /// The entry there.
    pub value: Complex64,
    /// The entry with the two exchanged.
    pub mirror: Complex64,
}

/// A structure, a tolerance in a gap of its deviations, and the rank there.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Reading {
    /// The structure.
    pub structure: Structure,
    /// The least rank at the tolerance.
    pub rank: usize,
    /// The absolute tolerance. [`split`](Self::split) applies it.
    pub tolerance: f64,
    /// Every tolerance between these two gives the same rank. Both are the tolerance itself where
    /// the deviations lie too close for that to be known.
    pub gap: (f64, f64),
}

/// Bounds on one structure's least rank.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct RankBounds {
    /// The structure.
    pub structure: Structure,
    /// The least rank at the tolerance is at least this,
    pub rank_at_least: usize,
    /// and at most this.
    pub rank_at_most: usize,
    /// An absolute tolerance that drops only rounding errors and noise.
    pub tolerance: f64,
    /// For k = 0, 1, … as far as the survey saw: the k + 1st deviation of either sign is at least
    /// this in modulus, up to rounding and noise. That is the 2-norm distance to rank k.
    pub distances_at_least: Vec<f64>,
}

impl Survey {
    /// The rank up to which a survey searches when the options give no limit.
    pub const DEFAULT_RANK: usize = 256;

    /// The structure of the verdict, or else that with the lowest upper bound. Among equals it is
    /// the last, since the bound for a real Hermitian part, n/2, holds for any matrix.
    pub fn best(&self) -> &RankBounds {
        let is_verdict =
            |row: &RankBounds| self.verdict.is_some_and(|it| it.structure == row.structure);
        let key = |row: &RankBounds| (!is_verdict(row), row.rank_at_most);
        let rows = self.structures.iter();
        rows.fold(&self.structures[0], |best, row| if key(row) <= key(best) { row } else { best })
    }
}

impl Reading {
    /// The split of `a` that this reading describes: for its structure, and at its absolute
    /// tolerance in place of the one in the `options`.
    pub fn split<A: LinearOperator + ?Sized>(
        &self,
        a: &A,
        options: &Options,
    ) -> Result<Split<A::Scalar>> {
        split(a, self.structure, &self.options(options))
    }

    pub(crate) fn options(&self, options: &Options) -> Options {
        options.clone().absolute_tolerance(self.tolerance)
    }
}

impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { structure, rank, tolerance, .. } = self;
        write!(f, "{structure} plus rank {rank}, at an absolute tolerance of {tolerance:e}")
    }
}

impl fmt::Display for Dropped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.entries {
            Some((1, fraction)) => write!(f, "1 entry that is off by {fraction:.0e} of its row"),
            Some((count, most)) => {
                write!(f, "{count} entries that are off by up to {most:.0e} of their rows")
            }
            // Two digits are within 5%, so this is still a bound.
            None => write!(f, "noise under {:.1e}", 1.05 * self.norm),
        }
    }
}

impl fmt::Display for RankBounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rank = match (self.rank_at_least, self.rank_at_most) {
            (least, most) if least == most => least.to_string(),
            (least, most) => format!("{least} to {most}"),
        };
        write!(f, "{:15} rank {rank}, at a tolerance of {:.1e}", self.structure, self.tolerance)
    }
}

impl fmt::Display for Survey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.verdict {
            Some(verdict) => write!(f, "{verdict}")?,
            None => write!(f, "no low rank was found")?,
        }
        if let Some(dropped) = self.dropped {
            write!(f, ", apart from {dropped}")?;
        }
        if !self.from_entries {
            write!(f, " (through products alone, so noise is relative to ||A||)")?;
        }
        self.structures.iter().try_for_each(|row| write!(f, "\n  {row}"))?;
        match &self.location.indices[..] {
            [] => Ok(()),
            all => {
                write!(f, "\n  {:15} most at {:?}, from 0", "it breaks", &all[..all.len().min(6)])
            }
        }
    }
}
