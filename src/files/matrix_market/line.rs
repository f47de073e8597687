//! One line of entries: a quick parser for the usual spelling, and a careful one for the rest.

use super::header::{Field, Format, Header};
use crate::error::read::{ReadErrorKind, excerpt};
use crate::files::blocks::split_line;
use crate::files::number::{is_space, number};

/// An entry as written, with indices from 0. In an array they stay 0.
#[derive(Clone, Copy, Default)]
pub(super) struct Record {
    pub(super) row: u32,
    pub(super) column: u32,
    pub(super) value: (f64, f64),
}

/// Takes the first line off `text`, and returns its entry unless it is blank or a comment.
#[inline(always)]
pub(super) fn take(text: &mut &[u8], header: &Header) -> Result<Option<Record>, ReadErrorKind> {
    if let Some((record, rest)) = quick(text, header) {
        *text = rest;
        return Ok(Some(record));
    }
    let line;
    (line, *text) = split_line(text);
    careful(&String::from_utf8_lossy(line), header)
}

/// A valid entry in plain ASCII and the text after its line, or nothing for any other line.
#[inline(always)]
fn quick<'a>(mut text: &'a [u8], header: &Header) -> Option<(Record, &'a [u8])> {
    let mut record = Record { value: (1.0, 0.0), ..Record::default() };
    if header.format == Format::Coordinate {
        (record.row, text) = quick_index(skip_blanks(text), header.rows)?;
        (record.column, text) = quick_index(skip_blanks(text), header.columns)?;
        if header.field != Field::Pattern {
            text = after_blank(text)?;
        }
    }
    if header.field != Field::Pattern {
        (record.value.0, text) = quick_value(skip_blanks(text))?;
    }
    match header.field {
        Field::Complex => (record.value.1, text) = quick_value(skip_blanks(after_blank(text)?))?,
        Field::Integer if record.value.0.fract() != 0.0 => return None,
        _ => {}
    }
    match skip_blanks(text) {
        [b'\n', rest @ ..] | [b'\r', b'\n', rest @ ..] | [b'\r', rest @ ..] => Some((record, rest)),
        _ => None,
    }
}

#[inline(always)]
fn after_blank(text: &[u8]) -> Option<&[u8]> {
    if let [b' ' | b'\t', rest @ ..] = text { Some(rest) } else { None }
}

#[inline(always)]
fn skip_blanks(mut text: &[u8]) -> &[u8] {
    while let Some(rest) = after_blank(text) {
        text = rest;
    }
    text
}

#[inline(always)]
fn quick_index(mut text: &[u8], size: usize) -> Option<(u32, &[u8])> {
    if let Some((index, length)) = text.first_chunk().and_then(short_integer) {
        return (1..=size).contains(&(index as usize)).then(|| (index - 1, &text[length..]));
    }
    let mut index = 0;
    while let [digit @ b'0'..=b'9', rest @ ..] = text {
        (index, text) = (10 * index + u64::from(digit - b'0'), rest);
        if index > size as u64 {
            return None;
        }
    }
    Some((index.checked_sub(1)? as u32, text))
}

/// The value and the length of a number of 1 to 7 digits, with no branch on the length.
#[inline(always)]
fn short_integer(bytes: &[u8; 8]) -> Option<(u32, usize)> {
    const EACH: u64 = 0x0101_0101_0101_0101;
    let digits = u64::from_le_bytes(*bytes) ^ (EACH * u64::from(b'0'));
    // Adding 118 sets the top bit of any byte from 10 to 127.
    let others = (digits.wrapping_add(EACH * 118) | digits) & (EACH * 128);
    let length = others.trailing_zeros() as usize / 8;
    (1..8).contains(&length).then(|| {
        // Pad to eight digits, then join neighbours into groups of two, four and eight.
        let ones = digits << (64 - 8 * length);
        let twos = (ones.wrapping_mul(10) + (ones >> 8)) & 0x00ff_00ff_00ff_00ff;
        let fours = (twos.wrapping_mul(100) + (twos >> 16)) & 0x0000_ffff_0000_ffff;
        (fours as u32 * 10_000 + (fours >> 32) as u32, length)
    })
}

