//! Tables of Parquet files that are left where they are.
//!
//! A row's id is its position in its file, after all the rows of the files before. It has 64 bits.

mod choice;
mod group;
mod s3;
mod store;

use std::ops::Range;
use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, UInt32Array, new_null_array};
use arrow::compute::{cast, concat, take};
use arrow::datatypes::{Schema, SchemaRef};
use futures::{StreamExt, TryStreamExt};
use parquet::arrow::arrow_reader::ArrowReaderMetadata;
use parquet::arrow::arrow_reader::statistics::StatisticsConverter;
use provis_model::Result;
use rayon::prelude::*;

pub use self::choice::Need;
pub(crate) use self::choice::choose;
pub use self::group::BATCH;
pub use self::store::{File, bytes_read};
use crate::parquet::damaged;
use crate::{Column, ReadOptions, Table, column, combine, held_schema};

/// How many footers are fetched at once.
const AT_ONCE: usize = 16;

/// One row group.
#[derive(Clone, Debug)]
pub struct Piece {
    pub file: usize,
    /// Its place in the file.
    pub group: usize,
    /// The ids of its rows.
    pub rows: Range<u64>,
}

pub struct Placed {
    pub schema: SchemaRef,
    pub files: Vec<File>,
    /// Those that have rows, in order.
    pub pieces: Vec<Piece>,
    /// The last columns, which come from `name=value` folders, with a row for each file.
    pub folders: RecordBatch,
    footers: Vec<ArrowReaderMetadata>,
}

/// For each piece, what is known of the values of one column without reading them.
pub struct Bounds {
    pub least: ArrayRef,
    pub greatest: ArrayRef,
    pub nulls: Option<ArrayRef>,
}

impl Placed {
    fn open(files: Vec<File>, has_folders: bool, options: &ReadOptions) -> Result<Self> {
        let footer = |file: File| async move { file.footer().await.map_err(|error| error.in_file(&file.address)) };
        let footers: Vec<_> =
            store::wait(futures::stream::iter(files.clone()).map(footer).buffered(AT_ONCE).try_collect())?;
        let (mut pieces, mut next) = (Vec::new(), 0_u64);
        for (file, footer) in footers.iter().enumerate() {
            for (group, about) in
                footer.metadata().row_groups().iter().enumerate().filter(|(_, own)| own.num_rows() != 0)
            {
                let end = u64::try_from(about.num_rows()).ok().and_then(|len| next.checked_add(len));
                let absurd = || damaged(&"its number of rows is out of range").in_file(&files[file].address);
                let end = end.filter(|end| isize::try_from(*end).is_ok()).ok_or_else(absurd)?;
                pieces.push(Piece { file, group, rows: std::mem::replace(&mut next, end)..end });
            }
        }
        let schemas = Vec::from_iter(footers.iter().map(|footer| held_schema(footer.schema())));
        let stored = match &schemas[..] {
            [only] => only.as_ref().clone(),
            _ => combine::united(&Vec::from_iter(files.iter().map(|file| file.address.clone())), &schemas)?.1,
        };
        let paths = Vec::from_iter(files.iter().filter(|_| has_folders).map(|file| file.address.clone().into()));
        let folders = combine::folder_values(&stored, &paths, options)?.map(|values| values.rows()?.to_batch());
        let folders = folders.unwrap_or_else(|| Ok(RecordBatch::new_empty(Arc::new(Schema::empty()))))?;
        let schema = Schema::new([stored.fields().to_vec(), folders.schema().fields().to_vec()].concat());
        Ok(Self { schema: Arc::new(schema), files, pieces, folders, footers })
    }

    pub fn rows(&self) -> u64 {
        self.pieces.last().map_or(0, |piece| piece.rows.end)
    }

