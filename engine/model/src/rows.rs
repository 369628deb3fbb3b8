//! A result's rows, which may be gathered only when they are looked at.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, RecordBatchOptions, UInt32Array};
use arrow::compute::take;
use arrow::datatypes::SchemaRef;

use crate::Result;

/// Rows that are kept elsewhere.
pub trait RowSource: Send + Sync {
    /// The values of one column at these positions.
    fn gather(&self, column: usize, positions: &[u32]) -> Result<ArrayRef>;

    /// Whether these rows can be gathered with no wait. If not, they are sent for.
    fn is_at_hand(&self, _rows: Range<usize>) -> bool {
        true
    }
}

#[derive(Clone)]
enum Storage {
    Batch(RecordBatch),
    Elsewhere(Arc<dyn RowSource>),
}

/// An immutable table that is cheap to clone.
#[derive(Clone)]
pub struct Rows {
    schema: SchemaRef,
    len: usize,
    storage: Storage,
    /// The stored position of each row, once the rows have been put in another order.
    order: Option<UInt32Array>,
    /// For some stored positions, the id of each one's row in the table that it comes from.
    ids: Option<IdsAt>,
}

type IdsAt = Arc<dyn Fn(&[u32]) -> Vec<u32> + Send + Sync>;

impl Rows {
    pub fn lazy(schema: SchemaRef, len: usize, source: Arc<dyn RowSource>) -> Self {
        Self { schema, len, storage: Storage::Elsewhere(source), order: None, ids: None }
    }

    /// The same rows, each known to come from one row of a base table.
    pub fn with_ids(self, ids_at: impl Fn(&[u32]) -> Vec<u32> + Send + Sync + 'static) -> Self {
        Self { ids: Some(Arc::new(ids_at)), ..self }
    }

    pub fn has_ids(&self) -> bool {
        self.ids.is_some()
    }

    /// Each row's id in the table that it comes from, if that is known.
    pub fn ids(&self) -> Option<Vec<u32>> {
        let ids_at = self.ids.as_ref()?;
        Some(
            self.order
                .as_ref()
                .map_or_else(|| ids_at(&Vec::from_iter(0..self.len as u32)), |order| ids_at(order.values())),
        )
    }

    pub fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The same rows, with the one at `order[i]` in place `i`.
    pub fn reordered(&self, order: UInt32Array) -> Self {
        let order = match &self.order {
            Some(old) => order.values().iter().map(|&at| old.value(at as usize)).collect(),
            None => order,
        };
        Self { len: order.len(), order: Some(order), ..self.clone() }
    }

    /// The first `count` columns alone.
    pub fn first_columns(&self, count: usize) -> Self {
        if count == self.schema.fields().len() {
            return self.clone();
        }
        let schema = arrow::datatypes::Schema::new(&self.schema.fields()[..count]);
        Self { schema: Arc::new(schema), ..self.clone() }
    }

    /// See [`RowSource::is_at_hand`].
    pub fn is_at_hand(&self, rows: Range<usize>) -> bool {
        match (&self.storage, &self.order) {
            (Storage::Elsewhere(source), None) => source.is_at_hand(rows),
            _ => true,
        }
    }

    /// A stretch of one column.
    pub fn values(&self, column: usize, range: Range<usize>) -> Result<ArrayRef> {
        let order = self.order.as_ref().map(|order| order.slice(range.start, range.len()));
        match (&self.storage, order) {
            (Storage::Batch(batch), None) => Ok(batch.column(column).slice(range.start, range.len())),
            (Storage::Batch(batch), Some(order)) => Ok(take(batch.column(column), &order, None)?),
            (Storage::Elsewhere(source), Some(order)) => source.gather(column, order.values()),
            (Storage::Elsewhere(source), None) => {
                source.gather(column, &(range.start as u32..range.end as u32).collect::<Vec<_>>())
            }
        }
    }

    pub fn column(&self, column: usize) -> Result<ArrayRef> {
        self.values(column, 0..self.len)
    }

    /// The rows in `range`, as far as there are any.
    pub fn slice(&self, range: Range<usize>) -> Result<RecordBatch> {
        let range = range.start.min(self.len)..range.end.min(self.len);
        let columns = (0..self.schema.fields().len()).map(|column| self.values(column, range.clone()));
        batch_of(self.schema.clone(), columns.collect::<Result<_>>()?, range.len())
    }

    /// All rows, a bounded number at a time.
    pub fn batches(&self) -> impl Iterator<Item = Result<RecordBatch>> {
        const STEP: usize = 1 << 16;
        (0..self.len).step_by(STEP).map(|start| self.slice(start..start + STEP))
    }

    pub fn to_batch(&self) -> Result<RecordBatch> {
        self.slice(0..self.len)
    }
}

/// A batch that knows its length even with no columns.
pub fn batch_of(schema: SchemaRef, columns: Vec<ArrayRef>, len: usize) -> Result<RecordBatch> {
    Ok(RecordBatch::try_new_with_options(schema, columns, &RecordBatchOptions::new().with_row_count(Some(len)))?)
}

impl From<RecordBatch> for Rows {
    fn from(batch: RecordBatch) -> Self {
        Self { schema: batch.schema(), len: batch.num_rows(), storage: Storage::Batch(batch), order: None, ids: None }
    }
}

impl fmt::Debug for Rows {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} rows of {}", self.len, self.schema)
    }
}
