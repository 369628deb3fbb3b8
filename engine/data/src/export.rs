//! Rows to CSV and Parquet.

use std::io::Write;
use std::path::Path;

use arrow::datatypes::DataType;
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;
use provis_model::{Error, Result, Rows, Value, file, json};

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::new(cause.to_string())
}

/// Writes rows in the format that the file's name asks for.
pub fn to_file(rows: &Rows, path: &Path) -> Result<()> {
    match path.extension().and_then(|ending| ending.to_str()).map(str::to_lowercase).as_deref() {
        Some("csv") => file::write_with(path, |out| csv(rows, out)),
        Some("parquet") => file::write_with(path, |out| parquet(rows.schema().clone(), rows.batches(), out)),
        _ => Err(Error::new(format!("cannot tell how to write `{}`", path.display()))
            .help("end the name in .csv or .parquet")),
    }
}

pub fn parquet(
    schema: arrow::datatypes::SchemaRef,
    batches: impl Iterator<Item = Result<arrow::array::RecordBatch>>,
    out: &mut (dyn Write + Send),
) -> Result<()> {
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
    let mut writer = ArrowWriter::try_new(out, schema, Some(properties)).map_err(failed)?;
    for batch in batches {
        writer.write(&batch?).map_err(failed)?;
    }
    writer.close().map(drop).map_err(failed)
}

/// Text that a spreadsheet would run as a formula gets an apostrophe in front.
fn inert(text: String) -> String {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{text}") } else { text }
}

pub fn csv(rows: &Rows, out: &mut dyn Write) -> Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(rows.schema().fields().iter().map(|field| inert(field.name().clone()))).map_err(failed)?;
    for batch in rows.batches() {
        let batch = batch?;
        let cells = batch.columns().iter().map(|column| {
            let is_text = |kind: &DataType| !kind.is_numeric() && !kind.is_temporal();
            let cell = |value| match value {
                Value::Null => String::new(),
                Value::String(text) if is_text(column.data_type()) => inert(text),
                Value::String(text) => text,
                other => other.to_string(),
            };
            Ok(json::values(column)?.into_iter().map(cell).collect())
        });
        let cells: Vec<Vec<String>> = cells.collect::<Result<_>>()?;
        for row in 0..batch.num_rows() {
            writer.write_record(cells.iter().map(|column| &column[row])).map_err(failed)?;
        }
    }
    writer.flush().map_err(|cause| Error::new(file::describe(&cause)))
}
