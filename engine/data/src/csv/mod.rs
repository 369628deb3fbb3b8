//! Delimited text.

mod head;
mod records;

use std::collections::BTreeSet;
use std::ops::Range;

use memchr::memchr_iter;
use parking_lot::Mutex;
use provis_model::spec::{Broken, Reading};
use provis_model::text::counted;
use provis_model::{Error, Place, Result};

use self::records::Records;
use crate::typing::{Cell, Cells, Fault};

pub struct Delimited {
    name: String,
    text: String,
    delimiter: u8,
    columns: Vec<String>,
    /// How many fields a row must have: as far as the last column that has a name.
    least: usize,
    pieces: Vec<Range<usize>>,
    /// If broken rows are skipped, where each of them starts.
    skipped: Option<Mutex<BTreeSet<usize>>>,
    /// What was assumed about the header.
    note: Option<Error>,
}

impl Delimited {
    pub fn new(name: &str, text: String, reading: &Reading) -> Result<Self> {
        let mut start = text.len() - text.trim_start_matches('\u{feff}').len();
        let mut delimiter = reading.delimiter;
        if let [b's', b'e', b'p', b'=', declared @ 1..=127, b'\r' | b'\n', ..] = text.as_bytes()[start..] {
            (delimiter, start) = (delimiter.or(Some(declared).filter(|byte| !b"\"\r\n".contains(byte))), start + 6);
        }
        if let Some(line @ 2..) = reading.header {
            let missing = || Error::new(format!("the file has no line {line}")).help("check the `header` option");
            start = memchr_iter(line_end(&text), text.as_bytes()).nth(line - 2).ok_or_else(missing)? + 1;
        }
        let delimiter = delimiter.unwrap_or_else(|| head::delimiter(&text, start));
        let records = head::sample(&text, start, delimiter);
        if records.is_empty() {
            Records::new(&text, start, delimiter)
                .next_filled(&mut Vec::new())
                .map_err(|(at, error)| error.at(&place(name, &text, at)))?;
            return Err(Error::new("the file is empty").help("a CSV file starts with a line of column names"));
        }
        let at = if reading.header.is_some() { 0 } else { head::header(&records) };
        let (first, has_names) =
            (&records[at], reading.header.map_or_else(|| !head::is_data(&records, at), |line| line > 0));
        let first_place = place(name, &text, first.start);
        let note = match (reading.header, has_names) {
            (None, false) => Some(
                Error::new("this line looks like data, so the columns are numbered and not named")
                    .help(format!("if it names them, {}", Reading::how("header", &first_place.line().to_string()))),
            ),
            (None, true) if at > 0 => Some(
                Error::new(format!(
                    "this line is taken to name the columns, and {} above it left out",
                    counted(at, "line")
                ))
                .help(format!("if another does, {}", Reading::how("header", "LINE"))),
            ),
            _ => None,
        };
        let name_of = |cell: &Cell| cell.as_deref().filter(|_| has_names).unwrap_or_default().trim().to_owned();
        Ok(Self {
            name: name.to_owned(),
            delimiter,
            columns: first.cells.iter().map(name_of).collect(),
            least: first.extent(),
            pieces: records::pieces(&text, if has_names { first.end } else { first.start }, delimiter),
            skipped: (reading.broken == Some(Broken::Skip)).then(Mutex::default),
            note: note.map(|note| note.at(&first_place)),
            text,
        })
    }
}

impl Cells for Delimited {
    fn name(&self) -> &str {
        &self.name
    }

    fn columns(&self) -> &[String] {
        &self.columns
    }

    fn bytes(&self) -> usize {
        self.text.len()
    }

    fn pieces(&self) -> usize {
        self.pieces.len()
    }

    fn rows_in(&self, piece: usize) -> usize {
        let bytes = &self.text.as_bytes()[self.pieces[piece].clone()];
        (memchr_iter(b'\n', bytes).count() + 1).min(bytes.len() / self.columns.len())
    }

    fn read(&self, piece: usize, visit: &mut dyn FnMut(usize, &[Cell])) -> Result<(), Fault> {
        let Range { start, end } = self.pieces[piece];
        let (mut records, mut cells) = (Records::new(&self.text[..end], start, self.delimiter), Vec::new());
        while let Some(at) = records.next_filled(&mut cells)? {
            if cells.len() >= self.least && cells.iter().skip(self.columns.len()).all(Option::is_none) {
                visit(at, &cells);
            } else if let Some(skipped) = &self.skipped {
                skipped.lock().insert(at);
            } else {
                let message = format!(
                    "this row has {}, and the header has {}",
                    counted(cells.len(), "field"),
                    self.columns.len()
                );
                let help = format!(
                    "put a value that holds the delimiter in double quotes. To leave such rows out, {}",
                    Reading::how("broken", "skip")
                );
                return Err((at, Error::new(message).help(help)));
            }
        }
        Ok(())
    }

    fn locate(&self, at: usize, error: Error) -> Error {
        error.at(&place(&self.name, &self.text, at))
    }

    fn delimiter(&self) -> u8 {
        self.delimiter
    }

    fn notes(&self) -> Vec<Error> {
        const LISTED: usize = 10;
        let skipped = self.skipped.as_ref().map(|skipped| skipped.lock().clone()).filter(|skipped| !skipped.is_empty());
        let skipped = skipped.map(|skipped| {
            let lines: Vec<String> =
                skipped.iter().take(LISTED).map(|&at| place(&self.name, &self.text, at).line().to_string()).collect();
            let (noun, more) = (
                if lines.len() > 1 { "lines" } else { "line" },
                if skipped.len() > LISTED { " and later" } else { "" },
            );
            Error::new(format!(
                "left out {}, on {noun} {}{more}",
                counted(skipped.len(), "broken row"),
                lines.join(", ")
            ))
            .in_file(&self.name)
        });
        let last = self.text.trim_end().rfind(['\n', '\r']).map_or(0, |end| end + 1);
        let label = self.text[last..].split(char::from(self.delimiter)).next().unwrap_or_default();
        let label = label.trim().trim_matches(['"', ':']).to_lowercase();
        let total = (last > 0 && ["total", "totals", "grand total", "sum"].contains(&label.as_str())).then(|| {
            let note = Error::new("this row looks like a total, and is read as a row like any other");
            self.locate(last, note.help("delete it, or sums will count everything twice"))
        });
        self.note.iter().cloned().chain(skipped).chain(total).collect()
    }
}

/// The byte that ends each line, which in old Macintosh files is a carriage return.
fn line_end(text: &str) -> u8 {
    let first = text.as_bytes().iter().position(|byte| matches!(byte, b'\n' | b'\r'));
    if first.is_some_and(|at| text[at..].starts_with('\r') && !text[at..].starts_with("\r\n")) { b'\r' } else { b'\n' }
}

/// The line that holds byte `at`, from there on.
fn place(name: &str, text: &str, at: usize) -> Place {
    let start = text[..at].rfind(['\n', '\r']).map_or(0, |end| end + 1);
    let number = memchr_iter(line_end(text), &text.as_bytes()[..at]).count() + 1;
    let line = text[start..].split(['\n', '\r']).next().unwrap_or_default();
    Place::on_line(name, line, number).part(at - start..line.len())
}
