//! Runs plans on DataFusion. Every call blocks, and is safe inside another async runtime.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use arrow::array::RecordBatch;
use arrow::compute::cast;
use arrow::datatypes::{Schema, SchemaRef};
use datafusion::common::runtime::SpawnedTask;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{DFSchema, DataFusionError};
use datafusion::execution::disk_manager::{DiskManagerBuilder, DiskManagerMode};
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use datafusion::execution::{SessionState, SessionStateBuilder};
use datafusion::logical_expr::{Expr, LogicalPlan, ScalarUDF};
use datafusion::optimizer::OptimizerRule;
use datafusion::optimizer::replace_distinct_aggregate::ReplaceDistinctWithAggregate;
use datafusion::physical_plan::{PhysicalExpr, execute_stream_partitioned};
use datafusion::prelude::SessionConfig;
use futures::TryStreamExt;
use provis_data::Table;
use provis_model::rows::batch_of;
use provis_model::{Error, Result};
use tokio::runtime::{Builder, Runtime};

use crate::error::external;
use crate::placed::{self, ReadGroups, Remote, Waiting};
use crate::{Explained, bin, polygon};

/// Planning recurses over the query, so workers get room for the deepest one allowed.
const STACK: usize = 64 << 20;

static RUNTIME: LazyLock<std::io::Result<Runtime>> = LazyLock::new(|| {
    Builder::new_multi_thread().thread_name("provis-query").thread_stack_size(STACK).enable_all().build()
});

/// A way to stop work from another thread.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

thread_local!(static COVER: RefCell<Cancel> = RefCell::default());

impl Cancel {
    pub fn set(&self, cancelled: bool) {
        self.0.store(cancelled, Ordering::Relaxed);
    }

    pub fn is_set(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    /// Does some work, in which it stops every query that this thread waits for, on whatever engine.
    pub fn over<T>(&self, work: impl FnOnce() -> T) -> T {
        let outer = COVER.replace(self.clone());
        let outcome = work();
        COVER.set(outer);
        outcome
    }

    /// Whether this thread is in [`Self::over`] for one that is set.
    pub fn is_set_here() -> bool {
        COVER.with_borrow(Self::is_set)
    }
}

#[derive(Clone)]
pub struct Engine {
    pub(crate) state: Arc<SessionState>,
    /// The most bytes that a query's working state, or its result, may take.
    memory: usize,
    cancel: Cancel,
    /// How long a query may run, if the engine is for visitors.
    pub(crate) patience: Option<Duration>,
    /// Where plans that read a table left in place are sent, with the state that makes them.
    remote: Option<(Arc<dyn Remote>, Arc<SessionState>, Waiting)>,
}

pub fn out_of_memory() -> Error {
    Error::new("the query needs more memory than it is allowed")
        .help("look for a join with no condition, add a filter or LIMIT, or raise --memory")
}

impl Engine {
    pub fn new(memory: usize) -> Result<Self> {
        // Round-robin repartitioning would shuffle rows whose order a person can see.
        let mut config = SessionConfig::new().with_round_robin_repartition(false);
        config.options_mut().sql_parser.collect_spans = true;
        let no_spills = DiskManagerBuilder::default().with_mode(DiskManagerMode::Disabled);
        let runtime = RuntimeEnvBuilder::new().with_memory_limit(memory, 1.0).with_disk_manager_builder(no_spills);
        let builder = SessionStateBuilder::new().with_config(config).with_runtime_env(runtime.build_arc().explained()?);
        let mut builder = builder.with_default_features();
        builder.scalar_functions().get_or_insert_default().extend(Self::functions());
        let mut state = builder.build();
        state.mark_start_execution();
        Ok(Self { state: Arc::new(state), memory, cancel: Cancel::default(), patience: None, remote: None })
    }

    /// Those of our own that SQL can call.
    pub fn functions() -> impl Iterator<Item = Arc<ScalarUDF>> {
        bin::NAMES.map(bin::function).into_iter().chain([polygon::function()])
    }

    /// The same engine, which sends away the plans that read a table left in place.
    pub fn with_remote(self, remote: Arc<dyn Remote>, waiting: Waiting) -> Self {
        let mut state = self.state.as_ref().clone();
        *state.config_mut() = remote.configure(state.config().clone()).with_extension(Arc::new(placed::Shipped));
        Self { remote: Some((remote, Arc::new(state), waiting)), ..self }
    }

    /// The same engine, which runs everything in this process.
    pub(crate) fn embedded(&self) -> Self {
        Self { remote: None, ..self.clone() }
    }

    /// The same engine, for queries that come after the one that it may be cancelled for.
    pub(crate) fn lasting(&self) -> Self {
        Self { cancel: Cancel::default(), ..self.clone() }
    }

    /// An engine for the conditions that visitors write. All of its queries together keep within `memory`.
    pub fn for_guests(memory: usize, patience: Duration) -> Result<Self> {
        Ok(Self { patience: Some(patience), ..Self::new(memory)? })
    }

    pub fn has_limits(&self) -> bool {
        self.patience.is_some()
    }

    /// The same engine, whose queries stop when `cancel` is set.
    pub fn cancellable(&self, cancel: &Cancel) -> Self {
        Self { cancel: cancel.clone(), ..self.clone() }
    }

