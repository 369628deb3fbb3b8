//! One error type for bad input: what is wrong, where, and what to try.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use arrow::error::ArrowError;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// How many characters of a long line are quoted on each side of the fault.
const EXCERPT_REACH: usize = 70;

/// A stretch of a named text.
#[derive(Clone, Debug)]
pub struct Place {
    file: Arc<str>,
    text: Arc<str>,
    span: Range<usize>,
    /// The number of the line that `text` starts on.
    first_line: usize,
}

impl Place {
    /// The whole of a text.
    pub fn whole(file: &str, text: &str) -> Self {
        Self::on_line(file, text, 1)
    }

    /// The whole of a text that starts on `line` of its file.
    pub fn on_line(file: &str, text: &str, line: usize) -> Self {
        Self { file: file.into(), text: text.into(), span: 0..text.len(), first_line: line }
    }

    /// A part of this place, in bytes from its start.
    pub fn part(&self, span: Range<usize>) -> Self {
        let at = |offset: usize| self.text.floor_char_boundary((self.span.start + offset).min(self.span.end));
        Self { span: at(span.start)..at(span.end.max(span.start)), ..self.clone() }
    }

    /// The first appearance of `needle` here, or else all of this place.
    pub fn find(&self, needle: &str) -> Self {
        match self.text().find(needle) {
            Some(at) => self.part(at..at + needle.len()),
            None => self.clone(),
        }
    }

    pub fn text(&self) -> &str {
        &self.text[self.span.clone()]
    }

    /// The whole text that it is a stretch of.
    pub fn source(&self) -> &Arc<str> {
        &self.text
    }

    pub fn line(&self) -> usize {
        self.first_line + self.text[..self.span.start].matches('\n').count()
    }

    fn line_start(&self) -> usize {
        self.text[..self.span.start].rfind('\n').map_or(0, |at| at + 1)
    }

    pub fn column(&self) -> usize {
        self.text[self.line_start()..self.span.start].chars().count() + 1
    }

    /// Quotes the line, with carets under this place.
    fn quote(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let line = self.text[self.line_start()..].lines().next().unwrap_or_default();
        let column = self.column() - 1;
        let skipped = column.saturating_sub(EXCERPT_REACH);
        let shown: String = (line.chars().skip(skipped).take(2 * EXCERPT_REACH))
            .map(|c| if c.is_control() { ' ' } else { c })
            .collect();
        let indent = column - skipped;
        let room = shown.chars().count().saturating_sub(indent);
        let carets = "^".repeat(self.text().chars().take(room).count().max(1));
        let number = self.line().to_string();
        write!(f, "\n  {number} | {shown}\n  {:w$} | {:indent$}{carets}", "", "", w = number.len())
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line(), self.column())
    }
}

#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, Default)]
struct Details {
    message: String,
    place: Option<Place>,
    /// Where the fault is when there is no text to quote: a file's name, perhaps with a line.
    origin: Option<String>,
    /// A word of the input that is at fault, to look for once the place is known.
    culprit: Option<String>,
    help: Option<String>,
    cancelled: bool,
}

impl Error {
    pub fn new(message: impl Into<String>) -> Self {
        Self(Box::new(Details { message: message.into(), ..Details::default() }))
    }

    pub fn cancelled() -> Self {
        let mut error = Self::new("cancelled");
        error.0.cancelled = true;
        error
    }

    fn is_placed(&self) -> bool {
        self.0.place.is_some() || self.0.origin.is_some()
    }

    /// Says where the fault is, unless something nearer to it already has.
    pub fn at(mut self, place: &Place) -> Self {
        if !self.is_placed() {
            self.0.place = Some(self.0.culprit.as_ref().map_or_else(|| place.clone(), |word| place.find(word)));
        }
        self
    }

    /// Names the file at fault, unless something nearer to the fault already has.
    pub fn in_file(mut self, file: impl fmt::Display) -> Self {
        if !self.is_placed() {
            self.0.origin = Some(file.to_string());
        }
        self
    }

    /// Names the word at fault, which narrows a place that is given later.
    pub fn about(mut self, word: &str) -> Self {
        self.0.culprit = Some(word.to_owned());
        self
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Puts what was being done in front of the message.
    pub fn context(mut self, context: impl fmt::Display) -> Self {
        self.0.message = format!("{context}: {}", self.0.message);
        self
    }

    pub fn message(&self) -> &str {
        &self.0.message
    }

    pub fn advice(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The file, with the line and column where they are known.
    pub fn location(&self) -> Option<String> {
        self.0.place.as_ref().map(Place::to_string).or_else(|| self.0.origin.clone())
    }

    pub fn is_cancelled(&self) -> bool {
        self.0.cancelled
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if let Some(location) = self.location() {
            write!(f, "{location}: ")?;
        }
        f.write_str(self.message())?;
        if let Some(place) = &self.0.place {
            place.quote(f)?;
        }
        self.advice().map_or(Ok(()), |help| write!(f, "\n  help: {help}"))
    }
}

impl std::error::Error for Error {}

impl From<ArrowError> for Error {
    fn from(error: ArrowError) -> Self {
        Self::new(error.to_string())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_quotes_its_line_and_points_at_the_culprit() {
        let place = Place::whole("d.toml", "a = 1\né = \"wrng\"\n");
        let error = Error::new("no such thing").about("wrng").help("try `wrong`").at(&place);
        let expected = "d.toml:2:6: no such thing\n  2 | é = \"wrng\"\n    |      ^^^^\n  help: try `wrong`";
        assert_eq!(error.to_string(), expected);
    }

    #[test]
    fn the_innermost_place_wins() {
        let error = Error::new("bad").in_file("t.csv:7").at(&Place::whole("d.toml", "x"));
        assert_eq!(error.to_string(), "t.csv:7: bad");
    }
}
