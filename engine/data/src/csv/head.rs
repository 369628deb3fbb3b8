//! Works out from a file's first lines what parts its fields, and which line names its columns.

use std::collections::BTreeMap;

use super::records::Records;
use crate::typing::{Cell, is_typed};

const DELIMITERS: [u8; 4] = *b",\t;|";
const SAMPLED_RECORDS: usize = 200;
const SAMPLED_BYTES: usize = 4 << 20;
/// The most records above the header.
const LONGEST_TITLE: usize = 30;

pub struct Record<'a> {
    pub start: usize,
    pub end: usize,
    pub cells: Vec<Cell<'a>>,
}

impl Record<'_> {
    fn filled(&self) -> usize {
        self.cells.iter().flatten().count()
    }

    /// How many fields there are up to the last that holds anything.
    pub fn extent(&self) -> usize {
        self.cells.iter().rposition(Option::is_some).map_or(0, |last| last + 1)
    }

    fn has_values(&self) -> bool {
        self.cells.iter().flatten().any(|text| is_typed(text))
    }
}

/// The first records, as far as they can be read.
pub fn sample(text: &str, start: usize, delimiter: u8) -> Vec<Record<'_>> {
    let mut records = Records::new(text, start, delimiter);
    let next = || {
        let mut cells = Vec::new();
        let start = records.next_filled(&mut cells).ok()?.filter(|at| *at - start < SAMPLED_BYTES)?;
        Some(Record { start, end: records.position(), cells })
    };
    std::iter::from_fn(next).take(SAMPLED_RECORDS).collect()
}

/// The number of fields that most records have, and how many do. A tie goes to the wider.
fn usual_width(records: &[Record]) -> (usize, usize) {
    let mut counts = BTreeMap::new();
    records.iter().for_each(|record| *counts.entry(record.cells.len()).or_insert(0) += 1);
    counts.into_iter().max_by_key(|(_, count)| *count).unwrap_or_default()
}

/// The right delimiter splits the most records evenly, and into the most fields.
pub fn delimiter(text: &str, start: usize) -> u8 {
    let merit = |&delimiter: &u8| {
        let records = sample(text, start, delimiter);
        let (width, count) = usual_width(&records);
        // Decimal commas split every record too, but for the header.
        let has_header = records.get(header(&records)).is_some_and(|header| header.cells.len() > 1);
        if width > 1 && has_header { (count, delimiter != b',', width) } else { (0, false, 0) }
    };
    let holds_all = |&delimiter: &u8| sample(text, start, delimiter).iter().all(|record| record.cells.len() == 1);
    let best = DELIMITERS.into_iter().rev().max_by_key(merit).filter(|best| merit(best).0 > 0);
    // One column of numbers with decimal commas has none between its fields.
    let are_numbers = || sample(text, start, b';').iter().skip(1).all(|record| record.has_values());
    best.or(Some(b';').filter(|semicolon| !holds_all(&b',') && holds_all(semicolon) && are_numbers())).unwrap_or(b',')
}

/// Which record names the columns. Those above it are titles: they fill few of the columns.
pub fn header(records: &[Record]) -> usize {
    let (width, _) = usual_width(records);
    let extent = records.iter().filter(|record| record.cells.len() == width).map(Record::extent).max().unwrap_or(0);
    let spans = |record: &Record| {
        let is_after_index = record.filled() + 1 == extent && record.cells[0].is_none();
        record.cells.len() >= extent && (2 * record.filled() > extent || is_after_index)
    };
    let Some(mut found) = records.iter().take(LONGEST_TITLE).position(spans) else { return 0 };
    // A fuller line of words, with values under it, is the header of which this is only a caption.
    let is_partial = |record: &Record| record.filled() < extent;
    let fuller = (found..records.len().min(LONGEST_TITLE)).find(|&at| !is_partial(&records[at]));
    if let Some(at) =
        fuller.filter(|&at| !records[at].has_values() && records.get(at + 1).is_some_and(Record::has_values))
    {
        found = at;
    }
    if is_data(records, found) && !records[0].has_values() && found == 1 { 0 } else { found }
}

/// Whether a record has numbers and dates in the very columns where those under it do, and so names nothing.
pub fn is_data(records: &[Record], at: usize) -> bool {
    let (own, below) = (&records[at].cells, &records[at + 1..records.len().min(at + 20)]);
    let is_typed_below = |column: &usize| {
        let mut values = below.iter().filter_map(|record| record.cells.get(*column)?.as_deref()).peekable();
        if below.is_empty() {
            own[*column].as_deref().is_some_and(is_typed)
        } else {
            values.peek().is_some() && values.all(is_typed)
        }
    };
    let typed: Vec<&str> = (0..own.len()).filter(is_typed_below).filter_map(|column| own[column].as_deref()).collect();
    // Years, or a count from one column to the next, are names.
    let numbers: Option<Vec<i64>> = typed.iter().map(|text| text.parse().ok()).collect();
    let are_names = numbers.is_some_and(|numbers| {
        let are_years = numbers.iter().all(|year| (1900..2100).contains(year)) && numbers.is_sorted_by(|a, b| a < b);
        numbers.len() > 1
            && at == 0
            && numbers[0] <= 1
            && numbers.windows(2).all(|pair| pair[0].checked_add(1) == Some(pair[1]))
            || numbers.len() > 1 && are_years
    });
    !typed.is_empty() && typed.iter().all(|text| is_typed(text)) && !are_names
}
