//! What keeps the structured eigensolver from a matrix.

use std::fmt;

/// Why the structured solver, or one of its forms, gave no eigenvalues.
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
    /// The form would pass the memory limit.
    Memory,
    /// The operator stores no entries, and has too many to gather.
    Entries,
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Small => write!(f, "no irreducible block is large enough to gain from a split"),
            Self::RankAbove(rank) => write!(f, "no split has a rank of {rank} or less"),
            Self::GeneralUnitary => write!(f, "the unitary part is not a permutation"),
            Self::Accuracy => {
                write!(f, "the structured solver could lose accuracy that the dense solver keeps")
            }
            Self::NoConvergence => write!(f, "the iteration did not converge"),
            Self::Memory => write!(f, "the structured solver would pass the memory limit"),
            Self::Entries => write!(f, "the operator has too many entries to gather"),
        }
    }
}

/// The message of [`Error::NoEigensolver`](super::Error::NoEigensolver).
pub(super) fn explain(obstacle: &Obstacle, dense_bytes: &Option<usize>) -> String {
    match dense_bytes {
        None => format!("the structured solver can't go on: {obstacle}; allow the dense solver"),
        Some(bytes) if *obstacle == Obstacle::Entries => format!(
            "{obstacle}: they would take about {:.1} MiB, which passes the memory limit; \
             `eigs` finds a few eigenvalues from products alone",
            *bytes as f64 / 1048576.0
        ),
        Some(bytes) => format!(
            "{obstacle}, and the dense solver needs {:.1} MiB, which would pass the memory limit{}",
            *bytes as f64 / 1048576.0,
            if *obstacle == Obstacle::Accuracy {
                "; ask for the structured solver to get rougher values"
            } else {
                "; `eigs` finds a few eigenvalues in far less"
            }
        ),
    }
}
