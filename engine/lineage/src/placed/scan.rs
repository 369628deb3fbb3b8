//! Plans the scan of a table left in place: which row groups it needs, and how they are shared out.

use std::collections::HashSet;
use std::sync::Arc;

use arrow::array::{ArrayRef, BooleanArray, UInt64Array};
use datafusion::catalog::Session;
use datafusion::common::pruning::PruningStatistics;
use datafusion::common::{Column, DFSchema, Result, ScalarValue};
use datafusion::datasource::memory::MemorySourceConfig;
use datafusion::logical_expr::utils::conjunction;
use datafusion::logical_expr::{Expr, LogicalPlan, lit};
use datafusion::physical_optimizer::pruning::PruningPredicateBuilder;
use datafusion::physical_plan::ExecutionPlan;
use provis_data::placed::{Piece, Placed};

use super::exec::{self, ReadGroups};
use super::{ID, Portion, Shipped};
use crate::error::external;
use crate::{Scan, Source, plan};

/// On a cluster a task reads about this many rows, so that little is done again when an executor is lost.
const ROWS_IN_TASK: u64 = 8 << 20;
const MOST_TASKS: usize = 2048;

/// Puts the condition of each portion that a bound plan scans in a filter, where DataFusion can work on it.
pub fn spell_out(bound: &LogicalPlan) -> provis_model::Result<LogicalPlan> {
    plan::replace(bound, |node| {
        let (LogicalPlan::TableScan(table), Some(Source::Scan(scan))) = (node, Source::of(node)) else {
            return Ok(None);
        };
        let Some(portion) = scan.portion.as_ref().filter(|own| own.condition != lit(true)) else { return Ok(None) };
        let unfiltered = Some(Portion { condition: lit(true), ..portion.clone() });
        let all = Source::Scan(Scan { portion: unfiltered, id_column: Some(ID.into()), ..scan.clone() });
        let kept = plan::filter(all.into_plan(table.table_name.clone())?, portion.condition.clone())?;
        plan::in_place_of(node, kept).map(Some)
    })
}

struct Known<'a>(&'a Placed);

impl PruningStatistics for Known<'_> {
    fn min_values(&self, column: &Column) -> Option<ArrayRef> {
        Some(self.0.bounds(&column.name)?.least)
    }

    fn max_values(&self, column: &Column) -> Option<ArrayRef> {
        Some(self.0.bounds(&column.name)?.greatest)
    }

    fn null_counts(&self, column: &Column) -> Option<ArrayRef> {
        self.0.bounds(&column.name)?.nulls
    }

    fn num_containers(&self) -> usize {
        self.0.pieces.len()
    }

    fn row_counts(&self) -> Option<ArrayRef> {
        Some(Arc::new(UInt64Array::from_iter_values(self.0.pieces.iter().map(|own| own.rows.end - own.rows.start))))
    }

    fn contained(&self, _: &Column, _: &HashSet<ScalarValue>) -> Option<BooleanArray> {
        None
    }
}

/// For each piece, whether its statistics let it have a row that passes the filters.
fn candidates(scan: &Scan, placed: &Placed, filters: &[Expr], state: &dyn Session) -> Option<Vec<bool>> {
    let schema = DFSchema::try_from(scan.schema()).ok()?;
    let test = state.create_physical_expr(conjunction(filters.iter().cloned())?, &schema).ok()?;
    PruningPredicateBuilder::new().with_file_schema(scan.schema()).build(test)?.prune(&Known(placed)).ok()
}

pub fn execution_plan(
    scan: &Scan,
    placed: &Placed,
    projection: Option<&Vec<usize>>,
    filters: &[Expr],
    state: &dyn Session,
) -> Result<Arc<dyn ExecutionPlan>> {
    if scan.portion.as_ref().is_some_and(|portion| portion.condition != lit(true)) {
        return datafusion::common::internal_err!("a condition on `{}` was left out", scan.relation.name());
    }
    let (traced, passing) =
        (scan.portion.as_ref().and_then(|own| own.pieces.as_ref()), candidates(scan, placed, filters, state));
    let is_needed =
        |at: usize| traced.is_none_or(|own| own.contains(at as u32)) && passing.as_ref().is_none_or(|own| own[at]);
    let pieces: Vec<&Piece> =
        (0..placed.pieces.len()).filter(|&at| is_needed(at)).map(|at| &placed.pieces[at]).collect();
    let rows: u64 = pieces.iter().map(|piece| piece.rows.end - piece.rows.start).sum();
    let tasks =
        state.config().get_extension::<Shipped>().map_or(0, |_| ((rows / ROWS_IN_TASK) as usize).min(MOST_TASKS));
    let shares = tasks.max(state.config().target_partitions()).min(pieces.len()).max(1);

    // Each share is one stretch, so the partitions in order are the rows in order.
    let share = |at: usize| exec::list(placed, &pieces[pieces.len() * at / shares..pieces.len() * (at + 1) / shares]);
    let lists =
        (0..shares).map(|at| Ok(vec![share(at)?])).collect::<provis_model::Result<Vec<_>>>().map_err(external)?;
    let list = MemorySourceConfig::try_new_exec(&lists, lists[0][0].schema(), None)?;
    let schema = datafusion::common::project_schema(&scan.schema(), projection)?;
    let has_ids = schema.fields().last().is_some_and(|last| Some(last.name()) == scan.id_column.as_ref());
    Ok(Arc::new(ReadGroups::new(list, schema, has_ids, rows as usize, external)))
}
