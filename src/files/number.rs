//! Numbers and white space in text, which every text format shares.

/// A number as C, Fortran or a word processor writes it.
pub(super) fn number(word: &str) -> Option<f64> {
    if let Ok(value) = fast_float2::parse(word) {
        return Some(value);
    }
    let mut word = word.replace(['d', 'D', 'q', 'Q'], "e").replace('\u{2212}', "-");
    // Fortran drops the letter before an exponent of three digits, as in 0.25-100.
    if let [.., b'0'..=b'9', b'+' | b'-', b'1'..=b'9', b'0'..=b'9', b'0'..=b'9'] = word.as_bytes()
        && word.contains('.')
    {
        word.insert(word.len() - 4, 'e');
    }
    fast_float2::parse(word).ok()
}

/// White space, a byte-order mark, or the end-of-file mark of DOS.
pub(super) fn is_space(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{feff}' | '\x1a')
}
