//! Bytes as text, and numbers as people read them.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::{Error, Result};

/// The encoding that `start` is marked with or plainly has, and the length of its mark.
pub fn encoding_of(start: &[u8]) -> (&'static Encoding, usize) {
    Encoding::for_bom(start).unwrap_or(match start {
        [1..=255, 0, _, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, 0, _, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    })
}

/// Decodes UTF-8 or UTF-16. Anything else is refused, since a legacy encoding can only be guessed.
pub fn decode<'a>(bytes: &'a [u8], file: &str) -> Result<Cow<'a, str>> {
    let (encoding, mark) = encoding_of(bytes);
    decode_as(&bytes[mark..], encoding, file)
}

pub fn decode_as<'a>(bytes: &'a [u8], encoding: &'static Encoding, file: &str) -> Result<Cow<'a, str>> {
    encoding.decode_without_bom_handling_and_without_replacement(bytes).ok_or_else(|| {
        let (lossy, _) = encoding.decode_without_bom_handling(bytes);
        let before = lossy.split(char::REPLACEMENT_CHARACTER).next().unwrap_or_default();
        not_unicode(encoding).in_file(format!("{file}:{}", before.matches('\n').count() + 1))
    })
}

pub(crate) fn not_unicode(encoding: &'static Encoding) -> Error {
    Error::new(format!("this line is not valid {} text", encoding.name())).help("save the file as UTF-8")
}

/// Puts a comma between each three digits of a number's whole part.
pub fn thousands(number: impl ToString) -> String {
    let number = number.to_string();
    let start = number.find(|c: char| c.is_ascii_digit()).unwrap_or(number.len());
    let digits = number[start..].bytes().take_while(u8::is_ascii_digit).count();
    let mut grouped = number.clone();
    for group in 1..digits.div_ceil(3) {
        grouped.insert(start + digits - 3 * group, ',');
    }
    grouped
}

/// A count with its noun: "1 row", "1,200 rows".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", thousands(count), if count == 1 { "" } else { "s" })
}

/// A number of bytes: "512 KiB", "1.4 GiB".
pub fn size(bytes: u64) -> String {
    let power = (bytes.max(1).ilog2() / 10).min(4);
    let amount = format!("{:.1}", bytes as f64 / 1024_f64.powi(power as i32));
    format!("{} {}", amount.trim_end_matches(".0"), ["bytes", "KiB", "MiB", "GiB", "TiB"][power as usize])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_and_utf16_decode_and_a_legacy_byte_names_its_line() {
        assert_eq!(decode(b"\xEF\xBB\xBFab", "f").unwrap(), "ab");
        assert_eq!(decode(b"\xFF\xFEa\0\xE9\0", "f").unwrap(), "aé");
        assert_eq!(decode(b"a\0b\0", "f").unwrap(), "ab");
        assert_eq!(decode(b"a\nb\xE9\n", "f").unwrap_err().location().unwrap(), "f:2");
    }

    #[test]
    fn thousands_are_grouped() {
        assert_eq!([thousands(999), thousands(-1234567.891), thousands(100000)], ["999", "-1,234,567.891", "100,000"]);
    }
}
