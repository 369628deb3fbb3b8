//! Arrow values as JSON, and JSON values as Arrow, such that a value survives the round trip.

use std::collections::HashMap;
use std::io::Write;
use std::sync::Arc;

use arrow::array::*;
use arrow::compute::{CastOptions, cast, cast_with_options};
use arrow::datatypes::*;
use arrow::util::display::{ArrayFormatter, FormatOptions};
use serde_json::Value;

use crate::{Error, Key, Result, Rows, file};

/// JSON has no NaN or infinities, and null means NULL, so these three are strings.
pub fn number(value: f64) -> Value {
    match value {
        f64::INFINITY => "Infinity".into(),
        f64::NEG_INFINITY => "-Infinity".into(),
        _ if value.is_nan() => "NaN".into(),
        _ => value.into(),
    }
}

/// The inverse of [`number`].
pub fn as_number(value: &Value) -> Option<f64> {
    match value.as_str() {
        Some(word @ ("Infinity" | "-Infinity" | "NaN")) => word.parse().ok(),
        _ => value.as_f64(),
    }
}

/// Every value of an array. Dates and times are ISO 8601 strings.
pub fn values(array: &dyn Array) -> Result<Vec<Value>> {
    fn each<T>(items: impl IntoIterator<Item = Option<T>>, value: impl Fn(T) -> Value) -> Vec<Value> {
        items.into_iter().map(|item| item.map_or(Value::Null, &value)).collect()
    }
    let printed = |value: fn(String) -> Value| -> Result<Vec<Value>> {
        let printer = ArrayFormatter::try_new(array, &FormatOptions::new())?;
        let print = |row| Ok(value(printer.value(row).try_to_string()?));
        (0..array.len()).map(|row| if array.is_null(row) { Ok(Value::Null) } else { print(row) }).collect()
    };
    Ok(match array.data_type() {
        DataType::Null => vec![Value::Null; array.len()],
        DataType::Boolean => each(array.as_boolean(), Value::from),
        DataType::UInt64 => each(array.as_primitive::<UInt64Type>(), Value::from),
        kind if kind.is_integer() => each(cast(array, &DataType::Int64)?.as_primitive::<Int64Type>(), Value::from),
        DataType::Float64 => each(array.as_primitive::<Float64Type>(), number),
        DataType::Float16 | DataType::Float32 => printed(|digits| digits.parse().map_or(Value::Null, number))?,
        kind if kind.is_decimal() => printed(decimal)?,
        DataType::Dictionary(_, kind) => values(&cast(array, kind)?)?,
        DataType::List(item) | DataType::LargeList(item) | DataType::FixedSizeList(item, _) => {
            let lists = cast(array, &DataType::LargeList(item.clone()))?;
            let list =
                |items: Option<ArrayRef>| items.map_or(Ok(Value::Null), |items| values(&items).map(Value::Array));
            lists.as_list::<i64>().iter().map(list).collect::<Result<_>>()?
        }
        DataType::Struct(fields) => {
            let records = objects(fields, array.as_struct().columns(), array.len())?.into_iter().enumerate();
            records.map(|(row, record)| if array.is_null(row) { Value::Null } else { record.into() }).collect()
        }
        _ => printed(Value::String)?,
    })
}

/// A number, unless a JSON reader would lose some of its digits.
fn decimal(digits: String) -> Value {
    let significant = if digits.contains('.') { digits.trim_end_matches('0').trim_end_matches('.') } else { &digits };
    match (digits.parse::<i64>(), digits.parse::<f64>()) {
        (Ok(whole), _) => whole.into(),
        (_, Ok(real)) if real.to_string() == significant => real.into(),
        _ => digits.into(),
    }
}

fn objects(fields: &Fields, columns: &[ArrayRef], len: usize) -> Result<Vec<Key>> {
    let mut records = vec![Key::new(); len];
    for (name, column) in distinct_names(fields).into_iter().zip(columns) {
        for (record, value) in records.iter_mut().zip(values(column)?) {
            record.insert(name.clone(), value);
        }
    }
    Ok(records)
}

/// Column names, with `:1`, `:2`… after those that repeat an earlier one.
pub fn distinct(given: impl IntoIterator<Item = String>) -> Vec<String> {
    // For each name that is taken, the last number put after it.
    let mut taken: HashMap<String, usize> = HashMap::new();
    let distinct = |given: String| {
        let mut name = given.clone();
        while taken.contains_key(&name) {
            let number = taken.entry(given.clone()).or_default();
            *number += 1;
            name = format!("{given}:{number}");
        }
        taken.insert(name.clone(), 0);
        name
    };
    given.into_iter().map(distinct).collect()
}

pub fn distinct_names(fields: &Fields) -> Vec<String> {
    distinct(fields.iter().map(|field| field.name().clone()))
}

