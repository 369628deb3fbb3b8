//! Runs the simple operators above a grouping straight on its small result, which saves planning a query.

use std::sync::Arc;

use arrow::array::{AsArray, RecordBatch};
use arrow::compute::{SortColumn, SortOptions, cast, filter_record_batch, lexsort_to_indices, take_record_batch};
use arrow::datatypes::{Schema, SchemaRef};
use datafusion::logical_expr::{Expr, FetchType, LogicalPlan, SkipType};
use datafusion::physical_plan::PhysicalExpr;
use provis_lineage::{Engine, Explained, Source, plan};
use provis_model::Result;
use provis_model::rows::batch_of;

type Compiled = Arc<dyn PhysicalExpr>;

enum Step {
    Project(Vec<Compiled>, SchemaRef),
    Filter(Compiled),
    Sort(Vec<(Compiled, SortOptions)>),
    Limit { skip: usize, fetch: usize },
}

pub struct Finisher {
    steps: Vec<Step>,
    /// The columns that the rows are known to ascend by, with NULL last.
    ascending: Vec<usize>,
}

impl Finisher {
    /// Nothing unless the plan is a chain of projections, filters, sorts and limits over one scan, whose rows are in the
    /// order of its first `keys` columns.
    pub fn new(engine: &Engine, plan: &LogicalPlan, keys: usize) -> Option<Self> {
        if Source::of(plan).is_some() {
            return Some(Self { steps: Vec::new(), ascending: (0..keys).collect() });
        }
        let &[input] = plan.inputs().as_slice() else { return None };
        let Self { mut steps, mut ascending } = Self::new(engine, input, keys)?;
        let position = |expr: &Expr| input.schema().maybe_index_of_column(plan::unaliased(expr).try_as_col()?);
        let compile = |expr: &Expr| engine.compile(expr, input.schema()).ok();
        match plan {
            LogicalPlan::SubqueryAlias(_) => {}
            LogicalPlan::Projection(projection) => {
                let fields = projection.schema.fields().iter().map(|field| field.as_ref().clone().with_nullable(true));
                let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
                steps.push(Step::Project(projection.expr.iter().map(compile).collect::<Option<_>>()?, schema));
                let kept = |&key: &usize| projection.expr.iter().position(|expr| position(expr) == Some(key));
                ascending = ascending.iter().map_while(kept).collect();
            }
            LogicalPlan::Filter(filter) => steps.push(Step::Filter(compile(&filter.predicate)?)),
            LogicalPlan::Sort(sort) => {
                let keys = sort
                    .expr
                    .iter()
                    .map(|key| Some((compile(&key.expr)?, SortOptions::new(!key.asc, key.nulls_first))));
                let wanted = sort.expr.iter().map(|key| position(&key.expr).filter(|_| key.asc && !key.nulls_first));
                if !wanted.eq(ascending.iter().take(sort.expr.len()).copied().map(Some)) {
                    steps.push(Step::Sort(keys.collect::<Option<_>>()?));
                    ascending.clear();
                }
                steps.extend(sort.fetch.map(|fetch| Step::Limit { skip: 0, fetch }));
            }
            LogicalPlan::Limit(limit) => match (limit.get_skip_type().ok()?, limit.get_fetch_type().ok()?) {
                (SkipType::Literal(skip), FetchType::Literal(fetch)) => {
                    steps.push(Step::Limit { skip, fetch: fetch.unwrap_or(usize::MAX) })
                }
                _ => return None,
            },
            _ => return None,
        }
        Some(Self { steps, ascending })
    }

    pub fn run(&self, batch: RecordBatch) -> Result<RecordBatch> {
        self.steps.iter().try_fold(batch, |batch, step| {
            let len = batch.num_rows();
            let values = |expr: &Compiled| expr.evaluate(&batch).and_then(|values| values.into_array(len)).explained();
            Ok(match step {
                Step::Project(_, schema) if len == 0 => RecordBatch::new_empty(schema.clone()),
                Step::Project(exprs, schema) => {
                    let columns = exprs.iter().zip(schema.fields()).map(|(expr, field)| match values(expr)? {
                        array if array.data_type() == field.data_type() => Ok(array),
                        array => Ok(cast(&array, field.data_type())?),
                    });
                    batch_of(schema.clone(), columns.collect::<Result<_>>()?, len)?
                }
                Step::Filter(predicate) => filter_record_batch(
                    &batch,
                    cast(&values(predicate)?, &arrow::datatypes::DataType::Boolean)?.as_boolean(),
                )?,
                Step::Sort(keys) => {
                    let keys = keys
                        .iter()
                        .map(|(key, options)| Ok(SortColumn { values: values(key)?, options: Some(*options) }));
                    let order = lexsort_to_indices(&keys.collect::<Result<Vec<_>>>()?, None)?;
                    if order.values().is_sorted() { batch } else { take_record_batch(&batch, &order)? }
                }
                Step::Limit { skip, fetch } => batch.slice(len.min(*skip), len.saturating_sub(*skip).min(*fetch)),
            })
        })
    }
}
