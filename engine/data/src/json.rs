//! JSON and JSON Lines. A record is a row, and the fields of an object inside it are columns with dots in their names.

use std::borrow::Cow;
use std::ops::Range;

use foldhash::HashMap;
use provis_model::{Error, Key, Place, Result, Value};
use serde_json::Deserializer;

use crate::typing::{Cell, Cells, Fault, Spellings};
use crate::{MOST_COLUMNS, geojson};

/// About how many cells, filled or not, are read as one piece.
const PIECE: usize = 1 << 19;

/// Rows of text, of which only the filled cells are kept.
#[derive(Default)]
pub struct Records {
    name: String,
    columns: Vec<String>,
    positions: HashMap<String, usize>,
    /// For each column, whether it has held a number or a truth value, and not only strings.
    has_literals: Vec<bool>,
    /// Whether strings may stand for numbers too.
    is_untyped: bool,
    text: String,
    cells: Vec<(usize, Range<usize>)>,
    /// Where each row's cells end.
    ends: Vec<usize>,
}

impl Records {
    /// For records in which every value is a string, whatever it stands for.
    pub fn untyped(name: &str) -> Self {
        Self { is_untyped: true, ..Self::new(name) }
    }

    fn new(name: &str) -> Self {
        Self { name: name.to_owned(), ..Self::default() }
    }

    pub fn read(name: &str, text: &str) -> Result<Self> {
        let (text, mut records) = (with_long_numbers_quoted(text.trim_start_matches('\u{feff}')), Self::new(name));
        let mut parser = Parser { name, text: &text, at: 0 };
        if parser.eat('[') {
            // One element at a time, so that the whole is never held as a tree.
            let mut is_open = !parser.eat(']');
            while is_open {
                records.push(parser.value()?)?;
                is_open = parser.eat(',');
                if !is_open && !parser.eat(']') {
                    return Err(parser.invalid("expected `,` or `]`"));
                }
            }
            if parser.is_done() {
                return Ok(records);
            }
            // It was only the first of many lines, each of which is a row.
            (records, parser.at) = (Self::new(name), 0);
        }
        if parser.is_done() {
            return Err(
                Error::new("the file is empty").help("a JSON table is a list of objects, or an object on each line")
            );
        }
        let first = parser.value()?;
        let rows = if parser.is_done() { rows_of(first)? } else { vec![first] };
        rows.into_iter().try_for_each(|row| records.push(row))?;
        while !parser.is_done() {
            records.push(parser.value()?)?;
        }
        Ok(records)
    }

    pub fn push(&mut self, row: Value) -> Result<()> {
        match row {
            Value::Object(fields) if geojson::is_feature(&fields) => {
                self.put_all("", geojson::record(fields, self.ends.len())?)?
            }
            Value::Object(fields) => self.put_all("", fields)?,
            Value::Array(items) => {
                (1..).zip(items).try_for_each(|(at, item)| self.put(&format!("column_{at}"), item))?
            }
            value => self.put("value", value)?,
        }
        self.ends.push(self.cells.len());
        Ok(())
    }

    fn put_all(&mut self, prefix: &str, fields: Key) -> Result<()> {
        fields.into_iter().try_for_each(|(name, value)| {
            self.put(&if prefix.is_empty() { name } else { format!("{prefix}.{name}") }, value)
        })
    }

    fn put(&mut self, name: &str, value: Value) -> Result<()> {
        if let Value::Object(fields) = value {
            return self.put_all(name, fields);
        }
        let column = match self.positions.get(name) {
            Some(&column) => column,
            None if self.columns.len() == MOST_COLUMNS => return Err(crate::table::too_many_columns()),
            None => {
                self.columns.push(name.to_owned());
                self.has_literals.push(self.is_untyped);
                *self.positions.entry(name.to_owned()).or_insert(self.columns.len() - 1)
            }
        };
        let start = self.text.len();
        match value {
            Value::Null => return Ok(()),
            Value::String(text) => {
                self.has_literals[column] |= text.starts_with(LONG_NUMBER);
                self.text += text.trim_start_matches(LONG_NUMBER);
            }
            other => {
                self.has_literals[column] = true;
                self.text += &other.to_string().replace("\"\u{7f}", "\"");
            }
        }
        self.cells.push((column, start..self.text.len()));
        Ok(())
    }

    fn rows(&self, piece: usize) -> Range<usize> {
        let step = (PIECE / self.columns.len().max(1)).max(1);
        (piece * step).min(self.ends.len())..((piece + 1) * step).min(self.ends.len())
    }
}

impl Cells for Records {
    fn name(&self) -> &str {
        &self.name
    }

    fn columns(&self) -> &[String] {
        &self.columns
    }

    fn bytes(&self) -> usize {
        self.text.len() + size_of_val(self.cells.as_slice())
    }

