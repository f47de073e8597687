//! Results as they are written in a sentence.

use plusrank::{Structure, Survey};

/// The structure as it is written in a sentence.
pub fn adjective(structure: Structure) -> String {
    structure.name().replace("hermitian", "Hermitian")
}

/// What A is, as a clause.
pub fn statement(structure: Structure, rank: usize) -> String {
    match rank {
        0 => format!("A is {} (rank 0)", adjective(structure)),
        rank => format!("A is {} plus rank {rank}", adjective(structure)),
    }
}

/// The verdict as a sentence.
pub fn headline(survey: &Survey) -> String {
    match survey.verdict {
        Some(verdict) => statement(verdict.structure, verdict.rank),
        None => "A shows no low rank".into(),
    }
}
