//! The operator that reads row groups.
//!
//! Its input is a list of them, one to a row. Ballista gives each task a share of such a list, as it cannot do for a
//! source that it does not know.

use std::fmt;
use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, RecordBatch, StringArray, UInt32Array, UInt64Array};
use arrow::compute::take;
use arrow::datatypes::{Field, Schema, SchemaRef, UInt64Type};
use datafusion::common::stats::Precision;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{DataFusionError, Result, Statistics};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::{EquivalenceProperties, Partitioning, PhysicalExpr};
use datafusion::physical_plan::execution_plan::{Boundedness, EmissionType};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{DisplayAs, DisplayFormatType, ExecutionPlan, ExecutionPlanProperties, PlanProperties};
use futures::{StreamExt, TryStreamExt};
use provis_data::placed::{BATCH, File, Piece, Placed};
use provis_model::Error;
use provis_model::rows::batch_of;

/// The columns of the list that say what to read. After them come those that folders give a value to.
const ITEM: [&str; 6] = ["address", "version", "size", "group", "first", "len"];

#[derive(Debug)]
pub struct ReadGroups {
    list: Arc<dyn ExecutionPlan>,
    properties: Arc<PlanProperties>,
    /// Whether the last column is the id.
    pub has_ids: bool,
    /// How many rows the whole list has.
    pub rows: usize,
    /// How an error is sent to whoever asked.
    wrap: fn(Error) -> DataFusionError,
}

/// The list of some pieces.
pub fn list(placed: &Placed, pieces: &[&Piece]) -> provis_model::Result<RecordBatch> {
    let text = |of: fn(&File) -> &str| {
        Arc::new(StringArray::from_iter_values(pieces.iter().map(|piece| of(&placed.files[piece.file])))) as ArrayRef
    };
    let number = |of: &dyn Fn(&Piece) -> u64| {
        Arc::new(UInt64Array::from_iter_values(pieces.iter().map(|own| of(own)))) as ArrayRef
    };
    let own = [
        text(|file| &file.address),
        text(|file| &file.version),
        number(&|piece| placed.files[piece.file].len),
        number(&|piece| piece.group as u64),
        number(&|piece| piece.rows.start),
        number(&|piece| piece.rows.end - piece.rows.start),
    ];
    let mut columns = Vec::from_iter(ITEM.iter().map(crate::plan::hidden_name).zip(own));
    for field in placed.folders.schema().fields() {
        columns.extend(
            placed.constants(field.name(), pieces.iter().copied())?.map(|values| (field.name().clone(), values)),
        );
    }
    Ok(RecordBatch::try_from_iter_with_nullable(columns.into_iter().map(|(name, values)| (name, values, true)))?)
}

impl ReadGroups {
    pub fn new(
        list: Arc<dyn ExecutionPlan>,
        schema: SchemaRef,
        has_ids: bool,
        rows: usize,
        wrap: fn(Error) -> DataFusionError,
    ) -> Self {
        let partitioning = Partitioning::UnknownPartitioning(list.output_partitioning().partition_count());
        let properties = PlanProperties::new(
            EquivalenceProperties::new(schema),
            partitioning,
            EmissionType::Incremental,
            Boundedness::Bounded,
        );
        Self { list, properties: Arc::new(properties), has_ids, rows, wrap }
    }
}

/// The batches of the row group in a list of one.
async fn read(
    item: RecordBatch,
    schema: SchemaRef,
    has_ids: bool,
) -> provis_model::Result<impl Iterator<Item = provis_model::Result<RecordBatch>>> {
    let [address, version] = [0, 1].map(|at| item.column(at).as_string::<i32>().value(0).to_owned());
    let [size, group, first, len] = [2, 3, 4, 5].map(|at| item.column(at).as_primitive::<UInt64Type>().value(0));
    let named = schema.fields().len() - usize::from(has_ids);
    let is_stored = |field: &&Arc<Field>| item.column_by_name(field.name()).is_none();
    let stored = Arc::new(Schema::new(Vec::from_iter(schema.fields()[..named].iter().filter(is_stored).cloned())));
    let (file, len) = (File { address, len: size, version }, len as usize);
    let batches: Box<dyn Iterator<Item = _> + Send> = match stored.fields().is_empty() {
        true => {
            Box::new((0..len).step_by(BATCH).map(move |at| batch_of(stored.clone(), Vec::new(), BATCH.min(len - at))))
        }
        false => Box::new(file.batches(group as usize, len, stored).await?),
    };
    let mut next = first;
    Ok(batches.map(move |batch| {
        let batch = batch?;
        let (len, mut stored) = (batch.num_rows(), batch.columns().iter().cloned());
        let mut columns = Vec::new();
        for field in &schema.fields()[..named] {
            let repeated =
                item.column_by_name(field.name()).map(|value| take(value, &UInt32Array::from(vec![0; len]), None));
            columns.extend(repeated.transpose()?.or_else(|| stored.next()));
        }
        next += len as u64;
        columns.extend(has_ids.then(|| Arc::new(UInt64Array::from_iter_values(next - len as u64..next)) as ArrayRef));
        batch_of(schema.clone(), columns, len)
    }))
}

impl ExecutionPlan for ReadGroups {
    fn name(&self) -> &str {
        "ReadGroups"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn children(&self) -> Vec<&Arc<dyn ExecutionPlan>> {
        vec![&self.list]
    }

    fn benefits_from_input_partitioning(&self) -> Vec<bool> {
        vec![false]
    }

    fn with_new_children(self: Arc<Self>, mut children: Vec<Arc<dyn ExecutionPlan>>) -> Result<Arc<dyn ExecutionPlan>> {
        Ok(Arc::new(Self::new(children.swap_remove(0), self.schema(), self.has_ids, self.rows, self.wrap)))
    }

    fn execute(&self, partition: usize, context: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let (schema, has_ids, wrap) = (self.schema(), self.has_ids, self.wrap);
        let one_by_one = |list: RecordBatch| {
            futures::stream::iter(0..list.num_rows()).map(move |at| Ok::<_, DataFusionError>(list.slice(at, 1)))
        };
        let items = self.list.execute(partition, context)?.map_ok(one_by_one).try_flatten();
        let batches = items.and_then(move |item| {
            let reading = read(item, schema.clone(), has_ids);
            async move { Ok(futures::stream::iter(reading.await.map_err(wrap)?.map(move |batch| batch.map_err(wrap)))) }
        });
        let stream = RecordBatchStreamAdapter::new(self.schema(), batches.try_flatten().boxed());
        Ok(Box::pin(datafusion::physical_plan::coop::cooperative(stream)))
    }

    fn partition_statistics(&self, partition: Option<usize>) -> Result<Arc<Statistics>> {
        let rows = partition.map_or(Precision::Exact(self.rows), |_| Precision::Absent);
        Ok(Arc::new(Statistics::new_unknown(&self.schema()).with_num_rows(rows)))
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }
}

impl DisplayAs for ReadGroups {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "ReadGroups: rows={}", self.rows)
    }
}