/// The byte of `text` at which it stopped being JSON, and why.
pub fn fault(text: &str, cause: &serde_json::Error) -> (usize, String) {
    let line_start: usize = text.split_inclusive('\n').take(cause.line().max(1) - 1).map(str::len).sum();
    let reason = cause
        .to_string()
        .split(" at line ")
        .next()
        .unwrap_or_default()
        .replace("recursion limit exceeded", "it is nested over 128 deep");
    (line_start + cause.column().saturating_sub(1), reason)
}

/// Each row as an object, with its keys in column order.
pub fn records(batch: &RecordBatch) -> Result<Vec<Key>> {
    objects(batch.schema().fields(), batch.columns(), batch.num_rows())
}

/// Writes rows as one JSON array, without holding them all.
pub fn write_rows(out: &mut dyn Write, rows: &Rows) -> Result<()> {
    let failed = |cause: std::io::Error| Error::new(file::describe(&cause));
    let mut separator = "";
    out.write_all(b"[").map_err(failed)?;
    for batch in rows.batches() {
        for record in records(&batch?)? {
            write!(out, "{separator}{}", Value::Object(record)).map_err(failed)?;
            separator = ",";
        }
    }
    out.write_all(b"]").map_err(failed)
}

/// `value` as a one-row array of type `kind`, or nothing if no value of that type equals it.
pub fn scalar(value: &Value, kind: &DataType) -> Result<Option<ArrayRef>> {
    let strictly = |text: String| {
        let strict = CastOptions { safe: false, ..CastOptions::default() };
        cast_with_options(&StringArray::from(vec![text]), kind, &strict).ok()
    };
    let is_text = matches!(kind, DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View);
    let converted = match value {
        Value::Null => Some(new_null_array(kind, 1)),
        _ if *kind == DataType::Null => return Ok(None),
        Value::Bool(flag) if *kind == DataType::Boolean => Some(Arc::new(BooleanArray::from(vec![*flag])) as _),
        Value::Number(given) if kind.is_floating() => strictly(given.to_string()),
        Value::Number(given) if kind.is_numeric() => {
            let digits = given.as_f64().filter(|_| given.is_f64()).map_or(given.to_string(), |real| real.to_string());
            let Some(array) = strictly(digits) else { return Ok(None) };
            // A cast to a decimal rounds, and the rounded value is another key.
            let kept = values(&array)?[0].as_f64().is_none_or(|kept| Some(kept) == given.as_f64());
            return Ok(kept.then_some(array));
        }
        Value::String(text) if is_text || kind.is_temporal() || kind.is_decimal() => strictly(text.clone()),
        Value::String(text) if kind.is_floating() && as_number(value).is_some() => strictly(text.clone()),
        _ => None,
    };
    let mismatch = || Error::new(format!("{value} is not {}", describe(kind))).about(&value.to_string());
    converted.map(Some).ok_or_else(|| mismatch().help("write a key as `provis play` prints it"))
}

/// A type in everyday words.
pub fn describe(kind: &DataType) -> String {
    match kind {
        DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View => "text".into(),
        DataType::Boolean => "true or false".into(),
        DataType::Date32 | DataType::Date64 => "a date such as \"2013-07-01\"".into(),
        DataType::Timestamp(..) => "a time such as \"2013-07-01T09:30:00\"".into(),
        _ if kind.is_numeric() => "a number".into(),
        _ => format!("a value of type {kind}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    #[test]
    fn values_survive_the_round_trip() {
        let arrays: Vec<ArrayRef> = vec![
            Arc::new(Float64Array::from(vec![Some(0.1 + 0.2), Some(f64::NAN), Some(f64::NEG_INFINITY), None])),
            Arc::new(Float32Array::from(vec![0.1, f32::INFINITY])),
            Arc::new(Int64Array::from(vec![i64::MAX, -1])),
            Arc::new(UInt64Array::from(vec![u64::MAX])),
            Arc::new(Date32Array::from(vec![15_887])),
            Arc::new(TimestampNanosecondArray::from(vec![1_372_671_000_000_000_001]).with_timezone("America/New_York")),
            Arc::new(Decimal128Array::from(vec![1250, 10_i128.pow(30) + 1]).with_precision_and_scale(38, 2).unwrap()),
        ];
        for array in arrays {
            for (row, value) in values(&array).unwrap().iter().enumerate() {
                assert_eq!(&scalar(value, array.data_type()).unwrap().unwrap(), &array.slice(row, 1), "{value}");
            }
        }
    }

    #[test]
    fn a_fraction_is_no_integer_and_a_word_is_an_error() {
        assert!(scalar(&json!(1.5), &DataType::Int32).unwrap().is_none());
        assert!(scalar(&json!(2.0), &DataType::Int32).unwrap().is_some());
        assert!(scalar(&json!(1.234), &DataType::Decimal128(9, 2)).unwrap().is_none());
        assert_eq!(scalar(&json!("two"), &DataType::Int32).unwrap_err().message(), "\"two\" is not a number");
    }
}
