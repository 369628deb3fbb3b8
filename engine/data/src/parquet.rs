//! Parquet files, read a column at a time with the row groups in parallel.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::SystemTime;

use arrow::array::ArrayRef;
use arrow::datatypes::{DataType, FieldRef, Schema};
use bytes::Bytes;
use parking_lot::Mutex;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder};
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, Length};
use provis_model::{Error, Result};
use rayon::prelude::*;

use crate::source::guarded;
use crate::table::{held_array, held_schema, held_type};
use crate::{BLOCK, Column, ReadOptions, Table, column, encode};

/// Few enough rows for a batch to be coded while it is still in cache.
const CODING_BATCH: usize = 8192;

/// The bytes of a file, which several threads may read at once.
#[derive(Clone)]
pub enum Source {
    Memory(Bytes),
    /// The file stays open, so a table outlives the file's being replaced or removed.
    File {
        file: Arc<Mutex<File>>,
        stamp: Stamp,
    },
}

/// A file's length and time of change.
type Stamp = (u64, Option<SystemTime>);

fn stamp(file: &File) -> Stamp {
    file.metadata().map_or((0, None), |about| (about.len(), about.modified().ok()))
}

impl From<File> for Source {
    fn from(file: File) -> Self {
        Self::File { stamp: stamp(&file), file: Arc::new(Mutex::new(file)) }
    }
}

impl From<Bytes> for Source {
    fn from(bytes: Bytes) -> Self {
        Self::Memory(bytes)
    }
}

pub struct Cursor {
    source: Source,
    at: u64,
}

impl Read for Cursor {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = match &self.source {
            Source::Memory(bytes) => bytes.get(self.at as usize..).unwrap_or_default().read(buffer)?,
            Source::File { file, .. } => {
                let mut file = file.lock();
                file.seek(SeekFrom::Start(self.at))?;
                file.read(buffer)?
            }
        };
        self.at += count as u64;
        Ok(count)
    }
}

impl Length for Source {
    fn len(&self) -> u64 {
        match self {
            Self::Memory(bytes) => bytes.len() as u64,
            Self::File { stamp, .. } => stamp.0,
        }
    }
}

impl ChunkReader for Source {
    type T = BufReader<Cursor>;

    fn get_read(&self, start: u64) -> parquet::errors::Result<Self::T> {
        Ok(BufReader::with_capacity(512, Cursor { source: self.clone(), at: start }))
    }

    fn get_bytes(&self, start: u64, length: usize) -> parquet::errors::Result<Bytes> {
        if start.saturating_add(length as u64) > self.len() {
            return Err(ParquetError::EOF("a page lies past the end of the file".into()));
        }
        let mut bytes = vec![0; length];
        Cursor { source: self.clone(), at: start }.read_exact(&mut bytes)?;
        Ok(bytes.into())
    }
}

struct Reader {
    name: String,
    source: Source,
    metadata: ArrowReaderMetadata,
    /// The same, for reading text as the file numbers it.
    numbered: Option<ArrowReaderMetadata>,
    /// The number of rows in each row group.
    lens: Vec<usize>,
    options: ReadOptions,
    /// The bytes that the columns read so far take.
    used: AtomicUsize,
}

pub fn damaged(cause: &dyn std::fmt::Display) -> Error {
    Error::new(format!("not a readable Parquet file ({cause})")).help("check that it was written and copied completely")
}

pub fn changed() -> Error {
    Error::new("the file has changed since it was opened").help("open it again")
}

fn numbered(plain: &ArrowReaderMetadata) -> Option<ArrowReaderMetadata> {
    let kind = DataType::Dictionary(Box::new(DataType::Int32), Box::new(DataType::Utf8));
    let field = |own: &FieldRef| match held_type(own.data_type()) {
        DataType::Utf8 => Arc::new(own.as_ref().clone().with_data_type(kind.clone())),
        _ => own.clone(),
    };
    let schema = Schema::new(Vec::from_iter(plain.schema().fields().iter().map(field)));
    ArrowReaderMetadata::try_new(plain.metadata().clone(), ArrowReaderOptions::new().with_schema(schema.into())).ok()
}

