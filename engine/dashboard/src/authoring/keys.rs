//! Finds the columns by which one table looks rows up in another.

use arrow::array::{Array, ArrayRef, AsArray, UInt32Array};
use arrow::compute::cast;
use arrow::datatypes::DataType;
use foldhash::{HashMap, HashSet};
use provis_data::Table;
use provis_model::Result;

use super::profile::{is_text, words};

/// The most rows in a lookup table.
const LARGEST: usize = 5_000_000;
/// Only so many of a lookup table's first columns are tried as its key.
const TRIED: usize = 8;

/// A column in which no value repeats.
pub struct Key {
    pub column: String,
    is_text: bool,
    rows: HashMap<Box<str>, u32>,
}

pub fn keys_of(table: &Table) -> Result<Vec<Key>> {
    let mut keys = Vec::new();
    for (at, field) in table
        .schema()
        .fields()
        .iter()
        .enumerate()
        .take(TRIED)
        .filter(|_| (2..=LARGEST).contains(&table.len()) && table.placed().is_none())
    {
        if is_text(field.data_type()) || field.data_type().is_integer() {
            let (values, mut rows) =
                (cast(&table.column(at)?.slice(0..table.len())?, &DataType::Utf8View)?, HashMap::default());
            let is_new = |(row, value): (u32, Option<&str>)| {
                value.is_some_and(|value| value.len() <= 64 && rows.insert(value.into(), row).is_none())
            };
            if (0..).zip(values.as_string_view()).all(is_new) {
                keys.push(Key { column: field.name().clone(), is_text: is_text(field.data_type()), rows });
            }
        }
    }
    Ok(keys)
}

impl Key {
    /// Whether a column's name points to this key of `table`, as `customer_id` does to `id` of `customers`.
    fn is_named_by(&self, table: &str, column: &str) -> bool {
        let (own, other, table) = (words(&self.column), words(column), words(table).concat());
        let is_table = |word: &String| word.len() > 2 && table.starts_with(word.trim_end_matches(['s', 'y']));
        // TPC-H and its like put a letter for the table in front.
        let is_same = own.last() == other.last() && (own == other || own.last().is_some_and(|last| last.len() > 4));
        is_same && own != ["id"] || other.iter().any(is_table) && (other.len() == 1 || own.last() == other.last())
    }

    /// For each of a sample of a column's values, the row that has it as its key, if that is what the values are.
    pub fn look_up(&self, table: &str, column: &str, sample: &ArrayRef) -> Result<Option<UInt32Array>> {
        let is_named = self.is_named_by(table, column);
        // Small numbers are among any table's ids, so they need the name as well.
        if if self.is_text { !is_text(sample.data_type()) } else { !sample.data_type().is_integer() || !is_named } {
            return Ok(None);
        }
        let values = cast(sample, &DataType::Utf8View)?;
        let rows: UInt32Array = values.as_string_view().iter().map(|value| self.rows.get(value?).copied()).collect();
        let (filled, found) = (values.len() - values.null_count(), rows.len() - rows.null_count());
        let distinct = rows.iter().flatten().collect::<HashSet<_>>().len();
        Ok(Some(rows).filter(|_| distinct > 1 && 10 * found >= filled * if is_named { 5 } else { 9 }))
    }
}
