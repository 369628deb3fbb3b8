//! Reads events from JSON lines, one at a time, so that a script can come down a pipe.

use std::io::{BufRead, Cursor, Read};

use encoding_rs::UTF_8;

use crate::{Error, Event, Place, Result, file, text};

/// The longest line of a script.
pub const LONGEST_LINE: u64 = 16 << 20;

/// The largest UTF-16 script, which is decoded whole.
const LARGEST_UTF16: u64 = 256 << 20;

pub struct Script {
    name: String,
    input: Box<dyn BufRead>,
    line: usize,
    /// Whether the last line ended in a carriage return, which a line feed may still follow.
    after_return: bool,
}

impl Script {
    pub fn new(name: &str, input: Box<dyn BufRead>) -> Self {
        Self { name: name.to_owned(), input, line: 0, after_return: false }
    }

    fn skip_mark_or_decode(&mut self) -> std::io::Result<Result<()>> {
        let (encoding, mark) = text::encoding_of(self.input.fill_buf()?);
        if encoding == UTF_8 {
            self.input.consume(mark);
            return Ok(Ok(()));
        }
        let mut bytes = Vec::new();
        if self.input.by_ref().take(LARGEST_UTF16).read_to_end(&mut bytes)? as u64 == LARGEST_UTF16 {
            return Ok(Err(Error::new("a UTF-16 script must be under 256 MiB").help("save it as UTF-8")));
        }
        Ok(text::decode(&bytes, &self.name).map(|text| self.input = Box::new(Cursor::new(text.into_owned()))))
    }

    /// The next line, whichever way it ends.
    fn read_line(&mut self) -> std::io::Result<Option<Vec<u8>>> {
        if std::mem::take(&mut self.after_return) && self.input.fill_buf()?.first() == Some(&b'\n') {
            self.input.consume(1);
        }
        let mut line = Vec::new();
        while line.len() as u64 <= LONGEST_LINE {
            let ready = self.input.fill_buf()?;
            if ready.is_empty() {
                return Ok(Some(line).filter(|line| !line.is_empty()));
            }
            let end = ready.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            let len = end.unwrap_or(ready.len());
            line.extend_from_slice(&ready[..len]);
            self.after_return = ready.get(len) == Some(&b'\r');
            self.input.consume(len + usize::from(end.is_some()));
            if end.is_some() {
                break;
            }
        }
        Ok(Some(line))
    }

    fn read_event(&mut self) -> Result<Option<(Event, Place)>> {
        let failed = |cause| Error::new(file::describe(&cause));
        if self.line == 0 {
            self.skip_mark_or_decode().map_err(failed)??;
        }
        loop {
            self.line += 1;
            let Some(bytes) = self.read_line().map_err(failed)? else { return Ok(None) };
            if bytes.len() as u64 > LONGEST_LINE {
                return Err(Error::new("the line is over the limit of 16 MiB").help("write one event on each line"));
            }
            let line = String::from_utf8(bytes).map_err(|_| text::not_unicode(UTF_8))?;
            if !line.trim().is_empty() {
                let place = Place::on_line(&self.name, &line, self.line);
                return Ok(Some((Event::parse(&place)?, place)));
            }
        }
    }
}

impl Iterator for Script {
    type Item = Result<(Event, Place)>;

    fn next(&mut self) -> Option<Self::Item> {
        self.read_event().map_err(|error| error.in_file(format!("{}:{}", self.name, self.line.max(1)))).transpose()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lines(bytes: Vec<u8>) -> Vec<usize> {
        Script::new("s", Box::new(Cursor::new(bytes))).map(|event| event.unwrap().1.line()).collect()
    }

    #[test]
    fn any_line_ends_marks_and_blank_lines_are_read() {
        let script = "\u{feff}{\"do\":\"clear\"}\r\n\r\n{\"do\":\"clear\"}\r{\"do\":\"clear\"}\n  \n{\"do\":\"clear\"}";
        assert_eq!(lines(script.into()), [1, 3, 4, 6]);
        assert_eq!(lines(script.encode_utf16().flat_map(u16::to_le_bytes).collect()), [1, 3, 4, 6]);
    }
}