    fn pieces(&self) -> usize {
        self.ends.len().div_ceil(self.rows(0).len().max(1)).max(1)
    }

    fn rows_in(&self, piece: usize) -> usize {
        self.rows(piece).len()
    }

    fn read(&self, piece: usize, visit: &mut dyn FnMut(usize, &[Cell])) -> Result<(), Fault> {
        let mut cells: Vec<Cell> = vec![None; self.columns.len()];
        for row in self.rows(piece) {
            cells.fill(None);
            for (column, span) in &self.cells[row.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[row]]
            {
                cells[*column] = Some(self.text[span.clone()].into());
            }
            visit(row, &cells);
        }
        Ok(())
    }

    fn locate(&self, row: usize, error: Error) -> Error {
        error.in_file(format!("{}, record {}", self.name, row + 1))
    }

    /// JSON has numbers of its own, so digits in quotes are meant as text. It has no dates.
    fn spellings(&self, column: usize) -> Spellings {
        Spellings::ANY.keep(|spelling| self.has_literals[column] || spelling.is_temporal())
    }
}

struct Parser<'a> {
    name: &'a str,
    text: &'a str,
    at: usize,
}

impl Parser<'_> {
    fn is_done(&mut self) -> bool {
        self.at = self.text.len() - self.text[self.at..].trim_ascii_start().len();
        self.at == self.text.len()
    }

    fn eat(&mut self, mark: char) -> bool {
        let is_next = !self.is_done() && self.text[self.at..].starts_with(mark);
        self.at += usize::from(is_next);
        is_next
    }

    fn value(&mut self) -> Result<Value> {
        let mut values = Deserializer::from_str(&self.text[self.at..]).into_iter();
        match values.next() {
            Some(Ok(value)) => {
                self.at += values.byte_offset();
                Ok(value)
            }
            Some(Err(cause)) => {
                let (offset, reason) = provis_model::json::fault(&self.text[self.at..], &cause);
                self.at += offset;
                Err(self.invalid(&reason))
            }
            None => Err(self.invalid("the file ends too soon")),
        }
    }

    fn invalid(&self, reason: &str) -> Error {
        let error = Error::new(format!("not valid JSON: {reason}"))
            .help("a JSON table is a list of objects, or an object on each line");
        error.at(&Place::whole(self.name, self.text).part(self.at..self.at + 1))
    }
}

/// The rows of a document that is one object: its features, its one list of records, its columns, or itself.
fn rows_of(document: Value) -> Result<Vec<Value>> {
    let Value::Object(mut fields) = document else { return Ok(vec![document]) };
    if geojson::is_geometry(&fields) {
        return Ok(vec![serde_json::json!({"type": "Feature", "geometry": fields})]);
    }
    let lens: Vec<Option<usize>> = fields.values().map(|value| Some(value.as_array()?.len())).collect();
    let holds_records =
        |value: &Value| value.as_array().is_some_and(|items| items.first().is_some_and(Value::is_object));
    let lists: Vec<String> = fields
        .iter()
        .filter(|(name, value)| holds_records(value) || *name == "features" && value.is_array())
        .map(|(name, _)| name.clone())
        .collect();
    match (lists.as_slice(), lens.first()) {
        ([name], _) if let Some(Value::Array(rows)) = fields.get_mut(name) => Ok(std::mem::take(rows)),
        ([_, _, ..], _) => {
            Err(Error::new(format!("the file holds several lists of records: {}", provis_model::suggest::list(&lists)))
                .help("save the one that you want as a file of its own"))
        }
        (_, Some(&Some(len))) if lens.iter().all(|own| *own == Some(len)) => Ok((0..len)
            .map(|row| fields.iter_mut().map(|(name, values)| (name.clone(), values[row].take())).collect())
            .collect()),
        _ => Ok(vec![fields.into()]),
    }
}

/// Starts a string that stands for a number in the file.
const LONG_NUMBER: char = '\u{7f}';

/// Puts whole numbers too long for 64 bits in quotes, since the parser would round them.
fn with_long_numbers_quoted(text: &str) -> Cow<'_, str> {
    let (bytes, mut quoted, mut copied, mut at, mut is_in_string) = (text.as_bytes(), String::new(), 0, 0, false);
    while let Some(&byte) = bytes.get(at) {
        let len = match byte {
            b'\\' => 2,
            b'-' | b'0'..=b'9' if !is_in_string => {
                bytes[at..].iter().take_while(|byte| b"0123456789+-.eE".contains(byte)).count()
            }
            _ => 1,
        };
        is_in_string ^= byte == b'"';
        if len > 19 && bytes[at + 1..at + len].iter().all(u8::is_ascii_digit) {
            quoted += &format!("{}\"{LONG_NUMBER}{}\"", &text[copied..at], &text[at..at + len]);
            copied = at + len;
        }
        at += len;
    }
    if copied == 0 { text.into() } else { (quoted + &text[copied..]).into() }
}
