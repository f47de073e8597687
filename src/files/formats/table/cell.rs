//! One cell of a table: a real or complex number, in any usual spelling.

use num_complex::Complex64;

use crate::files::number::{is_space, number};

/// What separates thousands, beside the point or the comma that is not the decimal mark.
const GROUP_MARKS: [char; 5] = ['\'', '\u{2019}', '\u{a0}', '\u{202f}', '\u{2009}'];
/// The imaginary unit of Julia, Mathematica, Python and MATLAB.
const UNITS: [&str; 6] = ["im", "*I", "j", "J", "i", "I"];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Cell {
    Empty,
    Text,
    Number(Number),
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Number {
    pub(super) value: Complex64,
    pub(super) is_complex: bool,
    pub(super) mark: Option<Mark>,
}

/// The decimal mark that a number shows.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mark {
    Point,
    Comma,
    /// As in `1,250`, which is read as 1.25.
    CommaOrThousands,
}

impl Cell {
    pub(super) fn of(bytes: &[u8]) -> Self {
        if let Ok(value) = fast_float2::parse::<f64, _>(bytes) {
            let mark = bytes.contains(&b'.').then_some(Mark::Point);
            return Self::Number(Number { value: value.into(), is_complex: false, mark });
        }
        match String::from_utf8_lossy(bytes).trim_matches(|c| is_space(c) || c == '"') {
            "" => Self::Empty,
            text => real(text).or_else(|| complex(text)).map_or(Self::Text, Self::Number),
        }
    }

    pub(super) fn number(self) -> Option<Number> {
        if let Self::Number(number) = self { Some(number) } else { None }
    }
}

/// `1.5`, `1,5`, `1,234.5` or `1.234,5`. A lone mark is always the decimal one.
fn real(text: &str) -> Option<Number> {
    let is_mark = |c| c == '.' || c == ',';
    let last = text.rfind(is_mark).filter(|&at| !text[..at].contains(&text[at..=at]));
    let (whole, fraction) = text.split_at(last.unwrap_or(text.len()));
    let mut groups = whole.split(|c| is_mark(c) || GROUP_MARKS.contains(&c));
    let first = groups.next()?;
    let digits = first.trim_start_matches(['+', '-', '\u{2212}']);
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let is_group = |group: &str| group.len() == 3 && is_digits(group);
    let could_lead =
        (1..=3).contains(&digits.len()) && is_digits(digits) && !digits.starts_with('0');
    let is_grouped = first.len() < whole.len();
    if is_grouped && !(could_lead && groups.clone().all(is_group)) {
        return None;
    }
    let mark = match fraction.split_at_checked(1) {
        Some((",", rest)) if could_lead && !is_grouped && is_group(rest) => {
            Some(Mark::CommaOrThousands)
        }
        Some((",", _)) => Some(Mark::Comma),
        Some(_) => Some(Mark::Point),
        None if whole.contains('.') => Some(Mark::Comma),
        None => whole.contains(',').then_some(Mark::Point),
    };
    let plain: String = [first].into_iter().chain(groups).collect();
    let value = number(&(plain + &fraction.replace(',', ".")))?;
    Some(Number { value: value.into(), is_complex: false, mark })
}

/// `(1+2j)`, `1 - 2i`, `-i`, or the pair `(1,2)` of Fortran, C++ and Octave.
fn complex(text: &str) -> Option<Number> {
    // Older versions of NumPy write `+-` before a negative imaginary part.
    let text = text.replace(is_space, "").replace('\u{2212}', "-").replace("+-", "-");
    let inside = text.strip_prefix('(').and_then(|text| text.strip_suffix(')'));
    let (re, im) = match UNITS.iter().find_map(|unit| inside.unwrap_or(&text).strip_suffix(unit)) {
        Some(sum) => {
            let mut signs = sum.rmatch_indices(['+', '-']).map(|(at, _)| at);
            sum.split_at(signs.find(|&at| !sum[..at].ends_with(['e', 'E', 'd', 'D'])).unwrap_or(0))
        }
        None => inside?.split_once(',').filter(|(re, im)| !re.is_empty() && !im.is_empty())?,
    };
    let re = if re.is_empty() { Number::default() } else { real(re)? };
    let im = if matches!(im, "" | "+" | "-") { real(&format!("{im}1"))? } else { real(im)? };
    let value = Complex64::new(re.value.re, im.value.re);
    Some(Number { value, is_complex: true, mark: re.mark.or(im.mark) })
}
