//! Splits delimited text into records. Unlike the usual readers, it refuses a quote that never closes.

use std::ops::Range;

use memchr::{memchr, memchr2};
use provis_model::Error;

use crate::typing::{Cell, Fault};

const LONGEST_FIELD: usize = 16 << 20;
/// About how many bytes are read as one piece.
const PIECE: usize = 1 << 20;

pub struct Records<'a> {
    text: &'a str,
    at: usize,
    delimiter: u8,
}

/// The position of the quote that closes the one at `open`.
fn closing_quote(bytes: &[u8], open: usize) -> Option<usize> {
    let mut close = open + 1;
    loop {
        close += memchr(b'"', &bytes[close..])?;
        if bytes.get(close + 1) != Some(&b'"') {
            return Some(close);
        }
        close += 2;
    }
}

/// Cuts the text from `start` on into stretches of whole records, looking only at quotes and line ends.
pub fn pieces(text: &str, start: usize, delimiter: u8) -> Vec<Range<usize>> {
    let (bytes, mut pieces, mut start, mut outside) = (text.as_bytes(), Vec::new(), start, start);
    let ends_field = |byte: u8| byte == delimiter || byte == b'\n' || byte == b'\r';
    let line_end = |from: usize| Some(from + memchr2(b'\n', b'\r', bytes.get(from..)?)?);
    while let Some(end) = line_end(outside.max(start + PIECE)) {
        while let Some(quote) = bytes.get(outside..end).and_then(|rest| memchr(b'"', rest)).map(|at| outside + at) {
            // A quote opens a field only at its start, and elsewhere is a character like any other.
            let before = bytes[start..quote].iter().rfind(|&&byte| ends_field(byte) || !byte.is_ascii_whitespace());
            let opens = before.is_none_or(|&byte| ends_field(byte));
            outside = 1 + if opens { closing_quote(bytes, quote).unwrap_or(bytes.len()) } else { quote };
        }
        if outside <= end {
            pieces.push(start..end + 1);
            (start, outside) = (end + 1, end + 1);
        }
    }
    pieces.push(start..bytes.len());
    pieces
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, at: usize, delimiter: u8) -> Self {
        Self { text, at, delimiter }
    }

    /// Where the next record starts.
    pub fn position(&self) -> usize {
        self.at.min(self.text.len())
    }

    /// Reads the next record that holds anything, and gives the byte that it starts at.
    pub fn next_filled(&mut self, fields: &mut Vec<Cell<'a>>) -> Result<Option<usize>, Fault> {
        while self.at < self.text.len() {
            let start = self.at;
            fields.clear();
            loop {
                let bare = self.up_to_delimiter();
                fields.push(match bare.as_bytes() {
                    [] => None,
                    // Most fields need no trimming and hold no quotes.
                    [b'#'..=b'~'] => Some(bare.into()),
                    [b'#'..=b'~', .., b'#'..=b'~'] if bare.len() <= LONGEST_FIELD => Some(bare.into()),
                    _ => self.unusual(bare)?,
                });
                self.at += 1;
                if self.text.as_bytes().get(self.at - 1) != Some(&self.delimiter) {
                    break;
                }
                if fields.len() > 2 * crate::MOST_COLUMNS {
                    return Err((start, crate::table::too_many_columns()));
                }
            }
            if fields.iter().any(Option::is_some) {
                return Ok(Some(start));
            }
        }
        Ok(None)
    }

    #[inline(always)]
    fn up_to_delimiter(&mut self) -> &'a str {
        let start = self.at;
        let rest = &self.text.as_bytes()[start..];
        self.at += rest
            .iter()
            .position(|&byte| byte == self.delimiter || byte == b'\n' || byte == b'\r')
            .unwrap_or(rest.len());
        &self.text[start..self.at]
    }

    /// The field that starts with `bare`, which has just been passed.
    fn unusual(&mut self, bare: &'a str) -> Result<Cell<'a>, Fault> {
        let (start, rest) = (self.at - bare.len(), bare.trim_ascii_start());
        let field = if rest.starts_with('"') { self.quoted(self.at - rest.len())? } else { bare.trim().into() };
        if field.len() > LONGEST_FIELD {
            return Err((start, Error::new("this field is over the limit of 16 MiB").help("look for a stray quote")));
        }
        Ok(Some(field).filter(|field| !field.is_empty()))
    }

    fn quoted(&mut self, open: usize) -> Result<std::borrow::Cow<'a, str>, Fault> {
        let fault =
            |message: &str| (open, Error::new(message).help("write a quote inside quotes twice: \"5\"\" nail\""));
        let close = closing_quote(self.text.as_bytes(), open).ok_or_else(|| fault("this quote is never closed"))?;
        self.at = close + 1;
        if !self.up_to_delimiter().trim().is_empty() {
            return Err(fault("this quoted field has text after its closing quote"));
        }
        let inside = &self.text[open + 1..close];
        Ok(if inside.contains('"') { inside.replace("\"\"", "\"").into() } else { inside.into() })
    }
}
