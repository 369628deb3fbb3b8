//! Feeds DataFusion the rows of a relation, or some of them, with their ids if asked.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;
use std::task::Poll;

use arrow::array::{ArrayRef, RecordBatch, UInt32Array};
use arrow::datatypes::{Field, Schema, SchemaRef};
use datafusion::common::stats::Precision;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{Result, Statistics};
use datafusion::datasource::source::{DataSource, DataSourceExec};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::projection::ProjectionExprs;
use datafusion::physical_expr::{EquivalenceProperties, Partitioning, PhysicalExpr};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{DisplayFormatType, ExecutionPlan};
use provis_data::Column;
use provis_model::Rows;
use provis_model::rows::batch_of;
use roaring::RoaringBitmap;

use crate::error::external;
use crate::{NO_ROW, Portion, Relation, RowSet};

const BATCH: usize = 8192;

#[derive(Clone, Debug)]
pub struct Scan {
    pub relation: Arc<Relation>,
    /// Which rows, when not all.
    pub rows: Option<Arc<RoaringBitmap>>,
    /// The same for a table that is left in place.
    pub portion: Option<Portion>,
    /// Whether a capture follows these rows.
    pub traced: bool,
    /// The name of an extra, last column that holds each row's id.
    pub(crate) id_column: Option<String>,
}

impl Scan {
    pub fn of(relation: Arc<Relation>) -> Self {
        Self { relation, rows: None, portion: None, traced: true, id_column: None }
    }

    /// The same scan, of only those of its rows that are also in `rows`.
    pub fn within(self, rows: impl Into<RowSet>) -> Self {
        match self.kept().into_iter().fold(rows.into(), RowSet::and) {
            RowSet::Listed(rows) if !self.relation.is_placed() => Self { rows: Some(rows), ..self },
            rows => Self { portion: Some(rows.described(&self.relation)), ..self },
        }
    }

    /// Which rows, when not all.
    pub fn kept(&self) -> Option<RowSet> {
        self.rows.clone().map(RowSet::from).or(self.portion.clone().map(RowSet::from))
    }

    pub fn row_set(&self) -> RowSet {
        self.kept().unwrap_or_else(|| RowSet::all(&self.relation))
    }

    /// For a table that is left in place, it is only a limit.
    pub fn len(&self) -> usize {
        self.rows.as_ref().map_or(self.relation.len(), |rows| rows.len() as usize)
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The rows, gathered only when they are looked at.
    pub fn to_rows(&self) -> provis_model::Result<Rows> {
        let schema = self.relation.table().schema();
        self.listing(schema, (0..schema.fields().len()).collect())
    }

    /// Like [`Self::to_rows`], for some columns under the names in `schema`.
    pub fn listing(&self, schema: &Schema, columns: Vec<usize>) -> provis_model::Result<Rows> {
        let table = self.relation.table().project(schema, columns)?;
        let kept = self.rows.clone();
        let ids_at = move |positions: &[u32]| match (&kept, positions) {
            (None, _) => positions.to_vec(),
            (Some(ids), [first, ..]) if positions.windows(2).all(|pair| pair[1] == pair[0] + 1) => {
                ids.range(ids.select(*first).unwrap_or(NO_ROW)..).take(positions.len()).collect()
            }
            (Some(ids), _) if positions.len() < 1000 => {
                positions.iter().filter_map(|&position| ids.select(position)).collect()
            }
            (Some(ids), _) => {
                let ids: Vec<u32> = ids.iter().collect();
                positions.iter().map(|&position| ids[position as usize]).collect()
            }
        };
        let rows = table.rows_at(self.len(), ids_at.clone())?;
        Ok(if self.relation.is_base() { rows.with_ids(ids_at) } else { rows })
    }

    pub(crate) fn schema(&self) -> SchemaRef {
        let own = self.relation.table().schema();
        let Some(id) = &self.id_column else { return own.clone() };
        let id = Arc::new(Field::new(id, self.relation.id_type(), false));
        Arc::new(Schema::new(own.fields().iter().cloned().chain([id]).collect::<Vec<_>>()))
    }

    pub(crate) fn execution_plan(
        &self,
        projection: Option<&Vec<usize>>,
        cores: usize,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let (schema, table) = (self.schema(), self.relation.table());
        let wanted = projection.cloned().unwrap_or_else(|| (0..schema.fields().len()).collect());
        let is_stored = |at: &usize| *at < table.schema().fields().len();
        let stored: Vec<usize> = wanted.iter().copied().filter(is_stored).collect();
        let mut stored = table.columns(&stored).map_err(external)?.into_iter();
        Ok(DataSourceExec::from_data_source(Reader {
            scan: self.clone(),
            schema: Arc::new(schema.project(&wanted)?),
            columns: wanted.iter().map(|at| if is_stored(at) { stored.next() } else { None }).collect(),
            partitions: self.len().div_ceil(BATCH).clamp(1, cores),
        }))
    }
}

/// Each partition is one stretch of the rows, so the partitions in order are the rows in order.
#[derive(Clone)]
struct Reader {
    scan: Scan,
    schema: SchemaRef,
    /// Nothing stands for the id.
    columns: Vec<Option<Arc<Column>>>,
    partitions: usize,
}

impl Reader {
    fn positions(&self, partition: usize) -> Range<usize> {
        let edge = |partition: usize| self.scan.len() * partition / self.partitions;
        edge(partition)..edge(partition + 1)
    }

