//! The independent answer: stock DataFusion, with nothing of Provis in it.

use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::compute::concat_batches;
use datafusion::datasource::MemTable;
use datafusion::prelude::{CsvReadOptions, SessionConfig, SessionContext};
use tokio::runtime::Runtime;

use super::rows::{self, Row};

pub struct Plain {
    context: SessionContext,
    runtime: Runtime,
}

impl Plain {
    pub fn new() -> Self {
        let context = SessionContext::new_with_config(SessionConfig::new().with_target_partitions(1));
        Self { context, runtime: tokio::runtime::Builder::new_current_thread().build().unwrap() }
    }

    /// With the tables of the flights demo.
    pub fn flights() -> Self {
        let plain = Self::new();
        let reader = parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder::try_new(
            std::fs::File::open(super::flights("ontime.parquet")).unwrap(),
        );
        plain.set("ontime", &reader.unwrap().with_batch_size(1 << 20).build().unwrap().next().unwrap().unwrap());
        for table in ["airlines", "airports"] {
            plain.set_csv(table, &super::flights(&format!("{table}.csv")));
        }
        plain
    }

    pub fn set(&self, name: &str, batch: &RecordBatch) {
        self.context.deregister_table(name).unwrap();
        self.context
            .register_table(name, Arc::new(MemTable::try_new(batch.schema(), vec![vec![batch.clone()]]).unwrap()))
            .unwrap();
    }

    pub fn set_csv(&self, name: &str, path: &std::path::Path) {
        self.runtime.block_on(self.context.register_csv(name, path.to_str().unwrap(), CsvReadOptions::new())).unwrap();
        self.set(name, &self.batch(&format!("SELECT * FROM {name}")));
    }

    pub fn batch(&self, sql: &str) -> RecordBatch {
        let outcome = self.runtime.block_on(async {
            let frame = self.context.sql(&without_bin(sql)).await?;
            let (schema, batches) = (frame.schema().inner().clone(), frame.collect().await?);
            Ok::<_, datafusion::error::DataFusionError>(concat_batches(
                &batches.first().map_or(schema, RecordBatch::schema),
                &batches,
            )?)
        });
        outcome.unwrap_or_else(|error| panic!("{sql}\n{error}"))
    }

    pub fn rows(&self, sql: &str) -> Vec<Row> {
        rows::of(&self.batch(sql))
    }
}

/// Spells out `bin`, whose arguments must hold no brackets.
fn without_bin(sql: &str) -> String {
    let Some((before, rest)) = sql.split_once("bin(") else { return sql.to_owned() };
    let (arguments, after) = rest.split_once(')').unwrap();
    let spelt = match arguments.split_once(", ").unwrap() {
        (time, unit) if unit.starts_with('\'') => {
            format!("CAST(date_trunc({unit}, CAST({time} AS TIMESTAMP(0))) AS DATE)")
        }
        (value, step) => format!("(floor(CAST({value} AS DOUBLE) / {step}) * {step})"),
    };
    format!("{before}{spelt}{}", without_bin(after))
}
