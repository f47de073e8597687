//! Lines of numbers under a Fortran format, such as `(16I5)` or `(1P,3(1X,D24.16))`.

use std::fmt::Write;
use std::ops::Range;

/// The most columns of a line. Cards have 80, and no writer goes far beyond.
const MAX_COLUMNS: usize = 1 << 12;
/// Groups within groups. Real formats have two levels at most.
const MAX_DEPTH: usize = 4;
/// Where the label of a punched card starts.
const LABEL_COLUMN: usize = 72;

/// A format, which lays out its first line and then *reverts* to its last group for the others.
pub(super) struct Format {
    pub(super) first: Layout,
    pub(super) later: Layout,
}

impl Format {
    /// Parses the format that `text` starts with, in upper case and without blanks, and moves on.
    pub(super) fn parse(text: &mut &[u8]) -> Option<Self> {
        *text = text.strip_prefix(b"(")?;
        let mut first = Layout::default();
        let mut last_group = first.group(text, 0)?;
        let mut later = Layout { scale: first.scale, ..Layout::default() };
        later.group(&mut last_group, 0)?;
        (!later.fields.is_empty()).then_some(Self { first, later })
    }
}

/// Why a line was not read.
pub(super) enum Fault {
    NoNumbers,
    /// A number has this value by Fortran's rules, and that as it is written.
    TwoReadings(f64, f64),
}

/// Where the numbers of a line stand.
#[derive(Default)]
pub(super) struct Layout {
    fields: Vec<Field>,
    /// The next free column, and the scale factor in force, while the format is being parsed.
    column: usize,
    scale: i32,
    /// Whether a `G` field is under a scale factor.
    pub(super) ignores_scale: bool,
}

#[derive(Clone)]
struct Field {
    columns: Range<usize>,
    implied: Implied,
}

/// What a format says about a number that does not say it itself.
#[derive(Clone, Copy, Default)]
struct Implied {
    /// The digits after the decimal point, where there is no point.
    decimals: i32,
    /// The power of ten to divide by, where there is no exponent.
    scale: i32,
}