    fn batch(
        &self,
        ids: impl ExactSizeIterator<Item = u32> + Clone,
        read: impl Fn(&Column) -> provis_model::Result<ArrayRef>,
    ) -> Result<RecordBatch> {
        let array = |column: &Option<Arc<Column>>| match column {
            Some(column) => read(column),
            None => Ok(Arc::new(UInt32Array::from_iter_values(ids.clone())) as _),
        };
        let arrays = self.columns.iter().map(array).collect::<Result<_, _>>().map_err(external)?;
        batch_of(self.schema.clone(), arrays, ids.len()).map_err(external)
    }

    fn batches(self, mut positions: Range<usize>) -> impl Iterator<Item = Result<RecordBatch>> {
        let mut next_id =
            self.scan.rows.as_ref().and_then(|rows| rows.select(positions.start as u32)).unwrap_or(NO_ROW);
        std::iter::from_fn(move || {
            let start = positions.clone().next()?;
            let end = positions.end.min(start + BATCH);
            let Some(rows) = &self.scan.rows else {
                let end = self.columns.iter().flatten().fold(end, |end, column| end.min(column.end_of_chunk(start)));
                positions.start = end;
                return Some(self.batch(start as u32..end as u32, |column| column.slice(start..end)));
            };
            let mut ids = vec![0; end - start];
            let ids = &*rows.range(next_id..).next_many(&mut ids);
            (positions.start, next_id) = (end, ids.last()? + 1);
            Some(self.batch(ids.iter().copied(), |column| column.gather(ids)))
        })
    }
}

impl fmt::Debug for Reader {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} of the rows of {:?}", self.scan.len(), self.scan.relation)
    }
}

impl DataSource for Reader {
    fn open(&self, partition: usize, _: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let (mut batches, mut gives_way) = (self.clone().batches(self.positions(partition)), self.partitions > 1);
        // When a join's table is ready, Tokio queues the other partition where no idle thread can take it. Giving way once frees it.
        let batches = futures::stream::poll_fn(move |context| {
            if std::mem::take(&mut gives_way) {
                context.waker().wake_by_ref();
                return Poll::Pending;
            }
            Poll::Ready(batches.next())
        });
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema.clone(), batches)))
    }

    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "table={}, rows={}", self.scan.relation.name(), self.scan.len())
    }

    fn output_partitioning(&self) -> Partitioning {
        Partitioning::UnknownPartitioning(self.partitions)
    }

    fn eq_properties(&self) -> EquivalenceProperties {
        EquivalenceProperties::new(self.schema.clone())
    }

    /// The row count alone. With no size in bytes, ids cannot change which side of a join is built.
    fn partition_statistics(&self, partition: Option<usize>) -> Result<Arc<Statistics>> {
        let rows = partition.map_or(self.scan.len(), |partition| self.positions(partition).len());
        Ok(Arc::new(Statistics::new_unknown(&self.schema).with_num_rows(Precision::Exact(rows))))
    }

    fn with_fetch(&self, _: Option<usize>) -> Option<Arc<dyn DataSource>> {
        None
    }

    fn fetch(&self) -> Option<usize> {
        None
    }

    fn try_swapping_with_projection(&self, _: &ProjectionExprs) -> Result<Option<Arc<dyn DataSource>>> {
        Ok(None)
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }
}