#[inline(always)]
fn quick_value(text: &[u8]) -> Option<(f64, &[u8])> {
    // Small integers, as in graphs and stencils, make the files with the most entries a megabyte.
    let negative = text.first() == Some(&b'-');
    let unsigned = &text[usize::from(negative)..];
    if unsigned.get(1) != Some(&b'.')
        && let Some((size, length)) = unsigned.first_chunk().and_then(short_integer)
        && unsigned[length] <= b' '
    {
        let value = f64::from_bits(f64::from(size).to_bits() | u64::from(negative) << 63);
        return Some((value, &unsigned[length..]));
    }
    let (value, length) = fast_float2::parse_partial::<f64, _>(text).ok()?;
    value.is_finite().then(|| (value, &text[length..]))
}

/// Parses any spelling of a line, or says what is wrong with it.
#[cold]
fn careful(line: &str, header: &Header) -> Result<Option<Record>, ReadErrorKind> {
    let indices: &[_] = if header.format == Format::Array { &[] } else { &["row", "column"] };
    let parts: &[_] = match header.field {
        Field::Pattern => &[],
        Field::Complex => &["real part", "imaginary part"],
        Field::Real | Field::Integer => &["value"],
    };
    let found = words(line).count();
    if found == 0 {
        return Ok(None);
    } else if let Some(word) = words(line).find(|word| word.contains(',')) {
        let advice = "write decimals with a point, and separate numbers by spaces";
        return Err(ReadErrorKind::Entry(format!("`{}` has a comma; {advice}", excerpt(word))));
    } else if found != indices.len() + parts.len() {
        let (expected, line) = ([indices, parts].concat().join(", "), excerpt(line.trim()));
        return Err(ReadErrorKind::Entry(format!(
            "by the banner a line holds one entry ({expected}), but `{line}` has {found} field{}",
            if found == 1 { "" } else { "s" }
        )));
    }
    let mut record = Record { value: (1.0, 0.0), ..Record::default() };
    for (&name, word) in indices.iter().chain(parts).zip(words(line)) {
        match name {
            "row" => record.row = index(word, name, header.rows)?,
            "column" => record.column = index(word, name, header.columns)?,
            "imaginary part" => record.value.1 = value(word, header.field)?,
            _ => record.value.0 = value(word, header.field)?,
        }
    }
    Ok(Some(record))
}

fn index(word: &str, name: &str, size: usize) -> Result<u32, ReadErrorKind> {
    let advice = match whole_number(word) {
        Some(0) => "; indices count from 1",
        Some(index) if index <= size as u64 => return Ok(index as u32 - 1),
        _ => "",
    };
    let word = excerpt(word);
    Err(ReadErrorKind::Entry(format!(
        "the {name} `{word}` is not a whole number from 1 to {size}{advice}"
    )))
}

fn value(word: &str, field: Field) -> Result<f64, ReadErrorKind> {
    let fault = |reason| Err(ReadErrorKind::Entry(format!("`{}` {reason}", excerpt(word))));
    match number(word) {
        None => fault("is not a number"),
        Some(value) if !value.is_finite() => Err(ReadErrorKind::NotFinite(excerpt(word))),
        Some(value) if field == Field::Integer && value.fract() != 0.0 => {
            fault("is not an integer; write `real` in the banner")
        }
        Some(value) => Ok(value),
    }
}

/// A count or an index, which may be spelled as a float. One above `u64::MAX` saturates.
pub(super) fn whole_number(word: &str) -> Option<u64> {
    number(word).filter(|x| *x >= 0.0 && x.fract() == 0.0).map(|x| x as u64)
}

/// The words of `line` before any comment.
pub(super) fn words(line: &str) -> impl Iterator<Item = &str> {
    let words = line.split(is_space).filter(|word| !word.is_empty());
    words.take_while(|word| !word.starts_with(['%', '#']))
}
