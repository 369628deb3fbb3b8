//! Results as plain values, to compare.

use arrow::array::RecordBatch;
use serde_json::Value;

pub type Row = Vec<Value>;

pub fn of(batch: &RecordBatch) -> Vec<Row> {
    provis_model::json::records(batch)
        .unwrap()
        .into_iter()
        .map(|record| record.into_iter().map(|(_, value)| value).collect())
        .collect()
}

pub fn as_json(batch: &RecordBatch) -> Value {
    of(batch).into()
}

fn is_close(one: &Value, other: &Value) -> bool {
    match (one.as_f64(), other.as_f64()) {
        (Some(a), Some(b)) if one.is_f64() || other.is_f64() => (a - b).abs() <= 1e-9 * a.abs().max(b.abs()).max(1e-3),
        _ => one == other,
    }
}

fn sorted(mut rows: Vec<Row>) -> Vec<Row> {
    let rough = |value: &Value| value.as_f64().map_or_else(|| value.to_string(), |real| format!("{:.6e}", real + 0.0));
    rows.sort_by_cached_key(|row| row.iter().map(rough).collect::<Vec<_>>());
    rows
}

/// The same rows in any order, with reals equal to nine digits.
#[track_caller]
pub fn assert_same(actual: Vec<Row>, expected: Vec<Row>, context: &str) {
    let (actual, expected) = (sorted(actual), sorted(expected));
    let differs =
        |(one, other): &(&Row, &Row)| one.len() != other.len() || !one.iter().zip(*other).all(|(a, b)| is_close(a, b));
    let first = actual
        .iter()
        .zip(&expected)
        .find(differs)
        .map(|(one, other)| (Value::from(one.clone()).to_string(), Value::from(other.clone()).to_string()));
    assert!(
        first.is_none() && actual.len() == expected.len(),
        "{context}\n{} rows, and {} expected; first difference: {first:?}",
        actual.len(),
        expected.len()
    );
}
