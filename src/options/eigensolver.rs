//! The choice between the eigenvalue solvers.

use std::fmt;

/// How [`eigenvalues`](crate::eigenvalues) works.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum Eigensolver {
    /// The structured solver where it is faster and as accurate, and otherwise the dense one.
    #[default]
    Auto,
    /// Iterates on a split. If you ask for it, its values come back even where the dense solver's
    /// would be better, and their errors show that.
    Structured,
    /// The QR algorithm on the balanced matrix, in O(n³) time and O(n²) memory.
    Dense,
}

impl Eigensolver {
    /// The name that the program and [`FromStr`](std::str::FromStr) use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Structured => "structured",
            Self::Dense => "dense",
        }
    }
}

impl fmt::Display for Eigensolver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
