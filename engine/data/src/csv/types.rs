//! Gives a column of text the narrowest type that every one of its values fits.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, BooleanArray, PrimitiveArray};
use arrow::compute::kernels::cast_utils::{Parser, string_to_datetime};
use arrow::datatypes::*;
use provis_model::Result;

use crate::Column;

/// What people write for a missing number or date. In a column of text these stay text.
const MISSING: &[&str] = &["NA", "N/A", "n/a", "#N/A", "null", "NULL", "None", "-"];

pub fn convert(chunks: Vec<ArrayRef>, delimiter: u8) -> Result<Column> {
    let has_values =
        chunks.iter().flat_map(|chunk| chunk.as_string::<i32>()).flatten().any(|text| !MISSING.contains(&text));
    let comma_is_point = delimiter == b';';
    let typed = (has_values.then_some(()))
        .and_then(|()| {
            (numbers::<Int64Type>(&chunks, whole))
                .or_else(|| numbers::<Float64Type>(&chunks, real))
                .or_else(|| numbers::<Float64Type>(&chunks, |text| with_decimal_comma(text).filter(|_| comma_is_point)))
                .or_else(|| numbers::<Date32Type>(&chunks, date))
                .or_else(|| numbers::<TimestampMicrosecondType>(&chunks, time))
                .or_else(|| all(&chunks, truth, |flags| Arc::new(BooleanArray::from(flags))))
        })
        .unwrap_or(chunks);
    Ok(Column::plain(&typed[0].data_type().clone(), typed))
}

/// Every chunk parsed, or nothing if any value does not parse.
fn all<T>(
    chunks: &[ArrayRef],
    parse: impl Fn(&str) -> Option<T>,
    build: impl Fn(Vec<Option<T>>) -> ArrayRef,
) -> Option<Vec<ArrayRef>> {
    let value = |text: Option<&str>| match text.map(str::trim) {
        Some(text) => parse(text).map(Some).or_else(|| (text.is_empty() || MISSING.contains(&text)).then_some(None)),
        None => Some(None),
    };
    chunks.iter().map(|chunk| Some(build(chunk.as_string::<i32>().iter().map(value).collect::<Option<_>>()?))).collect()
}

fn numbers<T: ArrowPrimitiveType>(
    chunks: &[ArrayRef],
    parse: impl Fn(&str) -> Option<T::Native>,
) -> Option<Vec<ArrayRef>> {
    all(chunks, parse, |values| Arc::new(PrimitiveArray::<T>::from_iter(values)))
}

/// A leading zero marks a code, such as a postal code, that must stay text.
fn is_code(text: &str) -> bool {
    matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..])
}

fn whole(text: &str) -> Option<i64> {
    text.parse().ok().filter(|_| !is_code(text))
}

fn real(text: &str) -> Option<f64> {
    let value: f64 = text.parse().ok().filter(|_| !is_code(text))?;
    let is_long_id = value.abs() >= 2_f64.powi(53) && !text.contains(['.', 'e', 'E', 'i', 'I']);
    (!is_long_id).then_some(value)
}

fn with_decimal_comma(text: &str) -> Option<f64> {
    real(&text.replacen(',', ".", 1)).filter(|_| !text.contains('.'))
}

fn date(text: &str) -> Option<i32> {
    (text.len() == 10 && text.as_bytes()[4] == b'-').then(|| Date32Type::parse(text))?
}

/// A time with an offset becomes UTC.
fn time(text: &str) -> Option<i64> {
    Some(string_to_datetime(&chrono::Utc, text).ok()?.timestamp_micros())
}

fn truth(text: &str) -> Option<bool> {
    [("true", true), ("false", false)]
        .into_iter()
        .find(|(word, _)| word.eq_ignore_ascii_case(text))
        .map(|(_, flag)| flag)
}
