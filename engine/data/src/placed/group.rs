//! Reads a file's footer, and some columns of one of its row groups.

use std::sync::{Arc, LazyLock};

use arrow::array::{RecordBatch, new_null_array};
use arrow::compute::{CastOptions, cast_with_options};
use arrow::datatypes::{Field, SchemaRef};
use foldhash::HashMap;
use parking_lot::Mutex;
use parquet::DecodeResult;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ArrowReaderMetadata;
use parquet::arrow::push_decoder::ParquetPushDecoderBuilder;
use parquet::file::metadata::{PageIndexPolicy, ParquetMetaDataPushDecoder};
use provis_model::Result;
use provis_model::rows::batch_of;

use super::File;
use crate::held_schema;
use crate::parquet::damaged;
use crate::source::guarded;

pub const BATCH: usize = 8192;

/// The most bytes of footers that are kept from one query to the next.
const MOST_KEPT: usize = 64 << 20;

fn decoded<T>(step: impl FnOnce() -> parquet::errors::Result<T>) -> Result<T> {
    guarded(damaged, || step().map_err(|cause| damaged(&cause)))
}

/// Where a file has the table's column of this name.
pub fn position(footer: &ArrowReaderMetadata, name: &str) -> Option<usize> {
    let is_it = |(at, own): (usize, &Arc<Field>)| {
        own.name() == name || own.name().is_empty() && name == format!("column_{}", at + 1)
    };
    held_schema(footer.schema()).fields().iter().enumerate().position(is_it)
}

impl File {
    pub(super) async fn footer(&self) -> Result<ArrowReaderMetadata> {
        static KEPT: LazyLock<Mutex<(HashMap<File, ArrowReaderMetadata>, usize)>> = LazyLock::new(Mutex::default);
        if let Some(known) = KEPT.lock().0.get(self) {
            return Ok(known.clone());
        }
        let mut decoder =
            decoded(|| ParquetMetaDataPushDecoder::try_new(self.len))?.with_page_index_policy(PageIndexPolicy::Skip);
        let metadata = loop {
            match decoded(|| decoder.try_decode())? {
                DecodeResult::NeedsData(ranges) => {
                    let parts = self.read(ranges.clone()).await?;
                    decoded(|| decoder.push_ranges(ranges, parts))?;
                }
                DecodeResult::Data(metadata) => break Arc::new(metadata),
                DecodeResult::Finished => return Err(damaged(&"it has no footer")),
            }
        };
        let footer = decoded(|| ArrowReaderMetadata::try_new(metadata, Default::default()))?;
        let mut kept = KEPT.lock();
        if kept.1 > MOST_KEPT {
            *kept = Default::default();
        }
        kept.1 += footer.metadata().memory_size();
        kept.0.insert(self.clone(), footer.clone());
        Ok(footer)
    }

    /// The `len` rows of a row group, in the names and types of `schema`. A column that the file lacks is NULL.
    pub async fn batches(
        self,
        group: usize,
        len: usize,
        schema: SchemaRef,
    ) -> Result<impl Iterator<Item = Result<RecordBatch>> + Send + use<>> {
        let opened = async {
            let footer = self.footer().await?;
            let positions = Vec::from_iter(schema.fields().iter().map(|field| position(&footer, field.name())));
            let mask = ProjectionMask::roots(footer.parquet_schema(), positions.iter().flatten().copied());
            let builder = ParquetPushDecoderBuilder::new_with_metadata(footer).with_projection(mask);
            let mut decoder = decoded(|| builder.with_row_groups(vec![group]).with_batch_size(BATCH).build())?;
            loop {
                match decoded(|| decoder.try_next_reader())? {
                    DecodeResult::NeedsData(ranges) => {
                        let parts = self.read(ranges.clone()).await?;
                        decoded(|| decoder.push_ranges(ranges, parts))?;
                    }
                    DecodeResult::Data(reader) => return Ok((Some(reader), positions)),
                    DecodeResult::Finished => return Ok((None, positions)),
                }
            }
        };
        let (opened, mut left): (Result<_>, _) = (opened.await, len);
        let (mut reader, positions) = opened.map_err(|error| error.in_file(&self.address))?;
        let mut next = move || {
            let batch =
                guarded(damaged, || reader.as_mut().and_then(Iterator::next).transpose().map_err(|own| damaged(&own)))?;
            // One row too many or too few would give every later row another's id.
            let rest = batch.as_ref().map_or((left == 0).then_some(0), |batch| left.checked_sub(batch.num_rows()));
            left = rest.ok_or_else(|| damaged(&"it holds another number of rows than it says"))?;
            let Some(batch) = batch else { return Ok(None) };
            let column = |(field, position): (&Arc<Field>, &Option<usize>)| match position {
                Some(position) => {
                    let read = batch.column(positions.iter().flatten().filter(|other| *other < position).count());
                    cast_with_options(read, field.data_type(), &CastOptions { safe: false, ..CastOptions::default() })
                }
                None => Ok(new_null_array(field.data_type(), batch.num_rows())),
            };
            let columns = schema
                .fields()
                .iter()
                .zip(&positions)
                .map(column)
                .collect::<Result<Vec<_>, arrow::error::ArrowError>>()?;
            batch_of(schema.clone(), columns, batch.num_rows()).map(Some)
        };
        Ok(std::iter::from_fn(move || {
            next().map_err(|error: provis_model::Error| error.in_file(&self.address)).transpose()
        }))
    }
}
