//! `provis generate`: a table as large as you like, made from the real flights.

use std::path::PathBuf;
use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, PrimitiveArray, RecordBatch};
use arrow::compute::cast;
use arrow::datatypes::{ArrowPrimitiveType, DataType, Date32Type, Float64Type, Int32Type};
use clap::{Args, ValueEnum};
use fastrand::Rng;
use provis_data::{BLOCK, Input, MOST_ROWS, Progress, ReadOptions, block_rows, export};
use provis_model::text::counted;
use provis_model::{Error, Result, file};

use crate::progress;

#[derive(Args)]
pub struct Generate {
    #[arg(value_enum)]
    table: Kind,
    /// How many, such as 10000000, 10e6 or 10M
    #[arg(long, value_parser = row_count)]
    rows: usize,
    /// The .parquet file to write
    #[arg(short, long, value_name = "OUT", value_parser = parquet_path)]
    output: PathBuf,
    /// Make every number a real that no other row has
    #[arg(long)]
    continuous: bool,
    /// The same seed and rows give the same table
    #[arg(long, default_value = "1")]
    seed: u64,
}

#[derive(Clone, Copy, ValueEnum)]
enum Kind {
    /// Real flights drawn at random, with each number jittered and the dates spread over ten years
    Flights,
}

fn row_count(text: &str) -> Result<usize, &'static str> {
    let spelt = text.replace([',', '_'], "").to_uppercase().replace('K', "E3").replace('M', "E6").replace('B', "E9");
    let count = spelt.parse::<f64>().ok().filter(|count| (0.0..=MOST_ROWS as f64).contains(count));
    count.map(|count| count.round() as usize).ok_or("write a number of rows up to 4,294,967,294, such as 10e6")
}

fn parquet_path(text: &str) -> Result<PathBuf, &'static str> {
    text.to_lowercase().ends_with(".parquet").then(|| text.into()).ok_or("the name must end in .parquet")
}

impl Generate {
    pub fn run(&self) -> Result<()> {
        let (name, bytes) = match self.table {
            Kind::Flights => provis_demos::ONTIME,
        };
        let real = Input::Embedded { name, bytes }.read(&ReadOptions { narrow: true, ..ReadOptions::default() })?;
        let (columns, progress, mut rng) = (real.all_columns()?, Progress::default(), Rng::with_seed(self.seed));
        progress.start(format!("Writing {}", self.output.display()), self.rows);
        let mut draw = |count: usize| {
            let rows: Vec<u32> = (0..count).map(|_| rng.u32(..real.len() as u32)).collect();
            let mut drawn = Vec::new();
            for (field, column) in real.schema().fields().iter().zip(&columns) {
                let values = jitter(field.name(), column.gather(&rows)?, &mut rng);
                drawn.push((field.name(), if self.continuous { smear(values, &mut rng)? } else { values }, true));
            }
            progress.advance(count);
            Ok::<_, Error>(RecordBatch::try_from_iter_with_nullable(drawn)?)
        };
        let schema = draw(0)?.schema();
        let batches = (0..self.rows.div_ceil(BLOCK)).map(|block| draw(block_rows(block, self.rows).len()));
        progress::shown(&progress, || file::write_with(&self.output, |out| export::parquet(schema, batches, out)))?;
        eprintln!("Wrote {} to {}", counted(self.rows, "row"), self.output.display());
        Ok(())
    }
}

fn each<T: ArrowPrimitiveType>(values: &ArrayRef, mut change: impl FnMut(T::Native) -> T::Native) -> ArrayRef {
    let changed = values.as_primitive::<T>().values().iter().map(|&value| change(value));
    Arc::new(PrimitiveArray::<T>::new(changed.collect(), values.nulls().cloned()))
}

/// Spreads each number over the gap up to the next that its column could hold.
fn smear(values: ArrayRef, rng: &mut Rng) -> Result<ArrayRef> {
    let gap = match values.data_type() {
        DataType::Int32 => 1.0,
        DataType::Float64 => 0.01,
        _ => return Ok(values),
    };
    Ok(each::<Float64Type>(&cast(&values, &DataType::Float64)?, |value| value + gap * rng.f64()))
}

/// Jitter makes nearly every row distinct, so that repeats help no engine.
fn jitter(column: &str, values: ArrayRef, rng: &mut Rng) -> ArrayRef {
    let mut within = |reach: i32| each::<Int32Type>(&values, |value| value + rng.i32(-reach..=reach));
    match column {
        "dep_delay" => within(2),
        "arr_delay" => within(3),
        "air_time" => within(4),
        "distance" => within(15),
        "date" => each::<Date32Type>(&values, |day| day + (f64::from(rng.u8(..10)) * 365.25) as i32),
        "dep_time" | "arr_time" => each::<Float64Type>(&values, |hours| {
            ((hours * 100.0).round() + f64::from(rng.i32(-15..=15))).rem_euclid(2400.0) / 100.0
        }),
        _ => values,
    }
}
