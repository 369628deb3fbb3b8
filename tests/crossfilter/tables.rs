//! Random tables with awkward values.

use std::sync::Arc;

use arrow::array::*;
use arrow::datatypes as arrow_schema;
use fastrand::Rng;

const KINDS: [&str; 4] = ["a", "b", "it's", ""];

fn column<T>(
    rng: &mut Rng,
    len: usize,
    is_constant: bool,
    value: impl Fn(&mut Rng) -> T,
) -> impl Iterator<Item = Option<T>> {
    let seed = rng.u64(..);
    let draw =
        |_| if is_constant { Some(value(&mut Rng::with_seed(seed))) } else { (rng.u8(..10) > 0).then(|| value(rng)) };
    (0..len).map(draw).collect::<Vec<_>>().into_iter()
}

/// With `is_constant`, every row but its id is the same.
pub fn facts(rng: &mut Rng, len: usize, is_constant: bool) -> RecordBatch {
    let odd = |rng: &mut Rng| {
        *[f64::NAN, f64::INFINITY, f64::NEG_INFINITY, -0.0]
            .get(rng.usize(..60))
            .unwrap_or(&(f64::from(rng.i8(-40..40)) / 4.0))
    };
    let real = |rng: &mut Rng| if rng.u8(..5) == 0 { 10.0 } else { rng.f64() * 300.0 - 100.0 };
    let prices: Decimal128Array = column(rng, len, is_constant, |rng| rng.i128(-500..100_000)).collect();
    let columns: [(&str, ArrayRef); 9] = [
        ("id", Arc::new(Int64Array::from_iter_values(0..len as i64))),
        ("whole", Arc::new(Int32Array::from_iter(column(rng, len, is_constant, |rng| rng.i32(-20..30))))),
        ("real", Arc::new(Float64Array::from_iter(column(rng, len, is_constant, real)))),
        ("odd", Arc::new(Float64Array::from_iter(column(rng, len, is_constant, odd)))),
        ("price", Arc::new(prices.with_precision_and_scale(12, 2).unwrap())),
        ("kind", Arc::new(StringArray::from_iter(column(rng, len, is_constant, |rng| KINDS[rng.usize(..4)])))),
        ("day", Arc::new(Date32Array::from_iter(column(rng, len, is_constant, |rng| rng.i32(-40..60))))),
        ("origin", Arc::new(Int32Array::from_iter(column(rng, len, is_constant, |rng| rng.i32(0..14))))),
        ("destination", Arc::new(Int32Array::from_iter(column(rng, len, is_constant, |rng| rng.i32(0..14))))),
    ];
    RecordBatch::try_from_iter_with_nullable(columns.map(|(name, values)| (name, values, true))).unwrap()
}

/// A lookup table that lacks some codes, and has others that nothing uses.
pub fn places(rng: &mut Rng) -> RecordBatch {
    let (ids, codes): (Vec<i64>, Vec<i32>) = (0..).zip(2..17).unzip();
    let regions: Vec<_> = column(rng, 15, false, |rng| ["north", "south", "west"][rng.usize(..3)]).collect();
    let heights: Vec<_> = column(rng, 15, false, |rng| rng.i32(-20..30)).collect();
    record_batch!(("id", Int64, ids), ("code", Int32, codes), ("region", Utf8, regions), ("height", Int32, heights))
        .unwrap()
}

/// Joins many to many.
pub fn tags() -> RecordBatch {
    record_batch!(
        ("id", Int64, [0, 1, 2, 3, 4]),
        ("kind", Utf8, ["a", "a", "b", "b", "it's"]),
        ("tag", Utf8, ["x", "y", "y", "z", "z"])
    )
    .unwrap()
}
