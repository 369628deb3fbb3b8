//! Where a query over a table left in place runs, when that is not here.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, RecordBatch};
use async_trait::async_trait;
use datafusion::datasource::memory::MemorySourceConfig;
use datafusion::execution::TaskContext;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::prelude::SessionConfig;
use provis_data::Progress;
use provis_model::Result;
use provis_model::rows::batch_of;

use crate::error::external;

#[async_trait]
pub trait Remote: std::fmt::Debug + Send + Sync {
    /// The settings under which its plans must be made.
    fn configure(&self, config: SessionConfig) -> SessionConfig;

    /// The whole result, in order and of no more than `memory` bytes. Dropping this stops the work.
    async fn run(&self, plan: Arc<dyn ExecutionPlan>, memory: usize, waiting: &Waiting) -> Result<Vec<RecordBatch>>;

    /// How many bytes of plans have gone out, and of results have come back.
    fn traffic(&self) -> [u64; 2];
}

/// What to do while the cluster cannot work.
#[derive(Clone, Debug, Default)]
pub struct Waiting {
    /// Where to say so.
    pub progress: Progress,
    /// Whether to wait for as long as it takes, as a window does.
    pub is_patient: bool,
}

/// Marks the settings of a plan that is to be sent away.
pub struct Shipped;

/// The rows of a scan of a table in memory, as part of the plan itself.
pub async fn ship(
    scan: Arc<dyn ExecutionPlan>,
    context: Arc<TaskContext>,
) -> datafusion::common::Result<Arc<dyn ExecutionPlan>> {
    let partitions = datafusion::physical_plan::collect_partitioned(scan.clone(), context).await?.concat();
    let whole = arrow::compute::concat_batches(&scan.schema(), &partitions)?;
    // Views of text would take along all that they were cut from.
    let compact = |column: &ArrayRef| column.as_string_view_opt().map_or(column.clone(), |text| Arc::new(text.gc()));
    let whole =
        batch_of(scan.schema(), whole.columns().iter().map(compact).collect(), whole.num_rows()).map_err(external)?;
    Ok(MemorySourceConfig::try_new_exec(&[vec![whole]], scan.schema(), None)?)
}