pub fn open(name: &str, source: Source, options: &ReadOptions) -> Result<Table> {
    let table = guarded(damaged, || {
        let metadata = ArrowReaderMetadata::load(&source, Default::default()).map_err(|cause| damaged(&cause))?;
        let lens = metadata
            .metadata()
            .row_groups()
            .iter()
            .map(|group| usize::try_from(group.num_rows()).map_err(|cause| damaged(&cause)));
        let lens: Vec<usize> = lens.collect::<Result<_>>()?;
        let (schema, len) = (held_schema(metadata.schema()), lens.iter().fold(0, |sum, &len| len.saturating_add(sum)));
        let (name, numbered) = (name.to_owned(), numbered(&metadata));
        let reader = Reader { name, source, metadata, numbered, lens, options: options.clone(), used: 0.into() };
        Table::lazy(
            schema,
            len,
            Box::new(move |wanted| reader.load(wanted).map_err(|error| error.in_file(&reader.name))),
        )
    });
    table.map(|table| table.known_narrow(options.narrow)).map_err(|error| error.in_file(name))
}

impl Reader {
    fn load(&self, wanted: &[usize]) -> Result<Vec<Arc<Column>>> {
        self.options.progress.start(format!("Reading {}", self.name), wanted.len() * self.lens.iter().sum::<usize>());
        let columns = guarded(damaged, || wanted.par_iter().map(|&at| self.column(at).map(Arc::new)).collect());
        match &self.source {
            Source::File { file, stamp: opened } if stamp(&file.lock()) != *opened => Err(changed()),
            _ => columns,
        }
    }

    fn column(&self, at: usize) -> Result<Column> {
        let field = self.metadata.schema().field(at);
        let kind = held_type(field.data_type());
        let len: usize = self.lens.iter().sum();
        let take =
            |bytes: usize| self.options.check_size(self.used.fetch_add(bytes, Ordering::Relaxed).saturating_add(bytes));
        let read = || {
            // Codes take two bytes a row, and anything else is counted as it is decoded.
            take(2 * len)?;
            let numbered = self.numbered.as_ref().filter(|_| kind == DataType::Utf8);
            let uncoded = |group| {
                let arrays = self.arrays(numbered.unwrap_or(&self.metadata), at, group, CODING_BATCH)?;
                Ok(arrays.map(|array| if numbered.is_some() { array } else { held_array(&array?) }))
            };
            if self.options.narrow
                && let Some(coded) = encode::column(&kind, &self.lens, uncoded)?
            {
                return Ok(Column::Coded(coded));
            }
            self.used.fetch_sub(2 * len, Ordering::Relaxed);
            let counted = |array: Result<ArrayRef>| {
                held_array(&array?).and_then(|array| take(column::bytes_of(&array)).map(|()| array))
            };
            let groups = (0..self.lens.len())
                .into_par_iter()
                .map(|group| self.arrays(&self.metadata, at, group, BLOCK)?.map(counted).collect());
            let column = Column::plain(&kind, groups.collect::<Result<Vec<Vec<_>>>>()?.concat());
            match column.len() == len {
                true => Ok(column),
                false => Err(damaged(&"it holds another number of rows than it says")),
            }
        };
        read().map_err(|error: Error| error.context(format!("column `{}`", field.name())))
    }

    fn arrays(
        &self,
        metadata: &ArrowReaderMetadata,
        column: usize,
        group: usize,
        batch: usize,
    ) -> Result<impl Iterator<Item = Result<ArrayRef>>> {
        let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(self.source.clone(), metadata.clone());
        let projection = ProjectionMask::roots(builder.parquet_schema(), [column]);
        let builder = builder.with_projection(projection).with_row_groups(vec![group]).with_batch_size(batch);
        let mut batches = guarded(damaged, || builder.build().map_err(|cause| damaged(&cause)))?;
        let next = move || guarded(damaged, || batches.next().transpose().map_err(|cause| damaged(&cause))).transpose();
        Ok(std::iter::from_fn(next).map(|batch| {
            let batch = batch?;
            self.options.progress.advance(batch.num_rows());
            Ok(batch.column(0).clone())
        }))
    }
}