    /// Settles types, and spells `DISTINCT` as the grouping that it is.
    pub fn analyse(&self, plan: LogicalPlan) -> Result<LogicalPlan> {
        let plan = self.state.analyzer().execute_and_check(plan, self.state.config_options(), |_, _| {}).explained()?;
        let rewrite = |plan| match plan {
            LogicalPlan::Distinct(_) => ReplaceDistinctWithAggregate::new().rewrite(plan, self.state.as_ref()),
            _ => Ok(Transformed::no(plan)),
        };
        Ok(plan.transform_up_with_subqueries(rewrite).explained()?.data)
    }

    pub fn optimise(&self, plan: &LogicalPlan) -> Result<LogicalPlan> {
        self.state.optimize(plan).explained()
    }

    /// An expression that can be evaluated on batches with no query around it.
    pub fn compile(&self, expr: &Expr, schema: &DFSchema) -> Result<Arc<dyn PhysicalExpr>> {
        use datafusion::optimizer::simplify_expressions::{ExprSimplifier, SimplifyContext};
        let context = SimplifyContext::builder()
            .with_schema(Arc::new(schema.clone()))
            .with_config_options(self.state.config_options().clone())
            .with_query_execution_start_time(self.state.execution_props().query_execution_start_time);
        // Some functions exist only to be simplified away.
        let simplifier = ExprSimplifier::new(context.build());
        let expr = simplifier.coerce(expr.clone().unalias(), schema).and_then(|expr| simplifier.simplify(expr));
        self.state.create_physical_expr(expr.explained()?, schema).explained()
    }

    /// Runs a bound plan with no lineage.
    pub fn run(&self, plan: &LogicalPlan) -> Result<Table> {
        Table::from_batches(plan.schema().as_arrow(), &self.collect(plan)?)
    }

    /// The batches of a bound plan, in the plan's own types.
    pub(crate) fn collect(&self, plan: &LogicalPlan) -> Result<Vec<RecordBatch>> {
        let is_placed = placed::is_read_by(plan);
        let plan = if is_placed { placed::spell_out(plan)? } else { plan.clone() };
        let (remote, memory) = (self.remote.clone().filter(|_| is_placed), self.memory);
        let state = remote.as_ref().map_or(&self.state, |(_, state, _)| state).clone();
        self.wait(async move {
            let fields = plan.schema().fields().iter().map(|field| field.as_ref().clone().with_nullable(true));
            let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
            let (physical, used) = (state.create_physical_plan(&plan).await?, Arc::new(AtomicUsize::new(0)));
            if let Some((remote, _, waiting)) = remote
                && physical.exists(|node| Ok(node.is::<ReadGroups>()))?
            {
                let batches = remote.run(physical, memory, &waiting).await.map_err(external)?;
                return batches.iter().map(|batch| keep(batch, &schema, &used, memory).map_err(external)).collect();
            }
            let streams = execute_stream_partitioned(physical, state.task_ctx())?;
            let tasks = streams.into_iter().map(|stream| {
                let (schema, used) = (schema.clone(), used.clone());
                let keep = move |batch| std::future::ready(keep(&batch, &schema, &used, memory).map_err(external));
                let task = SpawnedTask::spawn(stream.and_then(keep).try_collect::<Vec<_>>());
                async { task.join().await.map_err(|cause| DataFusionError::ExecutionJoin(Box::new(cause)))? }
            });
            Ok(futures::future::try_join_all(tasks).await?.concat())
        })
    }

    fn wait<T: Send + 'static>(
        &self,
        work: impl Future<Output = datafusion::common::Result<T>> + Send + 'static,
    ) -> Result<T> {
        let runtime = RUNTIME.as_ref().map_err(|cause| Error::new(format!("cannot start threads: {cause}")))?;
        let (sender, receiver) = mpsc::channel();
        let task = runtime.spawn(async move { sender.send(work.await.explained()).is_ok() });
        let start = Instant::now();
        let overrun = || self.patience.filter(|patience| start.elapsed() > *patience);
        while !self.cancel.is_set() && !Cancel::is_set_here() && overrun().is_none() {
            match receiver.recv_timeout(Duration::from_millis(10)) {
                Ok(result) => return result,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Err(Error::new("the query stopped unexpectedly")),
            }
        }
        task.abort();
        let late = |limit| Error::new(format!("the condition ran for more than {limit:?}")).help("make it simpler");
        Err(overrun().map_or_else(Error::cancelled, late))
    }
}

/// Counts a batch against the limit, and gives it the types that the plan promised.
fn keep(batch: &RecordBatch, schema: &SchemaRef, used: &AtomicUsize, memory: usize) -> Result<RecordBatch> {
    let size = |array: &arrow::array::ArrayRef| match array.data_type() {
        // The text behind views is shared with the input.
        arrow::datatypes::DataType::Utf8View => 16 * array.len(),
        _ => array.to_data().get_slice_memory_size().unwrap_or(0),
    };
    let bytes: usize = batch.columns().iter().map(size).sum();
    if used.fetch_add(bytes, Ordering::Relaxed) + bytes > memory {
        return Err(out_of_memory());
    }
    let columns = batch.columns().iter().zip(schema.fields()).map(|(array, field)| cast(array, field.data_type()));
    batch_of(schema.clone(), columns.collect::<Result<_, _>>()?, batch.num_rows())
}
