//! Arrow IPC, as a file or as a stream.

use std::io::Cursor;

use arrow::array::RecordBatchReader;
use arrow::ipc::reader::{FileReader, StreamReader};
use provis_model::{Error, Result};

use crate::source::guarded;
use crate::{ReadOptions, Table};

pub const FILE_MARK: &[u8] = b"ARROW1";

fn damaged(cause: &dyn std::fmt::Display) -> Error {
    Error::new(format!("not a readable Arrow file ({cause})")).help("check that it was written and copied completely")
}

pub fn read(bytes: &[u8], options: &ReadOptions) -> Result<Table> {
    guarded(damaged, || {
        let reader: Box<dyn RecordBatchReader> = match bytes.starts_with(FILE_MARK) {
            true => Box::new(FileReader::try_new(Cursor::new(bytes), None).map_err(|cause| damaged(&cause))?),
            false => Box::new(StreamReader::try_new(bytes, None).map_err(|cause| damaged(&cause))?),
        };
        let (schema, mut batches, mut used) = (reader.schema(), Vec::new(), 0);
        for batch in reader {
            let batch = batch.map_err(|cause| damaged(&cause))?;
            used += batch.columns().iter().map(crate::column::bytes_of).sum::<usize>();
            options.check_size(used)?;
            batches.push(batch);
        }
        Table::from_batches(&schema, &batches)
    })
}
