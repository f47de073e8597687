//! What keeps the structured eigensolver from a matrix.

use std::fmt;

/// Why the structured solver gave no eigenvalues.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Obstacle {
    /// The matrix, or each block of its triangular form, is too small to gain from a split.
    Small,
    /// No split has at most this rank, above which the dense solver is faster.
    RankAbove(usize),
    /// The structured part is unitary, but no permutation with phases.
    GeneralUnitary,
    /// Balancing could give better values.
    Accuracy,
    /// The iteration did not find every eigenvalue.
    NoConvergence,
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Small => write!(f, "no irreducible block is large enough to gain from a split"),
            Self::RankAbove(rank) => write!(f, "no split has a rank of {rank} or less"),
            Self::GeneralUnitary => write!(f, "the unitary part is not a permutation"),
            Self::Accuracy => write!(f, "a split could lose accuracy that the dense solver keeps"),
            Self::NoConvergence => write!(f, "the iteration on the split did not converge"),
        }
    }
}

/// The message of [`Error::NoEigensolver`](super::Error::NoEigensolver).
pub(super) fn explain(obstacle: &Obstacle, dense_bytes: &Option<usize>) -> String {
    match dense_bytes {
        None => format!("the structured solver can't go on: {obstacle}; allow the dense solver"),
        Some(bytes) => format!(
            "{obstacle}, and the dense solver needs {:.1} MiB, which would pass the memory limit{}",
            *bytes as f64 / 1048576.0,
            if *obstacle == Obstacle::Accuracy {
                "; ask for the structured solver to get rougher values"
            } else {
                ""
            }
        ),
    }
}