impl Layout {
    /// Adds the items up to a closing parenthesis. Returns the text from the last group among them,
    /// or else from the first item.
    fn group<'a>(&mut self, text: &mut &'a [u8], depth: usize) -> Option<&'a [u8]> {
        let mut last_group = *text;
        loop {
            let item = *text;
            let is_negative = skip(text, b"-");
            let count = integer(text);
            let repeats = count.unwrap_or(1);
            match *text.split_off_first()? {
                b')' => return Some(last_group),
                b',' => {}
                b'P' => self.scale = count? as i32 * if is_negative { -1 } else { 1 },
                b'X' => self.column += repeats,
                b'(' if depth < MAX_DEPTH => {
                    let (first, start) = (self.fields.len(), self.column);
                    self.group(text, depth + 1)?;
                    last_group = item;
                    self.repeat(first, start, repeats)?;
                }
                letter @ (b'I' | b'F' | b'E' | b'D' | b'G') => {
                    let (first, start) = (self.fields.len(), self.column);
                    self.field(text, letter)?;
                    self.repeat(first, start, repeats)?;
                }
                _ => return None,
            }
        }
    }

    /// Adds a field, from what follows its letter.
    fn field(&mut self, text: &mut &[u8], letter: u8) -> Option<()> {
        // ES and EN differ from E, and a width of the exponent matters, only in output.
        let _ = skip(text, b"S") || skip(text, b"N");
        let width = integer(text).filter(|&width| width > 0)?;
        let decimals = if skip(text, b".") { integer(text)? as i32 } else { 0 };
        if skip(text, b"E") {
            integer(text)?;
        }
        let implied = match letter {
            b'I' => Implied::default(),
            // G prints a number without an exponent unscaled, though Fortran would scale it on input.
            b'G' => Implied { decimals, scale: 0 },
            _ => Implied { decimals, scale: self.scale },
        };
        self.ignores_scale |= letter == b'G' && self.scale != 0;
        self.fields.push(Field { columns: self.column..self.column + width, implied });
        self.column += width;
        Some(())
    }

    /// Makes the fields from `first` on, which begin in column `start`, stand `times` in all.
    fn repeat(&mut self, first: usize, start: usize, times: usize) -> Option<()> {
        let (width, count) = (self.column - start, self.fields.len() - first);
        self.column = Some(start + width * times).filter(|&end| times > 0 && end <= MAX_COLUMNS)?;
        for at in first..first + count * (times - 1) {
            let Field { columns, implied } = self.fields[at].clone();
            self.fields
                .push(Field { columns: columns.start + width..columns.end + width, implied });
        }
        Some(())
    }

    /// The numbers on a full line.
    pub(super) fn count(&self) -> usize {
        self.fields.len()
    }

    /// The columns that this many numbers fill.
    pub(super) fn width(&self, count: usize) -> usize {
        self.fields[count - 1].columns.end
    }

    /// Fills `numbers` from `line`, or gives up. `scratch` saves an allocation for each number.
    ///
    /// Fields can touch, so the columns decide where a line keeps to them. Programs in other
    /// languages often do not, and then the blanks decide. That sets `is_free` for the lines to come.
    pub(super) fn read(
        &self,
        line: &[u8],
        numbers: &mut [f64],
        is_free: &mut bool,
        scratch: &mut String,
    ) -> Result<(), Fault> {
        let (line, count) = (line.trim_ascii_end(), numbers.len());
        let mut fill = |numbers: &mut [f64], cut: &mut dyn Iterator<Item = (&[u8], Implied)>| {
            numbers.iter_mut().try_for_each(|x| {
                let (text, implied) = cut.next()?;
                number(text, implied, scratch).map(|value| *x = value)
            })
        };
        let in_columns = || {
            self.fields.iter().map_while(|Field { columns, implied }| {
                Some((line.get(columns.start..columns.end.min(line.len()))?, *implied))
            })
        };
        let words = || line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
        let as_written = |text| (text, Implied::default());
        let width = self.width(count);
        if line.len() == width && fill(numbers, &mut in_columns()).is_some() {
            return Ok(());
        }
        if words().count() == count && fill(numbers, &mut words().map(as_written)).is_some() {
            *is_free |= !in_columns().take(count).map(|(field, _)| field.trim_ascii()).eq(words());
            // Numbers to the left of their own fields may be meant either way.
            let mut by_rules = numbers.to_vec();
            if *is_free || fill(&mut by_rules, &mut in_columns()).is_none() {
                return Ok(());
            }
            let differing = by_rules.iter().zip(&*numbers).find(|(x, y)| x != y);
            return differing.map_or(Ok(()), |(&x, &y)| Err(Fault::TwoReadings(x, y)));
        }
        // scipy.io.hb_write makes each value one column narrower than it declares.
        if line.len() == width - count && !line.is_empty() {
            let narrow = line.chunks(line.len().div_ceil(count));
            if line.contains(&b'.') && fill(numbers, &mut narrow.map(as_written)).is_some() {
                return Ok(());
            }
        }
        // Past the fields, a card may carry a label, but not the rest of a number.
        let is_cut = line.get(width).is_some_and(u8::is_ascii_digit) && width != LABEL_COLUMN;
        fill(numbers, &mut in_columns()).filter(|()| !is_cut).ok_or(Fault::NoNumbers)
    }
}

fn skip(text: &mut &[u8], prefix: &[u8]) -> bool {
    text.strip_prefix(prefix).map(|rest| *text = rest).is_some()
}

/// Takes a count or a width off `text`.
fn integer(text: &mut &[u8]) -> Option<usize> {
    let digits = text.split_off(..text.iter().take_while(|byte| byte.is_ascii_digit()).count())?;
    // A larger one fails the limit on the line's columns all the same.
    Some(str::from_utf8(digits).ok()?.parse::<usize>().ok()?.min(MAX_COLUMNS + 1))
}

/// The number in a field, correctly rounded: `12`, `1.5D-3`, `1.5E 03` or `0.25-100`.
fn number(field: &[u8], implied: Implied, scratch: &mut String) -> Option<f64> {
    let field = str::from_utf8(field.trim_ascii()).ok()?;
    let is_mantissa = |at, c: char| c.is_ascii_digit() || c == '.' || (at == 0 && "+-".contains(c));
    let end = field.char_indices().find(|&(at, c)| !is_mantissa(at, c));
    let (mantissa, exponent) = field.split_at(end.map_or(field.len(), |(at, _)| at));
    let mut power = match exponent.strip_prefix(['E', 'e', 'D', 'd', 'Q', 'q']) {
        Some(digits) => i64::from(digits.trim_start().parse::<i32>().ok()?),
        None if exponent.is_empty() => -i64::from(implied.scale),
        None => i64::from(exponent.parse::<i32>().ok().filter(|_| mantissa.contains('.'))?),
    };
    if !mantissa.contains('.') {
        power -= i64::from(implied.decimals);
    }
    if power == 0 {
        return fast_float2::parse(mantissa).ok();
    }
    scratch.clear();
    write!(scratch, "{mantissa}e{power}").ok()?;
    fast_float2::parse(&*scratch).ok()
}