    /// The value of a column for each of some pieces, if it comes from their folders.
    pub fn constants<'a>(&self, name: &str, pieces: impl Iterator<Item = &'a Piece>) -> Result<Option<ArrayRef>> {
        let files = UInt32Array::from_iter_values(pieces.map(|piece| piece.file as u32));
        Ok(self.folders.column_by_name(name).map(|values| take(values, &files, None)).transpose()?)
    }

    /// Nothing where the files' statistics cannot be relied on.
    pub fn bounds(&self, name: &str) -> Option<Bounds> {
        if let Some(values) = self.constants(name, self.pieces.iter()).ok()? {
            return Some(Bounds { least: values.clone(), greatest: values, nulls: None });
        }
        // Writers leave NaN out of the bounds of reals, and SQL puts it past them.
        let kind =
            self.schema.field_with_name(name).ok().map(|own| own.data_type()).filter(|own| !own.is_floating())?;
        let of_file = |pieces: &[Piece]| {
            let footer = &self.footers[pieces[0].file];
            let groups = || pieces.iter().map(|piece| footer.metadata().row_group(piece.group));
            let own = StatisticsConverter::try_new(name, footer.schema(), footer.parquet_schema()).ok()?;
            let own = own.with_missing_null_counts_as_zero(false);
            let ends = [own.row_group_mins(groups()), own.row_group_maxes(groups())];
            let [least, greatest] = ends.map(|ends| cast(&ends.ok()?, kind).ok());
            Some([least?, greatest?, Arc::new(own.row_group_null_counts(groups()).ok()?)])
        };
        let each = self.pieces.chunk_by(|one, next| one.file == next.file).map(of_file).collect::<Option<Vec<_>>>()?;
        let all = |at: usize| concat(&Vec::from_iter(each.iter().map(|own| own[at].as_ref()))).ok();
        Some(Bounds { least: all(0)?, greatest: all(1)?, nulls: all(2) })
    }

    /// One row in every `stride` of some pieces, each column read when it is first used.
    pub(crate) fn loaded(self: &Arc<Self>, pieces: Vec<Piece>, stride: usize, options: &ReadOptions) -> Result<Table> {
        let count = move |piece: &Piece| ((piece.rows.end - piece.rows.start) as usize).div_ceil(stride);
        let (own, options, len) = (self.clone(), options.clone(), pieces.iter().map(count).sum());
        let column = move |at: usize| {
            let (schema, used) = (Arc::new(own.schema.project(&[at])?), std::sync::atomic::AtomicUsize::new(0));
            let chunk = |piece: &Piece| {
                let len = (piece.rows.end - piece.rows.start) as usize;
                if let Some(value) = own.constants(schema.field(0).name(), [piece].into_iter())? {
                    return Ok(take(&value, &UInt32Array::from(vec![0; count(piece)]), None)?);
                }
                let batches = store::wait(own.files[piece.file].clone().batches(piece.group, len, schema.clone()))?;
                let (mut parts, mut start) = (vec![new_null_array(schema.field(0).data_type(), 0)], 0_usize);
                for batch in batches {
                    let batch = batch?;
                    let rows = (start.next_multiple_of(stride) - start..batch.num_rows()).step_by(stride);
                    parts.push(take(
                        batch.column(0),
                        &UInt32Array::from_iter_values(rows.map(|row| row as u32)),
                        None,
                    )?);
                    start += batch.num_rows();
                }
                let chunk = concat(&Vec::from_iter(parts.iter().map(AsRef::as_ref)))?;
                let bytes = column::bytes_of(&chunk);
                options.check_size(used.fetch_add(bytes, std::sync::atomic::Ordering::Relaxed) + bytes).map(|()| chunk)
            };
            let chunks = pieces.par_iter().map(chunk).collect::<Result<_>>()?;
            Ok(Arc::new(Column::plain(schema.field(0).data_type(), chunks)))
        };
        Table::lazy(self.schema.clone(), len, Box::new(move |wanted| wanted.iter().map(|&at| column(at)).collect()))
    }

    /// About so many rows, from a few row groups spread over the table.
    pub fn sample(self: &Arc<Self>, rows: usize) -> Result<Table> {
        const PIECES: usize = 12;
        let pieces = Vec::from_iter(self.pieces.iter().step_by(self.pieces.len().div_ceil(PIECES).max(1)).cloned());
        let len: u64 = pieces.iter().map(|piece| piece.rows.end - piece.rows.start).sum();
        self.loaded(pieces, (len as usize / rows) | 1, &ReadOptions::default())
    }
}
