//! Results as they are written in a sentence.

use plusrank::num_complex::Complex64;
use plusrank::{Location, Mismatch, Structure, Survey};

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

/// The verdict with what it drops, or else the most that is known of a matrix of order `n`.
pub fn opening(survey: &Survey, n: usize) -> String {
    let (best, headline) = (survey.best(), headline(survey));
    let bound = format!("{} plus rank {} at most", adjective(best.structure), best.rank_at_most);
    match (survey.verdict, survey.dropped) {
        (Some(_), Some(dropped)) => format!("{headline}, apart from {dropped}"),
        (None, _) if best.rank_at_most <= n / 3 => {
            format!("A is {bound}, but rounding errors or limits leave no verdict")
        }
        (None, _) if best.structure == Structure::Unitary && 4 * best.rank_at_most <= 3 * n => {
            format!("{headline}, but is {bound}")
        }
        _ => headline,
    }
}

/// The first few places where the best structure breaks, counted from 1, as lines of a table whose
/// first column has this `width`.
pub fn places(survey: &Survey, width: usize) -> Vec<String> {
    const INDICES: usize = 8;
    const ENTRIES: usize = 3;
    let Location { indices, entries, .. } = &survey.location;
    let named: Vec<_> = indices.iter().take(INDICES).map(|index| (index + 1).to_string()).collect();
    let (noun, more) = match indices.len() {
        0 => return Vec::new(),
        1 => ("row or column", ""),
        count => ("rows or columns", if count > INDICES { " and more" } else { "" }),
    };
    let mut lines = vec![format!("  {:width$} {noun} {}{more}", "breaks at", named.join(", "))];
    for &Mismatch { row, column, value, mirror, .. } in entries.iter().take(ENTRIES) {
        let (i, j) = (row + 1, column + 1);
        let other =
            if i == j { String::new() } else { format!(" and a({j}, {i}) = {}", number(mirror)) };
        lines.push(format!("  {:width$} a({i}, {j}) = {}{other}", "", number(value)));
    }
    lines
}

/// All digits, since two entries may differ only in the last.
fn number(z: Complex64) -> String {
    let real = |x: f64| format!("{:?}", x + 0.0).trim_end_matches(".0").to_owned();
    match (z.re, z.im) {
        (re, 0.0) => real(re),
        (0.0, im) => real(im) + "i",
        (re, im) => format!("{}{}{}i", real(re), if im < 0.0 { "" } else { "+" }, real(im)),
    }
}
