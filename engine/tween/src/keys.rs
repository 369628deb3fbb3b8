//! Numbers the rows of two results so that equal values get equal numbers.

use arrow::array::{ArrayRef, AsArray};
use arrow::compute::cast;
use arrow::datatypes::DataType;
use arrow::row::{RowConverter, SortField};
use foldhash::HashMap;
use provis_model::{Result, Rows, json};

/// Two columns in one type, which is text unless they have one already or are both numbers.
fn alike([old, new]: &[ArrayRef; 2]) -> Result<[ArrayRef; 2]> {
    let (one, other) = (old.data_type(), new.data_type());
    let as_text = |array: &ArrayRef| -> Result<ArrayRef> {
        let text = |value: provis_model::Value| match value.as_str() {
            Some(text) => Some(text.to_owned()),
            None => (!value.is_null()).then(|| value.to_string()),
        };
        Ok(std::sync::Arc::new(json::values(array)?.into_iter().map(text).collect::<arrow::array::StringArray>()))
    };
    let kind = match () {
        _ if one == other && RowConverter::supports_fields(&[SortField::new(one.clone())]) => one,
        _ if one.is_integer() && other.is_integer() => &DataType::Decimal128(20, 0),
        _ if one.is_numeric() && other.is_numeric() => &DataType::Float64,
        _ => return Ok([as_text(old)?, as_text(new)?]),
    };
    Ok([cast(old, kind)?, cast(new, kind)?])
}

/// A number for each row of each side, given their lengths and some pairs of their columns.
pub fn numbered(lens: [usize; 2], columns: &[[ArrayRef; 2]]) -> Result<[Vec<u32>; 2]> {
    if columns.is_empty() {
        return Ok(lens.map(|len| vec![0; len]));
    }
    let (old, new): (Vec<ArrayRef>, Vec<ArrayRef>) =
        columns.iter().map(|pair| alike(pair).map(|[old, new]| (old, new))).collect::<Result<_>>()?;
    let converter = RowConverter::new(old.iter().map(|array| SortField::new(array.data_type().clone())).collect())?;
    let sides = [converter.convert_columns(&old)?, converter.convert_columns(&new)?];
    let mut numbers = HashMap::default();
    Ok(sides.each_ref().map(|rows| {
        let number = |row| {
            let next = numbers.len() as u32;
            *numbers.entry(row).or_insert(next)
        };
        rows.iter().map(number).collect()
    }))
}

/// For each row, the position among a few `labels` of its value in a column, or the number of labels if it is none of them.
pub fn places(labels: &ArrayRef, rows: &Rows, column: usize) -> Result<Vec<u16>> {
    /// Few enough rows to stay in cache.
    const STEP: usize = 8192;
    let (mut places, none) = (Vec::with_capacity(rows.len()), labels.len() as u16);
    let words: Option<HashMap<_, _>> =
        labels.as_string_view_opt().map(|words| words.iter().zip(0..none).rev().collect());
    for start in (0..rows.len()).step_by(STEP) {
        let values = rows.values(column, start..rows.len().min(start + STEP))?;
        if let Some((words, values)) = words.as_ref().zip(values.as_string_view_opt()) {
            places.extend(values.iter().map(|word| words.get(&word).copied().unwrap_or(none)));
            continue;
        }
        let [own, numbers] = numbered([labels.len(), values.len()], &[[labels.clone(), values]])?;
        // Labels are numbered first, so a value's number is past theirs if it is none of them.
        let mut by_number = vec![none; own.len()];
        own.iter().zip(0..none).rev().for_each(|(&number, place)| by_number[number as usize] = place);
        places.extend(numbers.iter().map(|&number| by_number.get(number as usize).copied().unwrap_or(none)));
    }
    Ok(places)
}
