//! Splits delimited text into records. Unlike the usual readers, it refuses a quote that never closes.

use std::borrow::Cow;

use provis_model::Error;

const LONGEST_FIELD: usize = 16 << 20;

/// An error, and the byte that it is at.
pub type Fault = (usize, Error);

pub struct Records<'a> {
    text: &'a str,
    at: usize,
    delimiter: u8,
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, at: usize, delimiter: u8) -> Self {
        Self { text, at, delimiter }
    }

    /// Reads the next record that holds anything, and gives the byte that it starts at.
    pub fn next_filled(&mut self, fields: &mut Vec<Cow<'a, str>>) -> Result<Option<usize>, Fault> {
        while self.at < self.text.len() {
            let start = self.at;
            fields.clear();
            loop {
                fields.push(self.field()?);
                self.at += 1;
                if self.text.as_bytes().get(self.at - 1) != Some(&self.delimiter) {
                    break;
                }
            }
            if fields.iter().any(|field| !field.is_empty()) {
                return Ok(Some(start));
            }
        }
        Ok(None)
    }

    fn field(&mut self) -> Result<Cow<'a, str>, Fault> {
        let start = self.at;
        let bare = self.up_to_delimiter();
        let field = match bare.trim_start().starts_with('"') {
            true => self.quoted(start + bare.len() - bare.trim_start().len())?,
            false => Cow::Borrowed(bare.trim()),
        };
        if field.len() > LONGEST_FIELD {
            return Err((start, Error::new("this field is over the limit of 16 MiB").help("look for a stray quote")));
        }
        Ok(field)
    }

    fn up_to_delimiter(&mut self) -> &'a str {
        let rest = &self.text[self.at..];
        let len = rest.bytes().position(|byte| byte == self.delimiter || byte == b'\n' || byte == b'\r');
        let bare = &rest[..len.unwrap_or(rest.len())];
        self.at += bare.len();
        bare
    }

    fn quoted(&mut self, open: usize) -> Result<Cow<'a, str>, Fault> {
        let fault =
            |message: &str| (open, Error::new(message).help("write a quote inside quotes twice: \"5\"\" nail\""));
        let mut close = open + 1;
        loop {
            close += self.text[close..].find('"').ok_or_else(|| fault("this quote is never closed"))?;
            if !self.text[close + 1..].starts_with('"') {
                break;
            }
            close += 2;
        }
        self.at = close + 1;
        if !self.up_to_delimiter().trim().is_empty() {
            return Err(fault("this quoted field has text after its closing quote"));
        }
        let inside = &self.text[open + 1..close];
        Ok(if inside.contains('"') { inside.replace("\"\"", "\"").into() } else { inside.into() })
    }
}
