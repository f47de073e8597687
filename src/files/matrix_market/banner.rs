//! The banner, and which of the first lines it is.

use super::header::{Field, Format};
use super::line::words;
use crate::error::read::{ReadError, ReadErrorKind, excerpt};
use crate::files::symmetry::Symmetry;

pub(super) const EXAMPLE: &str = "%%MatrixMarket matrix coordinate real general";

const OBJECTS: [(&str, ()); 2] = [("matrix", ()), ("mtx", ())];
const FORMATS: [(&str, Format); 2] = [("coordinate", Format::Coordinate), ("array", Format::Array)];
const FIELDS: [(&str, Field); 6] = [
    ("real", Field::Real),
    ("double", Field::Real),
    ("complex", Field::Complex),
    ("integer", Field::Integer),
    ("unsigned-integer", Field::Integer),
    ("pattern", Field::Pattern),
];
const SYMMETRIES: [(&str, Symmetry); 4] = [
    ("general", Symmetry::General),
    ("symmetric", Symmetry::Symmetric),
    ("skew-symmetric", Symmetry::Skew),
    ("hermitian", Symmetry::Hermitian),
];

pub(super) struct Banner {
    pub(super) format: Format,
    /// Some programs leave it out.
    pub(super) field: Option<Field>,
    pub(super) symmetry: Symmetry,
    pub(super) line: u64,
}

impl Banner {
    /// The banner whose mark these `words` follow.
    fn parse(words: &[&str], line: u64) -> Result<Self, ReadErrorKind> {
        let is_symmetry = |word| choose("symmetry", word, &SYMMETRIES).is_ok();
        let (object, format, field, symmetry) = match *words {
            [object, format, field, symmetry] => (object, format, Some(field), symmetry),
            [object, format, symmetry] if is_symmetry(symmetry) => (object, format, None, symmetry),
            _ => return Err(fault(format!("the banner must have five words, as in `{EXAMPLE}`"))),
        };
        choose("object", object, &OBJECTS)?;
        let format = choose("format", format, &FORMATS)?;
        let field = field.map(|field| choose("field", field, &FIELDS)).transpose()?;
        let symmetry = choose("symmetry", symmetry, &SYMMETRIES)?;
        if (format, field) == (Format::Array, Some(Field::Pattern)) {
            return Err(fault("a pattern must be in coordinate form, not an array".into()));
        }
        Ok(Self { format, field, symmetry, line })
    }
}

/// The comments that start with the word `MatrixMarket`, of which some are only prose.
#[derive(Default)]
pub(super) struct Candidates {
    best: Option<(Merit, Result<Banner, ReadError>)>,
}

/// The first line with the most merit is the banner.
#[derive(PartialEq, PartialOrd)]
struct Merit {
    is_valid: bool,
    has_exact_mark: bool,
}

impl Candidates {
    pub(super) fn consider(&mut self, text: &str, line: u64) {
        let words: Vec<_> = words(text.trim_start_matches('%')).collect();
        let [mark, rest @ ..] = &words[..] else { return };
        if !text.starts_with('%') || !mark.eq_ignore_ascii_case("MatrixMarket") {
            return;
        }
        let banner = Banner::parse(rest, line).map_err(|kind| kind.at(line));
        let has_exact_mark = text.starts_with("%%MatrixMarket");
        let merit = Merit { is_valid: banner.is_ok(), has_exact_mark };
        if self.best.as_ref().is_none_or(|(best, _)| merit > *best) {
            self.best = Some((merit, banner));
        }
    }

    pub(super) fn best(self) -> Option<Result<Banner, ReadError>> {
        self.best.map(|(_, banner)| banner)
    }
}

fn fault(reason: String) -> ReadErrorKind {
    ReadErrorKind::Header(reason)
}

/// The one of `choices` that `word` names, in any case.
fn choose<C: Copy>(what: &str, word: &str, choices: &[(&str, C)]) -> Result<C, ReadErrorKind> {
    let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(word));
    found.map(|&(_, choice)| choice).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|&(name, _)| name).collect();
        fault(format!("the banner's {what} is `{}`; expected {}", excerpt(word), names.join(", ")))
    })
}
